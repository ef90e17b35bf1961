"""`solve` with the objective of time: the design on the earliest date that has one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch
from robust_lt.api.design_results import Designing
from robust_lt.api.design_steps import given, without_a_plan
from robust_lt.api.long_run import LongRun
from robust_lt.api.questions import Request
from robust_lt.api.searching import search_of, searched, searches_of
from robust_lt.design.earliest import Attempt, attempt, earliest_day
from robust_lt.design.loop import Outcome
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.starts import Deterministic, Guide
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, dated, mission_of, routes_of, windows_of
from robust_lt.output.results import DesignResult
from robust_lt.problems.search.best_plans import Found
from robust_lt.problems.status import Status, total

_GOOD_GUIDE = 0.3  # A design that falls short by less than this is a start for the next date.


def earliest_design(
    asked: Request, run: LongRun, job: Job, settings: dict[str, Any], watch: Stopwatch
) -> DesignResult:
    """Find the earliest plan with no setback, and then the first date after it that has a design.

    Every design keeps that plan's launch and route. If no date has one, return the last's.
    """
    solver, seed = arguments.inner_solver(settings["inner"]), settings["seed"]
    searches = searches_of(asked.case, solver.scheme, for_time=True)
    outcome = searched(searches, run.options, seed, 1.0, job)
    route = routes_of(asked.case)[(soonest := outcome.plans[0]).route]
    windows = windows_of(route)
    assert windows and soonest.point is not None
    run.take_plan(soonest, outcome, rank=0)
    unsafe = Deterministic.as_flown(soonest.plan, solver, job.workers)
    unsafe = replace(unsafe, failures=outcome.failures)
    if soonest.status is not Status.CONVERGED:
        without_a_plan(run, unsafe, Outcome(soonest.status, soonest.reason), settings, watch)
    launch, first = soonest.point.tolist()
    tried: dict[float, tuple[Designing, Attempt]] = {}
    guides: list[Guide] = []

    def shortfall(day: float) -> float:
        """Design for an arrival on that day of its window, and say how far that falls short."""
        job.report.part(f"arrival {len(tried) + 1}")
        case, own = dated(route, np.array([launch, day])), job.within(f"day {day:.4f}")
        found = searched_near(case, own)
        least = Deterministic.as_flown(found.plan, solver, job.workers)
        least = replace(least.flown_in(mission_of(case)), guide=guides[-1] if guides else None)
        goal = asked.goal(asked.questions[0], least.mission, solver, own)
        has_plan = found.status is Status.CONVERGED
        made = attempt(goal, least, asked.repeated, seed) if has_plan else Attempt(math.inf)
        tried[day] = Designing(case, goal, least, given(settings), watch), made
        if made.design and made.shortfall < _GOOD_GUIDE:
            guides.append(Guide(made.design.found.plan))
        return made.shortfall

    def searched_near(case: Case, within: Job) -> Found:
        """Find the deterministic plan of a dated case, in the basin of the earliest if it can."""
        fixed = search_of(case, solver.scheme)
        return (fixed.near(soonest.plan, seed) or fixed.run(seed, 1.0, within)).plans[0]

    goal = asked.goal(asked.questions[0], mission_of(run.case), solver, job)
    designing, made = tried[earliest_day(goal, shortfall, first, float(windows.widths[1]))]
    run.case = designing.case
    if not designing.least.plan.verified:
        without_a_plan(run, designing.least, Outcome(Status.SOLVER_FAILED), settings, watch)
    if made.design and not made.shortfall:
        result = designing.result_of(made.design)
    else:
        result = designing.answer(quadrature, None)[0]
    unknown = sum(one.shortfall == math.inf and one is not made for _, one in tried.values())
    failures = total(result.failures or {}, outcome.failures, {"earlier arrivals": unknown})
    return replace(result, failures=dict(sorted(failures.items())))
