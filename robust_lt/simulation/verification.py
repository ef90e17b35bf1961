"""The rule by which a design is verified, so that the whole command errs at the stated rate.

A check flies a number of flights that is fixed before they start, and bounds the risk. Any check
might pass by luck, so the checks share the error rate of one interval between them (Bonferroni).
A plan that is checked again keeps its flights, and gains as many more.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

from robust_lt.simulation.reliability import ERROR_RATE, Estimate, is_too_unresolved

# Each check in turn has these error rates. The first has the most, since it is usually the only
# one.
ERROR_RATES = tuple(share * ERROR_RATE for share in (0.7, 0.1, 0.1, 0.1))
MOST_FLIGHTS = 40_000  # One plan gets no more flights, unless it is checked again.
WIDEST = 0.2  # The most that a verified bound on the risk may exceed its estimate, relatively.
# A narrower interval lets the plan come closer to its level. It is bought up to this many flights.
_WANTED_WIDTH, _FEWEST_FLIGHTS, _USUAL_FLIGHTS = 0.08, 300, 3000
# A load gets an interval so many times as narrow, for so many times the flights, since risk costs
# more there.
_FOR_A_LOAD = 3
# A risk under this share of that allowed need not be known to a fifth of itself.
_RISK_THAT_MATTERS = 0.5
LEAST_RISK = 5e-4  # The flights that it takes to verify a risk grow as its inverse.


@dataclass(frozen=True)
class Precision:
    """How well a risk must be known, where the reliability asked for is `level`."""

    level: float
    for_load: bool = False

    def flights_for(self, pilot: Estimate) -> int:
        """Return how many flights a check should fly, if they are like the few of `pilot`."""

        def for_width(width: float, most: int) -> int:
            bound = pilot.risk + width * self._scale(pilot)
            counts = range(_FEWEST_FLIGHTS, most, 100)
            return next((runs for runs in counts if pilot.risk_bound(runs) <= bound), most)

        more = _FOR_A_LOAD if self.for_load else 1
        wanted = for_width(_WANTED_WIDTH / more, more * _USUAL_FLIGHTS)
        return max(wanted, for_width(0.8 * WIDEST, MOST_FLIGHTS))

    def is_precise(self, estimate: Estimate) -> bool:
        """Tell whether the estimate's interval is narrow enough to report."""
        return estimate.risk_bound() - estimate.risk <= WIDEST * self._scale(estimate)

    def is_resolved(self, estimate: Estimate) -> bool:
        """Tell whether the solver's failures are a small enough part of the risk."""
        return not is_too_unresolved(estimate.unresolved, self._scale(estimate))

    def _scale(self, estimate: Estimate) -> float:
        """Return the risk against which widths are judged. A very small one counts as larger."""
        return max(estimate.risk, _RISK_THAT_MATTERS * max(1 - self.level, LEAST_RISK))


class Verifiable(Protocol):
    """A plan that a `Verification` can check."""

    @property
    def identity(self) -> str:
        """A key that is the same for the same plan, tank and policy."""

    @property
    def planned_flights(self) -> int:
        """The number of flights of the first check.

        It must not depend on any of the flights that verify this plan.
        """

    def is_precise(self, estimate: Estimate) -> bool: ...

    def fresh_flights(self, number: int, runs: int, earlier: Estimate | None) -> Estimate:
        """Return the estimate from `runs` flights in all, on the random stream `number`.

        The flights of an `earlier` estimate count among them, and are not flown again.
        """


@dataclass
class Verification:
    """The checks of one command, which share one error rate between them."""

    level: float
    checks: int = 0
    _flown: dict[str, Estimate] = field(default_factory=dict)

    @property
    def can_try_another(self) -> bool:
        """Whether a check is left, besides the last, which is kept for the safest plan."""
        return self.checks < len(ERROR_RATES) - 1

    def is_met(self, estimate: Estimate) -> bool:
        return 1 - estimate.risk_bound() >= self.level

    def verify(self, plan: Verifiable, is_last: bool = False) -> Estimate:
        """Check a plan with fresh flights, and return the estimate.

        A plan that meets the level is checked again while its interval is too wide, and checks are
        left. With `is_last`, so is one that does not, and the last check may be spent.
        """
        found = self._check(plan)
        while (
            (self.checks < len(ERROR_RATES) if is_last else self.can_try_another)
            and (is_last or self.is_met(found))
            and not plan.is_precise(found)
            and found.runs < MOST_FLIGHTS
        ):
            found = self._check(plan)
        return found

    def _check(self, plan: Verifiable) -> Estimate:
        """Spend the next check on a plan: on new flights, or on twice those that it has had."""
        error_rate, earlier = ERROR_RATES[self.checks], self._flown.get(plan.identity)
        self.checks += 1
        # A lower error rate takes this many times the flights, for about the same interval.
        more = math.log(error_rate) / math.log(ERROR_RATES[0])
        first = min(round(more * plan.planned_flights), MOST_FLIGHTS)
        runs = 2 * earlier.runs if earlier else first
        number = 1 + [*self._flown, plan.identity].index(plan.identity)
        self._flown[plan.identity] = found = plan.fresh_flights(number, runs, earlier)
        return replace(found, error_rate=error_rate)
