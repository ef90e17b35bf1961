"""Numbers with units, read strictly into km, s, kg and radians.

Pint knows the unit names. It never sees the number, since it reads "1,5 kg" as 15 kg.
"""

import functools
import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pint

from robust_lt.mission.text import plain

AU_KM = 149_597_870.7

# Only units of this field: pint's full list has "AU" for absorbance and "kn" for knots.
_DEFINITIONS = """
micro- = 1e-6 = µ- = μ- = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
meter = [length] = m = metre
second = [time] = s = sec
gram = [mass] = g
radian = [angle] = rad
degree = 0.017453292519943295 * radian = deg
astronomical_unit = 149597870700 * meter = au = AU
foot = 0.3048 * meter = ft = feet
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
week = 7 * day = wk
year = 365.25 * day = yr = y
tonne = 1e6 * gram = t
pound = 453.59237 * gram = lb = lbm
newton = 1000 * gram * meter / second ** 2 = N
pound_force = 4.4482216152605 * newton = lbf
watt = newton * meter / second = W
"""
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"[A-Za-z_µμ]+"
_FACTOR = rf"{_WORD}(?:(?:\^|\*\*)-?[0-9])?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR}){{0,4}}")
_SPELLINGS = str.maketrans({"°": "deg", "º": "deg", "²": "^2", "³": "^3", "·": "*"})


@dataclass(frozen=True)
class Dimension:
    name: str
    unit: str
    example: str
    powers: tuple[int, int, int]  # Of length, time and mass.


LENGTH = Dimension("length", "km", "1.5 au", (1, 0, 0))
TIME = Dimension("time", "s", "30 d", (0, 1, 0))
MASS = Dimension("mass", "kg", "1000 kg", (0, 0, 1))
ANGLE = Dimension("angle", "rad", "30 deg", (0, 0, 0))
SPEED = Dimension("speed", "km/s", "1.5 km/s", (1, -1, 0))
FORCE = Dimension("force", "kg*km/s^2", "0.5 N", (1, -2, 1))
POWER = Dimension("power", "kg*km^2/s^3", "12 kW", (2, -3, 1))
GRAVITY = Dimension("gravitational parameter", "km^3/s^2", "1.327e11 km^3/s^2", (3, -2, 0))


def quantity(value: Any, dimension: Dimension, scaled: tuple[float, ...] | None = None) -> float:
    """A bare number needs `scaled`: the units of length, time and mass. Raises ValueError."""
    size, unit = _split(value)
    if unit:
        return _finite(size * _factor(unit, dimension), value)
    if scaled is None:
        raise ValueError(f'{value!r} has no unit; write it like "{dimension.example}"')
    powers = zip(scaled, dimension.powers, strict=True)
    return _finite(size * math.prod(base**power for base, power in powers), value)


def pure_number(value: Any) -> float:
    size, unit = _split(value)
    if unit not in ("", "%"):
        raise ValueError(f"{value!r} must be a plain number, with no unit")
    return size / 100 if unit else size


def _split(value: Any) -> tuple[float, str]:
    if isinstance(value, Real) and not isinstance(value, bool):
        return _finite(float(str(value)), value), ""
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


def _finite(size: float, value: Any) -> float:
    if not abs(size) < 1e30:
        raise ValueError(f"{value!r} is not a finite number of physical size")
    return size


@functools.cache
def _registry() -> Any:
    return pint.UnitRegistry(_DEFINITIONS.splitlines())


def _factor(unit: str, dimension: Dimension) -> float:
    remedy = f'write it like "{dimension.example}"'
    spelled = re.sub(r"(?<=[A-Za-z])(-?[0-9])", r"^\1", unit.translate(_SPELLINGS))
    if not _UNIT.fullmatch(spelled):
        raise ValueError(f"{unit!r} is not a unit; {remedy}")
    try:
        parsed = _registry().parse_units(re.sub(_WORD, _known_spelling, spelled))
        return float(_registry().convert(1.0, parsed, dimension.unit))
    except pint.DimensionalityError:
        raise ValueError(f"{unit!r} is not a unit of {dimension.name}; {remedy}") from None
    except (pint.PintError, ValueError):
        raise ValueError(f"{unit!r} is not a known unit; {remedy}") from None


def _known_spelling(word: re.Match[str]) -> str:
    """Letter case is forgiven only where the word as typed means nothing: "Kg", but not "MN"."""
    lower = word[0].lower()
    spellings = (word[0], lower, {"kw": "kW", "w": "W", "n": "N"}.get(lower, lower))
    return next((one for one in spellings if _registry().parse_unit_name(one)), word[0])
