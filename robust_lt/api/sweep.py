"""`sweep`: plans for several probabilities or margins."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, get_args

import numpy as np

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.design_results import Results
from robust_lt.api.design_steps import answered, chosen_method, dated_for, deterministic_plan, given
from robust_lt.api.parallel import open_workers
from robust_lt.api.questions import Question, Request, request
from robust_lt.api.resuming import LongRun, Out
from robust_lt.design.front import Designer
from robust_lt.design.quadrature.margin_method import no_margin_plan
from robust_lt.design.quadrature.method import no_plan
from robust_lt.design.repeated.method import no_reliable_plan
from robust_lt.design.repeated.review import Review
from robust_lt.design.starts import WarmStart
from robust_lt.errors import NoAnswerError, notify
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint_entries import SweepPoint
from robust_lt.output.stored.results import DesignResult, SweepResult
from robust_lt.output.text.progress import progress_line
from robust_lt.problems.status import Status

_POINTS: dict[str, type[DesignResult]] = {one.kind: one for one in get_args(DesignResult)}
_SOLVER_ERRORS = RuntimeError, ArithmeticError, np.linalg.LinAlgError


class _NoStandIn(Exception):
    """A point has no result at all."""


@command
def sweep(
    case: arguments.CaseLike,
    p: str | Sequence[float | str] | None = None,
    *,
    margin: str | Sequence[str | timedelta] | None = None,
    objective: str = "mean",
    repeated: bool = False,
    method: str = "quadrature",
    seed: int = 0,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """Solve for several probabilities or margins, to show what safety costs.

    The result so far is saved after each point. The least load never falls as `p` rises.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        p: The probabilities, as a list or as text such as "0.95,0.97,max".
        margin: The margins, likewise, such as "3 d,7 d,max". Only one of the two may list several.
        objective: "mean" or "load", as in `solve`.
        repeated: Design for any number of outages, as in `solve`.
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
    watch, asked = Stopwatch(), request(case, p, margin, objective, repeated, several=True)
    designer, settings = chosen_method(
        method, seed, beyond_arrow_hurwicz=asked.beyond_arrow_hurwicz
    )
    settings, solver = settings | asked.settings, arguments.inner_solver()
    levels = list(dict.fromkeys(one.figures[0] for one in asked.questions))
    identity = _listed(asked.questions) | settings | {"p": levels}
    # A plan for a harder question answers an easier one too, so it bounds that one's cost.
    order = sorted(
        asked.questions, key=lambda one: one.figures, reverse=bool(asked.beyond_arrow_hurwicz)
    )
    points: dict[Question, DesignResult] = {}
    # An older checkpoint's "point" for repeated outages has too narrow an interval to be kept.
    key = "verified point" if asked.repeated else "point"
    with open_workers(jobs, scheduler) as workers:
        run = LongRun("sweep", case, asked.case, identity, out, resume)
        with progress_line(progress, mission_of(asked.case).scales) as report:
            dated = dated_for(asked, workers, run.journal, report)
            least = deterministic_plan(dated, solver.direct, workers, run, settings, watch)
            asked, other = replace(asked, case=dated.case), None
            for count, question in enumerate(order, start=1):
                report.part(f"point {count} of {len(order)}")
                journal = run.journal.within(
                    ",".join(str(part) for part in question.figures if part)
                )
                goal = asked.goal(question, least.plan.mission, solver, workers, report, journal)
                results = Results(
                    asked.case, goal, least, given(question.settings | settings), Stopwatch()
                )
                try:
                    point = journal.once(key, functools.partial(_step, results, designer, other))
                except _NoStandIn:
                    continue
                other = point.next_start
                points[question] = files.parsed_document(point.document, _POINTS)
                run.save(dated.noted_in(_front(asked, points, settings, watch)))
    if not points:
        raise NoAnswerError("the solver failed on every point, and on the deterministic plan too")
    front = _front(asked, points, settings, watch, left_out=len(order) - len(points))
    return raise_unless_converged(run.finish(dated.noted_in(front)))


def _step(results: Results, designer: Designer, other: WarmStart | None) -> SweepPoint:
    """One point of a sweep as a document, and the plan for the next to start from."""
    try:
        point, start = answered(results, designer, other)
    except _SOLVER_ERRORS as error:
        _note_failure(error, "this point")
        try:
            point, start = _stand_in(results), None
        except _SOLVER_ERRORS as again:
            _note_failure(again, "the deterministic plan too, so this point is left out")
            raise _NoStandIn from None
    return SweepPoint(files.document_text(point), start or other)


def _note_failure(error: Exception, what: str) -> None:
    if isinstance(error, NoAnswerError):  # The workers are gone, so no other point can be solved.
        raise error
    notify(f"the solver failed on {what}: {error}")


def _stand_in(results: Results) -> DesignResult:
    """The deterministic plan, measured for the question that was asked."""
    goal, least, settings = results.goal, results.least, results.settings
    if settings.get("repeated"):
        return results.for_reliability(
            no_reliable_plan(goal, least, settings["seed"]), Review([], [], [])
        )
    if goal.margin:
        return results.for_margin(no_margin_plan(goal, least, {"methods": 1}))
    return results.for_probability(no_plan(goal, least, {"methods": 1}))


def _listed(questions: list[Question]) -> dict[str, Any]:
    """The settings of each question, gathered by name."""
    names = questions[0].settings.items()
    return {
        name: first and tuple(dict.fromkeys(one.settings[name] for one in questions))
        for name, first in names
    }


def _front(
    asked: Request,
    points: dict[Question, DesignResult],
    settings: dict[str, Any],
    watch: Stopwatch,
    left_out: int = 0,
) -> SweepResult:
    done = tuple(points[one] for one in asked.questions if one in points)
    whole = sum(point.status == Status.CONVERGED for point in done) == len(asked.questions)
    settings = given(_listed(asked.questions) | settings)
    failures = [*(point.failures for point in done), {"points": left_out}]
    status = Status.CONVERGED if whole else Status.INCOMPLETE
    return SweepResult(points=done, **common(asked.case, status, settings, watch, *failures))
