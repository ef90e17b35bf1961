"""Many rough solves, from fresh starts and then by hops from the best (basin hopping).

Each is a closest approach with a price on its miss, so it has an answer even where no plan exists.
A basin is a local optimum: the solves that end in it have the same turns, and nearly the same
dates and cost.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust_lt.dynamics.orbits import LONGITUDE, TURN
from robust_lt.job import Job
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import ROUGH_HIT, Effort, PathNLP, fuel_weight
from robust_lt.problems.search.beam import ballistic_guess
from robust_lt.problems.search.guesses import (
    dates_of,
    hop_from,
    random_guess,
    revolutions_of,
    slide_from,
)
from robust_lt.problems.search.objectives import ForFuel
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.schemes import HermiteSimpson

# At an effort of 1, the counts of starts and hops are these times four more than the count of legs.
_STARTS, _HOPS = 8, 6
_MOST_LEGS = 3  # More legs than this get no more solves, since each ballistic start is a search.
_HOPS_NEAR = 4  # From the plan of a similar mission, there are so many more hops than legs.
_BATCH = 8  # Solves between checkpoints, and between choices of where to start or hop from.
_EVEN_AT = 3  # With so many flybys, the two kinds of start are expected to do equally well.
_GOOD = 1.05  # A start has done well if its score is within this multiple of the best.
_KEPT, _HOPPED_FROM = 12, 4
# The first is in radians of the departure orbit, and the second is relative.
_SAME_DATE, _SAME_COST = 0.35, 0.004
_ITERATIONS, _ITERATIONS_A_LEG = 100, 10  # A rough solve stops after the sum of these.

_Guesser = Callable[[Mission, np.random.Generator], FlightPath]


@dataclass(frozen=True)
class Basin:
    """One local optimum of the rough problem, and how often the search ended in it."""

    path: FlightPath  # It keeps its multipliers, since a cold start can slide into the next basin.
    score: float  # Its cost, plus its priced miss.
    miss: float
    starts: int  # How many starts ended here.
    hops: int  # How many hops ended here.
    ballistic: int = 0  # How many of those starts were ballistic.


@dataclass(frozen=True)
class Survey:
    """The basins that a search has found so far, and its counts of solves."""

    basins: tuple[Basin, ...] = ()  # The best first.
    starts: int = 0
    hops: int = 0
    failures: int = 0
    ballistic: int = 0  # How many of the starts were ballistic. The others were random.


def survey(mission: Mission, objective: ForFuel, seed: int, effort: float, job: Job) -> Survey:
    """Solve from many ballistic and random starts, and then hop from the best basins found."""
    size = effort * (min(len(mission.legs), _MOST_LEGS) + 4)
    starts, hops = math.ceil(size * _STARTS), math.ceil(size * _HOPS)
    found: Survey = job.recalled("survey") or Survey()
    job.report.stage("searching", starts + hops, exact=True)
    job.report.advanced(found.starts + found.hops)
    while found.starts < starts or found.hops < hops:
        done, batch = found.starts + found.hops, _BATCH * math.ceil(effort)
        if found.starts < starts:
            found, guessers = _more_starts(mission, found, min(batch, starts - found.starts))
        else:
            found, guessers = _more_hops(found, min(batch, hops - found.hops))
        tasks = [(mission, objective, seed, done + at, one) for at, one in enumerate(guessers)]
        solved = job.workers.map(_solved, tasks)
        basins = _worth_keeping(merged(mission, [*found.basins, *filter(None, solved)]))
        failures = found.failures + solved.count(None)
        found = job.saved("survey", replace(found, basins=basins, failures=failures))
        job.report.advanced(len(tasks))
    return found


def survey_near(
    mission: Mission, objective: ForFuel, guesses: list[FlightPath], seed: int
) -> Survey:
    """Solve from some guesses, and hop a few times from the best, since a better may be near."""
    first = merged(mission, [*filter(None, (basin_of(mission, objective, one) for one in guesses))])
    if not first:
        return Survey()
    numbers, best = range(len(mission.legs) + _HOPS_NEAR), [first[0].path]
    solved = [_solved(mission, objective, seed, one, _hopper(best, one)) for one in numbers]
    basins = merged(mission, [*first, *filter(None, solved)])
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
                known,
                starts=known.starts + basin.starts,
                hops=known.hops + basin.hops,
                ballistic=known.ballistic + basin.ballistic,
            )
    return distinct


def _more_starts(mission: Mission, found: Survey, count: int) -> tuple[Survey, list[_Guesser]]:
    """Return the survey with `count` more starts counted, and the guesser of each."""
    ballistic = _ballistic_among(count, mission, found)
    counted = replace(found, starts=found.starts + count, ballistic=found.ballistic + ballistic)
    return counted, [ballistic_guess if at < ballistic else random_guess for at in range(count)]


def _more_hops(found: Survey, count: int) -> tuple[Survey, list[_Guesser]]:
    """Return the survey with `count` more hops counted, and the guesser of each."""
    best, done = [one.path for one in found.basins[:_HOPPED_FROM]], found.starts + found.hops
    hoppers = [_hopper(best, number) for number in range(done, done + count)]
    return replace(found, hops=found.hops + count), hoppers


def _ballistic_among(count: int, mission: Mission, found: Survey) -> int:
    """Choose how many of the next `count` starts are ballistic.

    Coasts are the better guide the more flybys there are, and random starts where thrust matters
    most. Each kind's share grows with how often it has done well, but neither is given up.
    """
    if not (flybys := sum(one.turns for one in mission.encounters)):
        return 0
    least = found.basins[0].score if found.basins else 0.0
    good = [one for one in found.basins if one.score - least <= (_GOOD - 1) * abs(least)]
    by_coasts, by_either = sum(one.ballistic for one in good), sum(one.starts for one in good)
    coasts = flybys * (by_coasts + 1) / (found.ballistic + 2)
    random = _EVEN_AT * (by_either - by_coasts + 1) / (found.starts - found.ballistic + 2)
    return min(max(round(count * coasts / (coasts + random)), 1), count - 1)


def _hopper(best: list[FlightPath], number: int) -> _Guesser:
    """Return the hop of solve `number`, or a random guess if there is no plan to hop from.

    One in three is a slide of the best plan of all, and half of the others are from that too.
    """
    if not best:
        return random_guess
    if number % 3 == 0 and len(best[0].arcs) > 1:
        return partial(slide_from, known=best[0])
    return partial(hop_from, known=best[number % 2 * (number // 2 % len(best))])


def _solved(
    mission: Mission, objective: ForFuel, seed: int, number: int, guesser: _Guesser
) -> Basin | None:
    """Solve one guess, and return its basin, or None if the solver fails.

    `seed` and `number` decide the draws of `guesser`.
    """
    basin = basin_of(mission, objective, guesser(mission, np.random.default_rng([seed, number])))
    is_ballistic = guesser is ballistic_guess
    is_start = is_ballistic or guesser is random_guess
    return basin and replace(
        basin, starts=int(is_start), hops=int(not is_start), ballistic=int(is_ballistic)
    )


def basin_of(mission: Mission, objective: ForFuel, guess: FlightPath) -> Basin | None:
    """Solve roughly from a guess. Return None if that fails, or ends on turns that are barred."""
    near = mission.with_final_longitude(guess.final_longitude)
    effort = Effort(_ITERATIONS + _ITERATIONS_A_LEG * len(mission.legs), rough=True)
    found = objective.rough(PathNLP(HermiteSimpson(), effort), near, guess)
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
