"""The design for a probability under one outage: the easy levels, a method, and its limit."""

from collections.abc import Callable
from dataclasses import replace

from robust_lt.design import tuning
from robust_lt.design.chance import ChanceCandidate, ChanceDesign, least_cap_for, with_least_cap
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Provenance, conclude
from robust_lt.design.quadrature.method import highest
from robust_lt.design.starts import Deterministic, WarmStart, warm_start_of
from robust_lt.job import Iterate
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.status import Status

Designer = Callable[[Goal, Deterministic, WarmStart | None], ChanceDesign]


def design_for(
    goal: Goal, least: Deterministic, method: Designer, other: WarmStart | None = None
) -> ChanceDesign:
    """Design a plan for the goal's probability with `method`.

    `other` is the plan for another level. The method starts from it, unless the goal is the least
    load. Then it is a rival, which is returned if it meets this level with a smaller tank.
    """
    if goal.objective.sizes_tank:
        design = _bounded_by(other, _design(goal, least, method, None), goal, least)
    else:
        design = _design(goal, least, method, other)
    found = design.found
    goal.report.measured(Iterate(found.cap, found.plan.fuel, found.capped_curve.probability))
    return design


def _design(
    goal: Goal, least: Deterministic, method: Designer, start: WarmStart | None
) -> ChanceDesign:
    """Design for the goal. If the method falls short, report the safest plan instead."""
    if goal.asks_for_limit:
        return _highest(goal, least, start)
    # Flights with no outage may meet the level alone: the constraint is then slack, and mu is zero.
    # Or outages after the last burn may make up the rest, and they cost just the nominal fuel.
    for end, cap in (goal.mission.duration, 0.0), (least.plan.path.last_burn_end, least.plan.fuel):
        if goal.level <= 1 - goal.mission.laws.start.cdf(end):
            found = ChanceCandidate(goal, least.plan, goal.cap_for(least.plan, cap))
            return conclude(found, Provenance())
    design = method(goal, least, start)
    if design.status not in (Status.NOT_ATTAINED, Status.SOLVER_FAILED):
        return design
    # Before calling the level out of reach, find what can be reached.
    limit = _highest(goal, least, start)
    if limit.status is not Status.CONVERGED or limit.found.safety <= design.found.safety:
        return design.after(limit)
    safest = limit.found.at_level(goal.level)
    if safest.meets:
        second = method(goal.within("again"), least, warm_start_of(safest))
        if second.status is Status.CONVERGED:
            return second.after(design, limit, searches=1)
        safest.doubt = "this is the safest plan found"
        return conclude(safest, limit.provenance).after(design, second)
    # One of the two searches must have ended at its limit, and not by failing.
    safest.doubt = limit.reason if design.status is Status.SOLVER_FAILED else None
    return replace(conclude(safest, limit.provenance), reason=limit.reason).after(design)


def _highest(goal: Goal, least: Deterministic, start: WarmStart | None) -> ChanceDesign:
    """Design the safest plan. For a least load, size its tank for slightly more risk."""
    design = highest(goal.for_highest_probability(), least, start)
    if not goal.objective.sizes_tank or design.status is not Status.CONVERGED:
        return design
    # The last of its probability would take a very large tank.
    risk = max(tuning.NEAR_LIMIT * (1 - design.found.lower_bound), tuning.NO_RISK)
    loaded = least_cap_for(goal.at_level(1 - risk), design.found.plan, **design.found.failures)
    return replace(conclude(loaded, design.provenance), reason=design.reason)


def _bounded_by(
    safer: WarmStart | None, design: ChanceDesign, goal: Goal, least: Deterministic
) -> ChanceDesign:
    """Return `design`, unless the plan `safer` meets the goal's level with a smaller tank."""
    own = design.found
    if safer is None or (own.meets and own.cost <= safer.cost(goal.objective)):
        return design
    higher = ChanceCandidate(goal, corrected_plan(goal.mission, safer.path), safer.cap)
    found = with_least_cap(higher, (safer.cap - least.fuel_for(safer.path)) / (1 - goal.level))
    if not found.meets or (own.meets and own.cost <= found.cost):
        return design
    doubt = None if design.status is Status.CONVERGED else "this is the plan of a higher level"
    return conclude(found.doubted(doubt), Provenance(design.provenance.method)).after(design)


def next_warm_start(design: ChanceDesign, least: Deterministic) -> WarmStart | None:
    """Return a design as a start for a sweep's next level, or None if it would not help.

    It must have converged, and either be safer than the deterministic plan or have a sized tank.
    """
    bought = design.found.capped_curve.probability > least.probability
    useful = design.status is Status.CONVERGED and (bought or design.found.tank)
    return warm_start_of(design.found) if useful else None
