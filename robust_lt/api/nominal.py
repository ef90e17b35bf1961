"""`nominal`: the plan of least fuel, or of least time."""

from dataclasses import asdict, dataclass, field
from datetime import timedelta
from typing import NamedTuple

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.api.searching import require_arrival_window, searched, searches_of
from robust_lt.errors import InputError
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import Case, is_searched, mission_of
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.mission.values import quantities
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.nominal.rule_of_thumb import with_reserves


@command
def nominal(
    case: arguments.CaseLike,
    *,
    objective: str = "fuel",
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
    search over dates, revolutions and any choice of flybys.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        objective: "fuel"; or "time", for the earliest arrival within its window and the tank.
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
    source, case = case, arguments.case_of(case)
    if intervals is not None:
        intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    rule = RuleOfThumb(
        _number("duty", duty, 1), 0.0 if early is None else moments.days("early", early)
    )
    asked = NominalRequest(
        case,
        for_time=arguments.choice("objective", objective, ("fuel", "time")) == "time",
        seed=arguments.seed(seed),
        effort=_number("effort", effort, limits.EFFORT),
        rule=rule,
        transcription=_Transcription(intervals, scheme, degree, inner, nlp),
    )
    options = RunOptions(out, resume, jobs, scheduler, progress)
    if not is_searched(case):  # Only a search has work to share, or progress to show.
        options = RunOptions(out, resume)
    return asked.answer(LongRun("nominal", source, case, options))


class _Transcription(NamedTuple):
    """The arguments that say how the plan is solved for, under their names in the settings."""

    intervals: int | None = None
    scheme: str = "hermite-simpson"
    degree: int | None = None
    inner: str = "collocation"
    nlp: str = "ipopt"

    @property
    def by_fatrop(self) -> bool:
        return arguments.choice("nlp", self.nlp, ("ipopt", "fatrop")) == "fatrop"

    def solver(self, mission: Mission) -> InnerSolver:
        """Return the solver, or refuse one that cannot serve the mission."""
        solver = arguments.nominal_solver(mission, self.inner, self.scheme, self.degree)
        if self.by_fatrop:
            if isinstance(solver, Assisted):
                remedy = "so it cannot use fatrop; leave one out"
                raise InputError(f"nlp: {self.inner} solves no NLP, {remedy}")
            arguments.require_one_leg(mission, "nlp: fatrop", "use ipopt")
            arguments.require_launch_mass(mission, "nlp: fatrop", "use ipopt")
        return solver


@dataclass(frozen=True)
class NominalRequest:
    """A call of `nominal`, which is checked as it is made."""

    case: Case
    for_time: bool = False
    seed: int = 0
    effort: float = 1.0
    rule: RuleOfThumb = field(default_factory=RuleOfThumb)
    transcription: _Transcription = field(default_factory=_Transcription)

    def __post_init__(self) -> None:
        solver = self.transcription.solver(self.rule.restricted(mission_of(self.case)))
        if self.for_time:
            require_arrival_window(self.case)
            if isinstance(solver, Assisted) or self.transcription.by_fatrop:
                raise InputError("objective: time needs IPOPT; leave out inner and nlp")

    def answer(self, run: LongRun) -> NominalResult:
        """Find the plan, and finish the run with it."""
        watch, rule, how = Stopwatch(), self.rule, self.transcription
        solver, settings = how.solver(mission_of(self.case)), asdict(rule) if rule else {}
        leaned_on: tuple[str, ...] = ()
        if self.for_time or mission_of(self.case).encounters or run.options.is_second_try:
            settings |= {"seed": self.seed, "effort": self.effort}
            settings |= {"objective": "time"} if self.for_time else {}
            searches = searches_of(
                self.case, solver.scheme, for_time=self.for_time, rule=rule, intervals=how.intervals
            )
            with run.job(settings) as job:
                outcome = searched(searches, run.options, self.seed, self.effort, job)
            run.take_plan(best := outcome.plans[0], outcome)
            plan, status, reason, failures = best.plan, best.status, best.reason, outcome.failures
        else:
            with run.job(settings) as job:
                run.fix_dates(job, rule=rule)
            mission = rule.restricted(mission_of(run.case))
            optimum = minimum_fuel(mission, solver, how.intervals, how.by_fatrop)
            watch.solved()
            plan, status = flown_optimum(optimum)
            reason, failures, leaned_on = optimum.reason, optimum.failures, optimum.leaned_on
        flight = flights.trajectory(with_reserves(plan, rule))
        parts = common(run.case, status, how._asdict() | settings, watch, failures)
        return run.finish(
            NominalResult(nominal=flight, reason=reason, leaned_on=leaned_on, **parts)
        )


def _number(name: str, value: object, most: float) -> float:
    """Check the argument `name`, and return it as a number above zero and up to `most`."""
    try:
        number = quantities.pure_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 < number <= most:
        raise InputError(f"{name}: {value} is out of range; use above 0 and up to {most}")
    return number
