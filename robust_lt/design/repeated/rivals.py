"""The plans that a design is compared with. Nothing is claimed for them but what flights show."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt.design.chance import clean_flight
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.design.repeated import tuning
from robust_lt.design.starts import Deterministic
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.rule_of_thumb import RulesWithin
from robust_lt.simulation.linear.flights import LinearFlights
from robust_lt.transcription.arc import FlightPath


class Rival(NamedTuple):
    """A plan that a design is compared with."""

    name: str
    plan: Plan | None  # None stands for the deterministic plan.
    rule: RuleOfThumb | None = None


def one_outage_plan(goal: Goal, least: Deterministic) -> Rival | None:
    """Design roughly for the same level under one outage, or return None if that fails."""
    if goal.level <= least.probability:
        return Rival("one-outage", None)
    solved = ProbabilitySearch(goal.for_rough_design(), least).best_family(None)
    if not solved or solved[0].probability < goal.level - goal.band_width:
        return None
    plan = clean_flight(goal, solved[0].path)[0]
    return Rival("one-outage", plan) if plan.verified else None


def best_rule(goal: Goal, least_fuel: FlightPath, design: LinearFlights) -> Rival | None:
    """Find the safest rule of thumb with the design's dates and tank, or None if all cost more.

    For each of a few early stops, the lowest duty that the design's fuel pays for makes one plan.
    Each is ranked by the linear flights that the `design` has. `least_fuel` is the deterministic
    path.
    """
    own = design.plan
    # Where the tank is the cost, a rule may also spend some of what the design keeps for outages.
    budgets = [own.fuel] + [(own.fuel + own.mission.tank) / 2] * goal.objective.sizes_tank
    shares = tuning.EARLY_SHARES_IF_LATE if goal.mission.arrival.max_delay else tuning.EARLY_SHARES
    mission, found = goal.mission.with_launch_mass(own.path.launch_mass), []
    mission = mission.with_tank(own.mission.tank) if goal.objective.sizes_tank else mission
    for fuel in budgets:
        cost = fuel + own.path.unlaunched
        rules = RulesWithin(mission, goal.inner.scheme, least_fuel, cost)
        earliest = rules.earliest()
        stops = sorted({round(share * earliest, 1) for share in shares})
        found += [one for one in map(rules.stopping_early, stops) if one and one[0]]
    if not found:
        return None
    flights = [replace(design, plan=plan) for _, plan in found]
    first = flights[0].until_lost(tuning.ROUGH_LOSSES, tuning.MOST_TO_RANK, goal.workers)
    outcomes = [first, *(one.flown(first.total, goal.workers) for one in flights[1:])]
    rule, plan = found[int(np.argmin([one.risk for one in outcomes]))]
    return Rival("rule-of-thumb", plan, rule)
