"""The driver for a margin: lengthen the outage step by step, then refine until no date is short."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.design.certificate import Goal, Provenance, clean_flight
from robust_lt.design.guarantee import (
    LARGEST,
    MARGIN_BAND,
    MarginCandidate,
    MarginDesign,
    conclude_margin,
)
from robust_lt.design.quadrature.nlp import ScenarioSolution
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.search import FINER, Search
from robust_lt.design.seeds import margin_seed
from robust_lt.design.starts import Deterministic, WarmStart, latest_cutoff
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.problems.status import Status

# The first margin is at most these shares of the time for thrust, and of the margin at departure,
# which no plan can change much.
_FIRST_IN_FLIGHTS, _FIRST_IN_MARGINS = 0.03, 0.5
_GROWTH, _LEAST_GROWTH, _MOST_STEPS = 2.0, 1.1, 8  # Of the margin, from one layout to the next.
_SMALLER_SEEDS = (1.0, 0.5, 0.2)
_COARSE = 0.6  # The number of nodes on the way, relative to the usual.
_REFINEMENTS, _CORRECTIONS = 3, 2
_AIM = 0.01  # Above the margin asked for, relative to it: dates between the nodes have less.
_MAX_BIAS = 0.05  # Relative. A margin this much shorter than at the nodes needs more of them.
_AT_LIMIT = 1 - 1e-3  # Of the level. A margin below this cannot be bought at any sane price.
_FAILED = "the scenario NLP failed"


class _MarginSearch(Search):
    def first_plans(self) -> list[WarmStart]:
        """The last has the margin asked for at its nodes, or is as near to that as was found."""
        goal, mission = self.goal, self.goal.mission
        longest = _FIRST_IN_FLIGHTS * (mission.deadline.thrust_end - mission.thrust_start)
        recourse = measuring(for_outages_of(mission, longest), self.least.plan.path, goal.inner)
        at_departure = margin_at(recourse, mission.thrust_start).length or np.inf
        first = min(goal.margin, longest, _FIRST_IN_MARGINS * at_departure)
        for share in _SMALLER_SEEDS:
            seed = margin_seed(goal, self.least, share * first)
            if seed and (plans := self.lengthened(seed, solved=False)):
                return plans
        return []

    def lengthened(self, start: WarmStart, solved: bool = True) -> list[WarmStart]:
        plans, growth = list[WarmStart](), _GROWTH
        while growth > _LEAST_GROWTH and len(plans) < _MOST_STEPS:
            level = min(growth * start.margin, self.goal.margin)
            solution = self.lay_out_and_solve(start, Levels(margin=level), _COARSE, retries=0)[1]
            if solution.converged:
                plans.append(start := solution.warm_start)
                if level == self.goal.margin or start.margin < _AT_LIMIT * level:
                    break
            elif plans or solved:
                growth = (level / start.margin) ** 0.4
            else:
                break
        return plans

    def refine(self, start: WarmStart) -> dict[MarginCandidate, str | None]:
        """Every plan measured, each with the doubt about it, if there is one."""
        goal, fineness = self.goal, 1.0
        measured: dict[MarginCandidate, str | None] = {}
        aim = Levels(
            goal.probability and goal.middle_of_band + goal.tolerance,
            min((1 + _AIM) * goal.margin, _GROWTH * start.margin),
        )
        for _ in range(_REFINEMENTS):
            levels = aim
            nlp, solution = self.lay_out_and_solve(start, levels, fineness)
            for _ in range(1 + _CORRECTIONS):
                if not solution.converged:
                    break
                start = solution.warm_start
                found = self.candidate(start)
                at_limit = start.margin < _AT_LIMIT * levels.margin
                measured[found] = None if found.meets or at_limit else _FAILED
                corrected = self._corrected(levels, solution, found)
                if corrected is levels:
                    return measured | {found: None}
                if corrected is None:
                    break
                solution = self.solve(nlp, levels := corrected)
            if any(one.meets for one in measured):
                break
            fineness *= FINER
        return measured

    def _corrected(
        self, levels: Levels, solution: ScenarioSolution, found: MarginCandidate
    ) -> Levels | None:
        """`levels` itself if nothing better can be had, and None if that takes more nodes."""
        goal, solved = self.goal, solution.warm_start
        bias = solved.margin - found.guaranteed
        if not found.has_margin and bias > _MAX_BIAS * solved.margin:
            return None
        if solved.margin < _AT_LIMIT * levels.margin:
            return levels if found.has_margin or solved.margin < goal.margin else None
        if goal.margin == LARGEST:
            return levels._replace(margin=_GROWTH * levels.margin)
        corrected = levels
        wasteful = found.guaranteed > (1 + MARGIN_BAND[1]) * goal.margin and not goal.probability
        if not found.has_margin or (wasteful and bias > -_MAX_BIAS * solved.margin):
            corrected = levels._replace(margin=(1 + _AIM / 2) * goal.margin + bias)
        attainable = solved.probability > goal.probability - goal.band_width
        if found.chance and not found.chance.meets and attainable:
            gap = goal.middle_of_band - found.chance.probability_lower_bound
            corrected = corrected._replace(probability=min(levels.probability + gap, 1.0))
        return corrected

    def candidate(self, solved: WarmStart) -> MarginCandidate:
        goal = self.goal
        plan, failures = clean_flight(goal, solved.path)
        return MarginCandidate(goal, plan, goal.cap_for(plan, solved.cap), solved.margin, failures)


def guaranteed_margin(goal: Goal, least: Deterministic, safer: WarmStart | None) -> MarginDesign:
    """`safer` is the plan of a harder request. It is the answer if no better one is found."""
    goal.report.stage("starting")
    mission = goal.mission
    deterministic = _deterministic(goal, least)
    arrival = least.plan.path.last_burn_end
    may_do = arrival + goal.margin < mission.deadline.thrust_end and not goal.least_load
    if not arrival or (may_do and deterministic.meets):
        tank = goal.cap_for(least.plan, mission.tank if arrival else 0.0)
        found = deterministic if tank == mission.tank else replace(deterministic, tank=tank)
        return conclude_margin(found, Provenance())
    search = _MarginSearch(replace(goal, probability=0.0), least)
    plans = search.journalled("margin", search.first_plans)
    measured = search.refine(plans[-1]) if plans else {}
    measured = measured or {search.candidate(one): _FAILED for one in plans[-1:]}
    if goal.probability and measured:
        best = _best(measured)
        measured = {best.for_goal(goal): measured[best]}
        search = _MarginSearch(goal, least, search.history, search.failures)
        if best.has_margin and not _best(measured).meets:
            start = _for_probability(_best(measured), least)
            measured = dict.fromkeys(measured, _FAILED) | search.refine(start)
    if safer and not (
        measured and _best(measured).meets and _best(measured).cost <= safer.cost(goal.least_load)
    ):
        plan = corrected_plan(mission, safer.path)
        doubt = None if any(one.meets for one in measured) else _FAILED
        measured[MarginCandidate(goal, plan, safer.cap, deterministic.scale)] = doubt
    if not measured:
        return no_margin_plan(goal, least, search.provenance.failures)
    best = _best(measured)
    return conclude_margin(best, search.provenance, measured[best])


def rough_margin_plan(goal: Goal, least: Deterministic) -> WarmStart | None:
    """On few nodes, and not measured."""
    plans = _MarginSearch(replace(goal, probability=0.0), least).first_plans()
    return plans[-1] if plans else None


def no_margin_plan(goal: Goal, least: Deterministic, failures: Mapping[str, int]) -> MarginDesign:
    doubt = "the search found no plan, so this is the deterministic one"
    design = conclude_margin(_deterministic(goal, least), Provenance(failures=failures), doubt)
    return replace(design, status=Status.SOLVER_FAILED) if goal.margin == LARGEST else design


def _deterministic(goal: Goal, least: Deterministic) -> MarginCandidate:
    scale = min(goal.margin, _FIRST_IN_FLIGHTS * goal.mission.duration)
    return MarginCandidate(goal, least.plan, goal.mission.tank, scale)


def start_from(design: MarginDesign) -> WarmStart:
    plan = design.plan
    path, arrival = plan.path, design.curve.recourse.nominal.last_burn_end
    margin = min(design.guaranteed, plan.mission.duration)
    return WarmStart(path, arrival, True, plan.fuel, 0.0, design.tank or plan.mission.tank, margin)


def _for_probability(found: MarginCandidate, least: Deterministic) -> WarmStart:
    """The plan that has the margin, with a first price for the probability that it lacks."""
    goal, plan = found.goal, found.plan
    price = (found.cost - least.fuel + 1e-2 * least.fuel) / (1 - goal.probability)
    cutoff = min(found.curve.recourse.nominal.last_burn_end, latest_cutoff(goal.mission))
    path = plan.path
    return WarmStart(
        path, cutoff, True, least.fuel + price, goal.probability, found.tank, goal.margin
    )


def _best(measured: dict[MarginCandidate, str | None]) -> MarginCandidate:
    """The cheapest that meets the goal; else the safest with the margin; else the nearest."""
    if meeting := [one for one in measured if one.meets]:
        return min(meeting, key=lambda one: one.cost)
    chances = {one: one.chance for one in measured if one.has_margin and one.chance}
    if chances:
        return max(chances, key=lambda one: chances[one].probability_lower_bound)
    return max(measured, key=lambda one: one.guaranteed)
