"""Coarse designs that are never measured. They only choose where the real one starts."""

import math
from typing import NamedTuple

import numpy as np

from robust_lt.design import tuning
from robust_lt.design.chance import least_cap_for
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature.margin_method import rough_margin_plan
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import hazard, rough_flights
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.simulation.policy_tuning import first_tuning

# For `max`, a rough design aims at this share of the least-fuel plan's risk.
_RISK_FOR_HIGHEST = 0.05


class RoughDesign(NamedTuple):
    """The cost of a coarse design, by which starting points are compared."""

    cost: float  # The cost includes a high price on any shortfall. It is infinite with no plan.
    failures: int  # The number of scenario NLPs that failed.


def ambitious_level(goal: Goal, least: Deterministic, repeated: bool) -> float:
    """Return the level that stands for `max` when starting points are compared."""
    if repeated:
        surrogate = Surrogate.of(goal, least)
        return 1 - min(_RISK_FOR_HIGHEST * surrogate.most_risk / surrogate.risk_factor, 0.5)
    return 1 - _RISK_FOR_HIGHEST * max(1 - least.probability, 1e-5)


def may_be_cheaper(goal: Goal, least: Deterministic, ceiling: float) -> bool:
    """Tell whether a design from `least` could have a rough cost clearly under `ceiling`."""
    is_dearer = least.path.cost > tuning.CLEARLY_CHEAPER * ceiling
    return goal.asks_for_largest_margin or not is_dearer


def rough_design(
    goal: Goal, least: Deterministic, repeated: bool, flown: bool = False
) -> RoughDesign:
    """Design coarsely from `least`, and return the cost and the count of failed solves.

    With `repeated`, the goal's level is a reliability under any number of outages. If the plan is
    then `flown`, linear flights correct its cost. That suits plans that are unlike each other, but
    is too noisy to tell close ones apart.
    """
    if goal.asks_for_margin:
        return _for_margin(goal, least)
    search = ProbabilitySearch(goal.for_rough_design(), least)
    if repeated:
        surrogate = Surrogate.of(goal, least)
        search = surrogate.search
        search.goal = search.goal.at_level(1 - surrogate.first_risk(1 - goal.level))
    own, level = search.goal, search.goal.level
    if search.least.probability >= level:
        loaded = goal.objective.sizes_tank and least_cap_for(own, search.least.plan)
        return RoughDesign(loaded.cost if loaded else least.path.cost, 0)
    plans = search.best_family(None)
    costs = [_with_shortfall(one, goal, least, level - one.probability) for one in plans]
    if repeated and flown and plans:
        costs = [_at_the_level(surrogate, least, plans[int(np.argmin(costs))]) or min(costs)]
    return RoughDesign(min(costs, default=np.inf), search.failures)


def _at_the_level(surrogate: Surrogate, least: Deterministic, start: WarmStart) -> float | None:
    """Estimate what a plan like `start` costs at the real goal's level, by linear flights.

    The price of safety grows about as the logarithm of the fall in risk. Return None if the plan
    misses its target, gains nothing, or falls short at the surrogate's limit.
    """
    goal, plan = surrogate.real, surrogate.real_plan(start)
    if not plan.verified:
        return None
    risks = (rough_flights(goal, one, first_tuning(one), 0).risk for one in (least.plan, plan))
    before, after, wanted = map(hazard, (*risks, 1 - goal.level))
    at_limit = 1 - start.probability > tuning.NEAR_LIMIT * (1 - surrogate.search.goal.level)
    if after >= before or (at_limit and after > wanted):
        return None
    share = max(math.log(before / wanted), 0.0) / math.log(before / after)
    return least.path.cost + share * (start.cost(goal.objective) - least.path.cost)


def _for_margin(goal: Goal, least: Deterministic) -> RoughDesign:
    """Design coarsely for a margin. For `max`, the cost is the inverse of the margin."""
    plan, failures = rough_margin_plan(goal, least)
    if plan is None:
        return RoughDesign(np.inf, failures)
    pairs = [(level, size) for level, size in zip(goal.margins, plan.margins, strict=True) if level]
    shortfall = sum(
        max(1 - tuning.SPARE_MARGIN - size / level.value, 0.0)
        for level, size in pairs
        if level.requested
    )
    if largest := [size for level, size in pairs if not level.requested]:
        return RoughDesign(
            (1 + tuning.MAX_MULTIPLIER_RATIO * shortfall) / max(largest[0], 1e-9), failures
        )
    return RoughDesign(_with_shortfall(plan, goal, least, shortfall), failures)


def _with_shortfall(plan: WarmStart, goal: Goal, least: Deterministic, shortfall: float) -> float:
    """Return a plan's cost, plus a high price on what it falls short by."""
    price = tuning.MAX_MULTIPLIER_RATIO * least.fuel
    return plan.cost(goal.objective) + price * max(shortfall, 0.0)
