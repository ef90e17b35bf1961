"""`nominal`: the minimum-fuel plan."""

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import mission_of, windows_of
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import convert
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel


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

    With a launcher it is the plan of most final mass.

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
    if isinstance(solver, Assisted) and fatrop:
        raise InputError(f"nlp: {inner} solves no NLP, so it cannot use fatrop; leave one out")
    if fatrop:
        arguments.require_simple(mission_of(case), "nlp: fatrop", "use ipopt")
    options = RunOptions(out, resume, jobs, scheduler, progress)
    if windows_of(case) is None:  # Only a search of dates has work to share, or progress to show.
        options = RunOptions(out, resume)
    run = LongRun("nominal", source, case, options)
    with run.job({}) as job:
        run.fix_dates(job)
    optimum = minimum_fuel(mission_of(run.case), solver, intervals, fatrop)
    watch.solved()
    plan, status = flown_optimum(optimum)
    settings = {"intervals": intervals, "scheme": scheme, "degree": degree}
    settings |= {"inner": inner, "nlp": nlp}
    parts = common(run.case, status, settings, watch, optimum.failures)
    parts.update(leaned_on=optimum.leaned_on, reason=optimum.reason)
    return run.finish(NominalResult(nominal=convert.trajectory(plan), **parts))
