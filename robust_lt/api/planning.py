"""From a case to a plan."""

from dataclasses import replace
from typing import Any

from robust_lt import limits
from robust_lt.analysis.margin_curve import margin_curve
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, accepted, common
from robust_lt.design.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.certificate import Design, Goal, unprotected
from robust_lt.design.iteration import PLAIN, SCHEDULES, Schedule
from robust_lt.errors import InputError
from robust_lt.mission.case import Case, mission_of
from robust_lt.output import convert
from robust_lt.output.progress import progress_bar
from robust_lt.output.records import Baseline
from robust_lt.output.results import NominalResult, SolveResult
from robust_lt.problems.nominal import flown, minimum_fuel
from robust_lt.problems.recourse import Recourse
from robust_lt.problems.status import Status
from robust_lt.workers import Workers


def nominal(
    case: arguments.CaseLike,
    *,
    intervals: int | None = None,
    scheme: str = "hermite-simpson",
    degree: int | None = None,
    inner: str = "collocation",
) -> NominalResult:
    """The minimum-fuel plan, outages ignored.

    By default the mesh is refined around the switches; `intervals` fixes its size instead.
    `scheme` is "hermite-simpson", or "radau" of a `degree` (3 by default).
    """
    watch, case = Stopwatch(), arguments.case_of(case)
    if intervals is not None:
        intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    solver = arguments.inner_solver(inner, arguments.scheme_of(scheme, degree))
    optimum = minimum_fuel(mission_of(case), solver.direct.scheme, intervals)
    watch.solved()
    plan, status = flown(optimum)
    settings = {"intervals": intervals, "scheme": scheme, "degree": degree, "inner": inner}
    return accepted(
        NominalResult(nominal=convert.trajectory(plan), **common(case, status, settings, watch))
    )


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
    progress: bool = False,
) -> SolveResult:
    """The plan of least expected fuel that makes the rendezvous with probability `p`.

    `estimator` is "margin" (the default) or "smoothed". `iterations` is an upper limit.
    `plain` runs the paper's own iteration: one smoothed draw a step, for all the `iterations`.
    """
    watch, case = Stopwatch(), arguments.case_of(case, needs_outages=True)
    level, seed = arguments.level(p), arguments.seed(seed)
    method = arguments.choice("method", method, ("arrow-hurwicz",))
    estimator, schedule = _schedule(estimator, iterations, plain)
    solver, workers = arguments.inner_solver(inner), Workers()
    settings = {
        "p": level,
        "method": method,
        "estimator": estimator,
        "inner": inner,
        "seed": seed,
        "iterations": schedule.limit,
        "plain": plain,
    }
    with progress_bar(progress, mission_of(case).scales.kg) as report:
        least = minimum_fuel(mission_of(case), solver.direct.scheme)
        plan, status = flown(least)
        if status is not Status.CONVERGED:
            parts = common(case, status, settings, watch)
            accepted(NominalResult(nominal=convert.trajectory(plan), **parts))
        mission = least.mission
        goal = Goal(mission, level, solver, workers, report)
        curve = margin_curve(Recourse(mission, plan.arc, solver.direct), workers)
        baseline = Baseline(plan.arc.fuel * mission.scales.kg, curve.probability)
        if level <= mission.no_outage_probability:
            design = unprotected(goal, plan)
        else:
            design = arrow_hurwicz(goal, least.path, schedule, seed)
    return accepted(_solve_result(case, design, baseline, settings, watch))


def _schedule(estimator: str | None, iterations: int | None, plain: bool) -> tuple[str, Schedule]:
    name = arguments.choice(
        "estimator", estimator or ("smoothed" if plain else "margin"), SCHEDULES
    )
    if plain and name != "smoothed":
        raise InputError(
            "plain: the paper's iteration uses the smoothed estimator; drop one of them"
        )
    schedule = PLAIN if plain else SCHEDULES[name]
    if iterations is not None:
        limit = limits.whole_number("iterations", iterations, 1, limits.ITERATIONS)
        schedule = replace(schedule, limit=limit)
    return name, schedule


def _solve_result(
    case: Case, design: Design, baseline: Baseline, settings: dict[str, Any], watch: Stopwatch
) -> SolveResult:
    assessment = design.assessment
    return SolveResult(
        nominal=convert.trajectory(design.plan),
        probability=convert.probability(assessment, design),
        margin=convert.margins(assessment),
        propellant=convert.propellant(assessment, design.requested),
        multiplier_kg=design.multiplier * design.plan.mission.scales.kg,
        lemma=convert.lemma(design),
        deterministic=baseline,
        history=convert.history(design),
        **common(case, design.status, settings, watch),
    )
