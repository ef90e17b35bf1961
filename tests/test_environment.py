"""What the machine, the compiler and other programs can do to a run."""

import os

import pytest

from robust_lt.workers import open_workers


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_all_cores_means_those_allowed():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        with open_workers(-1, None) as workers:
            assert workers.count == 1
    finally:
        os.sched_setaffinity(0, allowed)
