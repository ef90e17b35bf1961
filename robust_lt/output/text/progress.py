"""Progress on standard error: one line that is redrawn on a terminal, and plain lines in a log."""

import io
import math
import shutil
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from tqdm import tqdm

from robust_lt.job import Iterate, Report
from robust_lt.mission.model.mission import Scales

_PAUSE_S, _LOG_PAUSE_S = 0.2, 10.0  # The time between two draws, on a terminal and in a log.
_AVERAGED = 10  # Iterations. One estimate by itself is too noisy to read.


class _Log(io.TextIOBase):
    """A stream that gives each redraw of the progress a line of its own."""

    def write(self, text: str) -> int:
        return sys.stderr.write(f"{text.strip()}\n") if text.strip() else 0


class _ProgressLine(Report):
    """The report that draws a run's stage, count and latest figures on standard error."""

    def __init__(self, scales: Scales) -> None:
        self._scales, self._begun, is_terminal = scales, time.monotonic(), sys.stderr.isatty()
        self._pause = _PAUSE_S if is_terminal else _LOG_PAUSE_S
        self._part, self._stage, self._is_exact, self._figures = "", "starting", False, ""
        self._recent: deque[Iterate] = deque(maxlen=_AVERAGED)
        self.line = tqdm(
            file=sys.stderr if is_terminal else _Log(),
            bar_format="{desc}",
            mininterval=math.inf,  # Only `_draw` draws.
            maxinterval=math.inf,
            ncols=shutil.get_terminal_size().columns - 1 if is_terminal else None,
            nrows=shutil.get_terminal_size().lines,
            leave=is_terminal,
        )

    def part(self, name: str) -> None:
        self._part, self._figures = f"{name}, ", ""

    def stage(self, name: str, steps: int | None = None, exact: bool = False) -> None:
        if name != self._stage or steps is not None:
            self._stage, self._is_exact, self.line.bar_format = name, exact, "{desc}"
            self.line.set_description_str("", refresh=False)
            self.line.reset(steps or 0)
            self._recent.clear()
            self._draw()

    def advanced(self, steps: int = 1, iterate: Iterate | None = None) -> None:
        self.line.update(steps)
        if iterate:
            self._recent.append(iterate)
            self._describe(Iterate(*np.mean(self._recent, axis=0)), "estimated")
        if self.line.n == self.line.total:
            self._draw()

    def reached(self, margin: float, thrust_margin: float, fuel: float) -> None:
        days, kg = margin * self._scales.days, fuel * self._scales.kg
        sizes = [f"{days:.2f} days"] * bool(margin) + [f"{thrust_margin:.1%}"] * bool(thrust_margin)
        self._figures = f"; margin {' and '.join(sizes)}, fuel {kg:.2f} kg"
        self.advanced()

    def measured(self, iterate: Iterate) -> None:
        self._describe(iterate, "measured")
        self.stage("done", 0)

    def keep_drawing(self, ended: threading.Event) -> None:
        """Keep the clock going, even during a step that takes minutes. This has its own thread."""
        while not ended.wait(self._pause):
            self._draw()

    def _describe(self, iterate: Iterate, kind: str) -> None:
        """Set the figures that the line shows, as estimated or as measured."""
        fuel, mu = iterate.fuel * self._scales.kg, iterate.multiplier * self._scales.kg
        self._figures = (
            f"; {kind} one-outage p {iterate.probability:.4f}, fuel {fuel:.2f} kg, mu {mu:.0f} kg"
        )

    def _draw(self) -> None:
        """Draw the line again."""
        line, clock = self.line, tqdm.format_interval(time.monotonic() - self._begun)
        count = " {n} of {total}" if self._is_exact else " {n}" * bool(line.n)
        if 0 < line.n < (line.total or 0):
            count += ", about {remaining} left" if self._is_exact else ", at least {remaining} left"
        line.bar_format = f"{{desc}}{count}{self._figures}"
        line.set_description_str(f"[{clock}] {self._part}{self._stage}")


@contextmanager
def progress_line(shown: bool, scales: Scales) -> Iterator[Report]:
    """Yield the report that a run tells of its progress. It prints only if `shown`."""
    if not shown:
        yield Report()
        return
    progress, ended = _ProgressLine(scales), threading.Event()
    clock = threading.Thread(target=progress.keep_drawing, args=(ended,), daemon=True)
    with progress.line:
        clock.start()
        try:
            yield progress
        finally:
            ended.set()
            clock.join()
