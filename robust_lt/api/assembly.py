"""What every result carries, and the rule that an unacceptable one raises."""

import functools
import platform
import time
from collections.abc import Callable, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar

from robust_lt.errors import NoAnswerError
from robust_lt.interrupts import interruptible
from robust_lt.mission.case_file.case import Case
from robust_lt.mission.values.built_in import built_in
from robust_lt.output.results import Result
from robust_lt.output.stored.records import Timings
from robust_lt.problems.status import Status, explained, total
from robust_lt.setup_clock import setup_seconds
from robust_lt.turns import Given, Returned, in_turn

Answer = TypeVar("Answer", bound=Result)


def command(function: Callable[Given, Returned]) -> Callable[Given, Returned]:
    """Wrap a public function, so that it takes its turn among threads and Ctrl-C always ends it.

    The function is given Python's own values in place of NumPy's.
    """

    @functools.wraps(function)
    def guarded(*args: Given.args, **kwargs: Given.kwargs) -> Returned:
        with interruptible():
            return function(*built_in(args), **built_in(kwargs))

    return in_turn(guarded)


class Stopwatch:
    """Wall time, split into building NLPs, solving, and the final verification."""

    def __init__(self) -> None:
        self._begun, self._setup_before = time.perf_counter(), setup_seconds()
        self._solve: float | None = None

    def solved(self) -> None:
        """Note that solving has ended, so that the rest counts as verification."""
        self._solve = self._working()

    def timings(self) -> Timings:
        """Return the seconds so far of setup, solving and verification."""
        working = self._working()
        solve = working if self._solve is None else self._solve
        return Timings(setup_seconds() - self._setup_before, solve, working - solve)

    def _working(self) -> float:
        """Return the seconds so far, without those spent compiling and building NLPs."""
        return time.perf_counter() - self._begun - (setup_seconds() - self._setup_before)


def common(
    case: Case,
    status: str,
    settings: dict[str, Any],
    watch: Stopwatch,
    *failures: Mapping[str, int] | None,
) -> dict[str, Any]:
    """Return the fields that every result has, with the failures added up by kind."""
    counts = total(*filter(None, failures))
    return {
        "failures": {kind: int(count) for kind, count in sorted(counts.items())},
        "case": case,
        "status": str(status),
        "settings": settings,
        "versions": versions(),
        "timings": watch.timings(),
    }


def raise_unless_converged(result: Answer, saved_in: Path | None = None) -> Answer:
    """Return a converged result, or raise a NoAnswerError that carries it and its file."""
    if result.status != Status.CONVERGED:
        raise NoAnswerError(explained(result.status, result.reason), result, saved_in)
    return result


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of Python, robust-lt and the libraries that affect an answer."""
    found = {"python": platform.python_version()}
    for package in ("robust-lt", "casadi", "numpy", "scipy", "pyerfa"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found
