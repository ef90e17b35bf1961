"""One leg, linearised about its states and thrust: a pass backward, and then one forward.

A control is the thrust and then the throttle. The mesh stretches with the leg's two times.
"""

import functools
from typing import NamedTuple

import casadi as ca

from robust_lt._arrays import Symbolic
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.flow import end_of, stepped

# With so many Runge-Kutta steps in an interval, the flight of a re-plan seldom needs a correction.
_STEPS = 2


class LinearLeg(NamedTuple):
    """A linearised leg: the derivatives of its last state, and what `changes` needs."""

    by_ends: Symbolic  # (7, 10): by the first state, by the two times, and by the gaps.
    by_controls: Symbolic  # (7, 4 N)
    by_states: Symbolic  # (49, N): by the first state of each interval.
    intervals: Symbolic  # (98, N)


def linearised(
    equations: Equations, nodes: Symbolic, span: Symbolic, parameters: Symbolic
) -> LinearLeg:
    """Linearise one leg.

    Each column of `nodes` has an interval's two states, its control, and its two shares. Those say
    where in the `span` it starts and ends.
    """
    count = nodes.size2()
    backward = _steps(equations)[0].mapaccum(count, {"base": -1})
    found = backward(ca.DM.eye(10)[:7, :], nodes[:, ::-1], span, parameters)
    sums, effects, own = (ca.reshape(one, -1, count)[:, ::-1] for one in found)
    return LinearLeg(ca.reshape(sums[:, 0], 7, 10), ca.reshape(effects, 7, -1), sums[:49, :], own)


def changes(
    equations: Equations, intervals: Symbolic, first: Symbolic, controls: Symbolic, span: Symbolic
) -> Symbolic:
    """Return each node's change of state (7, N + 1), so that the intervals join.

    It follows from the changes in the `first` state, the `controls` and the leg's `span`.
    """
    forward = _steps(equations)[1].mapaccum(controls.size2(), {"base": -1})
    return ca.horzcat(first, forward(first, ca.reshape(intervals, 7, -1), controls, span))


@functools.cache
def _steps(equations: Equations) -> list[ca.Function]:
    """Return the compiled functions for one interval of the backward and of the forward pass."""
    names = ["backward", "forward"]
    return compiled(f"linear-{equations.label}", names, lambda: [_backward(equations), _forward()])


def _backward(equations: Equations) -> ca.Function:
    """Build one interval of the backward pass, which flies it and gathers its derivatives."""
    sums, row, span = ca.MX.sym("sums", 7, 10), ca.MX.sym("row", 20), ca.MX.sym("span", 2)
    parameters = ca.MX.sym("parameters", equations.parameter_count)
    state, following, thrust, throttle, shares = ca.vertsplit(row, [0, 7, 14, 17, 18, 20])
    controls = ca.vertcat(throttle, thrust, span[0] + shares * (span[1] - span[0]), parameters)
    end = end_of(equations, state, controls, _STEPS)
    # The derivatives only point the way, so one step is enough for them.
    _, jacobian = stepped(equations, state, controls, 1, with_times=True)
    outputs = _gathered()(sums, jacobian, end - following, shares)
    return ca.Function("backward", [sums, row, span, parameters], outputs)


def _gathered() -> ca.Function:
    """Build the function that chains one interval's derivatives onto those of the later ones."""
    sums, jacobian = ca.SX.sym("sums", 7, 10), ca.SX.sym("jacobian", 7, 13)
    gap, shares = ca.SX.sym("gap", 7), ca.SX.sym("shares", 2)
    by_state, by_throttle, by_thrust, by_times = ca.horzsplit(jacobian, [0, 7, 8, 11, 13])
    by_control = ca.horzcat(by_thrust, by_throttle)
    added, onward = ca.horzcat(by_times @ ca.horzcat(1 - shares, shares), gap), sums[:, :7]
    later = ca.horzcat(onward @ by_state, sums[:, 7:] + onward @ added)
    outputs = [later, onward @ by_control, ca.horzcat(by_state, by_control, added)]
    return ca.Function("gathered", [sums, jacobian, gap, shares], outputs)


def _forward() -> ca.Function:
    """Build one interval of the forward pass, which carries a change of state across it."""
    change, own = ca.SX.sym("change", 7), ca.SX.sym("own", 7, 14)
    control, span = ca.SX.sym("control", 4), ca.SX.sym("span", 2)
    later = own @ ca.vertcat(change, control, span, 1)
    return ca.Function("forward", [change, own, control, span], [later])
