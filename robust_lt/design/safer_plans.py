"""Which plan of a global search a design starts from. That of least fuel may be dear to protect."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt.design import tuning
from robust_lt.design.goal import Goal, Highest
from robust_lt.design.rough import ambitious_level, may_be_cheaper, rough_design
from robust_lt.design.starts import Deterministic
from robust_lt.job import Workers
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.search.best_plans import Found, GlobalSearch

# The launch and arrival that suit this rule of thumb are tried too: its duty, and its early stop in
# typical outages or in the margin that is asked for. For `max`, that is this share of the flight.
_DUTY, _EARLY, _AMBITIOUS_MARGIN = 0.97, 2.0, 0.02
_AMBITIOUS_THRUST_MARGIN = 0.15  # A thrust margin lowers that duty, by at most this.


class Start(NamedTuple):
    """The plan of a global search that a design starts from."""

    rank: int  # The plan's place among those of the search, from zero.
    found: Found  # That plan, or the same with another launch and arrival.
    failures: int = 0  # The number of solves that failed in choosing it.


def cheapest_to_protect(
    searches: list[GlobalSearch], plans: list[Found], goal: Goal, repeated: bool
) -> Start:
    """Choose among a search's `plans`, best first, by the cost of a rough design from each.

    The first is kept unless another is clearly cheaper, and also if its own rough design fails.
    `searches` has the search of each route. `repeated` says whether outages may repeat.

    Each is also tried with a launch and an arrival that leave room for
    setbacks. Those that cannot beat the first one's rough design get none of their own.
    """
    rule = _stand_in(goal)
    moved = goal.workers.map(
        GlobalSearch.with_room_for, [(searches[one.route], one, rule) for one in plans]
    )
    starts = [Start(rank, one) for rank, one in enumerate(plans)]
    starts += [Start(rank, one) for rank, (one, _) in enumerate(moved) if one]
    failures = sum(failed for _, failed in moved)
    if len(starts) == 1:
        return starts[0]._replace(failures=failures)
    goal.report.stage("choosing the plan to start from")
    first, *others = (_as_least(searches[one.found.route], one.found, goal) for one in starts)
    first = replace(first, workers=goal.workers)
    if isinstance(goal.probability, Highest):
        goal = goal.at_level(ambitious_level(_for(goal, first), first, repeated))
    ceiling, failed = goal.once(
        "best plan", lambda: np.array(rough_design(_for(goal, first), first, repeated, flown=True))
    )
    if np.isinf(ceiling):  # That shows nothing against it, and the real design tries harder.
        return starts[0]._replace(failures=failures + max(int(failed), 1))
    places = [at for at, one in enumerate(others) if may_be_cheaper(goal, one, ceiling)]
    tasks = [(_for(goal.alone(), others[at]), others[at], repeated, True) for at in places]
    costs, counts = goal.map_once("other plans", rough_design, tasks).reshape(-1, 2).T
    best = np.append(tuning.CLEARLY_CHEAPER * ceiling, costs).argmin()
    chosen = [starts[0], *(starts[1 + at] for at in places)][best]
    return chosen._replace(failures=failures + int(failed + counts.sum()))


def _stand_in(goal: Goal) -> RuleOfThumb:
    """Return a rule of thumb that asks for about as much as the goal does."""
    mission = goal.mission
    outage = mission.laws.typical_length if goal.probability else 0.0
    if goal.margin:
        outage = max(outage, min(goal.length, _AMBITIOUS_MARGIN * mission.duration))
    duty = min(_DUTY, 1 - min(goal.thrust_share, _AMBITIOUS_THRUST_MARGIN))
    return RuleOfThumb(duty, _EARLY * outage * mission.scales.days)


def _as_least(search: GlobalSearch, found: Found, goal: Goal) -> Deterministic:
    """Take a plan of the search as a deterministic one, with its encounters free to move."""
    least = Deterministic.as_flown(found.plan, goal.inner.direct, Workers())
    return replace(least, encounters=search.mission_of(found).encounters)


def _for(goal: Goal, least: Deterministic) -> Goal:
    """Return the goal for the mission of this deterministic plan."""
    return replace(goal, mission=least.mission)
