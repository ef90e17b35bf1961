"""Departure and arrival as times and Cartesian states (km, km/s), however they were written."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission import schema
from robust_lt.mission.ephemeris import body_state
from robust_lt.mission.orbits import TURN, coast, to_cartesian


def flight_seconds(file: schema.CaseFile) -> float:
    if file.arrival.date is None:
        return file.arrival.after or 0.0
    if file.departure.date is None:
        raise InputError("arrival.date: needs departure.date; add that, or use arrival.after")
    seconds = (file.arrival.date - file.departure.date).total_seconds()
    if seconds <= 0:
        raise InputError("arrival.date: is not after departure.date; arrival must come later")
    return seconds


def endpoint_states(file: schema.CaseFile, folder: Path) -> Array:
    """Rows for departure and arrival. An SPK file is looked for from `folder`."""
    leaving = file.departure.date
    try:
        arriving = leaving and leaving + timedelta(seconds=flight_seconds(file))
    except OverflowError:
        raise InputError("arrival.after: ends outside the calendar; check its unit") from None
    spk = folder / Path(file.ephemeris.spk).expanduser() if file.ephemeris else None
    return np.array(
        [
            _state("departure", file.departure, leaving, file.mu, spk),
            _state("arrival", file.arrival, arriving, file.mu, spk),
        ]
    )


def _state(
    key: str, end: schema.Endpoint, moment: datetime | None, mu: float, spk: Path | None
) -> Array:
    if end.position and end.velocity:
        return np.array([*end.position, *end.velocity])
    if given := end.equinoctial:
        elements = np.array([1.0, given.ex, given.ey, given.hx, given.hy, given.l])
        return _in_km(to_cartesian(elements), given.p, mu)
    if end.keplerian and end.keplerian.epoch is None:
        return _from_keplerian(end.keplerian, 0.0, mu)
    if moment is None:
        needy = "body" if end.body else "keplerian.epoch"
        raise InputError(f"{key}.{needy}: needs a date; add departure.date")
    if end.keplerian and end.keplerian.epoch:
        return _from_keplerian(end.keplerian, (moment - end.keplerian.epoch).total_seconds(), mu)
    if not schema.is_the_sun(mu):
        raise InputError(f"{key}.body: planets orbit the Sun, but central_body.mu is not the Sun's")
    try:
        return body_state(str(end.body), moment, spk)
    except ValueError as error:
        raise InputError(f"{key}.{'date' if end.date else 'after'}: {error}") from None


def _from_keplerian(orbit: schema.Keplerian, seconds_after: float, mu: float) -> Array:
    """Built in the orbit's own plane and then turned, so no inclination is singular."""
    from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

    in_plane = np.array([1 - orbit.e**2, orbit.e, 0, 0, 0, orbit.true_anomaly or 0.0])
    anomaly = (orbit.mean_anomaly or 0.0) + seconds_after * math.sqrt(mu / orbit.a**3)
    flat = to_cartesian(coast(in_plane, math.remainder(anomaly, TURN)))
    turn = Rotation.from_euler("ZXZ", [orbit.raan, orbit.i, orbit.argp])
    return _in_km(turn.apply(flat.reshape(2, 3)).ravel(), orbit.a, mu)


def _in_km(state: Array, length: float, mu: float) -> Array:
    return state * np.repeat([length, math.sqrt(mu / length)], 3)
