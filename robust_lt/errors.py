"""The exceptions that callers can catch, and notices that stop nothing."""

import sys
from typing import Any


class InputError(ValueError):
    """A case file, result file or argument is wrong. The message names the cause."""


class NoAnswerError(RuntimeError):
    """No acceptable answer was found. `result` holds the best so far, with its status."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def notify(text: str) -> None:
    print(f"robust-lt: {text}", file=sys.stderr)
