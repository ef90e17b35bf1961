"""The case within a result of format 1, rewritten so that it is read today as it was read then."""

import contextlib
import re
from datetime import datetime
from typing import Any

from robust_lt.mission.case_file import resolved as keys
from robust_lt.mission.case_file.case import mission_of, restored_case
from robust_lt.mission.case_file.fields import known_name
from robust_lt.mission.catalog.launchers import LAUNCHERS
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.quantities import AMBIGUOUS_UNIT

_NAMES = ("name", "spk", "table", "horizons", "sbdb", "mpc", "model")  # Their text holds no units.
_TONNES = {"mt": "kg", "kt": "kilotonne"}
_HAD_NO_LIMIT = ("atlas-v-401", "atlas-v-551")  # These had no limit on declination.
_NO_DECLINATION = (
    "departure.launcher: an older release stored this case with no limit of declination, and its "
    "masses hold only up to 28.5 deg; run the case file again"
)


def upgraded(case: dict[str, Any]) -> dict[str, Any]:
    """Rewrite a stored case of format 1 as one of today."""
    return _with_declination(_as_it_was_read(case))


def _as_it_was_read(value: Any, key: str = "") -> Any:
    """Return a stored value with each date and unit spelled out as format 1 read it.

    Only those that are read differently today, or refused, change. `key` is the value's key.
    """
    if isinstance(value, dict):
        return {name: _as_it_was_read(part, name) for name, part in value.items()}
    if isinstance(value, list):
        return [_as_it_was_read(part, key) for part in value]
    if not isinstance(value, str) or key in (*_NAMES, keys.NOTICES):
        return value
    return _date(value) if key in ("date", "epoch") else re.sub(r"[A-Za-z]+", _unit, value)


def _date(text: str) -> str:
    """Return a date's text, rewritten if format 1 read it as another moment than we do today.

    Any character after the day was taken as the start of a time, even a zone's sign or a point.
    """
    try:
        old = datetime.fromisoformat(text.strip())
    except ValueError:
        return text
    with contextlib.suppress(ValueError):
        if parse_date(old) == parse_date(text):
            return text
    return old.isoformat()


def _unit(word: re.Match[str]) -> str:
    """Spell out a unit that is now refused as ambiguous, with the meaning that it had then."""
    if not AMBIGUOUS_UNIT.fullmatch(word[0]):
        return word[0]
    return _TONNES.get(word[0].lower(), word[0].lower())


def _with_declination(case: dict[str, Any]) -> dict[str, Any]:
    """Lift the limit of declination from a stored Atlas launcher, and add a warning.

    Format 1 had no such limit, so the stored plan may break it. Other cases are unchanged.
    """
    launcher = case["departure"].get("launcher", {})
    if "table" in launcher or "max_declination" in launcher:
        return case
    if "model" not in launcher or known_name(launcher["model"], LAUNCHERS) not in _HAD_NO_LIMIT:
        return case
    return with_notice(case | {keys.DECLINATION: 90.0}, _NO_DECLINATION)


def lacks_later_states(case: dict[str, Any]) -> bool:
    """Tell whether a case allows a delay, but does not follow its target past the arrival."""
    has_ephemeris = case["arrival"].get("body") or case["arrival"].get("horizons")
    if keys.LATER in case or not has_ephemeris or "max_delay" not in case["arrival"]:
        return False
    return bool(mission_of(restored_case(case)).arrival.max_delay)


def with_notice(case: dict[str, Any], notice: str) -> dict[str, Any]:
    """Add a warning to a stored case, which every summary of it will show."""
    return case | {keys.NOTICES: [*case.get(keys.NOTICES, ()), notice]}
