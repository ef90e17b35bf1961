"""The inner solvers on 200 seeded outages, and the augmented Lagrangian on a table of six."""

import itertools

import numpy as np
from common import header, measured, published, row

import robust_lt

TABLE = [(0, 5), (0, 10), (100, 10), (100, 30), (300, 20), (380, 3)]
THREE = "collocation,multiple-shooting,indirect-shooting"

plan = measured("nominal earth-mars")
result = measured(f"compare {plan.path.name} --outages 200 --inner {THREE}").result
groups = np.array(result.comparison.groups)


def worst(errors, style):
    known = errors[np.isfinite(errors)]
    return format(known.max(), style) if len(known) else ""


with published():
    errors = "Worst fuel error, kg", "Worst gradient error"
    header("Solver", "Outages", "Right verdicts", "Fallbacks", *errors, "Median, ms")
    for solver, group in itertools.product(result.comparison.solvers, dict.fromkeys(groups)):
        kept = groups == group
        counts = f"{solver.right[kept].sum():.0f} of {kept.sum()}", int(solver.leaned[kept].sum())
        errors = worst(solver.fuel_error_kg[kept], ".3f"), worst(solver.gradient_error[kept], ".2%")
        median = f"{1000 * np.median(solver.time_s[kept]):.0f}"
        row(f"`{solver.inner}`", group, *counts, *errors, median)

    header("Start, days", "Length, days", "Collocation, kg", "Augmented Lagrangian, kg", "Fallback")
    for start, length in TABLE:
        first, second = (
            robust_lt.recover(plan.result, f"{start} d", f"{length} d", inner=inner)
            for inner in ("collocation", "augmented-lagrangian")
        )
        fuels = (f"{one.recovery.fuel_kg:.2f}" for one in (first, second))
        row(start, length, *fuels, "yes" if second.leaned_on else "no")
