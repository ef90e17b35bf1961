"""Every level of the paper with both methods, each started from the deterministic plan."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

from common import DOCS, header, measured, published, row

import robust_lt

# The paper's nominal fuel and mu. It gives only plots for the other levels.
PAPER = {"0.55": "320.24, 0", "0.75": "320.45, 320.8", "0.925": "320.54, 323.3"}
PAPER |= {"0.95": "320.6, 325.4", "0.995": "not converged", "0.999": "not converged"}
LEVELS = sorted([*PAPER, "0.96", "0.97", "0.98", "0.985", "0.99"])
METHODS = "arrow-hurwicz", "quadrature"


def solved(job):
    return measured("solve earth-mars --p {} --method {} --jobs 1".format(*job))


def cells(run):
    """Return the verified probability, the nominal and expected fuel, mu and the seconds."""
    if run is None:
        return [""] * 5
    result = run.result
    note = "" if result.status == "converged" else f" ({result.status})"
    fuels = f"{result.nominal.fuel_kg:.2f}", f"{result.lemma.expected_fuel_kg:.2f}"
    level = f"{result.probability.achieved:.5f}{note}"
    return level, *fuels, f"{result.multiplier_kg:.1f}", f"{run.seconds:.0f}"


def study():
    """Write the table of paper-study.md, and draw front.png. Two runs go at once."""
    jobs = [("max", "quadrature"), *((level, method) for level in LEVELS for method in METHODS)]
    with ThreadPoolExecutor(2) as pool:
        runs = dict(zip(jobs, pool.map(solved, jobs), strict=True))
    with published("paper", "paper-study.md"):
        titles = "nominal", "expected", "mu", "s"
        methods = "Arrow-Hurwicz: verified", *titles, "Quadrature: verified", *titles
        header("p", "Paper: nominal, mu", *methods)
        for level in [*LEVELS, "max"]:
            both = (cell for method in METHODS for cell in cells(runs.get((level, method))))
            row(level, PAPER.get(level, ""), *both)
    results = (runs[level, "quadrature"].result for level in [*LEVELS, "max"])
    points = [result for result in results if result.multiplier_kg > 0]
    names = (field.name for field in dataclasses.fields(robust_lt.Result))
    shared = {name: getattr(points[0], name) for name in names}
    robust_lt.SweepResult(points=tuple(points), **shared).plot(DOCS / "front.png")
