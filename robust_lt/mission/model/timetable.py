"""The dates that a mission's events may take together, given their windows, coasts and stays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.track import Track

Window = tuple[float, float]  # The least and the most.
LEAST_THRUST_TIME = 1e-5  # Each leg needs this share of the flight between its forced coasts.


@dataclass(frozen=True, eq=False, kw_only=True)
class Timing:
    """The limits on the dates of one event after the launch."""

    window: Window  # When the craft may get there, counted from the launch.
    on_calendar: bool = False  # The window stays on its calendar dates if the launch moves.
    stays: Window = (0.0, 0.0)  # How much later it may leave.
    coast_before: float = 0.0
    coast_after: float = 0.0


@dataclass(frozen=True, eq=False)
class OpenDates:
    """The launch and the arrival, while a search may still move them.

    The tracks' clock starts at the first date of launch, which is the mission's time zero.
    """

    departure: Track
    target: Track
    latest_launch: float
    arrival: Timing


class NoTimeError(ValueError):
    """An event's window closes before `earliest`, the first date that the craft can make.

    `event` is counted from zero.
    """

    def __init__(self, event: int, earliest: float) -> None:
        self.event, self.earliest = event, earliest


class Timetable:
    """The limits that all the dates set on each other, as a simple temporal network.

    See Dechter, Meiri and Pearl, 1991.

    Its dates count from the first date of launch. They are the launch, and then for each event
    when the craft gets there and when it leaves.
    """

    def __init__(self, latest_launch: float, first_coast: float, events: Sequence[Timing]) -> None:
        # Entry (i, j) is the most by which date j may follow date i. The last date is zero.
        self._most = np.where(np.eye(2 + 2 * len(events)), 0.0, np.inf)
        _limit(self._most, -1, 0, 0.0, latest_launch)
        coast, thrust_time = first_coast, 10 * LEAST_THRUST_TIME * abs(events[-1].window[1])
        for place, event in enumerate(events):
            date, origin = 1 + 2 * place, -int(event.on_calendar)
            _limit(self._most, date - 1, date, coast + thrust_time + event.coast_before, np.inf)
            _limit(self._most, date, date + 1, *event.stays)
            if (earliest := -self._most[date, origin]) > event.window[1]:
                raise NoTimeError(place, float(earliest))
            _limit(self._most, origin, date, *event.window)
            coast = event.coast_after

    @property
    def spans(self) -> Array:
        """The earliest and the latest of each date, as rows."""
        return np.column_stack([-self._most[:-1, -1], self._most[-1, :-1]])

    def span_after(self, dates: Array) -> Array:
        """Return the earliest and the latest of the next date, for each row of first `dates`."""
        place = dates.shape[1]
        known, places = np.pad(dates, [(0, 0), (0, 1)]), [*range(place), -1]
        first = np.max(known - self._most[place, places], axis=1)
        last = np.min(known + self._most[places, place], axis=1)
        return np.column_stack([first, np.maximum(first, last)])  # Rounding could swap them.

    def at_shares(self, shares: Array, order: Sequence[int]) -> Array:
        """Return dates that each lie their share of the way through the range left to them.

        The dates are fixed one by one, in the `order` of their indices, and each narrows the
        others.
        """
        return self._chosen(
            order, lambda place, first, last: first + shares[place] * (last - first)
        )

    def near(self, wanted: Array) -> Array:
        """Return dates that are each as near to the one wanted as the earlier ones allow."""
        return self._chosen(
            range(len(wanted)), lambda place, first, last: min(max(wanted[place], first), last)
        )

    def _chosen(self, order: Sequence[int], choose: Callable[[int, float, float], float]) -> Array:
        """Fix each date in `order`, at the value that `choose` takes from the range left to it."""
        most, dates = self._most.copy(), np.empty(len(order))
        for place in order:
            dates[place] = choose(place, -most[place, -1], most[-1, place])
            _limit(most, -1, place, dates[place], dates[place])
        return dates


def _limit(most: Array, first: int, second: int, least: float, longest: float) -> None:
    """Require date `second` to follow date `first` by between `least` and `longest`.

    The table of bounds `most` is tightened in place, for every pair of dates.
    """
    for start, end, bound in (first, second, longest), (second, first, -least):
        np.minimum(most, most[:, [start]] + bound + most[[end]], out=most)
        np.fill_diagonal(most, 0.0)  # Rounding could otherwise make a date precede itself.
