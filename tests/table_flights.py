"""Flights whose outcomes are looked up, so that the real estimator is quick and the truth known.

Each flight has a danger, drawn evenly from 0 to 1. Its true flight is lost above a threshold, and
needs more fuel the higher it is. Its linear flight sees that danger only through some noise.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from robust_lt.job import Job
from robust_lt.simulation.fates import Ending, Fate, table_of
from robust_lt.simulation.linear.flights import Outcomes
from robust_lt.simulation.paired_flights import PairedFlights

FUEL, EXTRA_FUEL = 0.3, 0.1


@dataclass(frozen=True)
class World:
    """It stands in for the true flights, their campaign and the linear flights."""

    struck: float = 0.6  # The share of flights that meet a setback.
    fatal: float = 0.08  # The share of those that are lost.
    failing: float = 0.0  # The share on which the solver fails, among the least dangerous half.
    noise: float = 0.005  # These two are the linear model's errors in the danger.
    bias: float = 0.0
    seed: int = 0
    campaign, at_launch = property(lambda self: self), None

    def risk(self, tank=np.inf):
        fits = min((tank - FUEL) / EXTRA_FUEL, 1 - self.fatal)
        return self.struck * (1 - fits + self.failing * min(fits, 0.5))

    @property
    def unresolved(self):
        return self.struck * self.failing / 2

    def estimate(self, runs, seed):
        world = replace(self, seed=seed)
        return PairedFlights(world, world).estimate(runs, Job())

    @functools.cached_property
    def _draws(self):
        return {}

    def runs_to_strike(self, count):
        return round(count / self.struck)

    def flown(self, total, workers):
        rng = np.random.default_rng(self.seed)
        self._draws["danger"], self._draws["solver"], chances = rng.random((3, total))
        runs = np.flatnonzero(chances < self.struck)
        seen = self._draws["danger"][runs] + rng.normal(self.bias, self.noise, len(runs))
        fuels = FUEL + EXTRA_FUEL * seen
        return Outcomes(total, runs, np.where(seen > 1 - self.fatal, 1, np.inf), seen, fuels, fuels)

    def fly_expecting_losses(self, flights):
        runs, rows = flights[:, 0].astype(int), np.tile(self._row, len(flights))
        danger, solver = self._draws["danger"][runs], self._draws["solver"][runs]
        rows.ending[danger > 1 - self.fatal] = Ending.LOST
        rows.ending[(danger < 0.5) & (solver < self.failing)] = Ending.UNRESOLVED
        rows.fuel = rows.peak_fuel = FUEL + EXTRA_FUEL * danger
        return rows

    _row = table_of([Fate(Ending.ARRIVED)])

    def identity_with(self, flights):
        return ""

    def fate(self, flight, ending, **others):
        return Fate(ending, fuel=FUEL, peak_fuel=FUEL, **others)


WORLDS = {
    "a good model": World(),
    "rare failures": World(failing=0.01),
    "a model that is too hopeful": World(noise=0.03, bias=-0.06),
    "a model that is too gloomy": World(noise=0.03, bias=0.1),
    "a model that knows nothing": World(noise=5.0, bias=-8.0, failing=0.01),
    "most flights lost": World(struck=1.0, fatal=0.7, noise=0.02),
}
