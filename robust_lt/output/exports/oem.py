"""A trajectory as a CCSDS Orbit Ephemeris Message in text form, of version 1.0 or 2.0."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.values.dates import iso_date, utc_text
from robust_lt.mission.values.frames import to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.exports.words import ascii_line
from robust_lt.output.sampling import dense_parts
from robust_lt.output.stored.records import Trajectory

_DEGREE = 5
_SHORTEST_SEGMENT_DAYS = 1e-3 / DAY_S  # Epochs are written to the microsecond.


def oem_text(
    case: Case, departure: datetime, flight: Trajectory, remark: str, version: str, in_utc: bool
) -> str:
    """Return the text of an OEM of `flight`, with `remark` as a comment, in UTC or else TDB.

    Interpolation must not span a change of thrust or an encounter, so each ends a segment.
    """
    # Version 1.0 is for GMAT, which knows these axes about the Sun by no other name.
    frame = "EME2000" if version == "1.0" else "ICRF"
    lines = [
        f"CCSDS_OEM_VERS = {version}",
        f"COMMENT {ascii_line(remark)}",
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
                lines += _segment(case.name, epochs, to_icrf(states[kept, :6]), in_utc, frame)

    return "\n".join(lines) + "\n"


def _segment(name: str, epochs: list[str], states: Array, in_utc: bool, frame: str) -> list[str]:
    """Return the lines of one segment: its metadata, and a line for each state."""
    label = ascii_line(name) or "UNNAMED"  # Text values may not mix upper and lower case.
    return [
        "",
        "META_START",
        f"OBJECT_NAME = {label if label.islower() else label.upper()}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = SUN",
        f"REF_FRAME = {frame}",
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
