"""Views of a study: lines against one key, and contours over two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.dates import date2num
from matplotlib.ticker import MaxNLocator

from robust_lt._arrays import Array
from robust_lt.errors import printable
from robust_lt.mission.values.dates import J2000
from robust_lt.mission.values.series import Axis
from robust_lt.output.plots.plan_plots import BLUE, RED, legend
from robust_lt.output.plots.time_marks import show_dates
from robust_lt.output.tables import Table
from robust_lt.output.text.study import MEASURES, Measure, measures_shown
from robust_lt.problems.status import Status

_MOST_SLICES = 9  # With a third key, only so many of its values are drawn.
_LABEL = 28  # A longer value is cut short on an axis.
_FAILED: dict[str, Any] = {
    "marker": "x",
    "color": RED,
    "linestyle": "",
    "clip_on": False,
    "label": "No answer",
}


@dataclass(frozen=True)
class _Key:
    """A key that is varied, with each point's place along it."""

    name: str
    values: Axis | list[str]

    @property
    def places(self) -> Array:
        if not isinstance(self.values, Axis):
            return np.array([*map(list(dict.fromkeys(self.values)).index, self.values)], float)
        origin = date2num(J2000) if self.values.is_date else 0.0  # type: ignore[no-untyped-call]
        return self.values.numbers + origin

    @property
    def has_order(self) -> bool:
        return isinstance(self.values, Axis)

    def text_at(self, place: float) -> str:
        """Write the value at one of `places`."""
        if not isinstance(self.values, Axis):
            return list(dict.fromkeys(self.values))[round(place)][:_LABEL]
        if self.values.is_date:
            return str(np.datetime64(round(place * 1440), "m")).removesuffix("T00:00")
        return f"{place:g} {self.values.unit}".strip()

    def label(self, axis: PlotAxis) -> None:
        """Give a plot's axis this key's title and ticks."""
        unit = self.values.unit if isinstance(self.values, Axis) else ""
        axis.set_label_text(printable(self.name + f" ({unit})" * bool(unit)), parse_math=False)
        places = np.unique(self.places)
        if not isinstance(self.values, Axis):
            axis.set_ticks(places, [self.text_at(one) for one in places], parse_math=False)
        elif self.values.is_date:
            show_dates(axis)


@dataclass(frozen=True)
class _Surface:
    """One measure at each of some points, with NaN for any that has no answer."""

    measure: Measure
    figures: Array
    has_failed: np.ndarray
    is_shown: np.ndarray
    bounds: tuple[Array, Array] | None  # The ends of its interval, if it has one.

    @property
    def label(self) -> str:
        return self.measure.title + f" ({self.measure.unit})" * bool(self.measure.unit)


def views(
    varied: Mapping[str, Axis | list[str]], table: Table, settings: Mapping[str, Any]
) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a study, by name. With three keys, they are of one measure alone."""
    every = [_Key(*one) for one in varied.items()]
    keys = [one for one in every if np.ptp(one.places)] or every[:1]
    keys.sort(key=lambda one: not one.has_order)
    has_failed = np.array(table["status"]) != Status.CONVERGED

    def view(name: str, is_shown: np.ndarray, remark: str = "") -> Callable[[Axes], None]:
        ends = [np.array(table[one]) for one in (f"{name}_low", f"{name}_high") if one in table]
        figures = np.where(has_failed, np.nan, np.array(table[name], float))
        bounds = (ends[0], ends[1]) if ends else None
        surface = _Surface(MEASURES[name], figures, has_failed, is_shown, bounds)
        return partial(_drawn, keys[:2], surface, remark)

    names = _worth_drawing(table, settings)
    if len(keys) < 3:
        return {f"study {name}": view(name, np.ones_like(has_failed)) for name in names}
    slices = np.unique(keys[2].places)
    slices = slices[np.unique(np.linspace(0, len(slices) - 1, _MOST_SLICES).round().astype(int))]
    return {
        f"study {one}": view(
            names[0], keys[2].places == one, f"\n{keys[2].name} = {keys[2].text_at(one)}"
        )
        for one in slices.tolist()
    }


def _worth_drawing(table: Table, settings: Mapping[str, Any]) -> list[str]:
    """Return the measures to draw, with the one that the question is about first."""
    asked = {name: settings.get(name) for name in ("margin_days", "thrust_margin")}
    asked["reliability" if settings.get("repeated") else "one_outage_probability"] = settings.get(
        "p"
    )
    chief = [name for name, level in asked.items() if level == "max"]
    chief += ["flight_days"] * (settings.get("objective") == "time") + ["dry_mass_kg", "load_kg"]
    # A design keeps a level that is asked for as a figure, so its plot would show only noise.
    left_out = {name for name, level in asked.items() if level not in (None, "max")}
    left_out |= {"flight_days"} - set(chief)
    shown = [name for name in measures_shown(table, settings) if name not in left_out]
    return sorted(shown, key=lambda name: chief.index(name) if name in chief else len(chief))


def _drawn(keys: list[_Key], surface: _Surface, remark: str, axes: Axes) -> None:
    """Draw a measure as contours if there are two keys with an order, and otherwise as lines."""
    if len(keys) == 2 and keys[1].has_order:
        _contours(axes, keys[0], keys[1], surface)
    else:
        _lines(axes, keys[0], keys[1] if keys[1:] else None, surface)
    keys[0].label(axes.xaxis)
    axes.set_title(surface.measure.title + remark, parse_math=False)
    legend(axes)
    for text in found.get_texts() if (found := axes.get_legend()) else ():
        text.set_parse_math(False)


def _lines(axes: Axes, key: _Key, other: _Key | None, surface: _Surface) -> None:
    """Draw a measure against a key, with a line for each value of any `other`."""
    x, groups = key.places, other.places if other else np.zeros(len(key.places))
    for group in np.unique(groups).tolist():
        own = np.flatnonzero(surface.is_shown & (groups == group))
        own, label = own[x[own].argsort()], other and f" {other.text_at(group)}"
        style = "o-" if key.has_order else "o"
        (line,) = axes.plot(
            x[own], surface.figures[own], style, color=None if other else BLUE, label=label
        )
        if surface.bounds:
            low, high = (np.where(surface.has_failed, np.nan, one)[own] for one in surface.bounds)
            axes.vlines(x[own], low, high, color=line.get_color(), alpha=0.5)
    if (failed := x[surface.is_shown & surface.has_failed]).size:
        axes.plot(failed, 0 * failed, transform=axes.get_xaxis_transform(), **_FAILED)
    axes.update_datalim(np.column_stack([x, x]), updatey=False)
    axes.autoscale_view()
    axes.set_ylabel(surface.label + ", with its 95% interval" * bool(surface.bounds))


def _contours(axes: Axes, first: _Key, second: _Key, surface: _Surface) -> None:
    """Draw a measure over two keys. Each point is a dot in its own colour, or a cross."""
    x, y, z = (one[surface.is_shown] for one in (first.places, second.places, surface.figures))
    (xs, columns), (ys, rows) = (np.unique(one, return_inverse=True) for one in (x, y))
    grid, is_known = np.full((len(ys), len(xs)), np.nan), np.isfinite(z)
    grid[rows, columns] = z
    if is_known.any():
        # Every slice of a third key has the same colours.
        least, most = float(np.nanmin(surface.figures)), float(np.nanmax(surface.figures))
        levels = MaxNLocator(12).tick_values(least - 1e-6, most + 1e-6)
        colours = colormaps["cividis"]
        filled = axes.contourf(xs, ys, np.ma.masked_invalid(grid), levels, cmap=colours)
        dots: dict[str, Any] = {
            "cmap": colours,
            "norm": filled.norm,
            "edgecolors": "white",
            "clip_on": False,
        }
        axes.scatter(x[is_known], y[is_known], 25, z[is_known], zorder=3, **dots)
        axes.figure.colorbar(filled, ax=axes, label=surface.label)
    if (has_failed := surface.has_failed[surface.is_shown]).any():
        axes.plot(x[has_failed], y[has_failed], **_FAILED)
    second.label(axes.yaxis)
