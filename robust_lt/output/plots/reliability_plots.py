"""Views of a design for repeated outages."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from robust_lt.errors import printable
from robust_lt.output.plots.plan_plots import (
    BLUE,
    DAYS,
    GREY,
    ORANGE,
    OUTAGE_START,
    RED,
    legend,
    throttle,
)
from robust_lt.output.stored.records import Reliability, Trajectory


def views(found: Reliability, nominal: Trajectory) -> dict[str, Callable[[Axes], None]]:
    return {
        "risks": lambda axes: _risks(axes, found),
        "losses": lambda axes: _losses(axes, found),
        "fan": lambda axes: _fan(axes, found, nominal),
    }


def _risks(axes: Axes, found: Reliability) -> None:
    names = ["This design"]
    names += [f"{printable(one.name).capitalize()} plan" for one in found.other_plans]
    names += [f"This design, outages\n{printable(one.name)}" for one in found.other_laws]
    colours = [BLUE, *[GREY] * len(found.other_plans), *[ORANGE] * len(found.other_laws)]
    every = [(one.estimate, one.high, one.low) for one in (*found.other_plans, *found.other_laws)]
    risk, least, most = 100 * (1 - np.array([(found.estimate, found.high, found.low), *every]).T)
    rows = -np.arange(len(names))
    bars = axes.barh(rows, risk, xerr=np.abs([risk - least, most - risk]), color=colours)
    axes.bar_label(bars, fmt="{:.2g}", padding=3)
    axes.set_yticks(rows, names, parse_math=False)
    axes.margins(x=0.15)
    axes.set(title="Flights lost", xlabel="%, with the 95% interval")


def _losses(axes: Axes, found: Reliability) -> None:
    first, later = 100 * found.loss_probability
    axes.stairs(first + later, found.loss_days, fill=True, color=ORANGE, label="To a later outage")
    axes.stairs(first, found.loss_days, fill=True, color=BLUE, label="To the first outage")
    period = found.loss_days[1] - found.loss_days[0]
    axes.set(title="Where flights are lost", xlabel=OUTAGE_START)
    axes.set_ylabel(f"% of flights in each {period:.2g} days")
    legend(axes)


def _fan(axes: Axes, found: Reliability, nominal: Trajectory) -> None:
    throttle(axes, nominal)
    axes.patches[0].set(label="Nominal", alpha=0.5)
    for one in found.histories:
        times = np.minimum(one.time_days, np.inf if one.lost_day is None else one.lost_day)
        levels = np.where(np.diff(times) > 0, one.throttle, np.nan)
        axes.stairs(levels, times, baseline=None, color="black", linewidth=0.6, alpha=0.45)
    lost = [one.lost_day for one in found.histories if one.lost_day is not None]
    if lost:
        axes.plot(lost, np.full(len(lost), 0.03), "x", color=RED, label="Lost")
    axes.set(title=f"Throttle of {len(found.histories)} flights with outages", xlabel=DAYS)
    legend(axes)
