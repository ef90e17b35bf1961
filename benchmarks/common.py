"""Run the command line as a user does, measure it, and put the tables in the manual."""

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

# As the command line does. The missions that the tests share are in their folder.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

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
    megabytes: float  # The sum of each process's peak.
    path: Path


def measured(command):
    """Run `command`, which is split at spaces. Its result stays in benchmarks/out."""
    OUT.mkdir(exist_ok=True)
    words = command.split()
    path = OUT / (
        "_".join(Path(word.lstrip("-")).name.removesuffix(".json") for word in words) + ".json"
    )
    path.unlink(missing_ok=True)
    begun, peaks = time.perf_counter(), {}
    with (
        tempfile.TemporaryFile() as errors,
        psutil.Popen(
            [sys.executable, "-m", "robust_lt", *words, "--out", path],
            cwd=OUT,
            stdout=subprocess.DEVNULL,
            stderr=errors,
        ) as process,
    ):
        watcher = threading.Thread(target=watch_memory, args=(process, peaks))
        watcher.start()
        _, status = os.waitpid(process.pid, 0)
        seconds = time.perf_counter() - begun
        watcher.join()
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            errors.seek(0)
            raise RuntimeError(f"robust-lt {command} failed: {errors.read().decode()[-500:]}")
    return Measured(robust_lt.load_result(path), seconds, sum(peaks.values()) / 1e6, path)


def watch_memory(process, peaks):
    with contextlib.suppress(psutil.Error):
        while process.is_running():
            for one in (process, *process.children()):
                with contextlib.suppress(psutil.Error):
                    peaks[one.pid] = max(peaks.get(one.pid, 0), one.memory_info().rss)
            time.sleep(0.2)


def processor():
    """Return its name, since seconds mean little without it."""
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return re.sub(r"\((R|TM)\)| Processor", "", found[1])
    return platform.machine()


_lines = []


@contextlib.contextmanager
def published(name, page="benchmarks.md"):
    """Put what is said inside between the page's marks for that name, unless the run fails."""
    _lines.clear()
    yield
    opening, closing = f"<!-- table: {name} -->\n", "<!-- end -->\n"
    before, rest = (DOCS / page).read_text().split(opening)
    tables = "\n".join(_lines).strip() + f"\n\nProcessor: {processor()}."
    (DOCS / page).write_text(f"{before}{opening}\n{tables}\n\n{rest[rest.index(closing) :]}")


def say(line):
    _lines.append(line)
    print(line, flush=True)


def row(*cells):
    say("| " + " | ".join(map(str, cells)) + " |")


def header(*titles):
    say("")
    row(*titles)
    say("|---" * len(titles) + "|")


def with_delay(case, days):
    """Write a bundled case with a delay allowed, and return the name of its file."""
    path = bundled_cases()[case]
    text = path.read_text().replace("[arrival]\n", f'[arrival]\nmax_delay = "{days} d"\n')
    assert "max_delay" in tomllib.loads(text)["arrival"]
    OUT.mkdir(exist_ok=True)
    (late := OUT / f"{path.stem}-{days}d.toml").write_text(text)
    return late.name


def chance(middle, low, high, digits=3):
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
