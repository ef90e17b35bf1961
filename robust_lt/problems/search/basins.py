"""Many rough solves, from random guesses and then by hops from the best (basin hopping).

Each is a closest approach with a price on its miss, so it has an answer even where no plan exists.
A basin is a local optimum: the solves that end in it have the same turns, and nearly the same
dates and cost.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt.dynamics.orbits import LONGITUDE, TURN
from robust_lt.job import Job
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import ROUGH_HIT, Effort, PathNLP, fuel_weight
from robust_lt.problems.search.guesses import dates_of, hop_from, random_guess, revolutions_of
from robust_lt.problems.search.objectives import ForFuel
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.schemes import HermiteSimpson

# At an effort of 1, the counts of starts and hops are these times four more than the count of legs.
_STARTS, _HOPS = 8, 4
_HOPS_NEAR = 2  # From the plan of a similar mission, there are so many more hops than legs.
_BATCH = 16  # Solves between checkpoints, and between choices of where to hop from.
_KEPT, _HOPPED_FROM = 12, 4
# The first is in radians of the departure orbit, and the second is relative.
_SAME_DATE, _SAME_COST = 0.35, 0.004
_ROUGH = Effort(120, rough=True)


@dataclass(frozen=True)
class Basin:
    """One local optimum of the rough problem, and how often the search ended in it."""

    path: FlightPath  # It keeps its multipliers, since a cold start can slide into the next basin.
    score: float  # Its cost, plus its priced miss.
    miss: float
    starts: int  # How many random guesses ended here.
    hops: int  # How many hops ended here.


@dataclass(frozen=True)
class Survey:
    """The basins that a search has found so far, and its counts of solves."""

    basins: tuple[Basin, ...] = ()  # The best first.
    starts: int = 0
    hops: int = 0
    failures: int = 0


def survey(mission: Mission, objective: ForFuel, seed: int, effort: float, job: Job) -> Survey:
    """Solve from many random guesses, and then hop from the best basins found."""
    starts, hops = (math.ceil(effort * each * (len(mission.legs) + 4)) for each in (_STARTS, _HOPS))
    found: Survey = job.recalled("survey") or Survey()
    job.report.stage("searching", starts + hops, exact=True)
    job.report.advanced(found.starts + found.hops)
    while (done := found.starts + found.hops) < starts + hops:
        is_hop = done >= starts
        numbers = range(
            done, min(done + _BATCH * math.ceil(effort) // (1 + is_hop), starts + is_hop * hops)
        )
        best = [one.path for one in found.basins[: is_hop * _HOPPED_FROM]]
        tasks = [(mission, objective, seed, number, _origin(best, number)) for number in numbers]
        solved = job.workers.map(_solved, tasks)
        basins = merged(mission, [*found.basins, *filter(None, solved)])
        counts = found.starts + len(tasks) * (not is_hop), found.hops + len(tasks) * is_hop
        found = job.saved(
            "survey", Survey(_worth_keeping(basins), *counts, found.failures + solved.count(None))
        )
        job.report.advanced(len(tasks))
    return found


def survey_near(mission: Mission, objective: ForFuel, guess: FlightPath, seed: int) -> Survey:
    """Solve from one guess, and hop a few times from there, since a better basin may be near."""
    if (first := basin_of(mission, objective, guess)) is None:
        return Survey()
    numbers = range(len(mission.legs) + _HOPS_NEAR)
    solved = [_solved(mission, objective, seed, number, first.path) for number in numbers]
    basins = merged(mission, [first, *filter(None, solved)])
    return Survey(tuple(basins), 0, len(solved), solved.count(None))


def merged(mission: Mission, basins: list[Basin]) -> list[Basin]:
    """Return each basin once, with its best path and all its counts. The best comes first."""
    distinct: list[Basin] = []
    for basin in sorted(basins, key=lambda one: one.score):
        same = next((at for at, one in enumerate(distinct) if _is_same(mission, one, basin)), None)
        if same is None:
            distinct.append(basin)
        else:
            known = distinct[same]
            distinct[same] = replace(
                known, starts=known.starts + basin.starts, hops=known.hops + basin.hops
            )
    return distinct


def _origin(best: list[FlightPath], number: int) -> FlightPath | None:
    """Choose the plan that solve `number` hops from, or return None if `best` is empty.

    Every other hop is from the best of all.
    """
    return best[number % 2 * (number // 2 % len(best))] if best else None


def _solved(
    mission: Mission, objective: ForFuel, seed: int, number: int, origin: FlightPath | None
) -> Basin | None:
    """Solve one guess, and return its basin, or None if the solver fails.

    The guess is a hop from `origin`, or else a fresh one. `seed` and `number` decide its draws.
    """
    rng, is_hop = np.random.default_rng([seed, number]), origin is not None
    guess = hop_from(mission, origin, rng) if origin else random_guess(mission, rng)
    basin = basin_of(mission, objective, guess)
    return basin and replace(basin, starts=int(not is_hop), hops=int(is_hop))


def basin_of(mission: Mission, objective: ForFuel, guess: FlightPath) -> Basin | None:
    """Solve roughly from a guess. Return None if that fails, or ends on turns that are barred."""
    near = mission.with_final_longitude(guess.final_longitude)
    found = objective.rough(PathNLP(HermiteSimpson(), _ROUGH), near, guess)
    if not found.converged or mission.revolutions not in (
        None,
        revolutions_of(mission, found.path),
    ):
        return None
    score = objective.cost(mission, found.path) + found.miss / fuel_weight(mission)
    return Basin(found.path, score, found.miss, 0, 0)


def _worth_keeping(basins: list[Basin]) -> tuple[Basin, ...]:
    """Keep the best basins, and the best one that hits.

    A miss may score better, and yet lead to no plan.
    """
    hit = next((at for at, one in enumerate(basins) if one.miss < ROUGH_HIT), 0)
    return (*basins[:_KEPT], *([basins[hit]] if hit >= _KEPT else []))


def _is_same(mission: Mission, first: Basin, second: Basin) -> bool:
    """Tell whether two solves ended in one basin: with the same cost, dates and turns.

    A stay's dates are left out, since a craft that is there early can as well wait.
    """
    if not math.isclose(first.score, second.score, rel_tol=_SAME_COST, abs_tol=1e-4):
        return False
    paths = first.path, second.path
    swept = [
        [arc.states[-1, LONGITUDE] - one.arcs[0].states[0, LONGITUDE] for arc in one.arcs]
        for one in paths
    ]
    is_instant = np.repeat([True, *(not one.takes_time for one in mission.encounters), True], 2)[1:]
    apart = np.subtract(*(dates_of(mission, one) for one in paths))[is_instant]
    return bool(
        np.abs(apart).max() < _SAME_DATE and np.abs(np.diff(swept, axis=0)).max() < TURN / 2
    )
