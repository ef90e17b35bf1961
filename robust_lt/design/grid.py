"""The order in which a study solves its points, and which of them it solves again.

The two far corners come first, with no guess. Each later round halves the gaps, and each of its
points starts from the nearest that has an answer. So the rounds are few, and the later ones are
wide. Only finished rounds decide anything, so the answer does not depend on the workers.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array, Indices

_TRIES_IF_FAILED, _TRIES_IF_DEAR = 2, 3


class Standing(NamedTuple):
    """How good a point's result is. Of two for one point, the lesser is the better."""

    has_failed: bool
    cost: float = math.inf
    tolerance: float = 0.0  # A cost is out of line if it is too high by more than this.


@dataclass(frozen=True)
class Grid:
    """The points of a study, which are counted from zero with the last key changing fastest."""

    # The values of each key as numbers. Those that have no order, such as names, are all NaN.
    axes: Sequence[Array]

    @cached_property
    def _ranks(self) -> Indices:
        """A row for each point, with the place of each of its values in the order of size."""
        ranks = (one.argsort(kind="stable").argsort() for one in self.axes)
        return np.array(list(itertools.product(*ranks)))

    @cached_property
    def _is_ordered(self) -> np.ndarray:
        return np.array([not np.isnan(one).any() for one in self.axes])

    def rounds(self) -> list[list[int]]:
        """Return the points of each round."""
        ranks, last = self._ranks * self._is_ordered, self._ranks.max(axis=0) * self._is_ordered
        depths = np.max([_depths(one + 1)[own] for one, own in zip(last, ranks.T, strict=True)], 0)
        is_first = (ranks == 0).all(axis=1) | (ranks == last).all(axis=1)
        depths = np.where(is_first, 0, np.maximum(depths, 1))
        return [np.flatnonzero(depths == one).tolist() for one in np.unique(depths)]

    def nearest(self, point: int, solved: Mapping[int, Standing]) -> int | None:
        """Return the nearest point that has an answer, or None if none is of the same kind."""
        others = sorted(one for one in solved if not solved[one].has_failed)
        apart = self._ranks[others] - self._ranks[point]
        distances = np.where(
            apart[:, ~self._is_ordered].any(axis=1), np.inf, (apart**2).sum(axis=1)
        )
        return others[int(distances.argmin())] if np.isfinite(distances).any() else None

    def second_tries(
        self, solved: Mapping[int, Standing], tried: Mapping[int, list[int | None]]
    ) -> dict[int, int | None]:
        """Choose a new start for each point that has failed, or is out of line with its neighbours.

        `tried` has each point's starts so far. A start is another point, or None for no guess.
        """
        starts = dict[int, int | None]()
        for point, own in solved.items():
            lines = [
                one
                for one in self._lines(point, solved)
                if own.has_failed or _is_out_of_line(own, one, solved)
            ]
            sides = [one.point for line in lines for one in line if one.is_next]
            sides.sort(key=solved.__getitem__)
            if own.has_failed:  # With no guess it fails or not just as it would alone.
                order, most = [None, *sides], _TRIES_IF_FAILED
            else:  # Only the neighbours that it is out of line with can have a better basin.
                order, most = [*sides, None], min(1 + len(sides), _TRIES_IF_DEAR) * bool(lines)
            untried = [one for one in order if one not in tried[point]]
            if untried and len(tried[point]) < most:
                starts[point] = untried[0]
        return starts

    def _lines(self, point: int, solved: Mapping[int, Standing]) -> Iterator[list["_Neighbour"]]:
        """Yield, along each key that has an order, the nearest three points with an answer."""
        apart = self._ranks - self._ranks[point]
        for key in np.flatnonzero(self._is_ordered).tolist():
            numbers = np.sort(self.axes[key])[self._ranks[:, key]]
            in_line = np.flatnonzero((apart[:, key] != 0) & (np.count_nonzero(apart, axis=1) == 1))
            others = [one for one in in_line.tolist() if not solved[one].has_failed]
            others.sort(key=lambda one: abs(apart[one, key]))
            yield [
                _Neighbour(one, numbers[one] - numbers[point], abs(apart[one, key]) == 1)
                for one in others[:3]
            ]


class _Neighbour(NamedTuple):
    """Another point along one key."""

    point: int
    offset: float  # Its value of that key, less that of the point which is judged.
    is_next: bool


def _is_out_of_line(own: Standing, line: list[_Neighbour], solved: Mapping[int, Standing]) -> bool:
    """Tell whether a point costs more than its neighbours along one key would lead one to expect.

    The straight line through two of them and the parabola through three differ by about their
    error, so a cost that only curves is not blamed.
    """
    offsets, costs = [one.offset for one in line], [solved[one.point].cost for one in line]
    if len(line) < 2 or (len(line) == 2 and offsets[0] * offsets[1] > 0):
        return False
    straight, curved = (
        np.polynomial.Polynomial.fit(offsets[:count], costs[:count], count - 1)(0.0)
        for count in (2, len(line))
    )
    return bool(own.cost > max(straight, curved) + abs(curved - straight) + own.tolerance)


def _depths(count: int) -> Indices:
    """Return how many halvings it takes to reach each of `count` places from the two ends."""
    depths, gaps = np.zeros(count, int), [(0, count - 1)]
    for first, last in gaps:
        if last - first > 1:
            depths[middle := (first + last) // 2] = max(depths[first], depths[last]) + 1
            gaps += [(first, middle), (middle, last)]
    return depths
