"""The limits on thrust that a case states, checked and in the mission's units."""

import functools
import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.fields import listed_key
from robust_lt.mission.case_file.itinerary import launch_days
from robust_lt.mission.catalog.ephemeris import earth_positions, is_the_sun
from robust_lt.mission.model.conjunction import Conjunction
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.thrust_limits import ANY_ANGLE, ThrustLimits, merged
from robust_lt.mission.model.timetable import Window
from robust_lt.mission.values.dates import days_since_j2000
from robust_lt.mission.values.quantities import AU_KM, DAY_S, YEAR_DAYS

_LATE_DAYS = 730  # The Earth is followed this long after the last arrival allowed.
_TABLE_STEP = 512  # Its table starts and ends on multiples of so many days, so cases share it.
_INSTANT = 1e-9
_TARGET_STEP = 0.2  # The target's conjunctions are found from its states about so far apart.


def with_its_limits(mission: Mission, file: schema.CaseFile) -> Mission:
    """Give a mission the limits on thrust of its case."""
    least, most = file.spacecraft.sun_angle or ANY_ANGLE
    limits = ThrustLimits(
        (least, math.pi if most > math.pi - 1e-6 else most),
        *_no_thrust(mission, file),
        _conjunction(mission, file),
    )
    if not limits.slots:
        return mission.with_limits(limits)
    # The solvers place meshes, cut-offs and final waits by the first and the last date of thrust.
    # So a time that covers either end of the flight lengthens the forced coast there.
    later_start = _covered_start(
        mission, limits.after_launch if launch_days(file) else limits.given_times
    )
    for added in (later_start, _covered_end(mission, limits)), (later_start, 0.0):
        if (tight := mission.with_limits(replace(limits, added_coasts=added))).has_time_to_thrust:
            return tight
    if not mission.encounters:
        raise InputError("operations.no_thrust: leaves no time to thrust; shorten it")
    return mission.with_limits(limits)


def _covered_start(mission: Mission, times: tuple[Window, ...]) -> float:
    """Return for how long `times` go on forbidding thrust after the departure's forced coast."""
    start = mission.thrust_start
    return next(
        (
            last - start
            for first, last in merged(times).tolist()
            if first - _INSTANT <= start < last
        ),
        0.0,
    )


def _covered_end(mission: Mission, limits: ThrustLimits) -> float:
    """Return for how long thrust is forbidden before the arrival's forced coast, however late."""
    if mission.open_dates or not mission.flown_legs[-1]:
        return 0.0
    target, end, last_end = mission.arrival.target, mission.thrust_end, mission.deadline.thrust_end
    times = list(limits.given_times)
    if limits.conjunction and target.condition.lasts:  # After its last burn it is with the target.
        dates = np.linspace(0, last_end, math.ceil(last_end / _TARGET_STEP) + 1)
        times += limits.conjunction.times(dates, np.array([target.at(one) for one in dates]))
    ends = merged(times).tolist()
    return next(
        (end - first for first, last in ends if first < end <= last_end <= last + _INSTANT), 0.0
    )


def _no_thrust(
    mission: Mission, file: schema.CaseFile
) -> tuple[tuple[Window, ...], tuple[Window, ...]]:
    """Return the times without thrust that count from the launch, and those on the calendar."""
    launch, day = mission.departure_date, mission.scales.days
    after_launch, on_calendar = list[Window](), list[Window]()
    for place, one in enumerate(file.operations.no_thrust):
        if one.after:
            after_launch.append((one.after[0] / DAY_S / day, one.after[1] / DAY_S / day))
        elif one.date and launch:
            first, last = ((date - launch) / timedelta(day) for date in one.date)
            on_calendar.append((first, last))
        else:
            key = listed_key("operations.no_thrust", place)
            raise InputError(f"{key}.date: needs departure.date; add that, or use after")
    return tuple(after_launch), tuple(on_calendar)


def _conjunction(mission: Mission, file: schema.CaseFile) -> Conjunction | None:
    """Return the limit near conjunction, with the Earth's place on any date of a flight."""
    if not (angle := file.operations.conjunction):
        return None
    if not is_the_sun(file.mu):
        raise InputError("operations.conjunction: needs the Sun as the central body; leave it out")
    if (launch := mission.departure_date) is None:
        raise InputError(
            "operations.conjunction: the case has no dates, so the Earth cannot be placed; "
            "add departure.date, or give the times under [[operations.no_thrust]] with after"
        )
    scales, start = mission.scales, days_since_j2000(launch)
    longest = max(mission.duration, mission.timetable.spans[-1, 1] if mission.open_dates else 0)
    days = (longest + mission.arrival.max_delay) * scales.days
    ends = math.floor(start / _TABLE_STEP), math.ceil((start + days + _LATE_DAYS) / _TABLE_STEP)
    dates, earth = _earth_table(*ends)
    # A conjunction comes each time that the craft gains or loses a whole turn on the Earth. It
    # loses at most one a year, but near the Sun it can gain several.
    orbits = [mission.departure.state, mission.arrival.elements]
    orbits += [one.body.at(one.epoch + one.date) for one in mission.encounters]
    nearest_au = min(one[0] for one in orbits) * scales.km / AU_KM
    most = math.ceil(days / YEAR_DAYS * max(1.0, nearest_au**-1.5 - 1)) + 2
    return Conjunction(
        angle, (dates - start) / scales.days, earth @ mission.frame / scales.km, most
    )


@functools.lru_cache(maxsize=4)
def _earth_table(first: int, last: int) -> tuple[Array, Array]:
    """Return each day since J2000 between two multiples of `_TABLE_STEP`, and the Earth then."""
    days = np.arange(first * _TABLE_STEP, last * _TABLE_STEP + 1.0)
    return days, earth_positions(days)
