"""The nominal problem beside ASSET, in turns; then growth with the mesh.

Give the Python of an environment that has `asset-asrl`, if it is not this one.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import header, measured, published, row

import robust_lt

PEER = [
    sys.argv[1] if len(sys.argv) > 1 else sys.executable,
    Path(__file__).with_name("asset_peer.py"),
]
TURNS = 15

runs = {"ASSET": [], "ipopt": [], "fatrop": []}
with subprocess.Popen(PEER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
    for _ in range(TURNS):
        print(file=peer.stdin, flush=True)
        answer = json.loads(peer.stdout.readline())
        assert answer["converged"]
        runs["ASSET"].append((answer["fuel_kg"], answer["solve_s"]))
        for nlp in ("ipopt", "fatrop"):
            result = robust_lt.nominal("earth-mars", intervals=100, nlp=nlp)
            runs[nlp].append((result.nominal.fuel_kg, result.timings.solve_s))


def whole_process(name, cache):
    if name != "ASSET":
        job = f"nominal earth-mars --intervals 100 --nlp {name}"
        return measured(job, {"ROBUST_LT_CACHE": f"{cache}/{name}"}).seconds
    begun = time.perf_counter()
    subprocess.run(PEER, input=b"\n", stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - begun


with tempfile.TemporaryDirectory() as cache:
    whole = np.array([[whole_process(name, cache) for name in runs] for _ in range(1 + TURNS)])

with published():
    header("Solver", "Fuel, kg", "Solve, ms", "Over ASSET", "First process, s", "Later, s")
    for (name, found), processes in zip(runs.items(), whole.T, strict=True):
        fuel, seconds = np.median(found, axis=0)
        ratio = seconds / np.median(runs["ASSET"], axis=0)[1]
        cells = f"{fuel:.3f}", f"{1000 * seconds:.0f}", f"{ratio:.2f}", f"{processes[0]:.1f}"
        row(name, *cells, f"{np.median(processes[1:]):.2f}")

    header("Intervals", "Set-up, s", "Solve, s", "Flight, s", "Peak MB")
    for intervals in (100, 300, 1000):
        run = measured(f"nominal earth-mars --intervals {intervals}")
        timings = run.result.timings
        seconds = (f"{one:.2f}" for one in (timings.setup_s, timings.solve_s, timings.verify_s))
        row(intervals, *seconds, f"{run.megabytes:.0f}")
