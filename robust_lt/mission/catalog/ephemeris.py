"""Heliocentric states of planets, offline, in ecliptic J2000 axes (km and km/s)."""

import math
from datetime import datetime

import erfa
import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.catalog.gravity import PLANETS
from robust_lt.mission.catalog.two_body import from_keplerian
from robust_lt.mission.values.dates import J2000_JD, days_since_j2000
from robust_lt.mission.values.frames import ECLIPTIC_TO_ICRF, from_icrf
from robust_lt.mission.values.quantities import AU_KM, DAY_S, SUN_MU

# NAIF codes. Those from 1 to 9 are barycentres, and up to 8 also ERFA's planet numbers.
BODIES = {
    "mercury": 1,
    "venus": 2,
    "earth": 399,
    "earth-moon-barycentre": 3,
    "mars": 4,
    "jupiter": 5,
    "saturn": 6,
    "uranus": 7,
    "neptune": 8,
    "pluto": 9,
}
BARYCENTRE, SUN = 0, 10
# Mercury and Venus have no moons, and Mars is within a metre of its barycentre.
AT_BARYCENTRE = {199: 1, 299: 2, 499: 4}
# A planet as the origin of another body's state. The giants are within 300 km of their barycentres,
# and Pluto within 2,200 km. The built-in ephemeris errs by far more.
AS_CENTRE = {100 * code + 99: code for code in range(1, 10) if code != 3}
# The worst error of each built-in body against JPL's DE440, from 2025 to 2060.
_ERRORS_KM = {
    1: 1.1e3,
    2: 2.7e3,
    399: 8.0,
    3: 5.4e3,
    4: 2.7e4,
    5: 1.1e5,
    6: 4.1e5,
    7: 9.6e5,
    8: 2.2e5,
    9: 3.7e6,
}
# Standish's mean elements for 3000 BC to 3000 AD (JPL): a, e, and in degrees i, the mean longitude
# and those of perihelion and of the node. Then their rates a century, and the anomaly's drift.
_PLUTO = np.array([39.48686035, 0.24885238, 17.14104260, 238.96535011, 224.09702598, 110.30167986])
_PLUTO_RATES = np.array([0.00449751, 0.00006016, 5.01e-6, 145.18042903, -0.00968827, -0.00809981])
_PLUTO_DRIFT = -0.01262724


def is_built_in(code: int) -> bool:
    return code in (BARYCENTRE, SUN, *BODIES.values())


class OutsideEphemerisError(ValueError):
    """The ephemeris of a body does not cover the date."""


def built_in_state(code: int, moment: datetime) -> Array:
    """Return a built-in body's state, or raise ValueError on a date that is not covered."""
    days, by_earth = days_since_j2000(moment), code in (BARYCENTRE, BODIES["earth"])
    if code == SUN:
        return np.zeros(6)
    if abs(days) > (36525 if by_earth else 365250):
        raise OutsideEphemerisError(
            f"{moment.date()} is outside the ephemeris of {name_of(code)}: the built-in one covers "
            f"{'1900 to 2100' if by_earth else '1000 to 3000'}; "
            "change the date, or name a file under [ephemeris] spk"
        )
    if code == BODIES["pluto"]:
        return _pluto(days / 36525)
    # plan94's third planet is the Earth-Moon barycentre, 4,700 km from the Earth.
    found = erfa.epv00(J2000_JD, days) if by_earth else [erfa.plan94(J2000_JD, days, code)]
    states = [AU_KM * np.append(one["p"], one["v"] / DAY_S) for one in found]
    return from_icrf(states[0] - states[1] if code == BARYCENTRE else states[0])


def earth_positions(days: Array) -> Array:
    """Return the Earth's positions on many days since J2000, to about 10,000 km.

    They are those of the Earth-Moon barycentre, which are far quicker to find than the Earth's own.
    """
    found = erfa.plan94(J2000_JD, days, BODIES["earth-moon-barycentre"])
    return np.asarray(AU_KM * found["p"] @ ECLIPTIC_TO_ICRF)


def recentred(centre: int, epoch: datetime, state: Array, mu: float) -> Array:
    """Move a state's origin from the body `centre` to the central body, whose GM is `mu`."""
    if not is_the_sun(mu):
        if centre == BODIES["earth"] and math.isclose(mu, PLANETS[centre].mu, rel_tol=0.02):
            return state
        raise InputError("is not about the Earth, and central_body.mu is not the Sun's")
    centre = AS_CENTRE.get(centre, centre)
    if not is_built_in(centre):
        raise InputError("its centre has no built-in ephemeris; save it again, about the Sun")
    try:
        return state + built_in_state(centre, epoch)
    except ValueError as error:
        raise InputError(f"its centre cannot be placed: {error}") from None


def built_in_error_km(code: int) -> float:
    """Return how far the built-in ephemeris may misplace a body."""
    return _ERRORS_KM.get(code, 0.0)


def name_of(code: int) -> str:
    """Return the name of the body with this NAIF code."""
    names = {number: name for name, number in BODIES.items()} | {BARYCENTRE: "the barycentre"}
    return names.get(code, f"body {code}")


def _pluto(centuries: float) -> Array:
    """Return Pluto's state from its mean elements, so many centuries after J2000."""
    a, e, *angles = _PLUTO + centuries * _PLUTO_RATES
    i, longitude, perihelion, node = np.radians(angles)
    anomaly = longitude - perihelion + math.radians(_PLUTO_DRIFT * centuries**2)
    return from_keplerian(AU_KM * a * (1 - e), e, (node, i, perihelion - node), 0, anomaly, SUN_MU)


def is_the_sun(mu: float) -> bool:
    """Tell whether a gravitational parameter is the Sun's."""
    return math.isclose(mu, SUN_MU, rel_tol=1e-3)
