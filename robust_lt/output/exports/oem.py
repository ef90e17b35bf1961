"""A trajectory as a CCSDS Orbit Ephemeris Message in text form, of version 1.0 or 2.0."""

import unicodedata
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.values.dates import iso_date, utc_text
from robust_lt.mission.values.frames import to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.sampling import dense_parts
from robust_lt.output.stored.records import Trajectory

_DEGREE = 5
_SHORTEST_SEGMENT_DAYS = 1e-3 / DAY_S  # Epochs are written to the microsecond.


def oem_text(
    case: Case, departure: datetime, flight: Trajectory, remark: str, version: str, in_utc: bool
) -> str:
    """Interpolation must not span a change of thrust or an encounter, so each ends a segment."""

    lines = [
        f"CCSDS_OEM_VERS = {version}",
        f"COMMENT {_ascii(remark)}",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = ROBUST-LT",
    ]
    for days, states, thrust in dense_parts(mission_of(case), flight, fewest_pieces=_DEGREE):
        jumps = np.flatnonzero(np.diff(thrust, axis=0).any(axis=1)) + 1
        for first, last in pairwise([0, *jumps, len(days) - 1]):
            steps = np.diff(days[first : last + 1], prepend=-np.inf)
            if len(kept := first + np.flatnonzero(steps > _SHORTEST_SEGMENT_DAYS)) > _DEGREE:
                epochs = [
                    utc_text(departure + timedelta(day)) if in_utc else iso_date(departure, day)
                    for day in days[kept].tolist()
                ]
                lines += _segment(case.name, epochs, to_icrf(states[kept, :6]), in_utc)

    return "\n".join(lines) + "\n"


def _segment(name: str, epochs: list[str], states: Array, in_utc: bool) -> list[str]:
    label = _ascii(name) or "UNNAMED"  # Text values may not mix upper and lower case.
    return [
        "",
        "META_START",
        f"OBJECT_NAME = {label if label.islower() else label.upper()}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = SUN",
        "REF_FRAME = ICRF",
        f"TIME_SYSTEM = {'UTC' if in_utc else 'TDB'}",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "INTERPOLATION = LAGRANGE",
        f"INTERPOLATION_DEGREE = {_DEGREE}",
        "META_STOP",
        "",
        *(
            " ".join([epoch, *(f"{value:.15e}" for value in state)])
            for epoch, state in zip(epochs, states, strict=True)
        ),
    ]


def _ascii(text: str) -> str:
    """The standard allows only printable ASCII, in lines of at most 254 characters."""
    parts = unicodedata.normalize("NFKD", printable(text))
    bare = "".join(char for char in parts if not unicodedata.combining(char))
    bare = bare.translate(str.maketrans("[]", "()"))  # Orekit takes a final [...] for a unit.
    return bare.encode("ascii", "replace").decode()[:200].strip()
