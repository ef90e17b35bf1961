"""`nominal`: the minimum-fuel plan."""

from contextlib import nullcontext

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.dating import with_dates
from robust_lt.api.parallel import open_workers
from robust_lt.api.resuming import LongRun, Out
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import mission_of, windows_of
from robust_lt.output.stored import convert
from robust_lt.output.stored.results import NominalResult
from robust_lt.output.text.progress import progress_line
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.workers import Workers


@command
def nominal(
    case: arguments.CaseLike,
    *,
    intervals: int | None = None,
    scheme: str = "hermite-simpson",
    degree: int | None = None,
    inner: str = "collocation",
    nlp: str = "ipopt",
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> NominalResult:
    """Find the plan of least fuel, with outages ignored. Windows of dates are searched first.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        intervals: A fixed number of mesh intervals. By default the mesh is refined around the
            engine switches.
        scheme: "hermite-simpson" or "radau".
        degree: Of the Radau scheme, from 1 to 7. The default is 3.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".
        nlp: The NLP solver: "ipopt" or "fatrop".
        out: The file to save the result in. A search of dates keeps a checkpoint beside it.
        resume: Go on from the checkpoint of a stopped search with the same `out`.
        jobs: Processes for that search, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show its progress on standard error.

    Returns:
        The plan, flown by an independent integrator. Its `nominal` has the fuel in kg and the
        thrust table against days since departure.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: The target is out of reach, or the solver failed. Its `result` holds the
            closest approach.
    """
    watch, source, case = Stopwatch(), case, arguments.case_of(case)
    if intervals is not None:
        intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    solver = arguments.nominal_solver(mission_of(case), inner, scheme, degree)
    fatrop = arguments.choice("nlp", nlp, ("ipopt", "fatrop")) == "fatrop"
    if solver is not solver.direct and fatrop:
        raise InputError(f"nlp: {inner} solves no NLP, so it cannot use fatrop; leave one out")
    searched, run = windows_of(case) is not None, LongRun("nominal", source, case, {}, out, resume)
    with (
        open_workers(jobs, scheduler) if searched else nullcontext(Workers()) as workers,
        progress_line(progress and searched, mission_of(case).scales) as report,
    ):
        dated = with_dates(case, workers, run.journal, report)
    optimum = minimum_fuel(mission_of(dated.case), solver, intervals, fatrop)
    watch.solved()
    plan, status = flown_optimum(optimum)
    settings = {
        "intervals": intervals,
        "scheme": scheme,
        "degree": degree,
        "inner": inner,
        "nlp": nlp,
    }
    result = NominalResult(
        nominal=convert.trajectory(plan),
        leaned_on=optimum.leaned_on,
        reason=optimum.reason,
        **common(dated.case, status, settings, watch, optimum.failures),
    )
    return raise_unless_converged(run.finish(dated.noted_in(result)))
