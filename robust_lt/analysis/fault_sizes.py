"""How large each fault is beside a plan's thrust margin. It is a rough guide, and is not reported.

A fault that leaves the craft needing the level l of its engine, where it needed l0, is as large as
a loss of the share 1 - l0 / l of the thrust. So losses of power and of thrusters have a size too.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.refinement import refined
from robust_lt.analysis.thrust_curve import thrust_dates
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Loss, Occurrence, Setback
from robust_lt.problems.recourse.recoveries import NO_TIME, ROUGH, Recourse
from robust_lt.problems.recourse.thrust_margins import thrust_margin_at, thrust_margin_from

_ROUNDS = 3  # Bisections about each date on which a fault starts or stops being fatal.
_ROUNDING = 1e-4  # A smaller share of the thrust is the solver's noise.
_SMALL = 0.01  # A thrust margin under this says little of what a day of margin is worth.


class FaultSizes(NamedTuple):
    """The thrust margin and the size of each fault, as shares of the thrust, against the date."""

    recourse: Recourse
    dates: Array
    thrust_margins: Array
    sizes: Array  # A row for each date, and a column for each fault.

    @classmethod
    def of(cls, recourse: Recourse, workers: Workers, cap: float = np.inf) -> "FaultSizes":
        """Measure the sizes, on more dates wherever a fault starts or stops being fatal."""
        if not recourse.mission.faults:
            return cls(recourse, np.zeros(1), np.ones(1), np.ones((1, 0)))
        rough = replace(recourse, density=ROUGH)

        def solve(dates: Iterable[float]) -> list[_Shares]:
            return workers.map(_shares, [(rough, date, cap) for date in dates])

        found, _ = refined(
            solve(thrust_dates(recourse).tolist()),
            lambda middles: solve(date for date, _, _ in middles),
            lambda first, last: first.are_fatal != last.are_fatal,
            lambda panels: [True] * len(panels),
            _ROUNDS,
        )
        dates, margins, sizes = map(np.array, zip(*found, strict=True))
        return cls(recourse, dates, margins, sizes)

    def lengths(self, dates: Array, margins: Array) -> Array:
        """Return, for each fault and date, the length of an outage that is as bad as the fault.

        `margins` are the margins in time on `dates`. The outage takes about the same share of that
        margin as the fault takes of the thrust margin.
        """
        (margin, sizes), table = self._at(dates), self.recourse.nominal.table
        # With no margin to scale by, it is the thrust that the fault takes from the plan.
        thrust_left = table.impulse[-1] - np.interp(dates, table.times, table.impulse)
        lengths = sizes * (margins + _SMALL * thrust_left) / (margin + _SMALL)
        return np.asarray(np.maximum(lengths, NO_TIME * self.recourse.mission.duration))

    def _at(self, dates: Array) -> tuple[Array, Array]:
        """Interpolate the thrust margin, and the size of each fault, on these dates."""
        sizes = np.reshape(
            [np.interp(dates, self.dates, one) for one in self.sizes.T], (-1, len(dates))
        )
        return np.interp(dates, self.dates, self.thrust_margins), sizes


class _Shares(NamedTuple):
    """The thrust margin on one date, and the size of each fault there."""

    start: float
    margin: float
    sizes: list[float]

    @property
    def are_fatal(self) -> list[bool]:
        return [size > self.margin for size in self.sizes]


def _shares(recourse: Recourse, date: float, cap: float) -> _Shares:
    """Solve for the thrust margin on one date, and for the size of each fault there."""
    margin = thrust_margin_at(recourse, date, cap).share

    def size(loss: Loss) -> float:
        """Return the share of the thrust whose loss would be as bad as this loss."""
        if loss == Loss(thrust_left=loss.thrust_left):
            return 1 - loss.thrust_left
        weaker = recourse.state_after(Setback(date, fault=Occurrence(date, loss)))
        if recourse.loses_no_thrust(weaker, date):
            return 0.0
        level = 1 - thrust_margin_from(recourse, weaker, cap).share
        return max(1 - (1 - margin) / level - _ROUNDING, 0.0)

    return _Shares(date, margin, [size(one.loss) for one in recourse.mission.faults])
