"""A checkpoint of format 2, rewritten as one of format 3.

Format 2 stored flights as tables with numbered columns, and format 3 names the columns.
"""

import re
from typing import Any

from robust_lt.errors import notify
from robust_lt.output.stored.checkpoint_entries import Entry, to_entry
from robust_lt.simulation.fates import Fate, table_of

# Flights under any other key are those of a release that did not say which plan they were of, or
# weighted flights of a kind that is no longer flown. No run reads them.
_FLIGHTS_KEY = re.compile(r"(?<!weighted )[0-9a-f]{20}/(?P<first_run>\d+) to \d+$")


def upgraded(
    identity: dict[str, Any], entries: dict[str, Entry], wanted: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Entry]]:
    """Return a checkpoint's identity and entries in format 3.

    `wanted` is the identity of the new run. If it has a "flights" key that the old identity lacks,
    that is copied in, and the user is told that all flights are flown anew.
    """
    if "flights" in wanted and "flights" not in identity:
        notify("this checkpoint does not say what tank it had, so all flights are flown anew")
        identity = identity | {"flights": wanted["flights"]}
    if identity.get("repeated"):
        entries = {_point_key(key): entry for key, entry in entries.items()}
    return identity, {key: _entry(key, entry) for key, entry in entries.items()}


def _point_key(key: str) -> str:
    """Return the new key of an entry of a sweep for repeated outages.

    An old "point" had too narrow an interval, so it gets a key that no run reads. A "verified
    point" takes its place.
    """
    key = re.sub("/point$", "/unverified point", key)
    return re.sub("/verified point$", "/point", key)


def _entry(key: str, entry: Entry) -> Entry:
    """Rewrite one entry. Only tables of flights change."""
    if entry["type"] == "flights":
        return {"type": "table", "rows": entry["outcome_outages_fuel_delay"]}
    if entry["type"] != "table" or not (found := _FLIGHTS_KEY.search(key)):
        return entry
    runs = enumerate(entry["rows"], int(found["first_run"]))
    return to_entry(table_of(_plain(run, *row) for run, row in runs))


def _plain(run: int, *row: Any) -> Fate:
    """Convert a plain flight's row of format 2 to a `Fate`."""
    ending, outages, fuel, delay, peak_fuel, beyond, no_reserve, by_nlp, cause = row
    costs = fuel, peak_fuel, delay
    return Fate(ending, 1.0, run, outages, 0.0, *costs, beyond, cause, no_reserve, by_nlp)
