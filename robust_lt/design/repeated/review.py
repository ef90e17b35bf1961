"""What a review asks of a design: other plans, other laws, and some flights to look at."""

import operator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from robust_lt.analysis.given_outages import examine_outages
from robust_lt.analysis.reliability import Estimate
from robust_lt.analysis.simulation import ERROR_RATE
from robust_lt.analysis.verification import ERROR_RATES
from robust_lt.design.goal import Goal
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.rivals import best_rule, one_outage_plan
from robust_lt.design.repeated.trials import Proposal, VerifiedTrial
from robust_lt.design.starts import Deterministic
from robust_lt.job import Workers
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.recourse.policies import Policy


class Alternative(NamedTuple):
    name: str
    plan: Plan
    estimate: Estimate
    rule: RuleOfThumb | None = None


@dataclass(frozen=True)
class Review:
    other_plans: list[Alternative]
    other_laws: list[Alternative]
    histories: list[tuple[Plan, float | None]]  # Flights with outages, and the date of any loss.
    missing: int = 0  # Rivals that were looked for, and not found.

    @property
    def failures(self) -> dict[str, int]:
        flown = (one.estimate.failures["flights"] for one in (*self.other_plans, *self.other_laws))
        return {"flights to compare": sum(flown), "rivals": self.missing}


def review(goal: Goal, least: Deterministic, design: VerifiedTrial, seed: int) -> Review:
    """Every plan is flown under the designed policy, which returns to that plan's own thrust."""
    # The design has the first stream of random numbers, and each check may have one more.
    plan, laws, number = design.plan, design.plan.mission.laws, 1 + len(ERROR_RATES)

    def alternative(name: str, plan: Plan, rule: RuleOfThumb | None = None) -> Alternative:
        flown = Proposal.of(goal, plan, seed, rough=True).flown(
            design.trial.policy, f"comparing: {name}", number
        )
        return Alternative(name, plan, replace(flown.design, error_rate=ERROR_RATE), rule)

    goal.report.stage("finding plans to compare")
    own, alone = goal.alone(), replace(least, workers=Workers(), on_best_dates=None)
    searches = [partial(one_outage_plan, own.at_level(design.load_level), alone)]
    searches += [partial(best_rule, own, least.path, plan, seed)] * bool(design.start)
    rivals = goal.workers.map(operator.call, [(one,) for one in searches])
    others = [alternative("deterministic", least.plan)]
    others += [alternative(*one) for one in rivals if one]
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
    return Review(others, other_laws, goal.workers.map(_history, tasks), rivals.count(None))


def _history(
    plan: Plan, inner: InnerSolver, policy: Policy, outages: list[tuple[float, float]]
) -> tuple[Plan, float | None]:
    steps = examine_outages(plan, inner, policy, outages)
    flights = [plan, *(one.flight for one in steps if one.recoverable and one.flight)]
    return flights[-1], None if steps[-1].recoverable else outages[len(steps) - 1][0]
