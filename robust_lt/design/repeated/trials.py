"""A plan and its policy on trial: design flights choose it, and fresh flights verify it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt.design.goal import Goal
from robust_lt.design.loop import Candidate, Outcome
from robust_lt.design.repeated import tuning
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import NEAR_LIMIT
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.problems.status import Status
from robust_lt.simulation.campaign import Campaign, stream
from robust_lt.simulation.policy_tuning import FIRST_TUNING, best_tuning
from robust_lt.simulation.reliability import Estimate, estimated
from robust_lt.simulation.verification import ERROR_RATES, Precision
from robust_lt.simulation.weighted_flights import WeightedFlights

# These are streams of random numbers. The design flights have the first, and each check may have
# one more.
RIVALS_STREAM, DELAY_STREAM = 1 + len(ERROR_RATES), 2 + len(ERROR_RATES)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan that has not met any outage yet. A model gives its rough risk."""

    goal: Goal
    plan: Plan
    flights: WeightedFlights
    seed: int

    @staticmethod
    def of(goal: Goal, plan: Plan, seed: int, rough: bool = False) -> "Proposal":
        """Measure a plan's margins, and set up its weighted flights without flying them.

        A `rough` measurement is quicker, but its model errs by a few percent.
        """
        campaign = Campaign.designed(plan, goal.inner.scheme, FIRST_TUNING, stream(seed, 0))
        return Proposal(goal, plan, WeightedFlights.of(campaign, goal.workers, rough), seed)

    @property
    def model_risk(self) -> float:
        """The plan's rough risk by the model of `simulation/risk_map.py`, with no flights."""
        return max(self.flights.risks.risk, 1e-12)

    def tuned_policy(self) -> Tuning:
        """Find the policy's best tuning for this plan."""
        return best_tuning(self.plan, self.goal, self.seed, self.goal.objective.sizes_tank)

    def flown(self, policy: Tuning, name: str, number: int = 0) -> "Trial":
        """Fly the design flights on the random stream `number`. `name` is shown as progress."""
        flights = self.flights.with_tuning(policy).with_seed(stream(self.seed, number))
        self.goal.report.stage(name, tuning.DESIGN_FLIGHTS, exact=True)
        design = estimated(flights, tuning.DESIGN_FLIGHTS, self.goal)
        design = replace(design, error_rate=ERROR_RATES[0])
        return Trial(self.goal, self.plan, flights, self.seed, policy, design)


@dataclass(frozen=True, eq=False)
class Trial(Proposal):
    """A plan with its policy, and the estimate of its design flights."""

    policy: Tuning
    design: Estimate  # This comes from flights with the same random numbers for every plan.
    # If the design flights are borrowed from a similar plan, these are this plan's risk over that
    # plan's, and its extra fuel.
    risk_ratio: float = 1.0
    extra_fuel: float = 0.0

    def with_enough_flights(self) -> "Trial":
        """Fly more design flights if this may be the answer, since their error costs fuel."""
        for_load = self.goal.objective.sizes_tank
        share = tuning.CLOSE_CALL_SHARE_FOR_LOAD if for_load else tuning.CLOSE_CALL_SHARE
        runs = math.ceil(share * self.planned_flights)
        allowed, doubt = 1 - self.goal.level, self.design.standard_error(self.design.runs)
        least, most = self.risk - doubt, self.risk_bound
        is_close = least < tuning.CLOSE_CALL * allowed and most > allowed / tuning.CLOSE_CALL
        if not is_close or runs <= self.design.runs:
            return self
        self.goal.report.stage("flying it further", runs - self.design.runs, exact=True)
        design = estimated(self.flights, runs, self.goal, self.design)
        return replace(self, design=replace(design, error_rate=ERROR_RATES[0]))

    def lent_to(self, other: Proposal) -> "Trial | None":
        """Make a trial of `other` that borrows this one's design flights.

        Return None if the model's risks of the two plans differ too much.
        """
        ratio = self.risk_ratio * other.model_risk / self.model_risk
        if not 1 / tuning.SIMILAR < ratio < tuning.SIMILAR:
            return None
        flights, extra = other.flights.with_tuning(self.policy), other.plan.fuel - self.plan.fuel
        return replace(
            self,
            plan=other.plan,
            flights=flights,
            risk_ratio=ratio,
            extra_fuel=self.extra_fuel + extra,
        )

    @property
    def is_lent(self) -> bool:
        """Whether the design flights are those of another, similar plan."""
        return (self.risk_ratio, self.extra_fuel) != (1.0, 0.0)

    @property
    def risk(self) -> float:
        return self.risk_ratio * self.design.risk

    @property
    def identity(self) -> str:
        return self.flights.identity

    @property
    def propellant(self) -> float:
        tank = self.goal.objective.tank(self.plan.mission.tank)
        return tank or self.design.mean_fuel + self.extra_fuel

    @property
    def cost(self) -> float:
        return self.propellant + self.plan.path.unlaunched

    @cached_property
    def planned_flights(self) -> int:
        """The number of flights that the first check of this plan would fly."""
        return Precision(self.goal.level, self.goal.objective.sizes_tank).flights_for(self.design)

    @property
    def spare_risk(self) -> float:
        """How far a verification's estimate may exceed the design flights', by chance."""
        errors = map(self.design.standard_error, (self.design.runs, self.planned_flights))
        return tuning.SPARE_ERRORS * math.hypot(*errors)

    @cached_property
    def risk_bound(self) -> float:
        """The bound on the risk that a check is expected to give, plus `spare_risk`."""
        more = self.risk - self.design.risk
        return self.design.risk_bound(self.planned_flights) + more + self.spare_risk

    def is_precise(self, estimate: Estimate) -> bool:
        return Precision(self.goal.level).is_precise(estimate)

    def fresh_flights(self, number: int, runs: int, earlier: Estimate | None) -> Estimate:
        flights = self.flights.with_seed(stream(self.seed, number))
        left = runs - (earlier.runs if earlier else 0)
        self.goal.report.stage(f"verification {number}", left, exact=True)
        return estimated(flights, runs, self.goal, earlier)


@dataclass(eq=False)
class VerifiedTrial(Candidate):
    """A trial with the fresh flights of its check, which it may have passed or failed."""

    trial: Trial
    estimate: Estimate  # This comes from flights that the design never saw.
    start: WarmStart | None  # The surrogate's solution. The deterministic plan has none.

    @property
    def meets(self) -> bool:
        return self.goal.probability is not None and self.goal.probability.is_met_by(self.safety[0])

    @property
    def propellant(self) -> float:
        return self.trial.propellant

    @property
    def safety(self) -> tuple[float, ...]:
        return (1 - self.estimate.risk_bound(),)

    @property
    def load_level(self) -> float:
        """The reliability for which the load is given.

        It is the goal's level if that is met, and otherwise a little below what the check showed.
        """
        return self.goal.level if self.meets else level_below(self.estimate.risk_bound())

    def flaw(self) -> Outcome | None:
        if not Precision(self.goal.level).is_resolved(self.estimate):
            return Outcome(
                Status.UNRESOLVED,
                "the flights that the solver failed on count as lost, and are much of the risk",
            )
        if not self.trial.is_precise(self.estimate):
            return Outcome(Status.INACCURATE, "its interval is wider than a fifth of the risk")
        return None

    def shortfall(self) -> Outcome:
        unknown = self.estimate.unresolved > self.goal.level - self.safety[0]
        return Outcome(Status.UNRESOLVED if unknown else Status.NOT_ATTAINED)

    def measurement_failures(self) -> Mapping[str, int]:
        return self.estimate.failures


def level_below(risk: float) -> float:
    """Return a level a little below 1 - `risk`. The last gains take a very large tank."""
    return max(0.0, float(np.floor(1e4 * (1 - NEAR_LIMIT * risk)) / 1e4))
