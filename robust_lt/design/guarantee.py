"""The check that a design for a margin must pass: its worst date is searched for, and flown."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.worst_date import (
    WorstRecoveries,
    for_outages_of,
    searched_margins,
    worst_recoveries,
)
from robust_lt.design.certificate import Candidate, Design, Goal, Provenance, conclude
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.problems.status import Status, total

LARGEST = np.inf  # The margin that asks for the largest.
# A recovery right at the margin has no thrust to spare for its correction. So a margin is met only
# with the first of these shares in hand; beyond the second, the plan wastes fuel.
MARGIN_BAND = (1e-3, 0.02)


@dataclass(frozen=True, eq=False)
class MarginCandidate:
    """A flown plan with a tank. Each measurement is made when first asked for."""

    goal: Goal
    plan: Plan
    tank: float
    scale: float  # About the least margin that is expected.
    failures: Mapping[str, int] = field(default_factory=dict)
    _searched: MarginCurve | None = None

    def for_goal(self, goal: Goal) -> "MarginCandidate":
        return replace(self, goal=goal, _searched=self.curve)

    @cached_property
    def curve(self) -> MarginCurve:
        if self._searched:
            return self._searched
        goal = self.goal
        goal.report.stage("searching for the worst date")
        mission = for_outages_of(goal.mission, self.scale)
        recourse = measuring(mission, self.plan.path, goal.inner.direct)
        return searched_margins(recourse, goal.workers, self.tank)

    @property
    def guaranteed(self) -> float:
        """The longest outage that may be claimed to be recoverable at every date."""
        return self.curve.least.length / (1 + MARGIN_BAND[0]) if self.plan.verified else 0.0

    @cached_property
    def worst(self) -> WorstRecoveries:
        self.goal.report.stage("flying the worst recoveries")
        length = min(self.guaranteed, self.goal.margin)
        return worst_recoveries(self.plan, self.curve, length, self.goal.workers)

    @cached_property
    def chance(self) -> Candidate | None:
        """Its probability, if one is asked for. Every recovery that the tank allows counts."""
        return Candidate(self.goal, self.plan, self.tank) if self.goal.probability else None

    @property
    def has_margin(self) -> bool:
        return self.guaranteed >= self.goal.margin

    @property
    def meets(self) -> bool:
        return self.has_margin and (self.chance is None or self.chance.meets)

    @property
    def cost(self) -> float:
        return self.tank if self.goal.least_load else self.plan.fuel


@dataclass(frozen=True)
class MarginDesign:
    status: Status
    requested: float | None  # None for the largest.
    plan: Plan
    curve: MarginCurve
    guaranteed: float
    load: float  # Enough for an outage of the length requested or, if less, guaranteed.
    tank: float | None  # The same, where it was minimised.
    chance: Design | None
    failures: Counter[str]
    reason: str | None = None


def conclude_margin(
    found: MarginCandidate, provenance: Provenance, doubt: str | None = None
) -> MarginDesign:
    """`doubt` says why the search cannot be trusted to have found the best plan."""
    goal, curve, worst = found.goal, found.curve, found.worst
    chance = conclude(found.chance, provenance) if found.chance else None
    reason, days = doubt, goal.mission.scales.days
    if not found.plan.verified:
        status = Status.UNVERIFIED
    elif curve.least.unresolved and not found.has_margin:
        status, reason = Status.UNRESOLVED, "the margin is not known on its worst date"
    elif not (found.has_margin or goal.margin == LARGEST):
        status = Status.SOLVER_FAILED if doubt else Status.MARGIN_NOT_ATTAINED
        attained = (
            f"the largest margin found is {np.floor(100 * found.guaranteed * days) / 100} days"
        )
        reason = "; ".join(filter(None, [doubt, attained]))
    elif not worst.flown:
        status, reason = Status.UNRESOLVED, "a worst recovery was not confirmed by its flight"
    elif chance and chance.status is not Status.CONVERGED:
        status = Status.SOLVER_FAILED if doubt and not found.meets else chance.status
    else:
        status = Status.MARGIN_NOT_BEST if doubt else Status.CONVERGED
    counts = {"margins": curve.failures["margins"], "recoveries": worst.failures}
    tank = found.tank if goal.least_load else None
    if chance:
        assessment = chance.assessment.with_lateness(chance.capped_curve, goal.workers)
        chance = replace(chance, status=status, reason=reason, assessment=assessment)
    return MarginDesign(
        status,
        None if goal.margin == LARGEST else goal.margin,
        found.plan,
        curve,
        found.guaranteed,
        tank or worst.fuel,
        tank,
        chance,
        total(chance.failures if chance else provenance.failures, found.failures, counts),
        reason,
    )
