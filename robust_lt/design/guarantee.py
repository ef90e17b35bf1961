"""A candidate for a margin: its worst date is searched for, and the worst recoveries are flown."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.worst_date import (
    WorstRecoveries,
    for_outages_of,
    searched_margins,
    worst_recoveries,
)
from robust_lt.design import tuning
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Candidate, Design, Outcome
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.problems.status import Status, total


@dataclass(eq=False)
class MarginCandidate(Candidate):
    cap: float  # On the fuel of a recovery: the case's tank, or that of a least load.
    scale: float  # About the least margin that is expected.
    not_best = Status.MARGIN_NOT_BEST

    def for_goal(self, goal: Goal) -> "MarginCandidate":
        other = replace(self, goal=goal)
        other.curve = self.curve  # The margins do not depend on the goal.
        return other

    @cached_property
    def curve(self) -> MarginCurve:
        goal = self.goal
        goal.report.stage("searching for the worst date")
        recourse = measuring(for_outages_of(goal.mission, self.scale), self.plan.path, goal.inner)
        return searched_margins(recourse, goal.workers, self.cap)

    @property
    def guaranteed(self) -> float:
        """The longest outage that may be claimed to be recoverable at every date."""
        return self.curve.least.length / (1 + tuning.SPARE_MARGIN) if self.plan.verified else 0.0

    @cached_property
    def worst(self) -> WorstRecoveries:
        """From outages of the length asked for or, if that is less, guaranteed."""
        self.goal.report.stage("flying the worst recoveries")
        length = min(self.guaranteed, self.goal.length)
        return worst_recoveries(self.plan, self.curve, length, self.goal.workers)

    @cached_property
    def chance(self) -> ChanceCandidate | None:
        """Its probability, if one is asked for. Every recovery that the tank allows counts."""
        return ChanceCandidate(self.goal, self.plan, self.cap) if self.goal.probability else None

    @property
    def tank(self) -> float | None:
        return self.goal.objective.tank(self.cap)

    @property
    def has_margin(self) -> bool:
        return self.goal.margin is not None and self.goal.margin.is_met_by(self.guaranteed)

    @property
    def meets(self) -> bool:
        return self.has_margin and (self.chance is None or self.chance.meets)

    @property
    def propellant(self) -> float:
        return self.tank or self.plan.fuel

    @property
    def safety(self) -> tuple[float, ...]:
        """The margin comes first, and then the probability."""
        if self.has_margin and self.chance:
            return np.inf, self.chance.lower_bound
        return (self.guaranteed,)

    def flaw(self) -> Outcome | None:
        if self.curve.least.unresolved and not self.has_margin:
            return Outcome(Status.UNRESOLVED, "the margin is not known on its worst date")
        if not self.worst.flown:
            return Outcome(Status.UNRESOLVED, "a worst recovery was not confirmed by its flight")
        return self.chance.flaw() if self.chance else None

    def shortfall(self) -> Outcome:
        if self.has_margin and self.chance:
            return self.flaw() or self.chance.shortfall()
        if self.curve.least.unresolved and (flaw := self.flaw()):
            return flaw
        days = np.floor(100 * self.guaranteed * self.goal.mission.scales.days) / 100
        return Outcome(Status.MARGIN_NOT_ATTAINED, f"the largest margin found is {days:.2f} days")

    def measurement_failures(self) -> Mapping[str, int]:
        own = {"margins": self.curve.failures["margins"], "recoveries": self.worst.failures}
        return total(own, self.chance.measurement_failures() if self.chance else {})


MarginDesign = Design[MarginCandidate]
