"""When a case's events can be, and where their bodies are over all those dates."""

import contextlib
import math
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import to_cartesian, to_equinoctial
from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.endpoints import End, require_ellipse
from robust_lt.mission.case_file.fields import encounter_key
from robust_lt.mission.catalog.two_body import carried, in_km
from robust_lt.mission.model.timetable import NoTimeError, Timetable, Timing
from robust_lt.mission.model.track import Track
from robust_lt.mission.values.frames import rtn_axes
from robust_lt.mission.values.quantities import DAY_S

# A track is sampled until its spline errs by less than the first of these, relatively. Beyond the
# second, what is left counts in the body's own error.
_TOLERANCE, _NOTABLE = 1e-8, 2e-7
_FIRST_STEP, _FEWEST_STEPS, _MOST_ROWS = 0.3, 8, 4000  # The first is in radians.


def timings(file: schema.CaseFile, unit_days: float = 1.0, launch: float = 0.0) -> list[Timing]:
    """Return the limits on the dates of each encounter and the arrival, in units of `unit_days`.

    They count from a launch that is `launch` days into its window.
    """
    found, unit = [], unit_days * DAY_S
    for name, event in zip(_event_keys(file), [*file.encounters, file.arrival], strict=True):
        if event.after:
            window = np.array(event.after)
        elif event.date and file.departure.date:
            seconds = [(one - file.departure.date[0]).total_seconds() for one in event.date]
            window = np.array(seconds) - launch * DAY_S
        else:
            raise InputError(f"{name}.date: needs departure.date; add that, or use {name}.after")
        if isinstance(event, schema.Encounter):
            coasts, stays = (event.coast_before, event.coast_after), event.stay
        else:
            coasts, stays = (file.arrival.coast, 0.0), (0.0, 0.0)
        least, most = stays if getattr(event, "kind", "") == "stay" else (0.0, 0.0)
        found.append(
            Timing(
                window=(float(window[0] / unit), float(window[1] / unit)),
                on_calendar=event.after is None,
                stays=(least / unit, most / unit),
                coast_before=coasts[0] / unit,
                coast_after=coasts[1] / unit,
            )
        )
    return found


def launch_days(file: schema.CaseFile) -> float:
    """Return the width of the launch's window, in days."""
    first, last = file.departure.date or (None, None)
    return (last - first) / timedelta(1) if first and last else 0.0


class Sampled(NamedTuple):
    """The track of each event's body, in the order flown."""

    tracks: list[Array]  # Rows of days and a state.
    errors_km: list[float]  # How far from those the real body may be.
    notices: list[str]


def sampled_tracks(file: schema.CaseFile, ends: list[End]) -> Sampled:
    """Sample the states of each event's body, over all the dates that the event may take.

    `ends` has the bodies in the order flown. An encounter's dates include those of late recoveries.
    """
    planned, late = _spans(file, 0.0), _spans(file, file.arrival.max_delay / DAY_S)
    # A row for each event: the earliest and the latest date of getting there, and of leaving.
    spans = [np.tile(planned[0], 2), *late[1:-2].reshape(-1, 4), planned[-2:].ravel()]
    for place in filter(file.stays_on, range(len(file.encounters))):
        spans[place + 1][3] = spans[place + 2][1]
    found = Sampled([], [], [])
    for end, (first, latest, _, last) in zip(ends, np.array(spans).tolist(), strict=True):
        if latest > first + 1e-9:
            end.require_motion()
        rows, roughness = _sampled(file, end, first, last)
        start = _date(file, end, first)
        found.tracks.append(rows)
        rough_km = roughness * math.hypot(*rows[0, 1:4]) * (roughness > _NOTABLE)
        found.errors_km.append(end.error_km(start, last - first) + rough_km)
        if end in ends[1:-1]:
            found.notices.extend(end.notices_at(*filter(None, [start, _date(file, end, last)])))
    return found


def _date(file: schema.CaseFile, end: End, day: float) -> datetime | None:
    """Return the date so many days after the first launch, or None if the case has no dates."""
    try:
        return file.departure.date[0] + timedelta(day) if file.departure.date else None
    except OverflowError:
        raise InputError(f"{end.name}.{end.key}: is outside the calendar; check its unit") from None


def _event_keys(file: schema.CaseFile) -> list[str]:
    """Return the case's key for each event after the departure."""
    return [*map(encounter_key, range(len(file.encounters))), "arrival"]


def _spans(file: schema.CaseFile, delay: float) -> Array:
    """Return the `Timetable.spans` of a case in days, if the arrival may be `delay` days late."""
    *encounters, arrival = timings(file)
    events = [*encounters, replace(arrival, window=(arrival.window[0], arrival.window[1] + delay))]
    try:
        return Timetable(launch_days(file), file.departure.coast / DAY_S, events).spans
    except NoTimeError as error:
        raise InputError(_why_no_time(file, events, error)) from None


def _why_no_time(file: schema.CaseFile, events: list[Timing], error: NoTimeError) -> str:
    """Say why an event's window cannot be met: the order of the events, or the coasts."""
    place, event, keys = error.event, events[error.event], _event_keys(file)

    def shown(days: float) -> str:
        if not (event.on_calendar and file.departure.date):
            return f"day {days:.6g}"
        with contextlib.suppress(OverflowError):
            return str((file.departure.date[0] + timedelta(days)).date())
        return "the calendar ends"

    key = f"{keys[place]}.{'date' if event.on_calendar else 'after'}"
    bare = [Timing(window=one.window, on_calendar=one.on_calendar) for one in events]
    try:
        Timetable(launch_days(file), 0.0, bare[: place + 1])
    except NoTimeError:
        earlier = keys[place - 1] if place else "the departure"
        return f"{key}: is not after {earlier}; the events must be in the order flown"
    return (
        f"{key}: is {shown(event.window[1])} at the latest, but the coasts and stays before it "
        f"do not fit until {shown(error.earliest)}; shorten them, or make it later"
    )


def _sampled(file: schema.CaseFile, end: End, first: float, last: float) -> tuple[Array, float]:
    """Sample a body finely enough for a spline. Return the rows, and the spline's error."""

    if end.by_planets:
        end = end.onward_from(_date(file, end, first), file.mu)

    def states(days: Array) -> Array:
        if end.state is not None:  # It was typed for the event's own date.
            return np.array([carried(end.state, (day - first) * DAY_S, file.mu) for day in days])
        return np.array([end.state_at(_date(file, end, day)) for day in days])

    (state,) = states(np.array([first]))
    require_ellipse(end.name, state, file.mu)
    if last - first < 1e-6:
        return np.append(first, state)[None], 0.0
    # In its own plane and units, so that no orbit's elements are singular.
    km, axes = float(np.sum(np.cross(state[:3], state[3:]) ** 2)) / file.mu, rtn_axes(state)
    unit, sizes = math.sqrt(km**3 / file.mu) / DAY_S, in_km(np.ones(6), km, file.mu)

    def scaled(rows: Array) -> Array:
        return (rows.reshape(-1, 3) @ axes.T).reshape(-1, 6) / sizes

    fastest = (1 + math.hypot(*to_equinoctial(scaled(state))[0, 1:3])) ** 2
    steps = max(_FEWEST_STEPS, math.ceil((last - first) / unit * fastest / _FIRST_STEP))
    if steps > _MOST_ROWS:
        raise InputError(f"{end.name}: its dates span too many of its orbits; narrow its window")
    known = states(days := np.linspace(first, last, steps + 1))
    while True:
        track, between = (
            Track.through(days / unit, scaled(known)),
            states(midpoints := (days[:-1] + days[1:]) / 2),
        )
        fitted = to_cartesian(np.array([track.at(day / unit) for day in midpoints]))
        error = float(np.abs(fitted - scaled(between)).max())
        if error < _TOLERANCE or 2 * len(days) > _MOST_ROWS:
            return np.column_stack([days, known]), error
        places = np.arange(1, len(days))
        days, known = np.insert(days, places, midpoints), np.insert(known, places, between, axis=0)
