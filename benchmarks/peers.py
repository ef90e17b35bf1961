"""One flyby problem beside ASSET, from the same guess, in turns.

Give the Python of an environment that has `asset-asrl`, if it is not this one.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from common import header, published, row
from support import past_a_planet

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.nlp import Effort, PathNLP
from robust_lt.problems.nominal.minimum_fuel import usual_meshes
from robust_lt.problems.search.guesses import random_guess
from robust_lt.transcription.schemes import HermiteSimpson

PEER = [
    sys.argv[1] if len(sys.argv) > 1 else sys.executable,
    Path(__file__).with_name("asset_flyby_peer.py"),
]
TURNS, INTERVALS, LINE_SEARCHES = 15, 120, ("L1", "AUGLANG", "NOLS")

mission = mission_of(robust_lt.load_case(past_a_planet()))
rough = random_guess(mission, np.random.default_rng(0))
sizes = map(len, usual_meshes(rough, INTERVALS))
# ASSET's segments are of equal length.
guess = rough.resampled(
    [np.linspace(*span, size) for span, size in zip(rough.spans, sizes, strict=True)]
)
mission, (flyby,), scales = (
    mission.with_final_longitude(guess.final_longitude),
    mission.encounters,
    mission.scales,
)
planet = flyby.body.at(flyby.date)
problem = {
    "metres": 1000 * scales.km,
    "seconds": 86400 * scales.days,
    "thrust": mission.thruster.thrust,
    "exhaust": mission.thruster.exhaust_velocity,
    "planet": [planet[0], planet[5] - flyby.date / planet[0] ** 1.5],
    "mu": flyby.mu,
    "periapsis": flyby.least_periapsis,
    "window": flyby.window,
    "start": [*mission.departure.state, 0.0],
    "end": [*mission.arrival.elements, mission.duration],
    "guess": [
        np.column_stack([arc.states, arc.times, np.vstack([arc.thrust, arc.thrust[-1]])]).tolist()
        for arc in guess.arcs
    ],
}


def ours():
    """As `nominal` does it: on a coarse mesh first, and from there warm on the whole one."""
    begun = time.perf_counter()
    coarse = PathNLP(HermiteSimpson(), Effort(120, rough=True)).least_fuel(
        mission, guess.resampled(rough.meshes)
    )
    shares = [
        arc.retimed(*span).times for arc, span in zip(guess.arcs, coarse.path.spans, strict=True)
    ]
    found = PathNLP(HermiteSimpson()).least_fuel(mission, coarse.path.resampled(shares))
    seconds = time.perf_counter() - begun
    assert found.converged
    return found.path.fuel * scales.kg, found.path.spans[0][1] * scales.days, seconds


runs = {"robust-lt": []}
with subprocess.Popen(PEER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
    for _ in range(TURNS):
        ours()  # Builds the NLPs and fills the caches, as ASSET's `transcribe` does for it.
        runs["robust-lt"].append(ours())
        for search in LINE_SEARCHES:
            print(json.dumps(problem | {"line_search": search}), file=peer.stdin, flush=True)
            if (answer := json.loads(peer.stdout.readline()))["converged"]:
                figures = answer["fuel_kg"], answer["date"] * scales.days, answer["solve_s"]
                runs.setdefault(f"ASSET, line search {search}", []).append(figures)

medians = {name: np.median(found, axis=0) for name, found in runs.items()}
best = min(seconds for name, (_, _, seconds) in medians.items() if name != "robust-lt")
with published():
    header("Solver", "Fuel, kg", "Flyby, day", "Solve, ms", "Over ASSET's best")
    for name, (fuel, day, seconds) in medians.items():
        row(name, f"{fuel:.3f}", f"{day:.2f}", f"{1000 * seconds:.0f}", f"{seconds / best:.2f}")
