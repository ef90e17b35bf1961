"""Arrow-Hurwicz on the paper's mission: seeds, clean plans, and the gain over `--plain`."""

import itertools

import numpy as np
from common import DESIGN_TITLES, design_cells, header, measured, published, row, say

JOB = "solve earth-mars --p 0.97"
LEVELS, SEEDS = ("0.95", "0.97", "0.98"), ("--seed 0", "--seed 1", "--seed 2")
PAPER_ITERATIONS, SAMPLE = 100_000, 200

measured("nominal earth-mars")  # Compiles the kernels.
with published():
    header("p", "Options", *DESIGN_TITLES, "Iterations", "Throttle changes", "Days of trickle")
    runs = []
    for level, options in itertools.product(LEVELS, SEEDS):
        run = measured(f"solve earth-mars --p {level} {options}")
        flight, count = run.result.nominal, len(run.result.history.fuel_kg)
        throttle = np.linalg.norm(flight.thrust_rtn, axis=1)
        trickle = np.diff(flight.time_days) @ ((throttle > 1e-4) & (throttle < 0.1))
        changes = np.abs(np.diff(throttle)).sum()
        row(level, f"`{options}`", *design_cells(run), count, f"{changes:.1f}", f"{trickle:.1f}")
        if level == "0.97":
            runs.append(run)

    # The difference of two runs leaves out the start and the final measurement.
    short, long = (measured(f"{JOB} --plain --iterations {count}") for count in (1, 1 + SAMPLE))
    each = (long.seconds - short.seconds) / SAMPLE
    gain = PAPER_ITERATIONS * each / np.median([run.seconds for run in runs])
    say(f"\nAn iteration of `--plain` takes {1000 * each:.0f} ms.")
    say(f"The paper's {PAPER_ITERATIONS:,} would take {gain:.0f} times as long as a run at 0.97.")
