"""The restart, the encounters and the arrival, each as a value and its derivatives."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import LONGITUDE, MASS, whole_turns
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import ArrivalCondition

_NUDGE = 1e-6  # Of a date, for the rate of a body's elements.


def restarted(mission: Mission, restart: float) -> Array:
    """Columns (7, 2): the state at the restart, and its derivative in that date."""
    departure = mission.departure
    return _table(_restart(mission.dynamics.equations), restart, [*departure.state, departure.date])


def crossed(mission: Mission, one: Encounter, given: Array, longitude: float) -> Array:
    """`given` is the state and time when one leg's thrust ends, the next one's start, and the aim.

    The rows are the next leg's first state, near that `longitude`, and then those of
    `crossing_limits`. The columns are their value, and their derivatives in `given`.
    """
    dates = given[7] + one.coast_before, given[8] - one.coast_after
    tracks = [one.body.at(one.epoch + date + later) for later in (0, _NUDGE) for date in dates]
    body, nudged = np.reshape(tracks, (2, 2, 6))
    rates = (nudged - body) / _NUDGE
    ahead = body[1, LONGITUDE] + one.coast_after * rates[1, LONGITUDE]
    body[:, LONGITUDE] += whole_turns(longitude - ahead)
    data = np.concatenate([*body, *rates, dates, [one.coast_before, one.coast_after], one.data])
    return _table(_crossing(mission.dynamics.equations, type(one)), given, data)


def crossing_limits(kind: type[Encounter]) -> tuple[float, ...]:
    """The lower bounds of an encounter's own rows. Their upper bounds are zero."""
    return tuple(kind.lower[row] for row in _own_rows(kind))


def arrived(mission: Mission, given: Array, is_free: bool) -> Array:
    """The arrival's rows and the final mass. `given` is the last state, its time and the spare."""
    arrival, rate = mission.arrival, np.zeros(6)
    if is_free:
        arrival = arrival.delayed(float(given[7]) - arrival.thrust_end)
        rate = (arrival.delayed(_NUDGE).aim - arrival.aim) / _NUDGE
    data = np.concatenate([arrival.aim, rate, [given[7], arrival.coast]])
    return _table(_arrival(arrival.target.condition), given, data)


def _own_rows(kind: type[Encounter]) -> list[int]:
    return [*range(kind.reaching), *range(kind.reaching + 7, len(kind.lower) - kind.is_aimed)]


def _table(function: ca.Function, given: Array | float, data: Array | list[float]) -> Array:
    return evaluated(function, given, data)[0].reshape(1 + np.size(given), -1).T


def _linearised(value: Symbolic, given: Symbolic, data: Symbolic) -> ca.Function:
    table = ca.densify(ca.horzcat(value, ca.jacobian(value, given)))
    return ca.Function("linearised", [given, data], [table], {"cse": True})


@functools.cache
def _restart(equations: Equations) -> ca.Function:
    restart, data = ca.SX.sym("restart"), ca.SX.sym("data", 8)
    return _linearised(equations.coasted(data[:7], data[7], restart), restart, data)


@functools.cache
def _crossing(equations: Equations, kind: type[Encounter]) -> ca.Function:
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
def _arrival(condition: ArrivalCondition) -> ca.Function:
    given, data = ca.SX.sym("given", 11), ca.SX.sym("data", 14)
    target = data[:6] + (given[7] - data[12]) * data[6:12]
    rows = condition.residual_with_spare(given[:6], target, data[13], given[8:])
    return _linearised(ca.vertcat(rows, given[MASS]), given, data)
