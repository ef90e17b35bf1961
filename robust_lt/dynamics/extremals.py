"""Pontryagin's conditions for least fuel, derived from the one set of equations.

An extremal's point is the state (7) and the costate (7). The throttle is the logistic function
of the switching function over `smoothing`, and becomes bang-bang as that vanishes.
"""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import rates
from robust_lt.dynamics.flow import runge_kutta
from robust_lt.mission.thrusters import Thruster, ThrusterModel
from robust_lt.setup_clock import setting_up


class Extremals:
    """Integrates by classical Runge-Kutta steps between `times`."""

    def __init__(self, thruster: Thruster, times: Array) -> None:
        self._ends, self._whole = _flights(thruster.model, len(times) - 1)
        self._grid = ca.DM(np.vstack([times[:-1], np.diff(times)]))
        self._thruster = thruster.parameters

    def ends(self, starts: Array, smoothing: float) -> Array:
        """Where each row of `starts` (n, 14) arrives."""
        return self._ends(starts.T, self._grid, np.append(smoothing, self._thruster)).full().T

    def whole(self, start: Array, smoothing: float) -> tuple[Array, Array]:
        """The points (N + 1, 14), and the mean thrust (N, 3) of each step."""
        points, thrust = self._whole(start, self._grid, np.append(smoothing, self._thruster))
        return np.vstack([start, points.full().T]), thrust.full().T


@functools.lru_cache(maxsize=32)
@setting_up()
def _flights(model: ThrusterModel, steps: int) -> tuple[ca.Function, ca.Function]:
    whole = _step(model).mapaccum(steps)
    given = [
        ca.MX.sym("start", 14),
        ca.MX.sym("grid", 2, steps),
        ca.MX.sym("data", 1 + model.parameter_count()),
    ]
    return ca.Function("ends", given, [whole(*given)[0][:, -1]]), whole


@functools.cache
def _step(model: ThrusterModel) -> ca.Function:
    def build() -> list[ca.Function]:
        point, grid, data = (
            ca.SX.sym("point", 14),
            ca.SX.sym("grid", 2),
            ca.SX.sym("data", 1 + model.parameter_count()),
        )
        slope = _slope(model)
        start = ca.vertcat(point, ca.SX(3, 1))
        end = runge_kutta(lambda now, time: slope(now[:14], time, data), start, grid[0], grid[1])
        return [ca.Function("step", [point, grid, data], [end[:14], end[14:] / grid[1]])]

    return compiled(f"extremal-{model.label()}", ["step"], build)[0]


def _slope(model: ThrusterModel) -> ca.Function:
    """The rates of the state and the costate, then the optimal thrust."""
    state, costate, control = ca.SX.sym("state", 7), ca.SX.sym("costate", 7), ca.SX.sym("u", 4)
    time, smoothing, thruster = (
        ca.SX.sym("time"),
        ca.SX.sym("eps"),
        ca.SX.sym("thruster", model.parameter_count()),
    )
    motion = rates(state, control[0], control[1:], time, model, thruster)
    hamiltonian = ca.dot(costate, motion)
    price: Symbolic = ca.gradient(hamiltonian, control)  # The Hamiltonian is linear in these.
    strength = ca.sqrt(ca.sumsqr(price[1:]) + 1e-30)
    switching = (strength - price[0]) * thruster[1] / thruster[0]
    throttle = (1 + ca.tanh(switching / (2 * smoothing))) / 2
    best = ca.vertcat(throttle, -throttle * price[1:] / strength)
    slopes = ca.vertcat(motion, -ca.gradient(hamiltonian, state), control[1:])
    given = [ca.vertcat(state, costate), time, ca.vertcat(smoothing, thruster)]
    return ca.Function("slope", given, [ca.substitute(slopes, control, best)], {"cse": True})
