"""One powered leg inside a program."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.mission.orbits import coast_longitude
from robust_lt.mission.thrusters import Thruster, ThrusterModel
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.program import Point, Program
from robust_lt.transcription.schemes import Scheme, interval_kernel

# Keeps iterates where the equations are defined: p and the mass positive.
STATE_FLOOR = np.array([0.01, *[-np.inf] * 5, 0.01])


class Leg:
    """`intervals` steps between the two time slots of `span`.

    Thrust is a throttle times a direction of length one. The unit ball would be convex, but it
    lets the optimiser burn fuel for no thrust, which cannot be flown.
    """

    def __init__(
        self,
        program: Program,
        scheme: Scheme,
        model: ThrusterModel,
        intervals: int,
        span: Indices,
        staged: bool = False,
    ) -> None:
        inner = len(scheme.inner_points)
        self.span, self._points = span, np.array(scheme.inner_points)
        self._weights = np.array(scheme.costate_weights)
        self.states = program.variables(intervals + 1, 7, lower=STATE_FLOOR)
        self._inner = program.variables(intervals, inner, 7, lower=STATE_FLOOR)
        self.throttle = program.variables(intervals, 1, lower=0.0, upper=1.0)
        self.direction = program.variables(intervals, 3)
        self.shares = program.parameters(intervals + 1)
        self._thruster = program.parameters(model.parameter_count())
        self.defects = program.rows(intervals, 7 * (inner + 1))
        self._lengths = program.rows(intervals, 1, lower=1.0, upper=1.0)
        program.polar(self.throttle, self.direction, self._lengths)
        # A staged solver needs each next state explicitly, so an implicit scheme ends in a copy.
        self._ends, self._gaps = self.states[1:], self.defects
        if staged and not scheme.explicit:
            self._ends, self._gaps = program.variables(intervals, 7), program.rows(intervals, 7)
            program.add(difference_kernel(7), self._gaps, self.states[1:], self._ends)
        program.add(
            interval_kernel(scheme, model),
            np.hstack([self.defects, self._lengths]),
            self.states[:-1],
            self._inner.reshape(intervals, 7 * inner),
            self._ends,
            self.throttle,
            self.direction,
            span,
            np.column_stack([self.shares[:-1], self.shares[1:]]),
            self._thruster,
        )

    def write(self, point: Point, thruster: Thruster, arc: Arc, scale: float) -> Array:
        """Start from `arc`, its multipliers times `scale`. Gives the first and last costates."""
        values, times = point.values, arc.times
        values[self.span] = times[[0, -1]]
        values[self.shares] = (times - times[0]) / (times[-1] - times[0])
        values[self._thruster] = thruster.parameters
        values[self.states], values[self._ends] = arc.states, arc.states[1:]
        change = np.diff(arc.states, axis=0)[:, None]
        values[self._inner] = arc.states[:-1, None] + self._points[:, None] * change
        values[self.throttle[:, 0]] = arc.throttle
        values[self.direction] = arc.direction
        if arc.duals is None:
            return np.zeros((2, 7))
        duals = scale * arc.duals
        point.row_duals[self.defects] = np.kron(-self._weights, duals[:, :7])
        point.row_duals[self._lengths[:, 0]] = duals[:, 7] * arc.steps
        point.bound_duals[self.throttle[:, 0]] = duals[:, 8] * arc.steps
        return duals[[0, -1], :7]

    def stages(self) -> tuple[Indices, Indices]:
        """For each interval: its variables, state first, and its rows, gap first."""
        count, copied = len(self.throttle), self._gaps is not self.defects
        inner = self._inner.reshape(count, self._inner.size // count)
        variables = [self.states[:-1], self.throttle, self.direction, inner, *[self._ends] * copied]
        return np.hstack(variables), np.hstack(
            [self._gaps, *[self.defects] * copied, self._lengths]
        )

    def hold(self, program: Program, ceilings: Array) -> None:
        """Keep the throttle of each interval at or below its ceiling."""
        program.upper[self.throttle[:, 0]], coasts = ceilings, ceilings == 0
        # With no thrust the direction has no effect, and left free it makes the system singular.
        program.upper[self.direction] = np.where(coasts, 0.0, np.inf)[:, None]
        program.lower[self.direction] = -program.upper[self.direction]
        program.row_lower[self._lengths[:, 0]] = np.where(coasts, -np.inf, 1.0)

    @contextmanager
    def held(self, program: Program, ceilings: Array) -> Iterator[None]:
        self.hold(program, ceilings)
        try:
            yield
        finally:
            self.hold(program, np.ones_like(ceilings))

    def read(self, point: Point, scale: float = 1.0) -> Arc:
        """The arc at `point`, with its multipliers divided by `scale`."""
        values = point.values
        begin, end = values[self.span]
        times = begin + values[self.shares] * (end - begin)
        times[-1] = end
        steps = np.maximum(np.diff(times), 1e-300)
        duals = np.column_stack(
            [
                -point.row_duals[self.defects].reshape(len(steps), -1, 7).sum(axis=1),
                point.row_duals[self._lengths[:, 0]] / steps,
                point.bound_duals[self.throttle[:, 0]] / steps,
            ]
        )
        throttle, direction = values[self.throttle[:, 0]], values[self.direction]
        return Arc(times, values[self.states], throttle, direction, duals / scale)


def cost_scale(thruster: Thruster, arc: Arc) -> float:
    """Makes the fuel of one interval cost about 1 in every NLP, as IPOPT's barrier expects."""
    return 1 / (thruster.flow * float(arc.steps.mean()))


def coasted(state: Symbolic, duration: Symbolic) -> Symbolic:
    return ca.vertcat(state[:5], coast_longitude(state, duration), state[6])


@functools.cache
def outage_kernel() -> Kernel:
    """Ties the state `after` an outage to the state `before` it."""

    def formula(before: Symbolic, after: Symbolic, span: Symbolic) -> Symbolic:
        return after - coasted(before, span[1] - span[0])

    return make_kernel(formula, (7, 7, 2), label="outage")


def coast_jacobian(state: Array, duration: float) -> Array:
    """The derivative (7, 7) of the state after an outage in the state before it."""
    inputs = np.concatenate([state, state, [0.0, duration]])
    return -outage_kernel().jacobian(inputs).full()[:, :7]


@functools.cache
def weighted_sum_kernel(size: int) -> Kernel:
    return make_kernel(ca.dot, (size,), (size,))


@functools.cache
def difference_kernel(size: int) -> Kernel:
    return make_kernel(ca.minus, (size, size))
