"""The global search on seeded random missions with encounters, each made from a known flight.

Two missions run at once, each on one core. Give a first seed to run others than the manual's.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from common import header, published, row, say
from known_flights import random_tour

import robust_lt


def searched(seed):
    """Its legs, whether it converged on no more than the known fuel, that ratio, and CPU time."""
    (case, known), begun = random_tour(seed), time.process_time()
    try:
        result = robust_lt.nominal(case)
        ratio, found = result.nominal.fuel_kg / known, result.search.plans[0].starts
    except (robust_lt.NoAnswerError, robust_lt.InputError) as error:
        print(f"seed {seed}: {error}", flush=True)
        ratio, found = np.nan, 0
    seconds = time.process_time() - begun
    print(
        f"seed {seed}: {ratio:.3f} of the fuel, from {found} starts, in {seconds:.0f} s", flush=True
    )
    return 1 + len(case["encounters"]), ratio, seconds


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    with ProcessPoolExecutor(2) as pool:
        legs, ratios, seconds = np.transpose(list(pool.map(searched, range(first, first + 30))))
    with published(unless=first):
        header(
            "Legs",
            "Missions",
            "Verified",
            "On no more fuel",
            "Median share of that fuel",
            "Median CPU s",
            "Most",
        )
        for count in np.unique(legs):
            own, times = ratios[legs == count], seconds[legs == count]
            counts = f"{count:.0f}", len(own), np.isfinite(own).sum(), (own <= 1).sum()
            row(
                *counts, f"{np.nanmedian(own):.2f}", f"{np.median(times):.0f}", f"{times.max():.0f}"
            )
        power = np.polyfit(np.log(legs), np.log(seconds), 1)[0]
        say(f"\nTime grows as the number of legs to the power {power:.2f}.")
