"""Step 2 of the paper: what one drawn outage says about the cost and the probability.

A new estimator is a subclass of `Estimator` in this file, with an entry in `SCHEDULES`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.draws import Draw
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse


@dataclass(frozen=True)
class Sample:
    """What one draw has given: its estimates, and the solutions that later draws start from."""

    start: float
    success: float  # Minus the gradient of W in mu. NaN if the solver failed.
    by_state: Array = field(default_factory=lambda: np.zeros(7))
    recovery: Recovery | None = None
    margin: Margin | None = None
    partial: bool = False  # A solve failed, so a part of `by_state` is missing.


class Estimator(ABC):
    """A way to estimate the gradients of the inner value W, in the state and in mu."""

    name: ClassVar[str]

    @abstractmethod
    def sample(
        self, recourse: Recourse, draw: Draw, multiplier: float, count: int, near: Sample | None
    ) -> Sample:
        """Solve one draw, and return its estimates.

        `count` is the iteration, the paper's k. `near` only makes the solves quicker.
        """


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


class InnerCase(Enum):
    """The paper's cases for the inner value of one outage."""

    HIT = "hit"
    NEAR_MISS = "near miss"
    FAR_MISS = "far miss"
    COSTS_MORE_THAN_MU = "recovery costs more than mu"
    FAILED = "solver failure"


@dataclass(frozen=True)
class InnerValue:
    """The inner value W_r of one outage, and its gradients."""

    case: InnerCase
    value: float = 0.0
    by_state: Array = field(default_factory=lambda: np.zeros(7))
    by_multiplier: float = 0.0


def inner_value(recovery: Recovery, multiplier: float, radius: float) -> InnerValue:
    """Return W_r = (fuel - mu) * max(0, 1 - miss / r), or zero where doing nothing is better.

    An outage that runs past arrival comes as a miss with no thrust. After a solver failure the
    zeros mean nothing, and the draw must be left out.
    """
    if recovery.verdict is Verdict.FAILED:
        return InnerValue(InnerCase.FAILED)
    if recovery.miss >= radius:
        return InnerValue(InnerCase.FAR_MISS)
    gain = recovery.fuel - multiplier
    if gain >= 0:
        return InnerValue(InnerCase.COSTS_MORE_THAN_MU)
    credit = 1 - recovery.miss / radius
    return InnerValue(
        InnerCase.HIT if recovery.verdict is Verdict.HIT else InnerCase.NEAR_MISS,
        gain * credit,
        credit * recovery.fuel_gradient - gain / radius * recovery.miss_gradient,
        -credit,
    )
