"""The least cap on fuel with which a given plan meets a level, found by measuring under it."""

import numpy as np

from robust_lt.design.certificate import Candidate, Goal
from robust_lt.problems.flight.plan import Plan

_MEASUREMENTS = 10
_RESOLUTION = 1e-4  # Of the load. A narrower bracket is not worth another measurement.
_GROWTH = 4.0  # The most by which one step may exceed the last, until the level is bracketed.


def with_least_tank(found: Candidate, price: float) -> Candidate:
    """`price` is about how much more tank a unit of probability takes.

    If no tank that was tried is enough, this gives the largest.
    """
    goal, plan = found.goal, found.plan
    short: Candidate | None = None
    enough: Candidate | None = None
    for _ in range(_MEASUREMENTS):
        short, enough = (short, found) if found.meets else (found, enough)
        lowest = short.multiplier if short else goal.cap_for(plan, plan.fuel)
        highest = enough.multiplier if enough else goal.mission.tank
        if found.within_band or highest - lowest < _RESOLUTION * highest or not plan.verified:
            break
        step = price * (goal.middle_of_band - found.probability_lower_bound)
        step = np.copysign(max(abs(step), _RESOLUTION * lowest / 2), step)
        # The probability jumps, since all outages in a coast cost the same. So stay well inside.
        inside = 0.1 * (highest - lowest) if short and enough else 0.0
        tank = float(np.clip(found.multiplier + step, lowest + inside, highest - inside))
        before, found = found, found.with_multiplier(tank)
        slope = (found.probability_lower_bound - before.probability_lower_bound) / (
            tank - before.multiplier
        )
        price = 1 / max(slope, 1 / (_GROWTH * price))
    return found if found.meets else enough or found


def least_tank_for(goal: Goal, plan: Plan) -> Candidate:
    """For a plan that was made for something else. Its fuel distribution gives the first tank."""
    free = Candidate(goal, plan, goal.mission.tank)
    if not free.meets:
        return free
    fuel, aim = free.assessment.fuel, goal.middle_of_band + free.capped_curve.error
    tank = goal.cap_for(plan, float(np.fmin(fuel.load_for(aim), fuel.fuels[-1])))
    price = (tank - plan.fuel) / (1 - goal.probability)
    found = with_least_tank(free.with_multiplier(tank), price)
    return found if found.meets else free
