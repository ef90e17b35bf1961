"""The steps that `solve` and `sweep` share."""

import functools
from dataclasses import replace
from typing import Any

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, common, raise_unless_converged
from robust_lt.api.dating import Dated, with_dates
from robust_lt.api.design_results import Results
from robust_lt.api.questions import Request
from robust_lt.api.resuming import LongRun
from robust_lt.design.front import Designer, design_for, next_warm_start
from robust_lt.design.quadrature.margin_method import guaranteed_margin, start_from
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.quadrature.search import Search
from robust_lt.design.repeated.method import reliable_design
from robust_lt.design.repeated.review import review
from robust_lt.design.safer_dates import safer_dates
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.stochastic.schedules import PLAIN, SCHEDULES
from robust_lt.errors import InputError, notify
from robust_lt.journal import Journal
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.case_file.windows import Windows
from robust_lt.output.stored import convert
from robust_lt.output.stored.results import DesignResult, NominalResult
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.inner.direct import Direct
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
) -> tuple[Designer, dict[str, Any]]:
    """`beyond_arrow_hurwicz` names an option that only the quadrature method can serve."""
    given_method = method is not DEFAULT_METHOD
    method = arguments.choice("method", method, ("arrow-hurwicz", "quadrature"))
    if beyond_arrow_hurwicz and method != Search.name and given_method:
        raise InputError(
            f"method: {method} cannot serve {beyond_arrow_hurwicz}; use quadrature, or leave it out"
        )
    method = Search.name if beyond_arrow_hurwicz else method
    settings = {"method": method, "inner": inner, "seed": (seed := arguments.seed(seed))}
    options = {"estimator": estimator, "iterations": iterations, "plain": plain or None}
    for name, value in options.items():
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


def dated_for(asked: Request, workers: Workers, journal: Journal, report: Report) -> Dated:
    """The dates that suit the hardest question asked."""

    def move(windows: Windows, search: DateSearch, within: Journal) -> Array:
        hardest = max(asked.questions, key=lambda one: one.figures)
        solver = arguments.inner_solver()
        goal = asked.goal(hardest, mission_of(asked.case), solver, workers, report, within)
        return safer_dates(windows, search, goal, asked.repeated)

    return with_dates(asked.case, workers, journal, report, move)


def deterministic_plan(
    dated: Dated,
    solver: Direct,
    workers: Workers,
    run: LongRun,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> Deterministic:
    """Raises with the closest miss if even a flight with no outage cannot make the rendezvous."""
    own, outcome = Deterministic.of(mission_of(dated.case), solver, workers)
    if outcome.status is not Status.CONVERGED:
        parts = common(dated.case, outcome.status, settings, watch, own.failures)
        closest = NominalResult(
            nominal=convert.trajectory(own.plan), reason=outcome.reason, **parts
        )
        raise_unless_converged(run.finish(dated.noted_in(closest)))
    if dated.of_least_fuel is None:
        return own
    best, outcome = Deterministic.of(mission_of(dated.of_least_fuel), solver, workers)
    if outcome.status is Status.CONVERGED:
        return replace(own, on_best_dates=best)
    # Only the price needs the plan on those dates, so its failure does not end the design.
    notify("the plan on the dates of least fuel failed, so the price leaves out moving them")
    return replace(own, failures={**own.failures, "least-fuel dates": 1})


def answered(
    results: Results, method: Designer, other: WarmStart | None
) -> tuple[DesignResult, WarmStart | None]:
    """A result, and its plan if another point of a sweep can use it. `other` is such a plan."""
    goal, least, settings = results.goal, results.least, results.settings
    if settings.get("repeated"):
        reliable = reliable_design(goal, least, settings["seed"], other)
        seen = review(goal, least, reliable.found, settings["seed"])
        start = reliable.found.start if reliable.status is Status.CONVERGED else None
        return results.for_reliability(reliable, seen), start
    if goal.margin:
        guarantee = guaranteed_margin(goal, least, other)
        start = start_from(guarantee.found) if guarantee.status is Status.CONVERGED else None
        return results.for_margin(guarantee), start
    design = design_for(goal, least, method, other)
    return results.for_probability(design), next_warm_start(design, least)


def given(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}
