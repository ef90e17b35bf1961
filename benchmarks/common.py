"""Run the command line as a user does, and measure it. Needs a POSIX system."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import robust_lt

OUT = Path(__file__).parent / "out"
# A child's peak memory starts at its parent's, so a bare interpreter stands in between.
LAUNCHER = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(code, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass
class Measured:
    result: robust_lt.Result
    seconds: float
    megabytes: float  # Peak, of the largest process.
    path: Path


def measured(command, env=None):
    """Run `command`, which is split at spaces. Its result stays in benchmarks/out."""
    OUT.mkdir(exist_ok=True)
    words = command.split()
    path = OUT / ("_".join(word.lstrip("-").removesuffix(".json") for word in words) + ".json")
    begun = time.perf_counter()
    done = subprocess.run(
        [
            sys.executable,
            "-S",
            "-c",
            LAUNCHER,
            sys.executable,
            "-m",
            "robust_lt",
            *words,
            "--out",
            path,
        ],
        cwd=OUT,
        env=os.environ | (env or {}),
        capture_output=True,
        check=True,
    )
    seconds, (code, peak) = time.perf_counter() - begun, map(int, done.stdout.split())
    if code not in (0, 3):
        raise RuntimeError(f"robust-lt {command} failed: {done.stderr.decode()[-500:]}")
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(robust_lt.load_result(path), seconds, megabytes, path)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def design_cells(run):
    """Verified probability, nominal fuel, expected fuel, mu and seconds of a `solve`."""
    result = run.result
    note = "" if result.status == "converged" else f" ({result.status})"
    return (
        f"{result.probability.achieved:.5f}{note}",
        f"{result.nominal.fuel_kg:.2f}",
        f"{result.lemma.expected_fuel_kg:.2f}",
        f"{result.multiplier_kg:.1f}",
        f"{run.seconds:.0f}",
    )


DESIGN_TITLES = ("Verified", "Nominal, kg", "Expected, kg", "mu, kg", "s")
