"""A mixture of laws: each draw comes from one of its parts, chosen by their shares."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from robust_lt._arrays import Array, Symbolic
from robust_lt.mission.model.laws import Law, Parts, ScaledLaw

# The logarithms of the odds at which each part's quantiles are tabulated. Beyond 36 a probability
# rounds to one. Between them, the mixture's quantile errs by about a millionth of itself.
_LOG_ODDS = np.linspace(-36, 36, 24_001)


def mixed(shares: Iterable[tuple[ScaledLaw, float]]) -> Law:
    """Make one law from parts and their shares.

    Equal laws are joined, and those with no share are left out.
    """
    parts: Parts = defaultdict(float)
    for law, share in shares:
        if share:
            parts[law] += share
    whole = sum(parts.values())
    mixture = Mixture(tuple(parts), tuple(share / whole for share in parts.values()))
    return mixture if len(parts) > 1 else mixture.usual


@dataclass(frozen=True)
class Mixture(Law):
    """A law that draws from one of several laws, chosen by their shares."""

    laws: tuple[ScaledLaw, ...]
    shares: tuple[float, ...]

    @cached_property
    def parts(self) -> Parts:
        return dict(zip(self.laws, self.shares, strict=True))

    def cdf(self, time: ArrayLike) -> Array:
        return np.minimum(sum(share * law.cdf(time) for law, share in self.parts.items()), 1.0)

    def density(self, time: ArrayLike) -> Array:
        return np.asarray(sum(share * law.density(time) for law, share in self.parts.items()))

    def symbolic_cdf(self, time: Symbolic) -> Symbolic:
        return sum(share * law.symbolic_cdf(time) for law, share in self.parts.items())

    def quantile(self, probability: ArrayLike) -> Array:
        shortest = min(law.offset for law in self.laws)
        return np.asarray(np.interp(_log_odds(probability), *_tabulated(self), shortest, np.inf))

    def stretched(self, factor: float) -> "Mixture":
        return Mixture(tuple(law.stretched(factor) for law in self.laws), self.shares)


@lru_cache(maxsize=32)
def _tabulated(mixture: Mixture) -> tuple[Array, Array]:
    """Tabulate a mixture for its quantiles: the log-odds of a shorter draw, and the times."""
    levels = 1 / (1 + np.exp(-_LOG_ODDS))
    times = np.unique([law.quantile(levels) for law in mixture.laws])
    odds = _log_odds(mixture.cdf(times)).clip(-745, 40)
    odds[-1] = 40  # So every probability under one has a finite quantile, however the sum rounds.
    return np.maximum.accumulate(odds), times


def _log_odds(probability: ArrayLike) -> Array:
    chance = np.asarray(probability, float)
    with np.errstate(divide="ignore"):
        return np.log(chance) - np.log1p(-chance)
