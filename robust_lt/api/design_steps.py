"""The steps that `solve` and `sweep` share."""

import functools
from dataclasses import replace
from typing import Any

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, common, raise_unless_converged
from robust_lt.api.dating import Dated
from robust_lt.api.design_results import margin_result, reliability_result, solve_result
from robust_lt.api.questions import Question, Request
from robust_lt.api.resuming import LongRun
from robust_lt.design.certificate import Goal
from robust_lt.design.front import Method, design_for, next_warm_start
from robust_lt.design.quadrature.margin_method import guaranteed_margin, start_from
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.quadrature.search import NAME as QUADRATURE
from robust_lt.design.repeated.method import reliable_design
from robust_lt.design.repeated.review import review
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.stochastic.schedules import PLAIN, SCHEDULES
from robust_lt.errors import InputError, notify
from robust_lt.journal import Journal
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output.stored import convert
from robust_lt.output.stored.results import DesignResult, NominalResult
from robust_lt.problems.inner.direct import Direct, InnerSolver
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.status import Status
from robust_lt.reporting import Report
from robust_lt.workers import Workers

DEFAULT_METHOD = arguments.Default("arrow-hurwicz")


def chosen_method(
    method: str,
    seed: int,
    inner: str = "collocation",
    estimator: str | None = None,
    iterations: int | None = None,
    plain: bool = False,
    highest: bool = False,
    beyond_arrow_hurwicz: str | None = None,
) -> tuple[Method, dict[str, Any]]:
    """`beyond_arrow_hurwicz` names an option that only the quadrature method can serve."""
    given_method = method is not DEFAULT_METHOD
    method = arguments.choice("method", method, ("arrow-hurwicz", "quadrature"))
    if beyond_arrow_hurwicz and method != QUADRATURE and given_method:
        raise InputError(
            f"method: {method} cannot serve {beyond_arrow_hurwicz}; use quadrature, or leave it out"
        )
    method = QUADRATURE if beyond_arrow_hurwicz else method
    settings = {"method": method, "inner": inner, "seed": (seed := arguments.seed(seed))}
    given = {"estimator": estimator, "iterations": iterations, "plain": plain or None}
    for name, value in given.items():
        if value is not None and (highest or method == "quadrature"):
            user = "p = max" if highest else beyond_arrow_hurwicz
            user = f"{user} uses quadrature, and this " if user else ""
            raise InputError(
                f"{name}: {user}applies only to the arrow-hurwicz method; leave it out"
            )
    if method == "quadrature":
        if not isinstance(arguments.inner_solver(inner), Direct):
            raise InputError(
                f"inner: {inner} cannot be part of the quadrature method's one NLP; "
                "use collocation or multiple-shooting"
            )
        return quadrature, settings
    name = arguments.choice(
        "estimator", estimator or ("smoothed" if plain else "margin"), SCHEDULES
    )
    if plain and name != "smoothed":
        raise InputError("plain: the paper's iteration is smoothed; leave out the estimator")
    schedule = PLAIN if plain else SCHEDULES[name]
    if iterations is not None:
        limit = limits.whole_number("iterations", iterations, 1, limits.ITERATIONS)
        schedule = replace(schedule, limit=limit)
    settings |= {"estimator": name, "iterations": schedule.limit, "plain": plain}
    return functools.partial(arrow_hurwicz, schedule=schedule, seed=seed), settings


def deterministic_plan(
    dated: Dated,
    solver: Direct,
    workers: Workers,
    run: LongRun,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> Deterministic:
    """Raises with the closest miss if even a flight with no outage cannot make the rendezvous."""
    least = minimum_fuel(mission_of(dated.case), solver)
    plan, status = flown_optimum(least)
    if status is not Status.CONVERGED:
        parts = common(dated.case, status, settings, watch, least.failures)
        closest = NominalResult(nominal=convert.trajectory(plan), reason=least.reason, **parts)
        raise_unless_converged(run.finish(dated.noted_in(closest)))
    own = Deterministic(least.path, plan, least.failures, solver, workers)
    return _with_best_dates(own, dated.of_least_fuel) if dated.of_least_fuel else own


def _with_best_dates(own: Deterministic, case: Case) -> Deterministic:
    """Only the price needs the plan on those dates, so its failure does not end the design."""
    least = minimum_fuel(mission_of(case), own.solver)
    plan, status = flown_optimum(least)
    if status is not Status.CONVERGED:
        notify("the plan on the dates of least fuel failed, so the price leaves out moving them")
        return replace(own, failures={**own.failures, "least-fuel dates": 1})
    return replace(own, on_best_dates=replace(own, path=least.path, plan=plan))


def answered(
    case: Case,
    goal: Goal,
    least: Deterministic,
    method: Method,
    other: WarmStart | None,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> tuple[DesignResult, WarmStart | None]:
    """A result, and its plan if another point of a sweep can use it. `other` is such a plan."""
    settings = {key: value for key, value in settings.items() if value is not None}
    if settings.get("repeated"):
        reliable = reliable_design(goal, least, settings["seed"], other)
        seen = review(goal, least, reliable, settings["seed"])
        start = reliable.start if reliable.status is Status.CONVERGED else None
        return reliability_result(case, reliable, seen, least, settings, watch), start
    if goal.margin:
        guarantee = guaranteed_margin(goal, least, other)
        start = start_from(guarantee) if guarantee.status is Status.CONVERGED else None
        return margin_result(case, guarantee, least, settings, watch), start
    design = design_for(goal, least, method, other)
    return solve_result(case, design, least, settings, watch), next_warm_start(design, least)


def goal_of(
    asked: Request,
    question: Question,
    least: Deterministic,
    inner: InnerSolver,
    report: Report,
    journal: Journal,
) -> Goal:
    mission = least.plan.mission
    wanted = asked.least_load, question.margin_days / mission.scales.days
    return Goal(mission, question.probability, inner, least.workers, report, journal, *wanted)
