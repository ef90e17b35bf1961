"""Each function draws one view on given axes, in physical units."""

from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import TURN, to_cartesian
from robust_lt.errors import printable
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.quantities import AU_KM
from robust_lt.output.plots.time_marks import label_of
from robust_lt.output.sampling import dense_flight
from robust_lt.output.stored import records
from robust_lt.output.stored.flights import encounter_rows, loss_of
from robust_lt.output.text.summary import PROBABILITY, load

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#888"
_LEGEND_WIDTH = 68  # A row of a legend has room for about so many letters.
PALE, OLD = "#C9E6F7", "Old plan"
DAYS, OUTAGE_START = "Days since departure", "Outage start (days since departure)"


def legend(axes: Axes) -> None:
    """Add a legend below the axes, where it hides nothing, if anything on them has a label."""
    if labels := axes.get_legend_handles_labels()[1]:
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2,  # This leaves room for the ticks and the label of the x axis.
            ncols=max(1, _LEGEND_WIDTH // (max(map(len, labels)) + 5)),
            columnspacing=1.2,
            fontsize="small",
            frameon=False,
        )


def trajectory(
    axes: Axes, mission: Mission, flight: records.Trajectory, old: records.OldPlan | None = None
) -> None:
    """Draw a flight, its bodies' orbits and any `old` plan, from above the reference plane."""
    unit, size = ("au", AU_KM) if mission.scales.km > 0.1 * AU_KM else ("km", 1.0)
    target = mission.arrival.target.at(flight.time_days[-1] / mission.scales.days)
    for name, elements, style in (
        ("Start", mission.departure.state, ":"),
        ("Target", target, "--"),
    ):
        orbit = np.tile(elements[:6], (721, 1))
        orbit[:, 5] += np.linspace(0, TURN, 721)
        x, y, _ = mission.frame @ to_cartesian(orbit)[:, :3].T * mission.scales.km / size
        axes.plot(x, y, style, color=GREY, linewidth=1, label=name)
        axes.plot(x[0], y[0], "o" if style == ":" else "s", color="black", markersize=5, zorder=5)
    for one, record, (row, _) in zip(
        mission.encounters, flight.encounters or (), encounter_rows(flight), strict=False
    ):
        orbit = np.tile(one.body.at(one.epoch + record.day / mission.scales.days), (721, 1))
        orbit[:, 5] += np.linspace(0, TURN, 721)
        x, y, _ = mission.frame @ to_cartesian(orbit)[:, :3].T * mission.scales.km / size
        axes.plot(x, y, color=GREY, linewidth=0.5)
        place = flight.position_km[row, :2] / size
        axes.plot(*place, "D", color="black", markersize=4, zorder=5)
        axes.annotate(
            label_of(record),
            tuple(place),
            xytext=(5, 4),
            textcoords="offset points",
            fontsize="small",
            parse_math=False,
        )
    if old:
        axes.plot(*old.position_km[:, :2].T / size, color=PALE, linewidth=6, zorder=1, label=OLD)
    days, states, thrust = dense_flight(mission, flight)
    x, y = states[:, :2].T / size
    axes.plot(x, y, color=BLUE, linewidth=1.2, label="Coast")
    burning = np.linalg.norm(thrust, axis=1) > 0.05
    burning[1:] |= burning[:-1]
    axes.plot(np.where(burning, x, np.nan), y, color=RED, linewidth=3, label="Thrust")
    stays = [(one.day, one.leave_day) for one in flight.encounters or () if one.leave_day]
    if stays:
        staying = np.any([(days >= first) & (days <= last) for first, last in stays], axis=0)
        axes.plot(np.where(staying, x, np.nan), y, color=GREEN, linewidth=3, label="Stay")
    axes.plot(0, 0, "*", color=ORANGE, markersize=11)
    axes.set(title="Trajectory", xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.set_aspect("equal", adjustable="datalim")
    legend(axes)


def throttle(
    axes: Axes, flight: records.Trajectory, old: records.OldPlan | None, label: str = "New plan"
) -> None:
    """Draw the throttle against time. In front of an `old` plan's, it has this `label`."""
    if old:
        axes.stairs(old.throttle, old.time_days, fill=True, color=PALE, label=OLD)
        axes.stairs(throttle_of(flight), flight.time_days, color=RED, linewidth=1.8, label=label)
        legend(axes)
    else:
        axes.stairs(throttle_of(flight), flight.time_days, fill=True, color=SKY)
    axes.set(title="Throttle", xlabel=DAYS, ylabel="Share of available thrust")
    axes.set_ylim(0, 1.05 * throttle_of(flight).max(initial=1.0))


def recovery(
    axes: Axes, nominal: records.Trajectory, old: records.OldPlan, found: records.RecoveryRecord
) -> None:
    """Draw a recovery's throttle over the `old` plan's, with the outages and faults."""
    if flight := found.trajectory:
        throttle(axes, flight, old, "Recovery" if found.recoverable else "Closest approach")
    else:
        throttle(axes, nominal, None)
    for start, length in found.earlier_days or ():
        axes.axvspan(start, start + length, color="black", alpha=0.25)
    end = min(found.start_days + found.duration_days, (flight or nominal).time_days[-1])
    if found.has_outage:
        axes.axvspan(min(found.start_days, end), end, color="black", alpha=0.25, label="Outage")
    for fault in found.faults:
        label = f"Fault: {loss_of(fault).description}"
        axes.axvline(fault.day, color="black", linestyle="--", label=label)
    legend(axes)


def steering(axes: Axes, flight: records.Trajectory) -> None:
    """Draw the two angles of the thrust against time."""
    burning = throttle_of(flight) > 0.01
    radial, tangential, normal = np.where(burning, flight.thrust_rtn.T, np.nan)
    middle = (flight.time_days[:-1] + flight.time_days[1:]) / 2
    pitch = np.degrees(np.arctan2(radial, tangential))
    pitch[1:][np.abs(np.diff(pitch)) > 180] = np.nan  # No line across the wrap.
    yaw = np.degrees(np.arctan2(normal, np.hypot(radial, tangential)))
    axes.plot(middle, pitch, color=BLUE, label="In plane, outward from tangential")
    axes.plot(middle, yaw, "--", color=ORANGE, label="Out of plane")
    axes.set(title="Steering", xlabel=DAYS, ylabel="Angle (deg)", xlim=flight.time_days[[0, -1]])
    legend(axes)


def margin(axes: Axes, mission: Mission, margins: records.Margins) -> None:
    """Draw the margin in days against the date, beside the usual lengths of outages."""
    finite = np.isfinite(margins.days)
    _margin_lines(axes, margins)
    if mission.encounters:
        _limiting_events(axes, mission, margins)
    if margins.requested_days:
        axes.axhline(margins.requested_days, color=RED, linewidth=1, label="Asked for")
    for level, style in ((0.5, ":"), (0.99, "--")) if mission.outages else ():
        length = float(mission.laws.duration.quantile(level)) * mission.scales.days
        axes.axhline(
            length, color=GREY, linestyle=style, label=f"{level:.0%} of outages are shorter"
        )
    if not finite.all():
        span = margins.time_days[~finite][[0, -1]]
        axes.axvspan(*span, color=GREEN, alpha=0.2, label="Arrived: no limit")
    if len(failed := margins.unresolved_days):
        axes.plot(failed, np.zeros(len(failed)), "x", color=RED, label="Solver failed")
    axes.set(title="Longest recoverable outage", xlabel=OUTAGE_START)
    axes.set(ylabel="Days", ylim=(0, None))
    legend(axes)


def thrust_margin(axes: Axes, margins: records.ThrustMargins) -> None:
    """Draw the thrust margin against the date."""
    arrived, failed = margins.share >= 1, margins.unresolved_days
    breaks = np.searchsorted(margins.time_days, failed)
    percent = np.insert(np.where(arrived, np.nan, 100 * margins.share), breaks, np.nan)
    axes.plot(np.insert(margins.time_days, breaks, np.nan), percent, color=BLUE)
    if margins.requested:
        axes.axhline(100 * margins.requested, color=RED, linewidth=1, label="Asked for")
    if arrived.any():
        span = margins.time_days[arrived][[0, -1]]
        axes.axvspan(*span, color=GREEN, alpha=0.2, label="Arrived: no limit")
    if len(failed):
        axes.plot(failed, np.zeros(len(failed)), "x", color=RED, label="Solver failed")
    axes.set(title="Thrust that can be lost for good", xlabel="Fault date (days since departure)")
    axes.set(ylabel="Share of the thrust (%)", ylim=(0, None))
    legend(axes)


def _limiting_events(axes: Axes, mission: Mission, margins: records.Margins) -> None:
    """Colour the area under the margin by the event that a longer outage misses."""
    missed = np.zeros(len(margins.days)) if margins.missed_event is None else margins.missed_event
    days = np.where(np.isfinite(margins.days), margins.days, np.nan)
    colours = [*islice(cycle([ORANGE, RED, GREEN, GREY]), len(mission.encounters)), SKY]
    for place, (name, colour) in enumerate(zip(mission.event_names, colours, strict=True)):
        own = (missed == place) & np.isfinite(days)
        own[1:] |= own[:-1]
        if own.any():
            label = f"Set by {printable(name)[:40]}".replace("$", r"\$")
            axes.fill_between(
                margins.time_days,
                days,
                where=own.tolist(),
                color=colour,
                alpha=0.3,
                linewidth=0,
                label=label,
            )
    # Margins of years stand beside those of days, which are the ones that matter.
    axes.set_yscale("symlog", linthresh=10)
    ticks = [0, 5, 10, 30, 100, 300, 1000, 3000]
    axes.set_yticks(ticks, labels=map(str, ticks))
    axes.set_ylim(0, 12 * np.nanmax(days, initial=10))


def _margin_lines(axes: Axes, margins: records.Margins) -> None:
    """Draw exact margins as a line, broken at failures, and lower bounds as marks."""
    dates, bounds = margins.time_days, margins.lower_bound_days
    bounded = np.isin(dates, [] if bounds is None else bounds)
    exact = np.where(bounded | np.isinf(margins.days), np.nan, margins.days)
    breaks = np.searchsorted(dates, margins.unresolved_days)
    line = np.insert(dates, breaks, np.nan), np.insert(exact, breaks, np.nan)
    known = np.pad(np.isfinite(line[1]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # No line reaches these, so they get a dot.
    axes.plot(*line, ".-" if alone.any() else "-", markevery=alone, color=BLUE, label="Margin")
    if bounded.any():
        points = dates[bounded], margins.days[bounded]
        axes.plot(*points, "^", color=BLUE, markersize=4, label="At least this long")


def fuel_map(
    axes: Axes,
    mission: Mission,
    margins: records.Margins,
    fuel: records.Propellant,
    nominal: records.Trajectory,
) -> None:
    """Draw the extra fuel of a recovery against the outage's start and length."""
    shortest, longest = mission.laws.duration.quantile([0, 0.997]) * mission.scales.days
    starts = np.linspace(0, nominal.time_days[-1], 400)
    lengths = np.linspace(shortest, longest, 150)
    profiles = zip(fuel.map_length_days, fuel.map_fuel_kg - nominal.fuel_kg, strict=True)
    solved = np.array([np.interp(lengths, *profile) for profile in profiles])
    extra = np.array([np.interp(starts, fuel.map_start_days, row) for row in solved.T])
    margin_days = np.interp(starts, margins.time_days, np.minimum(margins.days, 1e9))
    extra[:, margin_days > 1e8] = 0
    shown = np.ma.masked_where(lengths[:, None] > margin_days, extra)
    axes.fill_between(starts, shortest, longest, facecolor="white", hatch="///", edgecolor=GREY)
    mesh = axes.pcolormesh(starts, lengths, shown, cmap="cividis", zorder=2)
    axes.figure.colorbar(mesh, ax=axes, label="Extra fuel (kg)")
    axes.set(title="Extra fuel to recover", xlabel=OUTAGE_START, ylabel="Outage length (days)")
    axes.set(xlim=starts[[0, -1]], ylim=(shortest, longest))


def fuel_load(axes: Axes, fuel: records.Propellant) -> None:
    """Draw the one-outage risk against the fuel on board."""
    axes.plot(fuel.curve_kg, np.maximum(1 - fuel.curve_probability, 1e-7), color=BLUE)
    if fuel.load_kg is not None:
        label = f"{load(fuel.load_kg)} for {fuel.load_probability:.6g}"
        axes.plot(fuel.load_kg, 1 - fuel.load_probability, "o", color=RED, label=label)
        legend(axes)
    axes.set(title="Fuel distribution", xlabel="Fuel available (kg)", ylabel="One-outage risk")
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axes.yaxis.set_major_locator(LogLocator(subs=list(steps)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def delays(axes: Axes, delay: records.Delays) -> None:
    """Draw the probability of arriving against the delay that is allowed."""
    axes.plot(delay.days, delay.probability, "o-", color=BLUE)
    axes.set(title="Arrival by each date", xlabel="Days late, at most", ylabel=PROBABILITY)
    axes.ticklabel_format(useOffset=False)


def convergence(axes: Axes, history: records.History, chance: records.Probability) -> None:
    """Draw the method's estimate of the probability at each iteration."""
    axes.plot(history.probability, color=BLUE, linewidth=1, label="The method's estimate")
    axes.axhline(chance.requested or np.nan, color=GREY, linestyle="--", label="Requested")
    measured = np.nan if chance.achieved is None else chance.achieved
    axes.plot(len(history.probability), measured, "o", color=RED, label="Measured")
    axes.set(title="Convergence of the probability", xlabel="Iteration", ylabel=PROBABILITY)
    legend(axes)


def multiplier(axes: Axes, history: records.History) -> None:
    """Draw mu and the nominal fuel at each iteration."""
    axes.plot(history.multiplier_kg, color=BLUE)
    axes.set(title="Convergence of mu and fuel", xlabel="Iteration")
    axes.set_ylabel("Multiplier mu (kg), solid", color=BLUE)
    right = axes.twinx()
    right.plot(history.fuel_kg, "--", color=RED)
    right.set_ylabel("Nominal fuel (kg), dashed", color=RED)
    right.yaxis.get_major_formatter().set_useOffset(False)  # type: ignore[attr-defined]


def throttle_of(flight: records.Trajectory) -> Array:
    """Return the throttle on each interval of a flight, as a share of the available thrust."""
    return np.asarray(np.linalg.norm(flight.thrust_rtn, axis=1))
