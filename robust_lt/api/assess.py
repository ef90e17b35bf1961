"""`assess`: the reliability of a plan, and its margin, probability and fuel under one outage."""

import math
from dataclasses import replace

from robust_lt.analysis.assessment import assess_plan, status_of
from robust_lt.analysis.measurement import tolerance_for
from robust_lt.analysis.thrust_curve import thrust_curve
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.mission_reliability import with_reliability
from robust_lt.api.parallel import open_workers
from robust_lt.api.plans import PlanLike, planned
from robust_lt.job import Job
from robust_lt.output.results import AssessResult, SolveResult
from robust_lt.output.stored import convert
from robust_lt.problems.recourse.recoveries import measuring


@command
def assess(
    result: PlanLike, *, p: float | str | None = None, jobs: int = 1, scheduler: str | None = None
) -> AssessResult:
    """Measure how a plan fares under any number of outages, and under one at most.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan.
        p: The probability for which to give the one-outage load. The default is the level that
            the plan was solved for, or else its own probability rounded down to two decimals,
            and at most 0.99.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.

    Returns:
        The mission's reliability, with its load in kg and the policy that it is for. Also, under
        one outage: the probability of arriving, the margin in days and the thrust margin against
        the date, and the distribution of total fuel in kg.

    Raises:
        InputError: An argument is wrong, the case has no outages, or the plan misses its target.
        NoAnswerError: The solver failed on too many dates. Its `result` holds what is known.
    """
    watch = Stopwatch()
    source, plan = planned(result, needs_outages=True)
    level = None if p is None else arguments.level(p)
    if level is None and isinstance(source, SolveResult):
        level = source.probability.requested
    solver, tolerance = arguments.inner_solver(), tolerance_for(level or 0.0)
    with open_workers(jobs, scheduler) as workers:
        recourse = measuring(plan.mission, plan.path, solver)
        assessment = assess_plan(recourse, workers, tolerance=tolerance)
        assessment = assessment.for_an_answer(assessment.curve, workers)
        thrust = thrust_curve(recourse, workers)
        curve = assessment.curve
        level = level or min(0.99, math.floor(100 * curve.lower_bound) / 100)
        failures = source.failures, assessment.failures, thrust.failures
        found = AssessResult(
            nominal=source.nominal,
            policy=source.policy,
            probability=convert.probability(assessment),
            margin=convert.margins(curve),
            thrust_margin=convert.thrust_margins(thrust),
            propellant=convert.propellant(assessment, level),
            delay=convert.delays(assessment),
            **common(source.case, status_of(curve), {"p": level}, watch, *failures),
        )
        found = with_reliability(found, Job(workers=workers))
    return raise_unless_converged(replace(found, timings=watch.timings()))
