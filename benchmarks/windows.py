"""The search of dates, beside `nominal` on every pair of dates of a grid. Both use one core."""

import itertools
import time
import tomllib
from datetime import date, timedelta

import numpy as np
from common import header, measured, published, row, say

import robust_lt
from robust_lt.mission.case_file.bundled import bundled_cases

GRID_DAYS = 30


def bundled(name, **arrival):
    case = tomllib.loads(bundled_cases()[name].read_text())
    case["arrival"] |= arrival
    case["arrival"].pop("date", None)
    return case


# The case, the first departure and the window's length, and the shortest and longest flight.
WINDOWS = {
    "Mars": (bundled("earth-mars-window"), date(2020, 4, 1), 180, (250, 400)),
    "Mars, solar, at 2 km/s": (
        bundled("earth-mars-solar", max_v_infinity="2 km/s"),
        date(2028, 8, 1),
        180,
        (300, 450),
    ),
    "Venus": (bundled("earth-mars-window", body="venus"), date(2029, 6, 1), 200, (200, 350)),
}


def least_fuel(case, departure, after):
    ends = {"departure": {"date": departure}, "arrival": {"after": after}}
    try:
        return robust_lt.nominal(
            case | {key: case[key] | ends[key] for key in ends}
        ).nominal.fuel_kg
    except robust_lt.NoAnswerError:
        return np.inf


def beside_a_grid(case, first, days, flights):
    grid = list(
        itertools.product(
            (first + timedelta(day) for day in range(0, days + 1, GRID_DAYS)),
            (f"{day} d" for day in range(flights[0], flights[1] + 1, GRID_DAYS)),
        )
    )
    least_fuel(case, *grid[-1])  # Compiles the kernels.
    begun = time.perf_counter()
    searched = least_fuel(case, *zip(grid[0], grid[-1], strict=True))
    middle = time.perf_counter()
    best = min(least_fuel(case, *dates) for dates in grid)
    seconds = middle - begun, time.perf_counter() - middle
    return (
        f"{searched:.3f}",
        f"{best:.3f}",
        len(grid),
        *(f"{one:.0f}" for one in seconds),
        f"{seconds[0] / seconds[1]:.3f}",
    )


if __name__ == "__main__":
    with published():
        header("Window", "Search, kg", "Grid, kg", "Grid points", "Search, s", "Grid, s", "Ratio")
        for name, window in WINDOWS.items():
            row(name, *beside_a_grid(*window))
        run = measured("nominal earth-mars-window")
        cost = f"{run.seconds:.0f} s and {run.megabytes:.0f} MB"
        say(f"\nThe 2.5 years of `earth-mars-window` take {cost}, on two cores.")
