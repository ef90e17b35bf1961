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
from robust_lt.mission.case_file.case import mission_of, progress_of
from robust_lt.output.plots import (
    comparison_plots,
    date_plots,
    front_plots,
    geometry_plots,
    plan_plots,
    power_plots,
    reliability_plots,
    simulation_plots,
    study_plots,
)
from robust_lt.output.plots.time_marks import add_calendar, mark_encounters, mark_no_thrust
from robust_lt.output.sampling import old_plan
from robust_lt.output.stored import files, overwriting
from robust_lt.output.stored.records import Margins, Trajectory

View = Callable[[Axes], None]
_AGAINST_TIME = {
    "throttle",
    "steering",
    "power",
    "thrusters",
    "isp",
    "sun angle",
    "earth range",
    "earth angle",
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
    if result.kind == "study":
        return study_plots.views(result._varied, result.table(), result.settings)
    if hasattr(result, "comparison"):
        return comparison_plots.views(result.comparison)
    if hasattr(result, "simulations"):
        return simulation_plots.views(result.simulations)
    if getattr(result, "reliability", None):
        found = reliability_plots.views(result.reliability, result.nominal, floor_kg)
    if hasattr(result, "nominal"):
        recovery = getattr(result, "recovery", None)
        flight = (recovery and recovery.trajectory) or result.nominal
        old = old_plan(result.case, result.nominal) if recovery else result.old_plan
        found["trajectory"] = lambda axes: plan_plots.trajectory(axes, mission, flight, old)
        label = "New plan" if flight.verified else "Closest approach"
        found["throttle"] = lambda axes: plan_plots.throttle(axes, flight, old, label)
        if recovery and old:
            found["throttle"] = lambda axes: plan_plots.recovery(
                axes, result.nominal, old, recovery
            )
        found["steering"] = lambda axes: plan_plots.steering(axes, flight)
        found |= power_plots.views(mission, flight) | geometry_plots.views(mission, flight)
        if recovery and not recovery.trajectory:  # The other views would be of a plan not flown.
            found = {"throttle": found["throttle"]}
    if isinstance(getattr(result, "margin", None), Margins):
        found["margin"] = lambda axes: plan_plots.margin(axes, mission, result.margin)
    if getattr(result, "thrust_margin", None):
        found["thrust margin"] = lambda axes: plan_plots.thrust_margin(axes, result.thrust_margin)
    if hasattr(result, "probability"):
        if len(result.propellant.map_start_days) > 1:
            parts = result.margin, result.propellant, result.nominal
            found["fuel map"] = lambda axes: plan_plots.fuel_map(axes, mission, *parts)
        found["fuel"] = lambda axes: plan_plots.fuel_load(axes, result.propellant)
    for name in found.keys() & _AGAINST_TIME:
        found[name] = partial(_against_time, found[name], flight)
    if getattr(result, "delay", None):
        found["delay"] = lambda axes: plan_plots.delays(axes, result.delay)
    if hasattr(result, "history") and len(result.history.probability) > 1:
        history = result.history
        found["convergence"] = lambda axes: plan_plots.convergence(
            axes, history, result.probability
        )
        found["multiplier"] = lambda axes: plan_plots.multiplier(axes, history)
    if getattr(result, "points", ()):
        found, flights = front_plots.views(result.points), [one.nominal for one in result.points]
        if len({one.departure_date for one in flights}) == 1:
            found["profiles"] = partial(_with_calendar, found["profiles"], flights[0])
    if result.windows:
        found["dates"] = lambda axes: date_plots.fuel_map(axes, result.windows, mission)
    if progress_of(result.case):
        return {name: partial(_in_flight, view) for name, view in found.items()}
    return found


def _in_flight(view: View, axes: Axes) -> None:
    """Draw a view of a plan that was made in flight, whose days do not count from the launch."""
    view(axes)
    axes.set_xlabel(axes.get_xlabel().replace("since departure", "since this plan's start"))


def _against_time(view: View, flight: Trajectory, axes: Axes) -> None:
    """Draw a view whose x is the flight's days, with all that marks those days."""
    _with_calendar(view, flight, axes)
    mark_encounters(axes, flight)
    mark_no_thrust(axes, flight)
    plan_plots.legend(axes)


def _with_calendar(view: View, flight: Trajectory, axes: Axes) -> None:
    view(axes)
    add_calendar(axes, flight)


def overview(result: Any, path: str | os.PathLike[str] | None) -> Figure:
    """Draw all of a result's views in one figure, and save that if there is a `path`."""
    drawn = list(views(result).values())
    rows = math.ceil(len(drawn) / 3)
    columns = math.ceil(len(drawn) / rows)
    figure = _NotebookFigure(figsize=(4.8 * columns, 4.2 * rows + 0.3), layout="constrained")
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
