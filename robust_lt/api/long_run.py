"""What every long command does around its work: workers, the checkpoint, dates and the result."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.api.assembly import Answer, raise_unless_converged
from robust_lt.api.parallel import open_workers
from robust_lt.errors import InputError, NoAnswerError, notify
from robust_lt.job import Job
from robust_lt.mission.case_file.case import (
    Case,
    dated,
    mission_of,
    routes_of,
    stored_form,
    windows_of,
)
from robust_lt.mission.case_file.sameness import what_has_changed
from robust_lt.mission.case_file.windows import Windows
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.output.results import NominalResult, Result, SweepResult
from robust_lt.output.sampling import old_plan
from robust_lt.output.stored import convert, files, flights, overwriting
from robust_lt.output.stored.checkpoint import Checkpoint, OtherCaseError
from robust_lt.output.stored.naming import checkpoint_of, numbered
from robust_lt.output.stored.records import FuelMap, OldPlan, SearchRecord
from robust_lt.output.text.progress import progress_line
from robust_lt.problems.dates.least_fuel import DateSearch, search_dates
from robust_lt.problems.search.best_plans import Found, SearchOutcome
from robust_lt.problems.status import total

Out = str | os.PathLike[str] | None


class RunOptions(NamedTuple):
    """The options that say how a long command runs, and not what it computes."""

    out: Out = None
    resume: bool = False
    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False
    # A study gives the answer to the same question for a similar case, to start from. On a second
    # try even a mission of one leg follows it, though that otherwise needs no guess.
    neighbour: NominalResult | None = None
    is_second_try: bool = False


class LongRun:
    """A run that is saved as it goes. `source` is its input, which is never written over."""

    def __init__(self, command: str, source: object, case: Case, options: RunOptions) -> None:
        if options.resume and options.out is None:
            raise InputError("resume: needs the `out` of the run that was stopped")
        self._identity, self.options = {"command": command, "case": stored_form(case)}, options
        self._source = source
        self.case = case  # If it has windows, `fix_dates` or `take_plan` replaces it.
        self._date_search: tuple[FuelMap, int] | None = None  # The map, and its count of failures.
        self._global_search: SearchRecord | None = None
        self._old_plan: OldPlan | None = None
        self._drafts: set[Path] = set()  # The files that hold unfinished results.
        self._out, self._checkpoint = None if options.out is None else Path(options.out), None
        if self._out:
            overwriting.require_room_for_result(self._out, command, source)
            self._checkpoint = None if files.is_stream(self._out) else checkpoint_of(self._out)

    @contextlib.contextmanager
    def job(self, settings: dict[str, Any]) -> Iterator[Job]:
        """Open the workers, the checkpoint and the progress line, and yield them as a `Job`.

        `settings` must be exactly what the answer depends on, since a checkpoint is resumed only if
        they are the same.
        """
        options, scales = self.options, mission_of(self.case).scales
        with open_workers(options.jobs, options.scheduler) as workers:
            journal = Checkpoint(self._checkpoint, self._identity | settings)
            if self._checkpoint and self._checkpoint.exists():
                if options.resume:
                    self._resume(journal, self._checkpoint)
                else:
                    notify(
                        f"starting again; the last checkpoint is {_set_aside(self._checkpoint)}. "
                        f"To go on from it, rename it {self._checkpoint.name} and add --resume"
                    )
            elif options.resume:
                notify(f"no checkpoint for {options.out}; starting afresh")
            journal.write()
            try:
                with progress_line(options.progress, scales) as report:
                    yield Job(workers=workers, report=report, journal=journal)
            except (KeyboardInterrupt, NoAnswerError):
                journal.write()  # A large one may be a few entries behind.
                raise

    def _resume(self, journal: Checkpoint, path: Path) -> None:
        """Read the checkpoint at `path` into `journal`, or raise if it is of another run.

        If the same case now gives other data, as after an upgrade, set the checkpoint aside.
        """
        try:
            journal.read(path)
        except OtherCaseError as error:
            cause = what_has_changed(error.case, stored_form(self.case), self._source)
            if cause is None:
                raise
            notify(f"starting again, since {cause}; the last checkpoint is {_set_aside(path)}")

    def fix_dates(
        self,
        job: Job,
        move: Callable[[Windows, DateSearch, Job], Array] | None = None,
        rule: RuleOfThumb | None = None,
    ) -> Case | None:
        """Search any windows of dates, and replace `self.case` with the case on the dates chosen.

        Those are the dates of least fuel, unless `move` returns another point of the windows. If it
        does, return the case on the dates of least fuel. Otherwise return None.
        """
        case, job = self.case, job.within("dates")
        if (windows := windows_of(case, rule)) is None:
            return None
        search = search_dates(windows, mission_of(case), job)
        point = search.point
        if move and np.isfinite(search.least_fuel):
            point = move(windows, search, job)
        fuel_map = convert.fuel_map(windows, search, mission_of(case).scales.kg)
        moved = not np.allclose(point, search.point, rtol=0, atol=1e-5)
        of_least_fuel = dated(case, search.point) if moved else None
        self.case, self._date_search = dated(case, point), (fuel_map, search.failures)
        return of_least_fuel

    def start_from(self, source: NominalResult) -> None:
        """Note the plan that a design starts from. Call it before `job`, whose answer it sets."""
        self._identity["plan"] = flights.digest(source.nominal)
        self._old_plan = old_plan(source.case, source.nominal)

    def take_plan(self, found: Found, outcome: SearchOutcome, rank: int | None = None) -> None:
        """Put `self.case` on the route and dates of `found`, and record the search's `outcome`.

        A design gives `rank`, the place among the search's plans of the one that it starts from.
        """
        case = routes_of(self.case)[found.route]
        self.case = case if found.point is None else dated(case, found.point)
        moved = rank is not None and found is not outcome.plans[rank]
        record = convert.search(outcome)
        self._global_search = replace(record, designed_from=rank, dates_moved=moved or None)

    def _with_search(self, result: Answer) -> Answer:
        """Add to a result what any search found, or the plan that it started from."""
        if isinstance(result, NominalResult):
            result = replace(
                result, search=self._global_search or result.search, old_plan=self._old_plan
            )
        if (self._global_search or self._old_plan) and isinstance(result, SweepResult):
            result = replace(result, points=tuple(map(self._with_search, result.points)))
        if self._date_search is None:
            return result
        fuel_map, failed = self._date_search
        failures = total(result.failures or {}, {"dates": failed})
        return replace(result, windows=fuel_map, failures=dict(sorted(failures.items())))

    @property
    def saves(self) -> bool:
        """Whether unfinished results have a file to go to."""
        return bool(self._out and self._checkpoint)

    def save(self, result: Result) -> None:
        """Save an unfinished result, so that a run that is stopped leaves something."""
        if self._out and self._checkpoint:
            document = files.document_text(self._with_search(result))
            self._drafts.add(place := overwriting.place_for(self._out, document))
            files.write_if_possible(place, document)

    def finish(self, result: Answer) -> Answer:
        """Save the result, drop the checkpoint, and raise unless the result has converged."""
        result = self._with_search(result)
        saved_in = result.save(self._out) if self._out else None
        for draft in self._drafts - {self._out, saved_in}:
            draft.unlink(missing_ok=True)
        if self._checkpoint:
            with contextlib.suppress(OSError):  # Another program may hold it open.
                self._checkpoint.unlink(missing_ok=True)
        return raise_unless_converged(result, saved_in)


def _set_aside(checkpoint: Path) -> Path:
    """Rename a checkpoint to an unused name with the ending ".old", and return the new path."""
    free = next(one for one in numbered(Path(f"{checkpoint}.old")) if not os.path.lexists(one))
    try:
        return checkpoint.replace(free)
    except OSError as error:
        remedy = "close any program that has it open, or choose another output"
        raise InputError(f"{checkpoint}: cannot be moved: {error.strerror}; {remedy}") from None
