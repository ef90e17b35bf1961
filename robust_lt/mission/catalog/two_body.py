"""Orbits in km and km/s, and their motion about one central body."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import erfa
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import TURN, coast, to_cartesian, to_equinoctial
from robust_lt.mission.values.frames import rtn_axes

Carry = Callable[[int, datetime], Array]  # Gives the state of a row, carried to a date.


@dataclass(frozen=True, eq=False)
class Orbit:
    """States at rising `epochs`, carried to other dates. Between two, their motions are blended."""

    states: list[Array]
    epochs: list[datetime]
    mu: float
    is_comet: bool = False

    @property
    def is_conic(self) -> bool:
        """Whether one two-body orbit gives the body on every date."""
        return len(self.epochs) == 1

    def state_at(self, moment: datetime) -> Array:
        after = bisect.bisect(self.epochs, moment)
        if 0 < after < len(self.epochs):
            return self.blended(after - 1, moment, self.by_two_bodies)
        return self.by_two_bodies(max(after - 1, 0), moment)

    def error_km(self, moment: datetime) -> float:
        """Return zero, since this motion is what defines the body."""
        return 0.0

    def by_two_bodies(self, row: int, moment: datetime) -> Array:
        """Carry the state of one row to `moment`, by two-body motion."""
        return carried(self.states[row], (moment - self.epochs[row]).total_seconds(), self.mu)

    def blended(self, row: int, moment: datetime, carry: Carry) -> Array:
        """Return the state at a `moment` between `row` and the next row.

        `carry` takes both rows to that date, and the nearer row has more weight.
        """
        share = (moment - self.epochs[row]) / (self.epochs[row + 1] - self.epochs[row])
        first = carry(row, moment)
        return first + share * (carry(row + 1, moment) - first)


def carried(state: Array, seconds: float, mu: float) -> Array:
    """Carry a state by two-body motion.

    It moves in its own plane and is then turned, so no inclination is singular.
    """
    momentum = np.cross(state[:3], state[3:])
    if seconds == 0 or not momentum.any():
        return state
    length = float(momentum @ momentum) / mu
    axes = rtn_axes(state)
    flat = (state.reshape(2, 3) @ axes.T).ravel() / in_km(np.ones(6), length, mu)
    elements, time = to_equinoctial(flat), seconds * math.sqrt(mu / length**3)
    if (closed := 1 - elements[1] ** 2 - elements[2] ** 2) > 0:
        time = math.remainder(time, TURN / closed**1.5)
    return in_km((to_cartesian(coast(elements, time)).reshape(2, 3) @ axes).ravel(), length, mu)


def from_keplerian(
    periapsis: float,
    e: float,
    angles: tuple[float, float, float],
    true_anomaly: float,
    mean_anomaly: float,
    mu: float,
) -> Array:
    """Convert Keplerian elements to a state. Give one of the two anomalies as zero.

    `angles` are the node, the inclination and the argument of periapsis.
    """
    in_plane = np.array([1 + e, e, 0, 0, 0, true_anomaly])
    if mean_anomaly:
        in_plane = coast(in_plane, math.remainder(mean_anomaly, TURN) / (1 - e) ** 1.5)
    axes = erfa.rz(angles[2], erfa.rx(angles[1], erfa.rz(angles[0], np.eye(3))))
    return in_km((to_cartesian(in_plane).reshape(2, 3) @ axes).ravel(), periapsis, mu)


def in_km(state: Array, length: float, mu: float) -> Array:
    """Convert a state from the units in which `length` and `mu` are one, to km and km/s."""
    return state * np.repeat([length, math.sqrt(mu / length)], 3)
