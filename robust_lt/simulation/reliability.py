"""The probability of arriving under any number of outages, estimated from paired flights."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.simulation import strata
from robust_lt.simulation.fates import Ending, Fates, ending_in, failure_counts
from robust_lt.simulation.tally import ERROR_RATE, Tally

# The solver may fail on this share of the flights, and on this share of those that do not arrive.
_MOST_UNRESOLVED, _MOST_UNRESOLVED_RISK = 0.05, 0.2
# Where no reliability was asked for, the load may lower it by this share of the risk, or of itself
# if that is less.
_FOR_THE_TANK = 0.05


@dataclass(frozen=True, eq=False)
class Estimate:
    """The risk that some true flights show, each with the weight of those that it stands for.

    A flight on which the solver failed counts as lost, except at the interval's upper end.
    """

    # The flights, stratum by stratum. One more row stands for all that no setback strikes.
    fates: Fates
    counts: Array  # The number of flights from each stratum.
    linear_runs: int
    error_rate: float = ERROR_RATE  # How often each end of the interval may be wrong.

    @property
    def runs(self) -> int:
        return int(self.counts.sum())

    def rows(self, *endings: Ending) -> Fates:
        """Return the rows that have one of these endings."""
        return ending_in(self.fates, *endings)

    @cached_property
    def tally(self) -> Tally:
        return self._tally_of(self.fates.ending != Ending.ARRIVED)

    def _tally_of(self, is_lost: np.ndarray) -> Tally:
        """Return the tally in which the rows that are marked count as lost."""
        places = np.repeat(range(len(self.counts)), self.counts.astype(int))
        shares, losses = (
            np.bincount(places, one[:-1], len(self.counts)).astype(float)
            for one in (self.fates.weight, is_lost)
        )
        return Tally(shares, self.counts, losses / np.maximum(self.counts, 1), self.linear_runs)

    @property
    def risk(self) -> float:
        return min(self.tally.risk, 1.0)

    @property
    def risk_bound(self) -> float:
        """The upper confidence bound on the risk."""
        return self.tally.most_risk(self.error_rate)

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of the probability of arriving."""
        shown = self._tally_of(self.fates.ending == Ending.LOST)
        return 1 - self.risk_bound, 1 - shown.least_risk(self.error_rate)

    @property
    def agreed(self) -> int:
        """The number of flights that were lost, or arrived, just as their linear ones."""
        return round(self.counts @ (1 - np.abs(self.tally.rates - strata.AS_LINEAR)))

    def risk_by_leg(self, mission: Mission) -> Array:
        """Share the risk among the nominal plan's legs, by the date of the outage that is lost."""
        lost = self.rows(Ending.LOST, Ending.UNRESOLVED)
        return np.bincount(mission.legs_at(lost.date), lost.weight, len(mission.legs)).astype(float)

    @property
    def unresolved(self) -> float:
        """The part of the risk on which the solver failed."""
        return float(self.rows(Ending.UNRESOLVED).weight.sum())

    @property
    def late(self) -> float:
        """The probability of arriving, but late."""
        arrivals = self.rows(Ending.ARRIVED)
        return float(arrivals.weight[arrivals.delay > 0].sum())

    @property
    def mean_fuel(self) -> float:
        """The mean fuel of the flights that arrive."""
        arrivals = self.rows(Ending.ARRIVED)
        return float(np.average(arrivals.fuel, weights=arrivals.weight.clip(1e-300)))

    @property
    def failures(self) -> dict[str, int]:
        """The counts of flights on which the solver failed, and of re-plans by a fallback."""
        return failure_counts(self.fates)

    def with_tank(self, tank: float) -> "Estimate":
        """Return the estimate for a smaller tank, which must hold the nominal plan's fuel.

        A flight is lost if it ever plans on more fuel, though less might have done.
        """
        fates = self.fates.copy()
        fates.ending[fates.peak_fuel > tank] = Ending.LOST
        return replace(self, fates=fates)

    def load_for(self, level: float) -> float | None:
        """Find the least tank with which `risk_bound` keeps `level`, or None if none does.

        This is an upper confidence bound. It is too small only if the risk with the least tank
        that is really enough was bounded too low, and that happens at `error_rate`.
        """
        tanks = np.unique(self.fates.peak_fuel).tolist()
        place = bisect_left(
            tanks, True, key=lambda one: 1 - self.with_tank(one).risk_bound >= level
        )
        return tanks[place] if place < len(tanks) else None


def level_below(risk: float) -> float:
    """Return a level a little below 1 - `risk`. The last gains take a very large tank."""
    return float(np.floor(1e4 * (1 - risk - _FOR_THE_TANK * min(risk, 1 - risk))) / 1e4)


def is_too_unresolved(unresolved: float, risk: float, resolution: float = 0.0) -> bool:
    """Tell whether the solver's failures leave too much in doubt.

    `unresolved` is their probability, which `risk` includes. `resolution` is the least risk that
    the flights can show, which for plain flights is the share of one flight.
    """
    return unresolved > min(_MOST_UNRESOLVED, max(_MOST_UNRESOLVED_RISK * risk, resolution))
