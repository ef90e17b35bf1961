"""Confidence bounds on a mean that may be led by rare, large values.

Add to the n values one more, the largest that could have occurred. Average all n + 1 with weights
drawn evenly from those that add up to 1. The upper bound is a quantile of that random average.

For values of 0 and 1 this is Clopper and Pearson's bound. For rare events of unequal weights it is
the gamma bound of Fay and Feuer (1997), and for many small values it tends to the usual normal one.
The quantile is that of the shifted gamma law with the same mean, variance and skewness.
"""

import math

import numpy as np

from robust_lt._arrays import Array

_SYMMETRIC = 1e-3  # With less skewness than this, the law is taken to be normal.


def upper_bound(
    values: Array, largest: float, error_rate: float, count: int | None = None
) -> float:
    """Return a bound that the true mean exceeds in only a share `error_rate` of samples.

    `largest` is the largest value that could have occurred. With `count`, the bound is the one to
    expect from a sample of that size with the same spread.
    """
    size = (count or len(values)) + 1
    shares = np.append(np.full(len(values), (size - 1) / len(values)), 1.0) / size
    sample = np.append(values, largest)
    mean = float(shares @ sample)
    squares = (sample - mean) ** 2
    deviation = math.sqrt(shares @ squares / (size + 1))
    if deviation < 1e-100:
        return mean
    third_moment = 2 * (shares @ (squares * (sample - mean))) / ((size + 1) * (size + 2))
    return mean + deviation * _standard_quantile(third_moment / deviation**3, 1 - error_rate)


def lower_bound(values: Array, least: float, error_rate: float) -> float:
    """Return a bound that the true mean is below in only a share `error_rate` of samples.

    `least` is the least value that could have occurred.
    """
    return -upper_bound(-values, -least, error_rate)


def _standard_quantile(skewness: float, level: float) -> float:
    """Return a quantile of the shifted gamma law with a mean of 0 and a variance of 1."""
    from scipy import special  # Slow to import, and `nominal` loads this module.

    if abs(skewness) < _SYMMETRIC:
        return float(special.ndtri(level))
    shape = 4 / skewness**2
    gamma = special.gammaincinv(shape, level if skewness > 0 else 1 - level)
    return float((gamma - shape) * skewness / 2)
