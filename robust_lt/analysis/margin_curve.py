"""The margin against date, and the success probability that follows from it.

    P = P(no outage) + integral of density_start(t) * cdf_duration(M(t)) dt

M is solved at dates chosen by bisection and joined by straight lines. The laws are then
integrated on a much finer grid, so their own corners cost no solves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.laws import Outages
from robust_lt.problems.recourse.recoveries import Margin, Recourse
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import even_in, progress, switch_times
from robust_lt.workers import Workers

TOLERANCE = 1e-4  # On the probability. The estimate is about three times the true error.
_CURVE_TOLERANCE = 0.01  # On the margin, relative to itself plus a typical outage.
_ROUNDS = 9
_CELLS = 32  # In each panel, for integrating the laws.


@dataclass(frozen=True)
class MarginCurve:
    """Margins from departure until the nominal path has arrived."""

    recourse: Recourse
    cap: float
    margins: tuple[Margin, ...]  # By date, failures included.
    quadrature_error: float = 0.0
    mesh_error: float = 0.0

    @cached_property
    def solved(self) -> list[Margin]:
        return [margin for margin in self.margins if not np.isnan(margin.length)]

    @cached_property
    def times(self) -> Array:
        return np.array([margin.start for margin in self.solved])

    @cached_property
    def lengths(self) -> Array:
        return np.array([margin.length for margin in self.solved])

    @property
    def safe_probability(self) -> float:
        """Of flying the nominal plan to the end: no outage, or one after arrival."""
        mission = self.recourse.mission
        affordable = self.recourse.nominal.fuel <= self.cap
        last = self.recourse.last_burn_end if affordable else mission.duration
        return 1 - float(mission.laws.start.cdf(last))

    def cells(self) -> tuple[Array, Array]:
        """Dates on a fine grid, and the probability of a recovered outage around each."""
        edges = np.array([margin.start for margin in self.margins])
        fine = np.append(np.linspace(edges[:-1], edges[1:], _CELLS, False).T, edges[-1])
        dates = midpoints(fine)
        return dates, np.diff(self.recourse.mission.laws.start.cdf(fine)) * self.success_at(dates)

    def success_at(self, dates: Array) -> Array:
        """The chance of recovering from an outage that begins at each date."""
        lengths = np.interp(dates, self.times, self.lengths) if self.solved else 0 * dates
        success = self.recourse.mission.laws.duration.cdf(lengths)
        return np.where(dates < self.recourse.last_burn_end, success, 1.0)

    @property
    def probability(self) -> float:
        return self.safe_probability + float(self.cells()[1].sum())

    @property
    def lost_to_cap(self) -> float:
        """The probability of a loss at the dates where the cap, not the clock, sets the margin."""
        capped = [float(one.fuel > self.cap * (1 - 1e-6)) for one in self.solved]
        dates, recovered = self.cells()
        shares = np.gradient(self.recourse.mission.laws.start.cdf(dates))
        return float((shares - recovered) @ np.interp(dates, self.times, capped)) if capped else 0.0

    @property
    def unresolved(self) -> float:
        """The probability of an outage nearest to a date at which the solver failed."""
        dates = np.array([margin.start for margin in self.margins])
        edges = np.concatenate([dates[:1], midpoints(dates), dates[-1:]])
        shares = np.diff(self.recourse.mission.laws.start.cdf(edges))
        return float(shares[np.isnan([margin.length for margin in self.margins])].sum())

    @property
    def error(self) -> float:
        return self.quadrature_error + self.mesh_error + self.unresolved


def margin_curve(
    recourse: Recourse,
    workers: Workers,
    cap: float = np.inf,
    tolerance: float = TOLERANCE,
    for_display: bool = False,
) -> MarginCurve:
    """Refine until the probability is good to `tolerance`; `for_display`, the curve too."""
    laws = recourse.mission.laws
    edges = workers.map(recourse.margin, [(date, cap) for date in _first_dates(recourse)])
    margins, to_halve = list(edges), list(pairwise(edges))
    panels: list[tuple[Margin, Margin, Margin]] = []
    for _ in range(_ROUNDS):
        tasks = [((a.start + b.start) / 2, cap, a if a.arc else b) for a, b in to_halve]
        middles = workers.map(recourse.margin, tasks)
        margins += middles
        panels += [(a, middle, b) for (a, b), middle in zip(to_halve, middles, strict=True)]
        errors = np.array([_panel_error(laws, *panel) for panel in panels])
        order = np.argsort(errors)
        coarse = np.zeros(len(panels), bool)
        if errors.sum() > tolerance:
            coarse[order] = np.cumsum(errors[order]) > 0.7 * tolerance
        if for_display:
            coarse |= np.array([_bends(laws, *panel) for panel in panels], bool)
        to_halve = [half for i in np.flatnonzero(coarse) for half in pairwise(panels[i])]
        panels = [panels[i] for i in np.flatnonzero(~coarse)]
        if not to_halve or len(margins) > 40 * len(edges):
            break
    margins.sort(key=lambda margin: margin.start)
    return MarginCurve(recourse, cap, tuple(margins), float(errors.sum()))


def with_mesh_error(curve: MarginCurve, workers: Workers) -> MarginCurve:
    """Add the error of the recovery legs' own mesh, from a sample solved on one twice as fine."""
    finer = replace(curve.recourse, density=2 * curve.recourse.density)
    sample = curve.solved[:: max(1, len(curve.solved) // 16)]
    again = workers.map(finer.margin, [(one.start, curve.cap, one) for one in sample])
    gains = np.abs([new.length - old.length for new, old in zip(again, sample, strict=True)])
    known = ~np.isnan(gains)
    if not known.any():
        return curve
    dates = np.array([one.start for one in sample])[known]
    # Second order: halving the step removes three quarters of the error.
    shifts = 4 / 3 * np.interp(curve.times, dates, gains[known])
    longer = (
        replace(one, length=one.length + shift)
        for one, shift in zip(curve.solved, shifts, strict=True)
    )
    change = replace(curve, margins=tuple(longer)).probability - curve.probability
    return replace(curve, mesh_error=abs(change))


def _first_dates(recourse: Recourse) -> Array:
    """An even spread, plus the switches, where the margin has corners."""
    nominal, turns = recourse.nominal, progress(recourse.nominal)
    spread = even_in(turns, nominal.times, nominal.times[0], round(8 + 8 * turns[-1]))
    dates = np.concatenate([[0.0], spread, switch_times(nominal.times, nominal.throttle)])
    last = recourse.last_burn_end * (1 - 1e-6)  # The margin jumps to infinity on arrival.
    return np.append(np.unique(dates[dates < last * (1 - 1e-3)]), last) if last else np.zeros(2)


def _panel_error(laws: Outages, first: Margin, middle: Margin, last: Margin) -> float:
    """How much the middle date changed the panel's probability, with no cancellation."""
    edges = np.linspace(first.start, last.start, _CELLS + 1)
    weights, dates = np.diff(laws.start.cdf(edges)), midpoints(edges)
    knots = np.array([[one.start, one.length] for one in (first, middle, last)]).T
    if np.isnan(knots).any():
        # Closing in on a failure shrinks what it leaves unresolved, unless all around fail too.
        return 0.0 if np.isnan(knots[1]).all() else float(weights.sum()) / 4
    knots[1] = np.minimum(knots[1], 1e9)
    with_middle = laws.duration.cdf(np.interp(dates, *knots))
    without = laws.duration.cdf(np.interp(dates, *knots[:, ::2]))
    return float(weights @ np.abs(with_middle - without))


def _bends(laws: Outages, first: Margin, middle: Margin, last: Margin) -> bool:
    sag = abs((first.length + last.length) / 2 - middle.length)
    return bool(sag > _CURVE_TOLERANCE * (middle.length + laws.duration.quantile(0.5)))
