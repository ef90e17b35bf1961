"""Progress on standard error: one line that is redrawn on a terminal, and plain lines in a log."""

import shutil
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from robust_lt.job import Iterate, Report
from robust_lt.mission.model.mission import Scales

_PAUSE_S, _LOG_PAUSE_S, _TICK_S = 0.1, 10.0, 1.0
_AVERAGED = 10  # Iterations. One estimate by itself is too noisy to read.


class _Progress(Report):
    def __init__(self, scales: Scales) -> None:
        self._scales, self._terminal = scales, sys.stderr.isatty()
        self._begun = self._drawn = time.monotonic()
        self._part, self._figures = "", ""
        self._recent: deque[Iterate] = deque(maxlen=_AVERAGED)
        self._start_stage("starting", None, exact=False)

    def part(self, name: str) -> None:
        self._part, self._figures = f"{name}, ", ""

    def stage(self, name: str, steps: int | None = None, exact: bool = False) -> None:
        if name != self._name or steps is not None:
            self._start_stage(name, steps, exact)
            self._draw()

    def advanced(self, steps: int = 1, iterate: Iterate | None = None) -> None:
        self._done += steps
        if iterate:
            self._recent.append(iterate)
            self._describe(Iterate(*np.mean(self._recent, axis=0)), "estimated")
        if self._is_due or self._done == self._steps:
            self._draw()

    def keep_drawing(self, ended: threading.Event) -> None:
        """Keep the clock going during a step that takes minutes. This runs in its own thread."""
        while not ended.wait(_TICK_S):
            if self._is_due:
                self._draw()

    @property
    def _is_due(self) -> bool:
        return time.monotonic() - self._drawn > (_PAUSE_S if self._terminal else _LOG_PAUSE_S)

    def reached(self, margin: float, thrust_margin: float, fuel: float) -> None:
        days, kg = margin * self._scales.days, fuel * self._scales.kg
        sizes = [f"{days:.2f} days"] * bool(margin) + [f"{thrust_margin:.1%}"] * bool(thrust_margin)
        self._figures = f"; margin {' and '.join(sizes)}, fuel {kg:.2f} kg"
        self.advanced()

    def measured(self, iterate: Iterate) -> None:
        self._describe(iterate, "measured")
        self._start_stage("done", None, exact=False)
        self._draw()

    def close(self) -> None:
        if self._terminal:
            print(file=sys.stderr)

    def _start_stage(self, name: str, steps: int | None, exact: bool) -> None:
        self._name, self._steps, self._exact = name, steps, exact
        self._done, self._stage_begun = 0, time.monotonic()
        self._recent.clear()

    def _describe(self, iterate: Iterate, kind: str) -> None:
        fuel, mu = iterate.fuel * self._scales.kg, iterate.multiplier * self._scales.kg
        self._figures = (
            f"; {kind} one-outage p {iterate.probability:.4f}, fuel {fuel:.2f} kg, mu {mu:.0f} kg"
        )

    def _draw(self) -> None:
        self._drawn = time.monotonic()
        doing = f"{self._part}{self._name}{self._count()}"
        line = f"[{_clock(self._drawn - self._begun)}] {doing}{self._figures}"
        if self._terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{line:<{width}.{width}}", end="", file=sys.stderr, flush=True)
        else:
            print(f"{line}\n", end="", file=sys.stderr, flush=True)  # One write, for two threads.

    def _count(self) -> str:
        count = (
            f" {self._done} of {self._steps}" if self._exact else f" {self._done or ''}".rstrip()
        )
        if not (self._steps and 0 < self._done < self._steps):
            return count
        left = (self._drawn - self._stage_begun) * (self._steps / self._done - 1)
        return f"{count}, {'about' if self._exact else 'at least'} {_clock(left)} left"


@contextmanager
def progress_line(shown: bool, scales: Scales) -> Iterator[Report]:
    if not shown:
        yield Report()
        return
    progress, ended = _Progress(scales), threading.Event()
    clock = threading.Thread(target=progress.keep_drawing, args=(ended,), daemon=True)
    clock.start()
    try:
        yield progress
    finally:
        ended.set()
        clock.join()
        progress.close()


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
