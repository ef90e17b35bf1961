"""A run of scenario NLPs: each laid out and solved, with its history, failures and checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field

from robust_lt.design.certificate import Goal, Provenance
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP, ScenarioSolution
from robust_lt.design.quadrature.objectives import LeastLoad, MeanFuel
from robust_lt.design.quadrature.requirements import ChanceConstraint
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.reporting import Iterate

NAME = "quadrature"
_AFTER_FAILURE = 0.83  # Any other layout may converge, and a smaller one is cheaper to try.
_LAYOUTS = 6  # The most for one solve, when the cut-off keeps reaching its bound.


@dataclass(frozen=True)
class Stage:
    """What a finished stage leaves in the journal."""

    plans: list[WarmStart]
    history: list[Iterate]
    failures: int  # Of scenario NLPs, so far.


@dataclass
class Search:
    goal: Goal
    least: Deterministic
    history: list[Iterate] = field(default_factory=list)
    failures: int = 0

    @property
    def provenance(self) -> Provenance:
        return Provenance(NAME, tuple(self.history), {"scenario NLPs": self.failures})

    def solve(self, nlp: ScenarioNLP, level: float) -> ScenarioSolution:
        self.goal.report.stage("solving")
        solution = nlp.solve(level)
        start = solution.warm_start
        self.failures += not solution.converged
        if solution.converged:
            self.history.append(Iterate(start.cap, start.path.arc.fuel, start.probability))
            self.goal.report.advanced(iterate=self.history[-1])
        return solution

    def lay_out_and_solve(
        self, start: WarmStart, level: float, fineness: float, retries: int = 1
    ) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Lay out and solve, again if the cut-off had to travel far or the solver failed."""
        failures = 0
        for _ in range(_LAYOUTS):
            layout = lay_out(self.goal, start, fineness * _AFTER_FAILURE**failures)
            scenarios = Scenarios(self.goal.mission, self.goal.inner.direct.scheme, layout)
            objective = (LeastLoad if self.goal.least_load else MeanFuel)(self.least.fuel)
            nlp = ScenarioNLP(scenarios, objective, ChanceConstraint())
            solution = self.solve(nlp, level)
            failures += not solution.converged
            if failures > retries or (solution.converged and not solution.cutoff_at_bound):
                break
            start = solution.warm_start if solution.converged else start
        return nlp, solution

    def journalled(self, key: str, stage: Callable[[], list[WarmStart]]) -> list[WarmStart]:
        """A stage's plans, from the journal if an earlier run finished it."""
        done = self.goal.journal.once(key, lambda: Stage(stage(), self.history, self.failures))
        self.history, self.failures = list(done.history), done.failures
        return list(done.plans)
