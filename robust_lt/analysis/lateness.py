"""How late flights arrive, where the case allows a delay, and the fuel that they then burn.

A recovery is late only when it must be, and then by as little as it can. So the probability of a
delay of at most d is the success probability of the same plan with a deadline of d.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.fuel_distribution import FuelDistribution, fuel_distribution
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import TOLERANCE, margin_curve, with_model_errors
from robust_lt.job import Workers

# The delays that are measured, as shares of the delay allowed. A delay of under `_SHORTEST`
# typical outages is left out.
_SHARES, _SHORTEST = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4), 0.5
# The tolerance on the probabilities between no delay and the longest.
_TOLERANCE_BETWEEN = 5 * TOLERANCE


@dataclass(frozen=True)
class Lateness:
    """The margin curves for a series of deadlines, and the fuel of flights that may be late."""

    curves: tuple[MarginCurve, ...]  # Their deadlines run from no delay to the case's own.
    fuel: FuelDistribution  # The fuel as flown, since an earlier arrival takes more than the least.

    @property
    def delays(self) -> Array:
        """The longest delay that each of `curves` allows."""
        return np.array([one.recourse.mission.arrival.max_delay for one in self.curves])

    @property
    def probabilities(self) -> Array:
        """The probability of arriving with at most each delay."""
        measured = [one.probability for one in self.curves]
        return np.minimum(np.maximum.accumulate(measured), measured[-1])

    @property
    def failures(self) -> dict[str, int]:
        margins = sum(one.failures["margins"] for one in self.curves[:-1])
        return {"margins": margins, "recoveries": self.fuel.failures}


def lateness_of(curve: MarginCurve, workers: Workers) -> Lateness | None:
    """Find how late the recoveries that `curve` counts are, or None if no delay is allowed."""
    recourse, mission = curve.recourse, curve.recourse.mission
    if not mission.arrival.max_delay:
        return None
    on_time = margin_curve(recourse.within(0.0), workers, curve.cap, TOLERANCE)
    curves = [with_model_errors(on_time, workers)]
    shortest = min(_SHORTEST * mission.laws.typical_length, mission.arrival.max_delay / 2)
    for delay in mission.arrival.max_delay * np.array(_SHARES):
        if delay >= shortest and curve.probability - curves[-1].probability > TOLERANCE / 10:
            sooner = recourse.within(float(delay))
            curves.append(margin_curve(sooner, workers, curve.cap, _TOLERANCE_BETWEEN))
    curves.append(curve)
    return Lateness(tuple(curves), _flown_fuel(curves, workers))


def _flown_fuel(curves: list[MarginCurve], workers: Workers) -> FuelDistribution:
    """Return the distribution of fuel when each recovery is as little late as it can be.

    `curves` are in order of deadline. An outage that is first recovered between two deadlines takes
    the mean of those two curves' fuel at the margin.
    """
    on_time = fuel_distribution(curves[0], workers)
    fuels, weights = [on_time.fuels], [on_time.weights]
    dates, chances = curves[-1].grid
    for sooner, later in pairwise(curves):
        gained = chances * np.maximum(later.success_at(dates) - sooner.success_at(dates), 0)
        known = [fuel for one in (sooner, later) if (fuel := _at_margin(one, dates)) is not None]
        if known:
            fuels.append(np.mean(known, axis=0))
            weights.append(gained)
    order = np.argsort(fuel := np.concatenate(fuels))
    return replace(on_time, fuels=fuel[order], weights=np.concatenate(weights)[order])


def _at_margin(curve: MarginCurve, dates: Array) -> Array | None:
    """Interpolate the fuel of the recovery at the margin, or return None if there is none."""
    table = [(one.start, one.fuel) for one in curve.solved if 0 < one.length < np.inf]
    return np.interp(dates, *np.transpose(table)) if table else None
