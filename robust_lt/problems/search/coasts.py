"""Coasts from one body to the next that need the least help from the engine.

Lambert's problem would give such coasts too. But it is singular on a resonant return, and between
two passes of one planet it offers the planet's own orbit. Here a coast is fitted by least squares
to what its first event can give it, which avoids both. Each array has a row for each coast.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import (
    LONGITUDE,
    TURN,
    cartesian,
    coast_longitude,
    equinoctial,
    relative,
)

_STEPS = 20
_AT_REST = 1e-5  # Speeds are rounded by this much, so that they are smooth at zero.
_TURNS = 0.25  # The spread of a coast's turns about those that its first guess flies.


class Leaving(NamedTuple):
    """When and where coasts start, and the excess velocities that they can have for nothing."""

    date: Array
    body: Array  # Its six elements on that date.
    excess: Array  # The excess velocity that is turned.
    most_turn: Array
    speeds: Array  # The least and the most excess speed.


class Coasts(NamedTuple):
    """Fitted coasts. Excess velocities are relative to the body at that end."""

    leaving: Array
    arriving: Array
    date: Array  # When the coast ends.
    turns: Array  # About the Sun.
    shortfall: Array  # The speed that the engine must make up, at both ends and for the miss.


def fitted(
    start: Leaving,
    body: Callable[[Array], Array],
    free_speed: float,
    span: Array,
    rng: np.random.Generator,
) -> Coasts:
    """Fit a coast from each start to `body`, from a random guess (Levenberg and Marquardt).

    `body` gives its elements on each of some dates. A coast ends between the two dates of its row
    of `span`, where a relative speed of `free_speed` costs nothing.
    """
    count, (first, last) = len(span), span.T
    given = np.column_stack([*start, np.full(count, free_speed)])

    def evaluate(point: Array, turns: Array) -> list[Array]:
        there = body(point[:, 3]) + np.outer(turns, np.eye(6)[LONGITUDE])
        found = evaluated(_misfit(count), np.hstack([point, there, given]))
        return [one.reshape(count, -1) for one in found]

    excess = rng.normal(size=(count, 3))
    excess *= (rng.uniform(*start.speeds.T) / np.linalg.norm(excess, axis=1))[:, None]
    point = np.column_stack([excess, rng.uniform(first, np.maximum(first, last))])
    ahead = evaluate(point, np.zeros(count))[2][:, 3] - body(point[:, 3])[:, LONGITUDE]
    turns = TURN * np.rint(ahead / TURN + rng.normal(scale=_TURNS, size=count))
    best, damping = evaluate(point, turns), np.full(count, 1e-2)
    for _ in range(_STEPS):
        trial = point + _step(best[0], best[1], damping, point[:, 3], span)
        trial[:, 3] = np.clip(trial[:, 3], first, last)
        found = evaluate(trial, turns)
        is_better = np.sum(found[0] ** 2, axis=1) < np.sum(best[0] ** 2, axis=1)
        for kept, new in zip([point, *best], [trial, *found], strict=True):
            kept[is_better] = new[is_better]
        damping *= np.where(is_better, 0.25, 8.0)
    swept = (best[2][:, 3] - start.body[:, LONGITUDE]) / TURN
    shortfall = np.linalg.norm(best[0].reshape(count, 3, 3), axis=2).sum(axis=1)
    return Coasts(point[:, :3], best[2][:, :3], point[:, 3], swept, shortfall)


def _step(misfit: Array, derivative: Array, damping: Array, date: Array, span: Array) -> Array:
    """Return a damped step in the excess velocity and the date. The date keeps to `span`."""
    misfit, derivative = np.nan_to_num(misfit), np.nan_to_num(derivative).reshape(-1, 4, 9)
    slope = np.einsum("kij,kj->ki", derivative, misfit)
    is_held = np.where(slope[:, 3] > 0, date <= span[:, 0], date >= span[:, 1])
    derivative[is_held, 3], slope[is_held, 3] = 0.0, 0.0
    normal = derivative @ derivative.transpose(0, 2, 1)
    sizes = damping[:, None] * (1 + 1e-6 * np.einsum("kii->ki", normal))
    return -np.linalg.solve(normal + sizes[:, None] * np.eye(4), slope[..., None])[..., 0]


@functools.lru_cache(maxsize=8)
def _misfit(count: int) -> ca.Function:
    """Build the misfits of `count` coasts, their derivatives, and how each coast ends.

    A misfit is three velocities: what the start cannot give, what the end cannot take, and the miss
    times the body's mean motion. The end is the excess velocity and the longitude.
    """
    if count > 1:
        return _misfit(1).map(count)
    sizes = 3, 1, 6, 1, 6, 3, 1, 2, 1
    given = ca.SX.sym("given", sum(sizes))
    excess, date, there, start, home, coming, most_turn, speeds, free_speed = ca.vertsplit(
        given, np.cumsum([0, *sizes]).tolist()
    )
    position, velocity = cartesian(home)
    orbit = equinoctial(position, velocity + excess, home[LONGITUDE])
    end = ca.vertcat(orbit[:LONGITUDE], coast_longitude(orbit, date - start))
    offset, arriving = relative(end, there)
    misfit = ca.vertcat(
        excess - _nearest_given(excess, coming, most_turn, speeds),
        arriving * ca.fmax(0, 1 - free_speed / _speed(arriving)),
        offset / there[0] ** 1.5,
    )
    # The body moves with the date too, almost all of it in longitude.
    rate = ca.sqrt(there[0]) / ca.sumsqr(cartesian(there)[0])
    by_date = ca.jacobian(misfit, date) + rate * ca.jacobian(misfit, there[LONGITUDE])
    derivative = ca.horzcat(ca.jacobian(misfit, excess), by_date)
    found = [misfit, derivative, ca.vertcat(arriving, end[LONGITUDE])]
    return ca.Function("coast", [given], [ca.densify(one) for one in found], {"cse": True})


def _nearest_given(
    wanted: Symbolic, coming: Symbolic, most: Symbolic, speeds: Symbolic
) -> Symbolic:
    """Return the excess velocity nearest to `wanted` that an event can give.

    Its size is between the two `speeds`, and it is within the angle `most` of `coming`.
    """
    along, direction = coming / _speed(coming), wanted / _speed(wanted)
    side = direction - ca.dot(direction, along) * along
    at_the_limit = ca.cos(most) * along + ca.sin(most) * side / _speed(side)
    direction = ca.if_else(ca.dot(direction, along) >= ca.cos(most), direction, at_the_limit)
    return ca.fmin(ca.fmax(_speed(wanted), speeds[0]), speeds[1]) * direction


def _speed(velocity: Symbolic) -> Symbolic:
    return ca.sqrt(ca.sumsqr(velocity) + _AT_REST**2)
