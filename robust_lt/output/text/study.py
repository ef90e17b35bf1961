"""A study in words, and as a table for people to read."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from robust_lt.errors import printable
from robust_lt.output.stored.records import LaunchPeriod
from robust_lt.output.tables import Table
from robust_lt.output.text.summary import Rows, load, rounded_up
from robust_lt.problems.status import Status


class Measure(NamedTuple):
    """A column of a study's table that is also shown to people."""

    title: str
    unit: str
    written: Callable[[float], str]


def _down(digits: int) -> Callable[[float], str]:
    """Make the writer of a figure that must not be overstated."""
    return lambda value: f"{math.floor(10**digits * value + 1e-6) / 10**digits:.{digits}f}"


MEASURES = {
    "flight_days": Measure("Flight", "days", "{:.2f}".format),
    "fuel_kg": Measure("Fuel", "kg", "{:.2f}".format),
    "price_kg": Measure("Price of safety", "kg", "{:z.2f}".format),
    "load_kg": Measure("Load", "kg", lambda kg: f"{rounded_up(kg):.2f}"),
    "final_mass_kg": Measure("Final mass", "kg", "{:.2f}".format),
    "dry_mass_kg": Measure("Dry mass", "kg", _down(2)),
    "margin_days": Measure("Least margin", "days", _down(2)),
    "thrust_margin": Measure("Thrust margin", "", _down(3)),
    "one_outage_probability": Measure("One-outage probability", "", "{:.5f}".format),
    "reliability": Measure("Reliability", "", "{:.4f}".format),
}


def measures_shown(table: Table, settings: Mapping[str, Any]) -> list[str]:
    """Return the columns that say something: not a mass or a time that every point shares."""

    def varies(name: str) -> bool:
        known = np.array(table.get(name, []), float)
        return bool(np.isfinite(known).any() and np.nanmax(known) - np.nanmin(known) > 0.005)

    left_out = set() if varies("flight_days") or is_for_time(settings) else {"flight_days"}
    if not varies("launch_mass_kg"):
        left_out |= {"final_mass_kg", "dry_mass_kg"}
    # No plan of least fuel has a margin in its last burn.
    margins = "margin_days", "thrust_margin"
    left_out |= {name for name in margins if not (varies(name) or settings.get(name))}
    left_out |= {"final_mass_kg"} if "dry_mass_kg" in table else set()
    return [name for name in MEASURES if name in table and name not in left_out]


def is_for_time(settings: Mapping[str, Any]) -> bool:
    return settings.get("objective") == "time"


def as_text(value: object) -> str:
    """Write a value of a key as it is given on the command line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    return printable(str(value))


def named(values: Mapping[str, Any]) -> str:
    """Write the values of a point with their keys."""
    return ", ".join(f"{printable(key)} = {as_text(value)}" for key, value in values.items())


def cells(
    values: Sequence[Mapping[str, Any]], table: Table, settings: Mapping[str, Any]
) -> list[list[str]]:
    """Return the rows of a study's table as text, with the heading first."""
    columns = [["Point", *map(str, table["point"])]]
    columns += [[printable(key), *(as_text(one[key]) for one in values)] for key in values[0]]
    if "route" in table:
        columns.append(["Route", *(printable(str(one)) for one in table["route"])])
    for name in measures_shown(table, settings):
        title, unit, written = MEASURES[name]
        figures = ("" if math.isnan(one) else written(one) for one in np.array(table[name], float))
        columns.append([f"{title}, {unit}" if unit else title, *figures])
    if any(one != Status.CONVERGED for one in table["status"]):
        columns.append(["Status", *(printable(str(one)) for one in table["status"])])
    return [list(row) for row in zip(*columns, strict=True)]


def in_columns(rows: list[list[str]]) -> str:
    """Lay a table out for a terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def question(settings: Mapping[str, Any]) -> str:
    """Say what each point was asked."""
    least = {"time": "the earliest arrival", "load": "the least load"}
    text = least.get(str(settings.get("objective")), "the least fuel")
    chance = "reliability" if settings.get("repeated") else "one-outage probability"
    levels = {
        "p": (f"the highest {chance}", f"a {chance} of {{}}"),
        "margin_days": ("the largest margin", "a margin of {} days"),
        "thrust_margin": ("the largest thrust margin", "a thrust margin of {}"),
    }
    asked = [
        most if level == "max" else figure.format(str(level).removesuffix(".0"))
        for key, (most, figure) in levels.items()
        if (level := settings.get(key))
    ]
    text += f" with {' and '.join(asked)}" if asked else ", outages ignored"
    return printable(text + "; each plan is then assessed" * bool(settings.get("assess")))


def outcome(statuses: Sequence[str], tries: Sequence[int]) -> tuple[str, str]:
    """Return the row that counts the points by their status."""
    counts = Counter(statuses)
    text = f"{counts.pop(Status.CONVERGED, 0)} of {len(statuses)} converged"
    text += "".join(f", {count} {printable(status)!r}" for status, count in counts.items())
    if again := sum(one > 1 for one in tries):
        text += f"; {again} had failed or been out of line, and had another try"
    return "Points", text


def launch_periods(periods: Sequence[LaunchPeriod], settings: Mapping[str, Any]) -> Rows:
    """Return the rows of each launch period: its worst day, and the load that serves every day."""
    rows = Rows()
    has_reserve = any(map(settings.get, ("p", "margin_days", "thrust_margin", "assess")))
    for one in periods:
        where = f", with {named(one.others)}" if one.others else ""
        worst = f"{printable(one.worst_date)} (point {one.worst_point}){where}"
        if one.failed_days or one.dry_mass_kg is None:
            days = f"{one.failed_days} day{'s have' if one.failed_days > 1 else ' has'} no answer"
            rows.append(("Worst day", f"{worst}; {days}, so no load serves the whole period"))
        elif one.load_kg is None:
            remedy = "for one load, set spacecraft.mass to what that day launches"
            rows.append(("Worst day", f"{worst}; it leaves {one.dry_mass_kg:.2f} kg dry; {remedy}"))
        else:
            enough = "serves every day" if has_reserve else "serves every day, with no outage"
            rows += [("Worst day", worst), ("Load for the period", f"{load(one.load_kg)} {enough}")]
    return rows
