"""The random missions of `random_tours.py`: `assess`, then `solve` to half the risk.

Each stated probability is checked by a small Monte Carlo of flown recoveries. The first mission is
solved by Arrow-Hurwicz too. Two run at once. Seeds may be given as arguments; their table is not
written to the manual.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed

from random_tours import random_tour  # isort: skip  # It keeps each process to one thread.

import numpy as np
from common import header, published, row, say
from random_missions import agrees, described, flown_check, half_the_risk

import robust_lt

SEEDS = range(30)


def whole_job(seed, method="quadrature"):
    """The result of `solve`, or of the step that failed; its CPU seconds; and the Monte Carlo."""
    case, begun = random_tour(seed)[0], time.process_time()
    try:
        level = half_the_risk(robust_lt.assess(case).probability.recoverable)
        begun = time.process_time()
        result = robust_lt.solve(case, level, method=method)
    except robust_lt.NoAnswerError as error:
        result = error.result
    seconds, assessed = time.process_time() - begun, isinstance(result, robust_lt.AssessResult)
    return result, seconds, flown_check(case, result, seed) if assessed else None


def main(seeds):
    done = {}
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        longest_first = sorted(seeds, key=lambda seed: -len(random_tour(seed)[0]["encounters"]))
        jobs = {pool.submit(whole_job, seed): seed for seed in longest_first}
        other = pool.submit(whole_job, seeds[0], "arrow-hurwicz")
        for job in as_completed(jobs):
            done[jobs[job]] = job.result()
            print(described(jobs[job], *job.result()), flush=True)
    say("`tour_designs.py` assesses each of the random tours, and solves it for half its risk.")
    say("Flown outages check it [as on one leg](#the-whole-job-on-random-missions).")
    header("Legs", "Missions", "Converge", "Agree", "Median CPU s", "Longest")
    for legs in 2, 3, 4:
        if own := [one for one in done.values() if len(one[0].nominal.encounters) == legs - 1]:
            converged = sum(result.status == "converged" for result, _, _ in own)
            agreeing = sum(bool(check and agrees(result, check)) for result, _, check in own)
            seconds = [f"{one([job[1] for job in own]):.0f}" for one in (np.median, max)]
            row(legs, len(own), converged, agreeing, *seconds)
    for seed, (result, _, _) in sorted(done.items()):
        if result.status != "converged":
            say(f"\nSeed {seed} ends as `{result.status}`: {result.reason or 'no more is known'}.")
    header(f"Seed {seeds[0]}, by", "Status", "Verified", "Nominal, kg", "Expected, kg", "CPU s")
    for result, seconds, _ in done[seeds[0]], other.result():
        fuels = f"{result.nominal.fuel_kg:.2f}", f"{result.lemma.expected_fuel_kg:.2f}"
        level = f"{result.probability.achieved:.5f}"
        row(result.settings["method"], result.status, level, *fuels, f"{seconds:.0f}")


if __name__ == "__main__":
    with published(unless=sys.argv[1:]):
        main([int(word) for word in sys.argv[1:]] or SEEDS)
