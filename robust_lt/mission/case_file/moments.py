"""Arguments that name a length of time, or a moment of a case's flight."""

import re
from datetime import date, timedelta

from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case
from robust_lt.mission.values import quantities
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.quantities import DAY_S

Moment = str | timedelta | date  # A date, or a time since departure.

_DATE_LIKE = re.compile(
    r"JD|J2000|ModJulian|\d[-/.]\w+[-/.]\d|[a-z]{3}[ \d,]+\d{4}|\d{4}[-/: ]\d|\d{4} [a-z]{3}\W+\d",
    re.IGNORECASE,
)


def days(name: str, value: str | timedelta) -> float:
    """Check the argument `name`, and return it as a length of time in days."""
    try:
        seconds = quantities.quantity(value, quantities.TIME)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if seconds < 0:
        raise InputError(f"{name}: {value} is negative; it must be zero or more")
    return seconds / DAY_S


def day_of(case: Case, at: Moment, name: str) -> float:
    """Convert the argument `name`, a date or a time since departure, to days since departure."""
    if not (isinstance(at, date) or _DATE_LIKE.search(str(at))):
        return days(name, at)
    try:
        moment = parse_date(at)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if case.departure_date is None:
        raise InputError(f'{name}: the case has no departure date; give a time such as "100 d"')
    return (moment - case.departure_date) / timedelta(days=1)
