"""CCSDS orbit messages (502.0-B), as text or XML: an OPM has one state, and an OEM a table.

The library reads the syntax. This file gives the frames, time systems and centres their meaning.
"""

import bisect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import ccsds_ndm
import erfa
import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.catalog.ephemeris import BARYCENTRE, BODIES, SUN, recentred
from robust_lt.mission.catalog.two_body import Orbit
from robust_lt.mission.values.dates import J2000, J2000_JD, days_since_j2000, parse_date
from robust_lt.mission.values.frames import FRAMES, from_icrf
from robust_lt.mission.values.text import plain

# Further centres by their names, each with its state on a date.
Centres = Mapping[str, Callable[[datetime], Array]]

_CENTRES = {name.upper(): code for name, code in BODIES.items()}
_CENTRES |= {f"{name} BARYCENTER": code for name, code in _CENTRES.items()}
_CENTRES |= dict.fromkeys(("EARTH BARYCENTER", "EARTH MOON BARYCENTER", "EARTH MOON", "EMB"), 3)
_CENTRES |= {"SUN": SUN, "SOLAR SYSTEM BARYCENTER": BARYCENTRE, "SSB": BARYCENTRE}
_ROTATING = re.compile(r"ITRF|GRC|TDR|GTOD|EFG|ECEF|PEF|IAU|RTN|RSW|TNW|QSW|VNC|LVLH|.*(FIXED|ROT)")
# These are the Earth's axes of some date. Each gives the rotation to them from the ICRF's.
_OF_DATE: dict[str, Callable[[float, float], Array]] = {
    "MOD": erfa.pmat06,
    "TOD": erfa.pnm06a,
    "TEME": lambda *date: erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date)),
}
# These clocks run steadily faster than TDB.
_COORDINATE_TIMES = {"TCB": erfa.tcbtdb, "TCG": erfa.tcgtt}
_TIME_SYSTEMS = ("TDB", "TT", "UTC", "UT1", "TAI", "GPS", *_COORDINATE_TIMES)
_ROUNDING = timedelta(milliseconds=2)  # Two writers may differ by this much on one date.


class Segment(NamedTuple):
    """A run of states with no jump between them. It may be used from `first` to `last`."""

    orbit: Orbit
    first: datetime
    last: datetime

    def state_at(self, moment: datetime) -> Array:
        """Interpolate between two rows, for a craft that may be thrusting.

        What two-body motion leaves out is fitted by a cubic, which is exact for a steady thrust.
        """
        orbit = self.orbit
        row = max(bisect.bisect(orbit.epochs, moment) - 1, 0)
        coasting = orbit.by_two_bodies(row, moment)
        if row + 1 == len(orbit.epochs):
            return coasting
        start, end = orbit.epochs[row : row + 2]
        step, share = (end - start).total_seconds(), (moment - start) / (end - start)
        left_out = (orbit.states[row + 1] - orbit.by_two_bodies(row, end)).reshape(2, 3)
        weights = [
            [share**2 * (3 - 2 * share), share**2 * (share - 1) * step],
            [6 * share * (1 - share) / step, share * (3 * share - 2)],
        ]
        return coasting + (np.array(weights) @ left_out).ravel()


@dataclass(frozen=True)
class Message:
    """The states of one object about the case's central body, in ecliptic axes, km and km/s."""

    segments: list[Segment]  # They are in order of date.
    mass_kg: float | None = None
    manoeuvres: int = 0  # How many an OPM lists. They are not in its state.

    def state_at(self, moment: datetime) -> Array:
        """Return the state on a date that the message covers. At a jump it is the later one."""
        for one in reversed(self.segments):
            if one.first - _ROUNDING <= moment <= one.last + _ROUNDING:
                return one.state_at(moment)
        first, last = self.segments[0].first, self.segments[-1].last
        covered = f"is in a gap between its segments, which run from {first} to {last}"
        if not first < moment < last:
            covered = f"is outside it: it covers {first}" + f" to {last}" * (last > first)
        raise InputError(f"{moment} {covered} TDB")

    @property
    def orbit(self) -> Orbit:
        """All the segments as one table. Each ends just before the next begins."""
        rows = dict[datetime, Array]()
        nexts = [one.first - timedelta(microseconds=1) for one in self.segments[1:]]
        for one, last in zip(self.segments, [*nexts, datetime.max], strict=True):
            last = max(one.first, min(one.last, last))
            table = zip(one.orbit.epochs, one.orbit.states, strict=True)
            rows[one.first] = one.state_at(one.first)
            rows |= {epoch: state for epoch, state in table if one.first < epoch < last}
            rows[last] = one.state_at(last)
        return Orbit(list(rows.values()), list(rows), self.segments[0].orbit.mu)


def is_ccsds(text: str) -> bool:
    """Tell whether a text is meant as an OPM or an OEM."""
    return bool(re.search(r"CCSDS_O[PE]M_VERS", text))


def parse_ccsds(text: str, mu: float, centres: Centres | None = None) -> Message:
    """Read an OPM or an OEM for a case whose central body has the GM `mu`.

    Its states may be about the Sun, a planet, a barycentre or any of the further `centres`.
    """
    if not is_ccsds(text):
        raise InputError(
            "is no CCSDS OPM or OEM, which would have CCSDS_OPM_VERS or CCSDS_OEM_VERS"
        )
    try:
        message = ccsds_ndm.from_str(_as_the_library_reads(text))
    except (ccsds_ndm.NdmError, ValueError) as error:
        raise InputError(
            f"cannot be read as a CCSDS message: {' '.join(str(error).split())}"
        ) from None
    reader = _Reader(mu, {_centre(name): body for name, body in (centres or {}).items()})
    if isinstance(message, ccsds_ndm.Opm):
        return reader.opm(message.segment)
    if isinstance(message, ccsds_ndm.Oem):
        return reader.oem(message.segments)
    raise InputError("holds several messages; keep the one OPM or OEM that is meant")


def _as_the_library_reads(text: str) -> str:
    """Rewrite the forms that some tools write, and that the library does not know."""
    text = "\n".join(map(str.rstrip, plain(text).split("\n")))
    text = re.sub(r"(</?)\w+:", r"\1", text)  # XML's namespaces.
    text = re.sub(r"(?<=[0-9.])[Dd](?=[-+][0-9])", "E", text)  # Fortran's exponents.
    text = re.sub(r"\[(KM|KG)[^]]*]", lambda unit: unit[0].lower(), text)
    text = re.sub(r"(CREATION_DATE\s*=\s*[-0-9]+)\s*$", r"\1T00:00:00", text, flags=re.M)
    return re.sub(r"META_ST(ART|OP)", "", text) if "CCSDS_OPM_VERS" in text else text


def _centre(name: str) -> str:
    """Return a centre's name in capitals, with no punctuation and no minor planet's number."""
    words = re.sub(r"[\W_]+", " ", name).upper().replace("CENTRE", "CENTER").strip()
    return re.sub(r"^[0-9]+ (?=[A-Z]{3})", "", words)


class _Reader(NamedTuple):
    """What turns the library's segments into states about the central body."""

    mu: float
    centres: Centres

    def opm(self, segment: Any) -> Message:
        data, given = segment.data, segment.data.state_vector
        state = given.x, given.y, given.z, given.x_dot, given.y_dot, given.z_dot
        orbit = self._orbit(segment.metadata, [given.epoch], np.array([state]))
        mass = data.spacecraft_parameters and data.spacecraft_parameters.mass
        only = Segment(orbit, orbit.epochs[0], orbit.epochs[0])
        return Message([only], mass or None, len(data.maneuver_parameters))

    def oem(self, segments: list[Any]) -> Message:
        if len(names := {one.metadata.object_name.upper() for one in segments}) > 1:
            raise InputError(f"has several objects ({', '.join(sorted(names))}); keep one")
        return Message(sorted(map(self._segment, segments), key=lambda one: one.first))

    def _segment(self, segment: Any) -> Segment:
        """Read one segment of an OEM, and refuse one whose last rows are missing."""
        about, data = segment.metadata, segment.data
        orbit = self._orbit(about, data.state_vector_epochs, data.state_vector_numpy[:, :6])
        first, last = (
            _date(text, about.time_system)
            for text in (
                about.useable_start_time or about.start_time,
                about.useable_stop_time or about.stop_time,
            )
        )
        if last - orbit.epochs[-1] > timedelta(seconds=1):
            raise InputError(
                f"its rows end at {data.state_vector_epochs[-1]}, before its STOP_TIME of "
                f"{about.stop_time}; get the whole file, or correct that time"
            )
        return Segment(orbit, max(first, orbit.epochs[0]), min(last, orbit.epochs[-1]))

    def _orbit(self, about: Any, epochs: list[str], states: Array) -> Orbit:
        """Convert a segment's rows, which its metadata `about` describes."""
        centre = _centre(about.center_name)
        dates = [_date(one, about.time_system) for one in epochs]
        rows = dict(sorted(zip(dates, states, strict=True), key=lambda row: row[0]))
        if not np.isfinite(states).all():
            raise InputError("has a state that is not finite")
        turned = (_in_ecliptic_axes(about, centre, *row) for row in rows.items())
        moved = [self._recentred(centre, *row) for row in zip(rows, turned, strict=True)]
        return Orbit(moved, list(rows), self.mu)

    def _recentred(self, centre: str, moment: datetime, state: Array) -> Array:
        if centre in _CENTRES:
            return recentred(_CENTRES[centre], moment, state, self.mu)
        if centre not in self.centres:
            raise InputError(
                f"CENTER_NAME: {centre} has no built-in ephemeris; give the states about the Sun, "
                "a planet or a barycentre" + "".join(f", or {name}" for name in self.centres)
            )
        return state + self.centres[centre](moment)


def _in_ecliptic_axes(about: Any, centre: str, moment: datetime, state: Array) -> Array:
    """Turn a state from the frame that the metadata `about` names, or refuse that frame."""
    frame, remedy = about.ref_frame.upper(), "give the states in ICRF, EME2000 or ECLIPJ2000"
    if (name := re.sub(r"^(icrf\d|gcrf)$", "icrf", frame.lower())) in FRAMES:
        return from_icrf(state) if FRAMES[name] else state
    if _ROTATING.match(frame):
        raise InputError(f"REF_FRAME: {frame} is not inertial; {remedy}")
    # About another body, some tools mean that body's own equator by the same name.
    if frame not in _OF_DATE or centre != "EARTH":
        raise InputError(f"REF_FRAME: the axes of {frame} about {centre} are not known; {remedy}")
    date = _date(about.ref_frame_epoch, about.time_system) if about.ref_frame_epoch else moment
    axes = _OF_DATE[frame](J2000_JD, days_since_j2000(date))
    return from_icrf((state.reshape(2, 3) @ axes).ravel())


def _date(text: str, time_system: str) -> datetime:
    """Read a date on a message's clock, and return it in TDB."""
    if (system := time_system.upper()) not in _TIME_SYSTEMS:
        raise InputError(
            f"TIME_SYSTEM: {system} cannot be placed in the calendar; use one of: "
            f"{', '.join(_TIME_SYSTEMS)}"
        )
    text = text.removesuffix("Z")  # The standard lets it end a date on any clock.
    try:
        if convert := _COORDINATE_TIMES.get(system):
            first, rest = convert(J2000_JD, days_since_j2000(parse_date(text)))
            return J2000 + timedelta(first - J2000_JD + rest)
        return parse_date(f"{text} {system.replace('UT1', 'UTC')}")
    except ValueError as error:
        raise InputError(f"EPOCH: {error}") from None
