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
from robust_lt.simulation.campaign import ARRIVED, ERROR_RATE, LOST, UNRESOLVED, simulate_flights
from robust_lt.simulation.mean_bounds import lower_bound, upper_bound
from robust_lt.simulation.weighted_flights import (
    BY_NLP,
    CONTROL,
    DATE,
    DELAY,
    FALLBACK,
    FUEL,
    OUTCOME,
    PEAK_FUEL,
    REPLANNED,
    RUN,
    WEIGHT,
    WeightedCampaign,
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A flight on which the solver failed counts as lost, except at the interval's upper end."""

    branches: Array
    error_rate: float = ERROR_RATE  # Of each end of the interval.

    @cached_property
    def runs(self) -> int:
        return int(self.branches[:, RUN].max()) + 1

    def ending(self, *outcomes: float) -> np.ndarray:
        return np.isin(self.branches[:, OUTCOME], outcomes)

    def by_run(self, rows: np.ndarray) -> Array:
        """The weight of these rows in each flight."""
        runs, weights = self.branches[rows, RUN].astype(int), self.branches[rows, WEIGHT]
        return np.bincount(runs, weights, self.runs).astype(float)

    @cached_property
    def losses(self) -> Array:
        return self.by_run(self.ending(LOST, UNRESOLVED, CONTROL))

    @cached_property
    def _largest_loss(self) -> float:
        """The largest that was seen, or that of a flight whose heaviest re-plan had failed."""
        heaviest = self.branches[self.ending(REPLANNED), WEIGHT].max(initial=0.0)
        return float(max(self.losses.max(), self.losses.mean() + heaviest))

    @property
    def risk(self) -> float:
        return float(np.clip(self.losses.mean(), 0, 1))

    def standard_error(self, runs: int) -> float:
        """Return the standard error of the risk, if so many flights were flown."""
        return float(self.losses.std(ddof=min(1, self.runs - 1))) / math.sqrt(runs)

    def risk_bound(self, runs: int | None = None) -> float:
        """The most that the risk may be; or what that would be after so many `runs` like these."""
        bound = upper_bound(self.losses, self._largest_loss, self.error_rate, runs)
        return float(np.clip(bound, self.risk, 1))

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of the probability of arriving."""
        shown = self.by_run(self.ending(LOST, CONTROL))
        least_risk = lower_bound(shown, min(shown.min(), 0.0), self.error_rate)
        return 1 - self.risk_bound(), 1 - float(np.clip(least_risk, 0, self.risk))

    def risk_by_leg(self, mission: Mission) -> Array:
        """Share the risk among the nominal plan's legs, by the date of the outage that is lost."""
        lost = self.branches[self.ending(LOST, UNRESOLVED)]
        shares = np.bincount(mission.legs_at(lost[:, DATE]), lost[:, WEIGHT], len(mission.legs))
        return np.asarray(self.risk * shares / max(shares.sum(), 1e-300))

    @property
    def unresolved(self) -> float:
        return float(self.by_run(self.ending(UNRESOLVED)).mean())

    @property
    def late(self) -> float:
        late = self.by_run(self.ending(ARRIVED) & (self.branches[:, DELAY] > 0)).mean()
        return min(float(late), 1 - self.risk)

    @property
    def mean_fuel(self) -> float:
        """The mean fuel of the flights that arrive."""
        arrivals = self.branches[self.ending(ARRIVED)]
        return float(np.average(arrivals[:, FUEL], weights=arrivals[:, WEIGHT] + 1e-300))

    @property
    def failures(self) -> dict[str, int]:
        return {
            "flights": int(self.ending(UNRESOLVED).sum()),
            "reserves": int(self.ending(FALLBACK).sum()),
            "fast re-plans": int(self.ending(BY_NLP).sum()),
        }

    def with_tank(self, tank: float) -> "Estimate":
        """A flight is lost when it first plans on more fuel, though less might have done.

        `tank` must hold the nominal plan's fuel.
        """
        branches = self.branches[self.branches[:, PEAK_FUEL] <= tank]
        too_costly = (branches[:, OUTCOME] == REPLANNED) & (branches[:, FUEL] > tank)
        branches[too_costly, OUTCOME] = LOST
        return replace(self, branches=branches)

    def load_for(self, level: float, runs: int | None = None) -> float | None:
        """The least tank with which `risk_bound(runs)` keeps `level`. None if no tank does.

        This is an upper confidence bound. It is too small only if the risk with the least tank
        that is really enough was bounded too low, and that happens at `error_rate`.
        """
        if 1 - self.risk_bound(runs) < level:
            return None
        nominal = self.branches[:, PEAK_FUEL].min()
        tanks = np.union1d(nominal, self.branches[self.ending(REPLANNED), FUEL].clip(nominal))
        short, enough = -1, len(tanks) - 1
        while enough - short > 1:
            middle = (short + enough) // 2
            met = 1 - self.with_tank(tanks[middle]).risk_bound(runs) >= level
            short, enough = (short, middle) if met else (middle, enough)
        return float(tanks[enough])


def estimated(
    flights: WeightedCampaign, runs: int, job: Job, earlier: Estimate | None = None
) -> Estimate:
    """Estimate the risk from `runs` flights in all, of which `earlier` holds the first."""
    branches = simulate_flights(flights, range(earlier.runs if earlier else 0, runs), job)
    return Estimate(np.vstack([earlier.branches, branches]) if earlier else branches)
