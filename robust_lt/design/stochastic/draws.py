"""Step 1 of the paper: outages drawn given that one occurs, more often where the risk is."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic import tuning
from robust_lt.mission.model.laws import Law
from robust_lt.transcription.arc import midpoints

# Irrational strides: each batch, and each draw in it, fills the gaps that earlier ones left.
_STRIDES = np.array([0.6180339887498949, 0.4142135623730951, 0.7548776662466927])


@dataclass(frozen=True)
class Draw:
    """One drawn outage: its start, the quantile of its length, and their weights."""

    start: float
    weight: float  # The probability that this start stands for.
    quantile: float  # The quantile of the length that was drawn.
    quantile_weight: float  # The importance weight of that quantile.
    # The weight of the recovery that samples the fuel, or zero if none does.
    fuel_weight: float = 1.0


@dataclass(frozen=True)
class RecoveryMap:
    """A running estimate of the chance of recovery, for an outage that starts in each cell."""

    edges: Array
    masses: Array  # The probability that the outage starts in each cell.
    success: Array

    @property
    def doubt(self) -> Array:
        """The share of each cell in the doubt: largest where recovery is an even chance."""
        spread = np.clip(self.success * (1 - self.success), 1e-8, None)
        return _shares(self.masses * np.sqrt(spread))

    @property
    def rate_in_doubt(self) -> float:
        """The density of outage starts, averaged over the dates where recovery is in doubt."""
        return float(self.doubt @ (self.masses / np.diff(self.edges)))

    @property
    def depth_of_doubt(self) -> float:
        """A measure of doubt: about one where half of outages are lost, and small if few are."""
        spread = np.sqrt(np.clip(self.success * (1 - self.success), 0, None))
        return float(self.doubt @ (2 * spread))

    def stratified(self, start: Law, count: int, seed: int, iteration: int) -> list[Draw]:
        """Draw an outage from each of `count` strata, more often where recovery is in doubt.

        `start` is the law of the outage's start. The draws lie on a lattice, which `seed` and
        `iteration` shift.
        """
        masses = self.masses
        cliffs = np.convolve(np.abs(np.gradient(self.success)), tuning.CLIFF_SPREAD, "same") + 1e-9
        possible = masses > 0
        # The first two keep every weight bounded and every date visited. The last two go where the
        # gradient is: where the chance of recovery changes, and where it is in doubt.
        kinds = masses, 1.0 * possible, cliffs * possible, self.doubt
        shares = np.mean([_shares(one) for one in kinds], axis=0)
        shifts = (np.random.default_rng(seed).random(2) + iteration * _STRIDES[:2]) % 1
        picks, steps = (np.arange(count) + shifts[0]) / count, np.append(0, np.cumsum(shares))
        cells = np.minimum(np.searchsorted(steps, picks, "right") - 1, len(masses) - 1)
        starts = start.quantile(np.interp(picks, steps, start.cdf(self.edges)))
        weights = masses[cells] / shares[cells] / count
        # The fuel's gradient grows like the inverse square root of the distance to the margin.
        # Drawing the square of that distance cancels this, and favours the rare long outages.
        roots = (shifts[1] + np.arange(count) * _STRIDES[2]) % 1
        turns = (np.arange(count) + iteration + seed) % tuning.FUEL_EVERY
        for_fuel = tuning.FUEL_EVERY * (turns == 0)
        return [
            Draw(float(date), float(weight), float(1 - root**2), float(2 * root), float(fuel))
            for date, weight, root, fuel in zip(starts, weights, roots, for_fuel, strict=True)
        ]

    def independent(self, start: Law, count: int, seed: int, iteration: int) -> list[Draw]:
        """Draw `count` outages as the paper does, straight from the conditional law."""
        total = float(self.masses.sum())
        return [
            Draw(float(start.quantile(total * pick)), total / count, float(level), 1.0)
            for pick, level in np.random.default_rng([seed, iteration]).random((count, 2))
        ]

    def recovered(self, starts: Array, weights: Array, successes: Array) -> float:
        """Estimate the chance of a recovered outage, with this map as a control variate."""
        return float(self.masses @ self.success + weights @ (successes - self.at(starts)))

    def at(self, starts: Array) -> Array:
        """Return the map's chance of recovery for outages that start on these dates."""
        cells = np.clip(np.searchsorted(self.edges, starts) - 1, 0, len(self.success) - 1)
        return self.success[cells]

    def updated(self, starts: Array, successes: Array, rate: float) -> "RecoveryMap":
        """Move the map by the share `rate` towards these samples."""
        order = np.argsort(starts)
        seen = np.interp(midpoints(self.edges), starts[order], successes[order])
        return replace(self, success=self.success + rate * (seen - self.success))


def _shares(values: Array) -> Array:
    """Scale `values` to add up to one."""
    return np.asarray(values / values.sum())
