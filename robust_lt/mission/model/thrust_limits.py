"""What a real craft may not do with its engine: thrust at some times, or in some directions.

Every solver takes its limits from here. The directions are bounds on the radial part of the
thrust. The times are a part of the equations of motion (`Equations.open_share`), since meshes
stretch and those times do not.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import SOFT_EDGE
from robust_lt.mission.model.conjunction import Conjunction
from robust_lt.mission.model.timetable import Window

ANY_ANGLE = (0.0, math.pi)
_LEAST_SLOTS = 4


@dataclass(frozen=True, eq=False)
class ThrustLimits:
    """The limits on a mission's thrust, beyond the forced coasts beside its events."""

    # The least and the most angle between the thrust and the line from the Sun to the craft.
    sun_angles: Window = ANY_ANGLE
    after_launch: tuple[Window, ...] = ()  # Times without thrust, which move with the launch.
    on_calendar: tuple[Window, ...] = ()  # Those that stay on their dates if the launch moves.
    conjunction: Conjunction | None = None
    # Times at the two ends of the flight lengthen its first and last forced coast by this much.
    added_coasts: tuple[float, float] = (0.0, 0.0)

    # The conjunctions of earlier solves, where those will not keep still.
    kept_free: tuple[Window, ...] = ()

    # These two belong to one flight, and `along` sets them.
    launch_delay: float = 0.0
    conjunctions: tuple[Window, ...] = ()

    def __bool__(self) -> bool:
        """Tell whether anything is limited."""
        return self.has_band or self.slots > 0

    @property
    def has_band(self) -> bool:
        return self.sun_angles != ANY_ANGLE

    @cached_property
    def radial_range(self) -> Window:
        """The least and the most radial part of a thrust of length one."""
        return math.cos(self.sun_angles[1]), math.cos(self.sun_angles[0])

    def turned_into_band(self, directions: Array) -> Array:
        """Turn each direction (N, 3) of length one to the nearest that the band allows.

        It keeps its bearing about the radial axis. One that has none is turned towards the motion.
        """
        if not self.has_band:
            return directions
        radial, sideways = (
            directions[:, :1].clip(*self.radial_range),
            directions[:, 1:] + [1e-100, 0],
        )
        scale = np.sqrt((1 - radial**2) / (sideways**2).sum(axis=1, keepdims=True))
        return np.where(
            radial != directions[:, :1], np.hstack([radial, scale * sideways]), directions
        )

    @cached_property
    def slots(self) -> int:
        """How many times without thrust the equations have room for.

        It is the same for every flight of a case, so that they all share their compiled kernels.
        """
        count = len(self.after_launch) + len(self.on_calendar)
        count += self.conjunction.most if self.conjunction else 0
        return count and max(_LEAST_SLOTS, 2 ** math.ceil(math.log2(count)))

    @cached_property
    def given_times(self) -> tuple[Window, ...]:
        """The times without thrust that do not depend on the flight, counted from the launch."""
        return *self.after_launch, *_sooner(self.on_calendar, self.launch_delay), *self.kept_free

    @cached_property
    def no_thrust(self) -> Array:
        """The first and the last date of each time without thrust, as rows in order."""
        return merged([*self.given_times, *self.conjunctions])

    def in_slots(self, thrust_start: float, thrust_end: float) -> Array:
        """Return the dates of `no_thrust` in one row that fills the `slots`, for the equations.

        Thrust starts or ends on the two dates given in any case. An edge on one of them is moved
        off it, so that its rounding takes no thrust away. A wild guess may pass more conjunctions
        than any flight, and then its last times are left out.
        """
        filled = np.zeros((self.slots, 2))
        filled[: len(self.no_thrust)] = self.no_thrust[: self.slots]
        is_long = np.diff(filled) > SOFT_EDGE
        is_on = np.isclose(filled, [thrust_end, thrust_start], rtol=0, atol=1e-9) & is_long
        return (filled + is_on * [SOFT_EDGE / 2, -SOFT_EDGE / 2]).ravel()

    def forbids(self, times: Array) -> np.ndarray:
        """Mark those of `times` at which there may be no thrust."""
        return self.no_thrust.ravel().searchsorted(times, "right") % 2 == 1

    def along(self, legs: Sequence[tuple[Array, Array]], launch_delay: float) -> "ThrustLimits":
        """Return the limits for one flight, from the times and the elements of each of its legs."""
        conjunction = self.conjunction and self.conjunction.later(launch_delay)
        found = [times for leg in legs for times in conjunction.times(*leg)] if conjunction else []
        return replace(self, launch_delay=launch_delay, conjunctions=tuple(found))

    def from_date(self, date: float) -> "ThrustLimits":
        """Return the limits on a clock that starts on that date."""
        return ThrustLimits(
            self.sun_angles,
            _sooner(self.after_launch, date),
            _sooner(self.on_calendar, date),
            self.conjunction and self.conjunction.later(date),
        )

    def lifted(self) -> dict[str, "ThrustLimits"]:
        """Return the limits without each kind that they have, by that kind's key in the case."""
        kinds = {
            "spacecraft.sun_angle": (self.has_band, replace(self, sun_angles=ANY_ANGLE)),
            "operations.no_thrust": (
                self.given_times,
                replace(self, after_launch=(), on_calendar=(), added_coasts=(0.0, 0.0)),
            ),
            "operations.conjunction": (
                self.conjunction,
                replace(self, conjunction=None, conjunctions=(), added_coasts=(0.0, 0.0)),
            ),
        }
        return {key: without for key, (is_there, without) in kinds.items() if is_there}


def merged(times: Iterable[Window]) -> Array:
    """Join the times that overlap, and return their first and last dates as rows in order."""
    rows = list[list[float]]()
    for first, last in sorted(times):
        if rows and first <= rows[-1][1]:
            rows[-1][1] = max(rows[-1][1], last)
        elif last > first:
            rows.append([first, last])
    return np.reshape(rows, (-1, 2))


def _sooner(times: tuple[Window, ...], by: float) -> tuple[Window, ...]:
    return tuple((first - by, last - by) for first, last in times)
