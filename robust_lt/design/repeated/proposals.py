"""The search for the cheapest plan whose design flights keep within a given risk.

The surrogate problem turns a risk of its own into a plan, and a model gives that plan's rough risk.
The secant method moves the first until the second is just within what is allowed. Only then is the
plan flown, and the model's risks are scaled to agree with those flights.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust_lt.design.families import families
from robust_lt.design.goal import Goal
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import Proposal, Trial
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import CORRECTIONS, LONGEST_STEP, MOST_STEPS, NEAR_LIMIT
from robust_lt.problems.flight.plan import Plan
from robust_lt.simulation.policy_tuning import FIRST_TUNING
from robust_lt.simulation.verification import LEAST_RISK


class _Point(NamedTuple):
    """A risk that was asked of the surrogate, and the model's risk of the plan that it gave."""

    surrogate_risk: float
    model_risk: float


@dataclass
class Proposals:
    """The plans that a search has tried so far, each with its design flights."""

    goal: Goal
    surrogate: Surrogate
    seed: int
    # The plans tried, each with its solution.
    trials: dict[Trial, WarmStart | None] = field(default_factory=dict)
    has_solved: bool = False  # Whether the search has added a plan of its own.
    _solves: int = 0
    _broken_off: set[bool] = field(default_factory=set)  # Families, by whether they arrive early.
    # The last trial of each family. Its plans are alike, so the first one's tuning serves them all.
    _latest: dict[bool | None, Trial] = field(default_factory=dict)

    def add(self, plan: Plan, start: WarmStart | None) -> Trial | None:
        """Fly a plan's design flights under a policy, and keep and return the trial.

        Return None if the plan misses its target. `start` is the surrogate's solution that gave it.
        """
        return (
            self._flown(Proposal.of(self.goal, plan, self.seed), start) if plan.verified else None
        )

    def add_deterministic(self, plan: Plan) -> Trial:
        """Add the deterministic plan. Its policy is tuned only if it may be the answer."""
        proposal = Proposal.of(self.goal, plan, self.seed)
        if proposal.model_risk < tuning.CLOSE_CALL * (1 - self.goal.level):
            return self._flown(proposal, None)
        return self._kept(proposal.flown(FIRST_TUNING, "flying plan 1").with_enough_flights(), None)

    def _flown(self, proposal: Proposal, start: WarmStart | None) -> Trial:
        """Fly a proposal under its family's policy, and keep the trial."""
        latest = self._latest.get(start.arrives_early if start else None)
        policy = latest.policy if latest else proposal.tuned_policy()
        trial = proposal.flown(policy, f"flying plan {len(self.trials) + 1}")
        return self._kept(trial.with_enough_flights(), start)

    def _kept(self, trial: Trial, start: WarmStart | None) -> Trial:
        """Record a trial with its solution, as the latest of its family, and return the trial."""
        self.trials[trial], self._latest[start.arrives_early if start else None] = start, trial
        return trial

    def cheapest(self, allowed: float) -> Trial | None:
        """Return the cheapest trial so far that is within the risk `allowed`."""
        within = [one for one in self.trials if one.risk_bound <= allowed]
        return min(within, key=lambda one: one.cost, default=None)

    def search(self, allowed: float, failed: Trial | None) -> None:
        """Add trials, in search of the cheapest plan within the risk `allowed`.

        The search goes on from a trial that `failed` its check. With none, or if that finds no
        plan, it tries each family that may be the best.
        """
        if failed and (start := self.trials[failed]):
            point = _Point(1 - start.probability, failed.model_risk)
            risk = _secant_step([point], _model_aim(allowed, failed))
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
            for start in self.surrogate.safest_plans():
                self.add(self.surrogate.real_plan(start), start)
        return min(self.trials, key=lambda one: one.risk)

    def with_least_tank(self, trial: Trial, level: float) -> Trial:
        """Add and return a trial of the same plan, on the least tank that keeps `level`.

        The design flights give that tank. If no tank is enough, the plan keeps its own.
        """
        if trial.is_lent:
            trial = self._flown(trial, self.trials[trial])
        load, plan = trial.design.load_for(level, trial.planned_flights), trial.plan
        if load is None:
            return trial
        mission = plan.mission.with_tank(self.goal.cap_for(plan, load))
        return self.add(replace(plan, mission=mission), self.trials[trial]) or trial

    def may_waste_fuel(self, trial: Trial, allowed: float) -> bool:
        """Tell whether the search of a trial's family broke off while far safer than needed."""
        start = self.trials[trial]
        broke_off = start is not None and start.arrives_early in self._broken_off
        return broke_off and trial.risk_bound < allowed / tuning.SIMILAR

    def _search_family(
        self, allowed: float, risk: float, arrives_early: bool, known: WarmStart | None
    ) -> None:
        """Search one family, from the surrogate's `risk` and any `known` solution."""
        surrogate, rival = self.surrogate, self.cheapest(allowed)
        points, failures = list[_Point](), 0
        while failures < CORRECTIONS and (steps_left := MOST_STEPS - len(points) - failures):
            self._solves += 1
            solved = surrogate.plan_for(self._solves, risk, arrives_early, known)
            if not (solved and (plan := surrogate.real_plan(solved[0])).verified):
                # Go halfway back to a risk for which a plan is known.
                failures += 1
                known_risk = points[-1].surrogate_risk if points else surrogate.most_risk
                risk = math.sqrt(risk * known_risk)
                continue
            known, self.has_solved = solved[0], True
            proposal = Proposal.of(self.goal, plan, self.seed)
            points.append(_Point(risk, proposal.model_risk))
            latest = self._latest.get(arrives_early)
            at_limit = 1 - known.probability > NEAR_LIMIT * risk
            is_cheapest = risk >= surrogate.most_risk
            over = proposal.model_risk / self._aim(allowed, arrives_early)
            is_near = 1 / tuning.SIMILAR < over < tuning.SIMILAR
            if is_near or at_limit or is_cheapest or steps_left <= CORRECTIONS:
                lent = latest and latest.lent_to(proposal)
                latest = self._kept(lent, known) if lent else self._flown(proposal, known)
                if latest.risk_bound <= allowed:
                    is_last = is_cheapest or latest.risk_bound >= (2 * tuning.AIM - 1) * allowed
                else:
                    is_last = at_limit or (rival is not None and latest.cost > rival.cost)
                if is_last or self._is_bracketed(allowed, arrives_early):
                    return
            risk = min(_secant_step(points, self._aim(allowed, arrives_early)), surrogate.most_risk)
        self._broken_off.add(arrives_early)
        if known and points and all(one is not known for one in self.trials.values()):
            self.add(surrogate.real_plan(known), known)

    def _aim(self, allowed: float, arrives_early: bool) -> float:
        """Return the model's risk to aim at for the next plan of a family.

        The model's error may change with the risk, so one trial would send the search to and fro.
        It goes between the nearest trials on either side, once there are such.
        """
        own = [
            one
            for one, start in self.trials.items()
            if start and start.arrives_early == arrives_early
        ]
        own.sort(key=lambda one: one.risk_bound)
        if not 0 < (place := sum(one.risk_bound <= allowed for one in own)) < len(own):
            return _model_aim(allowed, self._latest.get(arrives_early))
        pairs = [(max(one.risk_bound, 1e-12), one.model_risk) for one in own[place - 1 : place + 1]]
        return math.exp(np.interp(math.log(tuning.AIM * allowed), *np.log(pairs).T))

    def _is_bracketed(self, allowed: float, arrives_early: bool) -> bool:
        """Tell whether a plan of this family that is too risky costs nearly as much as the best."""
        best = self.cheapest(allowed)
        own = [
            one
            for one, start in self.trials.items()
            if not start or start.arrives_early == arrives_early
        ]
        risky = [one for one in own if one.risk_bound > allowed]
        savings = [1 - one.cost / best.cost for one in risky] if best and best.cost else []
        return any(0 <= saving < tuning.NO_SAVING for saving in savings)


def has_no_risk(trial: Trial) -> bool:
    """Tell whether a trial's risk is well below any that flights could verify."""
    return trial.risk <= LEAST_RISK / 2


def _model_aim(allowed: float, like: Trial | None) -> float:
    """Return the model's risk to aim at, for a plan to be just within the risk `allowed`.

    The trial `like`, if there is one, shows how the model's risk compares with that of flights.
    """
    if like is None:
        return tuning.FIRST_SHARE * allowed
    return tuning.AIM * allowed * like.model_risk / max(like.risk_bound, 1e-12)


def _secant_step(points: list[_Point], aim: float) -> float:
    """Return the risk to ask of the surrogate next, for the model's risk to reach `aim`.

    It comes from a secant through the logarithms of the last two points.
    """
    logs, last = np.log(points[-2:]), points[-1]
    change = logs[-1] - logs[0]
    slope = np.clip(change[1] / change[0], *tuning.SLOPES) if abs(change[0]) > 1e-9 else 1.0
    factor = (aim / last.model_risk) ** (1 / slope)
    return float(last.surrogate_risk * np.clip(factor, 1 / LONGEST_STEP, LONGEST_STEP))
