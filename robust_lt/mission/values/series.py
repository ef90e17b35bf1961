"""The values that a study gives to one key: as a user lists them, and as numbers on an axis."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.mission.values import quantities
from robust_lt.mission.values.dates import days_since_j2000, parse_date
from robust_lt.mission.values.text import plain

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)(?:\s+by\s+(.+))?", re.IGNORECASE)
_QUOTES = "\"'\u201c\u201d"


class Axis(NamedTuple):
    """Values as numbers in one unit. Dates have no unit, and are in days since J2000."""

    numbers: Array
    unit: str
    is_date: bool = False


def axis_of(values: Sequence[Any]) -> Axis | None:
    """Return the values as numbers, or None unless all are dates or one kind of quantity."""
    with contextlib.suppress(ValueError):
        unit = quantities.number_and_unit(values[0])[1]
        return Axis(np.array([quantities.in_unit(one, unit) for one in values]), unit)
    with contextlib.suppress(ValueError):
        return Axis(np.array([days_since_j2000(parse_date(one)) for one in values]), "", True)
    return None


def values_in(text: str) -> list[Any]:
    """Read "V1,V2,V3", in which each may be a range "FIRST to LAST by STEP", or raise ValueError.

    A value that is itself a list is in brackets.
    """
    values = []
    for part in _split_at_commas(plain(text)):
        found = _RANGE.fullmatch(part) if part[0] not in f"[{_QUOTES}" else None
        values += _range(*found.groups()) if found else [_value(part)]
    return values


def _split_at_commas(text: str) -> list[str]:
    """Split a text at the commas that are outside any brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "[") - (letter == "]")
        parts[-1:] = [parts[-1], ""] if letter == "," and not depth else [parts[-1] + letter]
    if depth:
        raise ValueError(f"{text!r} has a bracket with no partner")
    if not all(parts := [one.strip() for one in parts]):
        raise ValueError(f"{text!r} has an empty value; write it like 1100 kg,1200 kg")
    return parts


def _value(text: str) -> Any:
    """Read one value as a case file would hold it: a list, a truth, a number or a text."""
    if text[0] == "[" and text[-1] == "]":
        return [_value(part) for part in _split_at_commas(text[1:-1])]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with contextlib.suppress(ValueError):
        if not (found := quantities.number_and_unit(text))[1]:
            return _written(*found)
    return text.strip(_QUOTES)


def _range(first: str, last: str, step: str | None) -> list[Any]:
    """List the values from `first` towards `last`, which is one only if a step ends on it."""
    if step is None:
        raise ValueError(f'the range needs a step, as in "{first} to {last} by STEP"')
    ends = axis_of([first, last])
    if ends and ends.is_date:
        days = quantities.quantity(step, quantities.TIME) / quantities.DAY_S
        dates = (
            parse_date(first) + timedelta(one) for one in _steps(np.diff(ends.numbers)[0], days)
        )
        return [one.isoformat().removesuffix("T00:00:00") for one in dates]
    parts = [quantities.number_and_unit(one) for one in (first, last, step)]
    if len(units := {unit for _, unit in parts if unit}) == 1:  # As in "10 to 14 by 2 kW".
        (unit,), (start, end, size) = units, (number for number, _ in parts)
    else:
        unit = parts[0][1]
        start, end, size = (quantities.in_unit(one, unit) for one in (first, last, step))
    return [
        _written(round(start + one, 12 - _digits(size)), unit) for one in _steps(end - start, size)
    ]


def _steps(span: float, step: float) -> list[float]:
    """Return the multiples of `step` from zero towards `span`, and no further."""
    if not step:
        raise ValueError("the step of a range cannot be zero")
    if (count := math.floor(abs(span / step) + 1e-6) + 1) > limits.STUDY_POINTS:
        raise ValueError(
            f"the range has {count:,} values, above the limit of {limits.STUDY_POINTS:,}; "
            "check the step and its unit"
        )
    return [place * math.copysign(step, span) for place in range(count)]


def _digits(size: float) -> int:
    """Count the digits of a number before its decimal point. It is negative for a small one."""
    return math.ceil(math.log10(abs(size)))


def _written(number: float, unit: str) -> str | int | float:
    """Return a number as a case would have it, which is as text if it has a unit."""
    if unit:
        return f"{number:z.12g} {unit}"
    return int(number) if number.is_integer() else number
