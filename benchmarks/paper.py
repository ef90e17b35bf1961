"""Every level of the paper with both methods, each started from the deterministic plan.

Two runs go at once. The figure is written to docs/front.png.
"""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

from common import DOCS, design_cells, header, measured, published, row

import robust_lt

# The paper's nominal fuel and mu. It gives only plots for the other levels.
PAPER = {"0.55": "320.24, 0", "0.75": "320.45, 320.8", "0.925": "320.54, 323.3"}
PAPER |= {"0.95": "320.6, 325.4", "0.995": "not converged", "0.999": "not converged"}
LEVELS = sorted([*PAPER, "0.96", "0.97", "0.98", "0.985", "0.99"])
METHODS = "arrow-hurwicz", "quadrature"
JOBS = [(level, method) for level in LEVELS for method in METHODS]
JOBS.append(("max", "quadrature"))


def solve(job):
    return measured("solve earth-mars --p {} --method {} --jobs 1".format(*job))


measured("nominal earth-mars")  # Compiles the kernels.
with ThreadPoolExecutor(2) as pool:
    runs = dict(zip(JOBS, pool.map(solve, JOBS), strict=True))
with published("paper-study.md"):
    titles = "nominal", "expected", "mu"
    methods = "Arrow-Hurwicz: verified", *titles, "Quadrature: verified", *titles
    header("p", "Paper: nominal, mu", *methods)
    for level in [*LEVELS, "max"]:
        both = [runs.get((level, method)) for method in METHODS]
        cells = [cell for run in both for cell in (design_cells(run)[:4] if run else [""] * 4)]
        row(level, PAPER.get(level, ""), *cells)

by_quadrature = [run.result for (_, method), run in runs.items() if method == "quadrature"]
points = [result for result in by_quadrature if result.multiplier_kg > 0]
shared = {
    field.name: getattr(points[0], field.name) for field in dataclasses.fields(robust_lt.Result)
}
robust_lt.SweepResult(points=tuple(points), **shared).plot(DOCS / "front.png")
