"""What a long run has finished so far, so that it can go on after a stop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.workers import Tasks, Workers

Value = TypeVar("Value")


class Store:
    """Keeps entries in memory. A checkpoint is a store that also writes them down."""

    def __init__(self) -> None:
        self.entries: dict[str, Any] = {}

    def put(self, key: str, value: Any) -> None:
        self.entries[key] = value


@dataclass(frozen=True)
class Journal:
    store: Store = field(default_factory=Store)
    prefix: str = ""

    def get(self, key: str) -> Any:
        return self.store.entries.get(self.prefix + key)

    def put(self, key: str, value: Value) -> Value:
        """Go on with what this returns: it is exactly what a resumed run will read."""
        self.store.put(self.prefix + key, value)
        stored: Value = self.get(key)
        return stored

    def once(self, key: str, compute: Callable[[], Value]) -> Value:
        known: Value = self.get(key)
        return known if self.prefix + key in self.store.entries else self.put(key, compute())

    def map(self, key: str, workers: Workers, function: Callable[..., Any], tasks: Tasks) -> Array:
        """The numbers that each task gives, computed once."""
        return self.once(key, lambda: np.array(workers.map(function, tasks), float))

    def within(self, name: str) -> "Journal":
        return replace(self, prefix=f"{self.prefix}{name}/")
