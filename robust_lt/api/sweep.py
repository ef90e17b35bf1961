"""`sweep`: plans for several probabilities or margins."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, get_args

import numpy as np

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.design_results import Designing
from robust_lt.api.design_steps import chosen_method, deterministic_plan, given
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.api.plans import PlanLike
from robust_lt.api.questions import Question, request
from robust_lt.design.front import Designer
from robust_lt.design.starts import WarmStart
from robust_lt.errors import NoAnswerError, notify
from robust_lt.output.results import DesignResult, SweepResult
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint_entries import SweepPoint
from robust_lt.problems.status import Status

_POINTS: dict[str, type[DesignResult]] = {one.kind: one for one in get_args(DesignResult)}


@command
def sweep(
    case: PlanLike,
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

    The result so far is saved after each point. The least load never falls as `p` rises; with
    a launcher, the dry mass never rises.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
            Or a result that holds one plan, or its file, as in `solve`.
        p: The probabilities, as a list or as text such as "0.95,0.97,max".
        margin: The margins, likewise, such as "3 d,7 d,max". Only one of the two may list several.
        objective: "mean" or "load", as in `solve`.
        repeated: Design for any number of outages, as in `solve`.
        method: "quadrature" or "arrow-hurwicz".
        seed: The seed of the random draws, and of any global search.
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
    (designer, settings), solver = chosen_method(asked, method, seed), arguments.inner_solver()
    listed, points = _listed(asked.questions) | settings, dict[Question, DesignResult]()
    # A plan for a harder question answers an easier one too, so it bounds that one's cost.
    hardest_first = bool(asked.beyond_arrow_hurwicz)
    order = sorted(asked.questions, key=lambda one: one.figures, reverse=hardest_first)
    run = LongRun("sweep", case, asked.case, RunOptions(out, resume, jobs, scheduler, progress))
    if asked.start:
        run.start_from(asked.start[0])

    def front(left_out: int = 0) -> SweepResult:
        """Return the sweep's result so far. `left_out` counts the points that have no plan."""
        done = tuple(points[one] for one in asked.questions if one in points)
        whole = sum(point.status == Status.CONVERGED for point in done) == len(order)
        status = Status.CONVERGED if whole else Status.INCOMPLETE
        failures = *(point.failures for point in done), {"points": left_out}
        return SweepResult(points=done, **common(run.case, status, given(listed), watch, *failures))

    levels = list(dict.fromkeys(one.figures[0] for one in asked.questions))
    with run.job(listed | {"p": levels}) as job:
        least, other = deterministic_plan(asked, solver.direct, run, job, settings, watch), None
        for count, question in enumerate(order, start=1):
            job.report.part(f"point {count} of {len(order)}")
            own = job.within(",".join(str(part) for part in question.figures if part))
            goal = asked.goal(question, least.mission, solver, own)
            designing = Designing(
                run.case, goal, least, given(question.settings | settings), Stopwatch()
            )
            if point := own.recalled("point") or _point(designing, designer, other):
                other = own.saved("point", point).next_start
                points[question] = files.parsed_document(point.document, _POINTS)
                run.save(front())
    if not points:
        raise NoAnswerError("the solver failed on every point, and on the deterministic plan too")
    return run.finish(front(left_out=len(order) - len(points)))


def _point(designing: Designing, designer: Designer, other: WarmStart | None) -> SweepPoint | None:
    """Solve one point of a sweep, and return its document with a warm start for the next.

    If the design breaks, the deterministic plan stands in. If that breaks too, return None.
    """
    attempts = {
        "this point": lambda: designing.answer(designer, other),
        "the deterministic plan too, so this point is left out": designing.stand_in,
    }
    for what, attempt in attempts.items():
        try:
            point, start = attempt()
            return SweepPoint(files.document_text(point), start or other)
        except NoAnswerError:  # The workers are gone, so no other point can be solved.
            raise
        except (RuntimeError, ArithmeticError, np.linalg.LinAlgError) as error:
            notify(f"the solver failed on {what}: {error}")
    return None


def _listed(questions: list[Question]) -> dict[str, Any]:
    """Return the distinct values of each level over the questions, or None if it is not asked."""
    names = questions[0].settings.items()
    return {
        name: first and tuple(dict.fromkeys(one.settings[name] for one in questions))
        for name, first in names
    }
