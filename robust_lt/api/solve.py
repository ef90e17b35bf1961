"""`solve`: a plan that succeeds with a chosen probability."""

from dataclasses import replace

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, raise_unless_converged
from robust_lt.api.design_steps import chosen_method, deterministic_plan, solve_result
from robust_lt.api.resuming import LongRun, Out
from robust_lt.design.certificate import Goal
from robust_lt.design.front import design_for
from robust_lt.mission.case import mission_of
from robust_lt.output.stored.results import SolveResult
from robust_lt.output.text.progress import progress_bar
from robust_lt.workers import open_workers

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
    designer, settings = chosen_method(method, seed, inner, estimator, iterations, plain)
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("solve", source, case, {"p": level, **settings}, out, resume)
        least = deterministic_plan(case, solver.direct, workers, run, settings, watch)
        with progress_bar(progress, mission_of(case).scales.kg) as report:
            goal = Goal(least.plan.mission, level, solver, workers, report, run.journal)
            design = design_for(goal, least, designer)
    result = solve_result(case, design, least, settings, watch)
    helped = result if solver is solver.direct else replace(result, leaned_on=_HELP)
    return raise_unless_converged(run.finish(helped))
