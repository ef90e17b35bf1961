"""`solve`: a plan that succeeds with a chosen probability, or keeps a chosen margin."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command
from robust_lt.api.design_results import Designing
from robust_lt.api.design_steps import chosen_method, deterministic_plan, given
from robust_lt.api.earliest_design import earliest_design
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.api.plans import PlanLike
from robust_lt.api.questions import Request, request
from robust_lt.api.searching import plan_of
from robust_lt.design.front import Designer
from robust_lt.design.starts import Guide
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output.results import DesignResult
from robust_lt.output.tables import figures
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import InnerSolver

_FALLBACKS = (
    "collocation, for the deterministic plan, margins, projections and measurement",
    "collocation, for each miss, and for a start where this solver fails alone",
)


@command
def solve(
    case: PlanLike,
    p: float | str | None = None,
    *,
    margin: str | timedelta | None = None,
    thrust_margin: float | str | None = None,
    objective: str = "mean",
    repeated: bool = False,
    method: str | None = None,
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
) -> DesignResult:
    """Find the cheapest plan that survives one outage with probability `p`, or with a `margin`.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
            For `p` it needs an `[outages]` table. Or a result that holds one plan, or its file, to
            design from that plan on its dates, with no new search.
        p: The probability, such as 0.97; or "max" for the highest that can be found.
        margin: The length of outage, such as "7 d", that must be recoverable at every date; or
            "max" for the largest that can be found. It may be given together with `p`.
        thrust_margin: The share of the thrust, such as 0.1, that may be lost for good at any
            date; or "max". It may be given together with `margin`, and each then holds alone.
        objective: "mean" minimises the mean fuel or, with a margin, the nominal fuel. "load"
            minimises the propellant to load. With a launcher, each is taken from the launch mass,
            and what is left is maximised. "time" finds the earliest arrival in its window.
        repeated: Design the plan, and a policy for planning again, so that `p` holds under any
            number of outages, and the case's faults.
        method: "arrow-hurwicz" or "quadrature". Left out, it is the first on one leg if that
            can serve, and otherwise quadrature.
        estimator: For Arrow-Hurwicz: "margin" (the default) or "smoothed".
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".
        seed: The seed of the draws and any global search. The same seed gives the same answer.
        iterations: For Arrow-Hurwicz: the most iterations to run.
        plain: Run the paper's own iteration, with one draw a step, for all the `iterations`.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        The plan, its margin in days against the date, and the propellant to load in kg. With `p`
        it is a `SolveResult`, which also has the measured probability. With `repeated` it is a
        `ReliabilityResult`.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: No verified plan does what was asked. Its `result` holds the best one.
    """
    asked = request(
        case, p, margin, objective, repeated, several=False, thrust_margin=thrust_margin
    )
    options = {"estimator": estimator, "iterations": iterations, "plain": plain or None}
    designed = SolveRequest.of(asked, method, seed, inner, **options)
    run = LongRun("solve", case, asked.case, RunOptions(out, resume, jobs, scheduler, progress))
    return designed.answer(run)


@dataclass(frozen=True)
class SolveRequest:
    """A checked call of `solve`: its one question, its method and its inner solver."""

    asked: Request
    designer: Designer
    solver: InnerSolver
    settings: dict[str, Any]

    @classmethod
    def of(
        cls, asked: Request, method: str | None, seed: int, inner: str = "collocation", **more: Any
    ) -> "SolveRequest":
        """Check the arguments that choose the method. `more` has those of Arrow-Hurwicz."""
        solver = arguments.inner_solver(inner, mission_of(asked.case))
        designer, settings = chosen_method(asked, method, seed, inner, **more)
        return cls(asked, designer, solver, asked.questions[0].settings | settings)

    @property
    def case(self) -> Case:
        return self.asked.case

    def answer(self, run: LongRun) -> DesignResult:
        """Design the plan, and finish the run with it."""
        watch, asked, settings = Stopwatch(), self.asked, self.settings
        if asked.start:
            run.start_from(asked.start[0])
        with run.job(settings | {"p": asked.questions[0].figures[0]}) as job:
            if asked.for_time:
                result = earliest_design(asked, run, job, settings, watch)
            else:
                result = self._on_the_best_dates(run, job, watch)
        if isinstance(self.solver, Assisted):
            result = replace(result, leaned_on=result.leaned_on + _FALLBACKS)
        return run.finish(result)

    def _on_the_best_dates(self, run: LongRun, job: Job, watch: Stopwatch) -> DesignResult:
        """Find the deterministic plan and its dates, and design from that."""
        least = deterministic_plan(self.asked, self.solver.direct, run, job, self.settings, watch)
        neighbour = run.options.neighbour
        if neighbour and mission_of(neighbour.case).route == least.mission.route:
            price = figures(neighbour).get("price_kg", 0.0) / max(neighbour.nominal.fuel_kg, 1e-9)
            least = replace(least, guide=Guide(plan_of(neighbour), price))
        goal = self.asked.goal(self.asked.questions[0], least.mission, self.solver, job)
        designing = Designing(run.case, goal, least, given(self.settings), watch)
        return designing.answer(self.designer, None)[0]
