"""A run of scenario NLPs: each laid out and solved, with its history, failures and checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.design.certificate import Goal, Provenance
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP, ScenarioSolution
from robust_lt.design.quadrature.objectives import LeastLoad, MeanFuel, NominalFuel
from robust_lt.design.quadrature.requirements import ChanceConstraint, GuaranteedMargin, Levels
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.reporting import Iterate

NAME = "quadrature"
FINER = 1.4  # Times the nodes, for a plan that exploits the gaps between them.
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

    def solve(self, nlp: ScenarioNLP, levels: Levels) -> ScenarioSolution:
        self.goal.report.stage("solving")
        solution = nlp.solve(levels)
        start = solution.warm_start
        self.failures += not solution.converged
        if solution.converged and not levels.probability:
            self.goal.report.reached(start.margin, start.path.fuel)
        elif solution.converged:
            self.history.append(Iterate(start.cap, start.path.fuel, start.probability))
            self.goal.report.advanced(iterate=self.history[-1])
        return solution

    def lay_out_and_solve(
        self, start: WarmStart, levels: Levels, fineness: float, retries: int = 1
    ) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Lay out and solve, again if the cut-off had to travel far or the solver failed."""
        failures = 0
        for _ in range(_LAYOUTS):
            nlp = self._nlp(start, fineness * _AFTER_FAILURE**failures)
            solution = self.solve(nlp, levels)
            failures += not solution.converged
            if failures > retries or (solution.converged and not solution.cutoff_at_bound):
                break
            start = solution.warm_start if solution.converged else start
        return nlp, solution

    def _nlp(self, start: WarmStart, fineness: float) -> ScenarioNLP:
        goal = self.goal
        if not goal.probability:
            goal = replace(goal, mission=for_outages_of(goal.mission, start.margin))
        scenarios = Scenarios(
            goal.mission, goal.inner.direct.scheme, lay_out(goal, start, fineness)
        )
        objective = LeastLoad if goal.least_load else NominalFuel if goal.margin else MeanFuel
        both = bool(goal.probability and goal.margin)
        asked = (ChanceConstraint, goal.probability), (GuaranteedMargin, goal.margin)
        requirements = [kind(may_exceed=both) for kind, level in asked if level]
        return ScenarioNLP(scenarios, objective(self.least.fuel), *requirements)

    def journalled(self, key: str, stage: Callable[[], list[WarmStart]]) -> list[WarmStart]:
        """A stage's plans, from the journal if an earlier run finished it."""
        done = self.goal.journal.once(key, lambda: Stage(stage(), self.history, self.failures))
        self.history, self.failures = list(done.history), done.failures
        return list(done.plans)
