"""The search for the cheapest plan whose linear flights keep within a given risk.

The surrogate problem turns a risk of its own into a plan, and linear flights give that plan's risk.
The secant method moves the first until the second is just within what is allowed. The nearer a plan
comes to that, the more is spent on it: a tuning of the policy, more flights, and a few true ones.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust_lt.design.families import families
from robust_lt.design.goal import Goal
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import Trial, hazard
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import (
    CLEARLY_CHEAPER,
    CORRECTIONS,
    LONGEST_STEP,
    MOST_STEPS,
    NEAR_LIMIT,
)
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.paired_flights import Pilot
from robust_lt.simulation.policy_tuning import best_tuning, first_tuning
from robust_lt.simulation.verification import LEAST_RISK


class _Point(NamedTuple):
    """A risk that was asked of the surrogate, and the risk of the plan that it gave."""

    surrogate_risk: float
    risk: float
    is_rough: bool  # Whether that comes from only a few linear flights.


@dataclass
class _Family:
    """What is known of one family. Its plans are alike, so what is found for one serves all."""

    policy: Tuning | None = None
    pilot: Pilot | None = None
    broke_off: bool = False  # Whether its search ended short of its aim.


@dataclass
class Proposals:
    """The plans that a search has tried so far, each with its linear flights."""

    goal: Goal
    surrogate: Surrogate
    seed: int
    # The plans tried, each with the surrogate's solution that gave it.
    trials: dict[Trial, WarmStart | None] = field(default_factory=dict)
    has_solved: bool = False  # Whether the search has added a plan of its own.
    failed_flights: int = 0
    # The keys say whether plans arrive early. None stands for the deterministic plan.
    _families: dict[bool | None, _Family] = field(default_factory=lambda: defaultdict(_Family))

    def add(
        self, plan: Plan, start: WarmStart | None, allowed: float, is_last: bool = False
    ) -> Trial:
        """Fly a plan's linear flights, and keep and return the trial.

        Its policy is tuned if it comes near the risk `allowed`, or if it `is_last`. If it comes
        nearer still, it gets more linear flights, and its family gets a few true ones.
        """
        goal, family = self.goal, self._families[start.arrives_early if start else None]
        goal.report.stage(f"flying plan {len(self.trials) + 1}")
        trial = Trial.of(goal, plan, family.policy or first_tuning(plan), self.seed)
        # The deterministic plan may be the answer however safe it is.
        is_near = trial.is_near(allowed, tuning.NEAR) or (not start and trial.risk_bound < allowed)
        if not family.policy and (is_near or is_last):
            family.policy = best_tuning(plan, goal, self.seed, goal.objective.sizes_tank)
            if family.policy != trial.policy:
                trial = Trial.of(goal, plan, family.policy, self.seed)
        trial = replace(trial, pilot=family.pilot) if family.pilot else trial
        if trial.is_near(allowed, tuning.NEAR if family.pilot else tuning.CLOSE_CALL):
            trial = trial.refined()
            if not family.pilot:
                trial, failures = trial.piloted()
                family.pilot, self.failed_flights = trial.pilot, self.failed_flights + failures
        self.trials[trial] = start
        return trial

    def cheapest(self, allowed: float) -> Trial | None:
        """Return the cheapest trial so far that is within the risk `allowed`.

        A mean fuel is noisy. So of trials that cost about the same, the riskiest is taken.
        """
        within = [one for one in self.trials if one.risk_bound <= allowed]
        least = min((one.cost for one in within), default=0.0)
        alike = [one for one in within if CLEARLY_CHEAPER**2 * one.cost <= least]
        return max(alike, key=lambda one: one.risk, default=None)

    def search(self, allowed: float, checked: Trial | None) -> None:
        """Add trials, in search of the cheapest plan within the risk `allowed`.

        The search goes on from a trial that has been `checked`, and was found off its level. With
        none, or if that finds no plan, it tries each family that may be the best.
        """
        if checked and (start := self.trials[checked]):
            risk = self._next_risk(start.arrives_early, _aim(allowed, checked))
            self._search_family(allowed, risk, start.arrives_early, start)
            if self.cheapest(allowed):
                return
        risk = self.surrogate.first_risk(allowed)
        search = self.surrogate.search
        for family in families(search.goal.at_level(1 - risk), search.least):
            if family.promising or not self.cheapest(allowed):
                self._search_family(allowed, risk, family.arrives_early, None)

    def safest(self) -> Trial:
        """Ask the surrogate for its safest plans, and return the safest trial of all."""
        if not any(map(has_no_risk, self.trials)):
            for start in self.surrogate.safest_plans()[::-1]:
                if (plan := self.surrogate.real_plan(start)).verified:
                    self.add(plan, start, 0.0, is_last=True)
        least = min(one.risk for one in self.trials)
        rivals = [one for one in self.trials if one.risk < tuning.CLOSE_CALL * least]
        # A few linear flights cannot tell those apart.
        self.trials |= (refined := {one.refined(): self.trials[one] for one in rivals})
        return min(refined, key=lambda one: one.risk)

    def with_least_tank(self, trial: Trial, allowed: float) -> Trial:
        """Add and return a trial of the same plan, on the least tank that keeps within `allowed`.

        If no tank is enough, the plan keeps its own.
        """
        if (load := trial.refined().least_tank(allowed)) is None:
            return trial
        plan = trial.plan
        mission = plan.mission.with_tank(self.goal.cap_for(plan, load))
        return self.add(replace(plan, mission=mission), self.trials[trial], allowed)

    def may_waste_fuel(self, trial: Trial, allowed: float) -> bool:
        """Tell whether the search of a trial's family broke off while far safer than needed."""
        start = self.trials[trial]
        broke_off = start is not None and self._families[start.arrives_early].broke_off
        is_too_safe = trial.risk_bound < allowed / tuning.CLOSE_CALL
        return broke_off and is_too_safe and not self.is_nearly_free(trial)

    def is_nearly_free(self, trial: Trial) -> bool:
        """Tell whether a trial costs so little more than the least fuel that none can save much."""
        path, tank = trial.plan.path, self.goal.objective.tank(trial.plan.mission.tank)
        cost, least = (tank or path.fuel) + path.unlaunched, self.surrogate.search.least.path.cost
        return CLEARLY_CHEAPER * cost < least

    def _search_family(
        self, allowed: float, risk: float, arrives_early: bool, known: WarmStart | None
    ) -> None:
        """Search one family, from the surrogate's `risk` and any `known` solution."""
        surrogate, rival, failures = self.surrogate, self.cheapest(allowed), 0
        for step in range(MOST_STEPS):
            solved = surrogate.plan_for(risk, arrives_early, known)
            if not (solved and (plan := surrogate.real_plan(solved)).verified):
                if (failures := failures + 1) == CORRECTIONS:
                    break
                # Go halfway back to a risk for which a plan is known.
                risk = math.sqrt(risk * (1 - known.probability if known else surrogate.most_risk))
                continue
            known, self.has_solved = solved, True
            at_limit = 1 - known.probability > NEAR_LIMIT * risk
            is_cheapest = risk >= surrogate.most_risk
            trial = self.add(plan, known, allowed, is_cheapest or step == MOST_STEPS - 1)
            if trial.risk_bound <= allowed:
                is_last = is_cheapest or trial.risk_bound >= (2 * tuning.AIM - 1) * allowed
                is_last |= self.is_nearly_free(trial)
            else:
                is_last = at_limit or (rival is not None and trial.cost > rival.cost)
            if is_last or self._is_bracketed(allowed, arrives_early):
                return
            risk = self._next_risk(arrives_early, _aim(allowed, trial))
        self._families[arrives_early].broke_off = True

    def _next_risk(self, arrives_early: bool, aim: float) -> float:
        """Return the risk to ask of the surrogate next, for a plan of this family to have `aim`.

        It comes from a secant through the plan that is nearest to that, and another. The other
        is not so close that noise sets the slope, and has many flights if any has. The
        deterministic plan counts as one of every family.
        """
        points = [
            _Point(
                1 - start.probability if start else self.surrogate.most_risk, one.risk, one.is_rough
            )
            for one, start in self.trials.items()
            if not start or start.arrives_early == arrives_early
        ]
        points.sort(key=lambda one: abs(math.log(one.risk / aim)))
        nearest, slope = points[0], 1.0
        for other in sorted(points, key=lambda one: one.is_rough):
            run = math.log(other.surrogate_risk / nearest.surrogate_risk)
            if abs(run) > (tuning.ROUGH_RUN if other.is_rough else tuning.LEAST_RUN):
                rise = math.log(hazard(other.risk) / hazard(nearest.risk))
                slope = float(np.clip(rise / run, *tuning.SLOPES))
                break
        factor = (hazard(aim) / hazard(nearest.risk)) ** (1 / slope)
        risk = nearest.surrogate_risk * np.clip(factor, 1 / LONGEST_STEP, LONGEST_STEP)
        return min(float(risk), self.surrogate.most_risk)

    def _is_bracketed(self, allowed: float, arrives_early: bool) -> bool:
        """Tell whether two plans of this family lie so close on either side that none is between.

        The risk may jump, as where a plan gains a wait.
        """
        best = self.cheapest(allowed)
        own = [
            one
            for one, start in self.trials.items()
            if start and start.arrives_early == arrives_early
        ]
        risky = [one for one in own if one.risk_bound > allowed]
        savings = [1 - one.cost / best.cost for one in risky] if best and best.cost else []
        return any(0 <= saving < tuning.NO_SAVING for saving in savings)


def has_no_risk(trial: Trial) -> bool:
    """Tell whether a trial's risk is well below any that flights could verify."""
    return trial.risk <= LEAST_RISK / 2


def _aim(allowed: float, like: Trial) -> float:
    """Return the risk at which a plan is just within `allowed`, once its error is added.

    The trial `like` shows how large that error is, unless it is far off.
    """
    if like.is_near(allowed, tuning.CLOSE_CALL):
        return tuning.AIM * allowed * like.risk / like.risk_bound
    return tuning.FIRST_SHARE * allowed
