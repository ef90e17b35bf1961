"""The two families of robust plans, and which of them is likely to be the cheaper.

Outages near the end of the flight cannot be recovered, for lack of time. A plan either *gives up*
the outages after its cut-off date, or *arrives early* so that they are harmless. Gradients do not
lead from one family to the other, so a method must start in the right one, or try both.
"""

from typing import NamedTuple

from robust_lt.design.chance import ChanceDesign
from robust_lt.design.goal import Goal
from robust_lt.design.loop import conclude
from robust_lt.design.starts import Deterministic, cutoff_of
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.status import Status

_GIVEN_UP = 0.6  # This share of the risk allowed lies after the cut-off. The rest is lost earlier.
# The next three lengths are in typical outages.
LAST_BURN = 1.5  # A plan that gives up needs at least this long after its cut-off.
_EARLY_UNTIL = 2.5  # Arriving early may be cheaper while less than this can be given up.
_REAL_COAST = 0.5  # A shorter final coast protects from too few outages.


class Family(NamedTuple):
    """One of the two families, and whether it is worth trying first."""

    arrives_early: bool
    promising: bool  # If not, it is tried only when the other fails.


def families(goal: Goal, least: Deterministic) -> list[Family]:
    """Return both families of plan, with the one that is likely to be cheaper first."""
    mission = goal.mission
    end = least.plan.path.last_burn_end
    typical = goal.mission.laws.typical_length
    given_up = (end - cutoff_for(mission, end, least.for_usual_outages(1 - goal.level))) / typical
    has_coast, delay = mission.thrust_end - end > _REAL_COAST * typical, mission.arrival.max_delay
    # A delay that is allowed does for recoveries what an early arrival does, and is free.
    if has_coast or given_up < LAST_BURN or delay > LAST_BURN * typical:
        return [Family(True, promising=True), Family(False, promising=False)]
    may_pay = given_up < _EARLY_UNTIL or delay > 0
    return [Family(False, promising=True), Family(True, promising=may_pay)]


def cutoff_for(mission: Mission, last_burn_end: float, risk: float) -> float:
    """Return the date after which outages can be given up, if this much risk is allowed."""
    law = mission.laws.start
    return float(law.quantile(max(0.0, float(law.cdf(last_burn_end)) - _GIVEN_UP * risk)))


def without_early_arrival(design: ChanceDesign, least: Deterministic) -> ChanceDesign:
    """Record in a design that no plan was found in the family that arrives early.

    That counts as a failed seed. A converged design is also put in doubt, if that family was likely
    to be the cheaper.
    """
    design, found = design.after(seeds=1), design.found
    is_likelier = families(found.goal, least)[0].arrives_early and not cutoff_of(least.curve)[1]
    if design.status is not Status.CONVERGED or not is_likelier:
        return design
    doubt = "no plan that arrives early was found, though that is usually cheaper at this level"
    return conclude(found.doubted(doubt), design.provenance)
