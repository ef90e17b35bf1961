"""Flying many true flights in batches, which workers share and a checkpoint keeps."""

from collections.abc import Callable
from functools import partial

import numpy as np

from robust_lt.job import Job
from robust_lt.simulation.fates import Fates, joined

# The tasks for each worker in one batch. With more, the plan is sent more often. With fewer, the
# last task keeps the other workers waiting for longer.
_TASKS_A_WORKER = 8
_LEAST_BATCH, _MOST_CHECKPOINTS = 100, 100  # Each checkpoint rewrites the whole file.


def in_batches(
    fly: Callable[[np.ndarray], Fates], flights: np.ndarray, identity: str, job: Job
) -> Fates:
    """Call `fly` on all the `flights`, a part at a time, and return their rows.

    Each batch is kept in the job's journal. `identity` must tell these flights from any others, so
    that a resumed run never mixes different plans.
    """

    def flown(batch: np.ndarray) -> Fates:
        parts = np.array_split(batch, min(len(batch), _TASKS_A_WORKER * job.workers.count))
        return joined(job.workers.map(fly, [(part,) for part in parts]))

    size, tables = max(_LEAST_BATCH, -(-len(flights) // _MOST_CHECKPOINTS)), []
    for first in range(0, len(flights), size):
        batch = flights[first : first + size]
        key = f"{identity}/{first} to {first + len(batch) - 1}"
        tables.append(job.once(key, partial(flown, batch)))
        job.report.advanced(len(batch))
    return joined(tables)
