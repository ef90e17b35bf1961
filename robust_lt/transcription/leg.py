"""One powered leg in an NLP. `chain.py` joins such legs at their events.

Variables:   the state at each node, and a throttle and a direction on each interval.
Constraints: the scheme's defects are zero; 0 <= throttle <= 1; each direction has length one,
             and a radial part that keeps it within any band of Sun angles.
"""

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import difference_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.program import Point, Program, Setup
from robust_lt.transcription.schemes import Scheme, interval_kernel

# Keeps iterates where the equations are defined: p and the mass positive.
STATE_FLOOR = np.array([0.01, *[-np.inf] * 5, 0.01])
# Fuel counts as wasted above this share of one interval's full thrust. A rough solve leaves less in
# a whole coast.
_WASTED = 0.3


class Leg:
    """The variables and constraints of one leg, in `intervals` steps between the slots of `span`.

    Thrust is a throttle times a direction of length one. The unit ball would be convex, but it
    lets the optimiser burn fuel for no thrust, which cannot be flown.
    """

    def __init__(
        self,
        program: Program,
        scheme: Scheme,
        equations: Equations,
        intervals: int,
        span: Indices,
        staged: bool,
    ) -> None:
        inner = len(scheme.inner_points)
        self.span, self._points = span, np.array(scheme.inner_points)
        self._weights = np.array(scheme.costate_weights)
        self.states = program.variables(intervals + 1, 7, lower=STATE_FLOOR)
        self._inner = program.variables(intervals, inner, 7, lower=STATE_FLOOR)
        self.throttle = program.variables(intervals, 1, lower=0.0, upper=1.0)
        self.direction = program.variables(intervals, 3)
        self.shares = program.parameters(intervals + 1)
        self._dynamics = program.parameters(equations.parameter_count)
        self.defects = program.rows(intervals, 7 * (inner + 1))
        self._lengths = program.rows(intervals, 1, lower=1.0, upper=1.0)
        program.polar(self.throttle, self.direction, self._lengths)
        # A staged solver needs each next state explicitly, so an implicit scheme ends in a copy.
        self._ends, self._gaps = self.states[1:], self.defects
        if staged and not scheme.explicit:
            self._ends, self._gaps = program.variables(intervals, 7), program.rows(intervals, 7)
            program.add(difference_kernel(7), self._gaps, self.states[1:], self._ends)
        program.add(
            interval_kernel(scheme, equations),
            np.hstack([self.defects, self._lengths]),
            self.states[:-1],
            self._inner.reshape(intervals, 7 * inner),
            self._ends,
            self.throttle,
            self.direction,
            span,
            np.column_stack([self.shares[:-1], self.shares[1:]]),
            self._dynamics,
        )

    def write(self, setup: Setup, mission: Mission, arc: Arc, scale: float) -> Array:
        """Write `arc` as the solver's starting point, with its multipliers times `scale`.

        Return the costates (2, 7) of its first and last intervals, or zeros if it has no
        multipliers.
        """
        values, times = setup.values, arc.times
        values[self.span] = times[[0, -1]]
        values[self.shares] = (times - times[0]) / (times[-1] - times[0])
        values[self._dynamics] = mission.dynamics.parameters
        values[self.states], values[self._ends] = arc.states, arc.states[1:]
        change = np.diff(arc.states, axis=0)[:, None]
        values[self._inner] = arc.states[:-1, None] + self._points[:, None] * change
        values[self.throttle[:, 0]] = arc.throttle
        values[self.direction] = mission.limits.turned_into_band(arc.direction)
        if mission.limits.has_band:
            # A bound at a pole of the sphere would only repeat what the length already holds.
            ends = (end if abs(end) < 1 else end * np.inf for end in mission.limits.radial_range)
            setup.bound(self.direction[:, 0], *ends)
        duals = np.zeros((len(arc.throttle), 9)) if arc.duals is None else scale * arc.duals
        setup.row_duals[self.defects] = np.kron(-self._weights, duals[:, :7])
        setup.row_duals[self._lengths[:, 0]] = duals[:, 7] * arc.steps
        setup.bound_duals[self.throttle[:, 0]] = duals[:, 8] * arc.steps
        return duals[[0, -1], :7]

    def stages(self) -> tuple[Indices, Indices]:
        """Return the slots and the rows of each interval, in the order that Fatrop needs.

        The slots start with the interval's first state, and the rows with its gap to the next
        state.
        """
        count, copied = len(self.throttle), self._gaps is not self.defects
        inner = self._inner.reshape(count, self._inner.size // count)
        variables = [self.states[:-1], self.throttle, self.direction, inner, *[self._ends] * copied]
        rows = [self._gaps, *[self.defects] * copied, self._lengths]
        return np.hstack(variables), np.hstack(rows)

    def limit_throttle(self, setup: Setup, ceilings: Array) -> None:
        """Keep the throttle of each interval at or below its ceiling."""
        setup.upper[self.throttle[:, 0]], coasts = ceilings, ceilings == 0
        # With no thrust the direction has no effect, and left free it makes the system singular.
        setup.lower[self.direction[coasts]] = setup.upper[self.direction[coasts]] = 0.0
        setup.row_lower[self._lengths[coasts, 0]] = -np.inf

    def allow_short_directions(self, setup: Setup) -> None:
        """Let each direction lie within the unit ball, where an idle one can settle at zero."""
        setup.row_lower[self._lengths[:, 0]] = -np.inf

    def require_unit_directions(self, setup: Setup, point: Point) -> bool:
        """Undo `allow_short_directions` if `point` burns fuel for no thrust.

        Return whether it was undone, in which case `setup` needs to be solved again.
        """
        lacking = 1 - np.linalg.norm(point.values[self.direction], axis=1)
        is_allowed = (setup.row_lower[self._lengths] < 1) & (setup.upper[self.throttle] > 0)
        if wastes := (is_allowed * point.values[self.throttle])[:, 0].dot(lacking) > _WASTED:
            setup.row_lower[self._lengths[is_allowed]] = 1.0
        return bool(wastes)

    def read(self, point: Point, scale: float = 1.0) -> Arc:
        """Read the arc from a solution, with its multipliers divided by `scale`."""
        values = point.values
        begin, end = values[self.span]
        times = begin + values[self.shares] * (end - begin)
        times[-1] = end
        steps = np.maximum(np.diff(times), 1e-30)  # A solve that fails may leave no time at all.
        costates = -point.row_duals[self.defects].reshape(len(steps), -1, 7).sum(axis=1)
        limits = np.hstack([point.row_duals[self._lengths], point.bound_duals[self.throttle]])
        duals = np.hstack([costates, limits / steps[:, None]])
        throttle, direction = values[self.throttle[:, 0]], values[self.direction]
        return Arc(times, values[self.states], throttle, direction, duals / scale)
