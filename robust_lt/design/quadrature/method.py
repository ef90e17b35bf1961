"""The driver: choose a family, solve, and refine until measurement confirms the probability."""

import functools
from dataclasses import replace

from robust_lt.analysis.assessment import status_of
from robust_lt.design.certificate import (
    MAX_MULTIPLIER_RATIO,
    Candidate,
    Design,
    Goal,
    Provenance,
    candidate,
    conclude,
    failed,
    with_tuned_multiplier,
)
from robust_lt.design.quadrature.nlp import ScenarioSolution
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.search import FINER, Search
from robust_lt.design.seeds import families, first_plan, seed, without_early_arrival
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.tank import least_tank_for, with_least_tank
from robust_lt.problems.status import Status

_AT_BOUND = "the cut-off date was still moving when the search ended"
_NOTHING_TO_SAVE = 1e-3  # Of the least fuel. With a cap this close to it, no plan is much better.
_NO_RISK = 1e-5  # Below the error of any measurement.
# Numbers of nodes, relative to the usual. Fewer are quicker, and let the plan exploit their gaps.
_COARSE, _MEDIUM = 0.6, 0.8
_REFINEMENTS = 4
_STALE = 1.0  # Typical outages. If the cut-off moves further, the nodes are placed again.
_CORRECTIONS = 2  # Of the level, on one layout.
_MAX_BIAS = 5.0  # A bias of this many band widths is more than the rules' own error.
_TANK_TRIM = 3.0  # Band widths. For a larger gap the plan should change, and not its tank alone.
_AIM = 1 / 3  # Of the band. Measurement usually finds a little more than the nodes do.
# The search for the highest probability divides the risk by a factor at each step.
_FIRST_RISK_FALLS, _RISK_FALL, _LEAST_RISK_FALL = (6.0, 2.5, 1.3), 2.5, 1.3
_BACKOFF_POWER = 0.4  # The power of that factor to go on with after a failure.
_MOST_STEPS = 8
_OUT_OF_REACH = 1.05  # With this much more risk than was asked for, the limit has been found.


class ProbabilitySearch(Search):
    def best_family(self, warm_start: WarmStart | None) -> list[WarmStart]:
        """Coarse solutions of each family that may be the best, the better first."""
        goal, found = self.goal, list[ScenarioSolution]()
        for family in families(goal, self.least):
            met = any(
                one.warm_start.probability > goal.probability - goal.band_width for one in found
            )
            if met and not family.promising:
                break
            same_family = warm_start and warm_start.arrives_early == family.arrives_early
            for known in [warm_start, None] if same_family else [None]:
                start = first_plan(goal, self.least, family.arrives_early, known)
                solution = (
                    start and self.lay_out_and_solve(start, Levels(goal.probability), _COARSE)[1]
                )
                if solution and solution.converged:
                    found.append(solution)
                    break
        return [solution.warm_start for solution in sorted(found, key=lambda one: one.cost)]

    def refine(self, start: WarmStart, refinements: int) -> dict[Candidate, str | None]:
        """Every plan measured, each with the doubt about it, if there is one."""
        goal, fineness = self.goal, 1.0
        measured: dict[Candidate, str | None] = {}
        aim = goal.probability + _AIM * goal.band_width + goal.tolerance
        for _ in range(refinements):
            nlp, solution = self.lay_out_and_solve(start, Levels(aim), fineness)
            travel = abs(solution.warm_start.cutoff - start.cutoff)
            if solution.converged and travel > _STALE * goal.mission.laws.typical_length:
                nlp, solution = self.lay_out_and_solve(solution.warm_start, Levels(aim), fineness)
            for correction in range(1 + _CORRECTIONS):
                if not solution.converged:
                    break
                start = solution.warm_start
                found = candidate(goal, start.path, start.cap)
                final = found if found.within_band else self._tuned(found, start)
                measured[final or found] = _AT_BOUND if solution.cutoff_at_bound else None
                if final or start.probability < goal.probability - goal.band_width:
                    return measured
                # A small gap is the rules' own error. A large one means that the plan exploits
                # the gaps between nodes, and only more nodes can cure that.
                bias = start.probability - found.probability_lower_bound
                if bias > _MAX_BIAS * goal.band_width or correction == _CORRECTIONS:
                    break
                solution = self.solve(nlp, Levels(min(aim + bias, 1.0)))
            if any(one.meets for one in measured):
                break
            fineness *= FINER
        return measured

    def _tuned(self, found: Candidate, solved: WarmStart) -> Candidate | None:
        """The same plan, if a small change of its cap brings it into the band."""
        goal = self.goal
        if not goal.least_load:
            return with_tuned_multiplier(found)
        if abs(found.probability_lower_bound - goal.middle_of_band) > _TANK_TRIM * goal.band_width:
            return None
        tuned = with_least_tank(found, solved.multiplier - self.least.fuel)
        return tuned if tuned.within_band else None

    def safest_plans(self, known: WarmStart | None) -> list[WarmStart]:
        """Two of each family, since the last may be one that exploits the nodes."""
        solved: list[WarmStart] = []
        for early in (False, True):
            stage = functools.partial(self.safest_of_family, early, known)
            solved += self.journalled("early" if early else "giving up", stage)[-2:]
        return solved

    def safest_of_family(self, arrives_early: bool, known: WarmStart | None) -> list[WarmStart]:
        """Ever safer plans. If the first level is too high to be solved, a lower one is tried."""
        same_family = known and known.arrives_early == arrives_early
        if known and same_family and (plans := self.raise_probability(known)):
            return plans
        for divisor in _FIRST_RISK_FALLS:
            level = 1 - (1 - self.least.probability) / divisor
            if start := seed(replace(self.goal, probability=level), self.least, arrives_early):
                first = self.lay_out_and_solve(start, Levels(level), _MEDIUM, retries=0)[1]
                if first.converged:
                    plan = first.warm_start
                    at_limit = 1 - plan.probability > _OUT_OF_REACH * (1 - level)
                    return [plan, *([] if at_limit else self.raise_probability(plan))]
        return []

    def raise_probability(self, start: WarmStart) -> list[WarmStart]:
        """Continue towards certainty, in smaller steps once one fails."""
        plans: list[WarmStart] = []
        risk_divisor = _RISK_FALL
        while risk_divisor > _LEAST_RISK_FALL and len(plans) < _MOST_STEPS:
            level = 1 - (1 - start.probability) / risk_divisor
            solution = self.lay_out_and_solve(
                start.towards(level, self.least.fuel), Levels(level), _MEDIUM, retries=0
            )[1]
            if solution.converged:
                plans.append(start := solution.warm_start)
                if 1 - start.probability > _OUT_OF_REACH * (1 - level):
                    break
            else:
                risk_divisor **= _BACKOFF_POWER
        return plans


def quadrature(goal: Goal, least: Deterministic, warm_start: WarmStart | None) -> Design:
    search = ProbabilitySearch(goal, least)
    goal.report.stage("starting")
    # A level below the deterministic plan's own can be met by refusing its costliest recoveries.
    plain = least_tank_for(goal, least.plan) if goal.probability < least.probability else None
    if plain and plain.meets and plain.multiplier < (1 + _NOTHING_TO_SAVE) * least.fuel:
        return conclude(plain, Provenance())
    # The seed that gives up is close to its optimum. With no other family to weigh against it,
    # coarse solutions are needed only if it fails.
    giving_up = [one.arrives_early for one in families(goal, least) if one.promising] == [False]
    start = first_plan(goal, least, False, warm_start) if giving_up else None
    measured = search.refine(start, refinements=1) if start else {}
    no_early_plan = False
    if not any(one.meets and not doubt for one, doubt in measured.items()):
        coarse = search.journalled("families", lambda: search.best_family(warm_start))
        measured |= search.refine(coarse[0], _REFINEMENTS) if coarse else {}
        no_early_plan = families(goal, least)[0].arrives_early and not any(
            one.arrives_early for one in coarse
        )
    if goal.least_load and not any(one.meets for one in measured):
        price = least.likely_multiplier(goal.probability) - least.fuel
        measured |= {with_least_tank(one, price): measured[one] for one in list(measured)[-1:]}
    if plain and plain.meets:
        measured[plain] = None if measured else "the method found no plan of its own"
    if not measured:
        return failed(goal, least.plan, search.provenance.failures)
    meeting = [one for one in measured if one.meets]
    if meeting:
        best = min(meeting, key=lambda one: one.cost)
    else:
        best = max(measured, key=lambda one: one.probability_lower_bound)
    provenance = (
        Provenance(failures=search.provenance.failures) if best is plain else search.provenance
    )
    design = conclude(best, provenance, measured[best])
    return without_early_arrival(goal, least, design) if no_early_plan else design


def highest(goal: Goal, least: Deterministic, warm_start: WarmStart | None = None) -> Design:
    """The safest plan found in either family, by asking for less risk until none is gained."""
    search, highest_mu = ProbabilitySearch(goal, least), MAX_MULTIPLIER_RATIO * least.fuel
    goal.report.stage("starting")
    deterministic = Candidate(goal, least.plan, highest_mu)
    if 1 - deterministic.probability_lower_bound < _NO_RISK:  # There is nothing to gain.
        return replace(conclude(deterministic, Provenance()), requested=None)
    solved = search.safest_plans(warm_start)
    if not solved:
        stand_in = failed(goal, least.plan, search.provenance.failures)
        return replace(stand_in, status=Status.SOLVER_FAILED, requested=None)
    others = [candidate(goal, one.path, highest_mu) for one in [*solved, warm_start] if one]
    best = max([deterministic, *others], key=lambda one: one.probability_lower_bound)
    design = conclude(best, search.provenance)
    status = status_of(best.capped_curve) if best.plan.verified else Status.UNVERIFIED
    at_limit = any(one.multiplier > highest_mu / 2 for one in solved)
    reason = None if at_limit else "the search stopped before its limit, so a safer plan may exist"
    return replace(design, status=status, requested=None, reason=reason)
