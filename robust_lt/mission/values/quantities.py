"""Numbers with units, read strictly into km, s, kg and radians."""

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

from robust_lt.mission.values.text import plain

DAY_S, YEAR_DAYS = 86400.0, 365.25
AU_KM = 149_597_870.7
SUN_MU = 132_712_440_018.0
G0_KM_S2 = 9.80665e-3
KILOWATT, MILLINEWTON, MILLIGRAM = 1e-3, 1e-6, 1e-6  # The units of data sheets.

Powers = tuple[int, int, int, int]  # The powers of length, time, mass and angle.
_L, _T, _M, _A = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_FORCE, _POWER = (1, -2, 1, 0), (2, -3, 1, 0)
# Only units of this field. A general library takes "AU" for absorbance and "kn" for knots, and
# takes longer to import than a least-fuel plan takes to solve.
_UNITS: dict[str, tuple[float, Powers]] = {
    name: (size, powers)
    for names, size, powers in (
        ("m meter metre", 1e-3, _L),
        ("au AU astronomical_unit", AU_KM, _L),
        ("ft foot feet", 0.3048e-3, _L),
        ("s sec second", 1.0, _T),
        ("min minute", 60.0, _T),
        ("h hr hour", 3600.0, _T),
        ("d day", DAY_S, _T),
        ("wk week", 7 * DAY_S, _T),
        ("y yr year", YEAR_DAYS * DAY_S, _T),
        ("g gram", 1e-3, _M),
        ("t tonne", 1e3, _M),
        ("lb lbm pound", 0.45359237, _M),
        ("rad radian", 1.0, _A),
        ("deg degree", math.pi / 180, _A),
        ("N newton", 1e-3, _FORCE),
        ("lbf pound_force", 4.4482216152605e-3, _FORCE),
        ("W watt", 1e-6, _POWER),
    )
    for name in names.split()
}
_PREFIXES = {
    name: size
    for names, size in (
        ("µ μ u micro", 1e-6),
        ("m milli", 1e-3),
        ("c centi", 1e-2),
        ("k kilo", 1e3),
        ("M mega", 1e6),
    )
    for name in names.split()
}
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"[A-Za-z_µμ]+"
_FACTOR = rf"{_WORD}(?:(?:\^|\*\*)-?[0-9])?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR}){{0,4}}")
# "MT" is a metric ton to some and a megatonne to others. "MG" and "MM" may be milli or mega.
AMBIGUOUS_UNIT = re.compile(r"[mMkK][tT]|M[GMS]")
_SPELLINGS = str.maketrans({"°": "deg", "º": "deg", "²": "^2", "³": "^3", "·": "*"})


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, with an example for messages."""

    name: str
    example: str
    powers: Powers


LENGTH = Dimension("length", "1.5 au", _L)
TIME = Dimension("time", "30 d", _T)
MASS = Dimension("mass", "1000 kg", _M)
ANGLE = Dimension("angle", "30 deg", _A)
SPEED = Dimension("speed", "1.5 km/s", (1, -1, 0, 0))
FORCE = Dimension("force", "0.5 N", _FORCE)
POWER = Dimension("power", "12 kW", _POWER)
FLOW = Dimension("mass flow", "5 mg/s", (0, -1, 1, 0))
ISP = Dimension("specific impulse", "3000 s", _T)
C3 = Dimension("speed squared", "12 km^2/s^2", (2, -2, 0, 0))
GRAVITY = Dimension("gravitational parameter", "1.327e11 km^3/s^2", (3, -2, 0, 0))
_DIMENSIONS = LENGTH, TIME, MASS, ANGLE, SPEED, FORCE, POWER, C3, GRAVITY


def quantity(value: Any, dimension: Dimension, scaled: tuple[float, ...] | None = None) -> float:
    """Read a number with its unit, in km, s, kg and radians, or raise ValueError.

    A bare number needs `scaled`: the units of length, time and mass that it is in.
    """
    size, unit = number_and_unit(value)
    if unit:
        return _finite(size * _factor(unit, dimension), value)
    if scaled is None:
        raise ValueError(f'{value!r} has no unit; write it like "{dimension.example}"')
    powers = zip(scaled, dimension.powers[:3], strict=True)
    return _finite(size * math.prod(base**power for base, power in powers), value)


def pure_number(value: Any) -> float:
    """Read a number that has no unit, or a percentage, or raise ValueError."""
    size, unit = number_and_unit(value)
    if unit not in ("", "%"):
        raise ValueError(f"{value!r} must be a plain number, with no unit")
    return size / 100 if unit else size


def number_and_unit(value: Any) -> tuple[float, str]:
    """Split a value into its number and its unit, and refuse an ambiguous number."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return _finite(float(str(value)), value), ""
    if isinstance(value, timedelta):
        return value.total_seconds(), "s"
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a number")
    text = plain(value).strip()
    if re.search(r"[0-9][,'\u2019][0-9]|[0-9] +[0-9]|\.[0-9]+\.", text):
        raise ValueError(
            f"{value!r} is ambiguous: a comma or separator in a number; write 1.5 or 1500"
        )
    parts = re.fullmatch(rf"({_NUMBER})\s*(.*)", text)
    if parts is None:
        raise ValueError(f"{value!r} does not start with a finite number")
    return _finite(float(parts[1]), value), parts[2]


def in_unit(value: Any, unit: str) -> float:
    """Read a quantity of any kind as a number of `unit`, which may be none, or raise ValueError."""
    size, own = number_and_unit(value)
    if unit in ("", "%"):
        return pure_number(value) * (100 if unit else 1)
    for dimension in _DIMENSIONS:
        with contextlib.suppress(ValueError):
            return size * (_factor(own, dimension) / _factor(unit, dimension))
    raise ValueError(f"{value!r} cannot be given in {unit}")


def _finite(size: float, value: Any) -> float:
    """Return `size`, or refuse it if it is not finite or is far too large. Errors quote `value`."""
    if not abs(size) < 1e30:
        raise ValueError(f"{value!r} is not a finite number of physical size")
    return size


def _factor(unit: str, dimension: Dimension) -> float:
    """Return the size of a compound unit, and refuse it unless it is of this dimension."""
    remedy = f'write it like "{dimension.example}"'
    spelled = re.sub(r"(?<=[A-Za-z])(-?[0-9])", r"^\1", unit.translate(_SPELLINGS))
    if not _UNIT.fullmatch(spelled):
        raise ValueError(f"{unit!r} is not a unit; {remedy}")
    factor, powers = 1.0, [0, 0, 0, 0]
    for words, sign in ((r"\s+per\s+", "/"), (r"\s+squared\b", "^2"), (r"\s+cubed\b", "^3")):
        spelled = re.sub(words, sign, spelled)
    for divided, word, exponent in re.findall(
        rf"(/?)\s*({_WORD})(?:(?:\^|\*\*)(-?[0-9]))?", spelled
    ):
        if AMBIGUOUS_UNIT.fullmatch(word):
            raise ValueError(f"{word!r} is ambiguous, as a prefix or a tonne; {remedy}")
        if (known := _known_unit(word)) is None:
            raise ValueError(f"{unit!r} is not a known unit; {remedy}")
        power = int(exponent or 1) * (-1 if divided else 1)
        factor *= known[0] ** power
        powers = [total + power * own for total, own in zip(powers, known[1], strict=True)]
    if tuple(powers) != dimension.powers:
        raise ValueError(f"{unit!r} is not a unit of {dimension.name}; {remedy}")
    return factor


def _known_unit(word: str) -> tuple[float, Powers] | None:
    """Return the size and the dimension of one word of a unit, or None if it is unknown.

    Letter case is forgiven only where the word as typed means nothing: "Kg", but not "MN".
    """
    lower = word.lower()
    for spelling in (word, lower, {"kw": "kW", "w": "W", "n": "N"}.get(lower, lower)):
        for prefix, scale in {"": 1.0, **_PREFIXES}.items():
            name = spelling.removeprefix(prefix) if spelling.startswith(prefix) else ""
            # A symbol of one letter has no plural, so "ms" is a millisecond.
            singular = name.removesuffix("s") if len(name) > 2 else name
            if known := _UNITS.get(name) or _UNITS.get(singular):
                return scale * known[0], known[1]
    return None


def rounded(value: float, digits: int) -> str:
    """Write a number with so many significant digits, and with no exponent."""
    return f"{float(f'{value:.{digits}g}'):z,.6f}".rstrip("0").rstrip(".")
