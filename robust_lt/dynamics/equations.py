"""How the craft moves, with its engine on or off. Every optimiser takes that from here.

The forces are the central body's gravity and the thrust. Each call says when it applies, in time
since the launch, so a force that changes with the date needs no change in any caller.
"""

import functools
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import coast_longitude
from robust_lt.dynamics.smoothing import rounded_corner
from robust_lt.dynamics.thrusters import Thruster, ThrusterModel

# For Newton's method, the edges of a time without thrust are spread over this much time, which is
# some hours. This share of the thrust is left within it, so that its throttle still has an optimum.
SOFT_EDGE, _LEAK = 4e-3, 1e-4


@dataclass(frozen=True)
class Equations:
    """The formulas without their numbers. Equal ones share their compiled kernels."""

    thruster: ThrusterModel
    # The parameters end with the first and the last date of so many times without thrust.
    slots: int = 0

    @property
    def label(self) -> str:
        """The name that tells these equations' compiled kernels from others."""
        return self.thruster.label() + f"-gaps{self.slots}" * bool(self.slots)

    @property
    def coast_label(self) -> str:
        """The name for the kernels of `coasted`, in which the thruster plays no part."""
        return "kepler"

    @property
    def parameter_count(self) -> int:
        return self.thruster.parameter_count() + 2 * self.slots

    def open_share(
        self, start: Symbolic, end: Symbolic, parameters: Symbolic, smooth: bool = False
    ) -> Symbolic:
        """Return the share of an interval in which the engine may be on.

        An interval's thrust and flow are multiplied by it. So the times without thrust need no
        nodes of their own, and they stay on their dates as a mesh stretches.
        """
        if not self.slots:
            return 1
        edges, width = parameters[self.thruster.parameter_count() :], smooth * SOFT_EDGE
        after = rounded_corner(end - edges, width) - rounded_corner(start - edges, width)
        closed = ca.sum1(after[::2] - after[1::2])
        return 1 - (1 - smooth * _LEAK) * closed / (end - start + 1e-30)

    def rates(
        self,
        state: Symbolic,
        throttle: Symbolic,
        fraction: Symbolic,
        time: Symbolic,
        parameters: Symbolic,
        step: Symbolic = 0.0,
    ) -> Symbolic:
        """Return the state's rates by Gauss's equations in equinoctial elements: the paper's f.

        `fraction` is radial, tangential and normal thrust over what is available. `throttle` sets
        the mass flow. In flight it is the norm of `fraction`; it is passed apart because that norm
        has no derivative at zero. `step` is the length of the interval that these rates serve.
        """
        p, ex, ey, hx, hy, longitude, mass = ca.vertsplit(state)
        cos, sin = ca.cos(longitude), ca.sin(longitude)
        nearness = 1 + ex * cos + ey * sin  # p over the distance
        root = ca.sqrt(p)
        blur = step * (ex * sin - ey * cos) * nearness / (p * root)
        own = parameters[: self.thruster.parameter_count()]
        thrust, flow = self.thruster.smooth(own, p / nearness, time, blur)
        radial, tangential, normal = ca.vertsplit(root * thrust / (mass * nearness) * fraction)
        twist = (hx * sin - hy * cos) * normal
        tilt = (1 + hx**2 + hy**2) * normal / 2
        return ca.vertcat(
            2 * p * tangential,
            nearness * sin * radial + (ex + (1 + nearness) * cos) * tangential - ey * twist,
            -nearness * cos * radial + (ey + (1 + nearness) * sin) * tangential + ex * twist,
            tilt * cos,
            tilt * sin,
            nearness**2 / (p * root) + twist,
            -flow * throttle,
        )

    def coasted(self, state: Symbolic, start: Symbolic, end: Symbolic) -> Symbolic:
        """Return, as an expression, the state at `end` of a craft that coasts from `start`."""
        return ca.vertcat(state[:5], coast_longitude(state, end - start), state[6])


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The equations of one spacecraft, with their numbers."""

    thruster: Thruster
    no_thrust: Array = field(default_factory=lambda: np.zeros(0))  # `ThrustLimits.in_slots`

    @functools.cached_property
    def equations(self) -> Equations:
        return Equations(self.thruster.model, len(self.no_thrust) // 2)

    @functools.cached_property
    def parameters(self) -> Array:
        return np.append(self.thruster.parameters, self.no_thrust)

    def coast(self, state: Array, start: float, end: float) -> Array:
        """Return the state at `end` of a craft whose engine is off from `start`."""
        return evaluated(_coast(self.equations)[0], [*state.tolist(), start, end])[0]

    def coast_jacobian(self, state: Array, start: float, end: float) -> Array:
        """Return the derivative (7, 7) of `coast` in `state`."""
        return _coast(self.equations)[1]([*state.tolist(), start, end]).full()


@functools.cache
def _coast(equations: Equations) -> tuple[ca.Function, ca.Function]:
    """Build the functions for a coast and for its Jacobian."""
    given = ca.SX.sym("given", 9)
    after = equations.coasted(given[:7], given[7], given[8])
    jacobian = ca.jacobian(after, given)[:, :7]
    return ca.Function("coast", [given], [after]), ca.Function("jacobian", [given], [jacobian])
