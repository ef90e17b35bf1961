"""What a review asks of a design: other plans, other laws, and some flights to look at."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from robust_lt.analysis.given_outages import examine_outages
from robust_lt.analysis.reliability import Estimate
from robust_lt.analysis.simulation import ERROR_RATE
from robust_lt.analysis.verification import ERROR_RATES
from robust_lt.design.goal import FuelObjective, Goal
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.trials import Trial, VerifiedTrial
from robust_lt.design.starts import Deterministic
from robust_lt.job import Report
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.recourse.policies import Policy


class Alternative(NamedTuple):
    name: str
    plan: Plan
    estimate: Estimate


@dataclass(frozen=True)
class Review:
    other_plans: list[Alternative]
    other_laws: list[Alternative]
    histories: list[tuple[Plan, float | None]]  # Flights with outages, and the date of any loss.

    @property
    def failures(self) -> dict[str, int]:
        flown = {one.estimate for one in (*self.other_plans, *self.other_laws)}
        return {"flights to compare": sum(one.failures["flights"] for one in flown)}


def review(goal: Goal, least: Deterministic, design: VerifiedTrial, seed: int) -> Review:
    """Every plan is flown under the designed policy, which returns to that plan's own thrust."""
    # The design has the first stream of random numbers, and each check may have one more.
    plan, laws, number = design.plan, design.plan.mission.laws, 1 + len(ERROR_RATES)

    def alternative(name: str, plan: Plan) -> Alternative:
        flown = Trial.of(goal, plan, seed, f"comparing: {name}", number).design
        return Alternative(name, plan, replace(flown, error_rate=ERROR_RATE))

    others = [alternative("deterministic", least.plan)]
    if design.load_level <= least.probability:
        others.append(others[0]._replace(name="one-outage"))
    elif single := _one_outage_plan(goal, least, design.load_level):
        others.append(alternative("one-outage", single))
    harsher = {
        "twice as frequent": replace(laws, start=laws.start.stretched(0.5)),
        "twice as long": replace(laws, duration=laws.duration.stretched(2.0)),
    }
    other_laws = [
        alternative(name, replace(plan, mission=replace(plan.mission, outages=one)))
        for name, one in harsher.items()
    ]
    campaign = design.trial.flights.campaign
    drawn = filter(None, map(campaign.outages, range(100 * tuning.HISTORIES)))
    tasks = [(plan, goal.inner, campaign.policy, one) for one in islice(drawn, tuning.HISTORIES)]
    return Review(others, other_laws, goal.workers.map(_history, tasks))


def _one_outage_plan(goal: Goal, least: Deterministic, level: float) -> Plan | None:
    goal.report.stage("solving for one outage, to compare")
    quiet = replace(goal.within("one outage"), report=Report(), objective=FuelObjective())
    found = quadrature(quiet.at_level(level), least, None).found
    return found.plan if found.meets else None


def _history(
    plan: Plan, inner: InnerSolver, policy: Policy, outages: list[tuple[float, float]]
) -> tuple[Plan, float | None]:
    steps = examine_outages(plan, inner, policy, outages)
    flights = [plan, *(one.flight for one in steps if one.recoverable and one.flight)]
    return flights[-1], None if steps[-1].recoverable else outages[len(steps) - 1][0]
