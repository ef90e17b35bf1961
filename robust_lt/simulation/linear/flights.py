"""Linear flights under the designed policy, and how many to fly.

They are a model, so they choose between plans and policies but verify nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust_lt import limits
from robust_lt.job import Workers
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tracking, Tuning
from robust_lt.simulation.branches import Branch, Branches, Ending, joined, table_of
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.linear.fleet import Fleet
from robust_lt.simulation.linear.model import LinearPlan

_A_TASK = 2000  # Flights are flown so many at a time.
_MOST = 40_000  # No more are flown to see a small risk.
_GROWTH = 8  # The first few losses say little of the risk, so flights grow by this factor at most.


@dataclass(frozen=True)
class LinearFlights:
    """The linear flights of a plan. Each meets the same setbacks as the plain one of its number."""

    plan: Plan
    tuning: Tuning
    seed: int
    max_outages: int = limits.OUTAGES

    def fly(self, runs: range) -> Branches:
        """Fly the flights with these numbers, and return a row for each that says how it ended."""
        mission, path = self.plan.mission, self.plan.path
        draws = Draws.of(mission, self.seed, runs, self.max_outages)
        table = np.tile(
            table_of([Branch(Ending.ARRIVED, fuel=path.fuel, peak_fuel=path.fuel)]), len(runs)
        )
        table.run, table.outages = runs, draws.outages_before(mission.duration)
        is_struck = (draws.starts < path.last_burn_end).any(axis=1)
        if self._model:
            fleet = Fleet(mission, self._model, is_struck.sum())
            fleet.fly(draws.part(is_struck))
            table.ending[is_struck], table.date[is_struck] = fleet.endings, fleet.dates
            table.fuel[is_struck], table.peak_fuel[is_struck] = fleet.fuels, fleet.peak_fuels
            table.delay[is_struck] = fleet.lateness
        return table

    @cached_property
    def _model(self) -> LinearPlan | None:
        path = self.plan.path
        tracking = Tracking.of(path, self.tuning, self.plan.mission, path.start)
        return LinearPlan.of(tracking) if tracking else None

    def flown(self, runs: range, workers: Workers) -> Branches:
        """Share these flights among the workers, in tasks that do not depend on their number."""
        tasks = [(runs[first : first + _A_TASK],) for first in range(0, len(runs), _A_TASK)]
        return joined(workers.map(self.fly, tasks))

    def until_lost(self, losses: int, workers: Workers) -> Branches:
        """Fly until about so many flights are lost, which fixes the relative error of the risk."""
        table = self.flown(range(_A_TASK), workers)
        while (seen := np.sum(table.ending != Ending.ARRIVED)) < losses and len(table) < _MOST:
            wanted = min(len(table) * min(_GROWTH, losses / max(seen, 1)), _MOST)
            runs = range(len(table), _A_TASK * math.ceil(wanted / _A_TASK))
            table = joined([table, self.flown(runs, workers)])
        return table


def risk_of(flights: Branches) -> float:
    """Return the share of flights that do not arrive. No loss at all counts as half of one."""
    return max(float(np.sum(flights.ending != Ending.ARRIVED)), 0.5) / len(flights)
