"""The stopping rule, on the means of successive windows of iterations."""

import math
from enum import Enum, auto

import numpy as np

from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.iteration import Iteration
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Failures, Run, State
from robust_lt.design.tuning import LEAST_EXCESS, MAX_MULTIPLIER_RATIO, NEGLIGIBLE_SAVING, TRIM
from robust_lt.job import Iterate


class Trend(Enum):
    """What the last windows of iterations show."""

    MOVING = auto()
    SETTLED = auto()  # The constraint holds on average, and neither mu nor the fuel drifts.
    STALLED = auto()  # Fuel no longer counts, and the probability would never close the gap.
    FAILING = auto()  # The solves have failed too often, window after window.


def too_many_failures(schedule: Schedule, before: State, after: State) -> bool:
    """Tell whether so many solves failed in one window that it shows nothing."""
    iterations = after.count - before.count
    new = Failures(*np.subtract(after.failures, before.failures))
    frozen = new.projections > tuning.FAILED * iterations
    return bool(frozen or new.draws + new.gradients > tuning.FAILED * iterations * schedule.batch)


def trend_of(iteration: Iteration, run: Run) -> Trend:
    """Judge the run by the means of its last windows."""
    window = iteration.schedule.window
    if run.failing_windows:
        return Trend.FAILING if run.failing_windows >= tuning.WINDOWS else Trend.MOVING
    if (count := min(len(run.history) // window, tuning.WINDOWS)) < 2:
        return Trend.MOVING
    table = np.reshape(run.history[-count * window :], (count, window, 3))
    first, before, now = (Iterate(*table[at].mean(axis=0)) for at in (0, -2, -1))
    if count == tuning.WINDOWS and _has_stalled(iteration, run, first, now):
        return Trend.STALLED
    # Once a plan has been measured, only the correction of the level moves the averages.
    noise = Iterate(*table[-1].std(axis=0))
    settled = run.measured or _has_settled(iteration, run, before, now, noise)
    return Trend.SETTLED if settled else Trend.MOVING


def _has_settled(
    iteration: Iteration, run: Run, before: Iterate, now: Iterate, noise: Iterate
) -> bool:
    """Tell whether the windows' means `before` and `now` agree, and `now` is on the level.

    Each may be off by a small drift, and by some of the `noise` within the last window.
    """
    least, draws, level = iteration.least_fuel(run.state), iteration.schedule.window, run.level
    allowed = Iterate(
        multiplier=tuning.MU_DRIFT * (now.multiplier - (1 - LEAST_EXCESS) * least)
        + noise.multiplier / 2,
        fuel=tuning.PRICE_DRIFT * (now.fuel - least) + tuning.FUEL_DRIFT * least + noise.fuel,
        probability=TRIM * iteration.goal.band_width + noise.probability / math.sqrt(draws),
    )
    mu_is_lowest = now.multiplier < (1 + NEGLIGIBLE_SAVING + tuning.FUEL_DRIFT) * now.fuel
    if mu_is_lowest:
        level = max(level, now.probability)
    drift = np.subtract(now, before._replace(probability=level))
    return bool((np.abs(drift) <= allowed).all())


def _has_stalled(iteration: Iteration, run: Run, first: Iterate, now: Iterate) -> bool:
    """Tell whether mu is very high, and the probability is still far off and not gaining."""
    gap, gain = run.level - now.probability, now.probability - first.probability
    ceiling = MAX_MULTIPLIER_RATIO * iteration.least_fuel(run.state)
    mu_is_high = first.multiplier > tuning.STALLED * ceiling
    is_far = gap > tuning.STALLED * (1 - iteration.goal.level)
    return bool(mu_is_high and is_far and gain < tuning.STALLED * gap)
