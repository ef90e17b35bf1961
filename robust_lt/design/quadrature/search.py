"""A run of scenario NLPs, with its history, failures and checkpoints, and its part in the loop."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.design.goal import Goal, Highest
from robust_lt.design.loop import Found, Method, Provenance
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.costs import LeastLoad, MeanFuel, NominalFuel
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP, ScenarioSolution
from robust_lt.design.quadrature.requirements import (
    ChanceConstraint,
    GuaranteedMargin,
    GuaranteedThrustMargin,
    Levels,
    Requirement,
)
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.tuning import CORRECTIONS, MOST_STEPS
from robust_lt.job import Iterate


@dataclass(frozen=True)
class Stage:
    """The record of a finished stage, as the journal keeps it."""

    plans: list[WarmStart]
    history: list[Iterate]
    failures: int  # The number of scenario NLPs that have failed so far.


@dataclass
class Search:
    """A run of scenario NLPs for one goal, with its history and its count of failures."""

    goal: Goal
    least: Deterministic
    history: list[Iterate] = field(default_factory=list)
    failures: int = 0
    last_nlp: ScenarioNLP | None = None
    name: ClassVar[str] = "quadrature"

    @property
    def provenance(self) -> Provenance:
        return Provenance(self.name, tuple(self.history), {"scenario NLPs": self.failures})

    def solve(self, nlp: ScenarioNLP, levels: Levels) -> ScenarioSolution:
        """Solve an NLP for these levels, and record and report the outcome."""
        self.goal.report.stage("solving")
        solution, self.last_nlp = nlp.solve(levels), nlp
        start = solution.warm_start
        self.failures += not solution.converged
        if solution.converged and not levels.probability:
            self.goal.report.reached(*start.margins, start.path.fuel)
        elif solution.converged:
            self.history.append(Iterate(start.cap, start.path.fuel, start.probability))
            self.goal.report.advanced(iterate=self.history[-1])
        return solution

    def lay_out_and_solve(
        self, start: WarmStart, levels: Levels, fineness: float, retries: int = 1
    ) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Lay out an NLP around `start` and solve it. Return the last NLP and its solution.

        It is laid out again while a date is still moving and, on fewer nodes, after each of up to
        `retries` failed solves.
        """
        failures = 0
        for _ in range(MOST_STEPS):
            # Any other layout may converge, and a smaller one is cheaper to try.
            nlp = self._nlp(start, fineness / tuning.FINER ** (failures / 2))
            solution = self.solve(nlp, levels)
            failures += not solution.converged
            if failures > retries or (solution.converged and not solution.is_moving):
                break
            start = solution.warm_start if solution.is_feasible else start
        return nlp, solution

    def highest_multiplier(self, start: WarmStart) -> float:
        """Return the mu beyond which the NLP lets the probability fall short."""
        ratio, least = self.goal.objective.highest_multiplier(start.probability), self.least
        return least.fuel_for(start.path) + (ratio - 1) * least.fuel

    def _nlp(self, start: WarmStart, fineness: float) -> ScenarioNLP:
        """Build the NLP with the cost and the requirements that the goal calls for."""
        goal, highest = self.goal, self.highest_multiplier(start)
        start = replace(start, multiplier=min(start.multiplier, highest))
        if not goal.probability:
            outage = start.margin if goal.margin else tuning.NO_OUTAGE * goal.mission.duration
            goal = replace(goal, mission=for_outages_of(goal.mission, outage))
        scenarios = Scenarios(goal.mission, goal.inner.scheme, lay_out(goal, start, fineness))
        fuel = MeanFuel if goal.minimises_mean_fuel else NominalFuel
        cost = LeastLoad if goal.objective.sizes_tank else fuel
        requirements: list[Requirement] = []
        if goal.probability:
            requirements.append(ChanceConstraint(highest, bool(goal.margin), goal.fault_weight))
        in_days, in_thrust = (
            tuning.SECOND_TO_A_FIGURE if all(goal.margins) and isinstance(level, Highest) else 1.0
            for level in goal.margins
        )
        if goal.margin:
            requirements.append(GuaranteedMargin(bool(goal.probability), in_days))
        if goal.thrust_margin:
            requirements.append(GuaranteedThrustMargin(in_thrust))
        return ScenarioNLP(scenarios, cost(self.least.path.final_mass), *requirements)

    def journalled(self, key: str, stage: Callable[[], list[WarmStart]]) -> list[WarmStart]:
        """Run a stage and return its plans, or read them from the journal if it has finished."""
        done = self.goal.once(key, lambda: Stage(stage(), self.history, self.failures))
        self.history, self.failures = list(done.history), done.failures
        return list(done.plans)


class Refinement(Method[Found]):
    """A method that solves on more and more nodes, and corrects its level on each layout."""

    def __init__(self, search: Search, start: WarmStart, levels: Levels) -> None:
        self.search, self.goal = search, search.goal
        self.start = start  # The last solution, with the levels that its own nodes give.
        self.first_levels = self.levels = levels

    @abstractmethod
    def measured(self) -> Found:
        """Fly the last solution, and return it as a candidate."""

    @abstractmethod
    def corrected_levels(self, found: Found) -> Levels | None:
        """Return levels that allow for the gap between the NLP's figures and the measured ones.

        Return None if the gap is more than the rules' own error, since the plan then exploits the
        nodes.
        """

    def solved(self, fineness: float) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Lay out and solve at this fineness, from the last solution."""
        return self.search.lay_out_and_solve(self.start, self.levels, fineness)

    def propose(self, refinement: int) -> Found | None:
        self.levels, self._corrections = self.first_levels, 0
        self._nlp, solution = self.solved(tuning.FINER**refinement)
        return self._accepted(solution)

    def correct(self, found: Found) -> Found | None:
        if self._corrections == CORRECTIONS or (levels := self.corrected_levels(found)) is None:
            return None
        self.levels, self._corrections = levels, self._corrections + 1
        return self._accepted(self.search.solve(self._nlp, levels))

    def _accepted(self, solution: ScenarioSolution) -> Found | None:
        """Keep a converged solution as the next start, and return it as a candidate."""
        if not solution.converged:
            return None
        self.start = solution.warm_start
        found, doubt = self.measured(), "a date of the plan was still moving when the search ended"
        return found.doubted(doubt) if solution.is_moving else found


def step_by_step(
    start: WarmStart,
    factor: float,
    solve: Callable[[WarmStart, float], tuple[ScenarioSolution, bool]],
    start_is_solved: bool = True,
) -> list[WarmStart]:
    """Find ever safer plans, each from the last, and return those that converged.

    `solve(plan, factor)` seeks that many times more margin, or less risk, than `plan` has. It
    returns the solution, and whether that step is the last. Each failure shrinks the factor. If
    `start_is_solved` is false, a failure of the first step ends the search.
    """
    plans, failures = list[WarmStart](), 0
    while failures < CORRECTIONS and len(plans) < MOST_STEPS:
        last = plans[-1] if plans else start
        solution, is_last = solve(last, factor ** (tuning.RETREAT**failures))
        failures += not solution.converged
        if solution.converged:
            plans.append(solution.warm_start)
        if is_last if solution.converged else not (plans or start_is_solved):
            break
    return plans
