"""Time spent compiling kernels and building NLPs, which happens on first use."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_seconds = 0.0


@contextmanager
def setting_up() -> Iterator[None]:
    """May be nested, and may decorate a function."""
    global _seconds
    before, begun = _seconds, time.perf_counter()
    try:
        yield
    finally:
        _seconds = before + time.perf_counter() - begun


def setup_seconds() -> float:
    return _seconds
