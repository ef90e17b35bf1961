"""The inner solvers on 200 seeded outages, and the augmented Lagrangian on a table of six."""

import numpy as np
from common import header, measured, row

import robust_lt

TABLE = [(0, 5), (0, 10), (100, 10), (100, 30), (300, 20), (380, 3)]
THREE = "collocation,multiple-shooting,indirect-shooting"

plan = measured("nominal earth-mars")
result = measured(f"compare {plan.path.name} --outages 200 --inner {THREE}").result
print(result)
fuel_errors = np.array([solver.fuel_error_kg for solver in result.comparison.solvers])
print(f"Worst fuel error of all: {fuel_errors[np.isfinite(fuel_errors)].max():.3f} kg")

header("Start, days", "Length, days", "Collocation, kg", "Augmented Lagrangian, kg", "Fallback")
for start, length in TABLE:
    first, second = (
        robust_lt.recover(plan.result, f"{start} d", f"{length} d", inner=inner)
        for inner in ("collocation", "augmented-lagrangian")
    )
    fuels = (f"{one.recovery.fuel_kg:.2f}" for one in (first, second))
    row(start, length, *fuels, "yes" if second.leaned_on else "no")
