"""Where the departure and the target are at any date (km, km/s), however they were written."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission import schema
from robust_lt.mission.ephemeris import Body
from robust_lt.mission.orbits import to_cartesian
from robust_lt.mission.two_body import Orbit, from_keplerian, in_km


class Track(Protocol):
    def state_at(self, moment: datetime) -> Array:
        """Raises ValueError where it is not known."""


@dataclass(frozen=True, eq=False)
class End:
    """Departure or arrival. With no `track` its `state` holds whenever that end is."""

    key: str  # In the case file, of what sets its date.
    track: Track | None = None
    state: Array | None = None

    def state_at(self, moment: datetime | None) -> Array:
        if self.track is None or moment is None:
            assert self.state is not None
            return self.state
        try:
            return self.track.state_at(moment)
        except ValueError as error:
            raise InputError(f"{self.key}: {error}") from None


def ends_of(file: schema.CaseFile, folder: Path) -> tuple[End, End]:
    """Files are looked for from `folder`."""
    return _end("departure", file.departure, file, folder), _end(
        "arrival", file.arrival, file, folder
    )


def _end(name: str, end: schema.Endpoint, file: schema.CaseFile, folder: Path) -> End:
    key = f"{name}.{'date' if end.date else 'after'}"
    if not (end.body or (end.keplerian and end.keplerian.epoch)):
        return End(key, state=_typed_state(end, file.mu))
    if file.departure.date is None:
        needy = "body" if end.body else "keplerian.epoch"
        raise InputError(f"{name}.{needy}: needs a date; add departure.date")
    if end.keplerian and end.keplerian.epoch:
        return End(key, Orbit(_typed_state(end, file.mu), end.keplerian.epoch, file.mu))
    if not schema.is_the_sun(file.mu):
        raise InputError(
            f"{name}.body: planets orbit the Sun, but central_body.mu is not the Sun's"
        )
    spk = folder / Path(file.ephemeris.spk).expanduser() if file.ephemeris else None
    return End(key, Body(str(end.body), spk))


def _typed_state(end: schema.Endpoint, mu: float) -> Array:
    if given := end.equinoctial:
        elements = np.array([1.0, given.ex, given.ey, given.hx, given.hy, given.l])
        return in_km(to_cartesian(elements), given.p, mu)
    if orbit := end.keplerian:
        angles = orbit.raan, orbit.i, orbit.argp
        anomalies = orbit.true_anomaly or 0.0, orbit.mean_anomaly or 0.0
        return from_keplerian(orbit.a * (1 - orbit.e), orbit.e, angles, *anomalies, mu)
    return np.array([*(end.position or ()), *(end.velocity or ())])
