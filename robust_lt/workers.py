"""Where independent solves run."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Output = TypeVar("Output")


class Workers:
    """Each task carries its own warm start, so no answer depends on where or when it ran."""

    def map(
        self, function: Callable[..., Output], tasks: Iterable[tuple[Any, ...]]
    ) -> list[Output]:
        return [function(*task) for task in tasks]
