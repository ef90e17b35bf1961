"""From a case to plans that succeed with chosen probabilities."""

import functools
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.analysis.margin_curve import margin_curve
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, accepted, command, common
from robust_lt.api.resuming import LongRun, Out
from robust_lt.design.certificate import Design, Goal, failed
from robust_lt.design.front import HIGHEST, Method, design_for, next_precedent
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.starts import Deterministic, Sketch
from robust_lt.design.stochastic.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.stochastic.iteration import PLAIN, SCHEDULES
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.mission.case import Case, mission_of
from robust_lt.output.stored import convert, files
from robust_lt.output.stored.records import Baseline
from robust_lt.output.stored.results import NominalResult, SolveResult, SweepResult
from robust_lt.output.text.progress import progress_bar
from robust_lt.problems.inner.direct import Direct
from robust_lt.problems.nominal.minimum_fuel import flown, minimum_fuel
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.status import Status
from robust_lt.workers import Workers, open_workers

_HELP = (
    "collocation, for the deterministic plan, margins, projections and measurement",
    "collocation, for each miss, and for a start where this solver fails alone",
)


@command
def solve(
    case: arguments.CaseLike,
    p: float | str,
    *,
    method: str = "arrow-hurwicz",
    estimator: str | None = None,
    inner: str = "collocation",
    seed: int = 0,
    iterations: int | None = None,
    plain: bool = False,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> SolveResult:
    """The plan of least expected fuel that makes the rendezvous with probability `p`, or "max".

    For "arrow-hurwicz": `estimator` is "margin" (the default) or "smoothed", `iterations` is an
    upper limit, and `plain` runs the paper's own one-draw iteration for all the `iterations`.
    With `out` the result is saved there, and a stopped run can `resume` from its checkpoint.
    """
    watch, source, case = Stopwatch(), case, arguments.case_of(case, needs_outages=True)
    level, solver = arguments.level_or_highest(p), arguments.inner_solver(inner)
    designer, settings = _method(method, seed, inner, estimator, iterations, plain)
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("solve", source, case, {"p": level, **settings}, out, resume)
        least = _deterministic(case, solver.direct, workers, run, settings, watch)
        with progress_bar(progress, mission_of(case).scales.kg) as report:
            goal = Goal(least.plan.mission, level, solver, workers, report, run.journal)
            design = design_for(goal, least, designer)
    result = _point(case, design, least, settings, watch)
    helped = result if solver is solver.direct else replace(result, leaned_on=_HELP)
    return accepted(run.finish(helped))


@command
def sweep(
    case: arguments.CaseLike,
    p: str | Sequence[float | str],
    *,
    method: str = "quadrature",
    seed: int = 0,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """Solve each level from the one below. The result so far is saved to `out` after each."""
    watch, source, case = Stopwatch(), case, arguments.case_of(case, needs_outages=True)
    levels, solver = arguments.levels(p), arguments.inner_solver()
    designer, settings = _method(method, seed)
    points: dict[float, SolveResult] = {}
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("sweep", source, case, {"p": levels, **settings}, out, resume)
        least = _deterministic(case, solver.direct, workers, run, settings, watch)
        with progress_bar(progress, mission_of(case).scales.kg) as report:
            precedent = None
            for level in sorted(levels):
                journal = run.journal.within(str(level))
                goal = Goal(least.plan.mission, level, solver, workers, report, journal)
                step = functools.partial(_step, case, goal, least, designer, precedent, settings)
                document, precedent = journal.once("point", step)
                points[level] = files.parsed_document(document, {"solve": SolveResult})
                run.save(_front(case, levels, points, settings, watch))
    return accepted(run.finish(_front(case, levels, points, settings, watch)))


def _step(
    case: Case,
    goal: Goal,
    least: Deterministic,
    designer: Method,
    precedent: Sketch | None,
    settings: dict[str, Any],
) -> tuple[str, Sketch | None]:
    """One point of a sweep as a document, and the plan for the next to start from."""
    watch = Stopwatch()
    try:
        design = design_for(goal, least, designer, precedent)
    except NoAnswerError:  # The workers are gone, so no other point can be solved either.
        raise
    except (RuntimeError, ArithmeticError, np.linalg.LinAlgError) as error:
        print(f"robust-lt: the solver failed at p = {goal.probability}: {error}", file=sys.stderr)
        requested = None if goal.probability == HIGHEST else goal.probability
        design = replace(failed(goal, least.plan), requested=requested)
    point = _point(case, design, least, settings, watch)
    return files.document_text(point), next_precedent(design, least) or precedent


def _method(
    method: str,
    seed: int,
    inner: str = "collocation",
    estimator: str | None = None,
    iterations: int | None = None,
    plain: bool = False,
) -> tuple[Method, dict[str, Any]]:
    method = arguments.choice("method", method, ("arrow-hurwicz", "quadrature"))
    settings = {"method": method, "inner": inner, "seed": (seed := arguments.seed(seed))}
    if method == "quadrature":
        given = {"estimator": estimator, "iterations": iterations, "plain": plain or None}
        for name, value in given.items():
            if value is not None:
                raise InputError(f"{name}: applies only to the arrow-hurwicz method; leave it out")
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


def _deterministic(
    case: Case,
    solver: Direct,
    workers: Workers,
    run: LongRun,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> Deterministic:
    """Raises with the closest miss if even a flight with no outage cannot make the rendezvous."""
    least = minimum_fuel(mission_of(case), solver)
    plan, status = flown(least)
    if status is not Status.CONVERGED:
        parts = common(case, status, settings, watch)
        accepted(run.finish(NominalResult(nominal=convert.trajectory(plan), **parts)))
    curve = margin_curve(Recourse(plan.mission, plan.arc, solver), workers)
    return Deterministic(least.path, plan, curve.probability)


def _point(
    case: Case, design: Design, least: Deterministic, settings: dict[str, Any], watch: Stopwatch
) -> SolveResult:
    assessment, kg = design.assessment, design.plan.mission.scales.kg
    reached = math.floor(1e4 * assessment.curve.probability - 1e-6) / 1e4
    level = design.requested or 1.0
    return SolveResult(
        nominal=convert.trajectory(design.plan),
        probability=convert.probability(assessment, design),
        margin=convert.margins(assessment),
        propellant=convert.propellant(
            assessment, level if level <= assessment.curve.probability else reached
        ),
        multiplier_kg=design.multiplier * kg,
        lemma=convert.lemma(design),
        deterministic=Baseline(least.plan.arc.fuel * kg, least.probability),
        history=convert.history(design),
        **common(case, design.status, {"p": design.requested or "max", **settings}, watch),
    )


def _front(
    case: Case,
    levels: list[float],
    points: dict[float, SolveResult],
    settings: dict[str, Any],
    watch: Stopwatch,
) -> SweepResult:
    done = tuple(points[level] for level in levels if level in points)
    whole = sum(point.status == Status.CONVERGED for point in done) == len(levels)
    asked = {"p": tuple("max" if level == HIGHEST else level for level in levels), **settings}
    status = Status.CONVERGED if whole else Status.INCOMPLETE
    return SweepResult(points=done, **common(case, status, asked, watch))
