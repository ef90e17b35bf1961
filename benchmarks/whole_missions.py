"""The search, `assess` and recoveries on the bundled missions with encounters.

Give other case files to search those instead. Their table is printed, and not published.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from common import header, measured, published, row

import robust_lt

DATES, NO_MARGIN_DAYS = 30, 0.1


def checked(path, day, margin):
    """Whether 0.95 of the margin is recovered and flown, and 1.1 of it is shown to be lost."""

    def recovery(days):
        try:
            return robust_lt.recover(path, f"{day} d", f"{days} d").recovery
        except robust_lt.NoAnswerError as error:
            return error.result.recovery

    within, beyond = recovery(0.95 * margin), recovery(1.1 * margin)
    outcome = bool(within.recoverable and within.trajectory.verified), beyond.recoverable is False
    if not all(outcome):
        print(f"day {day}, margin {margin}: {within.recoverable}, {beyond.recoverable}", flush=True)
    return *outcome, beyond.missed_event


def main(cases, with_outages):
    header("Case", "Seed", "Fuel, kg", "Final mass, kg", "Starts that found it", "s", "MB")
    plans = {}
    for case in cases:
        for seed in range(3):
            run = measured(f"nominal {case} --seed {seed}")
            plans.setdefault(case, run.path)
            flight, search = run.result.nominal, run.result.search
            assert run.result.status == "converged"
            cells = (
                f"{flight.fuel_kg:.2f}",
                f"{flight.final_mass_kg:.2f}",
                f"{search.plans[0].starts} of {search.starts}",
            )
            row(f"`{Path(case).stem}`", seed, *cells, f"{run.seconds:.0f}", f"{run.megabytes:.0f}")
    if with_outages:
        header(
            "Case",
            "One-outage probability",
            "Unresolved",
            "s",
            "MB",
            "0.95 flown",
            "1.1 lost",
            "The same event missed",
        )
    for case in with_outages:
        run = measured(f"assess {plans[case]}")
        chance, margin = run.result.probability, run.result.margin
        useful = np.flatnonzero(np.isfinite(margin.days) & (margin.days > NO_MARGIN_DAYS))
        picks = np.random.default_rng(0).choice(useful, DATES, replace=False)
        with ProcessPoolExecutor(2) as pool:
            tasks = [plans[case]] * DATES, margin.time_days[picks], margin.days[picks]
            flown, lost, missed = zip(*pool.map(checked, *tasks), strict=True)
        same = sum(np.array(missed) == margin.missed_event[picks])
        counts = (f"{count} of {DATES}" for count in (sum(flown), sum(lost), same))
        figures = f"{chance.recoverable:.5f}", len(margin.unresolved_days), f"{run.seconds:.0f}"
        row(f"`{case}`", *figures, f"{run.megabytes:.0f}", *counts)


if __name__ == "__main__":
    given, bundled = [str(Path(one).resolve()) for one in sys.argv[1:]], ["dawn", "psyche"]
    with published(unless=given):
        main(given or bundled, [] if given else bundled)
