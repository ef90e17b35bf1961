"""Time spent compiling kernels and building NLPs, which happens on first use."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_seconds = 0.0


@contextmanager
def setting_up() -> Iterator[None]:
    """Count the time of a block or a function as setup. It may be nested."""
    global _seconds
    before, begun = _seconds, time.perf_counter()
    try:
        yield
    finally:
        _seconds = before + time.perf_counter() - begun


def setup_seconds() -> float:
    """Return the seconds of setup that this process has spent so far."""
    return _seconds
