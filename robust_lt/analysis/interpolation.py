"""PCHIP for data that never fall. SciPy's takes a fifth of the time of `assess` to import."""

import numpy as np

from robust_lt._arrays import Array


def rising_cubic(wanted: Array, knots: Array, values: Array) -> Array:
    steps = np.diff(knots)
    secants = np.diff(values) / steps
    slopes = _slopes(steps, secants)
    at = np.clip(np.searchsorted(knots, wanted) - 1, 0, len(steps) - 1)
    share = (wanted - knots[at]) / steps[at]
    bend = (1 - share) * (slopes[at] - secants[at]) - share * (slopes[at + 1] - secants[at])
    return np.asarray(values[at] + steps[at] * share * (secants[at] + (1 - share) * bend))


def _slopes(steps: Array, secants: Array) -> Array:
    """Fritsch and Butland's harmonic means inside, and three-point rules at the ends."""
    if len(steps) == 1:
        return np.repeat(secants, 2)
    before, after = steps[:-1], steps[1:]
    with np.errstate(divide="ignore"):
        inverses = (before + 2 * after) / secants[:-1] + (2 * before + after) / secants[1:]
    end, inner = [0, -1], [1, -2]
    tilt = (secants[end] - secants[inner]) * steps[end] / (steps[end] + steps[inner])
    first, last = np.maximum(secants[end] + tilt, 0.0)
    return np.concatenate([[first], 3 * (before + after) / inverses, [last]])
