"""Which views each kind of result has, and the figure that holds them all."""

import io
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_lt.errors import InputError, printable
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.plots import (
    comparison_plots,
    date_plots,
    front_plots,
    plan_plots,
    power_plots,
    reliability_plots,
    simulation_plots,
)
from robust_lt.output.plots.encounter_marks import mark_encounters
from robust_lt.output.stored import files, overwriting
from robust_lt.output.stored.records import Trajectory

View = Callable[[Axes], None]
_AGAINST_TIME = {
    "throttle",
    "steering",
    "power",
    "thrusters",
    "isp",
    "margin",
    "thrust margin",
    "fuel map",
    "losses",
    "fan",
}


class _NotebookFigure(Figure):
    """A figure that shows itself in a notebook without pyplot, which would keep it alive."""

    def _repr_png_(self) -> bytes:
        return picture(self, "png")


def views(result: Any, floor_kg: float | None = None) -> dict[str, View]:
    """Return a result's plots by name, each as a function that draws on the axes it is given.

    `floor_kg` is the least one-outage load, to mark on a design for repeated outages.
    """
    mission, found = mission_of(result.case), dict[str, View]()
    if hasattr(result, "comparison"):
        return comparison_plots.views(result.comparison)
    if hasattr(result, "simulations"):
        return simulation_plots.views(result.simulations)
    if getattr(result, "reliability", None):
        found = reliability_plots.views(result.reliability, result.nominal, floor_kg)
    if hasattr(result, "nominal"):
        recovery = getattr(result, "recovery", None)
        flight = (recovery and recovery.trajectory) or result.nominal
        found["trajectory"] = lambda axes: plan_plots.trajectory(axes, mission, flight)
        found["throttle"] = lambda axes: plan_plots.throttle(axes, flight)
        if recovery:
            found["throttle"] = lambda axes: plan_plots.recovery(axes, result.nominal, recovery)
        found["steering"] = lambda axes: plan_plots.steering(axes, flight)
        found |= power_plots.views(mission, flight)
        if recovery and not recovery.trajectory:  # The other views would be of a plan not flown.
            found = {"throttle": found["throttle"]}
    if hasattr(result, "margin"):
        found["margin"] = lambda axes: plan_plots.margin(
            axes, mission, result.margin, result.nominal
        )
    if getattr(result, "thrust_margin", None):
        found["thrust margin"] = lambda axes: plan_plots.thrust_margin(axes, result.thrust_margin)
    if hasattr(result, "probability"):
        if len(result.propellant.map_start_days) > 1:
            parts = result.margin, result.propellant, result.nominal
            found["fuel map"] = lambda axes: plan_plots.fuel_map(axes, mission, *parts)
        found["fuel"] = lambda axes: plan_plots.fuel_load(axes, result.propellant)
    for name in found.keys() & _AGAINST_TIME if mission.encounters else ():
        found[name] = partial(_with_encounters, found[name], flight)
    if getattr(result, "delay", None):
        found["delay"] = lambda axes: plan_plots.delays(axes, result.delay)
    if hasattr(result, "history") and len(result.history.probability) > 1:
        history = result.history
        found["convergence"] = lambda axes: plan_plots.convergence(
            axes, history, result.probability
        )
        found["multiplier"] = lambda axes: plan_plots.multiplier(axes, history)
    if getattr(result, "points", ()):
        found = front_plots.views(result.points)
    if result.windows:
        found["dates"] = lambda axes: date_plots.fuel_map(axes, result.windows, mission)
    return found


def _with_encounters(view: View, flight: Trajectory, axes: Axes) -> None:
    """Draw a view, and mark the flight's encounters on it."""
    view(axes)
    mark_encounters(axes, flight)


def overview(result: Any, path: str | os.PathLike[str] | None) -> Figure:
    """Draw all of a result's views in one figure, and save that if there is a `path`."""
    drawn = list(views(result).values())
    rows = math.ceil(len(drawn) / 3)
    columns = math.ceil(len(drawn) / rows)
    figure = _NotebookFigure(figsize=(4.8 * columns, 3.7 * rows + 0.3), layout="constrained")
    for place, view in enumerate(drawn, start=1):
        view(figure.add_subplot(rows, columns, place))
    figure.suptitle(printable(result.case.name), parse_math=False)
    if path is not None:
        kind = Path(path).suffix[1:].lower() or "png"
        if kind not in figure.canvas.get_supported_filetypes():
            raise InputError(f"{path}: is not a kind of picture; use .png, .svg or .pdf")
        overwriting.require_room_for_picture(Path(path), data := picture(figure, kind))
        files.write_atomically(Path(path), data)
    return figure


def picture(figure: Figure, kind: str) -> bytes:
    """Render a figure in the file format `kind`."""
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=110)
    return data.getvalue()
