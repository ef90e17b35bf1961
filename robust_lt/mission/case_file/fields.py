"""The building blocks of the case file's schema."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from robust_lt.mission.values import quantities
from robust_lt.mission.values.dates import parse_date

_IN_A_LIST = r"^(encounters|faults|outages\.duration|operations\.no_thrust)\.([0-9]+)"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest the known word that is nearest to a mistyped one, or else list them all."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(known)}"


def listed_key(key: str, place: int) -> str:
    """Name an entry of a list by its ordinal, since a reader may count from zero or one."""
    ending = "th" if place % 100 in (10, 11, 12) else ("st", "nd", "rd", "th")[min(place % 10, 3)]
    return f"{key}[{place + 1}{ending}]"


def encounter_key(place: int) -> str:
    """Name the encounter at `place` as messages do, such as "encounters[1st]"."""
    return listed_key("encounters", place)


def first_problem(error: ValidationError) -> str:
    """Return one line that names the key and the cause of the first problem."""
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"])
    key = re.sub(_IN_A_LIST, lambda found: listed_key(found[1], int(found[2])), key)
    cause = {
        "missing": "is missing; add it",
        "model_type": "must be a table of keys",
        "string_type": "must be text in quotes",
    }.get(problem["type"], problem["msg"].removeprefix("Value error, "))
    return f"{key}: {cause}" if key else cause


class Section(BaseModel):
    """A table of a case file, which refuses any key that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Refuse an unknown key, and suggest the nearest."""
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggestion(key, cls.model_fields)}")
        return data

    def at_most_one(self, *keys: str) -> None:
        """Refuse a table that has more than one of these keys."""
        if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
            raise ValueError(f"{' and '.join(given)} say the same thing; keep one")

    def exactly_one(self, *keys: str) -> None:
        """Refuse a table that has none of these keys, or more than one."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"needs exactly one of {', '.join(keys)}, but has {found}")


def whole(lowest: int, highest: int) -> AfterValidator:
    """Make a check that a value is a whole number in this range."""
    wanted = f"a whole number from {lowest} to {highest}"
    return must_be(lambda value: value == int(value) and lowest <= value <= highest, wanted)


def known_name(value: Any, names: Iterable[str]) -> str:
    """Return a value as one of `names`, whatever its case and spaces, or raise ValueError."""
    name = "-".join(unicodedata.normalize("NFKC", str(value)).lower().split())
    if name not in names:
        raise ValueError(f"{value!r} is not known; {suggestion(name, names)}")
    return name


def one_of(names: Iterable[str]) -> BeforeValidator:
    """Make a check that a value is one of these names."""
    return BeforeValidator(lambda value: known_name(value, names))


def must_be(test: Callable[[float], bool], wanted: str) -> AfterValidator:
    """Make a check from `test`, whose message says that the value must be `wanted`."""

    def check(value: float) -> float:
        if not test(value):
            raise ValueError(f"must be {wanted}")
        return value

    return AfterValidator(check)


def _measured(dimension: quantities.Dimension) -> BeforeValidator:
    """Make a reader of a quantity of this dimension."""

    def read(value: Any, info: ValidationInfo) -> float:
        return quantities.quantity(value, dimension, info.context)

    return BeforeValidator(read)


def in_usual_unit(value: Any, dimension: quantities.Dimension) -> float:
    """Read a quantity, and take a bare number to be in km, s and kg, as published tables do."""
    return quantities.quantity(value, dimension, (1.0, 1.0, 1.0))


def _three(value: Any) -> Any:
    """Refuse a vector that is not a list of three values."""
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError("must be a list of three values (use a point, not a comma, for decimals)")
    return value


POSITIVE = must_be(lambda value: value > 1e-30, "above zero")
NOT_NEGATIVE = must_be(lambda value: value >= 0, "zero or more")
THREE = BeforeValidator(_three)

Number = Annotated[float, BeforeValidator(quantities.pure_number)]
Length = Annotated[float, _measured(quantities.LENGTH)]
Time = Annotated[float, _measured(quantities.TIME)]
Mass = Annotated[float, _measured(quantities.MASS), POSITIVE]
Load = Annotated[float, _measured(quantities.MASS), NOT_NEGATIVE]
MassChange = Annotated[float, _measured(quantities.MASS)]
Angle = Annotated[float, _measured(quantities.ANGLE)]
Speed = Annotated[float, _measured(quantities.SPEED)]
Force = Annotated[float, _measured(quantities.FORCE), POSITIVE]
Power = Annotated[float, _measured(quantities.POWER)]
Gravity = Annotated[float, _measured(quantities.GRAVITY), POSITIVE]
Isp = Annotated[float, _measured(quantities.ISP), POSITIVE]
C3 = Annotated[float, _measured(quantities.C3), NOT_NEGATIVE]
Share = Annotated[Number, must_be(lambda value: 0 <= value < 1, "from 0 to below 1")]
Span = Annotated[Time, POSITIVE]
Wait = Annotated[Time, NOT_NEGATIVE]
Date = Annotated[datetime, BeforeValidator(parse_date)]


def _window(value: Any, read: Callable[[Any], Any]) -> tuple[Any, Any]:
    """Read a window's first and last value. A single value is both."""
    if not isinstance(value, list | tuple):
        return (one := read(value)), one
    if len(value) != 2:
        raise ValueError("a window is a list of two values, the first and the last")
    first, last = map(read, value)
    if last < first:
        raise ValueError("the window ends before it starts; give the earlier value first")
    return first, last


def _flight_times(value: Any, info: ValidationInfo) -> tuple[float, float]:
    """Read a window of times since the departure."""
    times = _window(value, lambda one: quantities.quantity(one, quantities.TIME, info.context))
    if times[0] <= 1e-30:
        raise ValueError("must be above zero")
    return times


def _stays(value: Any, info: ValidationInfo) -> tuple[float, float]:
    """Read the least and the longest stay. A single value is the least."""
    times = _window(value, lambda one: quantities.quantity(one, quantities.TIME, info.context))
    if times[0] < 0:
        raise ValueError("must be zero or more")
    return times if isinstance(value, list | tuple) else (times[0], math.inf)


def _pair(value: Any, what: str) -> Any:
    """Refuse a value that is not a list of two. `what` says what those two are."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be a list of two values, {what}")
    return value


def pair_of(what: str) -> BeforeValidator:
    """Make a check that a value is a list of two, which `what` describes."""
    return BeforeValidator(lambda value: _pair(value, what))


StayWindow = Annotated[tuple[float, float], BeforeValidator(_stays)]
# A window is its first and its last value. A single value is a window of no width.
DateWindow = Annotated[tuple[datetime, datetime], BeforeValidator(lambda x: _window(x, parse_date))]
SpanWindow = Annotated[tuple[float, float], BeforeValidator(_flight_times)]
