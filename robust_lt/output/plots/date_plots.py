"""The map of fuel over a case's windows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import parse_date
from robust_lt.output.plots.plan_plots import BLUE, RED, legend
from robust_lt.output.plots.time_marks import show_dates
from robust_lt.output.stored.records import FuelMap


def fuel_map(axes: Axes, found: FuelMap, mission: Mission) -> None:
    """Draw the least fuel over the windows, and mark the best dates and the plan's own."""
    first = float(date2num(parse_date(found.first_departure)))  # type: ignore[no-untyped-call]
    leaving = float(date2num(mission.departure_date)) - first  # type: ignore[no-untyped-call]
    flown = leaving, mission.duration * mission.scales.days + leaving * (not found.by_flight_time)
    origin = np.array([first, 0.0 if found.by_flight_time else first])
    chosen = origin + flown
    best = origin + np.array([found.best_departure_days, found.best_arrival_days])
    grid = origin[0] + found.departure_days, origin[1] + found.arrival_days
    labels = "Departure", "Flight time (days)" if found.by_flight_time else "Arrival"
    kg, least = np.ma.masked_invalid(found.fuel_kg), found.least_fuel_kg or np.nan
    what, best_label = "Fuel", "Least fuel"
    if (reference := found.reference_mass_kg) is not None:
        kg, least, what, best_label = reference - kg, reference - least, "Final mass", "Most mass"
    on_mesh = f"{best_label} on a rough mesh (kg)"
    free = [place for place in (0, 1) if len(grid[place]) > 1] or [0]
    if len(free) == 2:
        mesh = axes.pcolormesh(*grid, kg.T, cmap="cividis", shading="nearest")
        axes.figure.colorbar(mesh, ax=axes, label=on_mesh)
        axes.set(xlim=grid[0][[0, -1]], ylim=grid[1][[0, -1]], ylabel=labels[1])
        marks = tuple(best)
        if np.abs(chosen - best).max() > 0.01:
            axes.plot(*chosen, "o", color="white", mec="black", label="This plan", clip_on=False)
    else:
        axes.plot(grid[free[0]], kg.ravel(), "o-", color=BLUE)
        axes.set_ylabel(on_mesh)
        marks = best[free[0]], least
        if np.abs(chosen - best).max() > 0.01:
            axes.axvline(chosen[free[0]], color="black", label="This plan")
    if found.least_fuel_kg is not None:
        axes.plot(*marks, "*", color=RED, markersize=13, label=best_label, clip_on=False)
    for axis, place in zip((axes.xaxis, axes.yaxis), free, strict=False):
        if place == 0 or not found.by_flight_time:
            show_dates(axis)
    axes.set(title=f"{what} over the dates", xlabel=labels[free[0]])
    legend(axes)
