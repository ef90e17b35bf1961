"""Steps 3 to 5 of the paper: the adjoint, its jumps, and the gradient in the nominal thrust.

The adjoint equation is linear. So the part that starts at arrival and the parts that start at the
outages of a batch are carried back separately, and their gradients are added.
"""

from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.boundaries import state_by_v_infinity


class Gradient(NamedTuple):
    by_thrust: Array  # (N, 3)
    by_throttle: Array  # (N,), through the mass flow
    by_v_infinity: Array  # (3,)

    def plus(self, other: "Gradient") -> "Gradient":
        return Gradient(*map(np.add, self, other))


class Adjoint:
    """The adjoint of the discrete flight, so its gradients are exact for the thrust table."""

    def __init__(self, mission: Mission, path: FlightPath) -> None:
        self._mission, self._arc = mission, path.arc
        self._effect = sensitivity_of(mission, path.arc)
        self._by_launch = state_by_v_infinity(mission, path.v_infinity)

    def from_arrival(self, costate: Array) -> Gradient:
        """The gradient of costate . x(t_f)."""
        effect = self._effect
        by_launch = costate @ effect.by_state[0] @ self._by_launch
        return Gradient(costate @ effect.by_thrust, effect.by_flow @ costate, by_launch)

    def from_outages(self, times: Array, jumps: Array) -> Gradient:
        """The gradient of the sum of jumps[i] . x(times[i])."""
        arc, count = self._arc, len(self._arc.throttle)
        dates = np.clip(times, arc.times[0], arc.times[-1])
        inside = arc.interval_at(dates)
        # One call flies every whole interval, then the part of an interval before each jump.
        pieces = np.append(np.arange(count), inside)
        starts, ends = arc.times[pieces], np.append(arc.times[1:], dates)
        dynamics = self._mission.dynamics
        steps = advance(dynamics, arc.states[pieces], arc.thrust[pieces], starts, ends)
        at_nodes = np.zeros((count, 7))
        np.add.at(at_nodes, inside, np.einsum("ki,kij->kj", jumps, steps.by_state[count:]))
        at_ends, costate = np.vstack([np.empty((count, 7)), jumps]), np.zeros(7)
        for index in reversed(range(count)):
            at_ends[index] = costate
            costate = costate @ steps.by_state[index] + at_nodes[index]
        by_thrust, by_throttle = np.zeros((count, 3)), np.zeros(count)
        np.add.at(by_thrust, pieces, np.einsum("ki,kij->kj", at_ends, steps.by_thrust))
        np.add.at(by_throttle, pieces, np.einsum("ki,ki->k", at_ends, steps.by_throttle))
        return Gradient(by_thrust, by_throttle, costate @ self._by_launch)

    def along_target(self, gradient: Gradient) -> Gradient:
        """`gradient` less its part normal to the target constraint.

        To first order the projection removes that part anyway. But it is most of the gradient, and
        left in, it multiplies the constraint's curvature until the projection is no longer convex.
        """
        by_final = self._mission.arrival.violation(self._arc.states[-1])[1]
        root = np.sqrt(self._arc.steps)[:, None]
        basis = (by_final @ self._effect.by_thrust[:, :MASS] / root[:, None]).transpose(0, 2, 1)
        basis = basis.reshape(-1, len(by_final))
        normal = np.linalg.lstsq(basis, (gradient.by_thrust / root).ravel())[0] @ by_final
        return gradient.plus(self.from_arrival(-np.append(normal, 0.0)))
