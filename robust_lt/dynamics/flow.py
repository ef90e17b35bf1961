"""Runge-Kutta steps of the equinoctial equations, and their sensitivities."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import ENGINE_SIZE, engine_parameters, rates
from robust_lt.mission.model import Engine

Slope = Callable[[Symbolic, Symbolic], Symbolic]
_STEPS = 4


@dataclass(frozen=True)
class Steps:
    """End states (n, 7) of n intervals, and their derivatives in what each started with."""

    end: Array
    by_state: Array  # (n, 7, 7)
    by_throttle: Array  # (n, 7), through the mass flow alone
    by_push: Array  # (n, 7, 3)


def runge_kutta(slope: Slope, state: Symbolic, time: Symbolic, step: Symbolic) -> Symbolic:
    """One classical fourth-order step of `slope(state, time)`."""
    first = slope(state, time)
    second = slope(state + step / 2 * first, time + step / 2)
    third = slope(state + step / 2 * second, time + step / 2)
    fourth = slope(state + step * third, time + step)
    return state + step / 6 * (first + 2 * (second + third) + fourth)


def advance(engine: Engine, states: Array, pushes: Array, starts: Array, ends: Array) -> Steps:
    """Fly each of `states` (n, 7) under its constant thrust (n, 3) over one short interval."""
    count = len(states)
    inputs = np.column_stack(
        [
            states,
            np.linalg.norm(pushes, axis=1),
            pushes,
            starts,
            (ends - starts) / _STEPS,
            np.tile(engine_parameters(engine), (count, 1)),
        ]
    )
    table = _flow(engine.solar is not None)(inputs.T).full().T.reshape(count, 12, 7)
    derivatives = table[:, 1:].transpose(0, 2, 1)
    return Steps(table[:, 0], derivatives[:, :, :7], derivatives[:, :, 7], derivatives[:, :, 8:])


@functools.cache
def _flow(solar: bool) -> ca.Function:
    def build() -> list[ca.Function]:
        inputs = ca.SX.sym("inputs", 13 + ENGINE_SIZE)
        end, throttle, push, start, step, engine = ca.vertsplit(
            inputs, [0, 7, 8, 11, 12, 13, 13 + ENGINE_SIZE]
        )
        for index in range(_STEPS):
            end = runge_kutta(
                lambda state, time: rates(state, throttle, push, time, engine, solar),
                end,
                start + index * step,
                step,
            )
        table = ca.densify(ca.horzcat(end, ca.jacobian(end, inputs[:11])))
        return [ca.Function("flow", [inputs], [ca.vec(table)], {"cse": True})]

    return compiled("flow-solar" if solar else "flow", ["flow"], build)[0]
