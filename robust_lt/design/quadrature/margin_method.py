"""The quadrature method for a margin: an outage of one length must be recoverable on every date.

1. From a seed with a short margin, double the length on few nodes until it is the one asked for.
2. Solve on more nodes, and search the plan for its worst date. That has a little less margin than
   the nodes do, so correct the length by the difference.
3. If a probability is asked for too and the plan lacks it, solve for both together.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.design.chance import clean_flight
from robust_lt.design.goal import Goal
from robust_lt.design.guarantee import MarginCandidate, MarginDesign
from robust_lt.design.loop import Provenance, best_of, conclude, refine_and_correct, stand_in
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.nlp import ScenarioSolution
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.search import Refinement, Search, step_by_step
from robust_lt.design.seeds import margin_seed
from robust_lt.design.starts import Deterministic, WarmStart, latest_cutoff
from robust_lt.design.tuning import BACK_OFF, BAND, LEAST_EXCESS, MAX_BIAS, SPARE_MARGIN
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring

_CUT_SHORT = "the scenario NLP failed, or ran out of corrections"


def guaranteed_margin(goal: Goal, least: Deterministic, safer: WarmStart | None) -> MarginDesign:
    """`safer` is the plan of a harder request. It is the answer if no better one is found."""
    goal.report.stage("starting")
    if enough := _deterministic_if_enough(goal, least):
        return conclude(enough, Provenance())
    search = _MarginSearch(replace(goal, probability=None), least)
    plans = search.journalled("margin", search.first_plans)
    measured = _refined(search, plans[-1]) if plans else []
    if plans and not measured:
        measured = [_candidate(search.goal, plans[-1]).doubted(_CUT_SHORT)]
    if goal.probability and measured:
        search.goal = goal
        measured = _with_probability(search, best_of(measured).for_goal(goal))
    # If the harder request's plan may be cheaper than any found here, measure it too.
    meeting = [one for one in measured if one.meets]
    if safer and not any(one.cost <= safer.cost(goal.objective) for one in meeting):
        plan, doubt = corrected_plan(goal.mission, safer.path), None if meeting else _CUT_SHORT
        measured.append(MarginCandidate(goal, plan, safer.cap, _usual_margin(goal), doubt=doubt))
    if not measured:
        return no_margin_plan(goal, least, search.provenance.failures)
    return conclude(best_of(measured), search.provenance)


def no_margin_plan(goal: Goal, least: Deterministic, failures: Mapping[str, int]) -> MarginDesign:
    found = MarginCandidate(goal, least.plan, goal.mission.tank, _usual_margin(goal))
    return stand_in(found, failures)


def rough_margin_plan(goal: Goal, least: Deterministic) -> tuple[WarmStart | None, int]:
    """The plan of step 1, which is not measured; and how many solves failed."""
    search = _MarginSearch(replace(goal, probability=None), least)
    plans = search.first_plans()
    return plans[-1] if plans else None, search.failures


def start_from(found: MarginCandidate) -> WarmStart:
    """For another point of a sweep."""
    plan, margin = found.plan, min(found.guaranteed, found.plan.mission.duration)
    return WarmStart(plan.path, plan.path.last_burn_end, True, plan.fuel, 0.0, found.cap, margin)


def _usual_margin(goal: Goal) -> float:
    return min(goal.length, tuning.FIRST_MARGIN * goal.mission.duration)


def _candidate(goal: Goal, solved: WarmStart) -> MarginCandidate:
    plan, failures = clean_flight(goal, solved.path)
    cap = goal.cap_for(plan, solved.cap)
    return MarginCandidate(goal, plan, cap, solved.margin, failures=failures)


def _deterministic_if_enough(goal: Goal, least: Deterministic) -> MarginCandidate | None:
    """The deterministic plan, if it never thrusts, or meets a goal that minimises no tank."""
    mission, end = goal.mission, least.plan.path.last_burn_end
    tank = goal.objective.tank(goal.cap_for(least.plan, 0.0)) if not end else None
    found = MarginCandidate(goal, least.plan, tank or mission.tank, _usual_margin(goal))
    may_do = end + goal.length < mission.deadline.thrust_end and not goal.objective.sizes_tank
    return found if not end or (may_do and found.meets) else None


def _with_probability(search: Search, found: MarginCandidate) -> list[MarginCandidate]:
    """Step 3, from the best plan for the margin alone."""
    goal, plan, least = search.goal, found.plan, search.least.fuel_for(found.plan.path)
    if found.meets or not found.has_margin:
        return [found]
    price = (found.propellant - least + LEAST_EXCESS * least) / (1 - goal.level)
    cutoff = min(plan.path.last_burn_end, latest_cutoff(goal.mission))
    start = WarmStart(plan.path, cutoff, True, least + price, goal.level, found.cap, goal.length)
    return _refined(search, start, found.doubted(_CUT_SHORT))


def _refined(search: Search, start: WarmStart, *earlier: MarginCandidate) -> list[MarginCandidate]:
    return refine_and_correct(_ForMargin(search, start), tuning.REFINEMENTS, earlier)


def _is_limit(solved: WarmStart, aim: float) -> bool:
    """Whether the NLP stopped short of its aim, because more margin costs too much fuel."""
    return solved.margin < (1 - SPARE_MARGIN) * aim


class _MarginSearch(Search):
    def first_plans(self) -> list[WarmStart]:
        """Step 1. The last has the margin asked for at its nodes, or is as near as was found."""
        goal, mission = self.goal, self.goal.mission
        longest = tuning.FIRST_MARGIN * (mission.deadline.thrust_end - mission.thrust_start)
        growth = tuning.MARGIN_GROWTH
        first = min(goal.length, longest, self._limit_at_departure(longest) / growth)
        for share in *BACK_OFF, BACK_OFF[-1] ** 2:
            seed = margin_seed(goal, self.least, share * first)
            plans = seed and step_by_step(seed, growth, self._longer, start_is_solved=False)
            if plans:
                return plans
        return []

    def _limit_at_departure(self, usual: float) -> float:
        """No plan can change the margin there much, unless it may launch lighter."""
        mission = for_outages_of(self.goal.mission, usual)
        if mission.departure.launcher:
            return np.inf
        recourse = measuring(mission, self.least.plan.path, self.goal.inner)
        return margin_at(recourse, mission.thrust_start).length or np.inf

    def _longer(self, plan: WarmStart, factor: float) -> tuple[ScenarioSolution, bool]:
        aim = min(factor * plan.margin, self.goal.length)
        solution = self.lay_out_and_solve(plan, Levels(margin=aim), tuning.COARSE, retries=0)[1]
        return solution, aim == self.goal.length or _is_limit(solution.warm_start, aim)


class _ForMargin(Refinement[MarginCandidate]):
    """Steps 2 and 3. It aims at the middle of the band above each level."""

    def __init__(self, search: Search, start: WarmStart) -> None:
        goal = search.goal
        margin = min((1 + BAND / 2) * goal.length, tuning.MARGIN_GROWTH * start.margin)
        probability = goal.middle_of_band + goal.tolerance if goal.probability else 0.0
        super().__init__(search, start, Levels(probability, margin))

    def measured(self) -> MarginCandidate:
        """A plan that falls short is in doubt, unless no further solve could do better."""
        found = _candidate(self.goal, self.start)
        is_last = _is_limit(self.start, self.levels.margin) or self.is_final([found])
        return found.doubted(None if found.meets or is_last else _CUT_SHORT)

    def is_final(self, measured: list[MarginCandidate]) -> bool:
        return self.corrected_levels(measured[-1]) == self.levels

    def corrected_levels(self, found: MarginCandidate) -> Levels | None:
        """Returns the levels to solve for next: the same ones to stop, or None for more nodes."""
        goal, solved, (probability, margin) = self.goal, self.start, self.levels
        bias, most_bias = solved.margin - found.guaranteed, MAX_BIAS * BAND / 2 * solved.margin
        if not found.has_margin and bias > most_bias:
            return None
        if _is_limit(solved, margin):
            return self.levels if found.has_margin or solved.margin < goal.length else None
        if goal.asks_for_limit:
            return Levels(probability, tuning.MARGIN_GROWTH * margin)
        is_wasteful = found.guaranteed > (1 + BAND) * goal.length and not goal.probability
        if not found.has_margin or (is_wasteful and bias > -most_bias):
            margin = (1 + BAND / 4) * goal.length + bias
        lacks_probability = found.chance and not found.chance.meets
        if found.chance and lacks_probability and solved.probability > goal.level - goal.band_width:
            gap = goal.middle_of_band - found.chance.lower_bound
            probability = min(probability + gap, 1.0)
        return Levels(probability, margin)
