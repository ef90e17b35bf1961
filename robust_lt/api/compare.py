"""`compare`: the inner solvers on the same outages."""

from collections.abc import Sequence

from robust_lt import limits
from robust_lt.analysis.comparison import compare_solvers
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.parallel import open_workers
from robust_lt.api.plans import PlanLike, planned
from robust_lt.mission.model.mission import Mission
from robust_lt.output.results import CompareResult
from robust_lt.output.stored import convert
from robust_lt.problems.status import Status


@command
def compare(
    result: PlanLike,
    *,
    outages: int = 24,
    inner: str | Sequence[str] | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> CompareResult:
    """Give the same outages to each inner solver: easy, near the margin, and beyond it.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan.
        outages: How many outages to draw.
        inner: The solvers, as a list or as text with commas. The default is all that can serve.
        seed: The seed of the random draws.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.

    Returns:
        A result whose `comparison` has each solver's verdicts, fuel errors in kg, relative
        gradient errors, iterations and seconds, against collocation on a much finer mesh.

    Raises:
        InputError: An argument is wrong, the case has no outages, or the plan misses its target.
        NoAnswerError: The reference solver failed on every outage.
    """
    watch = Stopwatch()
    source, plan = planned(result, needs_outages=True, check=_require_one_leg)
    count, seed = limits.whole_number("outages", outages, 1, limits.RUNS), arguments.seed(seed)
    able = [one for one in arguments.INNER_SOLVERS if not arguments.why_unable(one, plan.mission)]
    words = inner.split(",") if isinstance(inner, str) else inner or able
    chosen = [arguments.choice("inner", word, arguments.INNER_SOLVERS) for word in words]
    names = tuple(dict.fromkeys(chosen))
    solvers = [arguments.inner_solver(name, plan.mission) for name in names]
    needed = count if plan.thrust.any() else 0  # A coast has nothing to recover.
    with open_workers(jobs, scheduler) as workers:
        compared = compare_solvers(plan, solvers, needed, seed, workers)
    status = Status.CONVERGED if compared or not needed else Status.SOLVER_FAILED
    settings = {"outages": count, "inner": names, "seed": seed}
    failures = source.failures, {"outages": needed - len(compared)}
    parts = common(source.case, status, settings, watch, *failures)
    found = convert.comparison(plan.mission, names, compared)
    return raise_unless_converged(CompareResult(nominal=source.nominal, comparison=found, **parts))


def _require_one_leg(mission: Mission) -> None:
    arguments.require_one_leg(mission, "compare", "two of its four solvers take one leg alone")
