"""One leg, linearised about its states and thrust: a pass backward, and then one forward.

A control is the thrust and then the throttle. The mesh stretches with the leg's two times.
"""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.flow import Sensitivity, stepped
from robust_lt.dynamics.kernels import evaluated

_STEPS = 2  # Of Runge-Kutta in an interval. The flight of a re-plan then seldom needs a correction.
_NOTHING_YET = np.eye(10, 7)


class LinearLeg:
    """`shares` (N, 2) say where in the `span` each interval starts and ends."""

    def __init__(
        self, dynamics: Dynamics, states: Array, controls: Array, shares: Array, span: Array
    ) -> None:
        backward, self._forward = _passes(dynamics.equations, len(controls))
        rows = np.concatenate([states[:-1], states[1:], controls, shares], axis=1)[::-1]
        sums, effects, own = evaluated(backward, _NOTHING_YET, rows, span, dynamics.parameters)
        self._sums, self._own = sums.reshape(-1, 10, 7), own.reshape(len(controls), -1)[::-1]
        # The change of the last state (7, 10): by the first, by the two times, and by the gaps.
        self.by_ends = self._sums[-1].T
        self.by_controls = effects.reshape(-1, 28)[::-1].reshape(-1, 7).T  # (7, 4 N)

    def changes(self, first: Array, controls: Array, span: Array) -> Array:
        """Of the states (N + 1, 7), which then join, from those of what is given."""
        (later,) = evaluated(self._forward, first, self._own, controls, span)
        return np.concatenate([first, later]).reshape(-1, 7)

    @property
    def sensitivity(self) -> Sensitivity:
        by_state = np.concatenate([self._sums[::-1, :7].transpose(0, 2, 1), np.eye(7)[None]])
        by_controls = self.by_controls.reshape(7, -1, 4).transpose(1, 0, 2)
        return Sensitivity(by_state, by_controls[:, :, :3], by_controls[:, :, 3])


@functools.lru_cache(maxsize=256)
def _passes(equations: Equations, count: int) -> list[ca.Function]:
    """The last inputs of each are the same for all intervals."""
    passes = []
    for step, varied in zip(_steps(equations), (2, 3), strict=True):
        given = [
            ca.MX.sym(
                "given", step.size1_in(at), step.size2_in(at) * (count if 0 < at < varied else 1)
            )
            for at in range(step.n_in())
        ]
        passes.append(ca.Function("along", given, step.mapaccum(count, {"base": -1}).call(given)))
    return passes


@functools.cache
def _steps(equations: Equations) -> list[ca.Function]:
    names = ["backward", "forward"]
    return compiled(f"linear-{equations.label}", names, lambda: [_backward(equations), _forward()])


def _backward(equations: Equations) -> ca.Function:
    sums, row, span = ca.MX.sym("sums", 7, 10), ca.MX.sym("row", 20), ca.MX.sym("span", 2)
    parameters = ca.MX.sym("parameters", equations.parameter_count)
    state, following, thrust, throttle, shares = ca.vertsplit(row, [0, 7, 14, 17, 18, 20])
    controls = ca.vertcat(throttle, thrust, span[0] + shares * (span[1] - span[0]), parameters)
    end, jacobian = stepped(equations, state, controls, _STEPS, with_times=True)
    outputs = _gathered()(sums, jacobian, end - following, shares)
    return ca.Function("backward", [sums, row, span, parameters], outputs)


def _gathered() -> ca.Function:
    sums, jacobian = ca.SX.sym("sums", 7, 10), ca.SX.sym("jacobian", 7, 13)
    gap, shares = ca.SX.sym("gap", 7), ca.SX.sym("shares", 2)
    by_state, by_throttle, by_thrust, by_times = ca.horzsplit(jacobian, [0, 7, 8, 11, 13])
    by_control = ca.horzcat(by_thrust, by_throttle)
    added, onward = ca.horzcat(by_times @ ca.horzcat(1 - shares, shares), gap), sums[:, :7]
    later = ca.horzcat(onward @ by_state, sums[:, 7:] + onward @ added)
    outputs = [later, onward @ by_control, ca.horzcat(by_state, by_control, added)]
    return ca.Function("gathered", [sums, jacobian, gap, shares], outputs)


def _forward() -> ca.Function:
    change, own = ca.SX.sym("change", 7), ca.SX.sym("own", 7, 14)
    control, span = ca.SX.sym("control", 4), ca.SX.sym("span", 2)
    later = own @ ca.vertcat(change, control, span, 1)
    return ca.Function("forward", [change, own, control, span], [later])
