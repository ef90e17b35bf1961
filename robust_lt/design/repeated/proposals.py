"""The search for the cheapest plan whose design flights keep within a given risk.

The surrogate problem turns a risk of its own into a plan, and flights of that plan give its real
risk. The secant method moves the first until the second is just within what is allowed.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust_lt.analysis.verification import LEAST_RISK
from robust_lt.design.families import families
from robust_lt.design.goal import Goal
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import Trial
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import CORRECTIONS, LONGEST_STEP, MOST_STEPS, NEAR_LIMIT
from robust_lt.problems.flight.plan import Plan


class _Point(NamedTuple):
    surrogate_risk: float
    real_risk: float


@dataclass
class Proposals:
    goal: Goal
    surrogate: Surrogate
    seed: int
    trials: dict[Trial, WarmStart | None] = field(default_factory=dict)  # With their solutions.
    has_solved: bool = False  # Whether the search has added a plan of its own.
    _solves: int = 0

    def add(self, plan: Plan, start: WarmStart | None) -> Trial | None:
        """Give the plan its design flights. None if it misses its target."""
        if not plan.verified:
            return None
        trial = Trial.of(self.goal, plan, self.seed, f"flying plan {len(self.trials) + 1}")
        self.trials[trial] = start
        return trial

    def cheapest(self, allowed: float) -> Trial | None:
        """Of the trials so far, within the risk `allowed`."""
        within = [one for one in self.trials if one.risk_bound <= allowed]
        return min(within, key=lambda one: one.cost, default=None)

    def search(self, allowed: float, failed: Trial | None) -> None:
        """Go on from a trial that `failed` to verify, or try each family that may be the best."""
        if failed and (start := self.trials[failed]):
            risk = _secant_step([_Point(1 - start.probability, failed.risk_bound)], allowed)
            self._search_family(allowed, risk, start.arrives_early, start)
            if self.cheapest(allowed):
                return
        risk = self.surrogate.first_risk(allowed)
        search = self.surrogate.search
        for family in families(search.goal.at_level(1 - risk), search.least):
            if family.promising or not self.cheapest(allowed):
                self._search_family(allowed, risk, family.arrives_early, None)

    def safest(self) -> Trial:
        """Of all, once the surrogate has been asked for its limit."""
        if not any(map(has_no_risk, self.trials)):
            for start in self.surrogate.safest_plans():
                self.add(self.surrogate.real_plan(start), start)
        return min(self.trials, key=lambda one: one.design.risk)

    def with_least_tank(self, trial: Trial, level: float) -> Trial:
        """The same plan, with the tank that its design flights needed for that level."""
        load, plan = trial.design.load_for(level, trial.planned_flights), trial.plan
        if load is None:
            return trial
        mission = plan.mission.with_tank(self.goal.cap_for(plan, load))
        return self.add(replace(plan, mission=mission), self.trials[trial]) or trial

    def _search_family(
        self, allowed: float, risk: float, arrives_early: bool, known: WarmStart | None
    ) -> None:
        """`risk` is the surrogate's first, and `known` a solution to start from."""
        surrogate = self.surrogate
        rival = self.cheapest(allowed)
        points, failures = list[_Point](), 0
        while failures < CORRECTIONS and len(points) + failures < MOST_STEPS:
            self._solves += 1
            solved = surrogate.plan_for(self._solves, risk, arrives_early, known)
            if not (solved and (trial := self.add(surrogate.real_plan(solved[0]), solved[0]))):
                # Go halfway back to a risk for which a plan is known.
                failures += 1
                known_risk = points[-1].surrogate_risk if points else surrogate.most_risk
                risk = math.sqrt(risk * known_risk)
                continue
            known, self.has_solved = solved[0], True
            if trial.risk_bound <= allowed:
                close_enough = trial.risk_bound >= (2 * tuning.AIM - 1) * allowed
                is_last = close_enough or risk >= surrogate.most_risk
            else:
                at_limit = 1 - known.probability > NEAR_LIMIT * risk
                is_last = at_limit or (rival is not None and trial.cost > rival.cost)
            if is_last or self._is_bracketed(allowed):
                return
            points.append(_Point(risk, max(trial.risk_bound, 1e-12)))
            risk = min(_secant_step(points, allowed), surrogate.most_risk)

    def _is_bracketed(self, allowed: float) -> bool:
        """Whether a plan that is too risky costs nearly as much as one that is not."""
        best = self.cheapest(allowed)
        risky = [one for one in self.trials if one.risk_bound > allowed]
        savings = [1 - one.cost / best.cost for one in risky] if best and best.cost else []
        return any(0 <= saving < tuning.NO_SAVING for saving in savings)


def has_no_risk(trial: Trial) -> bool:
    """Whether its risk is well below any that flights could verify."""
    return trial.design.risk <= LEAST_RISK / 2


def _secant_step(points: list[_Point], allowed: float) -> float:
    """The surrogate's next risk, on the line through the logarithms of the last two points."""
    logs, last = np.log(points[-2:]), points[-1]
    change = logs[-1] - logs[0]
    slope = np.clip(change[1] / change[0], *tuning.SLOPES) if abs(change[0]) > 1e-9 else 1.0
    factor = (tuning.AIM * allowed / last.real_risk) ** (1 / slope)
    return float(last.surrogate_risk * np.clip(factor, 1 / LONGEST_STEP, LONGEST_STEP))
