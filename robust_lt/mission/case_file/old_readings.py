"""What older releases misread. A result that it stored must keep its reading.

A case that is stored now has none of them: its dates are spelled out, and such units are refused.
"""

import contextlib
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.quantities import AMBIGUOUS_UNIT

UNLIMITED_IN_0_1 = ("atlas-v-401", "atlas-v-551")  # These had no limit of declination.
_TONNES = {"mt": "kg", "kt": "kilotonne"}


def as_released(document: dict[str, Any]) -> dict[str, Any]:
    def read(key: str, text: str) -> str:
        if key in ("date", "epoch"):
            return text if (old := _misread_date(text)) is None else old.isoformat()
        if key in ("name", "spk", "table", "horizons", "sbdb", "mpc", "model"):
            return text
        return re.sub(r"[A-Za-z]+", _unit, text)

    return dict(_rewritten(document, "", read))


def with_plain_dates(document: dict[str, Any]) -> dict[str, Any]:
    def read(key: str, text: str) -> str:
        misread = key in ("date", "epoch") and _misread_date(text)
        return parse_date(text).isoformat() if misread else text

    return dict(_rewritten(document, "", read))


def _misread_date(text: str) -> datetime | None:
    """It took any character after the day as the start of a time: a zone's sign, or a point."""
    try:
        old = datetime.fromisoformat(text.strip())
    except ValueError:
        return None
    with contextlib.suppress(ValueError):
        if parse_date(old) == parse_date(text):
            return None
    return old


def _unit(word: re.Match[str]) -> str:
    if not AMBIGUOUS_UNIT.fullmatch(word[0]):
        return word[0]
    return _TONNES.get(word[0].lower(), word[0].lower())


def _rewritten(value: Any, key: str, read: Callable[[str, str], str]) -> Any:
    if isinstance(value, dict):
        return {name: _rewritten(part, name, read) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_rewritten(part, key, read) for part in value]
    return read(key, value) if isinstance(value, str) else value
