"""Designs for repeated outages, each confirmed by plain flights on another seed; and their front.

Give other jobs as arguments, such as "earth-venus --p max". They are not written to the manual.
"""

import math
import sys

import numpy as np
from common import DOCS, header, measured, published, row, say, with_delay
from matplotlib.figure import Figure

from robust_lt.output.plots.plan_plots import BLUE, GREY, ORANGE

CONFIRMING = 2000
JOBS = sys.argv[1:] or [
    "earth-mars --p 0.99",
    "earth-mars --p 0.99 --objective load",
    "earth-mars --p max",
    "earth-mars-window --p 0.97",
    "earth-mars-solar --p 0.9",
    f"{with_delay('earth-mars-solar')} --p 0.99",
    "dawn-vesta-ceres --p 0.8",
]
LEVELS = "0.94,0.96,0.98,0.99,0.995"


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
        fuel = f"{result.nominal.fuel_kg:.1f}", f"{result.propellant.load_kg:.1f}"
        effort = (f"{one:.0f}" for one in (run.seconds, run.seconds / main_job, run.megabytes))
        row(f"`{job}`", result.status, reliability, found.flights, *fuel, *effort)


def checks(runs):
    others = {"deterministic": "Deterministic plan", "one-outage": "One-outage plan"}
    others["rule-of-thumb"] = "Best rule of thumb"
    header("`solve --repeated`", "Unweighted flights", "The same, on the load", *others.values())
    for job, run in runs.items():
        rates = ["", ""]
        if run.result.status == "converged":
            confirming = measured(f"simulate {run.path.name} --runs {CONFIRMING} --seed 1")
            flights = confirming.result.simulations[0]
            both = flights, flights.with_load or flights
            rates = [with_interval(one.success_rate, *one.success_interval) for one in both]
        rivals = {one.name: f"{one.estimate:.3f}" for one in run.result.reliability.other_plans}
        row(f"`{job}`", *rates, *(rivals.get(name, "") for name in others))


def growth(design):
    header("Weighted flights", "s", "MB")
    runs = [measured(f"simulate {design.path.name} --weighted --runs {n}") for n in (2000, 20000)]
    for run in runs:
        row(run.result.simulations[0].runs, f"{run.seconds:.1f}", f"{run.megabytes:.0f}")


def front(sweep):
    """Draws docs/rivals.png."""
    points = sweep.result.points
    header(
        "`sweep earth-mars --repeated`", "Nominal, kg", "Lost", "Best rule of thumb", "kg", "Lost"
    )
    designs, rules = [], []
    for point in points:
        found, rule = point.reliability, point.reliability.other_plans[-1]
        designs.append((point.nominal.fuel_kg, found.estimate, found.low, found.high))
        cells = [found.requested, f"{point.nominal.fuel_kg:.1f}", f"{1 - found.estimate:.2%}"]
        if rule.duty:
            rules.append((rule.fuel_kg, rule.estimate, rule.low, rule.high))
            cells += [f"`--duty {rule.duty} --early {rule.early_days}d`", f"{rule.fuel_kg:.1f}"]
            cells.append(f"{1 - rule.estimate:.1%}")
        row(*cells)
    say(f"\nThe sweep ends as `{sweep.result.status}`, in {sweep.seconds:.0f} s.")
    least = points[0].reliability.other_plans[0]
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.add_subplot()
    for label, colour, table in (
        ("Least fuel", GREY, [(least.fuel_kg, least.estimate, least.low, least.high)]),
        ("Best rule of thumb", ORANGE, rules),
        ("robust-lt", BLUE, designs),
    ):
        fuel, *chances = np.transpose(table)
        risk, most, fewest = 100 * (1 - np.array(chances))
        axes.errorbar(fuel, risk, [risk - fewest, most - risk], fmt="o-", color=colour, label=label)
    axes.set(xlabel="Nominal fuel (kg)", ylabel="Flights lost (%), with the 95% interval")
    axes.set(title="Earth to Mars, with any number of outages", ylim=(0, None))
    axes.legend(frameon=False)
    figure.savefig(DOCS / "rivals.png", dpi=110)


if __name__ == "__main__":
    main = [measured("solve earth-mars --p 0.97") for _ in range(2)][-1]  # The first compiles.
    solved = {job: measured(f"solve {job} --repeated") for job in JOBS}
    with published(unless=sys.argv[1:]):
        designs(solved, main.seconds)
        checks(solved)
        if not sys.argv[1:]:
            front(measured(f"sweep earth-mars --p {LEVELS} --repeated"))
            growth(solved[JOBS[0]])
