"""A candidate for a margin: its worst date is searched for, and the worst recoveries are flown.

A goal may ask for a margin in days, a thrust margin, or both. Each holds on its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robust_lt.analysis.curve import Curve
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.thrust_curve import ThrustCurve, thrust_curve
from robust_lt.analysis.worst_date import (
    WorstRecoveries,
    for_outages_of,
    searched_margins,
    with_worst_date,
    worst_recoveries,
)
from robust_lt.design import tuning
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.goal import Goal, Level
from robust_lt.design.loop import Candidate, Design, Outcome
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.recoveries import Recourse, measuring
from robust_lt.problems.status import Status, total


@dataclass(eq=False)
class Guarantee(ABC):
    """One kind of margin of one plan, against the level that was asked for."""

    goal: Goal
    plan: Plan
    curve: Curve[Any]
    level: Level
    spare: ClassVar[float]  # The margin that is kept in hand, besides `SPARE_MARGIN`.

    @property
    def size(self) -> float:
        """The margin that may be claimed on every date: the least found, less a reserve.

        It is zero if the plan misses its target.
        """
        least = (self.curve.least.size - self.spare) / (1 + tuning.SPARE_MARGIN)
        return max(float(least), 0.0) if self.plan.verified else 0.0

    @property
    def is_met(self) -> bool:
        return self.level.is_met_by(self.size)

    @property
    def is_unknown(self) -> bool:
        """Whether it falls short only on dates where the solver failed."""
        if self.is_met or not self.curve.least.unresolved:
            return False
        is_short_anyway = self.curve.sizes.min(initial=np.inf) < self.level.value
        return not (self.level.requested and is_short_anyway)

    @cached_property
    def worst(self) -> WorstRecoveries:
        """The worst recoveries from setbacks of the size asked for, or of the size guaranteed."""
        self.goal.report.stage("flying the worst recoveries")
        size = min(self.size, self.level.value)
        return worst_recoveries(self.plan, self.curve, size, self.goal.workers)

    @property
    @abstractmethod
    def largest_found(self) -> str:
        """The size that is guaranteed, in words for a message."""


class InDays(Guarantee):
    """A guarantee that an outage of some length can be recovered on any date."""

    spare = 0.0

    @property
    def largest_found(self) -> str:
        days = np.floor(100 * self.size * self.goal.mission.scales.days) / 100
        return f"the largest margin found is {days:.2f} days"


class InThrust(Guarantee):
    """A guarantee that some share of the thrust can be lost for good on any date."""

    spare = tuning.SPARE_THRUST

    @property
    def largest_found(self) -> str:
        return f"the largest thrust margin found is {np.floor(1e3 * self.size) / 10:.1f}%"


@dataclass(eq=False)
class MarginCandidate(Candidate):
    """A plan that is judged by its least margins, and perhaps by its probability too."""

    cap: float  # The most fuel that a recovery may use: the case's tank, or that of a least load.
    scale: float  # About the least margin in time that is expected.
    not_best = Status.MARGIN_NOT_BEST

    def for_goal(self, goal: Goal) -> "MarginCandidate":
        """Return the same plan and margins, judged against another goal."""
        other = replace(self, goal=goal)
        other.curve = self.curve  # The margins do not depend on the goal.
        return other

    @cached_property
    def _recourse(self) -> Recourse:
        mission = for_outages_of(self.goal.mission, self.scale)
        return measuring(mission, self.plan.path, self.goal.inner)

    @cached_property
    def curve(self) -> MarginCurve:
        self.goal.report.stage("searching for the worst date")
        return searched_margins(self._recourse, self.goal.workers, self.cap)

    @cached_property
    def thrust_curve(self) -> ThrustCurve:
        self.goal.report.stage("searching for the worst date of a fault")
        workers = self.goal.workers
        return with_worst_date(thrust_curve(self._recourse, workers, self.cap), workers)

    @cached_property
    def in_days(self) -> Guarantee | None:
        level = self.goal.margin
        return InDays(self.goal, self.plan, self.curve, level) if level else None

    @cached_property
    def in_thrust(self) -> Guarantee | None:
        level = self.goal.thrust_margin
        return InThrust(self.goal, self.plan, self.thrust_curve, level) if level else None

    @property
    def guarantees(self) -> list[Guarantee]:
        """The guarantees that the goal asks for, with any that is asked for as `max` last."""
        asked = filter(None, [self.in_days, self.in_thrust])
        return sorted(asked, key=lambda one: one.level.requested is None)

    @cached_property
    def chance(self) -> ChanceCandidate | None:
        """The same plan as a candidate for the goal's probability, or None if it has none.

        Every recovery that the tank allows counts.
        """
        return ChanceCandidate(self.goal, self.plan, self.cap) if self.goal.probability else None

    @property
    def tank(self) -> float | None:
        return self.goal.objective.tank(self.cap)

    @property
    def load(self) -> float:
        """The propellant to load, so that the worst recovery from the margin can be flown."""
        return self.tank or max(one.worst.fuel for one in self.guarantees)

    @property
    def has_margin(self) -> bool:
        """Whether the plan meets every margin that is asked for, whatever its probability."""
        return all(one.is_met for one in self.guarantees)

    @property
    def meets(self) -> bool:
        return self.has_margin and (self.chance is None or self.chance.meets)

    @property
    def meets_its_figures(self) -> bool:
        return all(one.is_met for one in self.guarantees if one.level.requested)

    @property
    def propellant(self) -> float:
        return self.tank or self.plan.fuel

    @property
    def safety(self) -> tuple[float, ...]:
        """A key that is larger for a plan nearer to the goal.

        It compares the least share reached of the margins asked for as numbers, then any margin
        asked for as `max`, and then the probability.
        """
        figures = [one.size / one.level.value for one in self.guarantees if one.level.requested]
        largest = [one.size for one in self.guarantees if not one.level.requested]
        chance = [self.chance.lower_bound] if self.has_margin and self.chance else []
        return min([1.0, *figures]), *largest, *chance

    def flaw(self) -> Outcome | None:
        if self._is_unknown:
            return Outcome(Status.UNRESOLVED, "the margin is not known on its worst date")
        if not all(one.worst.flown for one in self.guarantees):
            return Outcome(Status.UNRESOLVED, "a worst recovery was not confirmed by its flight")
        return self.chance.flaw() if self.chance else None

    @property
    def _is_unknown(self) -> bool:
        return any(one.is_unknown for one in self.guarantees)

    def shortfall(self) -> Outcome:
        if self.has_margin and self.chance:
            return self.flaw() or self.chance.shortfall()
        if self._is_unknown and (flaw := self.flaw()):
            return flaw
        short = (one for one in self.guarantees if one.level.requested and not one.is_met)
        return Outcome(
            Status.MARGIN_NOT_ATTAINED, ", and ".join(one.largest_found for one in short)
        )

    def measurement_failures(self) -> Mapping[str, int]:
        recoveries = sum(one.worst.failures for one in self.guarantees)
        own = {"margins": self.curve.failures["margins"], "recoveries": recoveries}
        thrust = self.thrust_curve.failures if self.in_thrust else {}
        return total(own, thrust, self.chance.measurement_failures() if self.chance else {})


MarginDesign = Design[MarginCandidate]
