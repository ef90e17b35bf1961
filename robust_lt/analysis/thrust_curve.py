"""The thrust margin against the date. It depends on no law."""

from collections.abc import Iterable

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.curve import Curve
from robust_lt.analysis.measurement import first_dates
from robust_lt.analysis.refinement import Panel, refined
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Loss, Occurrence, Setback
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.thrust_margins import ThrustMargin, thrust_margin_at

_ROUNDS = 6
# The curve stops short by this share of the time until the last burn ends, since the problem
# becomes singular there. The margin does not fall in that stretch: the thrust still needed vanishes
# with the time left.
_BEFORE_THE_END = 1e-3
_SAG = 2e-3  # A step is halved while its middle is further than this from a straight line.
# No likely fault comes near a large margin, so this share of its excess over that may be added.
_LARGE, _RELATIVE_SAG = 0.5, 0.1


class ThrustCurve(Curve[ThrustMargin]):
    """A plan's thrust margin against the date."""

    @staticmethod
    def solve(
        recourse: Recourse, start: float, cap: float, near: ThrustMargin | None
    ) -> ThrustMargin:
        return thrust_margin_at(recourse, start, cap)

    @staticmethod
    def setback(start: float, size: float) -> Setback:
        return Setback(start, fault=Occurrence(start, Loss(thrust_left=1 - size)))

    @property
    def failures(self) -> dict[str, int]:
        return {"thrust margins": len(self.margins) - len(self.solved)}


def thrust_dates(recourse: Recourse) -> Array:
    """Return the first dates of a thrust curve.

    They include the start of each encounter's forced coast, where the margin may leap.
    """
    end, closes = recourse.last_burn_end, [last for _, last in recourse.nominal.spans[:-1]]
    dates = first_dates(recourse, _BEFORE_THE_END * end)
    return np.union1d(dates, [date for date in closes if date < dates[-1]])


def thrust_curve(recourse: Recourse, workers: Workers, cap: float = np.inf) -> ThrustCurve:
    """Measure the thrust margin, adding dates by bisection until straight lines join them well."""

    def solve(dates: Iterable[float]) -> list[ThrustMargin]:
        return workers.map(thrust_margin_at, [(recourse, date, cap) for date in dates])

    shortest = _BEFORE_THE_END * recourse.last_burn_end
    margins, _ = refined(
        solve(thrust_dates(recourse).tolist()),
        lambda middles: solve(date for date, _, _ in middles),
        lambda first, last: last.start - first.start > shortest,
        lambda panels: [_bends(panel) for panel in panels],
        _ROUNDS,
    )
    return ThrustCurve(recourse, cap, tuple(margins))


def _bends(panel: Panel[ThrustMargin]) -> bool:
    """Tell whether a panel's middle is too far from a straight line, and no solve failed."""
    first, middle, last = (one.share for one in panel)
    allowed = _SAG + _RELATIVE_SAG * max(middle - _LARGE, 0)
    is_known = not any(one.unresolved for one in panel)
    return is_known and abs((first + last) / 2 - middle) > allowed
