"""Views of a comparison: one column for each solver, one colour for each group of outages."""

import functools
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from robust_lt.output.plots.plan_plots import BLUE, ORANGE, RED, legend
from robust_lt.output.stored.records import Comparison

_MEASURES = {
    "fuel_error_kg": "Fuel error (kg)",
    "gradient_error": "Gradient error (relative)",
    "iterations": "Iterations",
    "time_s": "Time (s)",
}
_STYLES = ((BLUE, "o"), (ORANGE, "s"), (RED, "^"))


def views(compared: Comparison) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a comparison, by name."""
    return {
        name: functools.partial(_measure, compared=compared, name=name)
        for name in ("right", *_MEASURES)
    }


def _measure(axes: Axes, compared: Comparison, name: str) -> None:
    """Draw the field `name` of every solver's record, for each group of outages."""
    table = np.array([getattr(solver, name) for solver in compared.solvers])
    columns = np.arange(len(table))
    groups = zip(dict.fromkeys(compared.groups), _STYLES, strict=False)
    for place, (group, (colour, marker)) in enumerate(groups):
        values, shifted = table[:, np.array(compared.groups) == group], columns + 0.25 * (place - 1)
        if name == "right":
            axes.bar(shifted, 100 * values.mean(axis=1), 0.23, color=colour, label=group)
        elif np.isfinite(values).any():
            spots = np.repeat(shifted, values.shape[1])
            axes.semilogy(spots, values.ravel(), marker, color=colour, alpha=0.5, label=group)
    if name == "right":
        axes.set_ylim(0, 105)
        axes.set_yticks(range(0, 101, 25))
        legend(axes)
    labels = [solver.inner.replace("-", "\n") for solver in compared.solvers]
    axes.set_xticks(columns, labels, parse_math=False)
    axes.set(title=_MEASURES.get(name, "Right verdicts (%)"), xlim=(-0.5, len(table) - 0.5))
