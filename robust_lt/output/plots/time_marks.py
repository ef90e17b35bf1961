"""What every view against time shows: the calendar, the encounters and the times without thrust."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from robust_lt.errors import printable
from robust_lt.mission.values.dates import parse_date
from robust_lt.output.stored import records

_PURPLE = "#CC79A7"
# For ticks that are years, months, days, hours, minutes and seconds apart.
_DATE_FORMATS = ["%Y", "%b\n%Y", "%d %b\n%Y", *["%H:%M\n%Y-%m-%d"] * 2, "%H:%M:%S"]


def label_of(one: records.EncounterRecord) -> str:
    """Return an encounter's name, cut short enough for a plot."""
    return printable(one.name)[:24]


def mark_encounters(axes: Axes, flight: records.Trajectory) -> None:
    """Draw a line at each flyby and a band at each stay."""
    for one in flight.encounters or ():
        if one.leave_day is None:
            axes.axvline(one.day, color="black", linewidth=0.9)
        else:
            axes.axvspan(
                one.day,
                one.leave_day,
                facecolor="#0001",
                edgecolor="black",
                linewidth=0.9,
                zorder=3,
            )
        axes.annotate(
            f"{label_of(one)} {one.kind}",
            (one.day, 0.98),
            xycoords=("data", "axes fraction"),
            xytext=(3, 0),
            textcoords="offset points",
            rotation=90,
            va="top",
            fontsize="x-small",
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )


def mark_no_thrust(axes: Axes, flight: records.Trajectory) -> None:
    """Shade each time in which the case's operations allow no thrust."""
    for place, days in enumerate(flight.no_thrust_days or ()):
        label = None if place else "No thrust allowed"
        axes.axvspan(*days, color=_PURPLE, alpha=0.45, linewidth=0.5, zorder=3, label=label)


def add_calendar(axes: Axes, flight: records.Trajectory) -> None:
    """Add calendar dates along the top of axes whose x is in days since departure."""
    if flight.departure_date:
        first = float(date2num(parse_date(flight.departure_date)))  # type: ignore[no-untyped-call]
        top = axes.secondary_xaxis(
            "top", functions=(lambda x: np.add(x, first), lambda x: np.subtract(x, first))
        )
        show_dates(top.xaxis)


def show_dates(axis: Axis) -> None:
    """Label an axis with whole dates. One month at its end would misname the earlier ticks."""
    locator = AutoDateLocator(minticks=3, maxticks=7, interval_multiples=False)  # type: ignore[no-untyped-call]
    formats = {"formats": _DATE_FORMATS, "zero_formats": _DATE_FORMATS, "show_offset": False}
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator, **formats))  # type: ignore[no-untyped-call]
