"""A warm, compiled recourse solve against a cold, interpreted one, on the same outages.

The warm start is the nearest of the last 36 outages, as in Arrow-Hurwicz.
"""

import os
import subprocess
import sys
import time

import numpy as np

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.setup_clock import setup_seconds

OUTAGES, REMEMBERED = 200, 36


def median_seconds(warm):
    _, plan = planned(robust_lt.nominal("earth-mars"))
    recourse, laws = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.laws
    picks, seconds, recent = np.random.default_rng(0).random((OUTAGES, 2)), [], []
    for pick, level in picks:
        start = float(laws.start.quantile(pick * laws.start.cdf(plan.mission.duration)))
        near = min(recent, key=lambda one: abs(one[0] - start), default=(0, None))[1]
        begun = time.perf_counter() - setup_seconds()
        found = recourse.recover(
            start, float(laws.duration.quantile(level)), near if warm else None
        )
        if found.verdict is Verdict.HIT:
            seconds.append(time.perf_counter() - setup_seconds() - begun)
        recent = [(start, found), *recent[: REMEMBERED - 1]]
    return np.median(seconds)


def in_own_process(start, compiled):
    env = os.environ | {"ROBUST_LT_COMPILE": compiled}
    return float(subprocess.check_output([sys.executable, __file__, start], env=env))


if len(sys.argv) > 1:
    print(median_seconds(sys.argv[1] == "warm"))
else:
    slow, cold, warm = (
        in_own_process(*how) for how in (("cold", "0"), ("cold", "1"), ("warm", "1"))
    )
    print(
        f"Median ms: cold interpreted {1000 * slow:.1f}, cold compiled {1000 * cold:.1f},", end=" "
    )
    print(f"warm compiled {1000 * warm:.1f}. Warm over cold interpreted: {warm / slow:.2f}")
