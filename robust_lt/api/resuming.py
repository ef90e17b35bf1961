"""A long run's files: its result, and the checkpoint beside it."""

import contextlib
import os
from pathlib import Path
from typing import Any, TypeVar

from robust_lt.errors import InputError, notify
from robust_lt.journal import Journal
from robust_lt.mission.case_file.case import Case, stored_form
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint import Checkpoint
from robust_lt.output.stored.naming import checkpoint_of
from robust_lt.output.stored.results import Result

Out = str | os.PathLike[str] | None
Answer = TypeVar("Answer", bound=Result)


class LongRun:
    """Saves a run as it goes. `settings` must be exactly what the answer depends on."""

    def __init__(
        self,
        command: str,
        source: object,
        case: Case,
        settings: dict[str, Any],
        out: Out,
        resume: bool,
    ) -> None:
        if resume and out is None:
            raise InputError("resume: needs the `out` of the run that was stopped")
        self._out, self._checkpoint = None if out is None else Path(out), None
        if self._out:
            files.require_writable(self._out, source)
            self._checkpoint = None if files.is_stream(self._out) else checkpoint_of(self._out)
        identity = {"command": command, "case": stored_form(case), **settings}
        store = Checkpoint(self._checkpoint, identity)
        if self._checkpoint and self._checkpoint.exists():
            if resume:
                store.read(self._checkpoint)
            else:
                kept = _set_aside(self._checkpoint)
                notify(f"starting again; the last checkpoint is {kept}")
        elif resume:
            notify(f"no checkpoint for {out}; starting afresh")
        store.write()
        self.journal = Journal(store)

    def save(self, result: Result) -> None:
        if self._out and self._checkpoint:
            files.write_if_possible(self._out, files.document_text(result))

    def finish(self, result: Answer) -> Answer:
        if self._out:
            result.save(self._out)
        if self._checkpoint:
            with contextlib.suppress(OSError):  # Another program may hold it open.
                self._checkpoint.unlink(missing_ok=True)
        return result


def _set_aside(checkpoint: Path) -> Path:
    try:
        return checkpoint.replace(f"{checkpoint}.old")
    except OSError as error:
        remedy = "close any program that has it open, or choose another output"
        raise InputError(f"{checkpoint}: cannot be moved: {error.strerror}; {remedy}") from None
