"""What every long command does around its work: workers, progress, the checkpoint, the result."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from robust_lt.api.assembly import Answer, raise_unless_converged
from robust_lt.api.dating import Dated
from robust_lt.api.parallel import open_workers
from robust_lt.errors import InputError, notify
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, mission_of, stored_form
from robust_lt.output.results import Result
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint import Checkpoint
from robust_lt.output.stored.naming import checkpoint_of
from robust_lt.output.text.progress import progress_line

Out = str | os.PathLike[str] | None


class RunOptions(NamedTuple):
    out: Out
    resume: bool
    jobs: int
    scheduler: str | None
    progress: bool


class LongRun:
    """Saves a run as it goes. `source` is the caller's input, which is never written over."""

    def __init__(self, command: str, source: object, case: Case, options: RunOptions) -> None:
        if options.resume and options.out is None:
            raise InputError("resume: needs the `out` of the run that was stopped")
        self._identity, self._options = {"command": command, "case": stored_form(case)}, options
        self.dated = Dated(case)  # A case with windows gets its dates during the run.
        self._out, self._checkpoint = None if options.out is None else Path(options.out), None
        if self._out:
            files.require_writable(self._out, source)
            self._checkpoint = None if files.is_stream(self._out) else checkpoint_of(self._out)

    @contextlib.contextmanager
    def job(self, settings: dict[str, Any]) -> Iterator[Job]:
        """`settings` must be exactly what the answer depends on."""
        options, scales = self._options, mission_of(self.dated.case).scales
        with open_workers(options.jobs, options.scheduler) as workers:
            journal = Checkpoint(self._checkpoint, self._identity | settings)
            if self._checkpoint and self._checkpoint.exists():
                if options.resume:
                    journal.read(self._checkpoint)
                else:
                    notify(f"starting again; the last checkpoint is {_set_aside(self._checkpoint)}")
            elif options.resume:
                notify(f"no checkpoint for {options.out}; starting afresh")
            journal.write()
            with progress_line(options.progress, scales) as report:
                yield Job(workers=workers, report=report, journal=journal)

    def save(self, result: Result) -> None:
        if self._out and self._checkpoint:
            files.write_if_possible(self._out, files.document_text(self.dated.noted_in(result)))

    def finish(self, result: Answer) -> Answer:
        """Save the result and drop the checkpoint. Raises unless it is an answer."""
        result = self.dated.noted_in(result)
        if self._out:
            result.save(self._out)
        if self._checkpoint:
            with contextlib.suppress(OSError):  # Another program may hold it open.
                self._checkpoint.unlink(missing_ok=True)
        return raise_unless_converged(result)


def _set_aside(checkpoint: Path) -> Path:
    try:
        return checkpoint.replace(f"{checkpoint}.old")
    except OSError as error:
        remedy = "close any program that has it open, or choose another output"
        raise InputError(f"{checkpoint}: cannot be moved: {error.strerror}; {remedy}") from None
