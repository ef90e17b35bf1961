"""What a review asks of a design: other plans, other laws, and some flights to look at."""

import math
import operator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from robust_lt.design.goal import Goal
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.rivals import best_rule, one_outage_plan
from robust_lt.design.repeated.trials import VerifiedTrial
from robust_lt.design.starts import Deterministic
from robust_lt.job import Workers
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.flight.correction import spliced_path
from robust_lt.problems.flight.plan import Plan
from robust_lt.simulation.campaign import Stream
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.simulation.reliability import Estimate
from robust_lt.transcription.arc import FlightPath


class Comparator(NamedTuple):
    """Another plan, or the design under other laws, with the flights that it was given."""

    name: str
    plan: Plan
    estimate: Estimate
    rule: RuleOfThumb | None = None


class SampleFlight(NamedTuple):
    """One flight with outages, for a report to draw."""

    path: FlightPath
    lost_on: float | None


@dataclass(frozen=True)
class Review:
    """The rivals of a design, the design under harsher laws, and some flights to draw."""

    other_plans: list[Comparator]
    other_laws: list[Comparator]
    histories: list[SampleFlight]
    missing: int = 0  # Rivals that were looked for, and not found.

    @property
    def failures(self) -> dict[str, int]:
        distinct = {one.estimate for one in (*self.other_plans, *self.other_laws)}
        flown = sum(one.failures["flights"] for one in distinct)
        return {"flights to compare": flown, "rivals": self.missing}


def review(goal: Goal, least: Deterministic, design: VerifiedTrial) -> Review:
    """Fly the design's rivals, and the design itself under harsher laws.

    Every plan is flown under the designed policy, which returns to that plan's own thrust.
    """
    plan, laws = design.plan, design.plan.mission.laws
    runs = max(round(tuning.RIVAL_SHARE * design.estimate.runs), tuning.RIVAL_FLIGHTS)

    def alternative(name: str, plan: Plan, rule: RuleOfThumb | None = None) -> Comparator:
        """Fly a plan under the design's policy, for comparison."""
        goal.report.stage(f"comparing: {name}", runs, exact=True)
        flights = replace(design.trial, plan=plan).flights(Stream.RIVALS)
        return Comparator(name, plan, flights.estimate(runs, goal), rule)

    goal.report.stage("finding plans to compare")
    own, alone = goal.alone(), replace(least, workers=Workers(), best=None)
    searches = [partial(one_outage_plan, own.at_level(design.load_level), alone)]
    searches += [partial(best_rule, own, least.path, design.trial.flights().linear)] * bool(
        design.start
    )
    rivals = goal.workers.map(operator.call, [(one,) for one in searches])
    others = [alternative("deterministic", least.plan)]
    others += [
        alternative(one.name, one.plan, one.rule) if one.plan else others[0]._replace(name=one.name)
        for one in rivals
        if one
    ]
    harsher = {
        "twice as frequent": replace(laws, start=laws.start.stretched(0.5)),
        "twice as long": replace(laws, duration=laws.duration.stretched(2.0)),
    }
    other_laws = [
        alternative(name, replace(plan, mission=replace(plan.mission, outages=one)))
        for name, one in harsher.items()
    ]
    plain = design.trial.flights().true
    draws = plain.draws(range(100 * tuning.HISTORIES))
    with_outages = draws.outages_before(math.inf).nonzero()[0]
    tasks = [(plain, run) for run in with_outages[: tuning.HISTORIES].tolist()]
    return Review(others, other_laws, goal.workers.map(_sample_flight, tasks), rivals.count(None))


def _sample_flight(flights: PlainFlights, run: int) -> SampleFlight:
    """Fly one flight, and join its plans into the thrust that it flew from the launch."""
    whole = flights.campaign.nominal
    for step in flights.steps(flights.draws([run]), 0):
        if step.after is None:
            return SampleFlight(whole, step.setback.start)
        if (plan := step.after.plan) is not step.before.plan:
            whole = spliced_path(whole, step.setback.start, plan, len(plan.arcs))
    return SampleFlight(whole, None)
