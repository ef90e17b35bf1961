"""The worst day of a launch period, and the one load that serves all its days."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from robust_lt.mission.values.series import axis_of
from robust_lt.output.stored.records import LaunchPeriod

_KEY = "departure.date"
_SAME_KG = 0.01


def launch_periods(
    values: Sequence[dict[str, Any]], figures: Sequence[dict[str, Any]]
) -> tuple[LaunchPeriod, ...] | None:
    """Make a record for each choice of the other keys, if a study varies the date of departure.

    `values` and `figures` have those of each point. One with no answer has no fuel.
    """
    dates = axis_of([one.get(_KEY) for one in values])
    if dates is None:
        return None
    periods = defaultdict(list)
    for point in dates.numbers.argsort(kind="stable").tolist():
        others = {key: value for key, value in values[point].items() if key != _KEY}
        periods[json.dumps(others)].append(point)
    return tuple(
        _period(json.loads(others), {at: values[at][_KEY] for at in points}, figures)
        for others, points in periods.items()
    )


def _period(
    others: dict[str, Any], dates: dict[int, Any], figures: Sequence[dict[str, Any]]
) -> LaunchPeriod:
    """Make the record of the points that have these `dates`, which are in order."""
    if failed := [at for at in dates if "fuel_kg" not in figures[at]]:
        return LaunchPeriod(others, str(dates[failed[0]]), failed[0] + 1, len(failed), None, None)
    loads = {at: figures[at].get("load_kg", figures[at]["fuel_kg"]) for at in dates}
    launched = {at: figures[at]["launch_mass_kg"] for at in dates}
    worst = min(dates, key=lambda at: launched[at] - loads[at])
    is_one_craft = max(launched.values()) - min(launched.values()) < _SAME_KG
    load_kg, dry_kg = max(loads.values()) if is_one_craft else None, launched[worst] - loads[worst]
    return LaunchPeriod(others, str(dates[worst]), worst + 1, 0, load_kg, float(dry_kg))
