"""Views of a simulation, with its policies side by side."""

import functools
import textwrap
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from robust_lt.errors import printable
from robust_lt.output.plots.plan_plots import BLUE, GREEN, GREY, ORANGE, legend
from robust_lt.output.stored.records import Cause, Simulation

_STYLES = ((BLUE, "-"), (ORANGE, "--"), (GREEN, ":"))


def views(simulations: Sequence[Simulation]) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a simulation, by name."""
    curves = {
        "fuel_percentiles_kg": ("Fuel of flights that arrive", "kg"),
        "delay_percentiles_days": ("Delay of flights that arrive late", "Days late"),
        "late_percentiles_days": ("Earliest rendezvous of lost flights", "Days late"),
    }
    found: dict[str, Callable[[Axes], None]] = {"outages": lambda axes: _outages(axes, simulations)}
    if simulations[0].lost_by_cause:
        found["causes"] = lambda axes: causes(
            axes, {one.policy: one.lost_by_cause for one in simulations}
        )
    for name, (title, unit) in curves.items():
        if any(np.size(getattr(one, name)) > 1 for one in simulations):
            found[name] = functools.partial(_percentiles, simulations, name, title, unit)
    return found


def _outages(axes: Axes, simulations: Sequence[Simulation]) -> None:
    """Draw how many flights had each number of outages, and how many of those arrived."""
    flown = simulations[0].flights_by_outages
    counts, width = np.arange(len(flown)), 0.8 / len(simulations)
    axes.bar(counts, flown, 0.86, fill=False, edgecolor=GREY, label="Flown")
    for place, (one, (colour, _)) in enumerate(zip(simulations, cycle(_STYLES))):
        spots = np.arange(len(one.arrived_by_outages)) - 0.4 + width * (place + 0.5)
        axes.bar(spots, one.arrived_by_outages, width, color=colour, label=f"Arrived, {one.policy}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Flights by number of outages", xlabel="Outages", ylabel="Flights")
    legend(axes)


def causes(axes: Axes, by_policy: Mapping[str, Sequence[Cause] | None]) -> None:
    """Draw the share of flights that each cause loses, for each policy."""
    height = 0.8 / len(by_policy)
    for place, ((policy, lost), (colour, _)) in enumerate(zip(by_policy.items(), cycle(_STYLES))):
        names = [textwrap.fill(printable(one.name).capitalize(), 20) for one in lost or ()]
        rows, percent = -np.arange(len(names)), [100 * one.probability for one in lost or ()]
        spots = rows + 0.4 - height * (place + 0.5)
        bars = axes.barh(spots, percent, height, color=colour, label=printable(policy))
        axes.bar_label(bars, fmt="{:.2g}", padding=3)
        axes.set_yticks(rows, names, parse_math=False)
    axes.margins(x=0.15)
    axes.set(title="Flights lost, by cause", xlabel="% of flights")
    legend(axes)


def _percentiles(
    simulations: Sequence[Simulation], name: str, title: str, unit: str, axes: Axes
) -> None:
    """Draw the percentiles under the field `name`, for each policy."""
    for one, (colour, style) in zip(simulations, cycle(_STYLES)):
        axes.plot(getattr(one, name), style, color=colour, label=one.policy)
    axes.set(title=title, xlabel="Percentile", ylabel=unit)
    legend(axes)
