"""Halve the risk of two missions with both methods, and simulate the plans before and after."""

import math

from common import DESIGN_TITLES, design_cells, header, measured, row

RUNS = 200

plans = []
header("Case", "Plan", *DESIGN_TITLES)
for case in ("earth-mars-solar", "earth-venus"):
    least = measured(f"nominal {case}")
    chance = measured(f"assess {least.path.name}").result.probability.recoverable
    fuel = f"{least.result.nominal.fuel_kg:.2f}"
    row(case, "deterministic", f"{chance:.5f}", fuel, "", "", f"{least.seconds:.0f}")
    plans.append((case, "deterministic", least))
    level = math.ceil(1e4 * (1 + chance) / 2) / 1e4
    for method in ("arrow-hurwicz", "quadrature"):
        run = measured(f"solve {case} --p {level} --method {method}")
        row(case, f"{method}, p = {level}", *design_cells(run))
    plans.append((case, "quadrature", run))

header("Case", "Plan", "Policy", "Arrive (95% interval)", "Fuel p50, p99, kg", "Median days late")
for case, name, run in plans:
    for flights in measured(f"simulate {run.path.name} --runs {RUNS}").result.simulations:
        low, high = flights.success_interval
        rate = f"{flights.success_rate:.3f} ({low:.3f} to {high:.3f})"
        rate += f", {flights.unresolved} unresolved" * bool(flights.unresolved)
        fuel = "{:.1f}, {:.1f}".format(*flights.fuel_percentiles_kg[[50, 99]])
        late = flights.late_percentiles_days
        row(case, name, flights.policy, rate, fuel, f"{late[50]:.0f}" if len(late) else "")
