"""A mission whose margins and re-plans are table look-ups, so that the real sampler is quick.

Time runs from 0 to 1. An outage that is longer than half its margin weakens the next plan, and each
costs fuel as the square of its length. Re-plans may be made to fail. A fault is fatal where the
thrust margin is too small, and otherwise shortens all later margins.
"""

import functools
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np

from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.mission.model.faults import Fault, Loss
from robust_lt.mission.model.laws import Lognormal, Outages, Weibull
from robust_lt.mission.model.mixture import mixed
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.policies import Replan
from robust_lt.problems.recourse.thrust_margins import ThrustMargin
from robust_lt.simulation import weighted_flights
from robust_lt.simulation.branches import joined
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.reliability import Estimate
from robust_lt.simulation.risk_map import RiskMap
from robust_lt.simulation.weighted_flights import WeightedFlights

DATES, MARGINS = np.array([0, 0.6, 0.8, 1.0]), np.array([0.07, 0.1, 0.025, 0.018])
FUEL, WEAKENED, POOL = 0.3, 0.7, 3000
SHORTEST, MEAN_LENGTH = 0.004, 0.0065
LONG_MEDIAN, LONG_SIGMA = 0.09, 0.5
THRUST_MARGINS, LOSS, AFTER_A_FAULT = np.array([0.2, 0.4, 0.15, 0.0]), 0.1, 0.6


class Plan(NamedTuple):
    fuel: float
    strength: float
    last_burn_end = 1.0
    spans = ((0.0, 1.0),)
    table = SimpleNamespace(times=[0.0, 1.0], impulse=[0.0, 0.8])


def margin(date, strength):
    return strength * np.interp(date, DATES, MARGINS)


def thrust_margin(date, strength):
    return strength * np.interp(date, DATES, THRUST_MARGINS)


def after(plan, date, length):
    weakened = length > margin(date, plan.strength) / 2
    return Plan(plan.fuel + 20 * length**2, np.where(weakened, WEAKENED, 1.0))


class Craft(NamedTuple):
    history: tuple = ()

    def after(self, fault):
        return Craft((*self.history, fault)) if fault else self


class TableRecourse(NamedTuple):
    mission: object
    nominal: Plan
    craft: Craft
    last_burn_end, far_longer = 1.0, 2.0
    for_usual_outages = property(lambda self: self)
    lengths_that_matter = property(lambda self: self.mission.laws.duration)
    strength = property(
        lambda self: self.nominal.strength * AFTER_A_FAULT ** len(self.craft.history)
    )

    def harmless_length(self, date):
        return 0.0

    def loses_no_thrust(self, state, restart):
        return False

    def state_after(self, setback):
        return SimpleNamespace(date=setback.start, setback=setback)


@dataclass(frozen=True)
class TableMission:
    """It stands in for a campaign, and for its mission and policy."""

    mean_wait: float = 1.9
    failing: float = 0.0  # The share of re-plans that fail,
    failing_until: float = 1.0  # of those before this date.
    long_share: float = 0.0  # Of outages.
    fault_waits: tuple = ()  # The mean of each fault.
    seed: int = 0
    nominal, max_outages, deadline = Plan(FUEL, 1.0), 1000, SimpleNamespace(thrust_end=1.0)
    mission = policy = property(lambda self: self)
    encounters, tank, spacecraft = (), 1.0, Craft()
    at_launch, respond, branch = Campaign.at_launch, Campaign.respond, Campaign.branch

    @functools.cached_property
    def laws(self):
        usual, long = Weibull(SHORTEST, MEAN_LENGTH, 1.0), Lognormal(0.0, LONG_MEDIAN, LONG_SIGMA)
        lengths = mixed([(usual, 1 - self.long_share), (long, self.long_share)])
        return Outages(Weibull(0.0, self.mean_wait, 1.0), lengths)

    @functools.cached_property
    def faults(self):
        """The rate of each rises with time, so the sampler must keep track of each one's age."""
        return [Fault(Weibull(0.0, wait, 2.0), Loss(1 - LOSS)) for wait in self.fault_waits]

    def recourse(self, flight):
        return TableRecourse(self, flight.plan, flight.craft)

    def delay(self, plan):
        return 0.0

    def fails(self, date):
        # The far digits of a date are as good as a random draw.
        return (date * 1e7 % 1 < self.failing) & (date < self.failing_until)

    def replan(self, recourse, state, restart):
        date, length, _ = state.setback
        if self.fails(date):
            return Replan(Verdict.FAILED)
        if length > margin(date, recourse.strength):
            return Replan(Verdict.MISS)
        if not length and thrust_margin(date, recourse.strength) < LOSS:
            return Replan(Verdict.MISS)
        return Replan(Verdict.HIT, after(recourse.nominal, date, length))

    def weighted(self, runs, guide_error=1.0):
        """The product's own sampler. Its guide takes the margins to be `guide_error` times true."""
        margins = tuple(map(Margin, DATES, guide_error * MARGINS))
        recourse, sizes = self.recourse(self.at_launch), [[LOSS] * len(self.faults)] * len(DATES)
        faults = FaultSizes(recourse, DATES, guide_error * THRUST_MARGINS, np.array(sizes))
        guide = RiskMap.of(MarginCurve(recourse, np.inf, margins), faults)
        with mock.patch.multiple(
            weighted_flights,
            margin_at=lambda by, date, near=None: Margin(date, float(margin(date, by.strength))),
            thrust_margin_from=lambda by, state: ThrustMargin(
                state.date, thrust_margin(state.date, by.strength) - LOSS
            ),
            events_beyond_reach=lambda *_: 0,
        ):
            return Estimate(WeightedFlights(self, guide).fly(range(runs)))

    def plain_risk(self, runs, tank=np.inf):
        return self.plain_losses(runs, tank).sum()

    def plain_losses(self, runs, tank=np.inf):
        """By plain Monte Carlo, which shares nothing with the sampler.

        To usual outages, to long ones, to faults, and to outages after a fault.
        """
        rng, lost = np.random.default_rng(1), np.zeros(4)
        now, plan, engine = np.zeros(runs), Plan(np.full(runs, FUEL), np.ones(runs)), np.ones(runs)
        faults = [wait * rng.weibull(2.0, runs) for wait in self.fault_waits]
        due = np.column_stack([rng.exponential(self.mean_wait, runs), *faults])
        while count := len(now):
            kind, date = due.argmin(axis=1), np.maximum(due.min(axis=1), now)
            is_fault, is_long = kind > 0, rng.random(count) < self.long_share
            usual = SHORTEST + rng.exponential(MEAN_LENGTH, count)
            long = rng.lognormal(np.log(LONG_MEDIAN), LONG_SIGMA, count)
            length = np.select([is_fault, is_long], [0.0, long], usual)
            new, strength = after(plan, date, length), plan.strength * engine
            fatal = (length > margin(date, strength)) | is_fault & (
                thrust_margin(date, strength) < LOSS
            )
            losing, in_time = fatal | self.fails(date) | (new.fuel > tank), due.min(axis=1) < 1
            causes = np.select([is_fault, engine < 1], [2, 3], is_long)
            lost += np.bincount(causes[losing & in_time], minlength=4)
            again = date + length + rng.exponential(self.mean_wait, count)
            due[np.arange(count), kind] = np.where(is_fault, np.inf, again)
            going = ~losing & in_time
            now, due, plan = (date + length)[going], due[going], Plan(*np.array(new)[:, going])
            engine = (engine * AFTER_A_FAULT**is_fault)[going]
        return lost / runs


class Pool:
    """Flights to draw samples from. The truth for those samples is the pool's own mean."""

    def __init__(self, mission):
        self.whole = mission.weighted(POOL)
        self._counts = np.bincount(self.whole.branches.run.astype(int))
        self._firsts = np.cumsum(self._counts) - self._counts

    def sample(self, rng, runs, earlier=None):
        first = earlier.runs if earlier else 0
        picked = rng.integers(POOL, size=runs - first)
        counts = self._counts[picked]
        offsets = np.repeat(self._firsts[picked] - np.cumsum(counts) + counts, counts)
        branches = self.whole.branches.take(offsets + np.arange(counts.sum()))
        branches.run = np.repeat(np.arange(first, runs), counts)
        return Estimate(joined([earlier.branches, branches]) if earlier else branches)


SETTINGS = {
    "no failures": TableMission(),
    "rare failures": TableMission(failing=0.003),
    "failures on the dates least drawn": TableMission(failing=0.04, failing_until=0.3),
    "frequent outages": replace(TableMission(failing=0.004), mean_wait=0.5),
    "long outages and faults": TableMission(0.8, long_share=0.02, fault_waits=(3.0, 5.0)),
}
