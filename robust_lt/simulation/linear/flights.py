"""Linear flights, and what becomes of them.

They are a model, so they choose between plans and policies but verify nothing.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array, Indices
from robust_lt.job import Workers
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tracking, Tuning
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.linear.fleet import Fleet
from robust_lt.simulation.linear.model import LinearPlan

_FLIGHTS_PER_TASK = 1500  # Those that meet no setback are not counted.
_RAREST = 1e-2  # A rarer setback counts as this likely, which limits the flights that are drawn.
_FIRST, _GROWTH = 300, 8  # The first few losses say little, so flights grow by this factor at most.


class Outcomes(NamedTuple):
    """What became of the linear flights numbered up to `total`.

    Only those are listed that a setback has *struck* before the plan's last burn ends. The others
    arrive on the plan itself, and so do their true flights.
    """

    total: int
    runs: Indices
    lost_on: Array  # These three are as in `Fleet`.
    strains: Array
    peak_fuels: Array
    fuels: Array

    @classmethod
    def joined(cls, parts: Iterable["Outcomes"]) -> "Outcomes":
        """Join the outcomes of flights whose numbers follow on from each other."""
        totals, *columns = zip(*parts, strict=True)
        return cls(totals[-1], *map(np.concatenate, columns))

    @property
    def is_lost(self) -> np.ndarray:
        return self.lost_on < np.inf

    @property
    def losses(self) -> int:
        return int(self.is_lost.sum())

    @property
    def risk(self) -> float:
        """The share of flights that do not arrive. No loss at all counts as half of one."""
        return max(self.losses, 0.5) / self.total

    def mean_fuel(self, nominal: float) -> float:
        """Return the mean fuel of the flights that arrive, where the plan burns `nominal`."""
        extra = (self.fuels - nominal) @ ~self.is_lost
        return nominal + float(extra) / max(self.total - self.losses, 1)


@dataclass(frozen=True)
class LinearFlights:
    """The linear flights of a plan. Each meets the same setbacks as the true one of its number.

    They follow the designed policy with this `tuning`, or else the policy of least fuel.
    """

    plan: Plan
    tuning: Tuning | None
    seed: int
    max_outages: int = limits.OUTAGES

    @cached_property
    def struck_share(self) -> float:
        """The chance that a setback comes before the plan's last burn ends."""
        mission, end = self.plan.mission, self.plan.path.last_burn_end
        waits = [mission.laws.start, *(fault.start for fault in mission.faults)]
        return 1 - math.prod(1 - float(law.cdf(end)) for law in waits)

    def runs_to_strike(self, count: float) -> int:
        """Return the number of flights of which about `count` are struck."""
        return max(math.ceil(count / max(self.struck_share, _RAREST)), 1)

    def fly(self, runs: range) -> Outcomes:
        """Fly the flights with these numbers."""
        mission, path = self.plan.mission, self.plan.path
        numbers = np.arange(runs.start, runs.stop if self.struck_share else runs.start)
        draws = Draws.of(mission, self.seed, numbers, self.max_outages)
        draws = draws.striking_before(path.last_burn_end)
        if not len(draws.runs):
            return Outcomes(runs.stop, draws.runs, *np.zeros((4, 0)))
        fleet = Fleet(mission, self._model, len(draws.runs))
        fleet.fly(draws)
        ends = fleet.lost_on, fleet.strains, fleet.peak_fuels, fleet.fuels
        return Outcomes(runs.stop, draws.runs, *ends)

    def flown(self, total: int, workers: Workers, earlier: Outcomes | None = None) -> Outcomes:
        """Fly until there are `total` flights, of which the `earlier` ones are not flown again.

        The workers share them in tasks that do not depend on their number.
        """
        runs, size = (
            range(earlier.total if earlier else 0, total),
            self.runs_to_strike(_FLIGHTS_PER_TASK),
        )
        tasks = [(runs[first : first + size],) for first in range(0, len(runs), size)]
        return Outcomes.joined([*filter(None, [earlier]), *workers.map(self.fly, tasks)])

    def until_lost(self, losses: int, most: int, workers: Workers) -> Outcomes:
        """Fly until about so many flights are lost, which fixes the relative error of the risk.

        It ends sooner if `most` flights have been struck.
        """
        most = self.runs_to_strike(most)
        found = self.flown(min(self.runs_to_strike(_FIRST), most), workers)
        while found.losses < 0.9 * losses and found.total < most:
            wanted = min(losses / found.risk, _GROWTH * found.total, most)
            found = self.flown(math.ceil(wanted), workers, found)
        return found

    @cached_property
    def _model(self) -> LinearPlan:
        """The one linearisation of the plan, which must have some thrust."""
        mission, path = self.plan.mission, self.plan.path
        tracking = Tracking.of(path, self.tuning or Tuning(0.0), mission, path.start)
        assert tracking
        return LinearPlan.of(tracking, keeps_reserve=self.tuning is not None)
