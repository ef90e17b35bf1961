"""The driver: move the surrogate's level until flights just meet the real one, then verify."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt.analysis.reliability import Estimate
from robust_lt.design.certificate import Goal
from robust_lt.design.front import HIGHEST
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import LEAST_RISK, Trial
from robust_lt.design.repeated.verification import ERROR_RATES, Verification
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.status import Status, total

_CLOSE, _AIM = 0.92, 0.96  # Of the risk allowed, for a trial's bound on its own.
_NO_SAVING = 0.006  # Of the cost. The design flights cannot place the level any closer.
_TRIALS = 5  # In each family.
_SLOPES = (0.4, 1.5)  # Of the logarithm of the real risk, in that of the surrogate's.
_LONGEST_STEP = 3.0  # The factor by which the surrogate's risk may change.
_AFTER_FAILURE = 1.2
_AT_LIMIT = 1.05  # With this much more risk than it was asked for, the surrogate has no less.
_SAFER = 0.95  # After a verification fails, the aim falls by this and by the miss.
_RISK_FOR_TANK = 1.05  # Times that of the safest plan, whose last gains take a very large tank.
_NO_PLAN = "no plan was found but the deterministic one"


@dataclass(frozen=True)
class ReliableDesign:
    status: Status
    trial: Trial
    estimate: Estimate  # From flights that the design never saw.
    load_level: float  # The level asked for, if it is met; or else a little below the interval.
    start: WarmStart | None
    failures: Counter[str]
    reason: str | None = None


@dataclass
class _Search:
    goal: Goal
    surrogate: Surrogate
    seed: int
    verification: Verification
    trials: dict[Trial, WarmStart | None] = field(default_factory=dict)
    solves: int = 0

    def add(self, plan: Plan, start: WarmStart | None) -> Trial | None:
        if not plan.verified:
            return None
        trial = Trial.of(self.goal, plan, self.seed, f"flying plan {len(self.trials) + 1}")
        self.trials[trial] = start
        return trial

    def cheapest(self, allowed: float) -> Trial | None:
        meeting = [one for one in self.trials if one.risk_bound <= allowed]
        return min(meeting, key=lambda one: one.cost, default=None)

    def approach(self, allowed: float, failed: Trial | None) -> None:
        """Try each family that may be the best, or go on from a plan that `failed` to verify."""
        if failed and (start := self.trials[failed]):
            risk = _next_risk([(1 - start.probability, failed.risk_bound)], _AIM * allowed)
            self.approach_in_family(allowed, risk, start.arrives_early, start)
            if self.cheapest(allowed):
                return
        risk = self.surrogate.first_risk(allowed)
        for family in self.surrogate.families(risk):
            if family.promising or not self.cheapest(allowed):
                self.approach_in_family(allowed, risk, family.arrives_early)

    def approach_in_family(
        self, allowed: float, risk: float, early: bool, known: WarmStart | None = None
    ) -> None:
        """The secant method, on the logarithms of the two risks."""
        points, failures = list[tuple[float, float]](), 0
        rival = self.cheapest(allowed)
        for _ in range(_TRIALS):
            self.solves += 1
            found = self.surrogate.plan_for(self.solves, risk, early, known)
            trial = self.add(self.surrogate.flown(found[0]), found[0]) if found else None
            if trial is None:
                if (failures := failures + 1) > 1:
                    return
                risk = np.sqrt(risk * points[-1][0]) if points else risk * _AFTER_FAILURE
                continue
            known, bound = found[0], trial.risk_bound
            beaten = rival is not None and trial.cost > rival.cost
            if bound > allowed and (beaten or 1 - known.probability > _AT_LIMIT * risk):
                return
            if bound <= allowed and (bound >= _CLOSE * allowed or risk >= self.surrogate.most_risk):
                return
            if self.is_bracketed(allowed):
                return
            points.append((risk, max(bound, 1e-12)))
            risk = min(_next_risk(points, _AIM * allowed), self.surrogate.most_risk)

    def is_bracketed(self, allowed: float) -> bool:
        """Whether a plan that is too risky costs nearly as much as one that is not."""
        best, risky = self.cheapest(allowed), [x for x in self.trials if x.risk_bound > allowed]
        return any(best and 0 <= best.cost - one.cost < _NO_SAVING * best.cost for one in risky)

    def safest(self) -> Trial:
        if min(one.design.risk for one in self.trials) > LEAST_RISK / 2:
            for start in self.surrogate.safest_plans():
                self.add(self.surrogate.flown(start), start)
        return min(self.trials, key=lambda one: one.design.risk)

    def with_least_tank(self, trial: Trial, level: float) -> Trial:
        """The same plan, with the tank that its design flights needed for that level."""
        load, plan = trial.design.load_for(level, trial.planned_flights), trial.plan
        if load is None:
            return trial
        mission = plan.mission.with_tank(self.goal.cap_for(plan, load))
        return self.add(replace(plan, mission=mission), self.trials[trial]) or trial

    def design(
        self, status: Status, trial: Trial, found: Estimate, reason: str | None = None
    ) -> ReliableDesign:
        if status is Status.CONVERGED and not trial.is_resolved(found):
            status, reason = Status.UNRESOLVED, "they are counted as lost, and are much of the risk"
        elif status in (Status.CONVERGED, Status.NOT_LEAST_FUEL) and not trial.is_precise(found):
            status, reason = Status.INACCURATE, "its interval is wider than a fifth of the risk"
        level, solves = _load_level(self.goal, found), self.surrogate.search.provenance.failures
        repeats = self.verification.checks - 1
        failures = total(
            solves, self.surrogate.failures, found.failures, {"verifications": repeats}
        )
        return ReliableDesign(status, trial, found, level, self.trials[trial], failures, reason)


def _next_risk(points: list[tuple[float, float]], aim: float) -> float:
    logs = np.log(points[-2:])
    change = logs[-1] - logs[0]
    slope = np.clip(change[1] / change[0], *_SLOPES) if abs(change[0]) > 1e-9 else 1.0
    factor = np.clip((aim / points[-1][1]) ** (1 / slope), 1 / _LONGEST_STEP, _LONGEST_STEP)
    return float(points[-1][0] * factor)


def _just_below(risk: float) -> float:
    """A level that leaves a little more risk than this, for the tank to spend."""
    return max(0.0, float(np.floor(1e4 * (1 - _RISK_FOR_TANK * risk)) / 1e4))


def _load_level(goal: Goal, found: Estimate) -> float:
    met = goal.probability != HIGHEST and found.interval[0] >= goal.probability
    return goal.probability if met else _just_below(found.risk_bound())


def no_reliable_plan(goal: Goal, least: Deterministic, seed: int) -> ReliableDesign:
    """The deterministic plan, flown like any other, to stand in for a search that broke down."""
    trial = Trial.of(replace(goal, least_load=False), least.plan, seed, "flying plan 1")
    # That search may have used every check but the last.
    found = Verification(goal.probability, len(ERROR_RATES) - 1).verify(trial, is_last=True)
    failures = total(found.failures, {"methods": 1})
    level = _load_level(goal, found)
    return ReliableDesign(Status.SOLVER_FAILED, trial, found, level, None, failures, _NO_PLAN)


def reliable_design(
    goal: Goal, least: Deterministic, seed: int, safer: WarmStart | None
) -> ReliableDesign:
    """`safer` is the plan of a higher level, which bounds this one's cost."""
    level, verification = goal.probability, Verification(goal.probability)
    search = _Search(goal, Surrogate.of(goal, least), seed, verification)
    plain, allowed = search.add(least.plan, None), 1 - level
    assert plain is not None
    if goal.least_load and plain.risk_bound <= allowed:
        search.with_least_tank(plain, level + plain.spare_risk)
    if safer:
        search.add(search.surrogate.flown(safer), safer)
    failed = None
    while level != HIGHEST and verification.can_try_another:
        if plain.risk_bound > allowed or goal.least_load:
            search.approach(allowed, failed)
        if (trial := search.cheapest(allowed)) is None:
            break
        if verification.is_met(found := verification.verify(trial)):
            return search.design(Status.CONVERGED, trial, found)
        # The design flights are the same for every plan, and so is their error.
        design_bias = max(trial.design.risk / max(found.risk, 1e-12), 1 / _LONGEST_STEP)
        by_miss = min(allowed, trial.risk_bound) * (1 - level) / (1 - found.interval[0])
        allowed, failed = min(_SAFER * by_miss, (1 - level) * design_bias), trial
    return _at_the_limit(search)


def _at_the_limit(search: _Search) -> ReliableDesign:
    goal, trial = search.goal, search.safest()
    if goal.least_load:
        trial = search.with_least_tank(trial, _just_below(trial.risk_bound))
    found, reason = search.verification.verify(trial, is_last=True), None
    unsolved = not any(search.trials.values()) and trial.design.risk > LEAST_RISK / 2
    if goal.probability != HIGHEST and search.verification.is_met(found):
        status, reason = Status.NOT_LEAST_FUEL, "this is the safest plan found"
    elif unsolved:
        status, reason = Status.SOLVER_FAILED, _NO_PLAN
    elif goal.probability == HIGHEST:
        status = Status.CONVERGED
    elif found.unresolved > goal.probability - found.interval[0]:
        status = Status.UNRESOLVED
    else:
        status = Status.NOT_ATTAINED
    return search.design(status, trial, found, reason)
