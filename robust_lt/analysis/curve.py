"""A margin of either kind against the date: in days of outage, or in a share of the thrust."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Setback
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import FlightPath


class Sized(Protocol):
    """What the two kinds of margin have in common."""

    @property
    def start(self) -> float: ...

    @property
    def size(self) -> float: ...

    @property
    def fuel(self) -> float: ...

    @property
    def path(self) -> FlightPath | None: ...

    @property
    def unresolved(self) -> bool: ...


Kind = TypeVar("Kind", bound=Sized)


@dataclass(frozen=True)
class Curve(ABC, Generic[Kind]):
    """A plan's margins of one kind, from the departure until the end of the last burn."""

    recourse: Recourse
    cap: float
    margins: tuple[Kind, ...]  # They are in order of date, and include unresolved ones.

    @staticmethod
    @abstractmethod
    def solve(recourse: Recourse, start: float, cap: float, near: Kind | None) -> Kind:
        """Solve for the margin on the date `start`, with at most `cap` of fuel.

        `near` is the margin on a nearby date, which may serve as a first guess.
        """

    @staticmethod
    @abstractmethod
    def setback(start: float, size: float) -> Setback:
        """Return the outage of length `size`, or the loss of that share of thrust, at `start`."""

    @cached_property
    def solved(self) -> list[Kind]:
        """The margins that are not unresolved."""
        return [margin for margin in self.margins if not margin.unresolved]

    @cached_property
    def times(self) -> Array:
        """The dates of the solved margins."""
        return np.array([margin.start for margin in self.solved])

    @cached_property
    def sizes(self) -> Array:
        """The sizes of the solved margins: lengths of outage, or shares of the thrust."""
        return np.array([margin.size for margin in self.solved])

    @property
    def least(self) -> Kind:
        """The least margin. An unresolved date counts with what was recovered there."""
        return min(self.margins, key=lambda margin: margin.size)

    def nearest(self, date: float) -> Kind | None:
        """Return the solved margin that is nearest to this date."""
        return self.solved[np.abs(self.times - date).argmin()] if self.solved else None

    def with_dates(self, dates: Array, workers: Workers) -> Self:
        """Return the curve with margins solved on these dates too."""
        fresh = np.setdiff1d(dates, [one.start for one in self.margins]).tolist()
        tasks = [(self.recourse, at, self.cap, self.nearest(at)) for at in fresh]
        margins = *self.margins, *workers.map(self.solve, tasks)
        return replace(self, margins=tuple(sorted(margins, key=lambda one: one.start)))
