"""Dates, held as naive datetimes on the TDB scale."""

import contextlib
import re
import warnings
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import erfa

from robust_lt.mission.text import plain

J2000, J2000_JD = datetime(2000, 1, 1, 12), 2451545.0
_MONTHS = "january february march april may june july august september october november december"
_TT_MINUS_TAI_S = 32.184


class Dates(NamedTuple):
    departure: datetime | None
    flight_seconds: float


def parse_date(value: Any) -> datetime:
    """A date with no zone is TDB; one with a zone is converted from UTC. Raises ValueError."""
    try:
        if isinstance(value, str):
            value = _from_text(plain(value).strip())
        if isinstance(value, datetime):
            return _from_utc(value) if value.tzinfo else value
    except OverflowError:
        raise ValueError(f"{value!r} is outside the calendar") from None
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    raise ValueError(f'{value!r} is not a date; write 2031-04-03 or "JD 2462959.5"')


def days_since_j2000(moment: datetime) -> float:
    return (moment - J2000) / timedelta(days=1)


def iso_date(departure: datetime, day: float, timespec: str = "microseconds") -> str:
    """The date `day` days after `departure`, to the microsecond."""
    return (departure + timedelta(days=float(day))).isoformat(timespec=timespec)


def _from_text(text: str) -> datetime:
    bare = re.sub(r"\s*\bTDB$", "", text, flags=re.I)
    if julian := re.fullmatch(r"(M?JD)?\s*([0-9]{5,7}(?:\.[0-9]*)?)\s*(M?JD)?", bare, re.I):
        kind = (julian[1] or julian[3] or "").upper()
        if kind:
            return J2000 + timedelta(float(julian[2]) + 2400000.5 * (kind == "MJD") - J2000_JD)
    bare = re.sub(r"\s*\bUTC$", "Z", bare, flags=re.I)
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(bare)
    parts = re.fullmatch(r"(\w+)[-/., ]+(\w+)[-/., ]+([0-9]+)(?:[T ]+([0-9]+:.*)|(Z))?", bare)
    if parts:
        year, month, day = _calendar(text, parts[1], parts[2], parts[3])
        clock = re.sub(r"^([0-9]):", r"0\1:", parts[4] or "00:00" + (parts[5] or ""))
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{clock}")
    raise ValueError(f"{text!r} is not a date; write year-month-day, such as 2031-04-03")


def _calendar(text: str, *fields: str) -> tuple[int, int, int]:
    """Year, month and day; zeros where the fields are no date."""
    named = [place for place, field in enumerate(fields) if not field.isdecimal()]
    first, second, third = (int(field) if field.isdecimal() else _month(field) for field in fields)
    if len(fields[0]) == 4 and 0 not in named:
        return first, second, third
    if len(fields[2]) == 4 and (named == [0] or (not named and second > 12)):
        return third, first, second
    if len(fields[2]) == 4 and (named or first > 12 or first == second):
        return third, second, first
    raise ValueError(f"{text!r} is ambiguous; write year-month-day, such as 2031-04-03")


def _month(name: str) -> int:
    months = enumerate(_MONTHS.split(), start=1)
    return next((n for n, month in months if len(name) > 2 and month.startswith(name.lower())), 0)


def _from_utc(moment: datetime) -> datetime:
    utc = moment.astimezone(UTC).replace(tzinfo=None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Future leap seconds are unknown.
        leaps = float(erfa.dat(utc.year, utc.month, utc.day, 0.0))
    return utc + timedelta(seconds=leaps + _TT_MINUS_TAI_S)  # TDB is TT within 2 ms.
