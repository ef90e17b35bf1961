"""Helper processes that share a list of tasks with the main one.

The main process takes tasks too, and hands them out between its own. So no time is lost while a
helper starts, and a short job ends without waiting for one. Loky's own executor leaves the
main process idle, and takes a third longer over a round of twelve margins on two cores.
"""

import atexit
import contextlib
import gc
import os
import pickle
import queue
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from importlib import import_module
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from robust_lt.errors import NoAnswerError

_DEATHS = 3  # The most helpers that may die during one list of tasks.
_AHEAD = 3  # Tasks that a helper holds, so that it has work while the main process is busy.
_IDLE_S = 300  # A helper that is idle this long ends, and gives its memory back.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GONE = (EOFError, OSError)


class _Helper:
    """One helper process, and the tasks that it has been given."""

    def __init__(self, preload: str) -> None:
        # Loky starts a new interpreter on every system, and does not run the caller's script in it.
        from loky.backend.process import LokyProcess

        self.connection, theirs = Pipe()
        self.process = LokyProcess(
            target=_serve, args=(theirs, preload), env=_ONE_THREAD, daemon=True
        )
        self.process.start()
        theirs.close()
        self.ready = False
        self.given: deque[int] = deque()

    def stop(self) -> None:
        self.connection.close()
        self.process.terminate()
        self.process.join()


_helpers: list[_Helper] = []  # Kept between commands, with the NLPs that they have built.


def start(count: int, preload: str) -> None:
    """Start or stop helpers until there are `count`. A new one imports the module `preload`."""
    for ended in [one for one in _helpers if not one.process.is_alive()] + _helpers[count:]:
        _dismiss(ended)
    _helpers.extend(_Helper(preload) for _ in range(count - len(_helpers)))


def share(
    function: Callable[..., Any], tasks: list[tuple[Any, ...]], count: int, preload: str
) -> Iterator[tuple[int, Any]]:
    """Call `function` on each task, here or on `count` helpers. Yield each index with its result.

    The tasks of a helper that dies are done again. An exception in any task is raised here.
    """
    waiting, results, deaths = deque(range(len(tasks))), dict[int, Any](), 0
    start(count, preload)
    try:
        while waiting or any(one.given for one in _helpers):
            for helper in list(_helpers):
                try:
                    _collect(helper, results)
                    _hand_out(helper, function, tasks, waiting)
                except _GONE:
                    if (deaths := deaths + 1) > _DEATHS:
                        raise NoAnswerError(
                            "workers keep dying; try fewer jobs, and resume"
                        ) from None
                    waiting.extend(helper.given)
                    _dismiss(helper)
                    _helpers.append(_Helper(preload))
            while results:
                index, (succeeded, value) = results.popitem()
                if not succeeded:
                    raise value
                yield index, value
            if waiting:
                yield (index := waiting.popleft()), function(*tasks[index])
            elif busy := [one.connection for one in _helpers if one.given]:
                wait(busy)
    finally:
        for helper in [one for one in _helpers if one.given]:
            _dismiss(helper)


def _collect(helper: _Helper, results: dict[int, Any]) -> None:
    """Move a helper's finished outcomes into `results`, by task index, without waiting.

    An outcome is (True, value) or (False, exception). The first message only says "ready".
    """
    while helper.connection.poll():
        message = helper.connection.recv()
        if helper.ready:
            results[helper.given.popleft()] = message
        helper.ready = True


def _hand_out(
    helper: _Helper, function: Callable[..., Any], tasks: list[tuple[Any, ...]], waiting: deque[int]
) -> None:
    """Give a helper a few tasks: fewer near the end, so that all finish together."""
    while helper.ready and len(helper.given) < min(_AHEAD, len(waiting) - 1):
        helper.given.append(index := waiting.popleft())
        helper.connection.send((function, tasks[index]))


@atexit.register
def _stop_all() -> None:
    for helper in list(_helpers):
        _dismiss(helper)


def _forget_all() -> None:
    """Drop the inherited helpers in a forked child. They still serve its parent."""
    while _helpers:
        _helpers.pop().connection.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)


def _dismiss(helper: _Helper) -> None:
    """Stop a helper, and take it off the list."""
    if helper in _helpers:
        _helpers.remove(helper)
        helper.stop()


def _serve(connection: Connection, preload: str) -> None:
    """Run the tasks that come through `connection`, as a helper's main function.

    A helper leaves Ctrl-C to its parent, and does not outlive a parent that is killed.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.Queue[bytes] = queue.Queue()

    def receive() -> None:
        try:
            while True:
                inbox.put(connection.recv_bytes())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.
    import_module(preload)
    with contextlib.suppress(queue.Empty, *_GONE):
        connection.send("ready")
        while True:
            message = inbox.get(timeout=_IDLE_S)
            try:
                function, task = pickle.loads(message)
                outcome = True, function(*task)
            except Exception as error:
                outcome = False, error
            connection.send(outcome)
