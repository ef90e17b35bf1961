"""Gauss's equations in modified equinoctial elements: the one copy that every solver uses."""

import casadi as ca

from robust_lt._arrays import Symbolic
from robust_lt.dynamics.thrusters import ThrusterModel


def rates(
    state: Symbolic,
    throttle: Symbolic,
    fraction: Symbolic,
    time: Symbolic,
    model: ThrusterModel,
    parameters: Symbolic,
) -> Symbolic:
    """The paper's f. `fraction` is radial, tangential and normal thrust over what is available.

    `throttle` sets the mass flow. In flight it is the norm of `fraction`; it is passed apart
    because that norm has no derivative at zero. `parameters` are those of the thruster.
    """
    p, ex, ey, hx, hy, longitude, mass = ca.vertsplit(state)
    cos, sin = ca.cos(longitude), ca.sin(longitude)
    nearness = 1 + ex * cos + ey * sin  # p over the distance
    thrust, flow = model.smooth(parameters, p / nearness, time)
    root = ca.sqrt(p)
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
