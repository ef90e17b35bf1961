"""Runge-Kutta steps of the equinoctial equations, and their sensitivities."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.kernels import evaluated

Slope = Callable[[Symbolic, Symbolic], Symbolic]
_STEPS = 4


@dataclass(frozen=True)
class Steps:
    """End states (n, 7) of n intervals, and their derivatives in what each started with."""

    end: Array
    by_state: Array  # (n, 7, 7)
    by_throttle: Array  # (n, 7), through the mass flow alone
    by_thrust: Array  # (n, 7, 3)


def runge_kutta(slope: Slope, state: Symbolic, time: Symbolic, step: Symbolic) -> Symbolic:
    """Take one classical fourth-order step of `slope(state, time)`."""
    first = slope(state, time)
    second = slope(state + step / 2 * first, time + step / 2)
    third = slope(state + step / 2 * second, time + step / 2)
    fourth = slope(state + step * third, time + step)
    return state + step / 6 * (first + 2 * (second + third) + fourth)


def advance(dynamics: Dynamics, states: Array, thrusts: Array, starts: Array, ends: Array) -> Steps:
    """Fly each of `states` (n, 7) under its constant thrust (n, 3) over one short interval."""
    controls = _controls(dynamics, thrusts, starts, ends)
    return _steps(*evaluated(_mapped(dynamics.equations, len(thrusts)), states, controls))


def fly_through(dynamics: Dynamics, start: Array, thrusts: Array, times: Array) -> Steps:
    """Fly a thrust table from `start`, each interval from the end of the last."""
    controls = _controls(dynamics, thrusts, times[:-1], times[1:])
    return _steps(*evaluated(_chained(dynamics.equations, len(thrusts)), start, controls))


def _controls(dynamics: Dynamics, thrusts: Array, starts: Array, ends: Array) -> Array:
    """Return a row for each interval: throttle, thrust, start, end, and the craft's parameters."""
    data = np.tile(dynamics.parameters, (len(thrusts), 1))
    throttles = np.linalg.norm(thrusts, axis=1)
    return np.column_stack([throttles, thrusts, starts, ends, data])


def _steps(ends: Array, jacobians: Array) -> Steps:
    """Unpack the flat outputs of `_flow` into `Steps`."""
    table = jacobians.reshape(-1, 11, 7).transpose(0, 2, 1)
    return Steps(ends.reshape(-1, 7), table[:, :, :7], table[:, :, 7], table[:, :, 8:])


@functools.lru_cache(maxsize=256)
def _mapped(equations: Equations, count: int) -> ca.Function:
    """Return `_flow` for `count` intervals that each start from a state of their own."""
    return _flow(equations).map(count)


@functools.lru_cache(maxsize=32)
def _chained(equations: Equations, count: int) -> ca.Function:
    """Return `_flow` for `count` intervals that each start where the last one ends."""
    return _flow(equations).mapaccum(count)


@functools.cache
def _flow(equations: Equations) -> ca.Function:
    """Return the compiled function for the end of one interval, and its Jacobian."""

    def build() -> list[ca.Function]:
        first, controls = (
            ca.MX.sym("state", 7),
            ca.MX.sym("controls", 6 + equations.parameter_count),
        )
        end, jacobian = stepped(equations, first, controls, _STEPS, with_times=False)
        return [ca.Function("flow", [first, controls], [end, ca.vec(jacobian)])]

    return compiled(f"flow-{equations.label}", ["flow"], build)[0]


def stepped(
    equations: Equations, state: Symbolic, controls: Symbolic, steps: int, with_times: bool
) -> tuple[Symbolic, Symbolic]:
    """Return the end state of one interval, flown in `steps` Runge-Kutta steps, and its Jacobian.

    `controls` holds the throttle, the thrust (3), the start and end times, and the craft's
    parameters. The Jacobian's columns are the state, the throttle and the thrust, and then the two
    times if `with_times` is true.
    """
    # One step is called again and again. Unrolled, they would take far longer to compile.
    step = _step_with_jacobian(equations, steps, 4 + 2 * with_times)
    end, jacobian = step(state, controls, 0)
    for index in range(1, steps):
        end, own = step(end, controls, index)
        jacobian = own[:, :7] @ jacobian + ca.horzcat(ca.MX.zeros(7, 7), own[:, 7:])
    return end, jacobian


def end_of(equations: Equations, state: Symbolic, controls: Symbolic, steps: int) -> Symbolic:
    """Return the end state that `stepped` gives. It is far quicker without the Jacobian."""
    inputs, end = _step(equations, steps)
    step = ca.Function("plain_step", inputs, [end], {"cse": True})
    for index in range(steps):
        state = step(state, controls, index)
    return state


def _step_with_jacobian(equations: Equations, steps: int, varied: int) -> ca.Function:
    """Build one of an interval's `steps` Runge-Kutta steps, with its Jacobian.

    The Jacobian is in the state and the first `varied` controls.
    """
    (first, controls, index), end = _step(equations, steps)
    jacobian = ca.densify(ca.jacobian(end, ca.vertcat(first, controls[:varied])))
    return ca.Function("step", [first, controls, index], [end, jacobian], {"cse": True})


def _step(equations: Equations, steps: int) -> tuple[list[Symbolic], Symbolic]:
    """Return the symbols of one step's state, controls and index, and its end state in those."""
    first, index = ca.SX.sym("state", 7), ca.SX.sym("index")
    controls = ca.SX.sym("controls", 6 + equations.parameter_count)
    throttle, fraction, start, last, parameters = ca.vertsplit(
        controls, [0, 1, 4, 5, 6, controls.numel()]
    )

    share = equations.open_share(start, last, parameters)

    def slope(state: Symbolic, time: Symbolic) -> Symbolic:
        return equations.rates(
            state, share * throttle, share * fraction, time, parameters, last - start
        )

    step = (last - start) / steps
    return [first, controls, index], runge_kutta(slope, first, start + index * step, step)


@dataclass(frozen=True)
class Sensitivity:
    """The derivatives of a flight's seven final states."""

    by_state: Array  # (N + 1, 7, 7), in the state at each node
    by_thrust: Array  # (N, 7, 3)
    by_flow: Array  # (N, 7), in the throttle through the mass flow alone

    def along(self, direction: Array) -> Array:
        """Return the final states' derivatives in each throttle, at fixed directions: (N, 7)."""
        return np.einsum("kij,kj->ki", self.by_thrust, direction) + self.by_flow

    def across(self, direction: Array) -> Array:
        """Return the final states' derivatives in each thrust, at right angles to it: (N, 7, 3).

        Multiply by the throttle to get the derivatives in a turn of the `direction`.
        """
        return self.by_thrust - np.einsum("kij,kj,kl->kil", self.by_thrust, direction, direction)


def sensitivity(steps: Steps) -> Sensitivity:
    """Chain the derivatives of the intervals into those of the final state."""
    (products,) = evaluated(_products(len(steps.end)), np.eye(7), steps.by_state[::-1])
    onward = np.concatenate([products.reshape(-1, 7, 7)[::-1], np.eye(7)[None]])
    by_flow = np.einsum("kij,kj->ki", onward[1:], steps.by_throttle)
    return Sensitivity(onward, onward[1:] @ steps.by_thrust, by_flow)


@functools.lru_cache(maxsize=256)
def _products(count: int) -> ca.Function:
    """Return the function for the running products of `count` matrices."""
    return _product().mapaccum(count, {"base": -1})


@functools.cache
def _product() -> ca.Function:
    """Return the compiled product of two 7 by 7 matrices.

    CasADi reads each of NumPy's matrices as its transpose.
    """
    onward, own = ca.SX.sym("onward", 7, 7), ca.SX.sym("own", 7, 7)
    product = ca.Function("product", [onward, own], [own @ onward])
    return compiled("product", ["product"], lambda: [product])[0]
