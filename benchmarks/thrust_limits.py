"""What limits on thrust cost, in fuel and in time, and whether random missions keep them."""

import re
import signal
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from threading import Timer

import numpy as np
from common import OUT, bundled_cases, header, measured, published, row
from limited_flights import broken_rows, random_limited_mission, recoveries, swings
from random_missions import flown_check, half_the_risk

import robust_lt

# The case has no time without thrust of its own, so one is invented in its longest burn.
PAUSE = "\n[[operations.no_thrust]]\ndate = [2018-03-01, 2018-03-15]\n"
PATIENCE_S = 200  # A design of a random mission is stopped after this long.
VARIANTS = {
    "None": (),
    "`conjunction`": ("conjunction",),
    "`no_thrust`": ("no_thrust",),
    "`sun_angle`": ("sun_angle",),
    "All three": ("conjunction", "no_thrust", "sun_angle"),
}


def hayabusa2_with(kept):
    """Write the case with only these limits, and return its file."""
    text = bundled_cases()["hayabusa2"].read_text() + PAUSE * ("no_thrust" in kept)
    for key in {"conjunction", "sun_angle"} - set(kept):
        text = re.sub(rf"(?m)^{key} = .*\n", "", text)
    (path := OUT / f"hayabusa2-{'-'.join(kept) or 'free'}.toml").write_text(text)
    return path


def prices():
    with published("limits", "limits-on-thrust.md"):
        header("Limits", "Least fuel, kg", "With the margin, kg", "Load, kg", "Reliability", "s")
        for name, kept in VARIANTS.items():
            run = measured(f"solve {(path := hayabusa2_with(kept)).name} --margin 7d")
            found, case = run.result, tomllib.loads(path.read_text())
            assert found.status == "converged" and broken_rows(case, found.nominal) == 0
            kg = found.deterministic.fuel_kg, found.nominal.fuel_kg, found.propellant.load_kg
            cells = f"{found.reliability.estimate:.2f}", f"{run.seconds:.0f}"
            row(name, *(f"{one:.2f}" for one in kg), *cells)


def whatever_it_gives(function, *arguments):
    try:
        return function(*arguments)
    except robust_lt.NoAnswerError as error:
        return error.result


def one_mission(seed):
    """Return the cells of one mission's row."""
    case, plan = random_limited_mission(seed)
    level = half_the_risk(whatever_it_gives(robust_lt.assess, plan).probability.recoverable)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
    begun, alarm = time.perf_counter(), Timer(PATIENCE_S, signal.raise_signal, [signal.SIGINT])
    try:
        alarm.start()
        found = whatever_it_gives(robust_lt.solve, case, level)
    except KeyboardInterrupt:
        return seed, case["name"].capitalize(), level, "stopped", "", "", "", f"over {PATIENCE_S}"
    finally:
        alarm.cancel()
    seconds, check = time.perf_counter() - begun, flown_check(case, found, seed)
    flown = [one.trajectory for one in recoveries(found, np.random.default_rng(seed), 4)]
    flights = [plan.nominal, found.nominal, *filter(None, flown)]
    broken = f"{sum(broken_rows(case, one) for one in flights)} in {len(flights)} flights"
    agreement = "yes" if check.agrees and not check.wrong else f"no: {check.wrong} wrong"
    agreement += f", {check.unknown} unknown" * bool(check.unknown)
    cells = found.status, broken, swings(found.nominal), agreement, f"{seconds:.0f}"
    return seed, case["name"].capitalize(), level, *cells


def random_missions():
    with published("random limits"):
        titles = "Rows that break a limit", "Swings", "Flown outages agree", "s"
        header("Seed", "Target", "Level", "Status", *titles)
        with ProcessPoolExecutor(2) as pool:
            for cells in pool.map(one_mission, range(10)):
                row(*cells)
