"""The probability of arriving under any number of outages, estimated from weighted flights.

A flight's loss is the sum of the weights of its lost, unresolved and control branches. The risk is
the mean loss of the flights, and `mean_bounds.py` gives its interval.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.job import Job
from robust_lt.mission.model.mission import Mission
from robust_lt.simulation.batches import simulate_flights
from robust_lt.simulation.branches import (
    Branches,
    Ending,
    ending_in,
    failure_counts,
    joined,
    rows_where,
)
from robust_lt.simulation.mean_bounds import lower_bound, upper_bound
from robust_lt.simulation.weighted_flights import WeightedFlights

ERROR_RATE = 0.025  # How often each end of a 95% interval may be wrong.
# The solver may fail on this share of the flights, and on this share of those that do not arrive.
_MOST_UNRESOLVED, _MOST_UNRESOLVED_RISK = 0.05, 0.2


@dataclass(frozen=True, eq=False)
class Estimate:
    """The risk that a table of weighted flights shows.

    A flight on which the solver failed counts as lost, except at the interval's upper end.
    """

    branches: Branches
    error_rate: float = ERROR_RATE  # How often each end of the interval may be wrong.

    @cached_property
    def runs(self) -> int:
        return int(self.branches.run.max()) + 1

    def rows(self, *endings: Ending) -> Branches:
        """Return the rows that have one of these endings."""
        return ending_in(self.branches, *endings)

    def by_run(self, rows: Branches) -> Array:
        """Return the weight of these rows in each flight."""
        return np.bincount(rows.run.astype(int), rows.weight, self.runs).astype(float)

    @cached_property
    def losses(self) -> Array:
        """The weight that each flight lost."""
        return self.by_run(self.rows(Ending.LOST, Ending.UNRESOLVED, Ending.CONTROL))

    @cached_property
    def _largest_loss(self) -> float:
        """The most that one flight is assumed able to lose, for the upper bound on the risk.

        It is the larger of two: the largest loss seen, and the mean loss plus the heaviest
        re-plan's weight.
        """
        heaviest = self.rows(Ending.REPLANNED).weight.max(initial=0.0)
        return float(max(self.losses.max(), self.losses.mean() + heaviest))

    @property
    def risk(self) -> float:
        return float(np.clip(self.losses.mean(), 0, 1))

    def standard_error(self, runs: int) -> float:
        """Return the standard error of the risk, if so many flights were flown."""
        return float(self.losses.std(ddof=min(1, self.runs - 1))) / math.sqrt(runs)

    def risk_bound(self, runs: int | None = None) -> float:
        """Return the upper confidence bound on the risk, or that expected of `runs` flights."""
        bound = upper_bound(self.losses, self._largest_loss, self.error_rate, runs)
        return float(np.clip(bound, self.risk, 1))

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of the probability of arriving."""
        shown = self.by_run(self.rows(Ending.LOST, Ending.CONTROL))
        least_risk = lower_bound(shown, min(shown.min(), 0.0), self.error_rate)
        return 1 - self.risk_bound(), 1 - float(np.clip(least_risk, 0, self.risk))

    def risk_by_leg(self, mission: Mission) -> Array:
        """Share the risk among the nominal plan's legs, by the date of the outage that is lost."""
        lost = self.rows(Ending.LOST, Ending.UNRESOLVED)
        shares = np.bincount(mission.legs_at(lost.date), lost.weight, len(mission.legs))
        return np.asarray(self.risk * shares / max(shares.sum(), 1e-300))

    @property
    def unresolved(self) -> float:
        """The part of the risk on which the solver failed."""
        return float(self.by_run(self.rows(Ending.UNRESOLVED)).mean())

    @property
    def late(self) -> float:
        """The probability of arriving, but late."""
        arrivals = self.rows(Ending.ARRIVED)
        return min(float(arrivals.weight[arrivals.delay > 0].sum() / self.runs), 1 - self.risk)

    @property
    def mean_fuel(self) -> float:
        """The mean fuel of the flights that arrive."""
        arrivals = self.rows(Ending.ARRIVED)
        return float(np.average(arrivals.fuel, weights=arrivals.weight + 1e-300))

    @property
    def failures(self) -> dict[str, int]:
        """The counts of flights on which the solver failed, and of re-plans by a fallback."""
        return failure_counts(self.branches)

    def with_tank(self, tank: float) -> "Estimate":
        """Return the estimate for a smaller tank, which must hold the nominal plan's fuel.

        A flight is lost when it first plans on more fuel, though less might have done.
        """
        kept = rows_where(self.branches, self.branches.peak_fuel <= tank)
        kept.ending[(kept.ending == Ending.REPLANNED) & (kept.fuel > tank)] = Ending.LOST
        return replace(self, branches=kept)

    def load_for(self, level: float, runs: int | None = None) -> float | None:
        """Find the least tank with which `risk_bound(runs)` keeps `level`, or None if none does.

        This is an upper confidence bound. It is too small only if the risk with the least tank
        that is really enough was bounded too low, and that happens at `error_rate`.
        """
        if 1 - self.risk_bound(runs) < level:
            return None
        nominal = self.branches.peak_fuel.min()
        tanks = np.union1d(nominal, self.rows(Ending.REPLANNED).fuel.clip(nominal))
        short, enough = -1, len(tanks) - 1
        while enough - short > 1:
            middle = (short + enough) // 2
            met = 1 - self.with_tank(tanks[middle]).risk_bound(runs) >= level
            short, enough = (short, middle) if met else (middle, enough)
        return float(tanks[enough])


def estimated(
    flights: WeightedFlights, runs: int, job: Job, earlier: Estimate | None = None
) -> Estimate:
    """Fly weighted flights until there are `runs` in all, and return their estimate.

    The flights of an `earlier` estimate count among them, and are not flown again.
    """
    branches = simulate_flights(flights, range(earlier.runs if earlier else 0, runs), job)
    return Estimate(joined([earlier.branches, branches]) if earlier else branches)


def is_too_unresolved(unresolved: float, risk: float, resolution: float = 0.0) -> bool:
    """Tell whether the solver's failures leave too much in doubt.

    `unresolved` is their probability, which `risk` includes. `resolution` is the least risk that
    the flights can show, which for plain flights is the share of one flight.
    """
    return unresolved > min(_MOST_UNRESOLVED, max(_MOST_UNRESOLVED_RISK * risk, resolution))
