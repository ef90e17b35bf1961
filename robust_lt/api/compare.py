"""`compare`: the inner solvers on the same outages."""

from collections.abc import Sequence

from robust_lt import limits
from robust_lt.analysis.comparison import compare_solvers
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.output.stored import convert
from robust_lt.output.stored.results import CompareResult
from robust_lt.problems.status import Status
from robust_lt.workers import open_workers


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
    return raise_unless_converged(
        CompareResult(
            nominal=source.nominal,
            comparison=convert.comparison(plan.mission, names, compared),
            **common(source.case, status, {"outages": count, "inner": names, "seed": seed}, watch),
        )
    )
