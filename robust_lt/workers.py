"""Where independent solves run. `api/parallel.py` has the workers that use other processes.

Each task carries its own warm start, so no answer depends on where or when it ran.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Output = TypeVar("Output")
Tasks = Iterable[tuple[Any, ...]]


class Workers:
    """These run every task in this process."""

    count = 1

    def map(self, function: Callable[..., Output], tasks: Tasks) -> list[Output]:
        return [function(*task) for task in tasks]
