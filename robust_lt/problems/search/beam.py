"""Sketches of whole tours from coasts alone, by a beam search.

Random excess velocities do not lead to a tour of resonant flybys, but coasts do. The search adds
one leg at a time, and keeps the partial tours that leave the engine least to do.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.search.coasts import Leaving, fitted
from robust_lt.problems.search.guesses import Sketch, guess_of
from robust_lt.transcription.arc import FlightPath

_WIDTH, _TRIES = 12, 16  # The partial tours that are kept, and the coasts fitted from each.
_FLYBY_SPEED_PRICE = 0.05  # A fast flyby turns little, and the speed must be lost again later.
# Two tours are alike if they differ by less than these in every date, in every count of turns, and
# in the last excess velocity. Dates are in radians of the departure orbit, and speeds in its speed.
_SAME_DATE, _SAME_TURNS, _SAME_EXCESS = 0.35, 0.3, 0.04


class _Tours(NamedTuple):
    """Partial tours, as a `Sketch` with one more axis in front, and the cost of each."""

    dates: Array  # The last is when the craft gets to the latest body.
    leaving: Array
    arriving: Array
    turns: Array
    cost: Array

    def at(self, rows: Indices | list[int]) -> "_Tours":
        return _Tours(*(one[rows] for one in self))


def ballistic_guess(mission: Mission, rng: np.random.Generator) -> FlightPath:
    """Guess a flight from one of the best tours of a new beam.

    The cost of a tour only estimates its fuel, so the next best are drawn too.
    """
    sketches = ballistic_sketches(mission, rng)
    return guess_of(mission, sketches[min(rng.geometric(0.5), len(sketches)) - 1])


def ballistic_sketches(mission: Mission, rng: np.random.Generator) -> list[Sketch]:
    """Return distinct tours that coasts nearly fly, the best first."""
    no_legs = np.zeros((1, 0, 3))
    tours = _Tours(np.zeros((1, 0)), no_legs, no_legs, np.zeros((1, 0)), np.zeros(1))
    for leg in range(len(mission.legs)):
        tried = tours.at(np.arange(_WIDTH * _TRIES) % len(tours.cost))
        tours = _best_distinct(_extended(mission, tried, leg, rng))
    return [
        Sketch(np.append(dates, dates[-1]), *rest) for dates, *rest in zip(*tours[:4], strict=True)
    ]


def _extended(mission: Mission, tours: _Tours, leg: int, rng: np.random.Generator) -> _Tours:
    """Add a fitted coast to each tour."""
    first, last = mission.timetable.span_after(tours.dates).T
    # Stays are seldom best much longer than they must be.
    leaves = first + (last - first) * rng.random(len(first)) ** (3 if leg else 1)
    dates = np.column_stack([tours.dates, leaves])
    span = mission.timetable.span_after(dates)
    free_speed, price = mission.arrival.target.condition.free_speed, 0.0
    if leg < len(mission.encounters):
        free_speed, price = mission.encounters[leg].free_speed, _FLYBY_SPEED_PRICE
    start, body = _leaving(mission, tours, leaves, leg), partial(mission.body_on, leg + 1)
    found = fitted(start, body, free_speed, span, rng)
    return _Tours(
        np.column_stack([dates, found.date]),
        np.concatenate([tours.leaving, found.leaving[:, None]], axis=1),
        np.concatenate([tours.arriving, found.arriving[:, None]], axis=1),
        np.column_stack([tours.turns, found.turns]),
        tours.cost + found.shortfall + price * np.linalg.norm(found.arriving, axis=1),
    )


def _leaving(mission: Mission, tours: _Tours, dates: Array, leg: int) -> Leaving:
    """Describe what the event at the start of a leg can give each tour."""
    count, body = len(dates), mission.body_on(leg, dates)
    if leg == 0:
        speeds = np.tile([0.0, mission.departure.max_v_infinity], (count, 1))
        return Leaving(dates, body, np.ones((count, 3)), np.full(count, math.pi), speeds)
    one, excess = mission.encounters[leg - 1], tours.arriving[:, -1]
    speed = np.minimum(np.linalg.norm(excess, axis=1), one.free_speed)
    most_turn = np.array([one.most_turn(each) for each in speed])
    return Leaving(dates, body, excess, most_turn, np.column_stack([speed, speed]))


def _best_distinct(tours: _Tours) -> _Tours:
    """Keep the cheapest tours that are not like a cheaper one."""
    # A coast through the Sun has no cost that is a number, and is sorted last.
    tours = tours.at(np.argsort(tours.cost)[: max(1, np.isfinite(tours.cost).sum())])
    excess, is_left, kept = tours.arriving[:, -1], np.ones(len(tours.cost), bool), list[int]()
    while is_left.any() and len(kept) < _WIDTH:
        kept.append(best := int(is_left.argmax()))
        is_left &= (
            (np.abs(tours.dates - tours.dates[best]).max(axis=1) > _SAME_DATE)
            | (np.abs(tours.turns - tours.turns[best]).max(axis=1) > _SAME_TURNS)
            | (np.linalg.norm(excess - excess[best], axis=1) > _SAME_EXCESS)
        )
    return tours.at(kept)
