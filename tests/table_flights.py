"""A mission whose margins and re-plans are table look-ups, so that the real sampler is quick.

Time runs from 0 to 1. An outage that is longer than half its margin weakens the next plan, and each
costs fuel as the square of its length. Re-plans may be made to fail.
"""

import functools
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np

from robust_lt.analysis import weighted_flights
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.reliability import Estimate
from robust_lt.analysis.risk_map import RiskMap
from robust_lt.analysis.weighted_flights import RUN, WeightedCampaign
from robust_lt.mission.model.laws import Outages, Weibull
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.policies import Replan

DATES, MARGINS = np.array([0, 0.6, 0.8, 1.0]), np.array([0.07, 0.1, 0.025, 0.018])
FUEL, WEAKENED, POOL = 0.3, 0.7, 6000
SHORTEST, MEAN_LENGTH = 0.004, 0.0065


class Plan(NamedTuple):
    fuel: float
    strength: float
    last_burn_end = 1.0
    spans = ((0.0, 1.0),)
    table = SimpleNamespace(times=[0.0, 1.0], impulse=[0.0, 0.8])


def margin(date, strength):
    return strength * np.interp(date, DATES, MARGINS)


def after(plan, date, length):
    weakened = length > margin(date, plan.strength) / 2
    return Plan(plan.fuel + 20 * length**2, np.where(weakened, WEAKENED, 1.0))


@dataclass(frozen=True)
class TableMission:
    """It stands in for a campaign, and for its mission and policy."""

    mean_wait: float = 1.9
    failing: float = 0.0  # The share of re-plans that fail,
    failing_until: float = 1.0  # of those before this date.
    seed: int = 0
    nominal, max_outages, deadline = Plan(FUEL, 1.0), 1000, SimpleNamespace(thrust_end=1.0)
    mission = policy = property(lambda self: self)
    encounters, tank = (), 1.0

    @functools.cached_property
    def laws(self):
        return Outages(Weibull(0.0, self.mean_wait, 1.0), Weibull(SHORTEST, MEAN_LENGTH, 1.0))

    def recourse(self, plan):
        return SimpleNamespace(
            mission=self,
            nominal=plan,
            last_burn_end=1.0,
            harmless_length=lambda date: 0.0,
            far_longer=2.0,
        )

    def delay(self, plan):
        return 0.0

    def fails(self, date):
        # The far digits of a date are as good as a random draw.
        return (date * 1e7 % 1 < self.failing) & (date < self.failing_until)

    def replan(self, recourse, date, length):
        if self.fails(date):
            return Replan(Verdict.FAILED)
        return Replan(Verdict.HIT, after(recourse.nominal, date, length))

    def weighted(self, runs, guide_error=1.0):
        """The product's own sampler. Its guide takes the margins to be `guide_error` times true."""
        margins = tuple(map(Margin, DATES, guide_error * MARGINS))
        guide = RiskMap.of(MarginCurve(self.recourse(self.nominal), np.inf, margins))

        def look_up(recourse, date, near=None):
            return Margin(date, float(margin(date, recourse.nominal.strength)))

        with mock.patch.object(weighted_flights, "margin_at", look_up):
            return Estimate(WeightedCampaign(self, guide).fly(range(runs)))

    def plain_risk(self, runs, tank=np.inf):
        """By plain Monte Carlo, which shares nothing with the sampler."""
        rng, lost = np.random.default_rng(1), 0
        clock, plan = np.zeros(runs), Plan(np.full(runs, FUEL), np.ones(runs))
        while len(clock):
            date = clock + rng.exponential(self.mean_wait, len(clock))
            length = SHORTEST + rng.exponential(MEAN_LENGTH, len(clock))
            new = after(plan, date, length)
            losing = (length > margin(date, plan.strength)) | self.fails(date) | (new.fuel > tank)
            lost += np.count_nonzero(losing & (date < 1))
            going = ~losing & (date < 1)
            clock, plan = (date + length)[going], Plan(new.fuel[going], new.strength[going])
        return lost / runs


class Pool:
    """Flights to draw samples from. The truth for those samples is the pool's own mean."""

    def __init__(self, mission):
        self.whole = mission.weighted(POOL)
        self._counts = np.bincount(self.whole.branches[:, RUN].astype(int))
        self._firsts = np.cumsum(self._counts) - self._counts

    def sample(self, rng, runs, earlier=None):
        first = earlier.runs if earlier else 0
        picked = rng.integers(POOL, size=runs - first)
        counts = self._counts[picked]
        offsets = np.repeat(self._firsts[picked] - np.cumsum(counts) + counts, counts)
        branches = self.whole.branches[offsets + np.arange(counts.sum())]
        branches[:, RUN] = np.repeat(np.arange(first, runs), counts)
        return Estimate(np.vstack([earlier.branches, branches]) if earlier else branches)


SETTINGS = {
    "no failures": TableMission(),
    "rare failures": TableMission(failing=0.003),
    "failures on the dates least drawn": TableMission(failing=0.04, failing_until=0.3),
    "frequent outages": replace(TableMission(failing=0.004), mean_wait=0.5),
}
