"""The outages and faults that the laws give to numbered flights.

A flight's draws depend only on the seed and its number. So it meets the same setbacks under any
plan, and whether it is flown in full or as a linear flight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robust_lt import limits
from robust_lt._arrays import Array, Indices
from robust_lt.mission.model.faults import Occurrence, Setback
from robust_lt.mission.model.mission import Mission
from robust_lt.simulation.hazards import OUTAGE


class Draws(NamedTuple):
    """The setbacks of n flights, each in order of date. Infinite dates fill the shorter rows."""

    runs: range
    starts: Array  # (n, M)
    lengths: Array
    kinds: Indices  # They are numbered as in `hazards.py`.

    @classmethod
    def of(
        cls, mission: Mission, seed: int, runs: range, max_outages: int = limits.OUTAGES
    ) -> "Draws":
        """Draw the setbacks of these flights. A fault in an outage counts from the outage's end."""
        starts, lengths = _outages(mission, seed, runs, max_outages)
        faults = _fault_dates(mission, seed, runs)
        for start, end in zip(starts.T[..., None], (starts + lengths).T[..., None], strict=True):
            faults = np.where(start <= faults, np.maximum(faults, end), faults)
        outages = cls(runs, starts, lengths, np.full(starts.shape, OUTAGE))
        return outages.with_instants(faults, 1 + np.arange(faults.shape[1]))

    def with_instants(self, dates: ArrayLike, kinds: ArrayLike) -> "Draws":
        """Add an instant event for each of `kinds`, on `dates` of shape (n, kinds) or (kinds,)."""
        shape = len(self.runs), np.size(kinds)
        added = (np.broadcast_to(one, shape) for one in (dates, 0.0, kinds))
        columns = [np.hstack(pair) for pair in zip(self[1:], added, strict=True)]
        order = columns[0].argsort(axis=1, kind="stable")
        return Draws(self.runs, *(np.take_along_axis(one, order, axis=1) for one in columns))

    def outages_before(self, date: float) -> Indices:
        """Count each flight's outages that start before `date`."""
        return ((self.kinds == OUTAGE) & (self.starts < date)).sum(axis=1)

    def setbacks(self, mission: Mission, row: int) -> list[Setback]:
        """Return the setbacks of the flight in that row."""
        entries = zip(*(one[row].tolist() for one in self[1:]), strict=True)
        return [
            Setback(
                start, length, Occurrence(start, mission.faults[kind - 1].loss) if kind else None
            )
            for start, length, kind in entries
            if start < np.inf
        ]


def _outages(mission: Mission, seed: int, runs: range, most: int) -> tuple[Array, Array]:
    """Draw the starts and lengths of outages. The wait for each begins as the last one ends."""
    streams, laws = [np.random.default_rng([seed, run]) for run in runs], mission.laws
    drawn, ends, flying = list[Array](), np.zeros(len(runs)), np.arange(len(runs))
    while len(flying) and len(drawn) < most:
        waits, lengths = np.transpose([streams[at].random(2) for at in flying.tolist()])
        starts = ends[flying] + laws.start.quantile(waits)
        is_met = starts < mission.deadline.duration
        flying, column = flying[is_met], np.tile([[np.inf], [0.0]], len(runs))
        column[:, flying] = starts[is_met], laws.duration.quantile(lengths[is_met])
        drawn.append(column)
        ends = column.sum(axis=0)
    starts, lengths = np.reshape(drawn, (-1, 2, len(runs))).transpose(1, 2, 0)
    return starts, lengths


def _fault_dates(mission: Mission, seed: int, runs: range) -> Array:
    """Draw the date (n, faults) of each of the mission's faults."""
    if not (faults := mission.faults):
        return np.zeros((len(runs), 0))
    uniforms = np.transpose(
        [np.random.default_rng([seed, run, 3]).random(len(faults)) for run in runs]
    )
    return np.transpose(
        [one.start.quantile(own) for one, own in zip(faults, uniforms, strict=True)]
    )
