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

OUTAGE = 0  # This is the first kind of setback. The mission's faults follow, in their order.
_BLOCK = 1000  # So many flights share a random generator, which is slow to start.


class Draws(NamedTuple):
    """The setbacks of n flights, each in order of date. Infinite dates fill the shorter rows."""

    runs: Indices  # The flights' numbers.
    starts: Array  # (n, M)
    lengths: Array
    kinds: Indices

    @classmethod
    def of(
        cls, mission: Mission, seed: int, runs: ArrayLike, max_outages: int = limits.OUTAGES
    ) -> "Draws":
        """Draw the setbacks of these flights. A fault in an outage counts from the outage's end."""
        numbers = np.asarray(runs, int)
        starts, lengths = _outages(mission, seed, numbers, max_outages)
        faults = np.zeros((len(numbers), len(mission.faults)))
        for place, fault in enumerate(mission.faults):
            faults[:, place] = fault.start.quantile(_uniforms(seed, numbers, 1 + place, 0)[0])
        for start, end in zip(starts.T[..., None], (starts + lengths).T[..., None], strict=True):
            faults = np.where(start <= faults, np.maximum(faults, end), faults)
        outages = cls(numbers, starts, lengths, np.full(starts.shape, OUTAGE))
        return outages.with_instants(faults, 1 + np.arange(faults.shape[1]))

    def with_instants(self, dates: ArrayLike, kinds: ArrayLike) -> "Draws":
        """Add an instant event for each of `kinds`, on `dates` of shape (n, kinds) or (kinds,)."""
        if not np.size(kinds):
            return self
        shape = len(self.runs), np.size(kinds)
        added = (np.broadcast_to(one, shape) for one in (dates, 0.0, kinds))
        columns = [np.hstack(pair) for pair in zip(self[1:], added, strict=True)]
        order = columns[0].argsort(axis=1, kind="stable")
        return Draws(self.runs, *(np.take_along_axis(one, order, axis=1) for one in columns))

    def striking_before(self, date: float) -> "Draws":
        """Return the draws of the flights that have a setback before `date`."""
        is_kept = (self.starts < date).any(axis=1)
        return Draws._make(one[is_kept] for one in self)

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


def _outages(mission: Mission, seed: int, runs: Indices, most: int) -> tuple[Array, Array]:
    """Draw the starts and lengths of outages. The wait for each begins as the last one ends."""
    drawn, ends, flying = list[Array](), np.zeros(len(runs)), np.arange(len(runs))
    while len(flying) and len(drawn) < most:
        waits, lengths = _uniforms(seed, runs[flying], OUTAGE, len(drawn))
        law = mission.laws.start.renewed if drawn else mission.laws.start
        starts = ends[flying] + law.quantile(waits)
        is_met = starts < mission.deadline.duration
        flying, column = flying[is_met], np.tile([[np.inf], [0.0]], len(runs))
        column[:, flying] = starts[is_met], mission.laws.duration.quantile(lengths[is_met])
        drawn.append(column)
        ends = column.sum(axis=0)
    starts, lengths = np.reshape(drawn, (len(drawn), 2, len(runs))).transpose(1, 2, 0)
    return starts, lengths


def _uniforms(seed: int, runs: Indices, kind: int, count: int) -> Array:
    """Return two random numbers (2, n) for a setback of `kind`, which follows `count` like it."""
    blocks, places = np.unique(runs // _BLOCK, return_inverse=True)
    streams = (np.random.default_rng([seed, block, kind, count, 1]) for block in blocks.tolist())
    table = np.reshape([stream.random((_BLOCK, 2)) for stream in streams], (-1, _BLOCK, 2))
    return np.asarray(table[places, runs % _BLOCK].T)
