"""The choice among a case's routes. Each gets a short search, and only the best get a whole one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.job import Job
from robust_lt.problems.nlp import ROUGH_HIT
from robust_lt.problems.search.basins import Survey, survey
from robust_lt.problems.search.best_plans import (
    LISTED,
    Found,
    GlobalSearch,
    SearchOutcome,
    is_close,
)
from robust_lt.problems.status import Status, total

_FIRST_LOOK = 0.25  # The share of a whole search that every route gets.


def best_of_routes(
    searches: Sequence[GlobalSearch], seed: int, effort: float, job: Job
) -> SearchOutcome:
    """Search every route, and return the best plans. Each route that comes near has one there."""
    if len(searches) == 1:
        return searches[0].run(seed, effort, job)
    jobs = [job.within(f"route {route}") for route in range(len(searches))]
    scores, misses = job.once("first looks", lambda: _first_looks(searches, seed, effort, jobs)).T
    outcomes, least = list[SearchOutcome](), np.inf
    for route in scores.argsort(kind="stable").tolist():
        # Until a plan is verified, every route is tried that may have one. Of a route on which
        # every solve has failed, nothing is known.
        is_near = is_close(scores[route], scores.min() if np.isinf(least) else least)
        if is_near or np.isinf(scores[route]) or (np.isinf(least) and misses[route] < ROUGH_HIT):
            job.report.part(f"the route {searches[route].mission.route}")
            outcome = searches[route].run(seed, effort, jobs[route])
            plans = [replace(one, route=route) for one in outcome.plans]
            outcomes.append(replace(outcome, plans=plans))
            if plans[0].status is Status.CONVERGED:
                least = min(least, plans[0].basin.score)
    return _together(searches, outcomes, [one.recalled("survey") for one in jobs])


def _first_looks(
    searches: Sequence[GlobalSearch], seed: int, effort: float, jobs: Sequence[Job]
) -> Array:
    """Return a row for each route: the best score of a short survey, and its least miss.

    A whole search of the route goes on from that survey.
    """
    rows = []
    for search, job in zip(searches, jobs, strict=True):
        job.report.part(f"a first look at the route {search.mission.route}")
        basins = survey(search.mission, search.objective, seed, _FIRST_LOOK * effort, job).basins
        rows.append(np.min([[np.inf, np.inf], *([one.score, one.miss] for one in basins)], axis=0))
    return np.array(rows)


def _together(
    searches: Sequence[GlobalSearch], outcomes: list[SearchOutcome], surveys: list[Survey]
) -> SearchOutcome:
    """Join the outcomes of the routes that had a whole search, and count the solves of all."""
    counts = [(one.starts, one.hops, one.failures, one.ballistic) for one in surveys]
    whole, firsts = Survey((), *np.sum(counts, axis=0).tolist()), [one.plans[0] for one in outcomes]
    in_doubt = [one for one in firsts if one.status not in (Status.CONVERGED, Status.OUT_OF_REACH)]
    failures = {**total(*(one.failures for one in outcomes)), "starts": whole.failures}
    if plans := _listed([one.plans for one in outcomes if one.plans[0].status is Status.CONVERGED]):
        failures["routes"] = len(in_doubt)
    else:  # The target is out of reach only if no route is in doubt.
        found = [*in_doubt, *firsts][0]
        reason = (
            f"none of the {len(searches)} routes gave a plan; {searches[found.route].mission.route}"
        )
        plans = [replace(found, reason=f"{reason}, {found.reason or 'the search failed'}")]
    return SearchOutcome(whole, plans, total(failures), len(searches))


def _listed(by_route: list[list[Found]]) -> list[Found]:
    """Return the best plan of each route that comes near, and others if there is room for them."""
    firsts = sorted((plans[0] for plans in by_route), key=_score)
    others = sorted((one for plans in by_route for one in plans[1:]), key=_score)
    firsts = [one for one in firsts if is_close(_score(one), _score(firsts[0]))]
    others = [one for one in others if is_close(_score(one), _score(firsts[0]))]
    return sorted([*firsts, *others][: max(LISTED, len(firsts))], key=_score)


def _score(found: Found) -> float:
    return found.basin.score
