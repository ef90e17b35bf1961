"""The dates of a robust design: a compass search from those of least fuel, on a rough design."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.certificate import MAX_MULTIPLIER_RATIO, Goal
from robust_lt.design.front import HIGHEST
from robust_lt.design.guarantee import LARGEST
from robust_lt.design.quadrature.margin_method import rough_margin_plan
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.starts import Deterministic
from robust_lt.journal import Journal
from robust_lt.mission.case_file.windows import Windows
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.status import Status
from robust_lt.reporting import Report
from robust_lt.workers import Workers

_FIRST_STEP, _LAST_STEP, _MOST_ROUNDS = 1.0, 0.2, 7  # Steps are in those of the map of fuel.
_WORTH_MOVING = 5e-4  # Of the cost. A rough design is no more exact than this.
_SMALL_PRICE = 3e-3  # Of the least fuel.
_RISK_FOR_HIGHEST = 0.05  # Of that on the dates of least fuel: what stands for `max`.
_SHORTFALL_PRICE = 10.0  # Of a whole margin, in least fuels.


def safer_dates(windows: Windows, search: DateSearch, goal: Goal, repeated: bool) -> Array:
    """`goal` is in the units of the search. Its margin and its level are what is asked."""
    point, step, costs = search.point, _FIRST_STEP, dict[tuple[float, ...], float]()
    alone = replace(goal, workers=Workers(), report=Report(), journal=Journal())
    goal.report.stage("moving the dates for safety")
    if goal.probability == HIGHEST:
        alone = replace(alone, probability=_ambitious_level(windows, point, alone, repeated))
    moves = search.steps * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    # The later a rendezvous is, the safer, and for no more fuel.
    latest = [point[0], windows.widths[1]] if goal.mission.arrival.target.condition.lasts else point
    around = np.array([point, latest])
    for count in range(_MOST_ROUNDS):
        around, ceiling = around.round(6), costs.get(tuple(around[0].round(6)), np.inf)
        new = [one for one in dict.fromkeys(map(tuple, around)) if one not in costs]
        tasks = [(windows, np.array(one), alone, repeated, ceiling) for one in new]
        found = goal.journal.map(f"safer {count}", goal.workers, _rough_cost, tasks)
        costs |= zip(new, found, strict=True)
        goal.report.advanced()
        best = min(around, key=lambda one: costs[tuple(one)])
        if costs[tuple(best)] < (1 - _WORTH_MOVING) * costs[tuple(around[0])]:
            point = best
        elif count and (step := step / 2.2) < _LAST_STEP:
            break
        # No dates can save more than the price of safety.
        if goal.margin != LARGEST and costs[tuple(best)] < (1 + _SMALL_PRICE) * search.least_fuel:
            break
        kept = (
            3
            if goal.mission.arrival.target.condition.lasts and point[1] > windows.widths[1] - 1e-3
            else 5
        )
        around = np.clip(point + step * moves[:kept], 0, windows.widths)
    return np.minimum(point, windows.widths)


def _on_dates(windows: Windows, point: Array, goal: Goal) -> tuple[Goal, Deterministic] | None:
    mission = windows.mission_at(point, goal.mission)
    if mission is None:
        return None
    optimum = minimum_fuel(mission, goal.inner.direct)
    plan, status = flown_optimum(optimum)
    least = Deterministic(optimum.path, plan, {}, goal.inner.direct, goal.workers)
    own = replace(goal, mission=plan.mission, journal=Journal())
    return (own, least) if status is Status.CONVERGED else None


def _ambitious_level(windows: Windows, point: Array, goal: Goal, repeated: bool) -> float:
    found = _on_dates(windows, point, goal)
    if found and repeated:
        surrogate = Surrogate.of(*found)
        return 1 - min(_RISK_FOR_HIGHEST * surrogate.most_risk / surrogate.risk_factor, 0.5)
    return 1 - _RISK_FOR_HIGHEST * max(1 - found[1].probability if found else 1.0, 1e-5)


def _rough_cost(
    windows: Windows, point: Array, goal: Goal, repeated: bool, ceiling: float
) -> float:
    """The fuel or load of one coarse design, plus a high price on what it falls short by.

    Dates whose least fuel is above `ceiling` cannot be the best, and get no design.
    """
    if (found := _on_dates(windows, point, goal)) is None:
        return np.inf
    goal, least = found
    if goal.margin != LARGEST and least.fuel > (1 - _WORTH_MOVING) * ceiling:
        return np.inf
    if goal.margin:
        return _margin_cost(goal, least)
    search = ProbabilitySearch(goal, least)
    if repeated:
        surrogate = Surrogate.of(goal, least)
        search, level = surrogate.search, 1 - surrogate.first_risk(1 - goal.probability)
        search.goal = replace(search.goal, probability=level)
    level = search.goal.probability
    if search.least.probability >= level:
        return least.fuel
    shortfall_price = MAX_MULTIPLIER_RATIO * least.fuel
    costs = [
        one.cost(goal.least_load) + shortfall_price * max(level - one.probability, 0.0)
        for one in search.best_family(None)
    ]
    return min(costs, default=np.inf)


def _margin_cost(goal: Goal, least: Deterministic) -> float:
    if (plan := rough_margin_plan(goal, least)) is None:
        return np.inf
    if goal.margin == LARGEST:
        return 1 / max(plan.margin, 1e-9)
    return plan.cost(goal.least_load) + _SHORTFALL_PRICE * least.fuel * max(
        1 - plan.margin / goal.margin, 0
    )
