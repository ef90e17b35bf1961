"""Where the body of each event is at any date (km, km/s), however it was written."""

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
from robust_lt.mission.catalog.ephemeris import (
    AT_BARYCENTRE,
    BODIES,
    OutsideEphemerisError,
    is_the_sun,
    name_of,
)
from robust_lt.mission.catalog.real_orbit import RealOrbit
from robust_lt.mission.catalog.two_body import Orbit, from_keplerian, in_km
from robust_lt.mission.formats.ccsds import is_ccsds, parse_ccsds
from robust_lt.mission.formats.horizons import parse_horizons
from robust_lt.mission.formats.mpc import holds_elements, parse_mpc
from robust_lt.mission.formats.sbdb import parse_sbdb
from robust_lt.mission.formats.spk import Body, bodies_in
from robust_lt.mission.values.frames import FRAMES, from_icrf, inclination_degrees
from robust_lt.mission.values.quantities import AU_KM, DAY_S
from robust_lt.mission.values.text import beside, read_table

_YEAR, _FAR_YEARS = timedelta(days=365.25), 3.0
# Beyond these, an orbit is more likely to come from a wrong unit than to be a comet's.
_COMETS_ECCENTRICITY, _COMETS_PERIHELIA_AU = 10.0, (0.004, 20.0)
_CHECKED_DATES = 23  # With so many dates in a window, some fall between the rows of a table.
# A state looks equatorial if turning it leaves under this share of its inclination, as it does for
# the planets and most asteroids.
_EQUATORIAL_RATIO = 0.55
# A target is followed past its planned arrival daily, or this often if it moves faster.
_ROWS_A_RADIAN, _LATER_STEPS = 10, (5, 2000)


class Motion(Protocol):
    """The motion of a body: an orbit, a table of states, or an ephemeris."""

    @property
    def is_conic(self) -> bool:
        """Whether one two-body orbit gives the body on every date."""

    def state_at(self, moment: datetime) -> Array:
        """Return the body's state, or raise ValueError where it is not known."""

    def error_km(self, moment: datetime) -> float:
        """Return how far the real body may be from the position that `state_at` gives."""


@dataclass(frozen=True, eq=False)
class End:
    """The body of one event. With no `track`, it has the same `state` whatever the event's date."""

    name: str
    key: str  # The key of the case file that sets its date.
    track: Motion | None = None
    state: Array | None = None
    notices: tuple[str, ...] = ()
    # The epochs of a state that two-body motion carries because the case names no `motion`.
    epochs: tuple[datetime, ...] = ()
    by_planets: bool = False  # Whether the planets pull on a `state` while the craft is late.

    def state_at(self, moment: datetime | None) -> Array:
        """Return the body's state at `moment`, or raise an InputError where it is not known."""
        if self.track is None or moment is None:
            assert self.state is not None
            return self.state
        try:
            return self.track.state_at(moment)
        except ValueError as error:
            raise InputError(f"{self.name}.{self.key}: {error}") from None

    def require_motion(self) -> None:
        """Refuse a window of dates for a state that holds on one date only."""
        if self.track is None:
            raise InputError(
                f"{self.name}: a window moves its date, but this state holds on one date only; "
                "give a body, a file of states, or keplerian elements with an epoch"
            )

    def error_km(self, first: datetime | None, days: float) -> float:
        """Return how far the real body may be from its track, in the `days` from `first`.

        Raise an InputError if its state is not known on one of the dates that are checked.
        """
        if self.track is None or first is None:
            return 0.0
        moments = {first + timedelta(day) for day in np.linspace(0, days, _CHECKED_DATES).tolist()}
        for moment in sorted(moments):
            self.state_at(moment)
        return max(map(self.track.error_km, moments))

    def onward_from(self, moment: datetime | None, mu: float) -> "End":
        """Return this end with a track on which the planets pull its typed state on from `moment`.

        It is unchanged if it has a track already, is not `by_planets`, or has no `moment`.
        """
        if self.track or not (self.by_planets and moment):
            return self
        return replace(self, track=RealOrbit([self.state_at(None)], [moment], mu), state=None)

    def later_states(self, moment: datetime, days: float, mu: float) -> Array | None:
        """Follow the body for `days` after `moment`, and return rows of the days since and a state.

        Return None if the body keeps to two-body motion.
        """
        track = self.onward_from(moment, mu).track
        if track is None or track.is_conic:
            return None
        first = self.state_at(moment)
        radian = float(np.linalg.norm(first[:3]) / np.linalg.norm(first[3:])) / DAY_S
        steps = int(np.clip(np.ceil(days / min(1.0, radian / _ROWS_A_RADIAN)), *_LATER_STEPS))
        rows = [np.append(0.0, first)]
        try:
            for day in np.linspace(0, days, steps + 1)[1:].tolist():
                try:
                    state = track.state_at(moment + timedelta(day))
                except OutsideEphemerisError:  # Its last state is carried on from there.
                    track = RealOrbit([rows[-1][1:]], [moment + timedelta(rows[-1][0])], mu)
                    state = track.state_at(moment + timedelta(day))
                rows.append(np.append(day, state))
        except (ValueError, OverflowError) as error:
            raise InputError(f"{self.name}.max_delay: {error}") from None
        return np.array(rows)

    def notices_at(self, *moments: datetime) -> list[str]:
        """Return the body's warnings, with one more if any of `moments` is far from its epoch."""
        notices = *self.notices, self._age_notice(moments)
        return [f"{self.name}: {notice}" for notice in notices if notice]

    def _age_notice(self, moments: Sequence[datetime]) -> str | None:
        """Return a warning if two-body motion carries the state far from its epoch."""
        gaps = (min((abs(one - at) / _YEAR for at in self.epochs), default=0) for one in moments)
        if (years := max(gaps, default=0.0)) <= _FAR_YEARS:
            return None
        return (
            f"its state is carried {years:.1f} years from its epoch by two-body motion, "
            'which leaves out the planets; add motion = "planets" if it is a real body, or '
            'motion = "two-body" if that is meant'
        )


def built_in_arrival(file: schema.CaseFile) -> End | None:
    """Return the arrival's body, if no file is needed to know where it is."""
    if file.arrival.body and not file.ephemeris:
        return _end("arrival", file.arrival, file, Path())
    return None


def ends_of(file: schema.CaseFile, folder: Path) -> tuple[End, End]:
    """Return the bodies of the departure and the arrival. Files are looked for from `folder`."""
    departure = _end("departure", file.departure, file, folder)
    return departure, _end("arrival", file.arrival, file, folder)


def encounter_ends(file: schema.CaseFile, folder: Path) -> list[End]:
    """Return the body of each encounter. Files are looked for from `folder`."""
    return [
        _end(encounter_key(place), one, file, folder) for place, one in enumerate(file.encounters)
    ]


def _end(name: str, given: schema.Endpoint, file: schema.CaseFile, folder: Path) -> End:
    """Make an event's body from whichever kind of state the case gives for it."""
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
    if given.motion == "planets" and not (is_the_sun(file.mu) and file.departure.date):
        raise InputError(
            f"{name}.motion: the planets' pull needs departure.date, and the Sun as the central "
            'body; add that date, or use "two-body"'
        )
    try:
        if given.body:
            spk = beside(folder, file.ephemeris.spk) if file.ephemeris else None
            return _body(end, given.body, spk)
        if source:
            known = _saved(getattr(given, source), folder, source, file.mu)
            if given.motion == "two-body":
                return replace(end, track=known)
            epochs = () if is_the_sun(file.mu) else tuple(known.epochs)
            return replace(end, track=RealOrbit.of(known), epochs=epochs)
    except ValueError as error:
        raise InputError(f"{name}.{source}: {error}") from None
    state = _typed_state(given, file.mu)
    if given.frame is None and is_the_sun(file.mu):
        end = replace(end, notices=_if_equatorial(state))
    state = from_icrf(state) if FRAMES[given.frame or "ecliptic"] else state
    if not (orbit and epoch):
        return replace(end, state=state, by_planets=given.motion == "planets")
    typed, osculates = Orbit([state], [epoch], file.mu), orbit.epoch or epoch
    if given.motion == "planets":  # Elements with `tp` are those of their epoch, and not of `tp`.
        return replace(end, track=RealOrbit([typed.state_at(osculates)], [osculates], file.mu))
    return replace(end, track=typed, epochs=() if given.motion else (osculates,))


def _body(end: End, name: str, spk: Path | None) -> End:
    """Give `end` the track of a named body: from the SPK file if it has it, or else built in."""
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


def _saved(name: str, folder: Path, source: str, mu: float) -> Orbit:
    """Read an orbit that was saved from Horizons, the SBDB or the MPC, or as a CCSDS message."""
    if source == "mpc" and holds_elements(name):
        return parse_mpc(name)
    path = beside(folder, name)
    try:
        text = read_table(path, limits.TABLE_BYTES)
        if source == "mpc":
            return parse_mpc(text)
        if source in ("oem", "opm"):
            if (message := parse_ccsds(text, mu)).manoeuvres:
                raise InputError("lists manoeuvres, which one state cannot follow; give an OEM")
            return message.orbit
        if is_ccsds(text):
            raise InputError("is a CCSDS message; name it under oem or opm")
        if "$$SOE" not in text and holds_elements(text):
            raise InputError("is from the Minor Planet Center; name it under mpc")
        return parse_sbdb(text) if source == "sbdb" else parse_horizons(text, mu)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _if_equatorial(state: Array) -> tuple[str, ...]:
    """Return a warning if a typed state looks equatorial, though it is read as ecliptic.

    Most bodies keep near the ecliptic, which is 23 degrees from the equator.
    """
    typed, turned = inclination_degrees(state), inclination_degrees(from_icrf(state))
    if not turned < _EQUATORIAL_RATIO * typed:
        return ()
    return (
        f"this state looks equatorial: it is inclined by {typed:.1f} deg as typed, and by "
        f'{turned:.1f} deg if so; add frame = "icrf", or frame = "ecliptic" if it is right',
    )


def _typed_state(end: schema.Endpoint, mu: float) -> Array:
    """Return the position and the velocity of a state that is typed in the case."""
    if given := end.equinoctial:
        elements = np.array([1.0, given.ex, given.ey, given.hx, given.hy, given.l])
        return in_km(to_cartesian(elements), given.p, mu)
    if orbit := end.keplerian:
        angles = orbit.raan, orbit.i, orbit.argp
        anomalies = orbit.true_anomaly or 0.0, orbit.mean_anomaly or 0.0
        return from_keplerian(orbit.periapsis, orbit.e, angles, *anomalies, mu)
    return np.array([*(end.position or ()), *(end.velocity or ())])


def require_ellipse(key: str, state: Array, mu: float) -> None:
    """Refuse a state whose orbit is open or too eccentric, and name the likely cause."""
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
