"""The design for a reliability under any number of outages.

`proposals.py` compares plans by their linear flights, and finds the cheapest that is within the
risk allowed. Those flights are a model, and they chose the plan, so a *check* of fresh paired
flights must verify it. If that shows it off its level, the search goes on with a corrected aim. The
last check of all is kept for the safest plan.
"""

from dataclasses import replace

import numpy as np

from robust_lt.design.goal import FuelObjective, Goal
from robust_lt.design.loop import (
    Design,
    Method,
    Provenance,
    best_of,
    conclude,
    refine_and_correct,
    stand_in,
)
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.delay import what_a_delay_would_do
from robust_lt.design.repeated.proposals import Proposals, has_no_risk
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import Trial, VerifiedTrial
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.tuning import LONGEST_STEP
from robust_lt.problems.status import Status, total
from robust_lt.simulation.policy_tuning import first_tuning
from robust_lt.simulation.reliability import level_below
from robust_lt.simulation.verification import ERROR_RATES, Verification


def reliable_design(
    goal: Goal, least: Deterministic, seed: int, safer: WarmStart | None
) -> Design[VerifiedTrial]:
    """Design and verify the cheapest plan that has the goal's reliability.

    `safer` is the plan of a higher level, which bounds this one's cost.
    """
    method = _ForReliability(goal, least, seed, safer)
    measured = [] if goal.asks_for_limit else refine_and_correct(method)
    proposals = method.proposals
    if measured and (found := best_of(measured)).meets:
        if safer and found.start is safer and not proposals.has_solved:
            found.doubt = "this is the plan of a higher level"
        elif proposals.may_waste_fuel(found.trial, 1 - goal.level):
            found.doubt = "the search broke off at a plan that is far safer than was asked"
        return conclude(found, method.provenance)
    # Choosing among the failed plans by their checks would bias the bound of the one chosen.
    found = method.safest()
    if found.meets:
        return conclude(found.doubted("this is the safest plan found"), method.provenance)
    found_a_plan = any(proposals.trials.values())
    if not (found_a_plan or has_no_risk(found.trial)):
        return stand_in(found, method.provenance.failures)
    design = conclude(found, method.provenance)
    reasons = [design.reason or proposals.surrogate.limit_doubt]
    if design.status is Status.NOT_ATTAINED:
        hint, failed = what_a_delay_would_do(found)
        reasons, design = [*reasons, hint], design.after(**{"flights with a delay": failed})
    return replace(design, reason="; ".join(filter(None, reasons)) or None)


def no_reliable_plan(goal: Goal, least: Deterministic, seed: int) -> Design[VerifiedTrial]:
    """Fly and verify the deterministic plan, to stand in for a search that broke down."""
    goal = replace(goal, objective=FuelObjective())
    trial = Trial.of(goal, least.plan, first_tuning(least.plan), seed)
    # Only the last check's error rate is left, since that search may have spent the others.
    estimate = Verification(goal.level, len(ERROR_RATES) - 1).verify(trial, is_last=True)
    return stand_in(VerifiedTrial(goal, least.plan, trial, estimate, None), {"methods": 1})


class _ForReliability(Method[VerifiedTrial]):
    """The method that proposes plans by their linear flights, and verifies the cheapest."""

    def __init__(
        self, goal: Goal, least: Deterministic, seed: int, safer: WarmStart | None
    ) -> None:
        self._goal = goal
        self._allowed = allowed = 1 - goal.level
        self._verification, self._checked = Verification(goal.level), list[Trial]()
        self.proposals = proposals = Proposals(goal, Surrogate.of(goal, least), seed)
        self._deterministic = deterministic = proposals.add(least.plan, None, allowed)
        if goal.objective.sizes_tank and deterministic.risk_bound <= allowed:
            proposals.with_least_tank(deterministic, allowed)
        if safer and (plan := proposals.surrogate.real_plan(safer)).verified:
            proposals.add(plan, safer, allowed)

    @property
    def provenance(self) -> Provenance:
        surrogate, solves = self.proposals.surrogate, self.proposals.surrogate.search.provenance
        own = {"verifications": self._verification.checks - 1}
        own["flights to choose"] = self.proposals.failed_flights
        return replace(solves, failures=total(solves.failures, surrogate.failures, own))

    def propose(self, refinement: int) -> VerifiedTrial | None:
        return self._cheapest(checked=None)

    def is_final(self, measured: list[VerifiedTrial]) -> bool:
        found = measured[-1]
        is_too_safe = found.estimate.risk < tuning.LEAST_USED * (1 - self._goal.level)
        may_save = found.start is not None and not self.proposals.is_nearly_free(found.trial)
        return found.meets and not (is_too_safe and may_save)

    def correct(self, found: VerifiedTrial) -> VerifiedTrial | None:
        """Search again after a check, with the risk allowed scaled by what it showed."""
        if not self._verification.can_try_another:
            return None
        trial, fresh, risk = found.trial, found.estimate, 1 - self._goal.level
        # Every plan has the same linear flights, so the next one's estimate errs by the same ratio.
        factor = float(np.clip(trial.risk / max(fresh.risk, 1e-12), 1 / LONGEST_STEP, LONGEST_STEP))
        if not found.meets:
            factor = min(factor, tuning.AIM * trial.risk_bound / fresh.risk_bound)
        self._allowed = min(risk * factor, (1 + risk) / 2)
        return self._cheapest(checked=trial)

    def safest(self) -> VerifiedTrial:
        """Find the safest plan of all, and verify it with the last check."""
        trial = self.proposals.safest()
        if self._goal.objective.sizes_tank:
            trial = self.proposals.with_least_tank(trial, 1 - level_below(trial.risk_bound))
        return self._verified(trial, is_last=True)

    def _cheapest(self, checked: Trial | None) -> VerifiedTrial | None:
        """Find and verify the cheapest plan within the risk allowed.

        Return None if none is, or if that plan has had its check. `checked` is the trial of the
        last check, from which the search goes on.
        """
        # No plan burns less than the deterministic one, but another may need a smaller tank.
        if self._deterministic.risk_bound > self._allowed or self._goal.objective.sizes_tank:
            self.proposals.search(self._allowed, checked)
        trial = self.proposals.cheapest(self._allowed)
        return self._verified(trial) if trial and trial not in self._checked else None

    def _verified(self, trial: Trial, is_last: bool = False) -> VerifiedTrial:
        self._checked.append(trial)
        estimate = self._verification.verify(trial, is_last)
        return VerifiedTrial(self._goal, trial.plan, trial, estimate, self.proposals.trials[trial])
