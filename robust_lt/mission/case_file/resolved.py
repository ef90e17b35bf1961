"""The keys that a stored case has in place of the files and ephemerides that it names."""

import contextlib
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError

STATES = "resolved_states_km_km_s"  # The states at the departure and the arrival.
POINT = "resolved_days_into_windows"
LATER = "resolved_later_target_days_km_km_s"
SETTINGS = "resolved_thruster_kW_mN_mg_s"
IN_STEPS = "resolved_thruster_in_steps"  # Left out if the table is straight between its settings.
LIFT = "resolved_launcher_km2_s2_kg"
VEHICLE = "resolved_launcher_deg_c3_c3_kg_terms"  # A launcher that came from a library.
DECLINATION = "resolved_launcher_max_declination_deg"  # The limit of a bundled launcher.
# For the departure, each encounter and the target: rows of days since the first date of launch,
# and the state then.
TRACKS = "resolved_tracks_days_km_km_s"
ERRORS = "resolved_position_errors_km"  # One error for the body of each event, in the order flown.
NOTICES = "resolved_notices"
PROGRESS = "resolved_progress"  # A case in flight has this: see `progress.py`.
BODIES = STATES, POINT, NOTICES, LATER, TRACKS, ERRORS  # These come from the bodies and the dates.
ALL = (
    *(STATES, SETTINGS, IN_STEPS, LIFT, VEHICLE, DECLINATION),
    *(POINT, NOTICES, LATER, TRACKS, ERRORS, PROGRESS),
)


def rows(resolved: dict[str, Any], key: str, width: int, count: int = -1) -> Array:
    """Read the stored `key` as rows of `width` numbers, or raise an InputError."""
    with contextlib.suppress(TypeError, ValueError):
        if (table := np.array(resolved[key], float).reshape(count, width)).size:
            return table
    raise InputError(f"{key}: must be rows of {width} numbers")


def dated_rows(resolved: dict[str, Any], key: str) -> Array:
    """Read the stored `key` as rows of a day and a state, with days that increase."""
    table = rows(resolved, key, 7)
    if not (np.isfinite(table).all() and (np.diff(table[:, 0]) > 0).all()):
        raise InputError(f"{key}: must be finite, with days that increase")
    return table


def tracks(resolved: dict[str, Any], encounters: int) -> list[Array]:
    """Read the stored track of each event's body. A case with no encounters has none."""
    tables = resolved.get(TRACKS) if encounters else []
    if not isinstance(tables, list) or (encounters and len(tables) != encounters + 2):
        raise InputError(f"{TRACKS}: must have a table for each event")
    return [dated_rows({TRACKS: table}, TRACKS) for table in tables]
