"""Adding dates to a curve by bisection, wherever it is still too coarse."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np


class Dated(Protocol):
    """Any point of a curve. Its `start` is its date."""

    @property
    def start(self) -> float: ...


Point = TypeVar("Point", bound=Dated)


class Panel(NamedTuple, Generic[Point]):
    """A step of a curve, and the point that was then solved in its middle."""

    first: Point
    middle: Point
    last: Point


class Refined(NamedTuple, Generic[Point]):
    """The points of a refined curve, and its finest panels."""

    points: list[Point]  # They are in order of date.
    panels: list[Panel[Point]]  # The panels that have not been cut into finer ones.


def refined(
    points: Sequence[Point],
    solve: Callable[[list[tuple[float, Point, Point]]], list[Point]],
    may_halve: Callable[[Point, Point], bool],
    are_coarse: Callable[[list[Panel[Point]]], Sequence[bool] | np.ndarray],
    rounds: int,
    most_points: float = np.inf,
) -> Refined[Point]:
    """Halve every step between `points`, and then the halves of each panel that is too coarse.

    Args:
        points: The first ones, by date.
        solve: Finds the point on each of some dates, given its neighbours on both sides.
        may_halve: Whether the step between two points is worth halving at all.
        are_coarse: Says of each panel whether it is too coarse. It sees all of them together, so
            that it can share one tolerance among them.
        rounds: The most times that a step is halved.
        most_points: No further round begins once there are more than so many.
    """
    found, steps, panels = list(points), list(pairwise(points)), list[Panel[Point]]()
    fine: list[Panel[Point]] = []
    for _ in range(rounds):
        steps = [step for step in steps if may_halve(*step)]
        if not steps or len(found) > most_points:
            break
        middles = solve([((first.start + last.start) / 2, first, last) for first, last in steps])
        found += middles
        panels = fine + [
            Panel(first, middle, last) for (first, last), middle in zip(steps, middles, strict=True)
        ]
        judged = list(zip(panels, are_coarse(panels), strict=True))
        steps = [half for panel, is_coarse in judged if is_coarse for half in pairwise(panel)]
        fine = [panel for panel, is_coarse in judged if not is_coarse]
    return Refined(sorted(found, key=lambda point: point.start), panels)
