"""The thrust margin against the date. It depends on no law."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.curve import Curve
from robust_lt.analysis.measurement import first_dates
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Loss, Occurrence, Setback
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.thrust_margins import ThrustMargin, thrust_margin_at
from robust_lt.transcription.arc import midpoints

_ROUNDS = 6
# Of the time until the last burn ends. The problem becomes singular as a burn's end nears. In that
# last stretch the margin does not fall, since the thrust still needed vanishes with the time left.
_BEFORE_THE_END = 1e-3
_SAG = 2e-3  # A step is halved while its middle is further than this from a straight line.
# No likely fault comes near a large margin, so this share of its excess over that may be added.
_LARGE, _RELATIVE_SAG = 0.5, 0.1


class ThrustCurve(Curve[ThrustMargin]):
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
    """The first ones. The margin may leap as an encounter's forced coast begins."""
    end, closes = recourse.last_burn_end, [last for _, last in recourse.nominal.spans[:-1]]
    dates = first_dates(recourse, _BEFORE_THE_END * end)
    return np.union1d(dates, [date for date in closes if date < dates[-1]])


def thrust_curve(recourse: Recourse, workers: Workers, cap: float = np.inf) -> ThrustCurve:
    """Measure the thrust margin, adding dates by bisection until straight lines join them well."""
    dates = thrust_dates(recourse)
    curve = ThrustCurve(recourse, cap, ()).with_dates(dates, workers)
    steps = np.column_stack([dates[:-1], dates[1:]])
    for _ in range(_ROUNDS):
        panels = np.column_stack([steps[:, 0], midpoints(steps.T)[0], steps[:, 1]])
        curve = curve.with_dates(panels[:, 1], workers)
        if not curve.solved:
            break
        first, middle, last = np.interp(panels, curve.times, curve.sizes).T
        allowed = _SAG + _RELATIVE_SAG * np.maximum(middle - _LARGE, 0)
        bent = panels[np.abs((first + last) / 2 - middle) > allowed]
        steps = np.vstack([bent[:, :2], bent[:, 1:]])
        steps = steps[np.diff(steps)[:, 0] > _BEFORE_THE_END * recourse.last_burn_end]
    return curve
