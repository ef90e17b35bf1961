"""The driver: choose a family, solve, and refine until measurement confirms the probability."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from robust_lt.analysis.assessment import UNRESOLVED_LIMIT
from robust_lt.design.certificate import (
    DEAREST,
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
from robust_lt.design.quadrature.nlp import Outcome, Swarm
from robust_lt.design.quadrature.seeds import seed
from robust_lt.design.starts import Deterministic, Sketch
from robust_lt.problems.status import Status

_NO_RISK = 1e-5
_COARSE = 0.6
_REFINEMENTS = 4
_RISK_FALL = 2.5  # From one rung to the next, on the way to the highest probability.


@dataclass
class _Search:
    goal: Goal
    least: Deterministic
    history: list[Iterate] = field(default_factory=list)

    def solve(self, swarm: Swarm, level: float) -> Outcome:
        outcome = swarm.solve(level)
        sketch = outcome.sketch
        if outcome.converged:
            self.history.append(
                Iterate(sketch.multiplier, sketch.path.arc.fuel, sketch.probability)
            )
            self.goal.report("solving", self.history[-1])
        return outcome

    def settle(
        self, sketch: Sketch, level: float, fineness: float, retries: int = 1
    ) -> tuple[Swarm, Outcome]:
        """Lay out and solve, again if the cut-off had to travel far or the solver failed."""
        failures = 0
        for _ in range(6):
            layout = lay_out(self.goal, sketch, fineness * (1, 0.83)[failures])
            swarm = Swarm(self.goal, layout, self.least.fuel)
            outcome = self.solve(swarm, level)
            failures += not outcome.converged
            if failures > retries or (outcome.converged and not outcome.stretched):
                break
            sketch = outcome.sketch if outcome.converged else sketch
        return swarm, outcome

    def once(self, key: str, stage: Callable[[], list[Sketch]]) -> list[Sketch]:
        """A stage's plans, from the journal if an earlier run finished it."""
        sketches, history = self.goal.journal.once(key, lambda: (stage(), self.history))
        self.history = list(history)
        return list(sketches)

    def families(self, precedent: Sketch | None) -> list[Sketch]:
        """Coarse solutions of the two families, the better first."""
        goal, mission = self.goal, self.goal.mission
        found: list[Outcome] = []

        def attempt(sketch: Sketch | None) -> None:
            outcome = sketch and self.settle(sketch, goal.probability, _COARSE)[1]
            if outcome and outcome.converged:
                found.append(outcome)

        attempt(precedent and precedent.towards(goal.probability, self.least.fuel))
        # Unless the plan arrives early by nature, that pays only once few outages are given up.
        early = self.least.plan.arc.throttle[-1] == 0
        for family in (early, not early):
            rival = found[0].sketch if found else None
            close = rival and mission.thrust_end - rival.cutoff < 2.5 * mission.laws.typical_length
            if rival is None or (close and rival.arrives_early != family):
                attempt(seed(goal, self.least, family))
        return [outcome.sketch for outcome in sorted(found, key=lambda outcome: outcome.cost)]

    def refine(self, sketch: Sketch) -> list[Candidate]:
        """Every plan measured. The last one lands on the level, if any does."""
        goal, measured, fineness = self.goal, [], 1.0
        aim = goal.probability + goal.slack / 3
        for _ in range(_REFINEMENTS):
            swarm, outcome = self.settle(sketch, aim, fineness)
            for correction in range(3):
                if not outcome.converged:
                    break
                sketch = outcome.sketch
                found = candidate(goal, sketch.path, sketch.multiplier)
                final = found if found.lands else trimmed(found)
                measured.append(final or found)
                if final or sketch.probability < goal.probability - goal.slack:
                    return measured
                # A small gap is the rules' own error. A large one means that the plan exploits
                # the gaps between nodes, and only more nodes can cure that.
                bias = sketch.probability - found.assured
                if bias > 5 * goal.slack or correction == 2:
                    break
                outcome = self.solve(swarm, min(aim + bias, 1.0))
            if any(one.meets for one in measured):
                break
            fineness *= 1.4
        return measured

    def climb(self, sketch: Sketch | None, fall: float) -> list[Sketch]:
        """Continue towards certainty, in smaller steps once one fails."""
        rungs: list[Sketch] = []
        step = _RISK_FALL
        while sketch and step > 1.3 and len(rungs) < 8:
            level = 1 - (1 - sketch.probability) / fall
            outcome = self.settle(sketch.towards(level, self.least.fuel), level, 0.8, retries=0)[1]
            if outcome.converged:
                rungs.append(sketch := outcome.sketch)
                if 1 - sketch.probability > 1.05 * (1 - level):
                    break
            else:
                step **= 0.4
            fall = step
        return rungs


def quadrature(goal: Goal, least: Deterministic, precedent: Sketch | None) -> Design:
    search = _Search(goal, least)
    goal.report("starting", None)
    coarse = search.once("families", lambda: search.families(precedent))
    measured = search.refine(coarse[0]) if coarse else []
    history = tuple(search.history)
    if not measured:
        return failed(goal, least.plan)
    meeting = [one for one in measured if one.meets]
    if meeting:
        return conclude(min(meeting, key=lambda one: one.assured), True, history)
    return conclude(max(measured, key=lambda one: one.assured), True, history)


def highest(goal: Goal, least: Deterministic, precedent: Sketch | None = None) -> Design:
    """The safest plan found in either family, by asking for less risk until none is gained."""
    search, dearest = _Search(goal, least), DEAREST * least.fuel
    goal.report("starting", None)
    measured = [Candidate(goal, least.plan, dearest)]
    if precedent:
        measured.append(candidate(goal, precedent.path, dearest))
    # With next to no risk left there is nothing to climb for.
    certain = 1 - least.probability < _NO_RISK
    solved = certain
    for family in () if certain else (False, True):
        known = precedent and precedent.arrives_early == family
        first = replace(goal, probability=1 - (1 - least.probability) / 6)
        sketch = precedent if known else seed(first, least, family)
        climb = functools.partial(search.climb, sketch, _RISK_FALL if known else 1.0)
        rungs = search.once("early" if family else "giving up", climb)
        solved = solved or bool(rungs) or bool(known)
        # The last rung may be one where the plan exploits the nodes.
        measured += [candidate(goal, rung.path, dearest) for rung in rungs[-2:]]
    best = max(measured, key=lambda one: one.assured)
    design = conclude(best, True, tuple(search.history))
    status = Status.UNRESOLVED if best.accepted.unresolved > UNRESOLVED_LIMIT else Status.CONVERGED
    return replace(design, status=status if solved else Status.SOLVER_FAILED, requested=None)
