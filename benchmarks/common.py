"""Run the command line as a user does, measure it, and put the tables in the manual.

Needs a POSIX system.
"""

import compileall
import contextlib
import os
import platform
import re
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import psutil

import robust_lt
from robust_lt.mission.case_file.bundled import bundled_cases

OUT, DOCS = Path(__file__).parent / "out", Path(__file__).parents[1] / "docs"
# An editable install may have no bytecode yet, which pip gives to every other.
compileall.compile_dir(Path(robust_lt.__file__).parent, quiet=1)


@dataclass
class Measured:
    result: robust_lt.Result
    seconds: float
    cpu_seconds: float  # Of the command and its helpers.
    megabytes: float  # The sum of each process's peak.
    path: Path


def measured(command, env=None):
    """Run `command`, which is split at spaces. Its result stays in benchmarks/out."""
    OUT.mkdir(exist_ok=True)
    words = command.split()
    path = OUT / (
        "_".join(Path(word.lstrip("-")).name.removesuffix(".json") for word in words) + ".json"
    )
    begun, peaks = time.perf_counter(), {}
    with (
        tempfile.TemporaryFile() as errors,
        psutil.Popen(
            [sys.executable, "-m", "robust_lt", *words, "--out", path],
            cwd=OUT,
            env=os.environ | (env or {}),
            stdout=subprocess.DEVNULL,
            stderr=errors,
        ) as process,
    ):
        watcher = threading.Thread(target=watch_memory, args=(process, peaks))
        watcher.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - begun
        watcher.join()
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            errors.seek(0)
            raise RuntimeError(f"robust-lt {command} failed: {errors.read().decode()[-500:]}")
    cpu_seconds, megabytes = usage.ru_utime + usage.ru_stime, sum(peaks.values()) / 1e6
    return Measured(robust_lt.load_result(path), seconds, cpu_seconds, megabytes, path)


def watch_memory(process, peaks):
    with contextlib.suppress(psutil.Error):
        while process.is_running():
            for one in (process, *process.children()):
                with contextlib.suppress(psutil.Error):
                    peaks[one.pid] = max(peaks.get(one.pid, 0), one.memory_info().rss)
            time.sleep(0.2)


def processor():
    """Its name, since seconds mean little without it."""
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return re.sub(r"\((R|TM)\)| Processor", "", found[1])
    return platform.machine()


_lines = []


@contextlib.contextmanager
def published(page="benchmarks.md", unless=False):
    """What is said inside replaces this script's part of the page, unless the script fails."""
    _lines.clear()
    yield
    if not unless:
        opening, closing = f"<!-- written by {Path(sys.argv[0]).name} -->\n", "<!-- end -->\n"
        before, rest = (DOCS / page).read_text().split(opening)
        tables = "\n".join(_lines).strip()
        if page == "benchmarks.md":
            tables += f"\n\nProcessor: {processor()}."
        after = rest[rest.index(closing) :]
        (DOCS / page).write_text(f"{before}{opening}\n{tables}\n\n{after}")


def say(line):
    _lines.append(line)
    print(line, flush=True)


def row(*cells):
    say("| " + " | ".join(map(str, cells)) + " |")


def header(*titles):
    say("")
    row(*titles)
    say("|---" * len(titles) + "|")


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


def with_delay(case, days=30):
    path = bundled_cases().get(case, Path(case))
    text = path.read_text().replace("[arrival]\n", f'[arrival]\nmax_delay = "{days} d"\n')
    assert "max_delay" in tomllib.loads(text)["arrival"]
    OUT.mkdir(exist_ok=True)
    (late := OUT / f"{path.stem}-{days}d.toml").write_text(text)
    return late.name


LONG_OUTAGES = '{ share = 0.02, law = "lognormal", median = "45 d", sigma = 0.5 }'


def with_real_failures(case, fault_mean="25 yr"):
    """The example rates of docs/choosing-laws.md. `case` is a bundled name, or a file in OUT."""
    path = bundled_cases().get(case, OUT / case)
    mixture = rf"duration = [{{ share = 0.98, \1 }}, {LONG_OUTAGES}]"
    text = re.sub(r"duration = \{ (.*?) \}.*", mixture, path.read_text())
    text += f'\n[[faults]]\nstart = {{ law = "exponential", mean = "{fault_mean}" }}\n'
    OUT.mkdir(exist_ok=True)
    risky = OUT / f"{path.stem}-fault-{fault_mean.replace(' ', '')}.toml"
    risky.write_text(text + "thrust_left = 0.9\n")
    return risky.name


def chance(middle, low, high, digits=3):
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
