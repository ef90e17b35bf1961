"""The same two problems in robust-lt and in ASSET, solved in turns."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from common import header, published, row
from support import past_a_planet

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.nlp import Effort, PathNLP
from robust_lt.problems.nominal.minimum_fuel import usual_meshes
from robust_lt.problems.search.guesses import random_guess
from robust_lt.transcription.schemes import HermiteSimpson

TURNS, INTERVALS, LINE_SEARCHES = 15, 120, ("L1", "AUGLANG", "NOLS")


def started(script):
    """Start one of ASSET's scripts, which answers each line that it is sent with a solve."""
    words = os.environ.get("ASSET_PYTHON", sys.executable), Path(__file__).with_name(script)
    return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def answer_of(peer, question=""):
    print(question, file=peer.stdin, flush=True)
    return json.loads(peer.stdout.readline())


def one_leg():
    """Return the fuel and the seconds of each turn, by solver."""
    runs = {"ASSET": [], "robust-lt, ipopt": [], "robust-lt, fatrop": []}
    with started("asset_peer.py") as peer:
        for _ in range(TURNS):
            answer = answer_of(peer)
            assert answer["converged"]
            runs["ASSET"].append((answer["fuel_kg"], answer["solve_s"]))
            for nlp in "ipopt", "fatrop":
                result = robust_lt.nominal("earth-mars", intervals=100, nlp=nlp)
                runs[f"robust-lt, {nlp}"].append((result.nominal.fuel_kg, result.timings.solve_s))
    return runs


def flyby_problem(mission, guess):
    """Return the mission and the guess as ASSET's script reads them."""
    (flyby,), scales = mission.encounters, mission.scales
    planet = flyby.body.at(flyby.date)
    tables = (
        np.column_stack([arc.states, arc.times, np.vstack([arc.thrust, arc.thrust[-1]])])
        for arc in guess.arcs
    )
    return {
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
        "guess": [table.tolist() for table in tables],
    }


def ours(mission, guess, coarse_meshes):
    """Solve as `nominal` does: on a coarse mesh first, and from there warm on the whole one."""
    begun, rough = time.perf_counter(), PathNLP(HermiteSimpson(), Effort(120, rough=True))
    coarse = rough.least_fuel(mission, guess.resampled(coarse_meshes)).path
    meshes = [arc.retimed(*span).times for arc, span in zip(guess.arcs, coarse.spans, strict=True)]
    found = PathNLP(HermiteSimpson()).least_fuel(mission, coarse.resampled(meshes))
    seconds = time.perf_counter() - begun
    assert found.converged
    return found.path.fuel * mission.scales.kg, seconds


def one_flyby():
    """Return the fuel and the seconds of each turn, by solver."""
    mission = mission_of(robust_lt.load_case(past_a_planet()))
    rough = random_guess(mission, np.random.default_rng(0))
    sizes = zip(rough.spans, map(len, usual_meshes(rough, INTERVALS)), strict=True)
    guess = rough.resampled([np.linspace(*span, size) for span, size in sizes])  # As ASSET's are.
    mission = mission.with_final_longitude(guess.final_longitude)
    problem, runs = flyby_problem(mission, guess), {"robust-lt, ipopt": []}
    with started("asset_flyby_peer.py") as peer:
        for _ in range(TURNS):
            ours(mission, guess, rough.meshes)  # Fills the caches, as ASSET's `transcribe` does.
            runs["robust-lt, ipopt"].append(ours(mission, guess, rough.meshes))
            for search in LINE_SEARCHES:
                answer = answer_of(peer, json.dumps(problem | {"line_search": search}))
                if answer["converged"]:
                    figures = answer["fuel_kg"], answer["solve_s"]
                    runs.setdefault(f"ASSET, line search {search}", []).append(figures)
    return runs


def beside_asset():
    problems = {"`earth-mars`": one_leg(), "One flyby": one_flyby()}
    with published("peers"):
        header("Problem", "Solver", "Fuel, kg", "Solve, ms", "Over ASSET's best")
        for problem, runs in problems.items():
            medians = {name: np.median(found, axis=0) for name, found in runs.items()}
            best = min(seconds for name, (_, seconds) in medians.items() if "ASSET" in name)
            for name, (fuel, seconds) in medians.items():
                row(problem, name, f"{fuel:.3f}", f"{1000 * seconds:.0f}", f"{seconds / best:.2f}")
