"""Linearise the flight, solve the convex problem, and repeat until the flight no longer moves.

The linear model has none of the curvature of the motion. A cost on each pass's change, the damping,
stands in for it: it is raised when the passes swing to and fro, and lowered when they creep.
A failure here proves nothing, so every caller has the NLP to fall back on.

Each function solves the problem of the `PathNLP` method of its name, for a recovery. Only an answer
that is `priced` has multipliers and a gradient, and those are rough.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex.dual import (
    DIRECTION,
    LENGTH,
    PRICE,
    PULL,
    STIFFNESS,
    BallProblems,
    DualStatus,
    applied,
    solved,
)
from robust_lt.problems.convex.model import LinearRecovery
from robust_lt.problems.nlp import TANK_RESERVE, PathSolution
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.terms import Step

_PASSES = 40
# On fixed dates, so many long steps in a row show that the motion is too curved for the model.
_TOO_CURVED = 4
_UNSOLVED_PASSES = 3  # So many in a row end the solve. One may be the linear model's fault.
# The flight has settled when no state moves more than this. It then misses by about the square.
_TO_BE_FLOWN, _FOR_A_FIGURE = 2e-4, 1e-3
_FLAT = 3e-3  # A date has settled when it gains less time than this for each unit that it moves.
# Thrust may change sides in so many intervals of each leg. No craft could fly a burn that swings to
# and fro throughout. An interval counts if that takes this share of its thrust.
_MOST_SWINGS, _BETWEEN_SIDES = 3, 0.02

# The damping, relative to the thrust's own stiffness; or to its time, if it has none.
_FOR_DATES, _LEAST_DAMPING, _WHEN_SWINGING = 0.05, 2e-3, 0.2
# Later legs have this share of that. They mostly follow the first leg, and should not hold it back.
_LATER_LEGS = 0.2
_SWINGING, _CREEPING = -0.4, 0.5  # A pass's change along the last one's, over that one.
# A control with no cost of its own is damped by this share of what thrust would cost to replace it.
FREE = 1e-2
_FIXED = 1e-12  # The damping of a control with no effect, such as a date that cannot move.


class _Goal(NamedTuple):
    """The cost that the passes minimise, and the rules by which they stop."""

    costs: Array
    weights: Array  # The weight of each interval's thrust in the damping.
    damping: float  # The damping of the first pass.
    settled: float
    flat: float = np.inf
    most_cut_short: int = _PASSES  # Passes in a row whose step is too long to take whole.


def nearest(
    mission: Mission, current: FlightPath, step: Step, guess: FlightPath | None = None
) -> PathSolution:
    """Find the flight that hits and is nearest to `current`, as `step` measures it.

    The search starts from any `guess`, which has the same meshes.
    """
    times = (current.start,) * 2, (current.end,) * 2
    flight = LinearRecovery(mission, current, *times, TANK_RESERVE)
    costs, count, last_date = _no_costs(flight), flight.intervals, flight.date_count - 1
    costs[:count, STIFFNESS], costs[:count, PRICE] = step.stiffness, step.by_throttle
    costs[:count, PULL] = step.stiffness[:, None] * flight.controls[:count, :3]
    stiffness, numbers = np.zeros(len(flight.halves)), costs[flight.first_number :]
    stiffness[1:last_date], stiffness[last_date + 1] = step.date_stiffness, step.mass_stiffness
    numbers[:, STIFFNESS] = stiffness * flight.halves**2
    numbers[:, 0] = stiffness * flight.halves * (flight.guessed - flight.middles)
    flight = LinearRecovery(mission, guess, *times, TANK_RESERVE) if guess else flight
    return _solved(flight, _Goal(costs, step.stiffness, 0.0, _TO_BE_FLOWN))


def least_fuel(mission: Mission, guess: FlightPath) -> PathSolution:
    """Find the flight of least fuel that hits, with the restart, end and meshes of `guess`."""
    flight = LinearRecovery(mission, guess, (guess.start,) * 2, (guess.end,) * 2, 0.0)
    goal = _for_a_number(
        flight, guess, flight.date_count, -1 / mission.thruster.flow, _FOR_A_FIGURE
    )
    goal = goal._replace(most_cut_short=_TOO_CURVED)
    return _with_gradient(mission, _solved(flight, goal, priced=True))


def latest_restart(
    mission: Mission, guess: FlightPath, window: Window, priced: bool = False
) -> PathSolution:
    """Find the flight that hits with the latest restart in `window`.

    If `priced`, the answer also has rough multipliers and a gradient.
    """
    flight = LinearRecovery(mission, guess, window, (guess.end,) * 2, 0.0)
    goal = _for_a_number(flight, guess, 0, -1.0, _FOR_A_FIGURE)
    return _with_gradient(mission, _solved(flight, goal, priced))


def earliest_arrival(mission: Mission, guess: FlightPath, window: Window) -> PathSolution:
    """Find the flight that hits with its thrust ending earliest in `window`."""
    flight = LinearRecovery(mission, guess, (guess.start,) * 2, window, TANK_RESERVE)
    return _solved(flight, _for_a_number(flight, guess, flight.date_count - 1, 1.0, _TO_BE_FLOWN))


def _with_gradient(mission: Mission, found: PathSolution) -> PathSolution:
    """Add the cost's gradient in the first state, and put the multipliers in the NLP's units.

    A cost here is a time, and the NLP's is the fuel that full thrust burns in that time. An answer
    with no multipliers is returned as it is.
    """
    if not found.path.is_warm:
        return found
    path = found.path.repriced(mission.thruster.flow)
    costate = path.arcs[0].costates_at(np.array([path.start]))[0]
    return replace(found, path=path, gradient=costate @ mission.coast_jacobian(path.start))


def _for_a_number(
    flight: LinearRecovery, guess: FlightPath, place: int, slope: float, settled: float
) -> _Goal:
    """Make the goal of minimising `slope` times the number at `place`, such as a date."""
    costs, (first, *later) = _no_costs(flight), guess.arcs
    costs[flight.first_number + place, 0] = -slope * flight.halves[place]
    weights = np.concatenate([first.steps, *(_LATER_LEGS * arc.steps for arc in later)])
    return _Goal(costs, weights, _FOR_DATES, settled, _FLAT)


def _no_costs(flight: LinearRecovery) -> Array:
    """Return a table of costs that is all zeros."""
    return np.zeros((len(flight.controls), 5))


@np.errstate(all="ignore")
def _solved(flight: LinearRecovery, goal: _Goal, priced: bool = False) -> PathSolution:
    """Repeat passes until the flight settles, and adapt the damping on the way."""
    count, damping, unsolved, cut_short = flight.intervals, goal.damping, 0, 0
    dates = slice(flight.first_number, flight.first_number + flight.date_count)
    flat = goal.flat * flight.halves[: flight.date_count] + 2 * _FIXED
    roots = np.sqrt(goal.weights)[:, None]
    multipliers: Array = np.zeros(flight.row_count)
    last: Array = np.zeros(3 * count)
    for passes in range(1, _PASSES + 1):
        rows, now = flight.linearise(), flight.controls
        extra, costs = _damping(flight, goal, damping), goal.costs.copy()
        costs[:, STIFFNESS] += extra
        costs[:, PULL] += extra[:, None] * now[:, :3]
        if not math.isfinite(rows[:, -1].sum()):
            break
        effects, needed = rows[:, :-1].T.reshape(len(costs), 4, -1), -rows[None, :, -1]
        problem = BallProblems(costs, effects, flight.bands, np.ones((1, len(costs), 3)), needed)
        found = solved(problem, multipliers[None], goal.settled**2)
        outcome, chosen = DualStatus(int(found.statuses[0])), found.controls[0]
        unsolved = 0 if outcome is DualStatus.SOLVED else unsolved + 1
        if unsolved == _UNSOLVED_PASSES:
            break
        multipliers = found.multipliers[0] * (not unsolved)
        if outcome is DualStatus.STALLED:  # Damping rounds the dual's corners.
            damping = max(4 * damping, _WHEN_SWINGING)
            continue
        step, size = applied(chosen) - now, flight.move(chosen)
        cut_short = cut_short + 1 if size == np.inf else 0
        if cut_short == goal.most_cut_short:
            break
        if (
            not unsolved
            and size < goal.settled
            and (np.abs(extra[dates] * step[dates, 0]) <= flat).all()
        ):
            if _swings(chosen[:count]) > _MOST_SWINGS * len(flight.spans) // 2:
                break
            path = flight.priced(multipliers) if priced else flight.path()
            return PathSolution(True, path, passes)
        step = (roots * step[:count, :3]).ravel()
        along, last = step @ last / (last @ last), step
        if along < _SWINGING:
            damping = max(2 * damping, _WHEN_SWINGING)
        elif along > _CREEPING:
            damping = max(damping / 3, min(goal.damping, _LEAST_DAMPING))
    return PathSolution(False, flight.path(), passes)


def _swings(controls: Array) -> int:
    """Count the intervals whose thrust would have to change sides within a band of Sun angles."""
    lacking = 1 - np.linalg.norm(controls[:, DIRECTION], axis=1)
    return int((lacking * controls[:, LENGTH] > _BETWEEN_SIDES).sum())


def _damping(flight: LinearRecovery, goal: _Goal, damping: float) -> Array:
    """Return the stiffness that holds each control near its present value in this pass."""
    count, own = flight.intervals, damping * goal.weights
    squares = flight.squares.T
    reach = squares[:, :count] @ (1 / (goal.costs[:count, STIFFNESS] + own))
    free = FREE / (reach + 1e-6 * reach.max()) @ squares[:, count:] + _FIXED
    # To move a date by the length of the first leg costs as much as to change all its thrust.
    by_date = own[: flight.first_intervals].sum() / (flight.spans[1] - flight.spans[0]) ** 2
    first = flight.first_number - count
    free[first : first + flight.date_count] += by_date * flight.halves[: flight.date_count] ** 2
    return np.concatenate([own, free])
