"""A plan and its policy on trial: design flights choose it, and fresh flights verify it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.reliability import Estimate, estimated
from robust_lt.analysis.simulation import Campaign
from robust_lt.analysis.verification import ERROR_RATES, Precision
from robust_lt.analysis.weighted_flights import WeightedCampaign
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Candidate, Outcome
from robust_lt.design.repeated import tuning
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import NEAR_LIMIT
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.problems.status import Status


def _stream(seed: int, number: int) -> int:
    """A seed for flights that no other stream, and no `simulate`, will meet."""
    return int(np.random.default_rng([seed, number, 2]).integers(2**62))


@dataclass(frozen=True, eq=False)
class Trial:
    goal: Goal
    plan: Plan
    flights: WeightedCampaign
    seed: int
    design: Estimate  # From flights with the same random numbers for every plan.

    @classmethod
    def of(cls, goal: Goal, plan: Plan, seed: int, name: str, number: int = 0) -> "Trial":
        """On the random stream `number` of `seed`. `name` is shown as progress."""
        solver, policy = ForFlights(goal.inner.scheme), ReturnToPlan(plan.path, Tuning())
        campaign = Campaign(plan.mission, plan.path, solver, policy, _stream(seed, number))
        flights = WeightedCampaign.of(campaign, goal.workers)
        goal.report.stage(name, tuning.DESIGN_FLIGHTS, exact=True)
        design = estimated(flights, tuning.DESIGN_FLIGHTS, goal)
        return cls(goal, plan, flights, seed, replace(design, error_rate=ERROR_RATES[0]))

    @property
    def identity(self) -> str:
        return self.flights.identity

    @property
    def cost(self) -> float:
        return self.goal.objective.tank(self.plan.mission.tank) or self.design.mean_fuel

    @cached_property
    def planned_flights(self) -> int:
        return Precision(self.goal.level).flights_for(self.design)

    @property
    def spare_risk(self) -> float:
        """By how much a verification's estimate may exceed the design flights', by chance."""
        errors = map(self.design.standard_error, (self.design.runs, self.planned_flights))
        return tuning.SPARE_ERRORS * math.hypot(*errors)

    @cached_property
    def risk_bound(self) -> float:
        """The upper end of the risk that a verification should not exceed."""
        return self.design.risk_bound(self.planned_flights) + self.spare_risk

    def is_precise(self, estimate: Estimate) -> bool:
        return Precision(self.goal.level).is_precise(estimate)

    def fresh_flights(self, number: int, runs: int, earlier: Estimate | None) -> Estimate:
        flights = self.flights.with_seed(_stream(self.seed, number))
        left = runs - (earlier.runs if earlier else 0)
        self.goal.report.stage(f"verification {number}", left, exact=True)
        return estimated(flights, runs, self.goal, earlier)


@dataclass(eq=False)
class VerifiedTrial(Candidate):
    trial: Trial
    estimate: Estimate  # From flights that the design never saw.
    start: WarmStart | None  # The surrogate's solution. The deterministic plan has none.

    @property
    def meets(self) -> bool:
        return self.goal.probability is not None and self.goal.probability.is_met_by(self.safety[0])

    @property
    def cost(self) -> float:
        return self.trial.cost

    @property
    def safety(self) -> tuple[float, ...]:
        return (1 - self.estimate.risk_bound(),)

    @property
    def load_level(self) -> float:
        """The reliability for which its load is given: the level if it is met, or else a lower."""
        return self.goal.level if self.meets else level_below(self.estimate.risk_bound())

    def flaw(self) -> Outcome | None:
        if not Precision(self.goal.level).is_resolved(self.estimate):
            return Outcome(Status.UNRESOLVED, "they are counted as lost, and are much of the risk")
        if not self.trial.is_precise(self.estimate):
            return Outcome(Status.INACCURATE, "its interval is wider than a fifth of the risk")
        return None

    def shortfall(self) -> Outcome:
        unknown = self.estimate.unresolved > self.goal.level - self.safety[0]
        return Outcome(Status.UNRESOLVED if unknown else Status.NOT_ATTAINED)

    def measurement_failures(self) -> Mapping[str, int]:
        return self.estimate.failures


def level_below(risk: float) -> float:
    """A level that leaves a little more than this risk, whose last gains take a very large tank."""
    return max(0.0, float(np.floor(1e4 * (1 - NEAR_LIMIT * risk)) / 1e4))
