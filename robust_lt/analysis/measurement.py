"""Measuring a margin curve: dates by bisection until it is accurate, then its other errors."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import CELLS, MarginCurve
from robust_lt.analysis.refinement import Panel, refined
from robust_lt.job import Workers
from robust_lt.mission.model.laws import Outages
from robust_lt.problems.recourse.margins import MOST_OUTAGES, Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import even_in, progress, switch_times

# The tolerance on the probability. The estimate is about three times the true error.
TOLERANCE = 1e-4
_ERROR_IN_RISKS, _FINEST_TOLERANCE = 0.003, 2e-6
# The tolerances on a margin that is drawn, relative to itself plus a median outage. The second is
# for a margin far longer than any likely outage, whose exact value matters to no one.
_CURVE_TOLERANCE, _LONG_CURVE_TOLERANCE = 0.01, 0.1
_VISIBLE = 1e-3  # A plot cannot show a bend within less than this share of the flight.
_ROUNDS = 12
_MOST_DATES = 40  # A curve has at most this multiple of its first dates.
_FIRST_DATES = 8  # A curve starts with so many dates for each turn flown, and as many again.
_CHAIN = 4  # First dates in one task, each of which starts from the one before.
# A curve stops this many typical outages before a last burn ends. As the thrust that is left
# vanishes, the margin problem becomes singular.
_BEFORE_THE_END = 0.01
_CHECKED_MARGINS = 12
_UNCHECKED = 0.05  # The relative error assumed of a margin whose check failed.


def tolerance_for(level: float) -> float:
    """Return the tolerance with which to measure a probability near `level`.

    A plan pays in fuel for the error of its measurement, so the tolerance shrinks with the risk.
    """
    return min(TOLERANCE, max(_ERROR_IN_RISKS * (1 - level), _FINEST_TOLERANCE))


def margin_curve(
    recourse: Recourse,
    workers: Workers,
    cap: float = np.inf,
    tolerance: float = TOLERANCE,
    guide: MarginCurve | None = None,
    for_display: bool = False,
) -> MarginCurve:
    """Measure the margin on enough dates to give the probability to about `tolerance`.

    The dates are limited, so the curve's `quadrature_error` may be larger than that.

    Only recoveries of total fuel at most `cap` count. A curve `for_display` also has enough dates
    to be drawn. `guide` is the curve of a similar plan, or of this one under another cap, and saves
    time.
    """
    laws, end = recourse.mission.laws, recourse.last_burn_end
    first = first_dates(recourse, min(_BEFORE_THE_END * laws.typical_length, 1e-4 * end))
    known = _still_valid(guide, recourse, cap)

    def solve(dates_and_guesses: list[tuple[float, Margin | None]]) -> list[Margin]:
        """Solve the margin on each date from its guess, unless the guide already has it."""
        wanted = [
            (recourse, date, cap, near) for date, near in dates_and_guesses if date not in known
        ]
        found = known | {margin.start: margin for margin in workers.map(margin_at, wanted)}
        return [found[date] for date, _ in dates_and_guesses]

    if guide:
        margins = solve([(date, guide.nearest(date)) for date in first.tolist()])
    else:
        chains = [(recourse, first[at : at + _CHAIN], cap) for at in range(0, len(first), _CHAIN)]
        margins = [margin for chain in workers.map(_chained, chains) for margin in chain]

    def is_visible(panel: Panel[Margin]) -> bool:
        """Tell whether the panel is wide enough for a plot to show a bend within it."""
        return panel.last.start - panel.first.start > _VISIBLE * end

    def are_coarse(panels: list[Panel[Margin]]) -> np.ndarray:
        """Mark the panels that have most of the error and, for display, those that bend."""
        is_coarse = _hold_most_of_the_error(laws, panels, tolerance)
        return is_coarse | [
            for_display and _bends(laws, *one) and is_visible(one) for one in panels
        ]

    jumps = _jumps(recourse)
    margins, panels = refined(
        margins,
        lambda middles: solve([(date, _better(*sides)) for date, *sides in middles]),
        lambda _, last: last.start not in jumps,
        are_coarse,
        _ROUNDS,
        _MOST_DATES * len(first),
    )
    error = sum(_panel_error(laws, *panel) for panel in panels)
    curve = MarginCurve(recourse, cap, tuple(margins), error, tolerance)
    return _with_second_tries(curve, workers)


def with_model_errors(curve: MarginCurve, workers: Workers) -> MarginCurve:
    """Add the errors of the recovery legs' mesh and of the smooth power law.

    A sample of margins is solved on a mesh twice as fine, and then with half the smoothing too.
    """
    recourse, mission = curve.recourse, curve.recourse.mission
    exact = [one for one in curve.solved if not one.at_least]
    mattering = [one for one in exact if 0 < one.length < mission.laws.longest_likely]
    sample = mattering[:: max(1, len(mattering) // _CHECKED_MARGINS)]
    if not sample:
        return curve

    def solved_again(by: Recourse, margins: list[Margin]) -> list[Margin]:
        return workers.map(margin_at, [(by, one.start, curve.cap, one) for one in margins])

    finer = replace(recourse, density=2 * recourse.density)
    checks = on_finer = solved_again(finer, sample)
    # Second order: halving the step removes three quarters of the error.
    error = _probability_change(curve, sample, on_finer, 4 / 3)
    if thruster := mission.thruster.sharpened(0.5):
        known = [old if new.unresolved else new for old, new in zip(sample, on_finer, strict=True)]
        sharper = solved_again(replace(finer, mission=mission.with_thruster(thruster)), known)
        # First order: halving the width of a step removes half of the error.
        error += _probability_change(curve, known, sharper, 2.0)
        checks = on_finer + sharper
    return replace(curve, model_error=error, failed_checks=sum(one.unresolved for one in checks))


def _probability_change(
    curve: MarginCurve, sample: list[Margin], again: list[Margin], factor: float
) -> float:
    """Return how far the probability could move, given that `sample` became `again`.

    All margins are taken as longer, or else shorter, by `factor` times the change found nearby.
    """
    longest = curve.recourse.mission.laws.longest_likely

    def error(new: Margin, old: Margin) -> float:
        """Estimate the error in the length of `old`, from `new`, the same margin solved again."""
        if new.unresolved:
            return _UNCHECKED * old.length
        # The plan's coast would hide a part of the change, so the solvers' lengths are compared.
        before, after = (min(one.length - one.by_coast, longest) for one in (old, new))
        coast = max((one.length for one in (old, new) if one.by_coast), default=-np.inf)
        exact = max(before + factor * (after - before), min(coast, longest))
        return abs(exact - min(old.length, longest))

    # A long margin has no error that counts. So that of a leap is not spread beyond it.
    errors = {one.start: 0.0 for one in curve.solved if one.length >= longest}
    errors |= {old.start: error(new, old) for new, old in zip(again, sample, strict=True)}
    starts, lengths = np.transpose([(one.start, one.length) for one in curve.margins])
    # A margin of zero may really be longer, if it is next to one that is.
    in_doubt = np.convolve(lengths > 0, np.ones(3), "full")[1:-1] > 0
    changes = in_doubt * np.interp(starts, *np.transpose(sorted(errors.items())))

    def probability_with(new: Array) -> float:
        """Return the probability that the curve would have with these lengths."""
        pairs = zip(curve.margins, new.tolist(), strict=True)
        margins = tuple(replace(one, length=length) for one, length in pairs)
        return replace(curve, margins=margins).probability

    return max(
        abs(probability_with(lengths + way * changes) - curve.probability) for way in (-1, 1)
    )


def first_dates(recourse: Recourse, short: float) -> Array:
    """Return the first dates of a curve: an even spread, and the switches, where it has corners.

    Each leg also gets a date that is the time `short` before the end of its last burn.
    """
    nominal, turns = recourse.nominal.table, progress(recourse.nominal.table)
    spread = even_in(turns, nominal.times, nominal.times[0], round(_FIRST_DATES * (1 + turns[-1])))
    dates = np.concatenate([[0.0], spread, switch_times(nominal.times, nominal.throttle)])
    end = recourse.last_burn_end
    for jump in _jumps(recourse):
        dates = np.append(dates[np.abs(dates - jump) > 10 * short], [max(jump - short, 0.0), jump])
    last = end - short
    return np.append(np.unique(dates[dates < last * (1 - 1e-3)]), last) if last else np.zeros(2)


def _jumps(recourse: Recourse) -> list[float]:
    """Return the dates on which the margin leaps.

    These are the ends of the earlier legs' last burns, after which each leg's encounter is safe.
    """
    ends = (arc.burn_end for arc in recourse.nominal.arcs)
    return [end for end in ends if 0 < end < recourse.last_burn_end]


def _still_valid(guide: MarginCurve | None, recourse: Recourse, cap: float) -> dict[float, Margin]:
    """Return by date the margins of `guide` that also hold under `cap`.

    There are none unless `guide` is a curve of the same plan.
    """
    if guide is None or guide.recourse.nominal is not recourse.nominal:
        return {}
    lower_cap = min(cap, guide.cap)
    free = [one for one in guide.solved if np.isfinite(one.fuel) and not one.is_set_by(lower_cap)]
    return {one.start: one for one in (guide.solved if cap == guide.cap else free)}


def _chained(recourse: Recourse, dates: Array, cap: float) -> list[Margin]:
    """Solve the margins on these dates in turn, each from the one before."""
    margins: list[Margin] = []
    for date in dates.tolist():
        margins.append(margin_at(recourse, date, cap, margins[-1] if margins else None))
    return margins


def _better(first: Margin, second: Margin) -> Margin:
    """Return the one of two margins that makes the better warm start."""
    return first if first.path and not first.at_least else second


def _with_second_tries(curve: MarginCurve, workers: Workers) -> MarginCurve:
    """Solve the unresolved dates again, each from the nearest solved margin.

    A date on which nearly all outages were already recovered is left as it is.
    """
    laws = curve.recourse.mission.laws
    nearly_all = laws.duration.quantile(MOST_OUTAGES)
    failed = [one.start for one in curve.margins if one.unresolved and one.length < nearly_all]
    if not failed or not curve.solved:
        return curve
    tasks = [(curve.recourse, date, curve.cap, curve.nearest(date)) for date in failed]
    mended = {one.start: one for one in workers.map(margin_at, tasks) if not one.unresolved}
    margins = tuple(mended.get(one.start, one) for one in curve.margins)
    # No bisection has checked a mended date, so its difference from its neighbours is error.
    panels = [
        margins[at - 1 : at + 2] for at in range(1, len(margins) - 1) if margins[at].start in mended
    ]
    error = sum(_panel_error(laws, *panel) for panel in panels)
    return replace(curve, margins=margins, quadrature_error=curve.quadrature_error + error)


def _hold_most_of_the_error(
    laws: Outages, panels: list[Panel[Margin]], tolerance: float
) -> np.ndarray:
    """Mark the panels to halve: the worst, until the rest are well within `tolerance`.

    None is marked if all the panels together are within it.
    """
    doubts = np.array([_panel_error(laws, *one) + _unresolved_share(laws, one) for one in panels])
    order, is_marked = np.argsort(doubts), np.zeros(len(panels), bool)
    if doubts.sum() > tolerance:
        is_marked[order] = np.cumsum(doubts[order]) > 0.7 * tolerance
    return is_marked


def _panel_error(laws: Outages, first: Margin, middle: Margin, last: Margin) -> float:
    """Return how much the middle date changed the panel's probability, with no cancellation."""
    if first.unresolved or middle.unresolved or last.unresolved:
        return 0.0
    edges = np.linspace(first.start, last.start, CELLS + 1)
    weights, dates = np.diff(laws.start.cdf(edges)), midpoints(edges)
    knots = np.array([[one.start, min(one.length, 1e9)] for one in (first, middle, last)]).T
    with_middle = laws.duration.cdf(np.interp(dates, *knots))
    without = laws.duration.cdf(np.interp(dates, *knots[:, ::2]))
    return float(weights @ np.abs(with_middle - without))


def _unresolved_share(laws: Outages, panel: Panel[Margin]) -> float:
    """Estimate how much less would be unresolved if the panel were halved.

    Closing in on a failure helps, unless all the dates around it fail too.
    """
    if len({one.unresolved for one in panel}) == 1:
        return 0.0
    chance = np.diff(laws.start.cdf([panel.first.start, panel.last.start])).item()
    return chance * (1 - float(laws.duration.cdf(min(one.length for one in panel)))) / 4


def _bends(laws: Outages, first: Margin, middle: Margin, last: Margin) -> bool:
    """Tell whether a straight line across the panel would be visibly wrong in a plot."""
    shortest = min(first.length, middle.length, last.length)
    if first.at_least or middle.at_least or last.at_least or np.isinf(shortest):
        return False
    far_longer = shortest > 2 * laws.longest_likely
    sag = abs((first.length + last.length) / 2 - middle.length)
    tolerance = _LONG_CURVE_TOLERANCE if far_longer else _CURVE_TOLERANCE
    return bool(sag > tolerance * (middle.length + laws.duration.quantile(0.5)))
