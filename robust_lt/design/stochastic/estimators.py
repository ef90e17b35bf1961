"""Step 2 of the paper: what one drawn outage says about the cost and the probability.

A new estimator is a subclass of `Estimator` in this file, with an entry in `SCHEDULES`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.draws import Draw
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.inner_value import InnerCase, inner_value
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse


@dataclass(frozen=True)
class Sample:
    """Estimates, given the outage's start, and the solutions behind them for warm starts."""

    start: float
    success: float  # Minus the gradient of W in mu. NaN if the solver failed.
    by_state: Array = field(default_factory=lambda: np.zeros(7))
    recovery: Recovery | None = None
    margin: Margin | None = None
    partial: bool = False  # A solve failed, so a part of `by_state` is missing.


class Estimator(ABC):
    """Gives the gradients of the inner value W in the state and in mu, for one draw."""

    name: ClassVar[str]

    @abstractmethod
    def sample(
        self, recourse: Recourse, draw: Draw, multiplier: float, count: int, near: Sample | None
    ) -> Sample:
        """`count` is the iteration, the paper's k. `near` only makes the solves quicker."""


class Smoothed(Estimator):
    """The paper's W_r at one drawn start and length. It overestimates success, by near misses."""

    name = "smoothed"

    def sample(
        self, recourse: Recourse, draw: Draw, multiplier: float, count: int, near: Sample | None
    ) -> Sample:
        mission = recourse.mission
        # The paper's r: a / (b + k^(1/3)).
        typical_miss = mission.thruster.thrust * mission.laws.typical_length
        radius = tuning.RADIUS * typical_miss / (2 + count ** (1 / 3))
        length = float(mission.laws.duration.quantile(draw.quantile))
        recovery = recourse.recover(draw.start, length, near.recovery if near else None)
        inner = inner_value(recovery, multiplier, radius)
        if inner.case is InnerCase.FAILED:
            return Sample(draw.start, np.nan)
        loss = draw.quantile_weight * (1 + inner.by_multiplier)
        return Sample(draw.start, 1 - loss, draw.quantile_weight * inner.by_state, recovery)


class ByMargin(Estimator):
    """The limit of W_r as r vanishes, integrated over the length.

    With M the longest outage worth recovering, G and g the cdf and density of the length, the
    gradient is G(M) * mean fuel gradient + (fuel(M) - mu) * g(M) * gradient of M.
    Only the difference between the fuel gradient and the plan's own costate is sampled.
    """

    name = "margin"

    def sample(
        self, recourse: Recourse, draw: Draw, multiplier: float, count: int, near: Sample | None
    ) -> Sample:
        duration, near = recourse.mission.laws.duration, near or Sample(draw.start, np.nan)
        margin = margin_at(recourse, draw.start, multiplier, near.margin)
        if margin.unresolved:
            return Sample(draw.start, np.nan)
        success = float(duration.cdf(margin.length))
        usual = recourse.costate_at(np.array([draw.start]))[0]
        if success == 0 or np.isinf(margin.length):
            return Sample(draw.start, success, success * usual, near.recovery, margin)
        loss_at_margin = min(0.0, margin.fuel - multiplier) * duration.density(margin.length)
        by_state = success * usual + loss_at_margin * margin.gradient
        partial = bool(loss_at_margin and not (margin.at_least or margin.gradient.any()))
        if not draw.fuel_weight:
            return Sample(draw.start, success, by_state, near.recovery, margin, partial)
        length = float(duration.quantile(success * draw.quantile))
        recovery = recourse.recover(draw.start, length, near.recovery)
        if recovery.verdict is not Verdict.HIT:
            return Sample(draw.start, success, by_state, None, margin, partial=True)
        weight = success * draw.quantile_weight * draw.fuel_weight
        by_state += weight * (recovery.fuel_gradient - usual)
        return Sample(draw.start, success, by_state, recovery, margin, partial)
