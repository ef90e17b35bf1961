"""The paper's smoothed inner value W_r and its gradients, case by case."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from robust_lt._arrays import Array
from robust_lt.problems.inner.direct import Recovery, Verdict


class InnerCase(Enum):
    HIT = "hit"
    NEAR_MISS = "near miss"
    FAR_MISS = "far miss"
    COSTS_MORE_THAN_MU = "recovery costs more than mu"
    FAILED = "solver failure"


@dataclass(frozen=True)
class InnerValue:
    case: InnerCase
    value: float = 0.0
    by_state: Array = field(default_factory=lambda: np.zeros(7))
    by_multiplier: float = 0.0


def inner_value(recovery: Recovery, multiplier: float, radius: float) -> InnerValue:
    """W_r = (fuel - mu) * max(0, 1 - miss / r), or zero where doing nothing is better.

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
