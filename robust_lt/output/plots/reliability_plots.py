"""Views of a reliability under repeated outages."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from robust_lt.errors import printable
from robust_lt.mission.values.quantities import rounded
from robust_lt.output.plots.plan_plots import BLUE, DAYS, GREY, ORANGE, RED, legend, throttle
from robust_lt.output.plots.simulation_plots import causes
from robust_lt.output.stored.records import LoadCurve, Reliability, Trajectory


def views(
    found: Reliability, nominal: Trajectory, floor_kg: float | None
) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a reliability, by name. Only a design for it has rivals and histories.

    `floor_kg` is the least load for the same level under one outage, if that is known.
    """
    level, lost = found.load_probability, found.lost_by_cause
    curve, load = found.by_load, nominal.tank_kg or found.load_kg
    return {
        **({"risks": lambda axes: _risks(axes, found)} if found.other_plans else {}),
        **({"by load": lambda axes: _by_load(axes, curve, level, load, floor_kg)} if curve else {}),
        "losses": lambda axes: _losses(axes, found),
        **({"causes": lambda axes: causes(axes, {"designed": lost})} if lost else {}),
        **({"fan": lambda axes: _fan(axes, found, nominal)} if found.histories else {}),
    }


def _by_load(
    axes: Axes, curve: LoadCurve, level: float, load: float, floor_kg: float | None
) -> None:
    """Draw the reliability against the propellant loaded, and mark the `load` for `level`."""
    shown = curve.load_kg <= load + 0.3 * (load - curve.load_kg[0])
    # A larger tank than the last changes nothing.
    loads = np.append(curve.load_kg[shown], max(load, curve.load_kg[shown][-1]))
    estimate, low, high = (
        np.append(one[shown], one[shown][-1]) for one in (curve.estimate, curve.low, curve.high)
    )
    axes.fill_between(loads, low, high, color=BLUE, alpha=0.25, linewidth=0, label="95% interval")
    axes.plot(loads, estimate, color=BLUE, label="This plan")
    axes.axhline(level, color=GREY, linestyle=":")
    axes.plot(load, level, "o", color=BLUE, label=f"Load for {level:.6g}: {load:.4g} kg")
    if floor_kg is not None:
        label = f"Floor: the least found for one outage, {floor_kg:.4g} kg"
        axes.axvline(floor_kg, color=ORANGE, linestyle="--", label=label)
    axes.set_ylim(
        max(0.0, 1 - 4 * (1 - level), low.min() - 0.2 * (1 - level)),
        min(1.0, high.max() + 0.3 * min(level, 1 - level)),
    )
    axes.locator_params(axis="x", nbins=5)  # Loads have many digits.
    axes.set(
        title="Reliability against load", xlabel="Propellant loaded (kg)", ylabel="Reliability"
    )
    legend(axes)


def _risks(axes: Axes, found: Reliability) -> None:
    """Draw the risk of the design, of its rivals, and of the design under harsher laws."""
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
    """Draw the dates on which flights are lost."""
    first, later = 100 * found.loss_probability
    if found.fault_loss_probability is not None:
        total = first + later + 100 * found.fault_loss_probability
        axes.stairs(total, found.loss_days, fill=True, color=GREY, label="To a fault")
    axes.stairs(first + later, found.loss_days, fill=True, color=ORANGE, label="To a later outage")
    axes.stairs(first, found.loss_days, fill=True, color=BLUE, label="To the first outage")
    period = found.loss_days[1] - found.loss_days[0]
    axes.set(title="Where flights are lost", xlabel=DAYS)
    axes.set_ylabel(f"% of flights in each {rounded(period, 2)} days")
    legend(axes)


def _fan(axes: Axes, found: Reliability, nominal: Trajectory) -> None:
    """Draw the throttles of some flights with outages, over the nominal one."""
    throttle(axes, nominal, None)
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
