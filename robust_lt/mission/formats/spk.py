"""Bodies by their NAIF code: from an SPK kernel if the case names one, or else built in."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from jplephem.daf import DAF
from jplephem.spk import SPK

from robust_lt._arrays import Array
from robust_lt.mission.catalog.ephemeris import (
    AS_CENTRE,
    SUN,
    OutsideEphemerisError,
    built_in_error_km,
    built_in_state,
    is_built_in,
    name_of,
)
from robust_lt.mission.values.dates import J2000_JD, days_since_j2000
from robust_lt.mission.values.frames import from_icrf
from robust_lt.mission.values.quantities import DAY_S

_EQUATORIAL, _ECLIPTIC = 1, 17  # SPICE's codes of frames.
_CHEBYSHEV = (2, 3)  # The types of segment that need no SPICE.
_LONGEST_CHAIN = 8


@dataclass(frozen=True)
class Body:
    """A body by its NAIF code: in the kernel `spk` or, with none, in the built-in ephemeris."""

    code: int
    spk: Path | None
    is_conic = False

    def state_at(self, moment: datetime) -> Array:
        """Return the state, or raise ValueError if the ephemeris lacks it on that date."""
        if self.spk is None:
            return built_in_state(self.code, moment)
        with _opened(self.spk) as kernel:
            (body, root), (sun, suns_root) = (
                _chain(kernel, self.spk, code, days_since_j2000(moment))
                for code in (self.code, SUN)
            )
        if root == self.code:
            raise OutsideEphemerisError(
                f"{moment.date()} is outside the ephemeris of {name_of(self.code)}: {self.spk} "
                "does not cover it; change the date, or name another file under [ephemeris] spk"
            )
        if root == suns_root:
            return body - sun
        if not is_built_in(root):
            raise ValueError(f"{self.spk} gives it about {name_of(root)}, which it does not hold")
        return body + built_in_state(root, moment)

    def error_km(self, moment: datetime) -> float:
        """Return how far the ephemeris may misplace the body.

        A kernel counts as exact. If it gives the body about a built-in planet, that planet's error
        counts.
        """
        if self.spk is None:
            return built_in_error_km(self.code)
        with _opened(self.spk) as kernel:
            root, suns_root = (
                _chain(kernel, self.spk, code, days_since_j2000(moment))[1]
                for code in (self.code, SUN)
            )
        return 0.0 if root == suns_root else built_in_error_km(root)


def bodies_in(path: Path) -> list[int]:
    """Return the NAIF codes of the bodies in a kernel, or raise ValueError if it is unusable."""
    with _opened(path) as kernel:
        return sorted({segment.target for segment in kernel.segments})


@contextmanager
def _opened(path: Path) -> Iterator[SPK]:
    """Open a kernel, and turn any failure inside into a ValueError that names the file."""
    try:
        with path.open("rb") as file:
            yield SPK(DAF(file))
    except (OSError, ValueError, TypeError, struct.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot use the SPK file {path}: {cause}") from None


def _chain(kernel: SPK, path: Path, code: int, days: float) -> tuple[Array, int]:
    """Follow a kernel's segments from the body `code` to the last centre that they link it to.

    Return the body's state about that centre, `days` after J2000, and the centre's code.
    """
    state = np.zeros(6)
    for link in range(_LONGEST_CHAIN):
        covering = [
            segment
            for segment in kernel.segments
            if segment.target == code and segment.start_jd <= J2000_JD + days <= segment.end_jd
        ]
        if not covering and link and code in AS_CENTRE:
            code = AS_CENTRE[code]
            continue
        if not covering:
            break
        segment = covering[-1]  # Later segments take precedence.
        if segment.data_type in _CHEBYSHEV and segment.frame in (_EQUATORIAL, _ECLIPTIC):
            position, rate = segment.compute_and_differentiate(J2000_JD, days)
            part = np.append(position[:3], rate[:3] / DAY_S)
            state += part if segment.frame == _ECLIPTIC else from_icrf(part)
        else:
            state += _by_spice(path, segment, days)
        code = segment.center
    return state, code


def _by_spice(path: Path, segment: Any, days: float) -> Array:
    """Evaluate with SPICE a segment that jplephem cannot read."""
    try:
        import spiceypy
    except ImportError:
        raise ValueError(
            f"its segments of type {segment.data_type} need spiceypy; "
            'install robust-lt with the "spk" extra'
        ) from None
    try:
        handle = spiceypy.spklef(os.fspath(path))
        try:
            return np.array(
                spiceypy.spkgeo(segment.target, days * DAY_S, "ECLIPJ2000", segment.center)[0]
            )
        finally:
            spiceypy.spkuef(handle)
    except spiceypy.exceptions.SpiceyError as error:
        raise ValueError(error.long or error.short) from None
