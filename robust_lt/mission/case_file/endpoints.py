"""Where the body of each event is at any date (km, km/s), however it was written."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Protocol

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.fields import encounter_key
from robust_lt.mission.catalog.drift import likely_drift
from robust_lt.mission.catalog.ephemeris import AT_BARYCENTRE, BODIES, is_the_sun, name_of
from robust_lt.mission.catalog.two_body import Orbit, from_keplerian, in_km
from robust_lt.mission.formats.horizons import parse_horizons
from robust_lt.mission.formats.mpc import holds_elements, parse_mpc
from robust_lt.mission.formats.sbdb import parse_sbdb
from robust_lt.mission.formats.spk import Body, bodies_in
from robust_lt.mission.values.frames import FRAMES, from_icrf, inclination_degrees
from robust_lt.mission.values.quantities import AU_KM, DAY_S
from robust_lt.mission.values.text import beside, read_text

_YEAR, _FAR_YEARS = timedelta(days=365.25), 3.0
# Beyond these, an orbit is more likely to come from a wrong unit than to be a comet's.
_COMETS_ECCENTRICITY, _COMETS_PERIHELIA_AU = 10.0, (0.004, 20.0)
_NOTABLE_DRIFT = 1e-4  # Of its distance: about the error of the built-in planets.
_EQUATORIAL_RATIO = 0.55  # Of the two inclinations. Below it, the planets and most asteroids fall.
# A target is followed past its planned arrival daily, or this often if it moves faster.
_ROWS_A_RADIAN, _LATER_STEPS = 10, (5, 2000)


class Ephemeris(Protocol):
    def state_at(self, moment: datetime) -> Array:
        """Raises ValueError where it is not known."""


@dataclass(frozen=True, eq=False)
class End:
    """The body of one event. With no `track` its `state` holds whenever that end is."""

    name: str
    key: str  # In the case file, of what sets its date.
    track: Ephemeris | None = None
    state: Array | None = None
    notices: tuple[str, ...] = ()
    epochs: tuple[datetime, ...] = ()  # From which two-body motion carries it.
    is_saved: bool = False  # Its states are a real body's, from a file.

    def state_at(self, moment: datetime | None) -> Array:
        if self.track is None or moment is None:
            assert self.state is not None
            return self.state
        try:
            return self.track.state_at(moment)
        except ValueError as error:
            raise InputError(f"{self.name}.{self.key}: {error}") from None

    def require_motion(self) -> None:
        if self.track is None:
            raise InputError(
                f"{self.name}: a window moves its date, but this state holds on one date only; "
                "give a body, a file of states, or keplerian elements with an epoch"
            )

    def later_states(self, moment: datetime, days: float) -> Array:
        """Rows of days since `moment` and a state, for `days` or as far as its ephemeris goes."""
        first = self.state_at(moment)
        radian = float(np.linalg.norm(first[:3]) / np.linalg.norm(first[3:])) / DAY_S
        steps = int(np.clip(np.ceil(days / min(1.0, radian / _ROWS_A_RADIAN)), *_LATER_STEPS))
        # Past a table's last row, its states are themselves two-body motion.
        covered = (self.epochs[-1] - moment) / timedelta(1) if self.epochs else days
        rows = [[0.0, *first]]
        with contextlib.suppress(InputError, OverflowError):
            for day in np.linspace(0, min(days, covered), steps + 1)[1:] if covered > 0 else ():
                rows.append([day, *self.state_at(moment + timedelta(day))])
        return np.array(rows)

    def notices_at(self, *moments: datetime) -> list[str]:
        """Those that hold on any date, and the worst of any of these."""
        carried = self._drift_notice(moments) or self._age_notice(moments)
        return [f"{self.name}: {notice}" for notice in (*self.notices, carried) if notice]

    def _drift_notice(self, moments: Sequence[datetime]) -> str | None:
        if not (self.is_saved and isinstance(self.track, Orbit) and moments):
            return None
        km, moment = max((likely_drift(self.track, one), one) for one in moments)
        distance = math.hypot(*self.state_at(moment)[:3])
        if not km > _NOTABLE_DRIFT * distance:
            return None
        days = max(self.epochs[0] - moment, moment - self.epochs[-1]) / timedelta(1)
        where, remedy = f"{days:.4g} days outside its file", "save a table that covers that date"
        if days <= 0:
            where, remedy = "between rows that are far apart", "save it with a shorter step"
        size = f"about {float(f'{km:.1g}'):,.0f} km" if km < distance else "the size of its orbit"
        return (
            f"{moment.date()} is {where}, and two-body motion may misplace it by {size}; {remedy}"
        )

    def _age_notice(self, moments: Sequence[datetime]) -> str | None:
        gaps = (min((abs(one - at) / _YEAR for at in self.epochs), default=0) for one in moments)
        if (years := max(gaps, default=0.0)) <= _FAR_YEARS:
            return None
        return (
            f"its state is carried {years:.1f} years from its epoch by two-body motion, "
            "which leaves out the planets; give one nearer its date"
        )


def built_in_arrival(file: schema.CaseFile) -> End | None:
    """The arrival, if no file is needed to know where it is."""
    if file.arrival.body and not file.ephemeris:
        return _end("arrival", file.arrival, file, Path())
    return None


def ends_of(file: schema.CaseFile, folder: Path) -> tuple[End, End]:
    """Files are looked for from `folder`."""
    departure = _end("departure", file.departure, file, folder)
    return departure, _end("arrival", file.arrival, file, folder)


def encounter_ends(file: schema.CaseFile, folder: Path) -> list[End]:
    return [
        _end(encounter_key(place), one, file, folder) for place, one in enumerate(file.encounters)
    ]


def _end(name: str, given: schema.Endpoint, file: schema.CaseFile, folder: Path) -> End:
    end, orbit = End(name, "date" if given.date else "after"), given.keplerian
    sources = "body", *schema.SAVED_STATES
    source = next((key for key in sources if getattr(given, key) is not None), None)
    if source and not getattr(given, source):
        raise InputError(f"{name}: the name of its file is empty")
    epoch = orbit and (orbit.tp or orbit.epoch)
    if (source or epoch) and file.departure.date is None:
        needy = source or f"keplerian.{'tp' if orbit and orbit.tp else 'epoch'}"
        raise InputError(f"{name}.{needy}: needs a date; add departure.date")
    if source in ("body", "sbdb", "mpc") and not is_the_sun(file.mu):
        raise InputError(f"{name}.{source}: orbits the Sun, but central_body.mu is not the Sun's")
    try:
        if given.body:
            spk = beside(folder, file.ephemeris.spk) if file.ephemeris else None
            return _body(end, given.body, spk)
        if given.mpc and holds_elements(given.mpc):
            return _following(end, parse_mpc(given.mpc))
        if source:
            return _saved(end, beside(folder, getattr(given, source)), source, file.mu)
    except ValueError as error:
        raise InputError(f"{name}.{source}: {error}") from None
    state = _typed_state(given, file.mu)
    if given.frame is None and is_the_sun(file.mu):
        end = replace(end, notices=_if_equatorial(state))
    state = from_icrf(state) if FRAMES[given.frame or "ecliptic"] else state
    if orbit and epoch:
        return replace(end, track=Orbit([state], [epoch], file.mu), epochs=(orbit.epoch or epoch,))
    return replace(end, state=state)


def _body(end: End, name: str, spk: Path | None) -> End:
    code, held = BODIES.get(name) or int(name), bodies_in(spk) if spk else []
    code = code if code in held else AT_BARYCENTRE.get(code, code)
    if code in held:
        return replace(end, track=Body(code, spk))
    if code not in BODIES.values():
        listed = ", ".join(map(str, held[:20]))
        has = f"{spk} holds only {listed}" if spk else "name its file under [ephemeris] spk"
        raise ValueError(f"{code} is no built-in planet; {has}")
    notices = (f"{spk} holds no {name_of(code)}, so the built-in one is used",) if spk else ()
    return replace(end, track=Body(code, None), notices=notices)


def _saved(end: End, path: Path, source: str, mu: float) -> End:
    try:
        text = read_text(path, limits.TABLE_BYTES)
        if source == "mpc":
            return _following(end, parse_mpc(text))
        if "$$SOE" not in text and holds_elements(text):
            raise InputError("is from the Minor Planet Center; name it under mpc")
        orbit, precise = parse_sbdb(text) if source == "sbdb" else (parse_horizons(text, mu), True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notices = () if precise else (f"{path} has rounded elements; ask the SBDB with full-prec=true",)
    return replace(_following(end, orbit), notices=notices)


def _following(end: End, orbit: Orbit) -> End:
    return replace(end, track=orbit, epochs=tuple(orbit.epochs), is_saved=True)


def _if_equatorial(state: Array) -> tuple[str, ...]:
    """Most bodies keep near the ecliptic, which is 23 degrees from the equator."""
    typed, turned = inclination_degrees(state), inclination_degrees(from_icrf(state))
    if not turned < _EQUATORIAL_RATIO * typed:
        return ()
    return (
        f"this state looks equatorial: it is inclined by {typed:.1f} deg as typed, and by "
        f'{turned:.1f} deg if so; add frame = "icrf", or frame = "ecliptic" if it is right',
    )


def _typed_state(end: schema.Endpoint, mu: float) -> Array:
    if given := end.equinoctial:
        elements = np.array([1.0, given.ex, given.ey, given.hx, given.hy, given.l])
        return in_km(to_cartesian(elements), given.p, mu)
    if orbit := end.keplerian:
        angles = orbit.raan, orbit.i, orbit.argp
        anomalies = orbit.true_anomaly or 0.0, orbit.mean_anomaly or 0.0
        return from_keplerian(orbit.periapsis, orbit.e, angles, *anomalies, mu)
    return np.array([*(end.position or ()), *(end.velocity or ())])


def require_ellipse(key: str, state: Array, mu: float) -> None:
    eccentricity, momentum = 1.0, np.cross(state[:3], state[3:])
    if momentum.any():
        outward = state[:3] / np.linalg.norm(state[:3])
        eccentricity = float(np.linalg.norm(np.cross(state[3:], momentum) / mu - outward))
    if eccentricity <= limits.ECCENTRICITY:
        return
    least, most = _COMETS_PERIHELIA_AU
    perihelion = float(momentum @ momentum) / mu / (1 + eccentricity) / AU_KM
    if is_the_sun(mu) and eccentricity < _COMETS_ECCENTRICITY and least < perihelion < most:
        raise InputError(f"{key}: {limits.too_eccentric(eccentricity)}")
    raise InputError(
        f"{key}: the orbit's eccentricity is {eccentricity:.4g}, above the limit of "
        f"{limits.ECCENTRICITY}; check the state, its units and central_body.mu"
    )
