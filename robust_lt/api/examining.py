"""From a plan to what outages do to it."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

from robust_lt import limits
from robust_lt.analysis.assessment import UNRESOLVED_LIMIT, assess_plan
from robust_lt.analysis.comparison import compare_solvers
from robust_lt.analysis.single_outage import examine_outage
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, accepted, command, common
from robust_lt.output.stored import convert, records
from robust_lt.output.stored.results import AssessResult, CompareResult, RecoveryResult, SolveResult
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.status import Status
from robust_lt.workers import open_workers


@command
def assess(
    result: arguments.ResultLike,
    *,
    p: float | str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> AssessResult:
    """The margin against date, the success probability and the distribution of total fuel.

    The fuel to load is given for probability `p`. The default is the level that the plan was
    solved for or, for any other plan, its own probability rounded down to two decimals.
    """
    watch = Stopwatch()
    source, plan = arguments.planned(result, needs_outages=True)
    level = None if p is None else arguments.level(p)
    solver = arguments.inner_solver()
    with open_workers(jobs, scheduler) as workers:
        assessment = assess_plan(Recourse(plan.mission, plan.arc, solver), workers)
    curve = assessment.curve
    if level is None and isinstance(source, SolveResult):
        level = source.probability.requested
    level = level or min(0.99, math.floor(100 * curve.probability) / 100)
    status = Status.UNRESOLVED if curve.unresolved > UNRESOLVED_LIMIT else Status.CONVERGED
    return accepted(
        AssessResult(
            nominal=source.nominal,
            probability=convert.probability(assessment),
            margin=convert.margins(assessment),
            propellant=convert.propellant(assessment, level),
            **common(source.case, status, {"p": level}, watch),
        )
    )


@command
def recover(
    result: arguments.ResultLike,
    at: str | timedelta | date,
    duration: str | timedelta,
    *,
    inner: str = "collocation",
) -> RecoveryResult:
    """The best recovery from one outage. `at` is a time since departure ("100 d") or a date.

    An outage that cannot be recovered is an answer, and does not raise.
    """
    watch = Stopwatch()
    source, plan = arguments.planned(result)
    start, length = arguments.day_of_flight(source.case, at), arguments.days("duration", duration)
    scales = plan.mission.scales
    found = examine_outage(
        plan, arguments.inner_solver(inner), start / scales.days, length / scales.days
    )
    flight = convert.trajectory(found.flight) if found.flight else None
    recovery = records.Recovery(
        start_days=start,
        duration_days=length,
        recoverable=found.recoverable,
        fuel_kg=flight.fuel_kg if flight and found.recoverable else None,
        margin_days=found.margin * scales.days if math.isfinite(found.margin) else None,
        arrived=math.isinf(found.margin),
        trajectory=flight,
    )
    status = Status.SOLVER_FAILED if found.recoverable is None else Status.CONVERGED
    settings = {"at_days": start, "duration_days": length, "inner": inner}
    return accepted(
        RecoveryResult(
            nominal=source.nominal,
            recovery=recovery,
            leaned_on=(found.leaned_on,) if found.leaned_on else (),
            **common(source.case, status, settings, watch),
        )
    )


@command
def compare(
    result: arguments.ResultLike,
    *,
    outages: int = 24,
    inner: str | Sequence[str] | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> CompareResult:
    """The same seeded outages through each `inner` solver: easy, near the margin, beyond it."""
    watch = Stopwatch()
    source, plan = arguments.planned(result, needs_outages=True)
    count, seed = limits.whole_number("outages", outages, 1, limits.RUNS), arguments.seed(seed)
    words = inner.split(",") if isinstance(inner, str) else inner or arguments.INNER_SOLVERS
    names = tuple(
        dict.fromkeys(arguments.choice("inner", w, arguments.INNER_SOLVERS) for w in words)
    )
    solvers = [arguments.inner_solver(name) for name in names]
    with open_workers(jobs, scheduler) as workers:
        compared = compare_solvers(plan, solvers, count, seed, workers)
    status = Status.CONVERGED if compared else Status.SOLVER_FAILED
    return accepted(
        CompareResult(
            nominal=source.nominal,
            comparison=convert.comparison(plan.mission, names, compared),
            **common(source.case, status, {"outages": count, "inner": names, "seed": seed}, watch),
        )
    )
