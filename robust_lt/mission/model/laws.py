"""When an outage starts and how long it lasts, in scaled time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robust_lt._arrays import Array, Symbolic

_TINY = 1e-300
NEGLIGIBLE = 1e-6  # The share of outages that are longer than the longest likely one.


class Law(ABC):
    """The law of a random time."""

    @abstractmethod
    def cdf(self, time: ArrayLike) -> Array: ...

    @abstractmethod
    def density(self, time: ArrayLike) -> Array: ...

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Array: ...

    @abstractmethod
    def symbolic_cdf(self, time: Symbolic) -> Symbolic: ...

    @abstractmethod
    def stretched(self, factor: float) -> "Law":
        """Return the law of `factor` times each draw."""

    @property
    @abstractmethod
    def parts(self) -> "Parts":
        """The laws that this one mixes, each with its share. Most laws are their own only part."""

    @property
    def renewed(self) -> "Law":
        """The same law with its clock set back to zero. Only an `Aged` one differs."""
        return self

    @property
    def usual(self) -> "ScaledLaw":
        """The part with the largest share. It sets scales of time, which a rare part must not."""
        return max(self.parts, key=self.parts.__getitem__)

    @cached_property
    def longest_likely(self) -> float:
        """The time that all but a `NEGLIGIBLE` share of the draws stay under."""
        return float(self.quantile(1 - NEGLIGIBLE))


@dataclass(frozen=True)
class ScaledLaw(Law):
    """The law of `offset` plus a positive draw of the given `scale` and `shape`."""

    offset: float
    scale: float
    shape: float

    @property
    def parts(self) -> "Parts":
        return {self: 1.0}

    def cdf(self, time: ArrayLike) -> Array:
        ratio = self._ratio(time)
        return np.where(ratio > 0, self._cdf(np.maximum(ratio, _TINY)), 0.0)

    def density(self, time: ArrayLike) -> Array:
        ratio = self._ratio(time)
        return np.where(ratio > 0, self._density(np.maximum(ratio, _TINY)) / self.scale, 0.0)

    def quantile(self, probability: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return self.offset + self.scale * self._quantile(np.asarray(probability, float))

    def stretched(self, factor: float) -> "ScaledLaw":
        return replace(self, offset=factor * self.offset, scale=factor * self.scale)

    def _ratio(self, time: ArrayLike) -> Array:
        """Return the time past the offset, in units of the scale."""
        return np.minimum((np.asarray(time, float) - self.offset) / self.scale, 1e6)

    def symbolic_cdf(self, time: Symbolic) -> Symbolic:
        return self._symbolic_cdf(ca.fmax((time - self.offset) / self.scale, 1e-12))

    @abstractmethod
    def _symbolic_cdf(self, ratio: Symbolic) -> Symbolic: ...

    @abstractmethod
    def _cdf(self, ratio: Array) -> Array: ...

    @abstractmethod
    def _density(self, ratio: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, probability: Array) -> Array: ...


Parts = dict[ScaledLaw, float]


class Weibull(ScaledLaw):
    """The Weibull law. With a shape of 1 it is the exponential law, whose mean is the scale."""

    def _symbolic_cdf(self, ratio: Symbolic) -> Symbolic:
        return -ca.expm1(-(ratio**self.shape))

    def _cdf(self, ratio: Array) -> Array:
        return -np.expm1(-(ratio**self.shape))

    def _density(self, ratio: Array) -> Array:
        return self.shape * ratio ** (self.shape - 1) * np.exp(-(ratio**self.shape))

    def _quantile(self, probability: Array) -> Array:
        return (-np.log1p(-probability)) ** (1 / self.shape)


class Lognormal(ScaledLaw):
    """The lognormal law. Its scale is the median, and its shape the logarithm's deviation."""

    def _symbolic_cdf(self, ratio: Symbolic) -> Symbolic:
        return (1 + ca.erf(ca.log(ratio) / self.shape / 2**0.5)) / 2

    def _cdf(self, ratio: Array) -> Array:
        return np.asarray(_special().ndtr(np.log(ratio) / self.shape))

    def _density(self, ratio: Array) -> Array:
        bell = np.exp(-((np.log(ratio) / self.shape) ** 2) / 2)
        return np.asarray(bell / (ratio * self.shape * np.sqrt(2 * np.pi)))

    def _quantile(self, probability: Array) -> Array:
        return np.asarray(np.exp(self.shape * _special().ndtri(probability)))


class Power(ScaledLaw):
    """A law whose cdf is a power of the time, so that a shape of 1 is an even rate.

    Only designs use it: a case cannot state it.
    """

    def _symbolic_cdf(self, ratio: Symbolic) -> Symbolic:
        """Return the cdf for a ratio of at most 1. Unlike `_cdf`, it goes on rising beyond that."""
        return ratio**self.shape

    def _cdf(self, ratio: Array) -> Array:
        return np.minimum(ratio, 1.0) ** self.shape

    def _density(self, ratio: Array) -> Array:
        return self.shape * np.minimum(ratio, 1.0) ** (self.shape - 1) * (ratio <= 1)

    def _quantile(self, probability: Array) -> Array:
        return probability ** (1 / self.shape)


@dataclass(frozen=True)
class Aged(Law):
    """The law of the rest of a wait that has already lasted for `age`.

    A negative age means that the wait has yet to begin.
    """

    law: Law
    age: float

    @property
    def renewed(self) -> Law:
        return self.law

    @property
    def parts(self) -> Parts:
        return self.law.parts

    def cdf(self, time: ArrayLike) -> Array:
        return np.maximum(self.law.cdf(np.add(time, self._age)) - self._past, 0) / (1 - self._past)

    def density(self, time: ArrayLike) -> Array:
        return self.law.density(np.add(time, self._age)) / (1 - self._past)

    def quantile(self, probability: ArrayLike) -> Array:
        level = self._past + np.multiply(probability, 1 - self._past)
        return np.maximum(self.law.quantile(level) - self._age, 0)

    def symbolic_cdf(self, time: Symbolic) -> Symbolic:
        return (self.law.symbolic_cdf(time + self._age) - self._past) / (1 - self._past)

    def stretched(self, factor: float) -> "Aged":
        """Return the rest of a wait of the same age, under the stretched law."""
        return Aged(self.law.stretched(factor), self.age)

    @cached_property
    def _age(self) -> float:
        """The age, but no more than the law thinks likely, since no digits would be left."""
        return min(self.age, self.law.longest_likely)

    @cached_property
    def _past(self) -> float:
        """The chance that the wait would have ended by now."""
        return float(self.law.cdf(self._age))


def _special() -> Any:
    """Return `scipy.special`, which is slow to import and which only `Lognormal` needs."""
    return import_module("scipy.special")  # Slow to import, and only this law needs it.


@dataclass(frozen=True)
class Outages:
    """The laws of outages: the paper's T_p (`start`, from departure) and T_d (`duration`).

    The wait for each later outage begins as the last one ends, and has the law `start.renewed`.
    """

    start: Law
    duration: Law

    @cached_property
    def typical_length(self) -> float:
        """The scale of time that outages set: about their mean, but not led by a heavy tail."""
        return float(self.duration.quantile(0.65))

    @property
    def longest_likely(self) -> float:
        return self.duration.longest_likely

    def expected_counts(self, flight: float, steps: int = 1000) -> Array:
        """Return the mean number of outages begun by each of `steps` even dates of a flight."""
        step = flight / steps
        dates = step * np.arange(1, steps + 1)
        first = np.diff(self.start.cdf(dates), prepend=0.0)
        # From the middle of one outage's cell, through a typical length, to the next start.
        waits = dates - step / 2 - self.typical_length
        again = np.diff(self.start.renewed.cdf(waits), prepend=0.0)
        counts = np.zeros(steps)
        for now in range(steps):
            counts[now] = (first[now] + counts[:now] @ again[now:0:-1]) / max(1 - again[0], 1e-3)
        return np.cumsum(counts)

    def two_or_more(self, flight: float) -> float:
        """Return the chance of a second outage, in a flight of this length.

        The wait for it starts when a first outage of median length ends.
        """
        edges = np.linspace(0, flight, 2001)
        left = flight - (edges[:-1] + edges[1:]) / 2 - self.duration.quantile(0.5)
        return float(np.diff(self.start.cdf(edges)) @ self.start.renewed.cdf(left))
