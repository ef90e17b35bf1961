"""p = 0.97 on the paper's mission: seeds, estimators, and the gain over the plain iteration."""

from common import DESIGN_TITLES, design_cells, header, measured, row

JOB = "solve earth-mars --p 0.97"
PAPER_ITERATIONS, SAMPLE = 100_000, 400

measured("nominal earth-mars")  # Compiles the kernels.
header("Options", *DESIGN_TITLES, "Iterations", "MB")
runs = []
for options in ("--seed 0", "--seed 1", "--seed 2", "--jobs 2", "--estimator smoothed"):
    runs.append(run := measured(f"{JOB} {options}"))
    row(f"`{options}`", *design_cells(run), len(run.result.history.fuel_kg), f"{run.megabytes:.0f}")

# The difference of two runs leaves out the start and the final measurement.
short, long = (measured(f"{JOB} --plain --iterations {count}") for count in (1, 1 + SAMPLE))
each = (long.seconds - short.seconds) / SAMPLE
print(f"\nA plain iteration takes {1000 * each:.0f} ms; {PAPER_ITERATIONS:,} take this many times")
print(
    "as long as each run above:", *(f"{PAPER_ITERATIONS * each / run.seconds:.0f}" for run in runs)
)
