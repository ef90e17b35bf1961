"""Solar conjunction: the craft is behind the Sun, so the Earth cannot watch or command a burn."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, to_cartesian
from robust_lt.mission.model.timetable import Window

# Plans keep this much further from the Sun than they must. A correction moves a craft by less.
SPARE_ANGLE = math.radians(0.005)
_CLOSER_LOOK = 12  # An interval of the Earth's table near a conjunction is cut into so many.


@dataclass(frozen=True, eq=False)
class Conjunction:
    """The least angle between the Sun and the craft, as the Earth sees them, for thrust.

    It applies only while the craft is beyond the Sun.
    """

    angle: float
    dates: Array  # About a day apart.
    earth: Array  # The Earth's position on each of those dates, in the mission's axes.
    most: int  # No flight of the mission has more conjunctions.

    def later(self, by: float) -> "Conjunction":
        """Return the same limit on a clock that starts so much later."""
        return replace(self, dates=self.dates - by) if by else self

    def times(self, nodes: Array, elements: Array, spare: float = SPARE_ANGLE) -> list[Window]:
        """Return the conjunctions of a leg that has these `elements` at the times `nodes`.

        The angle is taken to be larger by `spare`. A conjunction that is under way at either end of
        the leg is cut short there.
        """
        dates = np.union1d(nodes, self.dates[(self.dates > nodes[0]) & (self.dates < nodes[-1])])
        clearance = self._clearance(dates, nodes, elements) - spare
        # Between two dates, the craft may come nearer by as much as it moves on the sky.
        is_near = np.minimum(clearance[:-1], clearance[1:]) < np.diff(dates) * 2 + 1e-3
        if not is_near.any():
            return []
        between = np.linspace(dates[:-1][is_near], dates[1:][is_near], _CLOSER_LOOK + 1)
        dates = np.union1d(dates[[0, -1]], between)
        clearance = self._clearance(dates, nodes, elements) - spare
        is_hidden = clearance < 0
        before = np.flatnonzero(is_hidden[:-1] != is_hidden[1:])
        share = clearance[before] / (clearance[before] - clearance[before + 1])
        crossings = dates[before] + share * np.diff(dates)[before]
        edges = [*dates[:1][is_hidden[:1]], *crossings, *dates[-1:][is_hidden[-1:]]]
        return list(zip(edges[::2], edges[1::2], strict=True))

    @np.errstate(all="ignore")  # A guess may have elements that no orbit has.
    def _clearance(self, dates: Array, nodes: Array, elements: Array) -> Array:
        """Return by how much the craft is further from the Sun than the limit, on each date."""
        earth = np.column_stack([np.interp(dates, self.dates, axis) for axis in self.earth.T])
        craft = to_cartesian(_between_nodes(dates, nodes, elements))[:, :3]
        # The Sun's own direction is -earth, so the craft is beyond it if it is farther along that.
        is_beyond = np.vecdot(craft, earth) < 0
        angles = sun_earth_craft_angle(earth, craft)
        return np.where(is_beyond & np.isfinite(angles), angles - self.angle, math.pi)


def sun_earth_craft_angle(earth: Array, craft: Array) -> Array:
    """Return the angle between the Sun and the craft, seen from the Earth. Both are positions."""
    sight = craft - earth
    across = np.linalg.norm(np.cross(earth, sight), axis=-1)
    return np.asarray(np.arctan2(across, -np.vecdot(earth, sight)))


def _between_nodes(dates: Array, nodes: Array, elements: Array) -> Array:
    """Interpolate elements: the longitude by a cubic with Kepler's rates, and the rest linearly."""
    left = nodes[1:-1].searchsorted(dates, "right")
    step = np.maximum(np.diff(nodes)[left], 1e-300)
    share, first, last = (dates - nodes[left]) / step, elements[left, :6], elements[left + 1, :6]
    found = first + share[:, None] * (last - first)
    p, ex, ey, _, _, longitude = elements.T[:6]
    rates = (1 + ex * np.cos(longitude) + ey * np.sin(longitude)) ** 2 / np.abs(p) ** 1.5
    early, late = (step * rates[at] - (last - first)[:, LONGITUDE] for at in (left, left + 1))
    found[:, LONGITUDE] += share * (1 - share) * ((1 - share) * early - share * late)
    return found
