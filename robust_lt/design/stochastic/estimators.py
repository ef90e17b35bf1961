"""Step 2 of the paper: what one drawn outage says about the cost and the probability."""

from dataclasses import dataclass, field

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic.draws import Draw
from robust_lt.problems.inner.direct import FUEL_GRADIENT, Recovery, Verdict
from robust_lt.problems.recourse.inner_value import InnerCase, inner_value
from robust_lt.problems.recourse.recoveries import Margin, Recourse


@dataclass(frozen=True)
class Sample:
    """Estimates, given the outage's start, and the solutions behind them for warm starts."""

    start: float
    success: float  # Minus the gradient of W in mu. NaN if the solver failed.
    by_state: Array = field(default_factory=lambda: np.zeros(7))
    recovery: Recovery | None = None
    margin: Margin | None = None


def smoothed_sample(
    recourse: Recourse, draw: Draw, multiplier: float, radius: float, near: Sample
) -> Sample:
    """The paper's W_r at one drawn start and length."""
    length = float(recourse.mission.laws.duration.quantile(draw.level))
    recovery = recourse.recover(draw.start, length, near.recovery)
    inner = inner_value(recovery, multiplier, radius)
    if inner.case is InnerCase.FAILED:
        return Sample(draw.start, np.nan)
    loss = draw.level_weight * (1 + inner.by_multiplier)
    return Sample(draw.start, 1 - loss, draw.level_weight * inner.by_state, recovery)


def margin_sample(
    recourse: Recourse, draw: Draw, multiplier: float, radius: float, near: Sample
) -> Sample:
    """The limit of W_r as r vanishes, integrated over the length.

    With M the longest outage worth recovering, G and g the cdf and density of the length, the
    gradient is G(M) * mean fuel gradient + (fuel(M) - mu) * g(M) * gradient of M.
    """
    duration = recourse.mission.laws.duration
    margin = recourse.margin(draw.start, multiplier, near.margin)
    if np.isnan(margin.length):
        return Sample(draw.start, np.nan)
    success = float(duration.cdf(margin.length))
    if success == 0 or np.isinf(margin.length):
        return Sample(draw.start, success, success * FUEL_GRADIENT, near.recovery, margin)
    by_state = (
        min(0.0, margin.fuel - multiplier) * duration.density(margin.length) * margin.gradient
    )
    length = float(duration.quantile(success * draw.level))
    recovery = recourse.recover(draw.start, length, near.recovery)
    if recovery.verdict is not Verdict.HIT:
        return Sample(draw.start, success, by_state, None, margin)
    by_state = by_state + success * draw.level_weight * recovery.fuel_gradient
    return Sample(draw.start, success, by_state, recovery, margin)
