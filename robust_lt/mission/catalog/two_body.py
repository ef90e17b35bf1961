"""Orbits in km and km/s, and their motion about one central body."""

import bisect
import math
from dataclasses import dataclass
from datetime import datetime

import erfa
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import TURN, coast, to_cartesian, to_equinoctial
from robust_lt.mission.values.frames import rtn_axes


@dataclass(frozen=True, eq=False)
class Orbit:
    """States at rising `epochs`, carried to other dates. Between two, their motions are blended."""

    states: list[Array]
    epochs: list[datetime]
    mu: float

    def state_at(self, moment: datetime) -> Array:
        after = bisect.bisect(self.epochs, moment)
        near = range(max(after - 1, 0), min(after + 1, len(self.epochs)))
        gaps = [(moment - self.epochs[row]).total_seconds() for row in near]
        states = [
            carried(self.states[row], gap, self.mu) for row, gap in zip(near, gaps, strict=True)
        ]
        if len(near) == 1:
            return states[0]
        return states[0] + (states[1] - states[0]) * gaps[0] / (gaps[0] - gaps[1])


def carried(state: Array, seconds: float, mu: float) -> Array:
    """It moves in its own plane and is then turned, so no inclination is singular."""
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
    """`angles` are the node, inclination and argument of periapsis. Give one anomaly as zero."""
    in_plane = np.array([1 + e, e, 0, 0, 0, true_anomaly])
    if mean_anomaly:
        in_plane = coast(in_plane, math.remainder(mean_anomaly, TURN) / (1 - e) ** 1.5)
    axes = erfa.rz(angles[2], erfa.rx(angles[1], erfa.rz(angles[0], np.eye(3))))
    return in_km((to_cartesian(in_plane).reshape(2, 3) @ axes).ravel(), periapsis, mu)


def in_km(state: Array, length: float, mu: float) -> Array:
    return state * np.repeat([length, math.sqrt(mu / length)], 3)
