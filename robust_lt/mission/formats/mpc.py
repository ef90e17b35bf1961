"""An orbit in one line, as the Minor Planet Center gives it for a minor planet or for a comet.

The formats have fixed columns. They are read by the order of their numbers, since a line that was
copied from a web page has often lost its spaces.
"""

import re
from datetime import datetime, timedelta

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.catalog.two_body import Orbit, carried, from_keplerian
from robust_lt.mission.values.quantities import AU_KM, SUN_MU
from robust_lt.mission.values.text import plain

_NUMBER = r"\s+([0-9]{1,4}\.[0-9]{3,12})"
# The packed epoch; the mean anomaly, argument, node, inclination, eccentricity, daily motion and a.
_MINOR_PLANET = re.compile(rf"\s([I-L][0-9]{{2}}[1-9A-C][1-9A-V]){_NUMBER * 7}(?!\S)", re.I)
# The date of perihelion; q, eccentricity, argument, node, inclination; and perhaps an epoch.
_COMET = re.compile(
    rf"\s([0-9]{{4}})\s+([0-9]{{1,2}}){_NUMBER * 6}(?!\S)(?:\s+([0-9]{{8}})(?!\S))?"
)
_DAILY_MOTION = 0.9856076686  # Degrees, at 1 au.


def holds_elements(text: str) -> bool:
    """Tell whether the text has a line of elements in either of the MPC's formats."""
    return any(one.search(plain(text)) for one in (_MINOR_PLANET, _COMET))


def parse_mpc(text: str) -> Orbit:
    """Read the one orbit that the text holds."""
    text = plain(text)
    planets, comets = set(_MINOR_PLANET.findall(text)), set(_COMET.findall(text))
    if (count := len(planets) + len(comets)) > 1:
        raise InputError(f"has {count:,} orbits; keep the line of one body")
    if not count:
        raise InputError(
            "has no line of elements in the Minor Planet Center's format; copy one, whole, from "
            "MPCORB.DAT or CometEls.txt"
        )
    return _minor_planet(*planets.pop()) if planets else _comet(*comets.pop())


def _minor_planet(packed: str, *numbers: str) -> Orbit:
    """Make the orbit of a minor planet from the fields of its line."""
    anomaly, argument, node, i, e, motion, a = map(float, numbers)
    if not abs(motion * a**1.5 / _DAILY_MOTION - 1) < 1e-3:
        raise InputError("its daily motion and its semi-major axis disagree; copy the line again")
    century, month, day = (int(packed[place], 36) for place in (0, 3, 4))
    epoch = _date(100 * century + int(packed[1:3]), month, day)
    return Orbit([_state(a * (1 - e), e, node, i, argument, anomaly)], [epoch], SUN_MU)


def _comet(year: str, month: str, *fields: str) -> Orbit:
    """Make the orbit of a comet from the fields of its line."""
    (day, q, e, argument, node, i), stated = map(float, fields[:6]), fields[6]
    epoch = perihelion = _date(int(year), int(month), day)
    if stated:
        epoch = _date(int(stated[:4]), int(stated[4:6]), int(stated[6:]))
    state = _state(q, e, node, i, argument, 0.0)
    state = carried(state, (epoch - perihelion).total_seconds(), SUN_MU)
    return Orbit([state], [epoch], SUN_MU, is_comet=True)


def _date(year: int, month: int, day: float) -> datetime:
    """Make a date from a year, a month and a day that may have a fraction."""
    try:
        return datetime(year, month, int(day)) + timedelta(day % 1)
    except (ValueError, OverflowError):
        raise InputError(f"{year}-{month}-{day:g} is not a date; copy the line again") from None


def _state(q: float, e: float, node: float, i: float, argument: float, anomaly: float) -> Array:
    """Convert elements in au and degrees to a state, and refuse any that are no orbit."""
    if e > limits.ECCENTRICITY:
        raise InputError(limits.too_eccentric(e))
    if not (q > 0 and i <= 180 and max(node, argument, anomaly) <= 360):
        raise InputError("its elements are no orbit; copy the line again")
    node, i, argument, anomaly = np.radians([node, i, argument, anomaly])
    return from_keplerian(q * AU_KM, e, (node, i, argument), 0.0, anomaly, SUN_MU)
