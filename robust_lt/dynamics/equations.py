"""Gauss's equations in modified equinoctial elements: the one copy that every solver uses."""

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.mission.model import Engine

ENGINE_SIZE = 5
# Newton's method needs the corners of the power limit rounded. Flights use the sharp law.
_POWER_ROUNDING = 0.005


def engine_parameters(engine: Engine) -> Array:
    solar = engine.solar
    power = (solar.supply, solar.bus, solar.decay) if solar else (0.0, 0.0, 0.0)
    return np.array([engine.thrust, engine.exhaust_velocity, *power])


def rates(
    state: Symbolic,
    throttle: Symbolic,
    push: Symbolic,
    time: Symbolic,
    engine: Symbolic,
    solar: bool,
) -> Symbolic:
    """The paper's f. `push` is radial, tangential and normal thrust over what is available.

    `throttle` sets the mass flow. In flight it is the norm of `push`; it is passed apart
    because that norm has no derivative at zero.
    """
    p, ex, ey, hx, hy, longitude, mass = ca.vertsplit(state)
    cos, sin = ca.cos(longitude), ca.sin(longitude)
    nearness = 1 + ex * cos + ey * sin  # p over the distance
    thrust = engine[0]
    if solar:
        share = engine[2] * ca.exp(-engine[4] * time) * (nearness / p) ** 2 - engine[3]
        thrust = thrust * (_rounded_ramp(share) - _rounded_ramp(share - 1))
    root = ca.sqrt(p)
    radial, tangential, normal = ca.vertsplit(root * thrust / (mass * nearness) * push)
    twist = (hx * sin - hy * cos) * normal
    tilt = (1 + hx**2 + hy**2) * normal / 2
    return ca.vertcat(
        2 * p * tangential,
        nearness * sin * radial + (ex + (1 + nearness) * cos) * tangential - ey * twist,
        -nearness * cos * radial + (ey + (1 + nearness) * sin) * tangential + ex * twist,
        tilt * cos,
        tilt * sin,
        nearness**2 / (p * root) + twist,
        -thrust * throttle / engine[1],
    )


def _rounded_ramp(value: Symbolic) -> Symbolic:
    return (value + ca.sqrt(value**2 + _POWER_ROUNDING**2)) / 2
