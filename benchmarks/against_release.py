"""The common jobs in turns with release 4bfc0c1, with default options on both sides.

The release is installed from this repository's git history into benchmarks/out. Give the Python of
an environment that has it already, to skip that.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from common import OUT, header, measured, row

RELEASE, TURNS = "4bfc0c1", 2
JOBS = [
    "solve earth-mars --p 0.97",
    "solve earth-mars --p 0.97 --method quadrature",
    "assess nominal_earth-mars.json",
    "simulate nominal_earth-mars.json",
]


def installed_release():
    source = f"git+{Path(__file__).resolve().parent.parent.as_uri()}@{RELEASE}"
    subprocess.run([sys.executable, "-m", "venv", OUT / "release"], check=True)
    subprocess.run([OUT / "release/bin/pip", "install", "-q", source], check=True)
    return OUT / "release/bin/python"


old = sys.argv[1] if len(sys.argv) > 1 else installed_release()
for python in (sys.executable, old):  # These compile the kernels.
    for job in ("nominal earth-mars", JOBS[2], f"{JOBS[3]} --runs 30", f"{JOBS[0]} --iterations 1"):
        measured(job, python=python)
header("Job", "Release, s", "CPU s", "Now, s", "CPU s", "Wall ratio", "CPU ratio", "MB in all")
for job in JOBS:
    runs = [[measured(job, python=one) for one in (old, sys.executable)] for _ in range(TURNS)]
    table = np.array([[(run.seconds, run.cpu_seconds) for run in turn] for turn in runs])
    before, now = table.mean(axis=0)
    cells = [f"{size:.1f}" for size in (*before, *now)] + [f"{ratio:.2f}" for ratio in now / before]
    row(f"`{job}`", *cells, f"{max(turn[1].megabytes for turn in runs):.0f}")
