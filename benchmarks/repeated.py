"""Repeated outages: linear flights beside true ones, random tours, and the time beside a release.

The release is taken from this clone's history, and runs with the libraries that are installed here.
"""

import math
import os
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import OUT, chance, header, published, row
from known_flights import random_tour
from support import with_faults, with_long_outages

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned, tuning_of
from robust_lt.job import Job, Workers
from robust_lt.mission.case_file.bundled import bundled_cases
from robust_lt.simulation.fates import Ending
from robust_lt.simulation.paired_flights import PairedFlights

RELEASE, FLIGHTS, TOURS = "5483bcb", 1000, range(10)


def bundled(name, max_delay=None):
    case = tomllib.loads(bundled_cases()[name].read_text())
    return case | {"arrival": case["arrival"] | ({"max_delay": max_delay} if max_delay else {})}


DESIGNS = {
    "`earth-mars`": (bundled("earth-mars"), 0.99),
    "`earth-mars-solar`, 30 days of delay": (bundled("earth-mars-solar", "30 d"), 0.97),
    "`psyche`, long outages and a fault": (with_faults(with_long_outages(bundled("psyche"))), 0.7),
    "`dawn`": (bundled("dawn"), 0.6),
    "`dawn`, 60 days of delay": (bundled("dawn", "60 d"), 0.9),
}


def both_kinds(case, level):
    """Design a case, and fly the same flights both ways. Return a row of the table."""
    result, plan = planned(robust_lt.solve(case, level, repeated=True))
    tuning = tuning_of(result, plan, Job())
    flights = PairedFlights.designed(plan, inner_solver().scheme, tuning, 1)
    begun = time.process_time()
    many = flights.linear.flown(flights.linear.runs_to_strike(10 * FLIGHTS), Workers())
    linear_ms = 1e3 * (time.process_time() - begun) / many.total
    begun = time.process_time()
    true = flights.true.fly_expecting_losses(np.c_[range(FLIGHTS), np.full(FLIGHTS, np.inf)])
    true_ms = 1e3 * (time.process_time() - begun) / FLIGHTS
    is_lost = np.isin(range(FLIGHTS), many.runs[many.is_lost])
    same = np.sum(is_lost == (true.ending != Ending.ARRIVED))
    return level, same, f"{linear_ms:.2g}", f"{true_ms:.3g}", round(true_ms / linear_ms)


def agreement():
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(both_kinds, *zip(*DESIGNS.values(), strict=True)))
    with published("agreement"):
        header("Design", "p", f"Same outcome, of {FLIGHTS}", "Linear, ms", "True, ms", "Ratio")
        for name, cells in zip(DESIGNS, rows, strict=True):
            row(name, *cells)


def designed_tour(seed):
    """Design a tour for half the risk of its least-fuel plan, or else halfway to its limit."""
    case = random_tour(seed)[0]
    least = robust_lt.assess(case).reliability.estimate
    level = rounded_level((1 + least) / 2)
    for _ in range(2):
        begun = time.process_time()
        try:
            result = robust_lt.solve(case, level, repeated=True)
            break
        except robust_lt.NoAnswerError as error:
            result, level = error.result, rounded_level((least + error.result.reliability.low) / 2)
    found, seconds = result.reliability, time.process_time() - begun
    rule = next((one for one in found.other_plans if one.duty), None)
    cells = [
        *(seed, len(case["encounters"]) + 1, f"{least:.3f}", found.requested),
        chance(found.estimate, found.low, found.high, 4),
        f"{(1 - found.estimate) / (1 - found.requested):.2f}",
        f"{(1 - found.estimate) / (1 - rule.estimate):.2f}" if rule else "",
        *(f"{found.agreed / found.flights:.1%}", f"{seconds:.0f}", result.status),
    ]
    print(*cells, dict(result.failures), flush=True)
    return cells


def rounded_level(level):
    return round(level, 1 - math.floor(math.log10(1 - level)))


def tours():
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        rows = list(pool.map(designed_tour, TOURS))
    with published("tours"):
        titles = "Risk over that allowed", "Over the best rule's", "Agreement", "CPU s", "Status"
        header("Seed", "Legs", "Least-fuel plan", "p", "Reliability", *titles)
        for cells in rows:
            row(*cells)


COMMANDS = [
    "solve dawn-60d.toml --p 0.9 --repeated",
    "solve psyche-60d.toml --p 0.9 --repeated",
    "solve earth-mars --p 0.99 --repeated",
    "assess dawn",
    "assess earth-mars-solar",
    "solve earth-mars --p 0.97",
]
WARM_UP = "assess dawn", "assess earth-mars-solar", "solve earth-mars --p 0.95"


def run_from(tree, command):
    """Run a command of the package in `tree`, on one core. Return its result and CPU seconds."""
    (folder := OUT / f"runs of {tree.name}").mkdir(exist_ok=True)
    for name in "dawn", "psyche":
        text = (tree / f"cases/{name}.toml").read_text()
        late = text.replace("[arrival]\n", '[arrival]\nmax_delay = "60 d"\n')
        (folder / f"{name}-60d.toml").write_text(late)
    (path := folder / "result.json").unlink(missing_ok=True)
    process = subprocess.Popen(
        [sys.executable, "-m", "robust_lt", *command.split(), "--jobs", "1", "--out", path],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed in {tree}"
    return robust_lt.load_result(path), usage.ru_utime + usage.ru_stime


def timed(tree):
    """Time each command once the kernels are compiled. A short one gets the least of five runs."""
    for command in WARM_UP:
        run_from(tree, command)
    found = []
    for command in COMMANDS:
        result, seconds = run_from(tree, command)
        again = [run_from(tree, command)[1] for _ in range(4 * (seconds < 10))]
        found.append((result, min([seconds, *again])))
    return found


def beside_the_release():
    here, release = Path(__file__).parents[1], OUT / RELEASE
    release.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=here)
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    with ThreadPoolExecutor(2) as pool:
        old, new = pool.map(timed, [release, here])
    with published("release"):
        header("Command", "CPU s", "0.1.0", "Ratio", "Price of safety, kg", "0.1.0")
        for command, (before, was), (after, now) in zip(COMMANDS, old, new, strict=True):
            prices = [
                f"{one.nominal.fuel_kg - one.deterministic.fuel_kg:.2f}"
                if command.startswith("solve")
                else ""
                for one in (after, before)
            ]
            row(f"`{command}`", f"{now:.1f}", f"{was:.1f}", f"{now / was:.2f}", *prices)
