"""The restart, the encounters and the arrival: for each, a function and the data that it needs.

A function gives a table. Its first column is a value, and the others are that value's derivatives.
"""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.orbits import LONGITUDE, MASS, whole_turns
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.events import Arrival
from robust_lt.mission.model.target import ArrivalCondition

_NUDGE = 1e-6  # The step in a date that gives the rate of a body's elements.


def crossing_data(one: Encounter, end: float, start: float, longitude: float) -> Array:
    """Return the numbers that `crossing` needs for the encounter `one`.

    The thrust before it ends at the date `end`. The thrust after it begins at the date `start`,
    with the craft near `longitude`.
    """
    dates = end + one.coast_before, start - one.coast_after
    tracks = [one.body.at(one.epoch + date + later) for later in (0, _NUDGE) for date in dates]
    body, nudged = np.reshape(tracks, (2, 2, 6))
    rates = (nudged - body) / _NUDGE
    ahead = body[1, LONGITUDE] + one.coast_after * rates[1, LONGITUDE]
    body[:, LONGITUDE] += whole_turns(longitude - ahead)
    return np.concatenate([*body, *rates, dates, [one.coast_before, one.coast_after], one.data])


def crossing_limits(kind: type[Encounter]) -> tuple[float, ...]:
    """Return the lower bounds of an encounter's own rows. Their upper bounds are zero."""
    return tuple(kind.lower[row] for row in _own_rows(kind))


def arrival_data(arrival: Arrival, end: float, is_free: bool) -> Array:
    """Return the numbers that the function `arrival` needs, for thrust that ends at `end`.

    If that date `is_free`, they hold the target's elements on it, and their rates.
    """
    rate = np.zeros(6)
    if is_free:
        arrival = arrival.delayed(end - arrival.thrust_end)
        rate = (arrival.delayed(_NUDGE).aim - arrival.aim) / _NUDGE
    return np.concatenate([arrival.aim, rate, [end, arrival.coast]])


def _own_rows(kind: type[Encounter]) -> list[int]:
    """Return the rows of an encounter's residual that stay as constraints.

    The aim is a control in the unit ball. Its least size is left to the flight to check.
    """
    return [*range(kind.reaching), *range(kind.reaching + 7, len(kind.lower) - 2 * kind.is_aimed)]


def _linearised(value: Symbolic, given: Symbolic, data: Symbolic) -> ca.Function:
    """Build a function for the table of `value` and its derivatives in `given`."""
    table = ca.densify(ca.horzcat(value, ca.jacobian(value, given)))
    return ca.Function("linearised", [given, data], [table], {"cse": True})


@functools.cache
def restart(equations: Equations) -> ca.Function:
    """Build the function that gives the state at the restart, and its derivative in that date.

    Its data are the departure's state and date.
    """
    date, data = ca.SX.sym("date"), ca.SX.sym("data", 8)
    return _linearised(equations.coasted(data[:7], data[7], date), date, data)


@functools.cache
def crossing(equations: Equations, kind: type[Encounter]) -> ca.Function:
    """Build the function that linearises an encounter of this `kind`.

    It takes the state and date at which one leg's thrust ends, the next leg's first date and the
    aim; and `crossing_data`. Its rows are that leg's first state, then those of `crossing_limits`.
    """
    given, data = ca.SX.sym("given", 12), ca.SX.sym("data", 28 + kind.data_size)
    state, end, start, aim = ca.vertsplit(given, [0, 7, 8, 9, 12])
    body, rates, known, coasts, own = ca.vertsplit(data, [0, 12, 24, 26, 28, data.numel()])
    dates = ca.vertcat(end + coasts[0], start - coasts[1])
    body = body + rates * ca.kron(dates - known, ca.DM.ones(6))
    arriving, used = equations.coasted(state, end, dates[0]), 6 * (1 + kind.takes_time)
    residual = kind.residual(arriving, ca.SX.zeros(7), body[:used], aim, own)
    leaving = equations.coasted(-residual[kind.reaching : kind.reaching + 7], dates[1], start)
    return _linearised(ca.vertcat(leaving, residual[_own_rows(kind)]), given, data)


@functools.lru_cache(maxsize=32)
def arrival(condition: ArrivalCondition) -> ca.Function:
    """Build the function that linearises the arrival's rows, and then the final mass.

    It takes the last state, its date and the spare vector of `residual_with_spare`; and
    `arrival_data`.
    """
    given, data = ca.SX.sym("given", 11), ca.SX.sym("data", 14)
    target = data[:6] + (given[7] - data[12]) * data[6:12]
    rows = condition.residual_with_spare(given[:6], target, data[13], given[8:])
    return _linearised(ca.vertcat(rows, given[MASS]), given, data)
