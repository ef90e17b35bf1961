"""The stopping rule, on the means of successive windows of iterations."""

import math
from enum import Enum, auto

import numpy as np

from robust_lt.design.stochastic.iteration import Iteration
from robust_lt.design.stochastic.schedules import LOWEST_MU, Schedule
from robust_lt.design.stochastic.state import Failures, Run, State
from robust_lt.design.tuning import MAX_MULTIPLIER_RATIO
from robust_lt.reporting import Iterate

_WINDOWS = 3  # Needed to tell that a run has stalled, or that it keeps failing.
# The drift allowed between two windows, beside their noise. Tighter takes more iterations, for
# little fuel, since the cost is flat at the optimum.
_MU_DRIFT = 0.15  # Of mu's excess over nearly the least fuel, which is this share of it:
_NEARLY = 0.99
_PRICE_DRIFT, _FUEL_DRIFT = 0.04, 2e-4  # Of the price of safety, and of the least fuel.
_LEVEL_GAP = 3.0  # In band widths.
# A run has stalled once mu is at this share of its ceiling, and two windows close less than that
# share of a gap which is more than that share of the risk.
_STALLED_MU, _STALLED_GAIN = 0.05, 0.1
# A window in which more than these shares of projections or of draws fail shows nothing, since a
# plan that cannot move looks settled.
_FAILED_PROJECTIONS, _FAILED_DRAWS = 0.3, 0.2


class Trend(Enum):
    MOVING = auto()
    SETTLED = auto()  # The constraint holds on average, and neither mu nor the fuel drifts.
    STALLED = auto()  # Fuel no longer counts, and the probability would never close the gap.
    FAILING = auto()  # The solves have failed too often, window after window.


def too_many_failures(schedule: Schedule, before: State, after: State) -> bool:
    iterations, new = (
        after.count - before.count,
        Failures(*np.subtract(after.failures, before.failures)),
    )
    frozen = new.projections > _FAILED_PROJECTIONS * iterations
    return bool(frozen or new.draws + new.gradients > _FAILED_DRAWS * iterations * schedule.batch)


def trend_of(iteration: Iteration, run: Run) -> Trend:
    window = iteration.schedule.window
    if run.failing_windows:
        return Trend.FAILING if run.failing_windows >= _WINDOWS else Trend.MOVING
    if (count := min(len(run.history) // window, _WINDOWS)) < 2:
        return Trend.MOVING
    table = np.reshape(run.history[-count * window :], (count, window, 3))
    first, before, now = (Iterate(*table[at].mean(axis=0)) for at in (0, -2, -1))
    if count == _WINDOWS and _has_stalled(iteration, run.level, first, now):
        return Trend.STALLED
    # Once a plan has been measured, only the correction of the level moves the averages.
    noise = Iterate(*table[-1].std(axis=0))
    settled = run.measured or _has_settled(iteration, run.level, before, now, noise)
    return Trend.SETTLED if settled else Trend.MOVING


def _has_settled(
    iteration: Iteration, level: float, before: Iterate, now: Iterate, noise: Iterate
) -> bool:
    least, draws = iteration.least_fuel, iteration.schedule.window
    allowed = Iterate(
        multiplier=_MU_DRIFT * (now.multiplier - _NEARLY * least) + noise.multiplier / 2,
        fuel=_PRICE_DRIFT * (now.fuel - least) + _FUEL_DRIFT * least + noise.fuel,
        probability=_LEVEL_GAP * iteration.goal.band_width + noise.probability / math.sqrt(draws),
    )
    if now.multiplier < (LOWEST_MU + _FUEL_DRIFT) * now.fuel:  # Mu can fall no further.
        level = max(level, now.probability)
    drift = np.subtract(now, before._replace(probability=level))
    return bool((np.abs(drift) <= allowed).all())


def _has_stalled(iteration: Iteration, level: float, first: Iterate, now: Iterate) -> bool:
    gap, gain = level - now.probability, now.probability - first.probability
    mu_is_high = first.multiplier > _STALLED_MU * MAX_MULTIPLIER_RATIO * iteration.least_fuel
    return bool(
        mu_is_high
        and gap > _STALLED_GAIN * (1 - iteration.goal.level)
        and gain < _STALLED_GAIN * gap
    )
