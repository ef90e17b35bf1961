"""Heliocentric states of planets, offline, in ecliptic J2000 axes (km and km/s)."""

import math
import struct
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import erfa
import numpy as np
from jplephem.daf import DAF
from jplephem.spk import SPK

from robust_lt._arrays import Array
from robust_lt.mission.dates import J2000_JD, days_since_j2000
from robust_lt.mission.model import DAY_S
from robust_lt.mission.quantities import AU_KM

# NAIF codes. Those from 1 to 8 are barycentres, and are also ERFA's planet numbers.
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
}
_SUN, _SPK_EQUATORIAL, _SPK_ECLIPTIC = 10, 1, 17
_OBLIQUITY = math.radians(84381.448 / 3600)  # Defines the ecliptic of JPL's catalogues.
ECLIPTIC_TO_ICRF = np.array(erfa.rx(-_OBLIQUITY, np.eye(3)))


@dataclass(frozen=True)
class Body:
    name: str
    spk: Path | None

    def state_at(self, moment: datetime) -> Array:
        return body_state(self.name, moment, self.spk)


def body_state(body: str, moment: datetime, spk: Path | None) -> Array:
    """Raises ValueError where the ephemeris does not have that body on that date."""
    days = days_since_j2000(moment)
    equatorial = _from_spk(spk, BODIES[body], days) if spk else _from_erfa(BODIES[body], days)
    if equatorial is None:
        covered = f"{spk} does not cover it" if spk else "the built-in one covers " + _span(body)
        raise ValueError(
            f"{moment.date()} is outside the ephemeris of {body}: {covered}; "
            "change the date, or name another file under [ephemeris] spk"
        )
    return np.asarray((equatorial @ ECLIPTIC_TO_ICRF).ravel())


def _span(body: str) -> str:
    return "1900 to 2100" if body == "earth" else "1000 to 3000"


def _from_erfa(code: int, days: float) -> Array | None:
    if abs(days) > (36525 if code == BODIES["earth"] else 365250):
        return None
    # plan94's third planet is the Earth-Moon barycentre, 4,700 km from the Earth.
    earth = code == BODIES["earth"]
    found = erfa.epv00(J2000_JD, days)[0] if earth else erfa.plan94(J2000_JD, days, code)
    return AU_KM * np.array([found["p"], found["v"] / DAY_S])


def _from_spk(path: Path, code: int, days: float) -> Array | None:
    try:
        with path.open("rb") as file:
            kernel = SPK(DAF(file))
            (body, root), (sun, sun_root) = _chain(kernel, code, days), _chain(kernel, _SUN, days)
    except (OSError, ValueError, TypeError, struct.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot use the SPK file {path}: {cause}") from None
    return body - sun if root == sun_root else None


def _chain(kernel: SPK, code: int, days: float) -> tuple[Array, int]:
    """The state of `code` relative to the last centre that the file links it to."""
    state = np.zeros((2, 3))
    for _ in range(8):
        covering = [
            segment
            for segment in kernel.segments
            if segment.target == code and segment.start_jd <= J2000_JD + days <= segment.end_jd
        ]
        if not covering:
            break
        segment = covering[-1]  # Later segments take precedence.
        if segment.frame not in (_SPK_EQUATORIAL, _SPK_ECLIPTIC):
            raise ValueError(f"its frame {segment.frame} is neither J2000 nor ECLIPJ2000")
        if segment.data_type not in (2, 3):
            raise ValueError(f"its segments are of type {segment.data_type}, not 2 or 3")
        position, rate = segment.compute_and_differentiate(J2000_JD, days)
        part = np.array([position[:3], rate[:3] / DAY_S])
        state += part @ ECLIPTIC_TO_ICRF.T if segment.frame == _SPK_ECLIPTIC else part
        code = segment.center
    return state, code
