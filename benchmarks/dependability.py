"""Seeded random missions and tours: each is assessed, solved for half its risk, and then flown.

    python benchmarks/dependability.py [KIND SEED ...]

Two run at once, and all of them take about two hours. Give a kind, `mission` or `tour`, and some
seeds to run only those. Their table is printed, and not written to the manual.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from common import header, published, row, say  # isort: skip  # It keeps NumPy to one thread.
import numpy as np
from known_flights import random_tour
from random_missions import flown_check, half_the_risk, random_mission

import robust_lt

SEEDS = {"mission": [*range(40), *range(100, 140)], "tour": range(30)}


class Outcome(NamedTuple):
    group: str
    name: str
    status: str
    agrees: bool
    cpu_seconds: float


def drawn(kind, seed):
    """Return the row of the table that a seed belongs to, its case and its least-fuel plan."""
    if kind == "mission":
        return "One leg" + ", real hardware" * (seed >= 100), *random_mission(seed)
    case, known_kg = random_tour(seed)
    plan = robust_lt.nominal(case)
    assert plan.nominal.fuel_kg <= known_kg, f"tour {seed} costs more than the flight that made it"
    return f"{len(case['encounters']) + 1} legs", case, plan


def whole_job(kind, seed):
    group, case, plan = drawn(kind, seed)
    begun = time.process_time()
    try:
        level = half_the_risk(robust_lt.assess(plan).probability.recoverable)
        result = robust_lt.solve(case, level)
    except robust_lt.NoAnswerError as error:
        result = error.result
    seconds, check = time.process_time() - begun, flown_check(case, result, seed)
    print(f"{kind} {seed}: {result.status} in {seconds:.0f} s, {check}, {result.failures}")
    return Outcome(group, f"{kind} {seed}", result.status, check.agrees, seconds)


def report(outcomes):
    header("Missions", "Count", "Converge", "Agree", "Median CPU s", "Longest")
    for group in dict.fromkeys(one.group for one in outcomes):
        own = [one for one in outcomes if one.group == group]
        counts = sum(one.status == "converged" for one in own), sum(one.agrees for one in own)
        seconds = [one.cpu_seconds for one in own]
        row(group, len(own), *counts, f"{np.median(seconds):.0f}", f"{max(seconds):.0f}")
    for one in outcomes:
        if one.status != "converged":
            say(f"\n{one.name.capitalize()} ends as `{one.status}`.")


if __name__ == "__main__":
    chosen = {sys.argv[1]: map(int, sys.argv[2:])} if sys.argv[1:] else SEEDS
    jobs = [(kind, seed) for kind, seeds in chosen.items() for seed in seeds]
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        outcomes = list(pool.map(whole_job, *zip(*jobs, strict=True)))
    if chosen is SEEDS:
        with published("dependability"):
            report(outcomes)
    else:
        report(outcomes)
