"""`study`: one question, for every choice of some values of a case."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.design_steps import given
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.api.study_points import Point, StudyQuestion
from robust_lt.api.study_values import Varied, grid_of, points_of, varied
from robust_lt.design.grid import Standing
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, dated, routes_of, windows_of
from robust_lt.output import tables
from robust_lt.output.results import PLAN_KINDS, NominalResult
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint_entries import SweepPoint
from robust_lt.output.stored.launch_periods import launch_periods
from robust_lt.output.studies import StudyPoint, StudyResult
from robust_lt.output.text.study import named
from robust_lt.problems.status import Status

# A checkpoint is of another run if any of these differs, even where one of the two has none.
_ASKED = "p", "margin_days", "thrust_margin", "objective", "repeated", "assess"


@command
def study(
    case: arguments.CaseLike,
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    *,
    p: float | str | None = None,
    margin: str | timedelta | None = None,
    thrust_margin: float | str | None = None,
    objective: str | None = None,
    repeated: bool = False,
    assess: bool = False,
    method: str | None = None,
    seed: int = 0,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> StudyResult:
    """Ask one question of a case for each value of a key, or on a grid of up to three keys.

    With `p` or a margin each point is that `solve`, and otherwise it is `nominal`. A point that
    fails does not stop the rest.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        vary: The values of each key, as in `Case.with_values`: `{"spacecraft.mass": ["1100 kg",
            "1200 kg"]}`. They may also be one text, such as "1100 kg to 1300 kg by 50 kg".
        p: The probability, as in `solve`.
        margin: The length of outage to survive on any date, as in `solve`.
        thrust_margin: The share of the thrust that may be lost, as in `solve`.
        objective: As in `solve` or, with no question, as in `nominal`.
        repeated: Design for any number of outages, as in `solve`.
        assess: Also `assess` each plan of `nominal`. A design is measured in any case.
        method: As in `solve`.
        seed: The seed of every point. The same seed gives the same table.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        The `points`, each with its `values` and its whole `result`. `table()` has a row for each.

    Raises:
        InputError: An argument is wrong, or the case of any point is. Nothing has been solved.
        NoAnswerError: A point has no acceptable answer. Its `result` holds every point.
    """
    watch, base, values = Stopwatch(), arguments.case_of(case), varied(vary)
    question = StudyQuestion(p, margin, thrust_margin, objective, repeated, method, seed, assess)
    points = _checked_points(base, values, question)
    run = LongRun("study", case, base, RunOptions(out, resume, jobs, scheduler, progress))
    settings = given(points[0].settings) | {"vary": values}
    with run.job(dict.fromkeys(_ASKED) | settings) as job:
        work = _Work(run, job, values, points, settings, watch)
        work.solve_every_point()
    return run.finish(work.result())


def _checked_points(base: Case, values: Varied, question: StudyQuestion) -> list[Point]:
    """Make the case of every point and check the question against it, or say which is wrong."""
    points = []
    for number, own in enumerate(points_of(values), start=1):
        try:
            points.append(question.of(base.with_values(own)))
        except InputError as error:
            raise InputError(f"point {number} ({named(own)}): {error}") from None
    return points


class _Best(NamedTuple):
    """The best result of a point so far."""

    standing: Standing
    result: NominalResult | None
    start: int | None  # The point that it was found from.


@dataclass
class _Work:
    """A study under way."""

    run: LongRun
    job: Job
    values: Varied
    points: list[Point]
    settings: dict[str, Any]
    watch: Stopwatch
    best: dict[int, _Best] = field(default_factory=dict)
    tried: dict[int, list[int | None]] = field(default_factory=lambda: defaultdict(list))
    pace: files.Pace = field(default_factory=files.Pace)

    def solve_every_point(self) -> None:
        """Solve the grid round by round, and then again each point that is in doubt."""
        grid, count = grid_of(self.values), len(self.points)
        self.job.report.stage("solving points", count, exact=True)
        is_led = all(one.gains_by_a_neighbour for one in self.points)
        for points in grid.rounds() if is_led else [list(range(count))]:
            standings = self._standings()
            self._solve({point: grid.nearest(point, standings) for point in points})
        while starts := grid.second_tries(self._standings(), self.tried):
            self.job.report.stage("solving points again", len(starts), exact=True)
            self._solve(starts)

    def _standings(self) -> dict[int, Standing]:
        return {point: self.best[point].standing for point in sorted(self.best)}

    def _solve(self, starts: dict[int, int | None]) -> None:
        """Solve one round, in which each point starts from another or from nothing."""
        keys = {point: f"point {point}, try {len(self.tried[point])}" for point in starts}
        left = [point for point in starts if not self.job.recalled(keys[point])]
        # They are taken first, since a result of this round must not be a start within it.
        near = {
            at: None if start is None else self.best[start].result for at, start in starts.items()
        }
        tasks = [(self.points[at], near[at], bool(self.tried[at])) for at in left]
        for point in starts.keys() - left:
            self._keep(point, starts[point], self.job.recalled(keys[point]).document)
        for place, document in self.job.workers.as_finished(Point.solved, tasks):
            point = left[place]
            self.job.saved(keys[point], SweepPoint(document, None))
            self._keep(point, starts[point], document)
            self.pace.run(lambda: self.run.save(self.result()) if self.run.saves else None)

    def _keep(self, point: int, start: int | None, document: str) -> None:
        """Note one more try of a point, and keep its result if that is the best so far."""
        result = files.parsed_document(document, PLAN_KINDS) if document else None
        new, old = _Best(self.points[point].standing(result), result, start), self.best.get(point)
        if old is None or (result and not old.result) or new.standing[:2] < old.standing[:2]:
            self.best[point] = new
        self.tried[point].append(start)
        self.job.report.advanced()

    def result(self) -> StudyResult:
        """Return the study's result so far."""
        values, unsolved = points_of(self.values), _Best(Standing(True), None, None)
        points = []
        for point, own in enumerate(values):
            _, result, start = self.best.get(point, unsolved)
            tries = len(self.tried.get(point, ()))
            status = (
                result.status if result else Status.SOLVER_FAILED if tries else Status.NOT_SOLVED
            )
            points.append(
                StudyPoint(own, str(status), result, tries, None if start is None else start + 1)
            )
        is_whole = all(one.status == Status.CONVERGED for one in points)
        status = Status.CONVERGED if is_whole else Status.INCOMPLETE
        results = [one.result for one in points]
        broken = {"points": sum(one.tries > 0 and not one.result for one in points)}
        failures = *(one.failures for one in results if one), broken
        # A stored case has no windows and one route. Each point's own has what that point chose.
        windows = windows_of(case := routes_of(self.run.case)[0])
        case = dated(case, windows.longest) if windows else case
        return StudyResult(
            points=tuple(points),
            launch_periods=launch_periods(
                values, [tables.figures(one) if one else {} for one in results]
            ),
            **common(case, status, self.settings, self.watch, *failures),
        )
