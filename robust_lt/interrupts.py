"""Ctrl-C that always arrives. CasADi can swallow it, or turn it into some other error."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_pending = threading.Event()


@contextmanager
def interruptible() -> Iterator[None]:
    """Make sure that any way out of the block after Ctrl-C is a KeyboardInterrupt.

    If the caller has a handler of its own, that is kept.
    """
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _remember)
    try:
        yield
        check_interrupt()
    except Exception:
        check_interrupt()
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _pending.clear()


def check_interrupt() -> None:
    """Raise KeyboardInterrupt if Ctrl-C was pressed, and a library has swallowed it."""
    if _pending.is_set():
        raise KeyboardInterrupt from None


def _remember(number: int, frame: FrameType | None) -> None:
    """Handle Ctrl-C: note it for `check_interrupt`, and raise as usual."""
    _pending.set()
    raise KeyboardInterrupt
