"""The quadrature method for a probability: choose a family, then solve, measure and correct."""

import functools
from collections.abc import Mapping
from dataclasses import replace

from robust_lt.design import chance
from robust_lt.design import tuning as shared
from robust_lt.design.chance import ChanceCandidate, ChanceDesign
from robust_lt.design.families import families, without_early_arrival
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Provenance, best_of, conclude, refine_and_correct, stand_in
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.nlp import ScenarioNLP, ScenarioSolution
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.search import Refinement, Search, step_by_step
from robust_lt.design.seeds import first_plan, seed
from robust_lt.design.starts import Deterministic, WarmStart


def quadrature(goal: Goal, least: Deterministic, warm_start: WarmStart | None) -> ChanceDesign:
    """Design the cheapest plan for the goal's probability, by the scenario NLP."""
    search = ProbabilitySearch(goal, least)
    goal.report.stage("starting")
    # A level below the deterministic plan's own can be met by refusing its costliest recoveries.
    unchanged = chance.least_cap_for(goal, least.plan) if goal.level < least.probability else None
    unchanged = unchanged if unchanged and unchanged.meets else None
    if unchanged and unchanged.cap < (1 + shared.NEGLIGIBLE_SAVING) * least.fuel:
        return conclude(unchanged, Provenance())
    # The seed that gives up is close to its optimum. With no other family to weigh against it,
    # coarse solutions are needed only if it fails.
    likeliest, other = families(goal, least)
    only_giving_up = not (likeliest.arrives_early or other.promising)
    start = first_plan(goal, least, False, warm_start) if only_giving_up else None
    measured = refine_and_correct(_ForProbability(search, start), refinements=1) if start else []
    no_early_plan = False
    if not any(one.meets and not one.doubt for one in measured):
        coarse = search.journalled("families", lambda: search.best_family(warm_start))
        for start in coarse[:1]:
            measured += refine_and_correct(_ForProbability(search, start), tuning.REFINEMENTS)
        no_early_plan = likeliest.arrives_early and not any(one.arrives_early for one in coarse)
    if goal.objective.sizes_tank and measured and not any(one.meets for one in measured):
        price = least.likely_multiplier(goal.level) - least.fuel
        measured.append(chance.with_least_cap(measured[-1], price))
    if unchanged:
        unchanged.doubt = None if measured else "the method found no plan of its own"
        measured.append(unchanged)
    if not measured:
        return no_plan(goal, least, search.provenance.failures)
    best, provenance = best_of(measured), search.provenance
    provenance = Provenance(failures=provenance.failures) if best is unchanged else provenance
    design = conclude(best, provenance)
    return without_early_arrival(design, least) if no_early_plan else design


def highest(goal: Goal, least: Deterministic, warm_start: WarmStart | None = None) -> ChanceDesign:
    """Design the safest plan in either family, by asking for less risk until none is gained."""
    search, highest_mu = ProbabilitySearch(goal, least), shared.MAX_MULTIPLIER_RATIO * least.fuel
    goal.report.stage("starting")
    deterministic = ChanceCandidate(goal, least.plan, highest_mu)
    if 1 - deterministic.lower_bound < shared.NO_RISK:
        return conclude(deterministic, Provenance())
    solved, doubt = search.safest_plans(warm_start)
    others = [chance.chance_candidate(goal, one.path, highest_mu) for one in solved]
    if not any(one.plan.verified for one in others):
        return stand_in(deterministic, search.provenance.failures)
    others += [chance.chance_candidate(goal, warm_start.path, highest_mu)] if warm_start else []
    design = conclude(best_of([deterministic, *others]), search.provenance)
    return replace(design, reason=design.reason or doubt)


def no_plan(goal: Goal, least: Deterministic, failures: Mapping[str, int]) -> ChanceDesign:
    """Offer the deterministic plan, measured for its probability, in place of a design."""
    cap = goal.cap_for(least.plan, shared.MAX_MULTIPLIER_RATIO * least.fuel)
    return stand_in(ChanceCandidate(goal, least.plan, cap), failures)


class _ForProbability(Refinement[ChanceCandidate]):
    """The method that solves, measures and corrects for a probability, in one family."""

    def __init__(self, search: Search, start: WarmStart) -> None:
        goal = search.goal.with_band_for(start.price(search.least), search.least.fuel)
        aim = goal.level + tuning.AIM * goal.band_width + goal.tolerance
        super().__init__(search, start, Levels(aim))
        self.goal = goal

    def solved(self, fineness: float) -> tuple[ScenarioNLP, ScenarioSolution]:
        """Solve the NLP, and place its nodes again if the cut-off moves by a typical outage."""
        nlp, solution = super().solved(fineness)
        travel = abs(solution.warm_start.cutoff - self.start.cutoff)
        if solution.converged and travel > self.goal.mission.laws.typical_length:
            return self.search.lay_out_and_solve(solution.warm_start, self.levels, fineness)
        return nlp, solution

    def measured(self) -> ChanceCandidate:
        found = chance.chance_candidate(self.goal, self.start.path, self.start.cap)
        self._on_level = chance.trimmed(found, self.start.price(self.search.least))
        return self._on_level or found

    def is_final(self, measured: list[ChanceCandidate]) -> bool:
        out_of_reach = self.start.probability < self.goal.level - self.goal.band_width
        found, least = measured[-1], self.search.least
        price = (found.tank or found.plan.fuel) - least.fuel_for(found.plan.path)
        is_free = found.meets and price < shared.NEGLIGIBLE_SAVING * least.fuel
        return found is self._on_level or out_of_reach or is_free

    def corrected_levels(self, found: ChanceCandidate) -> Levels | None:
        bias = self.start.probability - found.lower_bound
        if bias > shared.MAX_BIAS * self.goal.band_width:
            return None
        return Levels(min(self.first_levels.probability + bias, 1.0))


class ProbabilitySearch(Search):
    """A search for plans of a given probability, on few nodes and with no measurement."""

    def plan_for(
        self, early: bool, known: WarmStart | None, fineness: float
    ) -> ScenarioSolution | None:
        """Solve for the goal's level in one family, or return None if no solve converges.

        `early` chooses the family that arrives early. The `known` plan is tried first if it is of
        that family, and then a seed.
        """
        for other in [known, None] if known and known.arrives_early == early else [None]:
            if start := first_plan(self.goal, self.least, early, other):
                solution = self.lay_out_and_solve(start, Levels(self.goal.level), fineness)[1]
                if solution.converged:
                    return solution
        return None

    def best_family(self, known: WarmStart | None) -> list[WarmStart]:
        """Solve coarsely in each family that may be the best, and return the plans by cost."""
        goal, found = self.goal, list[ScenarioSolution]()
        for family in families(goal, self.least):
            met = any(one.warm_start.probability > goal.level - goal.band_width for one in found)
            if family.promising or not met:
                found += filter(None, [self.plan_for(family.arrives_early, known, tuning.COARSE)])
        return [solution.warm_start for solution in sorted(found, key=lambda one: one.cost)]

    def safest_plans(self, known: WarmStart | None) -> tuple[list[WarmStart], str | None]:
        """Return the two safest plans of each family, and any doubt that they are the limit.

        Two are kept, since the last may exploit the gaps between its nodes.
        """
        solved: list[WarmStart] = []
        for early in (False, True):
            stage = functools.partial(self._safest_of_family, early, known)
            solved += self.journalled("early" if early else "giving up", stage)[-2:]
        at_limit = any(one.multiplier > self.highest_multiplier(one) / 2 for one in solved)
        if at_limit and any(one.arrives_early for one in solved):
            return solved, None
        return solved, "the search stopped before its limit, so a safer plan may exist"

    def _safest_of_family(self, arrives_early: bool, known: WarmStart | None) -> list[WarmStart]:
        """Find ever safer plans in one family. If the first level fails, try a lower one."""
        same_family = known and known.arrives_early == arrives_early
        if known and same_family and (plans := step_by_step(known, tuning.RISK_FALL, self._safer)):
            return plans
        for share in shared.BACK_OFF:
            level = 1 - (1 - self.least.probability) / tuning.FIRST_RISK_FALL**share
            if start := seed(self.goal.at_level(level), self.least, arrives_early):
                first, at_limit = self._for_level(start, level)
                if first.converged:
                    plan = first.warm_start
                    safer = [] if at_limit else step_by_step(plan, tuning.RISK_FALL, self._safer)
                    return [plan, *safer]
        return []

    def _safer(self, plan: WarmStart, factor: float) -> tuple[ScenarioSolution, bool]:
        """Solve for a risk `factor` times smaller, and say whether the limit is reached."""
        level = 1 - (1 - plan.probability) / factor
        return self._for_level(plan.towards(level, self.least), level)

    def _for_level(self, start: WarmStart, level: float) -> tuple[ScenarioSolution, bool]:
        """Solve for a level, and say whether the plan falls so far short that it is the limit."""
        solution = self.lay_out_and_solve(start, Levels(level), tuning.MEDIUM, retries=0)[1]
        return solution, 1 - solution.warm_start.probability > shared.NEAR_LIMIT * (1 - level)
