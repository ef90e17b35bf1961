"""Dates, held as naive datetimes on the TDB scale.

A general parser, such as dateutil's, knows no time scales, Julian dates or days of the year.
"""

import contextlib
import re
import warnings
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import erfa

from robust_lt.mission.values.text import plain

J2000, J2000_JD = datetime(2000, 1, 1, 12), 2451545.0
_MONTHS = "january february march april may june july august september october november december"
_TT_MINUS_TAI_S = 32.184
_SECOND = timedelta(seconds=1)
_LONGEST = 80  # Characters.
_UNIVERSAL = ("UTC", "UT", "GMT")
# Seconds by which each uniform scale is behind TDB. TT is taken for TDB, which it is within 2 ms.
_BEHIND = dict.fromkeys(("TDB", "TDT", "TT", "ET"), 0.0) | {
    "TAI": _TT_MINUS_TAI_S,
    "GPS": _TT_MINUS_TAI_S + 19,
    "A1": _TT_MINUS_TAI_S - 0.0343817,
}
SCALES = "|".join([*_UNIVERSAL, *_BEHIND])  # A pattern that matches any time scale.
# STK adds a G to the scale of a calendar date, and GMAT the whole word.
_SCALED = re.compile(rf"(.*?)(?:\s*\(?(?<![A-Z])({SCALES})(?:G|Gregorian)?\)?)?", re.I | re.S)
_LEAP_SECOND = re.compile(r"(?<=:[0-9]{2}:)60(?![0-9])")
# The Julian date at which each count of days starts. A name comes before any that it starts with.
_ORIGINS = {
    "MJD2000": 2451544.5,
    "MJD": 2400000.5,
    "ModJulian": 2430000.0,  # GMAT's name for its own MJD.
    "JD": 0.0,
    "J2000": J2000_JD,
}
_GMAT_COUNT = re.compile(rf"(?:({SCALES}) ?)?(?:ModJulian|GMAT[ _]?MJD)", re.I)
_GMAT_DAYS = (6116, 45_000)  # These are 1957 to 2064. As standard MJDs they end in 1982.
_DAY_OF_YEAR = re.compile(r"([0-9]{4})[-/: ]([0-9]{3})(?![0-9])(.*)")
_CALENDAR = re.compile(r"([^\W_]+)[-/., ]+([^\W_]+)[-/., ]+([0-9]+)(.*)")
_CLOCK = re.compile(
    r"(?:(?P<fraction>\.[0-9]*)|[Tt_:/, ]+"
    r"(?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?|(?:[0-9]{2}){1,2}|[0-9]{6}(?:\.[0-9]+)?))?"
    r"\s*(?P<zone>[Zz]|[-+][0-9]{2}(?::?[0-9]{2})?)?"
)


class Dates(NamedTuple):
    """The departure date, if the case gives one, and the time of flight."""

    departure: datetime | None
    flight_seconds: float


def parse_date(value: Any) -> datetime:
    """Read a date in any usual form and return it on the TDB scale, or raise ValueError.

    A date with a zone or a named time scale is converted. One with neither is taken as TDB.
    """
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


def gmat_doubt(value: Any, remedy: str | None = None) -> str | None:
    """Return a warning if a date is written as an MJD but is more likely in GMAT's own count.

    Otherwise return None. `remedy` replaces the advice at the end of the warning.
    """
    if not isinstance(value, str) or not re.search(r"(?<!GMAT[ _])(?<!GMAT)MJD", value, re.I):
        return None
    number = re.search(r"[0-9]{4,}\.?[0-9]*", value)
    if (
        not number
        or "MJD2000" in value.upper()
        or not _GMAT_DAYS[0] < float(number[0]) < _GMAT_DAYS[1]
    ):
        return None
    standard, own = (parse_date(f"{origin} {number[0]}").date() for origin in ("MJD", "ModJulian"))
    remedy = remedy or f'write its name from GMAT, as in "UTCModJulian {number[0]}"'
    return f"MJD {number[0]} is {standard}, but in GMAT's own count it is {own}; if so, {remedy}"


def days_since_j2000(moment: datetime) -> float:
    return (moment - J2000) / timedelta(days=1)


def iso_date(departure: datetime, day: float, timespec: str = "microseconds") -> str:
    """Write the date `day` days after `departure` in ISO 8601."""
    return (departure + timedelta(days=float(day))).isoformat(timespec=timespec)


def rounded_date(departure: datetime, day: float) -> str:
    """Do as `iso_date` does, but to the nearest millisecond, so that a midnight stays one."""
    moment = departure + timedelta(days=float(day), microseconds=500)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000).isoformat()


def _from_text(text: str) -> datetime:
    """Read a written date, with any time scale or leap second that it has, or raise ValueError.

    A date in UTC or with a zone is returned with its zone, for the caller to convert. Any other
    date, and any leap second, is returned in TDB with no zone.
    """
    scaled = _SCALED.fullmatch(text) if len(text) < _LONGEST else None
    bare, scale = (scaled[1], (scaled[2] or "").upper()) if scaled else ("", "")
    bare, in_leap_second = _LEAP_SECOND.subn("59", bare)
    if named := re.match(r"JD_?(TDB|TT|UTC?)", bare, re.I):  # Horizons names its columns so.
        bare, scale = "JD" + bare[named.end() :], named[1].upper()
    if named := _GMAT_COUNT.search(bare):
        bare, scale = _GMAT_COUNT.sub("ModJulian", bare), (named[1] or scale).upper()
    moment = _counted(bare) or _from_calendar(text, re.sub(r"^A\.?D\.?\s*", "", bare, flags=re.I))
    if moment is None:
        raise ValueError(f"{text!r} is not a date; write year-month-day, such as 2031-04-03")
    if moment.tzinfo and scale in _BEHIND:
        raise ValueError(f"{text!r} has both a zone and a time scale; keep one")
    if moment.tzinfo is None and scale in _UNIVERSAL:
        moment = moment.replace(tzinfo=UTC)
    if not in_leap_second:
        return moment + timedelta(seconds=_BEHIND.get(scale, 0.0))
    if not moment.tzinfo or _from_utc(moment + _SECOND) - _from_utc(moment) < 1.5 * _SECOND:
        raise ValueError(f"{text!r} is not a date: only a leap second of UTC is numbered 60")
    return _from_utc(moment) + _SECOND


def _counted(text: str) -> datetime | None:
    """Read a count of days such as "JD 2462959.5", or return None if the text is not one."""
    if re.fullmatch(r"J2000(\.0*)?", text, re.I):
        return J2000
    origins, number = "|".join(_ORIGINS), r"[-+]?\s*[0-9]+\.?[0-9]*"
    if text.upper() == "MJD2000":
        return None
    if found := re.fullmatch(rf"({origins})[\s:=]*({number})(?:\s*d|\s*days)?", text, re.I):
        name, count = found[1], found[2]
    elif found := re.fullmatch(rf"({number})\s*({origins})", text, re.I):
        name, count = found[2], found[1]
    else:
        return None
    origin = next(one for one in _ORIGINS if one.upper() == name.upper())
    days = float("".join(count.split()))
    if origin == "J2000" and abs(days) > 1e5:
        raise ValueError(
            f"{text!r} is too many days from J2000; if they are seconds, divide by 86400"
        )
    if origin == "MJD" and days > 1e6:
        raise ValueError(f"{text!r} is far too large for an MJD; is it a JD?")
    return J2000 + timedelta(days + (_ORIGINS[origin] - J2000_JD))


def _from_calendar(text: str, bare: str) -> datetime | None:
    """Read `bare` as a calendar date with any time of day, or return None if it is not one.

    `bare` is `text` without its time scale. `text` is only quoted in errors.
    """
    if found := _DAY_OF_YEAR.fullmatch(bare):
        year, ordinal = int(found[1]), int(found[2])
        day = date(max(year, 1), 1, 1) + timedelta(ordinal - 1)
        if day.year != year:
            return None
        fields, rest = (year, day.month, day.day), found[3]
    elif found := _CALENDAR.fullmatch(bare):
        fields, rest = _calendar(text, found[1], found[2], found[3]), found[4]
    elif found := re.fullmatch(r"([0-9]{8}|[0-9]{4}-?W[0-9]{2}-?[0-9]?)(.*)", bare):
        with contextlib.suppress(ValueError):
            return _with_clock(datetime.fromisoformat(found[1]), found[2])
        return None
    else:
        return None
    with contextlib.suppress(ValueError):
        return _with_clock(datetime(*fields), rest)
    return None


def _with_clock(midnight: datetime, rest: str) -> datetime | None:
    """Add to a day its `rest`: a fraction of a day or a time of day, and then any zone."""
    found = _CLOCK.fullmatch(rest)
    if found is None:
        return None
    clock = re.sub(r"^([0-9]):", r"0\1:", found["clock"] or "00:00")
    zone = (found["zone"] or "").upper()
    moment = datetime.fromisoformat(f"{midnight.date()}T{clock}{zone}")
    return moment + timedelta(float("0" + (found["fraction"] or "")))


def _calendar(text: str, *fields: str) -> tuple[int, int, int]:
    """Order three fields as year, month and day, and refuse an order that is ambiguous."""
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
    """Return the number of a month from its name, or zero if it is none."""
    months = enumerate(_MONTHS.split(), start=1)
    return next((n for n, month in months if len(name) > 2 and month.startswith(name.lower())), 0)


def utc_text(moment: datetime, digits: int = 6) -> str:
    """Write a date in ISO 8601 on the UTC scale. Its seconds reach 60 in a leap second."""
    midnight = datetime(moment.year, moment.month, moment.day)
    tt = J2000_JD + days_since_j2000(midnight), (moment - midnight) / timedelta(days=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        year, month, day, clock = erfa.d2dtf("UTC", digits, *erfa.taiutc(*erfa.tttai(*tt)))
    hour, minute, second, fraction = clock.tolist()
    return f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{fraction:0{digits}}"


def _from_utc(moment: datetime) -> datetime:
    """Convert a date with a zone to TDB."""
    utc = moment.astimezone(UTC).replace(tzinfo=None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Future leap seconds are unknown.
        leaps = float(erfa.dat(utc.year, utc.month, utc.day, 0.0))
    return utc + timedelta(seconds=leaps + _TT_MINUS_TAI_S)  # TDB is TT within 2 ms.
