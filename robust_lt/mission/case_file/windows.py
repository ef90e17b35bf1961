"""The dates that a case allows, and its mission on any of them."""

import itertools
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.endpoints import End
from robust_lt.mission.case_file.hardware import Hardware
from robust_lt.mission.case_file.itinerary import sampled_tracks
from robust_lt.mission.case_file.scaling import scaled_mission
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.mission.values.dates import Dates
from robust_lt.mission.values.quantities import DAY_S


@dataclass(frozen=True, eq=False)
class Windows:
    """A case's windows of dates. A point is two numbers: the days into each window."""

    file: schema.CaseFile
    ends: tuple[End, End]
    hardware: Hardware
    tracks: list[Array]  # With encounters, this has the track of every event's body.
    rule: RuleOfThumb = field(default_factory=RuleOfThumb)  # Restricts each of its missions.

    def __post_init__(self) -> None:
        arrival_moves = self.widths[1] > 0 or (self.widths[0] and self.file.arrival.after)
        moves = self.widths[0] > 0, arrival_moves
        for end in itertools.compress(self.ends, moves):
            end.require_motion()

        if self.dates_at(self.longest).flight_seconds <= 0:
            raise InputError("arrival.date: is not after departure.date; arrival must come later")
        for corner in np.zeros(2), self.widths:  # An ephemeris must cover the whole window.
            self.states_at(corner)

    def errors_km(self) -> list[float]:
        """Return how far off the departure's and the arrival's body may be, on any of their dates.

        Raise an InputError if either's state is not known on some date.
        """
        firsts, lasts = ([at for _, at in self._moments(one)] for one in (np.zeros(2), self.widths))
        return [
            end.error_km(first, (last - first) / timedelta(1) if first and last else 0.0)
            for end, first, last in zip(self.ends, firsts, lasts, strict=True)
        ]

    def point_of(self, launch: float, flight: float) -> Array:
        """Return the point that leaves `launch` days into the window, and takes `flight` days."""
        shortest = self.dates_at(np.zeros(2)).flight_seconds / DAY_S
        return np.array([launch, flight + launch * bool(self.file.arrival.date) - shortest])

    @cached_property
    def widths(self) -> Array:
        """The widths of the departure's and the arrival's window, in days."""
        return window_widths(self.file)

    @property
    def longest(self) -> Array:
        """The point of the longest flight."""
        return self.widths * [0, 1]

    def dates_at(self, point: Array) -> Dates:
        return dates_at(self.file, point)

    def states_at(self, point: Array) -> Array:
        """Return the states of the departure and the target, on the dates of `point`."""
        return np.array([end.state_at(moment) for end, moment in self._moments(point)])

    def notices_at(self, point: Array | None) -> list[str]:
        """Return the notices for the dates of `point` or, with none, those for any dates."""
        moments = [(end, None) for end in self.ends] if point is None else self._moments(point)
        return [text for end, at in moments for text in end.notices_at(*[at] if at else [])]

    def _moments(self, point: Array) -> list[tuple[End, datetime | None]]:
        """Return each of the two ends with its date at `point`."""
        leaving, seconds = self.dates_at(point)
        try:
            arriving = leaving and leaving + timedelta(seconds=seconds)
        except OverflowError:
            raise InputError("arrival.after: ends outside the calendar; check its unit") from None
        return [(self.ends[0], leaving), (self.ends[1], arriving)]

    def mission_at(self, point: Array, like: Mission) -> Mission | None:
        """Return the mission on the dates of `point`, or None if no flight is possible.

        It is in the units of the mission `like`, so that the two share their NLPs.
        """
        try:
            return self.checked_mission_at(point, like)
        except InputError:
            return None

    def checked_mission_at(self, point: Array, like: Mission, is_open: bool = False) -> Mission:
        """Return the mission of `mission_at`, but raise an InputError where that returns None.

        If `is_open`, a search may move its launch and its arrival. That takes `tracks`.
        """
        parts = self.states_at(point), self.dates_at(point), self.hardware, self.tracks
        whole = scaled_mission(self.file, *parts, like.scales.km, is_open=is_open)
        return self.rule.restricted(whole)

    def with_tracks(self) -> "Windows":
        """Return the windows with `tracks`, which those of one leg have only if they ask."""
        return replace(self, tracks=self.tracks or sampled_tracks(self.file, [*self.ends]).tracks)


def window_widths(file: schema.CaseFile) -> Array:
    """Return the widths of the departure's and the arrival's window, in days."""
    leaving, arriving = (
        (window[1] - window[0]).total_seconds() if window else 0.0
        for window in (file.departure.date, file.arrival.date)
    )
    after = file.arrival.after
    return np.array([leaving, after[1] - after[0] if after else arriving]) / DAY_S


def dates_at(file: schema.CaseFile, point: Array) -> Dates:
    """Return the departure and the time of flight at `point`, rounded to whole minutes."""
    later, longer = np.minimum(np.round(point * 1440) / 1440, window_widths(file)).tolist()
    leaving = file.departure.date and file.departure.date[0] + timedelta(later)
    if file.arrival.after:
        return Dates(leaving, file.arrival.after[0] + longer * DAY_S)
    if not (leaving and file.arrival.date):
        raise InputError("arrival.date: needs departure.date; add that, or use arrival.after")
    return Dates(leaving, (file.arrival.date[0] + timedelta(longer) - leaving).total_seconds())
