"""Run the command line as a user does, and measure it. Needs a POSIX system."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import robust_lt

OUT = Path(__file__).parent / "out"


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
    process = subprocess.Popen(
        [sys.executable, "-m", "robust_lt", *words, "--out", path],
        cwd=OUT,
        env=os.environ | (env or {}),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - begun
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise RuntimeError(f"robust-lt {command} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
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
