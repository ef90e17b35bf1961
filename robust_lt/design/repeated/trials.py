"""A plan and its policy on trial: design flights choose it, and fresh flights verify it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.reliability import Estimate, estimated
from robust_lt.analysis.simulation import Campaign, is_too_unresolved
from robust_lt.analysis.weighted_flights import WeightedCampaign
from robust_lt.design.certificate import Goal
from robust_lt.design.repeated.verification import ERROR_RATES, MOST_FLIGHTS
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ShootingFirst
from robust_lt.problems.recourse.policies import ReturnToPlan

DESIGN_FLIGHTS = 200
WIDEST = 0.2  # The most that a verified bound on the risk may exceed its estimate, relatively.
# A narrower interval lets the plan come closer to its level. It is bought up to this many flights.
_WANTED_WIDTH, _FEWEST_FLIGHTS, _USUAL_FLIGHTS = 0.08, 300, 3000
_SPARE_ERRORS = 1.5  # Standard errors in hand, so that a verification seldom has to be repeated.
_RISK_THAT_MATTERS = 0.5  # Of that allowed. A smaller one need not be known to a fifth of itself.
LEAST_RISK = 5e-4  # The flights that it takes to verify a risk grow as its inverse.


def stream(seed: int, number: int) -> int:
    """A seed for flights that no other stream, and no `simulate`, will meet."""
    return int(np.random.default_rng([seed, number, 2]).integers(2**62))


def campaign_of(goal: Goal, plan: Plan, seed: int) -> Campaign:
    solver = ShootingFirst(goal.inner.direct.scheme)
    return Campaign(plan.mission, plan.path, solver, ReturnToPlan(plan.path), seed)


def flown(
    goal: Goal, flights: WeightedCampaign, runs: int, name: str, earlier: Estimate | None = None
) -> Estimate:
    """`name` is shown as progress."""
    goal.report.stage(name, runs - (earlier.runs if earlier else 0), exact=True)
    return estimated(flights, runs, goal.workers, goal.journal, goal.report.advanced, earlier)


@dataclass(frozen=True, eq=False)
class Trial:
    goal: Goal
    plan: Plan
    flights: WeightedCampaign
    seed: int
    design: Estimate  # From flights with the same random numbers for every plan.

    @classmethod
    def of(cls, goal: Goal, plan: Plan, seed: int, name: str) -> "Trial":
        campaign = campaign_of(goal, plan, stream(seed, 0))
        flights = WeightedCampaign.of(campaign, goal.workers)
        design = flown(goal, flights, DESIGN_FLIGHTS, name)
        return cls(goal, plan, flights, seed, replace(design, error_rate=ERROR_RATES[0]))

    @property
    def identity(self) -> str:
        return self.flights.identity

    @property
    def cost(self) -> float:
        return self.plan.mission.tank if self.goal.least_load else self.design.mean_fuel

    def _risk_scale(self, estimate: Estimate) -> float:
        return max(estimate.risk, _RISK_THAT_MATTERS * max(1 - self.goal.probability, LEAST_RISK))

    def _flights_for(self, estimate: Estimate, width: float, most: int) -> int:
        wanted = width * self._risk_scale(estimate)
        counts = range(_FEWEST_FLIGHTS, most, 100)
        bound = estimate.risk + wanted
        return next((runs for runs in counts if estimate.risk_bound(runs) <= bound), most)

    @cached_property
    def planned_flights(self) -> int:
        return max(
            self._flights_for(self.design, _WANTED_WIDTH, _USUAL_FLIGHTS),
            self._flights_for(self.design, 0.8 * WIDEST, MOST_FLIGHTS),
        )

    @property
    def spare_risk(self) -> float:
        """By how much a verification's estimate may exceed the design flights', by chance."""
        errors = map(self.design.standard_error, (self.design.runs, self.planned_flights))
        return _SPARE_ERRORS * math.hypot(*errors)

    @cached_property
    def risk_bound(self) -> float:
        """The upper end of the risk that a verification should not exceed."""
        return self.design.risk_bound(self.planned_flights) + self.spare_risk

    def is_precise(self, estimate: Estimate) -> bool:
        return estimate.risk_bound() - estimate.risk <= WIDEST * self._risk_scale(estimate)

    def is_resolved(self, estimate: Estimate) -> bool:
        return not is_too_unresolved(estimate.unresolved, self._risk_scale(estimate))

    def fresh_flights(self, number: int, runs: int, earlier: Estimate | None) -> Estimate:
        flights = self.flights.with_seed(stream(self.seed, number))
        return flown(self.goal, flights, runs, f"verification {number}", earlier)
