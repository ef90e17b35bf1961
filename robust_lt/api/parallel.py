"""The workers that `jobs` and `scheduler` ask for: helper processes, or a Dask cluster."""

import multiprocessing
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from robust_lt import limits, process_pool
from robust_lt.errors import InputError, NoAnswerError, notify
from robust_lt.job import Tasks, Value, Workers

_MOST_BY_DEFAULT = 4  # Each takes about 150 MB, and a batch of draws is too small to share further.
_WAIT_S, _WORKER_WAIT_S = 10, 60
_SOLVERS = "robust_lt.analysis.measurement"  # Importing it loads all that a usual task needs.
_one_solve = threading.Lock()


class _Processes(Workers):
    """Workers that are this process and its helpers."""

    def __init__(self, count: int) -> None:
        self.count = count
        process_pool.start(count - 1, _SOLVERS)

    def as_finished(
        self, function: Callable[..., Value], tasks: Tasks
    ) -> Iterator[tuple[int, Value]]:
        return process_pool.share(function, list(tasks), self.count - 1, _SOLVERS)


class _Cluster(Workers):
    """Workers on a Dask cluster. Dask itself runs the tasks of a lost worker again."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.count = len(client.nthreads())

    def as_finished(
        self, function: Callable[..., Value], tasks: Tasks
    ) -> Iterator[tuple[int, Value]]:
        from distributed import KilledWorker, client

        closed = getattr(client, "ClosedClientError", OSError)  # Older versions do not have it.
        try:
            futures = [
                self._client.submit(pickle.loads, pickle.dumps(_Sealed(function, task)), pure=False)
                for task in tasks
            ]
            waiting = dict(enumerate(futures))
            while waiting:
                self._wait_for_one(list(waiting.values()))
                done = [place for place, one in waiting.items() if one.done()]
                yield from zip(done, self._client.gather([*map(waiting.pop, done)]), strict=True)
        except (KilledWorker, closed, OSError, CancelledError) as error:
            raise NoAnswerError(
                f"the Dask cluster failed ({error}); restart it, and resume"
            ) from None

    def _wait_for_one(self, futures: list[Any]) -> None:
        """Wait for any task to end, or raise if no worker is left: Dask would wait for ever."""
        while True:
            with suppress(TimeoutError):
                futures[0].exception(timeout=_WAIT_S / 10)
            if any(one.done() for one in futures):
                return
            if not _has_workers(self._client):
                raise OSError("it has no workers left")


def _has_workers(client: Any) -> bool:
    """Return whether the cluster has a worker, after a wait for any that is still starting."""
    if client.nthreads():
        return True
    notify(f"the Dask cluster has no workers; waiting {_WORKER_WAIT_S} s for one")
    with suppress(TimeoutError):
        client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
    return bool(client.nthreads())


class _Sealed:
    """A call that is made when it is unpickled.

    So the scheduler sees only bytes, and does not need this package. Nor can Dask take the
    arguments' dataclasses apart and rebuild them.
    """

    def __init__(self, function: Callable[..., Any], task: tuple[Any, ...]) -> None:
        self._function, self._task = function, task

    def __reduce__(self) -> tuple[Any, ...]:
        return _call_alone, (self._function, self._task)


def _call_alone(function: Callable[..., Value], task: tuple[Any, ...]) -> Value:
    """Run one task, while no other thread of this worker runs any."""
    with _one_solve:  # A Dask worker may have several threads, and IPOPT is not safe in them.
        return function(*task)


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    """Yield the workers that `jobs` or `scheduler` asks for. With -1 jobs, each core has one."""
    count = _cores() if jobs == -1 else limits.whole_number("jobs", jobs, 1, limits.JOBS)
    if scheduler is None:
        # The worker of a caller's own pool may start no process. The answer is the same without.
        is_alone = count == 1 or multiprocessing.current_process().daemon
        yield Workers() if is_alone else _Processes(count)
        return
    if jobs != 1:
        raise InputError("jobs: a scheduler brings its own workers; leave one of the two out")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler: needs Dask; install robust-lt with the "dask" extra') from None
    try:
        client = Client(scheduler, timeout=_WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {scheduler!r} ({error}); check it") from None
    with client:
        if not _has_workers(client):
            raise InputError(f"scheduler: {scheduler!r} has no workers; start some")
        _require_package(client)
        yield _Cluster(client)


def start_default_jobs() -> int:
    """Start the helpers that the command line uses by default, and return the count of jobs."""
    return _Processes(min(_cores(), _MOST_BY_DEFAULT)).count


def _cores() -> int:
    """Count the cores that this process may use, by its CPU affinity and its container's quota."""
    import loky

    return int(loky.cpu_count())


def _require_package(client: Any) -> None:
    """Refuse a cluster unless every worker has this version of robust-lt."""
    for worker, found in client.run(version, "robust-lt", on_error="return").items():
        if found != (own := version("robust-lt")):
            has = f"version {found}" if isinstance(found, str) else "no copy"
            raise InputError(
                f"scheduler: worker {worker} has {has} of robust-lt; install {own} there"
            )
