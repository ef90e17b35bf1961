"""Two-body geometry in scaled units, where the central body's mu is 1.

Elements are the modified equinoctial set (p, ex, ey, hx, hy, l). The longitude l is not
wrapped: it counts the turns flown. Functions that take `Symbolic` serve numbers and CasADi alike.
"""

import functools
import math

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import evaluated

LONGITUDE, MASS = 5, 6  # Places in a state, which is the six elements and the mass.
TURN = 2 * math.pi
_KEPLER_ITERATIONS = 6


def to_cartesian(elements: Array) -> Array:
    """Convert elements (..., 6 or more) to positions and velocities (..., 6)."""
    p, ex, ey, hx, hy, longitude = elements.T[:6]
    first, second = (np.array(axis) for axis in _plane_axes(hx, hy))
    cos, sin = np.cos(longitude), np.sin(longitude)
    position = p / (1 + ex * cos + ey * sin) * (cos * first + sin * second)
    velocity = ((ex + cos) * second - (ey + sin) * first) / np.sqrt(p)
    return np.concatenate([position, velocity]).T


def cartesian(elements: Symbolic) -> tuple[Symbolic, Symbolic]:
    """Return the position and the velocity of one set of elements, as CasADi expressions."""
    p, ex, ey, hx, hy, longitude = ca.vertsplit(elements[:6])
    first, second = (ca.vertcat(*axis) for axis in _plane_axes(hx, hy))
    cos, sin = ca.cos(longitude), ca.sin(longitude)
    position = p / (1 + ex * cos + ey * sin) * (cos * first + sin * second)
    return position, ((ex + cos) * second - (ey + sin) * first) / ca.sqrt(p)


def angle_near(x: Symbolic, y: Symbolic, near: Symbolic) -> Symbolic:
    """Return the angle of the point (x, y), within half a turn of `near`."""
    cos, sin = ca.cos(near), ca.sin(near)
    return near + ca.atan2(y * cos - x * sin, x * cos + y * sin)


def relative(craft: Symbolic, target: Symbolic) -> tuple[Symbolic, Symbolic]:
    """Return the craft's offset from the target, and its velocity relative to the target.

    The offset is measured outward, ahead, and out of the target's plane.
    """
    (position, velocity), (place, motion) = cartesian(craft), cartesian(target)
    distance, outward = ca.norm_2(place), place / ca.norm_2(place)
    pole = ca.cross(place, motion) / ca.sqrt(target[0])
    x, y = ca.dot(position, outward), ca.dot(position, ca.cross(pole, outward))
    ahead = angle_near(x, y, craft[5] - target[5])
    offset = ca.vertcat(ca.norm_2(position) - distance, distance * ahead, position.T @ pole)
    return offset, velocity - motion


def whole_turns(angle: float) -> float:
    """Round an angle to the nearest whole number of turns."""
    return TURN * float(np.rint(angle / TURN))


def equinoctial(position: Symbolic, velocity: Symbolic, near: Symbolic) -> Symbolic:
    """Convert a position and velocity to elements, with a longitude near to `near`."""
    momentum = ca.cross(position, velocity)
    size = ca.norm_2(momentum)
    hx, hy = -momentum[1] / (size + momentum[2]), momentum[0] / (size + momentum[2])
    first, second = (ca.vertcat(*axis) for axis in _plane_axes(hx, hy))
    eccentricity = ca.cross(velocity, momentum) - position / ca.norm_2(position)
    x, y = ca.dot(position, first), ca.dot(position, second)
    longitude = angle_near(x, y, near)
    return ca.vertcat(
        size**2, ca.dot(eccentricity, first), ca.dot(eccentricity, second), hx, hy, longitude
    )


def to_equinoctial(cartesian: Array, near: float = 0.0) -> Array:
    """Return the equinoctial elements of one Cartesian state, or of each row of a table."""
    given = np.concatenate([cartesian[..., :6], np.full((*cartesian.shape[:-1], 1), near)], axis=-1)
    return evaluated(_conversion(given.size // 7), given)[0].reshape(*cartesian.shape[:-1], 6)


@functools.lru_cache(maxsize=256)
def _conversion(count: int) -> ca.Function:
    """Build the function that converts `count` Cartesian states to elements."""
    if count > 1:
        return _conversion(1).map(count)
    given = ca.SX.sym("given", 7)
    return ca.Function("equinoctial", [given], [equinoctial(given[:3], given[3:6], given[6])])


def coast_longitude(elements: Symbolic, duration: Symbolic) -> Symbolic:
    """Return the longitude after a coast, by Kepler's equation in the change of anomaly.

    A fast transfer to an outer planet is a hyperbola. There `sign` is -1, and the anomaly's sine
    and cosine are hyperbolic.
    """
    p, ex, ey, longitude = elements[0], elements[1], elements[2], elements[5]
    e_cos_true = ex * ca.cos(longitude) + ey * ca.sin(longitude)
    e_sin_true = ex * ca.sin(longitude) - ey * ca.cos(longitude)
    squared = ex**2 + ey**2
    closed = squared < 1
    sign = 2 * closed - 1
    root = ca.sqrt(sign * (1 - squared))
    e_cos = (squared + e_cos_true) / (1 + e_cos_true)
    e_sin = root * e_sin_true / (1 + e_cos_true)

    def advanced(change: Symbolic) -> tuple[Symbolic, Symbolic]:
        """Return e cos and e sin of the anomaly, after it has changed by this much."""
        growth = ca.exp((1 - closed) * change)
        cos = closed * (ca.cos(change) - 1) + (growth + 1 / growth) / 2
        sin = closed * ca.sin(change) + (growth - 1 / growth) / 2
        return e_cos * cos - sign * e_sin * sin, e_sin * cos + e_cos * sin

    mean = duration * root**3 / p**1.5
    e = ca.sqrt(squared + closed)
    change = ca.if_else(closed, mean, ca.asinh((e_sin + mean) / e) - ca.asinh(e_sin / e))
    # Laguerre's iteration converges from any start, so a fixed count can be unrolled.
    for _ in range(_KEPLER_ITERATIONS):
        cos, sin = advanced(change)
        residual, slope = sign * (change - sin + e_sin) - mean, sign * (1 - cos)
        spread = ca.sqrt(ca.fabs(16 * slope**2 - 20 * residual * sin))
        change = change - 5 * residual / (slope + spread)

    def anomaly(cos: Symbolic, sin: Symbolic) -> Symbolic:
        """Return the true anomaly less the eccentric one or, on a hyperbola, the true one."""
        across = ca.if_else(closed, 1 + root - cos, (squared - cos) / root)
        return (1 + closed) * ca.atan2(sin, across)

    return longitude + closed * change + anomaly(*advanced(change)) - anomaly(e_cos, e_sin)


def coast(state: Array, duration: float) -> Array:
    """Return the state after a two-body coast of this duration."""
    after = state.copy()
    after[5] = evaluated(_kepler(), [*state[:6].tolist(), duration])[0].item()
    return after


@functools.cache
def _kepler() -> ca.Function:
    """Build `coast_longitude` as a function of numbers."""
    given = ca.SX.sym("given", 7)
    return ca.Function("kepler", [given], [coast_longitude(given[:6], given[6])])


def natural_turns(first: Array, last: Array, duration: float) -> float:
    """Return the turns flown in `duration` on a steady spiral between two orbits.

    The circular speed changes at an even rate, from that of the elements `first` to that of `last`.
    """
    speeds = [math.sqrt((1 - orbit[1] ** 2 - orbit[2] ** 2) / orbit[0]) for orbit in (first, last)]
    return float(np.mean(np.linspace(speeds[0], speeds[1], 50) ** 3)) * duration / TURN


def _plane_axes(hx: Symbolic, hy: Symbolic) -> tuple[list[Symbolic], list[Symbolic]]:
    """Return the two axes in the orbit's plane from which the longitude is measured."""
    size = 1 + hx**2 + hy**2
    first = [(1 + hx**2 - hy**2) / size, 2 * hx * hy / size, -2 * hy / size]
    second = [2 * hx * hy / size, (1 - hx**2 + hy**2) / size, 2 * hx / size]
    return first, second
