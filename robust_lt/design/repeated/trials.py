"""A plan and its policy on trial: linear flights choose it, and paired flights verify it."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robust_lt.design.goal import Goal
from robust_lt.design.loop import Candidate, Outcome
from robust_lt.design.repeated import tuning
from robust_lt.design.starts import WarmStart
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.problems.status import Status
from robust_lt.simulation import strata
from robust_lt.simulation.campaign import Stream, stream
from robust_lt.simulation.linear.flights import LinearFlights, Outcomes
from robust_lt.simulation.paired_flights import PairedFlights, Pilot
from robust_lt.simulation.reliability import Estimate, level_below
from robust_lt.simulation.tally import LINEAR_PER_TRUE, Tally
from robust_lt.simulation.verification import ERROR_RATES, LEAST_RISK, Precision


def hazard(risk: float) -> float:
    """Return the mean number of fatal setbacks that gives this risk. Unlike risks, they add up."""
    return -math.log1p(-min(risk, 0.999))


def rough_flights(goal: Goal, plan: Plan, policy: Tuning, seed: int) -> Outcomes:
    """Fly enough linear flights to know a risk to a tenth, if it is near the goal's or more."""
    flights = LinearFlights(plan, policy, stream(seed, Stream.CHOOSING))
    allowed = max(1 - goal.level, LEAST_RISK)
    most = math.ceil(tuning.ROUGH_LOSSES / allowed * flights.struck_share)
    return flights.until_lost(tuning.ROUGH_LOSSES, most, goal.workers)


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan with its policy, and its linear flights. Every plan meets the same setbacks."""

    goal: Goal
    plan: Plan
    policy: Tuning
    seed: int
    linear: Outcomes
    pilot: Pilot = field(default_factory=Pilot)  # How true flights are expected to differ.
    is_rough: bool = True  # Whether it has only a few linear flights.

    @classmethod
    def of(cls, goal: Goal, plan: Plan, policy: Tuning, seed: int) -> "Trial":
        """Fly a few linear flights of a plan."""
        return cls(goal, plan, policy, seed, rough_flights(goal, plan, policy, seed))

    def flights(self, number: int = Stream.CHOOSING) -> PairedFlights:
        """Return the plan's flights on the random stream of that number."""
        scheme, seed = self.goal.inner.scheme, stream(self.seed, number)
        return PairedFlights.designed(self.plan, scheme, self.policy, seed)

    def refined(self) -> "Trial":
        """Fly more linear flights, since the error of a plan that may be the answer costs fuel."""
        flights = self.flights().linear
        total = flights.runs_to_strike(tuning.REFINED * LINEAR_PER_TRUE * self.planned_flights)
        linear = flights.flown(total, self.goal.workers, self.linear)
        return replace(self, linear=linear, is_rough=False)

    def piloted(self) -> tuple["Trial", int]:
        """Fly a few of the doubtful flights in full, to learn how the linear ones err.

        Return the trial with that `pilot`, and the number of flights on which the solver failed.
        """
        runs = math.ceil(tuning.PILOT * self.planned_flights)
        self.goal.report.stage("flying some close calls", runs, exact=True)
        pilot, failures = self.flights().pilot(self.linear, runs, self.goal)
        return replace(self, pilot=pilot), failures

    @cached_property
    def _expected(self) -> Tally:
        """What the linear flights and the pilot say of the true flights."""
        sizes = strata.sizes_of(self.linear.losses, len(self.linear.runs))
        return Tally(sizes / self.linear.total, *self.pilot, self.linear.total)

    @property
    def risk(self) -> float:
        """The risk that true flights are expected to show. It is never quite zero."""
        return max(self._expected.risk, 0.5 / self.linear.total)

    @cached_property
    def planned_flights(self) -> int:
        """The number of true flights that the first check of this plan would fly."""
        mission, struck = self.plan.mission, max(self._expected.shares.sum(), 1e-9)
        outages = max(mission.laws.expected_counts(mission.duration)[-1] / struck, 1.0)
        precision = Precision(self.goal.level, self.goal.objective.sizes_tank)
        return precision.flights_for(self._expected, outages * len(mission.legs))

    @cached_property
    def risk_bound(self) -> float:
        """A bound on the risk that a check will seldom exceed."""
        check = self._expected.with_runs(self.planned_flights)
        error = math.hypot(check.standard_error, self._expected.standard_error)
        return check.most_risk(ERROR_RATES[0]) + tuning.SPARE_ERRORS * error

    def is_near(self, allowed: float, factor: float) -> bool:
        """Tell whether `risk_bound` is within this factor of the risk `allowed`."""
        return allowed / factor < self.risk_bound < allowed * factor

    @property
    def propellant(self) -> float:
        tank = self.goal.objective.tank(self.plan.mission.tank)
        return tank or self.linear.mean_fuel(self.plan.fuel)

    @property
    def cost(self) -> float:
        return self.propellant + self.plan.path.unlaunched

    def least_tank(self, allowed: float) -> float | None:
        """Find the least tank that keeps within the risk `allowed`, or None if none does.

        A flight is taken as lost if it ever plans on more fuel, though less might have done.
        """

        def is_enough(tank: float) -> bool:
            lost_on = np.where(self.linear.peak_fuels > tank, 0.0, self.linear.lost_on)
            return replace(self, linear=self.linear._replace(lost_on=lost_on)).risk_bound <= allowed

        tanks = np.union1d(self.plan.fuel, self.linear.peak_fuels.clip(self.plan.fuel)).tolist()
        place = bisect_left(tanks, True, key=is_enough)
        return tanks[place] if place < len(tanks) else None

    def is_precise(self, estimate: Estimate) -> bool:
        return Precision(self.goal.level).is_precise(estimate)

    def fresh_flights(self, check: int, runs: int) -> Estimate:
        self.goal.report.stage(f"verification {check}", runs, exact=True)
        return self.flights(check).estimate(runs, self.goal)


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
        return (1 - self.estimate.risk_bound,)

    @property
    def load_level(self) -> float:
        """The reliability for which the load is given.

        It is the goal's level if that is met, and otherwise a little below what the check showed.
        """
        return self.goal.level if self.meets else level_below(self.estimate.risk_bound)

    def flaw(self) -> Outcome | None:
        if not Precision(self.goal.level).is_resolved(self.estimate):
            return Outcome(
                Status.UNRESOLVED,
                "the flights that the solver failed on count as lost, and are much of the risk",
            )
        if not self.trial.is_precise(self.estimate):
            return Outcome(Status.INACCURATE, "its interval is wider than a quarter of the risk")
        return None

    def shortfall(self) -> Outcome:
        unknown = self.estimate.unresolved > self.goal.level - self.safety[0]
        return Outcome(Status.UNRESOLVED if unknown else Status.NOT_ATTAINED)

    def measurement_failures(self) -> Mapping[str, int]:
        return self.estimate.failures
