"""The steps that `solve` and `sweep` share."""

import functools
from dataclasses import replace
from typing import Any

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, common
from robust_lt.api.long_run import LongRun
from robust_lt.api.questions import Request
from robust_lt.api.searching import searched, searches_of
from robust_lt.design.front import Designer
from robust_lt.design.goal import Goal, Highest
from robust_lt.design.loop import Outcome
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.quadrature.search import Search
from robust_lt.design.safer_dates import safer_dates
from robust_lt.design.safer_plans import Start, cheapest_to_protect
from robust_lt.design.starts import Deterministic
from robust_lt.design.stochastic.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.stochastic.schedules import PLAIN, SCHEDULES
from robust_lt.errors import InputError, notify
from robust_lt.job import Job
from robust_lt.mission.case_file.case import mission_of, windows_of
from robust_lt.mission.case_file.windows import Windows
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.status import Status, total


def chosen_method(
    asked: Request, method: str | None, seed: int, inner: str = "collocation", **options: Any
) -> tuple[Designer, dict[str, Any]]:
    """Choose the design method, and return it with the settings of the run.

    `options` are those of Arrow-Hurwicz, and are refused for the other method.
    """
    beyond_arrow_hurwicz, options = asked.beyond_arrow_hurwicz, given(options)
    highest = isinstance(asked.questions[0].probability, Highest)
    given_method = method is not None
    methods = "arrow-hurwicz", "quadrature"
    method = arguments.choice("method", method, methods) if given_method else methods[0]
    if beyond_arrow_hurwicz and method != Search.name and given_method:
        raise InputError(
            f"method: {method} cannot serve {beyond_arrow_hurwicz}; use quadrature, or leave it out"
        )
    # Through encounters quadrature is the surer of the two, unless an option asks for the other.
    is_surer = bool(mission_of(asked.case).encounters) and not (given_method or options)
    method = Search.name if beyond_arrow_hurwicz or is_surer else method
    settings = {"method": method, "inner": inner, "seed": (seed := arguments.seed(seed))}
    if options and (highest or method == Search.name):
        user = "p = max" if highest else beyond_arrow_hurwicz
        user = f"{user} uses quadrature, and this " if user else ""
        name = next(iter(options))
        raise InputError(f"{name}: {user}applies only to the arrow-hurwicz method; leave it out")
    if method == "quadrature":
        if isinstance(arguments.inner_solver(inner), Assisted):
            raise InputError(
                f"inner: {inner} cannot be part of the quadrature method's one NLP; "
                "use collocation or multiple-shooting"
            )
        return quadrature, settings | asked.settings
    plain, iterations = options.get("plain", False), options.get("iterations")
    name = options.get("estimator") or ("smoothed" if plain else "margin")
    name = arguments.choice("estimator", name, SCHEDULES)
    if plain and name != "smoothed":
        raise InputError("plain: the paper's iteration is smoothed; leave out the estimator")
    schedule = PLAIN if plain else SCHEDULES[name]
    if iterations is not None:
        limit = limits.whole_number("iterations", iterations, 1, limits.ITERATIONS)
        schedule = replace(schedule, limit=limit)
    settings |= {"estimator": name, "iterations": schedule.limit, "plain": plain}
    return functools.partial(arrow_hurwicz, schedule=schedule, seed=seed), settings | asked.settings


def deterministic_plan(
    asked: Request,
    solver: InnerSolver,
    run: LongRun,
    job: Job,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> Deterministic:
    """Find the deterministic plan that a design starts from, and fix the dates of `run.case`.

    It is the one that is nearest to any plan that was given. Otherwise, where the case has windows,
    the dates are chosen for the hardest question in `asked`. If no plan reaches the target even
    without outages, save the closest miss and raise a NoAnswerError.
    """
    hardest, mission = max(asked.questions, key=lambda one: one.figures), mission_of(asked.case)

    def move(windows: Windows, search: DateSearch, within: Job) -> Array:
        """Return the point of the windows whose dates suit the hardest question."""
        goal = asked.goal(hardest, mission, arguments.inner_solver(), within)
        return safer_dates(windows, search, goal, asked.repeated)

    if asked.start:
        return Deterministic.near(asked.start[1], mission, solver, job.workers)
    if mission.encounters or (run.options.is_second_try and not windows_of(asked.case)):
        of_least_fuel, goal = None, asked.goal(hardest, mission, solver, job)
        own, (status, reason) = _searched(run, goal, asked.repeated, settings["seed"])
    else:
        of_least_fuel = run.fix_dates(job, move)
        own, (status, reason) = Deterministic.of(mission_of(run.case), solver, job.workers)
    if status is not Status.CONVERGED:
        without_a_plan(run, own, Outcome(status, reason), settings, watch)
    if of_least_fuel is None:
        return own
    best, (status, _) = Deterministic.of(mission_of(of_least_fuel), solver, job.workers)
    if status is Status.CONVERGED:
        return replace(own, best=best)
    # Only the price needs the plan on those dates, so its failure does not end the design.
    notify("the plan on the dates of least fuel failed, so the price leaves out moving them")
    return replace(own, failures={**own.failures, "least-fuel dates": 1})


def without_a_plan(
    run: LongRun, closest: Deterministic, why: Outcome, settings: dict[str, Any], watch: Stopwatch
) -> None:
    """Finish a run whose mission has no deterministic plan, which raises a NoAnswerError."""
    parts = common(run.case, why.status, settings, watch, closest.failures)
    run.finish(NominalResult(nominal=flights.trajectory(closest.plan), reason=why.reason, **parts))


def _searched(run: LongRun, goal: Goal, repeated: bool, seed: int) -> tuple[Deterministic, Outcome]:
    """Run the global search, choose the plan to design from, and give its dates to `run`.

    Return that plan, with the status and reason of the search's best plan.
    """
    case, solver = run.case, goal.inner.direct
    searches = searches_of(case, solver.scheme)
    outcome = searched(searches, run.options, seed, 1.0, goal)
    best, start = outcome.plans[0], Start(0, outcome.plans[0])
    if best.status is Status.CONVERGED:
        start = cheapest_to_protect(searches, outcome.plans, goal.within("starts"), repeated)
    found, failures = start.found, total(outcome.failures, {"rough designs": start.failures})
    failures.update({} if found is best else found.failures)
    run.take_plan(found, outcome, start.rank)
    least = replace(Deterministic.as_flown(found.plan, solver, goal.workers), failures=failures)
    if best.status is Status.CONVERGED:
        least = least.flown_in(mission_of(run.case))
    if found is not best:
        least = replace(least, best=Deterministic.as_flown(best.plan, solver, goal.workers))
    return least, Outcome(best.status, best.reason)


def given(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that are not None."""
    return {key: value for key, value in settings.items() if value is not None}
