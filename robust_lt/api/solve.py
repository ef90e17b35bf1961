"""`solve`: a plan that succeeds with a chosen probability."""

from dataclasses import replace

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, raise_unless_converged
from robust_lt.api.design_steps import (
    DEFAULT_METHOD,
    chosen_method,
    deterministic_plan,
    solve_result,
)
from robust_lt.api.resuming import LongRun, Out
from robust_lt.design.certificate import Goal
from robust_lt.design.front import HIGHEST, design_for
from robust_lt.mission.case import mission_of
from robust_lt.output.stored.results import SolveResult
from robust_lt.output.text.progress import progress_line
from robust_lt.workers import open_workers

_FALLBACKS = (
    "collocation, for the deterministic plan, margins, projections and measurement",
    "collocation, for each miss, and for a start where this solver fails alone",
)


@command
def solve(
    case: arguments.CaseLike,
    p: float | str,
    *,
    objective: str = "mean",
    method: str = DEFAULT_METHOD,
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
    """Find the plan of least mean fuel that arrives with probability `p` under one outage.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
            It needs an `[outages]` table.
        p: The probability, such as 0.97; or "max" for the highest that can be found.
        objective: "mean" for the mean fuel, or "load" for the propellant to load.
        method: "arrow-hurwicz" or "quadrature". Left out, it is the first that can serve.
        estimator: For Arrow-Hurwicz: "margin" (the default) or "smoothed".
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".
        seed: Of the random draws. The same seed gives the same answer.
        iterations: For Arrow-Hurwicz: the most iterations to run.
        plain: Run the paper's own iteration, with one draw a step, for all the `iterations`.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        The plan, its measured probability, its margin in days against the date, and the
        propellant to load in kg.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: No verified plan meets `p`. Its `result` holds the best one, and the reason.
    """
    watch, source, case = Stopwatch(), case, arguments.case_of(case, needs_outages=True)
    level, solver = arguments.level_or_highest(p), arguments.inner_solver(inner, mission_of(case))
    least_load = arguments.least_load(objective)
    beyond = "objective = load" if least_load else None
    designer, settings = chosen_method(
        method, seed, inner, estimator, iterations, plain, level == HIGHEST, beyond
    )
    settings["objective"] = "load" if least_load else None
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("solve", source, case, {"p": level, **settings}, out, resume)
        least = deterministic_plan(case, solver.direct, workers, run, settings, watch)
        with progress_line(progress, mission_of(case).scales.kg) as report:
            goal = Goal(least.plan.mission, level, solver, workers, report, run.journal, least_load)
            design = design_for(goal, least, designer)
    result = solve_result(case, design, least, settings, watch)
    helped = (
        result
        if solver is solver.direct
        else replace(result, leaned_on=result.leaned_on + _FALLBACKS)
    )
    return raise_unless_converged(run.finish(helped))
