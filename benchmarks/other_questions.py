"""Least load, a guaranteed margin and late arrival: beside quadrature, and on other cases."""

import numpy as np
from common import header, measured, published, row, say, with_delay

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import FINE, Recourse

TURNS, CHECKED_DATES = 3, 500


def figures(result):
    chance = getattr(result, "probability", None)
    return (
        result.status,
        f"{chance.achieved or chance.recoverable:.5f}" if chance else "",
        f"{result.margin.least_days:.2f}",
        f"{result.nominal.fuel_kg:.2f}",
        f"{result.propellant.load_kg:.2f}",
    )


def least_on_random_dates(result):
    """By the NLP alone, where the design's own check mostly shoots."""
    plan, near, least = planned(result)[1], None, np.inf
    recourse = Recourse(plan.mission, plan.path, inner_solver(), FINE)
    for date in (
        np.sort(np.random.default_rng(0).random(CHECKED_DATES)) * recourse.nominal.last_burn_end
    ):
        near = margin_at(recourse, date, near=near)
        least = min(least, near.length)
    return least * plan.mission.scales.days


TITLES = ("Status", "One-outage probability", "Least margin, days", "Nominal, kg", "Load, kg", "s")
JOBS = [
    "solve earth-mars --p 0.97 --method quadrature",
    "solve earth-mars --p 0.97 --objective load",
    "solve earth-mars --margin 7d",
    "solve earth-mars --margin 7d --objective load",
    "solve earth-mars --margin max",
    f"assess {with_delay('earth-mars')}",
]
measured(JOBS[0])  # Compiles the kernels.
turns = [[measured(job) for job in JOBS] for _ in range(TURNS)]
seconds = np.median([[run.seconds for run in turn] for turn in turns], axis=0)
with published():
    header("Job", *TITLES, "Ratio", "MB")
    for job, run, taken in zip(JOBS, turns[0], seconds, strict=True):
        ratio = f"{taken / seconds[0]:.2f}"
        row(f"`{job}`", *figures(run.result), f"{taken:.1f}", ratio, f"{run.megabytes:.0f}")
    least = least_on_random_dates(turns[0][2].result)
    dates = f"the worst of {CHECKED_DATES} random dates"
    say(f"\nThe 7-day plan has {least:.2f} days on {dates}, by the NLP alone.")

    header("Job", *TITLES)
    for case in "earth-mars-solar", "earth-venus":
        level = round((1 + robust_lt.assess(case).probability.recoverable) / 2, 3)
        for job in (
            f"solve {case} --p {level} --objective load",
            f"solve {case} --margin 7d",
            f"assess {with_delay(case)}",
        ):
            run = measured(job)
            row(f"`{job}`", *figures(run.result), f"{run.seconds:.0f}")
