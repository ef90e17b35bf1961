"""The driver: choose a family, solve, and refine until measurement confirms the probability."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from robust_lt.analysis.assessment import UNRESOLVED_LIMIT
from robust_lt.design.certificate import (
    MAX_MULTIPLIER_RATIO,
    Candidate,
    Design,
    Goal,
    Iterate,
    candidate,
    conclude,
    failed,
    trimmed,
)
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP, ScenarioSolution
from robust_lt.design.quadrature.objectives import MeanFuel
from robust_lt.design.quadrature.requirements import ChanceConstraint
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.quadrature.seeds import seed
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.problems.status import Status

_NO_RISK = 1e-5
_COARSE = 0.6
_REFINEMENTS = 4
_RISK_FALL = 2.5  # From one rung to the next, on the way to the highest probability.


@dataclass(frozen=True)
class Stage:
    """What a finished stage leaves in the journal."""

    plans: list[WarmStart]
    history: list[Iterate]


@dataclass
class _Search:
    goal: Goal
    least: Deterministic
    history: list[Iterate] = field(default_factory=list)

    def solve(self, nlp: ScenarioNLP, level: float) -> ScenarioSolution:
        outcome = nlp.solve(level)
        start = outcome.warm_start
        if outcome.converged:
            self.history.append(Iterate(start.multiplier, start.path.arc.fuel, start.probability))
            self.goal.report("solving", self.history[-1])
        return outcome

    def settle(
        self, start: WarmStart, level: float, fineness: float, retries: int = 1
    ) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Lay out and solve, again if the cut-off had to travel far or the solver failed."""
        failures = 0
        for _ in range(6):
            layout = lay_out(self.goal, start, fineness * (1, 0.83)[failures])
            scenarios = Scenarios(self.goal.mission, self.goal.inner.direct.scheme, layout)
            nlp = ScenarioNLP(scenarios, MeanFuel(self.least.fuel), ChanceConstraint())
            outcome = self.solve(nlp, level)
            failures += not outcome.converged
            if failures > retries or (outcome.converged and not outcome.cutoff_at_bound):
                break
            start = outcome.warm_start if outcome.converged else start
        return nlp, outcome

    def once(self, key: str, stage: Callable[[], list[WarmStart]]) -> list[WarmStart]:
        """A stage's plans, from the journal if an earlier run finished it."""
        done = self.goal.journal.once(key, lambda: Stage(stage(), self.history))
        self.history = list(done.history)
        return list(done.plans)

    def families(self, warm_start: WarmStart | None) -> list[WarmStart]:
        """Coarse solutions of the two families, the better first."""
        goal, mission = self.goal, self.goal.mission
        found: list[ScenarioSolution] = []

        def attempt(start: WarmStart | None) -> None:
            outcome = start and self.settle(start, goal.probability, _COARSE)[1]
            if outcome and outcome.converged:
                found.append(outcome)

        attempt(warm_start and warm_start.towards(goal.probability, self.least.fuel))
        # Unless the plan arrives early by nature, that pays only once few outages are given up.
        early = self.least.plan.arc.throttle[-1] == 0
        for family in (early, not early):
            rival = found[0].warm_start if found else None
            close = rival and mission.thrust_end - rival.cutoff < 2.5 * mission.laws.typical_length
            if rival is None or (close and rival.arrives_early != family):
                attempt(seed(goal, self.least, family))
        return [outcome.warm_start for outcome in sorted(found, key=lambda outcome: outcome.cost)]

    def refine(self, start: WarmStart) -> list[Candidate]:
        """Every plan measured. The last one lands on the level, if any does."""
        goal, measured, fineness = self.goal, [], 1.0
        aim = goal.probability + goal.slack / 3
        for _ in range(_REFINEMENTS):
            nlp, outcome = self.settle(start, aim, fineness)
            for correction in range(3):
                if not outcome.converged:
                    break
                start = outcome.warm_start
                found = candidate(goal, start.path, start.multiplier)
                final = found if found.within_band else trimmed(found)
                measured.append(final or found)
                if final or start.probability < goal.probability - goal.slack:
                    return measured
                # A small gap is the rules' own error. A large one means that the plan exploits
                # the gaps between nodes, and only more nodes can cure that.
                bias = start.probability - found.probability_lower_bound
                if bias > 5 * goal.slack or correction == 2:
                    break
                outcome = self.solve(nlp, min(aim + bias, 1.0))
            if any(one.meets for one in measured):
                break
            fineness *= 1.4
        return measured

    def climb(self, start: WarmStart | None, fall: float) -> list[WarmStart]:
        """Continue towards certainty, in smaller steps once one fails."""
        rungs: list[WarmStart] = []
        step = _RISK_FALL
        while start and step > 1.3 and len(rungs) < 8:
            level = 1 - (1 - start.probability) / fall
            outcome = self.settle(start.towards(level, self.least.fuel), level, 0.8, retries=0)[1]
            if outcome.converged:
                rungs.append(start := outcome.warm_start)
                if 1 - start.probability > 1.05 * (1 - level):
                    break
            else:
                step **= 0.4
            fall = step
        return rungs


def quadrature(goal: Goal, least: Deterministic, warm_start: WarmStart | None) -> Design:
    search = _Search(goal, least)
    goal.report("starting", None)
    coarse = search.once("families", lambda: search.families(warm_start))
    measured = search.refine(coarse[0]) if coarse else []
    history = tuple(search.history)
    if not measured:
        return failed(goal, least.plan)
    meeting = [one for one in measured if one.meets]
    if meeting:
        return conclude(min(meeting, key=lambda one: one.probability_lower_bound), True, history)
    return conclude(max(measured, key=lambda one: one.probability_lower_bound), True, history)


def highest(goal: Goal, least: Deterministic, warm_start: WarmStart | None = None) -> Design:
    """The safest plan found in either family, by asking for less risk until none is gained."""
    search, dearest = _Search(goal, least), MAX_MULTIPLIER_RATIO * least.fuel
    goal.report("starting", None)
    measured = [Candidate(goal, least.plan, dearest)]
    if warm_start:
        measured.append(candidate(goal, warm_start.path, dearest))
    # With next to no risk left there is nothing to climb for.
    certain = 1 - least.probability < _NO_RISK
    solved = certain
    for family in () if certain else (False, True):
        known = warm_start and warm_start.arrives_early == family
        first = replace(goal, probability=1 - (1 - least.probability) / 6)
        start = warm_start if known else seed(first, least, family)
        climb = functools.partial(search.climb, start, _RISK_FALL if known else 1.0)
        rungs = search.once("early" if family else "giving up", climb)
        solved = solved or bool(rungs) or bool(known)
        # The last rung may be one where the plan exploits the nodes.
        measured += [candidate(goal, rung.path, dearest) for rung in rungs[-2:]]
    best = max(measured, key=lambda one: one.probability_lower_bound)
    design = conclude(best, True, tuple(search.history))
    status = (
        Status.UNRESOLVED if best.capped_curve.unresolved > UNRESOLVED_LIMIT else Status.CONVERGED
    )
    return replace(design, status=status if solved else Status.SOLVER_FAILED, requested=None)
