"""Linearise the flight, solve the convex problem, and repeat until the flight no longer moves.

The linear model has none of the curvature of the motion. A cost on each pass's change, the damping,
stands in for it: it is raised when the passes swing to and fro, and lowered when they creep.
A failure here proves nothing, so every caller has the NLP to fall back on.

Each function solves the problem of the `PathNLP` method of its name, for a recovery. It gives no
gradient.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex.dual import BallProblem, Costs, Outcome
from robust_lt.problems.convex.model import LinearFlight
from robust_lt.problems.nlp import TANK_RESERVE, PathSolution
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.terms import Step

_PASSES = 40
_UNSOLVED_PASSES = 3  # In a row. One may be the linear model's fault.
_LONGEST_MOVE = 0.5  # Of any state in one pass. That is mostly the longitude, in radians.
# The flight has settled when no state moves more than this. It then misses by about the square.
_TO_BE_FLOWN, _FOR_A_MARGIN = 2e-4, 2e-3
_FLAT = 3e-3  # A date has settled when it gains less time than this for each unit that it moves.

# The damping, relative to the thrust's own stiffness; or to its time, if it has none.
_FOR_DATES, _LEAST_DAMPING, _WHEN_SWINGING = 0.05, 2e-3, 0.2
_LATER_LEGS = 0.2  # Times that. They mostly follow the first leg, and should not hold it back.
_SWINGING, _CREEPING = -0.4, 0.5  # A pass's change along the last one's, over that one.
# A control with no cost of its own is damped by this share of what thrust would cost to replace it.
_FREE = 1e-2


class _Goal(NamedTuple):
    costs: Costs
    weights: Array  # Of each interval's thrust in the damping.
    damping: float  # The first.
    settled: float
    flat: float = np.inf


def nearest(mission: Mission, current: FlightPath, step: Step) -> PathSolution:
    flight = LinearFlight(mission, current, (current.start,) * 2, (current.end,) * 2, TANK_RESERVE)
    costs, count, last_date = _no_costs(flight), flight.intervals, flight.date_count - 1
    costs.stiffness[:count], costs.price[:count] = step.stiffness, step.by_throttle
    costs.pull[:, :count] = step.stiffness * flight.controls[:3, :count]
    stiffness, numbers = np.zeros(len(flight.halves)), slice(flight.first_number, None)
    stiffness[1:last_date], stiffness[last_date + 1] = step.date_stiffness, step.mass_stiffness
    costs.stiffness[numbers] = stiffness * flight.halves**2
    costs.pull[0, numbers] = stiffness * flight.halves * (flight.guessed - flight.middles)
    return _solved(flight, _Goal(costs, step.stiffness, 0.0, _TO_BE_FLOWN))


def latest_restart(mission: Mission, guess: FlightPath, window: Window) -> PathSolution:
    flight = LinearFlight(mission, guess, window, (guess.end,) * 2, 0.0)
    found = _solved(flight, _for_a_date(flight, guess, 0, -1.0, _FOR_A_MARGIN), with_costates=True)
    return replace(found, path=found.path.repriced(mission.thruster.flow))


def earliest_arrival(mission: Mission, guess: FlightPath, window: Window) -> PathSolution:
    flight = LinearFlight(mission, guess, (guess.start,) * 2, window, TANK_RESERVE)
    return _solved(flight, _for_a_date(flight, guess, flight.date_count - 1, 1.0, _TO_BE_FLOWN))


def _for_a_date(
    flight: LinearFlight, guess: FlightPath, place: int, slope: float, settled: float
) -> _Goal:
    costs, (first, *later) = _no_costs(flight), guess.arcs
    costs.pull[0, flight.first_number + place] = -slope * flight.halves[place]
    weights = np.concatenate([first.steps, *(_LATER_LEGS * arc.steps for arc in later)])
    return _Goal(costs, weights, _FOR_DATES, settled, _FLAT)


def _no_costs(flight: LinearFlight) -> Costs:
    count = flight.controls.shape[1]
    return Costs(np.zeros(count), np.zeros((3, count)), np.zeros(count))


@np.errstate(all="ignore")
def _solved(flight: LinearFlight, goal: _Goal, with_costates: bool = False) -> PathSolution:
    costs, count, damping = goal.costs, flight.intervals, goal.damping
    unsolved, last = 0, np.zeros((3, count))
    multipliers: Array = np.zeros(flight.row_count)
    for passes in range(1, _PASSES + 1):
        (effects, values), now = flight.linearise(), flight.controls
        if not np.isfinite(values.sum() + effects.sum()):
            break
        extra = _damping(flight, goal, effects, damping)
        damped = Costs(costs.stiffness + extra, costs.pull + extra * now[:3], costs.price)
        offset = values - effects.reshape(len(values), -1) @ now.ravel()
        choice, outcome = BallProblem(damped, effects, offset).solve(multipliers)
        unsolved = 0 if outcome is Outcome.SOLVED else unsolved + 1
        if unsolved == _UNSOLVED_PASSES:
            break
        multipliers = choice.multipliers * (not unsolved)
        if outcome is Outcome.STALLED:  # Damping rounds the dual's corners.
            damping = max(4 * damping, _WHEN_SWINGING)
            continue
        step = (choice.controls - now)[:3]
        size = flight.move(choice, _LONGEST_MOVE)
        dates = slice(flight.first_number, flight.first_number + flight.date_count)
        pulled = (
            np.abs(extra[dates] * step[0, dates]) > goal.flat * flight.halves[: flight.date_count]
        )
        step = step[:, :count]
        along = (step * last).sum(axis=0) @ goal.weights / ((last**2).sum(axis=0) @ goal.weights)
        if not unsolved and size < goal.settled and not pulled.any():
            path = flight.priced(multipliers) if with_costates else flight.path()
            return PathSolution(True, path, passes)
        if along < _SWINGING:
            damping = max(2 * damping, _WHEN_SWINGING)
        elif along > _CREEPING:
            damping = max(damping / 3, min(goal.damping, _LEAST_DAMPING))
        last = step
    return PathSolution(False, flight.path(), passes)


def _damping(flight: LinearFlight, goal: _Goal, effects: Array, damping: float) -> Array:
    """The stiffness that holds each control where it is."""
    count, squares = flight.intervals, (effects**2).sum(axis=1)
    reach = squares[:, :count] @ (1 / (goal.costs.stiffness[:count] + damping * goal.weights))
    free = _FREE * (1 / (reach + 1e-6 * reach.max())) @ squares[:, count:] + 1e-12
    extra = np.append(damping * goal.weights, free)
    # To move a date by the length of its leg costs as much as to change all the thrust.
    dates = slice(flight.first_number, flight.first_number + flight.date_count)
    first_leg = float(np.ptp(flight.spans[:2]))
    by_date = damping * goal.weights[: flight.first_intervals].sum() / first_leg**2
    extra[dates] += by_date * flight.halves[: flight.date_count] ** 2
    return extra
