"""The dates of a robust design: a compass search from those of least fuel, on a rough design."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design import tuning
from robust_lt.design.goal import Goal, Highest
from robust_lt.design.rough import ambitious_level, may_be_cheaper, rough_design
from robust_lt.design.starts import Deterministic
from robust_lt.job import Journal
from robust_lt.mission.case_file.windows import Windows
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.status import Status

_LAST_STEP = 0.2  # The search's steps fall from one step of the map of fuel to this.
# If safety costs under this share of the fuel, other dates can save too little.
_SMALL_PRICE = 3e-3


def safer_dates(windows: Windows, search: DateSearch, goal: Goal, repeated: bool) -> Array:
    """Move the dates from those of least fuel to where a rough design for `goal` is cheapest.

    Return the launch and arrival as a point of `windows`. `goal` must be in the units of the
    search. With `repeated`, its level is a reliability under any number of outages.
    """
    point, step, costs = search.point, 1.0, dict[tuple[float, ...], float]()
    alone = goal.alone()
    goal.report.stage("moving the dates for safety")
    if isinstance(goal.probability, Highest):
        if (first := _on_dates(windows, point, alone)) is None:
            return point
        alone = alone.at_level(ambitious_level(*first, repeated))
    moves = search.steps * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    # The later a rendezvous is, the safer, and for no more fuel.
    can_wait = goal.mission.arrival.target.condition.lasts
    latest = [point[0], windows.widths[1]] if can_wait else point
    around = np.array([point, latest])
    for count in range(tuning.MOST_STEPS):
        around, ceiling = around.round(6), costs.get(tuple(around[0].round(6)), np.inf)
        new = [one for one in dict.fromkeys(map(tuple, around)) if one not in costs]
        tasks = [(windows, np.array(one), alone, repeated, ceiling) for one in new]
        found = goal.map_once(f"safer {count}", _rough_cost, tasks)
        costs |= zip(new, found, strict=True)
        goal.report.advanced()
        best = min(around, key=lambda one: costs[tuple(one)])
        if costs[tuple(best)] < tuning.CLEARLY_CHEAPER * costs[tuple(around[0])]:
            point = best
        elif count and (step := step / 2.2) < _LAST_STEP:
            break
        # No dates can save more than the price of safety, and a short step only a share of it.
        is_cheap = (
            step * (costs[tuple(best)] - search.least_fuel) < _SMALL_PRICE * search.least_fuel
        )
        if is_cheap and not goal.asks_for_largest_margin:
            break
        kept = 3 if can_wait and point[1] > windows.widths[1] - 1e-3 else 5
        around = np.clip(point + step * moves[:kept], 0, windows.widths)
    return np.minimum(point, windows.widths)


def _on_dates(windows: Windows, point: Array, goal: Goal) -> tuple[Goal, Deterministic] | None:
    """Return the goal and the deterministic plan on these dates, or None if they have no plan."""
    mission = windows.mission_at(point, goal.mission)
    if mission is None:
        return None
    least, outcome = Deterministic.of(mission, goal.inner.direct, goal.workers)
    own = replace(goal, mission=least.plan.mission, journal=Journal())
    return (own, least) if outcome.status is Status.CONVERGED else None


def _rough_cost(
    windows: Windows, point: Array, goal: Goal, repeated: bool, ceiling: float
) -> float:
    """Return the rough design's cost on these dates, or infinity if it cannot beat `ceiling`."""
    found = _on_dates(windows, point, goal)
    is_worth_it = found and may_be_cheaper(*found, ceiling)
    return rough_design(*found, repeated).cost if found and is_worth_it else np.inf
