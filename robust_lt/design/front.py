"""From a level, or a list of them, to designs."""

from collections.abc import Callable
from dataclasses import replace

from robust_lt.design.certificate import Candidate, Design, Goal, Provenance, conclude
from robust_lt.design.quadrature.method import highest
from robust_lt.design.starts import Deterministic, WarmStart, warm_start_of
from robust_lt.design.tank import least_tank_for, with_least_tank
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.status import Status
from robust_lt.reporting import Iterate

HIGHEST = 1.0  # The level that asks for the highest probability.
_LEVEL_FOR_TOLERANCE = 0.999  # Measurements take their tolerance from a level; `max` has none.
_RISK_FOR_TANK, _HIGHEST_FOR_TANK = 1.05, 1 - 1e-5  # For the safest plan: times its risk; at most.
Method = Callable[[Goal, Deterministic, WarmStart | None], Design]


def design_for(
    goal: Goal, least: Deterministic, method: Method, warm_start: WarmStart | None = None
) -> Design:
    """For the least load, `warm_start` is the plan of a higher level, which bounds it."""
    if goal.least_load:
        design = _least_load(goal, least, method, warm_start)
    else:
        design = _design(goal, least, method, warm_start)
    assessment = design.assessment.with_lateness(design.capped_curve, goal.workers)
    design = replace(design, assessment=assessment)
    goal.report.measured(
        Iterate(design.multiplier, design.plan.fuel, design.capped_curve.probability)
    )
    return design


def _least_load(
    goal: Goal, least: Deterministic, method: Method, safer: WarmStart | None
) -> Design:
    """The method's plan, unless that of a higher level needs a smaller tank."""
    design = _design(goal, least, method, None)
    met = design.probability_lower_bound >= goal.probability
    if safer is None or (met and design.multiplier <= safer.cap):
        return design
    plan = corrected_plan(goal.mission, safer.path)
    price = (safer.cap - least.fuel) / (1 - goal.probability)
    found = with_least_tank(Candidate(goal, plan, safer.cap), price)
    if not found.meets or (met and design.multiplier <= found.multiplier):
        return design
    doubt = None if design.status is Status.CONVERGED else "this is the plan of a higher level"
    return conclude(found, Provenance(design.provenance.method), doubt).after(design)


def _design(
    goal: Goal, least: Deterministic, method: Method, warm_start: WarmStart | None
) -> Design:
    if goal.probability == HIGHEST:
        return _highest(goal, least, warm_start)
    if goal.probability <= goal.mission.no_outage_probability:
        # Flights with no outage meet the level alone: the constraint is slack, and mu is zero.
        return conclude(Candidate(goal, least.plan, goal.cap_for(least.plan, 0.0)), Provenance())
    arrival = least.plan.path.last_burn_end
    if goal.probability <= 1 - goal.mission.laws.start.cdf(arrival):
        # Outages after arrival make up the rest, and they cost just the nominal fuel.
        return conclude(
            Candidate(goal, least.plan, goal.cap_for(least.plan, least.plan.fuel)), Provenance()
        )
    design = method(goal, least, warm_start)
    if design.status not in (Status.NOT_ATTAINED, Status.SOLVER_FAILED):
        return design
    # Before calling the level out of reach, find what can be reached.
    limit = _highest(goal, least, warm_start)
    if limit.status is not Status.CONVERGED:
        return design.after(limit)
    safest = replace(limit.after(design), requested=goal.probability)
    if limit.probability_lower_bound >= goal.probability:
        again = replace(goal, journal=goal.journal.within("again"))
        second = method(again, least, warm_start_of(limit))
        if second.status is Status.CONVERGED:
            return second.after(design, limit, searches=1)
        reason = "this is the safest plan found"
        return replace(safest.after(second), status=Status.NOT_LEAST_FUEL, reason=reason)
    if limit.probability_lower_bound <= design.probability_lower_bound:
        return design.after(limit)
    if limit.capped_curve.probability + limit.capped_curve.unresolved >= goal.probability:
        return replace(
            safest,
            status=Status.UNRESOLVED if limit.capped_curve.unresolved else Status.NOT_ATTAINED,
        )
    # A level is out of reach only if one of the two searches ended at its limit, not by failing.
    both_failed = design.status is Status.SOLVER_FAILED and limit.reason is not None
    return replace(safest, status=Status.SOLVER_FAILED if both_failed else Status.NOT_ATTAINED)


def next_warm_start(design: Design, least: Deterministic) -> WarmStart | None:
    """Only a plan that had to buy probability has a shape worth continuing from."""
    bought = design.capped_curve.probability > least.probability
    useful = design.status is Status.CONVERGED and (bought or design.tank is not None)
    return warm_start_of(design) if useful else None


def _highest(goal: Goal, least: Deterministic, warm_start: WarmStart | None) -> Design:
    for_tolerance = replace(goal, probability=_LEVEL_FOR_TOLERANCE, least_load=False)
    design = highest(for_tolerance, least, warm_start)
    if not goal.least_load or design.status is not Status.CONVERGED:
        return design
    # The last of its probability would take a very large tank.
    reached = min(1 - _RISK_FOR_TANK * (1 - design.probability_lower_bound), _HIGHEST_FOR_TANK)
    tanked = least_tank_for(replace(goal, probability=reached), design.plan)
    return replace(conclude(tanked, design.provenance), requested=None, reason=design.reason)
