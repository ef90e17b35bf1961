"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from robust_lt.design.certificate import Iterate, Report


@contextmanager
def progress_bar(shown: bool, kg: float) -> Iterator[Report]:
    """The count has no end, since the stopping rule decides it."""
    layout = "{desc}: {n_fmt} iterations [{elapsed}{postfix}]"
    with tqdm(desc="starting", disable=not shown, bar_format=layout, mininterval=_pause()) as bar:

        def report(stage: str, iterate: Iterate | None) -> None:
            bar.set_description_str(stage, refresh=iterate is None)
            if iterate:
                mu, fuel, chance = iterate.multiplier * kg, iterate.fuel * kg, iterate.probability
                text = f"mu {mu:.1f} kg, fuel {fuel:.2f} kg, probability {chance:.4f}"
                bar.set_postfix_str(text, refresh=False)
                bar.update()

        yield report


@contextmanager
def counter(shown: bool, flights: int) -> Iterator[Callable[[int], object]]:
    with tqdm(total=flights, unit=" flights", disable=not shown, mininterval=_pause()) as bar:
        yield bar.update


def _pause() -> float:
    return 0.2 if sys.stderr.isatty() else 5.0  # Logs should not fill with redrawn lines.
