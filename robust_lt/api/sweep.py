"""`sweep`: plans for several probabilities, each continued from the one below."""

import functools
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.design_steps import chosen_method, deterministic_plan, solve_result
from robust_lt.api.resuming import LongRun, Out
from robust_lt.design.certificate import Goal, failed
from robust_lt.design.front import HIGHEST, Method, design_for, next_warm_start
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.errors import NoAnswerError
from robust_lt.mission.case import Case, mission_of
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint_entries import SweepPoint
from robust_lt.output.stored.results import SolveResult, SweepResult
from robust_lt.output.text.progress import progress_line
from robust_lt.problems.status import Status
from robust_lt.workers import open_workers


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
    """Solve for several probabilities, to show what safety costs.

    Each level starts from the plan of the one below. The result so far is saved after each.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        p: The probabilities, as a list or as text such as "0.95,0.97,max".
        method: "quadrature" or "arrow-hurwicz".
        seed: Of the random draws of Arrow-Hurwicz.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        A result whose `points` are those of `solve`, in the order asked for.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: A point has no acceptable answer. Its `result` holds every point.
    """
    watch, source, case = Stopwatch(), case, arguments.case_of(case, needs_outages=True)
    levels, solver = arguments.levels(p), arguments.inner_solver()
    designer, settings = chosen_method(method, seed)
    points: dict[float, SolveResult] = {}
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("sweep", source, case, {"p": levels, **settings}, out, resume)
        least = deterministic_plan(case, solver.direct, workers, run, settings, watch)
        with progress_line(progress, mission_of(case).scales.kg) as report:
            warm_start = None
            for count, level in enumerate(sorted(levels), start=1):
                report.part(f"point {count} of {len(levels)}")
                journal = run.journal.within(str(level))
                goal = Goal(least.plan.mission, level, solver, workers, report, journal)
                step = functools.partial(_step, case, goal, least, designer, warm_start, settings)
                point = journal.once("point", step)
                warm_start = point.next_start
                points[level] = files.parsed_document(point.document, {"solve": SolveResult})
                run.save(_front(case, levels, points, settings, watch))
    return raise_unless_converged(run.finish(_front(case, levels, points, settings, watch)))


def _step(
    case: Case,
    goal: Goal,
    least: Deterministic,
    designer: Method,
    warm_start: WarmStart | None,
    settings: dict[str, Any],
) -> SweepPoint:
    """One point of a sweep as a document, and the plan for the next to start from."""
    watch = Stopwatch()
    try:
        design = design_for(goal, least, designer, warm_start)
    except NoAnswerError:  # The workers are gone, so no other point can be solved either.
        raise
    except (RuntimeError, ArithmeticError, np.linalg.LinAlgError) as error:
        print(f"robust-lt: the solver failed at p = {goal.probability}: {error}", file=sys.stderr)
        requested = None if goal.probability == HIGHEST else goal.probability
        design = replace(failed(goal, least.plan, {"methods": 1}), requested=requested)
    point = solve_result(case, design, least, settings, watch)
    return SweepPoint(files.document_text(point), next_warm_start(design, least) or warm_start)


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
    failures = (point.failures for point in done)
    status = Status.CONVERGED if whole else Status.INCOMPLETE
    return SweepResult(points=done, **common(case, status, asked, watch, *failures))
