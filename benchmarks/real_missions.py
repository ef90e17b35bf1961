"""Halve the risk of two missions with both methods."""

import math

from common import DESIGN_TITLES, design_cells, header, measured, row

header("Case", "Plan", *DESIGN_TITLES)
for case in ("earth-mars-solar", "earth-venus"):
    least = measured(f"nominal {case}")
    chance = measured(f"assess {least.path.name}").result.probability.recoverable
    fuel = f"{least.result.nominal.fuel_kg:.2f}"
    row(case, "deterministic", f"{chance:.5f}", fuel, "", "", f"{least.seconds:.0f}")
    level = math.ceil(1e4 * (1 + chance) / 2) / 1e4
    for method in ("arrow-hurwicz", "quadrature"):
        run = measured(f"solve {case} --p {level} --method {method}")
        row(case, f"{method}, p = {level}", *design_cells(run))
