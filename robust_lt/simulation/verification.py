"""The rule by which a design is verified, so that the whole command errs at the stated rate.

A check flies a number of flights that is fixed before they start, and bounds the risk. Any check
might pass by luck, so the checks share the error rate of one interval between them (Bonferroni).
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Protocol

from robust_lt.simulation.reliability import Estimate, is_too_unresolved
from robust_lt.simulation.tally import ERROR_RATE, Tally

# Each check in turn has these error rates. The first has the most, since it is usually the only
# one.
ERROR_RATES = tuple(share * ERROR_RATE for share in (0.7, 0.1, 0.1, 0.1))
MOST_FLIGHTS = 40_000  # No check has more true flights.
WIDEST = 0.25  # The most that a verified bound on the risk may exceed its estimate, relatively.
# A check aims at the first of these widths. A narrower interval lets the plan come closer to its
# level, so the second is bought for up to `_USUAL_LEGS` legs that are planned again.
_NEEDED_WIDTH, _WANTED_WIDTH, _USUAL_LEGS = 0.14, 0.08, 2500
_FEWEST_FLIGHTS = 100
# A load gets an interval so many times as narrow, for so many times the flights, since risk costs
# more there.
_FOR_A_LOAD = 3
# A risk under this share of that allowed need not be known to a quarter of itself.
_RISK_THAT_MATTERS = 0.5
LEAST_RISK = 5e-4  # The flights that it takes to verify a risk grow as its inverse.
_LEAST_SCALE = 7e-4  # A share `WIDEST` of this is what the most flights can show.


@dataclass(frozen=True)
class Precision:
    """How well a risk must be known, where the reliability asked for is `level`."""

    level: float
    for_load: bool = False

    def flights_for(self, expected: Tally, legs_a_flight: float) -> int:
        """Return how many true flights a check should fly, if they end as `expected`.

        `legs_a_flight` is about how many legs each one plans again, and so is what it costs.
        """

        def for_width(width: float, most: float) -> int:
            bound = expected.risk + width * self._scale(expected.risk)
            counts = range(_FEWEST_FLIGHTS, max(round(most), _FEWEST_FLIGHTS) + 1, 10)

            def is_enough(runs: int) -> bool:
                return expected.with_runs(runs).most_risk(ERROR_RATES[0]) <= bound

            return counts[bisect_left(counts[:-1], True, key=is_enough)]

        more = _FOR_A_LOAD if self.for_load else 1
        wanted = for_width(_WANTED_WIDTH / more, more * _USUAL_LEGS / legs_a_flight)
        return max(wanted, for_width(_NEEDED_WIDTH, MOST_FLIGHTS))

    def is_precise(self, estimate: Estimate) -> bool:
        """Tell whether the estimate's interval is narrow enough to report."""
        return estimate.risk_bound - estimate.risk <= WIDEST * self._scale(estimate.risk)

    def is_resolved(self, estimate: Estimate) -> bool:
        """Tell whether the solver's failures are a small enough part of the risk."""
        return not is_too_unresolved(estimate.unresolved, self._scale(estimate.risk))

    def _scale(self, risk: float) -> float:
        """Return the risk against which widths are judged. A very small one counts as larger."""
        return max(risk, _RISK_THAT_MATTERS * (1 - self.level), _LEAST_SCALE)


class Verifiable(Protocol):
    """A plan that a `Verification` can check."""

    @property
    def planned_flights(self) -> int:
        """The number of true flights of a first check. It must not depend on that check's own."""

    def is_precise(self, estimate: Estimate) -> bool: ...

    def fresh_flights(self, check: int, runs: int) -> Estimate:
        """Return the estimate from `runs` true flights, which only the check of that number has."""


@dataclass
class Verification:
    """The checks of one command, which share one error rate between them."""

    level: float
    checks: int = 0

    @property
    def can_try_another(self) -> bool:
        """Whether a check is left, besides the last, which is kept for the safest plan."""
        return self.checks < len(ERROR_RATES) - 1

    def is_met(self, estimate: Estimate) -> bool:
        return 1 - estimate.risk_bound >= self.level

    def verify(self, plan: Verifiable, is_last: bool = False) -> Estimate:
        """Check a plan with fresh flights, and return the estimate.

        A plan that meets the level is checked again on twice the flights while its interval is too
        wide, and checks are left. With `is_last`, so is one that does not, and the last check may
        be spent.
        """
        # A lower error rate takes this many times the flights, for about the same interval.
        more = math.log(ERROR_RATES[self.checks]) / math.log(ERROR_RATES[0])
        found = self._check(plan, round(more * plan.planned_flights))
        while (
            (self.checks < len(ERROR_RATES) if is_last else self.can_try_another)
            and (is_last or self.is_met(found))
            and not plan.is_precise(found)
            and found.runs < MOST_FLIGHTS
        ):
            found = self._check(plan, 2 * found.runs)
        return found

    def _check(self, plan: Verifiable, runs: int) -> Estimate:
        """Spend the next check on a plan."""
        self.checks += 1
        found = plan.fresh_flights(self.checks, min(runs, MOST_FLIGHTS))
        return replace(found, error_rate=ERROR_RATES[self.checks - 1])
