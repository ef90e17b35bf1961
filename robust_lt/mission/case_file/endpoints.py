"""Where the body of each event is at any date (km, km/s), however it was written."""

import contextlib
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
from robust_lt.mission.catalog.ephemeris import AT_BARYCENTRE, BODIES, is_the_sun, name_of
from robust_lt.mission.catalog.two_body import Orbit, from_keplerian, in_km
from robust_lt.mission.formats.horizons import parse_horizons
from robust_lt.mission.formats.sbdb import parse_sbdb
from robust_lt.mission.formats.spk import Body, bodies_in
from robust_lt.mission.values.frames import FRAMES, from_icrf, inclination_degrees
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.mission.values.text import beside, read_text

_YEAR, _FAR_YEARS = timedelta(days=365.25), 3.0
_MAX_ECCENTRICITY = 0.98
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

    def notices_at(self, moment: datetime | None) -> list[str]:
        gaps = [abs(moment - epoch) / _YEAR for epoch in self.epochs] if moment else []
        notices = list(self.notices)
        if min(gaps, default=0.0) > _FAR_YEARS:
            notices.append(
                f"its state is carried {min(gaps):.1f} years from its epoch by two-body motion, "
                "which leaves out the planets; give one nearer its date"
            )
        return [f"{self.name}: {notice}" for notice in notices]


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
    source = next((key for key in ("body", "horizons", "sbdb") if getattr(given, key)), None)
    epoch = orbit and (orbit.tp or orbit.epoch)
    if (source or epoch) and file.departure.date is None:
        needy = source or f"keplerian.{'tp' if orbit and orbit.tp else 'epoch'}"
        raise InputError(f"{name}.{needy}: needs a date; add departure.date")
    if source in ("body", "sbdb") and not is_the_sun(file.mu):
        raise InputError(f"{name}.{source}: orbits the Sun, but central_body.mu is not the Sun's")
    try:
        if given.body:
            spk = beside(folder, file.ephemeris.spk) if file.ephemeris else None
            return _body(end, given.body, spk)
        if saved := given.horizons or given.sbdb:
            return _saved(end, beside(folder, saved), given.sbdb is not None, file.mu)
    except ValueError as error:
        raise InputError(f"{name}.{source}: {error}") from None
    if source is None and (given.horizons is not None or given.sbdb is not None):
        raise InputError(f"{name}: the name of its file is empty")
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


def _saved(end: End, path: Path, from_sbdb: bool, mu: float) -> End:
    try:
        text = read_text(path, limits.TABLE_BYTES)
        orbit, precise = parse_sbdb(text) if from_sbdb else (parse_horizons(text, mu), True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notices = () if precise else (f"{path} has rounded elements; ask the SBDB with full-prec=true",)
    return replace(end, track=orbit, epochs=tuple(orbit.epochs), notices=notices)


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
    if not eccentricity <= _MAX_ECCENTRICITY:
        raise InputError(
            f"{key}: the orbit's eccentricity is {eccentricity:.4g}, above the limit of "
            f"{_MAX_ECCENTRICITY}; check the state, its units and central_body.mu"
        )
