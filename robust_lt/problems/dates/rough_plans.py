"""Rough least-fuel plans on one pair of dates after another, each started from the last."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust_lt.dynamics.orbits import LONGITUDE
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import ROUGH_HIT, PathNLP, fuel_weight
from robust_lt.problems.nominal.cold_start import likely_counts
from robust_lt.problems.nominal.guess import first_guess, turns_flown
from robust_lt.problems.nominal.outbound import outbound_guess
from robust_lt.problems.nominal.reach import looks_hopeless, mission_natural_turns
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.mesh import even_in, ladder_size, progress
from robust_lt.transcription.schemes import HermiteSimpson

_SAME_FAMILY = 0.4  # Plans are alike if their turns differ by less than this.


class RoughPlan(NamedTuple):
    """The figures of one rough plan."""

    cost: float  # The fuel, plus the priced miss. Infinite if the target is far out of reach.
    fuel: float  # Infinite if it misses.
    turns: float
    failures: int


@dataclass
class Continuation:
    """A solver of rough plans that starts each from the last with as many turns."""

    intervals_a_turn: float
    plans: dict[float, FlightPath] = field(default_factory=dict)

    def best(self, mission: Mission, skipped: tuple[float, ...] = ()) -> list[RoughPlan]:
        """Solve for each likely count of revolutions, and return the plans, the cheapest first.

        A count is left out if it looks hopeless, or flies about as many turns as one of `skipped`.
        """
        missions = [mission.with_revolutions(count) for count in likely_counts(mission)]
        found = [
            self.solved(one)
            for one in missions
            if not looks_hopeless(one) and not any(_alike(turns, one) for turns in skipped)
        ]
        return sorted(found)

    def in_family(self, mission: Mission, turns: float) -> RoughPlan:
        """Solve for the plan that flies about this many turns."""
        if mission.revolutions is None:
            mission = mission.with_revolutions(max(0, round(turns - turns_flown(mission))))
        return self.solved(mission)

    def solved(self, mission: Mission) -> RoughPlan:
        """Solve for a mission's rough plan, from the last like it or else from a cold guess."""
        turns, weight = turns_flown(mission), fuel_weight(mission)
        family = next((one for one in self.plans if _alike(one, mission)), np.nan)
        known, nlp = self.plans.pop(family, None), PathNLP(HermiteSimpson())
        found = nlp.closest_approach(mission, _moved(known, mission), weight) if known else None
        if not (found and found.converged):
            found = nlp.closest_approach(mission, self._cold_guess(mission), weight)
        if not found.converged:
            return RoughPlan(np.inf, np.inf, turns, 1)
        self.plans[turns], fuel = found.path, found.path.cost
        return RoughPlan(
            fuel + found.miss / weight, fuel if found.miss < ROUGH_HIT else np.inf, turns, 0
        )

    def _cold_guess(self, mission: Mission) -> FlightPath:
        turns = max(turns_flown(mission), mission_natural_turns(mission) / 2)
        intervals = ladder_size(self.intervals_a_turn * (0.5 + math.ceil(2 * turns) / 2))
        guess = outbound_guess(mission, self.intervals_a_turn)
        if guess is None:
            return first_guess(mission, intervals)
        arc = guess.arc
        mesh = even_in(progress(arc), arc.times, arc.times[0], ladder_size(len(arc.steps)))
        return guess.resampled([mesh])


def _alike(turns: float, mission: Mission) -> bool:
    """Tell whether the mission flies about this many turns."""
    return abs(turns - turns_flown(mission)) < _SAME_FAMILY


def _moved(path: FlightPath, mission: Mission) -> FlightPath:
    """Stretch a path in time and in longitude onto the dates of `mission`."""
    arc, states = path.arc, path.arc.states.copy()
    ends = (mission.coasted_to(mission.thrust_start)[LONGITUDE], mission.arrival.aim[LONGITUDE])
    states[:, LONGITUDE] = np.interp(states[:, LONGITUDE], states[[0, -1], LONGITUDE], ends)
    times = np.interp(arc.times, arc.times[[0, -1]], [mission.thrust_start, mission.thrust_end])
    return path.with_arcs(replace(arc, times=times, states=states))
