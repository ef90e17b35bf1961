"""A rough model of the risk that is still to come in a flight, from the nominal plan's margins.

A flight *holds* some share h of the nominal plan's margin M. An outage takes its length off the
margin, and the thrust that the plan leaves spare wins it back:

    d log(h) / dt = (1 - throttle) (1 - c) / M,    until h = 1

That takes fuel, so it slows with the share c of the plan's losses that are due to the tank. A fault
acts as an outage: it takes the same share of M as it does of the thrust margin.

The risk from each date and share follows by dynamic programming. The model only guides weighted
flights and ranks plans. Where it is wrong it adds noise, but no bias.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.mission.model.laws import Outages
from robust_lt.simulation.hazards import OUTAGE, Hazards
from robust_lt.transcription.arc import midpoints

_CELLS = 250  # The flight is cut into so many cells, besides those between the curve's own dates.
_SHARES = np.linspace(0, 1, 11)
# Quantiles of the lengths within a margin. The risk after the outage is linear between them.
QUANTILES = 1 - np.array([1, 0.7, 0.45, 0.25, 0.12, 0.05, 0.02, 0.006, 0.002, 5e-4, 1e-4, 1e-15])
_WEIGHTS = np.convolve(np.diff(QUANTILES), [0.5, 0.5])
# Unless long margins are exact, one beyond this quantile of the lengths is won back no slower.
_LONG = 1 - 1e-4
# A weakened flight still thrusts after the plan's last burn. What it won back counts this much.
_WON_FOR_OVERRUN = 0.25
_BLUR = 0.05  # A fault goes from harmless to fatal over this range of the share held.


@dataclass(frozen=True)
class RiskMap:
    """The model's tables of risk, by the date and by the share of the margin that is held."""

    curve: MarginCurve
    edges: Array  # The dates between the cells.
    margins: Array  # The nominal plan's margin in each cell.
    won: Array  # The integral of d log(h) / dt up to each cell.
    taken: Array  # The share of that margin that each fault takes in each cell.
    # By cell and share held: the risk of a flight that each kind of setback strikes there, and of
    # one that resumes there.
    struck: Array
    resuming: Array

    @classmethod
    def of(cls, curve: MarginCurve, faults: FaultSizes) -> "RiskMap":
        """Build the model from the nominal plan's margins and the sizes of the faults."""
        laws, end = curve.recourse.mission.laws, curve.recourse.last_burn_end
        even = np.linspace(0, curve.recourse.mission.deadline.thrust_end, _CELLS)
        edges = np.union1d(even, np.append(curve.times, end))
        dates, table = midpoints(edges), curve.recourse.nominal.table
        in_plan = np.where(dates < end, dates, end - 2 * laws.typical_length)
        margins, taken = _margins_at(in_plan, curve), faults.taken(in_plan)
        spare = np.diff(edges - np.interp(edges, table.times, table.impulse)) * (dates < end)
        for before, after in pairwise(curve.recourse.nominal.spans):  # No thrust is allowed there.
            spare[(dates > before[1]) & (dates < after[0])] = 0.0
        is_exact = np.isinf(curve.recourse.far_longer)
        longest = np.inf if is_exact else laws.duration.quantile(_LONG)
        rates = spare / np.clip(margins, 0.1 * laws.typical_length, longest)
        rates *= 1 - _share_lost_to_tank(curve)
        tables = np.zeros((2 + len(taken), len(dates), len(_SHARES)))
        risks = cls(curve, edges, margins, np.cumsum(rates), taken, tables[1:], tables[0])
        risks._fill()
        return risks

    @property
    def laws(self) -> Outages:
        return self.curve.recourse.mission.laws

    @cached_property
    def first_chances(self) -> Array:
        """The chance that each kind of setback is the first, in each cell of the nominal plan."""
        recourse = self.curve.recourse
        return Hazards.of(recourse.mission).chances(self.edges, recourse.last_burn_end)

    @cached_property
    def risk(self) -> float:
        """The model's risk of the whole flight."""
        return float(np.vdot(self.first_chances, self.struck[:, :, -1]))

    def held_later(self, now: float, held: Array | float) -> Array:
        """Return the share of the margin that is held in each cell, if so much is `held` now."""
        won = (self.won - self.won[self._cell(now)]) * self._counted
        return np.minimum(held * np.exp(won.clip(0, 50)), 1.0)

    def risks_if_struck(self, held: Array) -> Array:
        """Return the risk if each kind of setback strikes in each cell, with so much `held`."""
        cells = np.arange(len(self.margins))
        return np.array([_looked_up(table, cells, held) for table in self.struck])

    def after(
        self, date: float, margin: Array | float, length: Array | float
    ) -> tuple[Array, Array]:
        """Return the share of the margin held after an outage, and the risk from then on.

        The outage starts on `date`, when the flight has this `margin`, and lasts for `length`.
        """
        cells = self._cell(date + length)
        # The plan's margin may rise meanwhile, as when an encounter becomes safe. So does its own.
        gained = np.maximum(self.margins[cells] - self.margins[self._cell(date)], 0.0)
        held = np.clip((margin - length + gained) / self.margins[cells], 0.0, 1.0)
        return held, _looked_up(self.resuming, cells, held)

    def by_length(self, date: float, margin: Array | float, within: Array | float) -> Array:
        """Return the risk after an outage on `date`, at each of the `QUANTILES` of its length.

        The quantiles are among the lengths within `margin`, whose probability is `within`.
        """
        return self.after(date, margin, self.laws.duration.quantile(within * QUANTILES))[1]

    @cached_property
    def _dates(self) -> Array:
        return midpoints(self.edges)

    @cached_property
    def _counted(self) -> Array:
        """The weight, in each cell, of the margin won back. It is less after the last burn."""
        return np.where(self._dates < self.curve.recourse.last_burn_end, 1.0, _WON_FOR_OVERRUN)

    def _cell(self, date: Array | float) -> np.ndarray:
        return self.edges[1:-1].searchsorted(date)

    def _fill(self) -> None:
        """Fill the tables of risk, backwards from the deadline."""
        end, shares = self.curve.recourse.last_burn_end, _SHARES[:, None]
        hazards = Hazards.of(self.curve.recourse.mission)
        overrun = (self._dates - end) / max(self.edges[-1] - end, 1e-12)
        for cell, date in reversed(list(enumerate(self._dates))):
            held = self.held_later(date, shares)
            waiting = hazards.after(OUTAGE, self.edges[cell + 1], self.edges[cell + 1])
            exposed = waiting.chances(self.edges, np.inf)[:, None] * (overrun < (1 - held) ** 2)
            self.resuming[cell] = (exposed * self.risks_if_struck(held)).sum(axis=(0, 2))
            margins = shares * self.margins[cell]
            within = self.laws.duration.cdf(margins)
            later = mean_over_lengths(self.by_length(date, margins, within))
            self.struck[OUTAGE, cell] = 1 - within[:, 0] * (1 - later)
            left = _SHARES - self.taken[:, cell, None]
            survives = np.clip(0.5 + left / _BLUR, 0, 1)
            survives[self.taken[:, cell] == 0] = 1.0
            later = np.interp(left, _SHARES, self.resuming[cell])
            self.struck[OUTAGE + 1 :, cell] = 1 - survives * (1 - later)


def mean_over_lengths(values: Array) -> Array:
    """Average `values`, given at the `QUANTILES`, as if they were linear between those."""
    return values @ _WEIGHTS


def _share_lost_to_tank(curve: MarginCurve) -> float:
    """Return the share of the plan's risk that is due to the tank, and not to time."""
    to_tank = replace(curve, cap=curve.recourse.mission.tank).lost_to_cap
    return min(to_tank / max(1 - curve.probability, 1e-12), 1.0)


def _looked_up(table: Array, cells: np.ndarray, held: Array) -> Array:
    """Interpolate a table in the share that is held."""
    place = held * (len(_SHARES) - 1)
    below = np.minimum(place.astype(int), len(_SHARES) - 2)
    return np.asarray(
        table[cells, below] * (below + 1 - place) + table[cells, below + 1] * (place - below)
    )


def _margins_at(dates: Array, curve: MarginCurve) -> Array:
    """Interpolate the curve's margins on these dates, kept positive and finite."""
    if not curve.solved:
        return np.full_like(dates, 1e-9)
    return np.interp(dates, curve.times, curve.lengths.clip(1e-9, 1e9))
