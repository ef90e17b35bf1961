"""A small body's motion under the Sun and the eight planets, in km and km/s."""

import functools
import math
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

import erfa
import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.catalog.ephemeris import BODIES, built_in_state, name_of
from robust_lt.mission.catalog.gravity import MOON_MU, PLANETS
from robust_lt.mission.values.dates import J2000_JD, days_since_j2000
from robust_lt.mission.values.frames import from_icrf
from robust_lt.mission.values.quantities import AU_KM, DAY_S, SUN_MU

_CODES = np.arange(1, 9)  # The third is the Earth and the Moon together.
_MUS = np.array([PLANETS[code].mu + MOON_MU * (code == 3) for code in _CODES.tolist()])
# Twice each Hill radius, as a share of the planet's distance. Within it a pass magnifies every
# error of the state, and a body that stays there is a moon or keeps station by its own thrust.
_TOO_NEAR = 2 * np.cbrt(_MUS / (3 * SUN_MU))
_TOLERANCE = 1e-11
# A body this near to a planet, as shares of that one's distance and speed, is the planet itself.
_SAME_PLACE, _SAME_SPEED = 1e-3, 4e-3


class NearAPlanetError(ValueError):
    """The body cannot be followed past `moment`, when it is too near to a planet."""

    def __init__(self, code: int, moment: datetime) -> None:
        planet = "the Earth" if code == 3 else name_of(code).title()
        super().__init__(f"it is near {planet} on {moment.date()}, where its path is too uncertain")


class _Stretch(NamedTuple):
    """One integrated piece of a body's path."""

    state_at: Callable[[float], Array] | None  # It takes days since J2000.
    last_day: float
    near_planet: int | None  # The code of the planet that stopped the integration, if any.


def carried_by_planets(state: Array, epoch: datetime, moment: datetime, step: timedelta) -> Array:
    """Return the state at `moment` of a body that has `state` at `epoch`.

    It is integrated a `step` at a time, and the steps are kept. So no answer depends on the dates
    that were asked for before it. Raises NearAPlanetError.
    """
    if moment == epoch:
        return state
    if code := planet_at(state, epoch):
        return built_in_state(code, moment) + state - built_in_state(code, epoch)
    first, day = days_since_j2000(epoch), days_since_j2000(moment)
    days = math.copysign(step / timedelta(1), day - first)
    while True:
        stretch = _integrated(tuple(state.tolist()), first, first + days)
        if stretch.state_at and (stretch.last_day - day) * days >= 0:
            return stretch.state_at(day)
        if stretch.near_planet or not stretch.state_at:
            stop = epoch + timedelta(stretch.last_day - days_since_j2000(epoch))
            raise NearAPlanetError(stretch.near_planet or 0, stop)
        state, first = stretch.state_at(stretch.last_day), stretch.last_day


def planet_at(state: Array, epoch: datetime) -> int | None:
    """Return the code of the planet that has nearly this `state` at `epoch`, or else None."""
    return _planet_at(tuple(state.tolist()), epoch)


@functools.lru_cache(maxsize=4096)
def _planet_at(state: tuple[float, ...], epoch: datetime) -> int | None:
    distances = np.linalg.norm(_planets(days_since_j2000(epoch)) - state[:3], axis=1)
    if distances.min() > _SAME_PLACE * math.hypot(*state[:3]):
        return None
    codes = [code := int(_CODES[distances.argmin()]), *[BODIES["earth"]] * (code == 3)]
    passing, code = min(
        (math.dist(built_in_state(one, epoch)[3:], state[3:]), one) for one in codes
    )
    return code if passing < _SAME_SPEED * math.hypot(*state[3:]) else None


@functools.lru_cache(maxsize=1024)
def _integrated(state: tuple[float, ...], first_day: float, last_day: float) -> _Stretch:
    """Integrate a state from one day to another, or until it comes too near to a planet."""
    from scipy.integrate import solve_ivp  # Slow to import.

    def clearance(day: float, state: Array) -> float:
        return float(_clearances(day, state).min())

    def nearest(day: float, state: Array) -> int:
        return int(_CODES[_clearances(day, state).argmin()])

    if clearance(first_day, start := np.array(state)) <= 0:
        return _Stretch(None, first_day, nearest(first_day, start))
    vars(clearance)["terminal"] = True
    sizes = np.repeat(np.linalg.norm(start.reshape(2, 3), axis=1), 3)
    found = solve_ivp(
        _rates,
        (first_day, last_day),
        start,
        "DOP853",
        dense_output=True,
        events=clearance,
        rtol=_TOLERANCE,
        atol=_TOLERANCE * sizes,
    )
    if not found.success:
        raise ValueError("its orbit cannot be followed; check the state and its units")
    end = float(found.t[-1])
    return _Stretch(found.sol, end, nearest(end, found.y[:, -1]) if found.status else None)


def _rates(day: float, state: Array) -> Array:
    """Return a state's rate of change a day, under the pull of the Sun and the planets.

    The Sun is the origin, so the planets' pull on the Sun is subtracted.
    """
    position, planets = state[:3], _planets(day)
    by_planets = _MUS @ (_inverse_square(planets - position) - _inverse_square(planets))
    return DAY_S * np.append(state[3:], by_planets - SUN_MU * _inverse_square(position))


def _inverse_square(vectors: Array) -> Array:
    """Return each vector over the cube of its length."""
    return vectors / (vectors**2).sum(axis=-1, keepdims=True) ** 1.5


def _clearances(day: float, state: Array) -> Array:
    """Return how far the body is outside twice each planet's Hill radius, in km."""
    planets = _planets(day)
    return np.linalg.norm(planets - state[:3], axis=1) - _TOO_NEAR * np.linalg.norm(planets, axis=1)


def _planets(day: float) -> Array:
    """Return the positions of the eight planets, so many days after J2000."""
    found, status = erfa.ufunc.plan94(J2000_JD, day, _CODES)
    if status.any():
        raise ValueError("the planets' pull is known only from the year 1000 to 3000")
    return from_icrf(AU_KM * found["p"])
