"""The quadrature method for a margin: one setback must be recoverable on every date.

The setback is an outage of some length, or a lasting loss of some share of the thrust. If both are
asked for, they take these steps together.

1. From a seed with a small margin, double that on few nodes until it is the one asked for. The
   design of a similar mission, as in a study, takes the place of this step.
2. Solve on more nodes, and search the plan for its worst date. That has a little less margin than
   the nodes do, so correct the aim by the difference.
3. If a probability is asked for too and the plan lacks it, solve for both together.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.design.chance import clean_flight
from robust_lt.design.goal import Goal
from robust_lt.design.guarantee import Guarantee, MarginCandidate, MarginDesign
from robust_lt.design.loop import Provenance, best_of, conclude, refine_and_correct, stand_in
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.nlp import ScenarioSolution
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.search import Refinement, Search, step_by_step
from robust_lt.design.seeds import guided_seed, margin_seed
from robust_lt.design.starts import Deterministic, WarmStart, latest_cutoff
from robust_lt.design.tuning import (
    BACK_OFF,
    BAND,
    LEAST_EXCESS,
    MAX_BIAS,
    NEGLIGIBLE_SAVING,
    SPARE_MARGIN,
    SPARE_THRUST,
)
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring

_CUT_SHORT = "the scenario NLP failed, or ran out of corrections"


def guaranteed_margin(goal: Goal, least: Deterministic, safer: WarmStart | None) -> MarginDesign:
    """Design the cheapest plan that keeps the goal's margins on every date.

    `safer` is the plan of a harder request. It is the answer if no better one is found.
    """
    goal.report.stage("starting")
    if enough := _deterministic_if_enough(goal, least):
        return conclude(enough, Provenance())
    search = _MarginSearch(replace(goal, probability=None), least)
    guided = guided_seed(search.goal, least)
    measured = refine_and_correct(_ForMargin(search, guided)) if guided else []
    if all(one.doubt or _is_dear(one, least) for one in measured):
        measured += _from_a_seed(search)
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


def _is_dear(found: MarginCandidate, least: Deterministic) -> bool:
    """Tell whether safety costs so much more than in the guide that the two may be unlike."""
    assert least.guide
    price = (found.plan.path.cost - least.path.cost) / found.plan.fuel
    return price > tuning.DEARER_THAN_GUIDE * least.guide.price + NEGLIGIBLE_SAVING


def _from_a_seed(search: "_MarginSearch") -> list[MarginCandidate]:
    """Take steps 1 and 2, and return every candidate measured."""
    plans = search.journalled("margin", search.first_plans)
    if not plans:
        return []
    return _refined(search, plans[-1]) or [_candidate(search.goal, plans[-1]).doubted(_CUT_SHORT)]


def no_margin_plan(goal: Goal, least: Deterministic, failures: Mapping[str, int]) -> MarginDesign:
    """Offer the deterministic plan, measured for its margins, in place of a design."""
    found = MarginCandidate(goal, least.plan, goal.mission.tank, _usual_margin(goal))
    return stand_in(found, failures)


def rough_margin_plan(goal: Goal, least: Deterministic) -> tuple[WarmStart | None, int]:
    """Grow a seed's margins towards the goal's, on few nodes and with no measurement.

    Return the last plan, or None if there is none, and the number of failed solves.
    """
    search = _MarginSearch(replace(goal, probability=None), least)
    plans = search.first_plans()
    return plans[-1] if plans else None, search.failures


def start_from(found: MarginCandidate) -> WarmStart:
    """Make a warm start from a candidate, for another point of a sweep."""
    plan = found.plan
    margin = min(found.in_days.size if found.in_days else 0.0, plan.mission.duration)
    return WarmStart(plan.path, plan.path.last_burn_end, True, plan.fuel, 0.0, found.cap, margin)


def _usual_margin(goal: Goal) -> float:
    """Return a length of outage that gives the measurements their scale of time."""
    return min(goal.length or np.inf, tuning.FIRST_MARGIN * goal.mission.duration)


def _candidate(goal: Goal, solved: WarmStart) -> MarginCandidate:
    """Clean and fly a solution of the NLP, and make it a candidate."""
    plan, failures = clean_flight(goal, solved.path)
    cap = goal.cap_for(plan, solved.cap)
    return MarginCandidate(goal, plan, cap, solved.margin or _usual_margin(goal), failures=failures)


def _deterministic_if_enough(goal: Goal, least: Deterministic) -> MarginCandidate | None:
    """Return the deterministic plan as a candidate, if no design could improve on it."""
    mission, end = goal.mission, least.plan.path.last_burn_end
    tank = goal.objective.tank(goal.cap_for(least.plan, 0.0)) if not end else None
    found = MarginCandidate(goal, least.plan, tank or mission.tank, _usual_margin(goal))
    may_do = end + goal.length < mission.deadline.thrust_end and not goal.objective.sizes_tank
    return found if not end or (may_do and found.meets) else None


def _with_probability(search: Search, found: MarginCandidate) -> list[MarginCandidate]:
    """Solve for the probability too (step 3), from `found`, the best plan for the margin.

    Return every candidate measured. That is `found` alone if it meets the goal, or lacks its
    margin.
    """
    goal, plan, least = search.goal, found.plan, search.least.fuel_for(found.plan.path)
    if found.meets or not found.has_margin:
        return [found]
    price = (found.propellant - least + LEAST_EXCESS * least) / (1 - goal.level)
    cutoff = min(plan.path.last_burn_end, latest_cutoff(goal.mission))
    start = WarmStart(plan.path, cutoff, True, least + price, goal.level, found.cap, goal.length)
    return _refined(search, start, found.doubted(_CUT_SHORT))


def _refined(search: Search, start: WarmStart, *earlier: MarginCandidate) -> list[MarginCandidate]:
    """Solve, measure and correct (step 2), and return all candidates, `earlier` ones first."""
    return refine_and_correct(_ForMargin(search, start), tuning.REFINEMENTS, earlier)


def _is_limit(solved: float, aim: float) -> bool:
    """Tell whether the NLP's margin, `solved`, fell short of `aim` because more is too dear."""
    return solved < (1 - SPARE_MARGIN) * aim


def _grown(solved: WarmStart, factor: float, most: tuple[float, float]) -> tuple[float, float]:
    """Return a solution's two margins times `factor`, but no larger than `most`."""
    share = min(factor * solved.thrust_margin, most[1], tuning.MOST_THRUST_MARGIN)
    return min(factor * solved.margin, most[0]), share


class _MarginSearch(Search):
    """The search on few nodes that grows a small margin to the one asked for."""

    def first_plans(self) -> list[WarmStart]:
        """Grow a seed's margins on few nodes (step 1), and return the plan of each step.

        The last has the margins asked for, or is as near as was found. The list is empty if no seed
        could be solved.
        """
        goal, mission, growth = self.goal, self.goal.mission, tuning.MARGIN_GROWTH
        length = tuning.NO_OUTAGE * mission.duration
        if goal.margin:
            longest = tuning.FIRST_MARGIN * (mission.deadline.thrust_end - mission.thrust_start)
            length = min(goal.length, longest, self._limit_at_departure(longest) / growth)
        thrust = min(goal.thrust_share, tuning.FIRST_THRUST_MARGIN)
        for share in *BACK_OFF, BACK_OFF[-1] ** 2:
            seed = margin_seed(goal, self.least, share * length, share * thrust)
            plans = seed and step_by_step(seed, growth, self._larger, start_is_solved=False)
            if plans:
                return plans
        return []

    def _limit_at_departure(self, usual: float) -> float:
        """Return the deterministic plan's margin at departure, which no plan can raise much.

        Return infinity if that margin is zero, or if a launcher lets a plan launch lighter. `usual`
        is a length of outage that sets the scale of time.
        """
        mission = for_outages_of(self.goal.mission, usual)
        if mission.departure.launcher:
            return np.inf
        recourse = measuring(mission, self.least.plan.path, self.goal.inner)
        return margin_at(recourse, mission.thrust_start).length or np.inf

    def _larger(self, plan: WarmStart, factor: float) -> tuple[ScenarioSolution, bool]:
        """Solve for margins `factor` times as large, and say whether that is the last step."""
        asked = self.goal.length, self.goal.thrust_share
        aims = _grown(plan, factor, asked)
        solution = self.lay_out_and_solve(plan, Levels(0.0, *aims), tuning.COARSE, retries=0)[1]
        sizes = zip(solution.warm_start.margins, aims, asked, strict=True)
        return solution, all(aim == most or _is_limit(solved, aim) for solved, aim, most in sizes)


class _ForMargin(Refinement[MarginCandidate]):
    """The method of steps 2 and 3. It aims at the middle of the band above each level."""

    def __init__(self, search: Search, start: WarmStart) -> None:
        goal, middle = search.goal, 1 + BAND / 2
        aims = middle * goal.length, middle * goal.thrust_share + SPARE_THRUST
        probability = goal.middle_of_band + goal.tolerance if goal.probability else 0.0
        super().__init__(
            search, start, Levels(probability, *_grown(start, tuning.MARGIN_GROWTH, aims))
        )

    def measured(self) -> MarginCandidate:
        """Fly the last solution. Doubt one that falls short, unless no solve could do better."""
        found = _candidate(self.goal, self.start)
        is_last = self._is_at_a_limit or self.is_final([found])
        return found.doubted(None if found.meets or is_last else _CUT_SHORT)

    @property
    def _is_at_a_limit(self) -> bool:
        """Whether the last solution fell short of its aim for either margin."""
        return any(map(_is_limit, self.start.margins, self.levels[1:]))

    def is_final(self, measured: list[MarginCandidate]) -> bool:
        return self.corrected_levels(measured[-1]) == self.levels

    def corrected_levels(self, found: MarginCandidate) -> Levels | None:
        """Return the levels to solve for next: the same ones to stop, or None for more nodes."""
        goal, solved, probability = self.goal, self.start, self.levels.probability
        kinds = zip((found.in_days, found.in_thrust), solved.margins, self.levels[1:], strict=True)
        length, share = (
            self._corrected(one, size, aim) if one else 0.0 for one, size, aim in kinds
        )
        if length is None or share is None:
            return None
        lacks_probability = not self._is_at_a_limit and found.chance and not found.chance.meets
        if found.chance and lacks_probability and solved.probability > goal.level - goal.band_width:
            gap = goal.middle_of_band - found.chance.lower_bound
            probability = min(probability + gap, 1.0)
        return Levels(probability, length, min(share, tuning.MOST_THRUST_MARGIN))

    def _corrected(self, found: Guarantee, solved: float, aim: float) -> float | None:
        """Return the next aim for one margin, or None if the NLP needs more nodes.

        The NLP aimed at `aim`, and its nodes gave `solved`. `found` is the margin as measured.
        """
        asked, bias = found.level.value, solved - found.size
        most_bias = MAX_BIAS * BAND / 2 * solved + found.spare
        if not found.is_met and bias > most_bias:
            return None
        if _is_limit(solved, aim):
            return aim if found.is_met or solved < asked else None
        if found.level.requested is None:
            return tuning.MARGIN_GROWTH * aim
        is_wasteful = found.size > (1 + BAND) * asked and not self.goal.probability
        if not found.is_met or (is_wasteful and bias > -most_bias):
            return (1 + BAND / 4) * asked + bias
        return aim
