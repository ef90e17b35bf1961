"""`nominal`: the minimum-fuel plan."""

from dataclasses import asdict
from datetime import timedelta

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import is_searched, mission_of, windows_of
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.mission.values import quantities
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.nominal.rule_of_thumb import with_reserves
from robust_lt.problems.search.best_plans import GlobalSearch


@command
def nominal(
    case: arguments.CaseLike,
    *,
    intervals: int | None = None,
    scheme: str = "hermite-simpson",
    degree: int | None = None,
    inner: str = "collocation",
    nlp: str = "ipopt",
    seed: int = 0,
    effort: float = 1.0,
    duty: float | str = 1.0,
    early: str | timedelta | None = None,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> NominalResult:
    """Find the plan of least fuel, with outages ignored. Windows of dates are searched first.

    With a launcher it is the plan of most final mass. With encounters it comes from a global
    search over dates and revolutions.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        intervals: A fixed number of mesh intervals. By default the mesh is refined around the
            engine switches.
        scheme: "hermite-simpson" or "radau".
        degree: The degree of the Radau scheme, from 1 to 7. The default is 3.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".
        nlp: The NLP solver: "ipopt" or "fatrop".
        seed: The seed of the global search. The same seed gives the same answer.
        effort: A factor on the number of solves in the global search.
        duty: A rule of thumb: plan on this share of the thrust, such as 0.9.
        early: A rule of thumb: stop thrusting this long, such as "20 d", before each encounter
            and the arrival. Recoveries may use the thrust and time that both rules hold back.
        out: The file to save the result in. A search keeps a checkpoint beside it.
        resume: Go on from the checkpoint of a stopped search with the same `out`.
        jobs: Processes for a search, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show a search's progress on standard error.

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
    seed, effort = arguments.seed(seed), _number("effort", effort, limits.EFFORT)
    rule = RuleOfThumb(
        _number("duty", duty, 1), 0.0 if early is None else arguments.days("early", early)
    )
    mission, ruled = rule.restricted(mission_of(case)), asdict(rule) if rule else {}
    if fatrop:
        arguments.require_one_leg(mission, "nlp: fatrop", "use ipopt")
        arguments.require_launch_mass(mission, "nlp: fatrop", "use ipopt")
    options = RunOptions(out, resume, jobs, scheduler, progress)
    if not is_searched(case):  # Only a search has work to share, or progress to show.
        options = RunOptions(out, resume)
    run = LongRun("nominal", source, case, options)
    settings = {"intervals": intervals, "scheme": scheme, "degree": degree}
    settings |= {"inner": inner, "nlp": nlp} | ruled
    if mission.encounters:
        with run.job({"seed": seed, "effort": effort} | ruled) as job:
            search = GlobalSearch(mission, windows_of(case, rule), solver.scheme, intervals)
            outcome = search.run(seed, effort, job)
        run.take_plan(best := outcome.plans[0], outcome)
        parts = common(
            run.case,
            best.status,
            settings | {"seed": seed, "effort": effort},
            watch,
            outcome.failures,
        )
        parts.update(reason=best.reason)
        return run.finish(
            NominalResult(nominal=flights.trajectory(with_reserves(best.plan, rule)), **parts)
        )
    with run.job(ruled) as job:
        run.fix_dates(job, rule=rule)
    optimum = minimum_fuel(rule.restricted(mission_of(run.case)), solver, intervals, fatrop)
    watch.solved()
    plan, status = flown_optimum(optimum)
    parts = common(run.case, status, settings, watch, optimum.failures)
    parts.update(leaned_on=optimum.leaned_on, reason=optimum.reason)
    return run.finish(NominalResult(nominal=flights.trajectory(with_reserves(plan, rule)), **parts))


def _number(name: str, value: object, most: float) -> float:
    """Check the argument `name`, and return it as a number above zero and up to `most`."""
    try:
        number = quantities.pure_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 < number <= most:
        raise InputError(f"{name}: {value} is out of range; use above 0 and up to {most}")
    return number
