"""How far a body is likely to be from where two-body motion carries its known states.

A pull that is left out moves it as the square of the time. A table shows the size of that pull by
how far one row, carried to another's date, misses that row.
"""

import bisect
import contextlib
import math
from datetime import datetime

from robust_lt.mission.catalog.ephemeris import BODIES, built_in_state, is_the_sun
from robust_lt.mission.catalog.gravity import PLANETS
from robust_lt.mission.catalog.two_body import Orbit, carried

_HELD = 0.005  # A planet's pull over the Sun's. At its Lagrange points 1 and 2 it is over 0.01.
# A body this near to a planet, as shares of that one's distance and speed, is the planet itself.
_SAME_PLACE, _SAME_SPEED = 1e-3, 4e-3


def likely_drift(orbit: Orbit, moment: datetime) -> float:
    """In km, and rough: the pull turns, so after many months it may be ten times too large.

    Zero if nothing shows a drift.
    """
    epochs, after = orbit.epochs, bisect.bisect(orbit.epochs, moment)
    if 0 < after < len(epochs):
        share = (moment - epochs[after - 1]) / (epochs[after] - epochs[after - 1])
        return _miss(orbit, after - 1, after) * share * (1 - share)  # The two rows are blended.
    edge = 0 if after == 0 else len(epochs) - 1
    gap = abs(moment - epochs[edge])
    if len(epochs) == 1:
        return _drift_by_a_planet(orbit, moment)
    others = (row for row in range(len(epochs)) if row != edge)
    row = min(others, key=lambda one: abs(abs(epochs[one] - epochs[edge]) - gap))
    return _miss(orbit, row, edge) * (gap / (epochs[row] - epochs[edge])) ** 2


def _miss(orbit: Orbit, row: int, to: int) -> float:
    seconds = (orbit.epochs[to] - orbit.epochs[row]).total_seconds()
    return math.dist(carried(orbit.states[row], seconds, orbit.mu)[:3], orbit.states[to][:3])


def _drift_by_a_planet(orbit: Orbit, moment: datetime) -> float:
    """If the only state is so near to one that the body may move with it."""
    (state,), (epoch,) = orbit.states, orbit.epochs
    distance, speed = math.hypot(*state[:3]), math.hypot(*state[3:])
    seconds = (moment - epoch).total_seconds()
    for code in BODIES.values() if is_the_sun(orbit.mu) else ():
        with contextlib.suppress(ValueError):  # The date is outside its ephemeris.
            planet = built_in_state(code, epoch)
            apart, passing = math.dist(planet[:3], state[:3]), math.dist(planet[3:], state[3:])
            if apart < _SAME_PLACE * distance and passing < _SAME_SPEED * speed:
                later = built_in_state(code, moment)
                return math.dist(carried(planet, seconds, orbit.mu)[:3], later[:3])
            if (pull := PLANETS[code].mu / max(apart, 1.0) ** 2) > _HELD * orbit.mu / distance**2:
                return pull * seconds**2 / 2
    return 0.0
