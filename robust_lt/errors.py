"""The exceptions that callers can catch, and notices that stop nothing."""

import sys
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A case file, result file or argument is wrong. The message names the cause."""


class NoAnswerError(RuntimeError):
    """No acceptable answer was found. `result` holds the best so far, with its status.

    `path` is the file in which the run saved that result, if it did.
    """

    def __init__(self, message: str, result: Any = None, path: Path | None = None) -> None:
        super().__init__(message)
        self.result, self.path = result, path


def notify(text: str) -> None:
    """Print a notice on standard error, and go on."""
    print(f"robust-lt: {printable(text)}", file=sys.stderr)


def printable(text: str) -> str:
    """Put a user's text on one line, with nothing that a terminal or parser would act on."""
    return "".join(char if char.isprintable() else " " for char in text)
