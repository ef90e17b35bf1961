"""Flying many flights in batches, which workers share and a checkpoint keeps."""

from functools import partial
from typing import ClassVar, Protocol

from robust_lt.job import Job
from robust_lt.simulation.branches import Branches, joined

# The tasks for each worker in one batch. With more, the plan is sent more often. With fewer, the
# last task keeps the other workers waiting for longer.
_TASKS_A_WORKER = 8
_MOST_CHECKPOINTS = 100  # Each checkpoint rewrites the whole file.


class Sampler(Protocol):
    """A way to choose the setbacks of flights: plain, or weighted."""

    batch: ClassVar[int]  # The fewest flights between checkpoints.

    @property
    def identity(self) -> str:
        """The flights' key in a journal, so that a resumed run never mixes different plans."""

    def fly(self, runs: range) -> Branches:
        """Fly the flights with these numbers, and return their rows."""


def simulate_flights(flights: Sampler, runs: range, job: Job) -> Branches:
    """Fly all `runs`, and return their rows. Each batch is kept in the job's journal."""

    def fly(batch: range) -> Branches:
        each = -(-len(batch) // (_TASKS_A_WORKER * job.workers.count))
        tasks = [(batch[at : at + each],) for at in range(0, len(batch), each)]
        return joined(job.workers.map(flights.fly, tasks))

    size, tables = max(flights.batch, -(-len(runs) // _MOST_CHECKPOINTS)), []
    for batch in (runs[first : first + size] for first in range(0, len(runs), size)):
        key = f"{flights.identity}/{batch[0]} to {batch[-1]}"
        tables.append(job.once(key, partial(fly, batch)))
        job.report.advanced(len(batch))
    return joined(tables)
