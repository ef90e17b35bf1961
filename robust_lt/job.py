"""The means of a computation: where its solves run, where it reports, and what it has finished."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from robust_lt._arrays import Array

Value = TypeVar("Value")
Tasks = Iterable[tuple[Any, ...]]


class Workers:
    """Workers that run every task in this process. `api/parallel.py` has those that use others.

    Each task carries its own warm start, so no answer depends on where or when it ran.
    """

    count = 1

    def map(self, function: Callable[..., Value], tasks: Tasks) -> list[Value]:
        """Call `function` with the arguments of each task, and return the results in order."""
        results = dict(self.as_finished(function, tasks))
        return [results[place] for place in range(len(results))]

    def as_finished(
        self, function: Callable[..., Value], tasks: Tasks
    ) -> Iterator[tuple[int, Value]]:
        """Call `function` on each task, and yield the task's place and its result as it ends."""
        return enumerate(function(*task) for task in tasks)


class Iterate(NamedTuple):
    """One line of a method's history. The probability is the method's own estimate."""

    multiplier: float
    fuel: float
    probability: float


class Report:
    """A report of progress that says nothing. `output/text/progress.py` has the one that prints."""

    def part(self, name: str) -> None:
        """Note that the run has come to one of several parts, such as a point of a sweep."""

    def stage(self, name: str, steps: int | None = None, exact: bool = False) -> None:
        """Begin a stage. It takes at least `steps` steps, or just that many if `exact`."""

    def advanced(self, steps: int = 1, iterate: Iterate | None = None) -> None:
        """Count more steps of the stage as done."""

    def reached(self, margin: float, thrust_margin: float, fuel: float) -> None:
        """Count one more step of a design for a margin alone, which has reached these figures."""

    def measured(self, iterate: Iterate) -> None:
        """Note the answer, with its measured probability."""


class Journal(dict[str, Any]):
    """What a run has finished, by name. A checkpoint is a journal that is also written down."""

    def put(self, key: str, value: Any) -> None:
        """Store `value` under `key`, replacing any earlier one."""
        self[key] = value


@dataclass(frozen=True, kw_only=True)
class Job:
    """The workers, the report of progress and the journal that a computation uses."""

    workers: Workers = field(default_factory=Workers)
    report: Report = field(default_factory=Report)
    journal: Journal = field(default_factory=Journal)
    prefix: str = ""  # Its keys in the journal start with this.

    def within(self, name: str) -> Self:
        """Return the job for a part of the work, whose journal keys all start with `name`."""
        return replace(self, prefix=f"{self.prefix}{name}/")

    def alone(self) -> Self:
        """Return a copy of this job with one process, no report and an empty journal."""
        return replace(self, workers=Workers(), report=Report(), journal=Journal())

    def recalled(self, key: str) -> Any:
        """Return what the journal holds under `key`, or None."""
        return self.journal.get(self.prefix + key)

    def saved(self, key: str, value: Value) -> Value:
        """Put a value in the journal, and return it exactly as a resumed run will read it.

        Go on with what is returned, so that resuming changes nothing.
        """
        self.journal.put(self.prefix + key, value)
        return self.recalled(key)

    def once(self, key: str, compute: Callable[[], Value]) -> Value:
        """Return what the journal holds under `key`, or else compute it and save it there."""
        is_done = self.prefix + key in self.journal
        return self.recalled(key) if is_done else self.saved(key, compute())

    def map_once(self, key: str, function: Callable[..., Any], tasks: Tasks) -> Array:
        """Call `function` on each task, and return the numeric results as an array.

        The array is saved in the journal under `key`. If it is there already, no task is run.
        """
        return self.once(key, lambda: np.array(self.workers.map(function, tasks), float))
