"""How large each fault is beside a plan's thrust margin. It is a rough guide, and is not reported.

A fault that leaves the craft needing the level l of its engine, where it needed l0, is as large as
a loss of the share 1 - l0 / l of the thrust. So losses of power and of thrusters have a size too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.thrust_curve import thrust_dates
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Loss, Occurrence, Setback
from robust_lt.problems.recourse.recoveries import NO_TIME, ROUGH, Recourse
from robust_lt.problems.recourse.thrust_margins import thrust_margin_at, thrust_margin_from
from robust_lt.transcription.arc import midpoints

_ROUNDS = 3  # Of bisection, about each date on which a fault starts or stops being fatal.
_ROUNDING = 1e-4  # Of a share.
_SMALL = 0.01  # A thrust margin under this says little of what a day of margin is worth.


class FaultSizes(NamedTuple):
    recourse: Recourse
    dates: Array
    shares: Array  # On each date: the thrust margin, and then the size of each fault.

    @classmethod
    def of(cls, recourse: Recourse, workers: Workers, cap: float = np.inf) -> "FaultSizes":
        if not recourse.mission.faults:
            return cls(recourse, np.zeros(1), np.ones((1, 1)))
        rough, known = replace(recourse, density=ROUGH), dict[float, list[float]]()
        fresh = thrust_dates(recourse).tolist()
        for _ in range(1 + _ROUNDS):
            rows = workers.map(_shares, [(rough, date, cap) for date in fresh])
            known |= zip(fresh, rows, strict=True)
            dates, shares = np.array(sorted(known)), np.array([known[at] for at in sorted(known)])
            is_fatal = shares[:, 1:] > shares[:, :1]
            fresh = midpoints(dates)[(is_fatal[1:] != is_fatal[:-1]).any(axis=1)].tolist()
        return cls(recourse, dates, shares)

    def taken(self, dates: Array) -> Array:
        """Return, for each fault and date, the share of the margin that it takes.

        Over one is fatal.
        """
        margin, sizes = self._at(dates)
        return sizes / np.maximum(margin, _ROUNDING / 10)

    def lengths(self, dates: Array, margins: Array) -> Array:
        """Return, for each fault and date, the outage that takes as much of the `margins` there."""
        (margin, sizes), table = self._at(dates), self.recourse.nominal.table
        # With no margin to scale by, it is the thrust that the fault takes from the plan.
        thrust_left = table.impulse[-1] - np.interp(dates, table.times, table.impulse)
        lengths = sizes * (margins + _SMALL * thrust_left) / (margin + _SMALL)
        return np.asarray(np.maximum(lengths, NO_TIME * self.recourse.mission.duration))

    def _at(self, dates: Array) -> tuple[Array, Array]:
        shares = np.array([np.interp(dates, self.dates, column) for column in self.shares.T])
        return shares[0], shares[1:]


def _shares(recourse: Recourse, date: float, cap: float) -> list[float]:
    margin = thrust_margin_at(recourse, date, cap).share

    def size(loss: Loss) -> float:
        if loss == Loss(thrust_left=loss.thrust_left):
            return 1 - loss.thrust_left
        weaker = recourse.state_after(Setback(date, fault=Occurrence(date, loss)))
        if recourse.loses_no_thrust(weaker, date):
            return 0.0
        level = 1 - thrust_margin_from(recourse, weaker, cap).share
        return max(1 - (1 - margin) / level - _ROUNDING, 0.0)

    return [margin, *(size(one.loss) for one in recourse.mission.faults)]
