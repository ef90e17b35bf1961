"""The planets as bodies to fly by: km^3/s^2 and km."""

from typing import NamedTuple

USUAL_ALTITUDE = 300.0
MOON_MU = 4902.8


class Gravity(NamedTuple):
    mu: float
    radius: float  # The equatorial radius.
    min_altitude: float = USUAL_ALTITUDE


_EARTH = Gravity(398600.44, 6378.14)
# The keys are NAIF codes. The giants' altitudes keep clear of Jupiter's worst radiation and of the
# others' main rings. The figures from Jupiter on are of the planet with its moons.
PLANETS = {
    1: Gravity(22032.09, 2440.5),
    2: Gravity(324858.59, 6051.8),
    3: _EARTH,
    4: Gravity(42828.37, 3396.19),
    5: Gravity(126712764.1, 71492.0, 286_000.0),
    6: Gravity(37940584.8, 60268.0, 90_000.0),
    7: Gravity(5794556.4, 25559.0, 28_000.0),
    8: Gravity(6836527.1, 24764.0, 40_000.0),
    9: Gravity(975.5, 1188.3),
}
PLANETS |= {100 * code + 99: planet for code, planet in PLANETS.items()}
