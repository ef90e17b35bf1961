"""The risk that the true flights of some strata show, and confidence bounds on it.

The share that is lost in each stratum is uncertain, and so are the sizes of the strata. A sample
may also hold none of some rare failure. So one more lost flight is imagined, in the stratum where
it matters most. With k of n flights lost, a stratum's share then has the law Beta(k + 1, n - k),
and that of any other Beta(k, n - k). The upper bound is a quantile of the risk under these laws.

With one stratum this is Clopper and Pearson's bound, and for rare losses it is the gamma bound of
Fay and Feuer (1997). The quantile is that of the shifted gamma law with the same mean, variance and
skewness.
"""

import math
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.simulation import strata

ERROR_RATE = 0.025  # How often each end of a 95% interval may be wrong.
# So many linear flights are struck for each true one. They take about a third of its time.
LINEAR_PER_TRUE = 30
_SYMMETRIC = 1e-3  # With less skewness than this, the law is taken to be normal.


class Tally(NamedTuple):
    """What is known of each stratum. The flights that are in none of them all arrive."""

    shares: Array  # Its share of all the linear flights.
    counts: Array  # The number of its true flights.
    rates: Array  # The share of those that are lost.
    linear_runs: float

    @property
    def risk(self) -> float:
        return float(self.shares @ self.rates)

    def with_runs(self, runs: int) -> "Tally":
        """Return the tally to expect of `runs` true flights, with their linear ones."""
        linear_runs = LINEAR_PER_TRUE * runs / max(self.shares.sum(), 1e-300)
        return self._replace(counts=strata.shared_out(runs, self.shares), linear_runs=linear_runs)

    @property
    def standard_error(self) -> float:
        return math.sqrt(self._cumulants(self.rates, self.counts)[1])

    def most_risk(self, error_rate: float = ERROR_RATE) -> float:
        """Return a bound that the risk exceeds in only a share `error_rate` of samples."""
        unseen = -math.log(error_rate) / self.linear_runs  # This holds if no flight was struck.
        return min(max(self.risk, unseen, *self._quantiles(1.0, 1 - error_rate)), 1.0)

    def least_risk(self, error_rate: float = ERROR_RATE) -> float:
        """Return a bound that the risk is below in only a share `error_rate` of samples."""
        return max(min(self.risk, *self._quantiles(0.0, error_rate)), 0.0)

    def _quantiles(self, imagined_loss: float, level: float) -> list[float]:
        """Return the risk's quantile with one more flight in each stratum in turn."""
        found = []
        for more in np.eye(len(self.counts)):
            counts = self.counts + more
            rates = self.rates + more * (imagined_loss - self.rates) / np.maximum(counts, 1)
            mean, variance, third = self._cumulants(rates, counts)
            deviation = math.sqrt(variance) + 1e-100
            found.append(mean + deviation * _standard_quantile(third / deviation**3, level))
        return found

    def _cumulants(self, rates: Array, counts: Array) -> tuple[float, float, float]:
        """Return the mean, variance and third moment of the risk, for these rates and counts.

        The chance in the linear flights themselves counts as one more stratum, of all the flights.
        """
        risk = float(self.shares @ rates)
        shares, rates = np.append(self.shares, 1.0), np.append(rates, risk).clip(0, 1)
        counts = np.append(counts, self.linear_runs)
        variances = shares**2 * rates * (1 - rates) / (counts + 1)
        thirds = 2 * shares * variances * (1 - 2 * rates) / (counts + 2)
        return risk, float(variances.sum()), float(thirds.sum())


def _standard_quantile(skewness: float, level: float) -> float:
    """Return a quantile of the shifted gamma law with a mean of 0 and a variance of 1."""
    from scipy import special  # Slow to import, and `nominal` loads this module.

    if abs(skewness) < _SYMMETRIC:
        return float(special.ndtri(level))
    shape = 4 / skewness**2
    gamma = special.gammaincinv(shape, level if skewness > 0 else 1 - level)
    return float((gamma - shape) * skewness / 2)
