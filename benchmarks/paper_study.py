"""Every level of the paper with both methods, each started from the deterministic plan.

Two runs go at once. The figure is written to benchmarks/out/front.png.
"""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

from common import DESIGN_TITLES, OUT, design_cells, header, measured, row

import robust_lt

LEVELS = [
    "0.55",
    "0.75",
    "0.925",
    "0.95",
    "0.96",
    "0.97",
    "0.98",
    "0.985",
    "0.99",
    "0.995",
    "0.999",
]
JOBS = [(level, method) for level in LEVELS for method in ("arrow-hurwicz", "quadrature")]
JOBS.append(("max", "quadrature"))


def solve(job):
    return measured("solve earth-mars --p {} --method {} --jobs 1".format(*job))


measured("nominal earth-mars")  # Compiles the kernels.
header("p", "Method", *DESIGN_TITLES, "Load, kg")
points = []
with ThreadPoolExecutor(2) as pool:
    for job, run in zip(JOBS, pool.map(solve, JOBS), strict=True):
        row(*job, *design_cells(run), f"{run.result.propellant.load_kg:.1f}")
        if job[1] == "quadrature" and run.result.multiplier_kg > 0:
            points.append(run.result)

shared = {
    field.name: getattr(points[0], field.name) for field in dataclasses.fields(robust_lt.Result)
}
robust_lt.SweepResult(points=tuple(points), **shared).plot(OUT / "front.png")
