"""The stopping rule, on the means of successive windows of iterations."""

import math

import numpy as np

from robust_lt.design.certificate import MAX_MULTIPLIER_RATIO, Iterate
from robust_lt.design.stochastic.iteration import Iteration


def _window_means(history: tuple[Iterate, ...], window: int, count: int) -> list[Iterate]:
    table = np.reshape(history[-count * window :], (count, window, 3))
    return [Iterate(*means) for means in table.mean(axis=1)]


def has_settled(iteration: Iteration, history: tuple[Iterate, ...]) -> bool:
    """The constraint holds on average, and neither mu nor the fuel drifts between windows."""
    window, least = iteration.schedule.window, iteration.least_fuel
    if len(history) < 3 * window:
        return False
    before, now = _window_means(history, window, 2)
    noise = Iterate(*np.std(history[-window:], axis=0))
    allowed = Iterate(
        multiplier=0.05 * (now.multiplier - 0.99 * least) + noise.multiplier / 2,
        fuel=0.02 * (now.fuel - least) + 2e-4 * least + noise.fuel / 2,
        probability=2 * iteration.goal.slack + noise.probability / math.sqrt(window),
    )
    drift = np.subtract(now, before._replace(probability=iteration.level))
    return bool((np.abs(drift) <= allowed).all())


def has_stalled(iteration: Iteration, history: tuple[Iterate, ...]) -> bool:
    """Fuel no longer counts, and at its pace the probability would never close the gap."""
    window = iteration.schedule.window
    if len(history) < 3 * window:
        return False
    before, _, now = _window_means(history, window, 3)
    gap = iteration.level - now.probability
    dear = before.multiplier > 0.05 * MAX_MULTIPLIER_RATIO * iteration.least_fuel
    return bool(dear and gap > 0 and now.probability - before.probability < 0.1 * gap)
