"""Designs for repeated outages, each confirmed by plain flights on another seed.

Give other jobs as arguments, such as "earth-venus --p max". They are not written to the manual.
"""

import math
import sys

from common import header, measured, published, row

CONFIRMING = 2000
JOBS = sys.argv[1:] or ["earth-mars --p 0.99", "earth-mars-solar --p 0.9"]


def with_interval(estimate, low, high):
    """Rounded outwards, as the command prints it."""
    return (
        f"{estimate:.4f} ({math.floor(1e4 * low) / 1e4:.4f} to {math.ceil(1e4 * high) / 1e4:.4f})"
    )


def designs(runs, main_job):
    costs = "Nominal, kg", "Load, kg", "s", "Main jobs", "MB"
    header("`solve --repeated`", "Status", "Reliability", "Flights", *costs)
    for job, run in runs.items():
        result, found = run.result, run.result.reliability
        reliability = with_interval(found.estimate, found.low, found.high)
        fuel = f"{result.nominal.fuel_kg:.1f}", f"{result.propellant.load_kg:.0f}"
        effort = (f"{one:.0f}" for one in (run.seconds, run.seconds / main_job, run.megabytes))
        row(f"`{job}`", result.status, reliability, found.flights, *fuel, *effort)


def checks(runs):
    others = "Deterministic plan", "One-outage plan"
    header("`solve --repeated`", "Unweighted flights", "The same, on the load", *others)
    for job, run in runs.items():
        confirming = measured(f"simulate {run.path.name} --runs {CONFIRMING} --seed 1")
        flights = confirming.result.simulations[0]
        both = flights, flights.with_load or flights
        rates = [with_interval(one.success_rate, *one.success_interval) for one in both]
        rivals = run.result.reliability.other_plans
        row(f"`{job}`", *rates, *(with_interval(one.estimate, one.low, one.high) for one in rivals))


if __name__ == "__main__":
    main = [measured("solve earth-mars --p 0.97") for _ in range(2)][-1]  # The first compiles.
    solved = {job: measured(f"solve {job} --repeated") for job in JOBS}
    with published(unless=sys.argv[1:]):
        designs(solved, main.seconds)
        checks(solved)
