"""The probability of arriving under any number of outages, estimated from weighted flights."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.simulation import ARRIVED, LOST, UNRESOLVED, simulate_flights
from robust_lt.analysis.weighted_flights import (
    CONTROL,
    DELAY,
    FALLBACK,
    FUEL,
    OUTAGES,
    OUTCOME,
    PEAK_FUEL,
    RUN,
    WEIGHT,
    WeightedCampaign,
)
from robust_lt.journal import Journal
from robust_lt.workers import Workers

_DEVIATIONS = 2.0  # Student's t for 95% from 60 flights, and a little more than it for any more.


@dataclass(frozen=True, eq=False)
class Estimate:
    """A flight on which the solver failed counts as lost."""

    branches: Array

    @cached_property
    def runs(self) -> int:
        return int(self.branches[:, RUN].max()) + 1

    def ending(self, *outcomes: float) -> np.ndarray:
        return np.isin(self.branches[:, OUTCOME], outcomes)

    def by_run(self, rows: np.ndarray) -> Array:
        """The weight of these rows in each flight."""
        table = self.branches[rows]
        return np.bincount(table[:, RUN].astype(int), table[:, WEIGHT], self.runs).astype(float)

    @cached_property
    def _losses(self) -> Array:
        return self.by_run(self.ending(LOST, UNRESOLVED, CONTROL))

    @property
    def risk(self) -> float:
        return float(np.clip(self._losses.mean(), 0, 1))

    def standard_error(self, runs: int) -> float:
        """Of the risk, if so many flights were flown."""
        return float(self._losses.std(ddof=min(1, self.runs - 1))) / math.sqrt(runs)

    def half_width(self, runs: int | None = None) -> float:
        """Of the 95% interval; or what it would be after that many `runs`.

        A re-plan fails too rarely for a sample to show how often, so this allows for one more.
        """
        runs = runs or self.runs
        return _DEVIATIONS * math.hypot(self.standard_error(runs), self._replan_weight / runs)

    @cached_property
    def _replan_weight(self) -> float:
        replanned = self.branches[self.ending(ARRIVED) & (self.branches[:, OUTAGES] > 0), WEIGHT]
        return float(replanned.mean()) if len(replanned) else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        middle = 1 - self.risk
        return max(0.0, middle - self.half_width()), min(1.0, middle + self.half_width())

    @property
    def unresolved(self) -> float:
        return float(self.by_run(self.ending(UNRESOLVED)).mean())

    @property
    def late(self) -> float:
        late = self.by_run(self.ending(ARRIVED) & (self.branches[:, DELAY] > 0)).mean()
        return min(float(late), 1 - self.risk)

    @property
    def mean_fuel(self) -> float:
        """Of the flights that arrive."""
        arrivals = self.branches[self.ending(ARRIVED)]
        return float(np.average(arrivals[:, FUEL], weights=arrivals[:, WEIGHT] + 1e-300))

    @property
    def failures(self) -> dict[str, int]:
        return {
            "flights": int(self.ending(UNRESOLVED).sum()),
            "reserves": int(self.ending(FALLBACK).sum()),
        }

    def with_tank(self, tank: float) -> "Estimate":
        """A flight that ever planned on more fuel counts as lost, though less might have done."""
        branches = self.branches.copy()
        branches[self.ending(ARRIVED) & (branches[:, PEAK_FUEL] > tank), OUTCOME] = LOST
        return Estimate(branches)

    def load_for(self, level: float) -> float | None:
        """The least tank with which the interval's lower end reaches `level`."""
        if self.interval[0] < level:
            return None
        tanks = np.unique(self.branches[self.ending(ARRIVED), PEAK_FUEL])
        short, enough = -1, len(tanks) - 1
        while enough - short > 1:
            middle = (short + enough) // 2
            met = self.with_tank(tanks[middle]).interval[0] >= level
            short, enough = (short, middle) if met else (middle, enough)
        return float(tanks[enough])


def estimated(
    flights: WeightedCampaign,
    runs: int,
    workers: Workers,
    journal: Journal,
    report: Callable[[int], object],
    earlier: Estimate | None = None,
) -> Estimate:
    """From `runs` flights in all, of which `earlier` holds the first."""
    first = earlier.runs if earlier else 0
    branches = simulate_flights(flights.fly, range(first, runs), workers, journal, report)
    return Estimate(np.vstack([earlier.branches, branches]) if earlier else branches)
