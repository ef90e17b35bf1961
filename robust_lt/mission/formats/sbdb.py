"""An orbit saved from the API of JPL's Small-Body Database."""

import json
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission.catalog.two_body import Orbit, from_keplerian
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.quantities import AU_KM, SUN_MU, pure_number

_NEEDED = ("e", "q", "om", "i", "w", "ma")
_FULL_PRECISION = 8  # Characters. Unless asked, the API rounds to about three digits.


def parse_sbdb(text: str) -> Orbit:
    """Read the orbit in an answer of the SBDB API, and refuse one that is rounded."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("is not JSON; save the answer of the SBDB API, whole") from None
    try:
        orbit = document["orbit"]
        given = {one["name"]: one["value"] for one in orbit["elements"]}
        epoch = parse_date(f"JD {pure_number(orbit['epoch']):.9f}")
        e, q, *angles = (pure_number(given[name]) for name in _NEEDED)
    except (KeyError, TypeError, ValueError):
        raise InputError(_why_no_orbit(document)) from None
    if e > limits.ECCENTRICITY:
        raise InputError(limits.too_eccentric(e))
    if not (e >= 0 and q > 0):
        raise InputError(f"e = {e:g} and q = {q:g} is no orbit; save it again")
    if orbit.get("equinox", "J2000") != "J2000":
        raise InputError("its elements are not of the equinox J2000")
    if not any(len(str(given[one])) > _FULL_PRECISION for one in _NEEDED):
        raise InputError(
            "its elements are rounded, which can misplace the body by a million km; ask the SBDB "
            "again with full-prec=true"
        )
    node, i, argument, anomaly = np.radians(angles)
    state = from_keplerian(q * AU_KM, e, (node, i, argument), 0.0, anomaly, SUN_MU)
    kind = document["object"].get("kind") if isinstance(document.get("object"), dict) else None
    return Orbit([state], [epoch], SUN_MU, is_comet=kind in ("cn", "cu"))


def _why_no_orbit(document: Any) -> str:
    """Say what a document is, if it holds no orbit."""
    keys = document if isinstance(document, dict) else {}
    if "list" in keys:
        return "lists several bodies, and no orbit; ask the SBDB for one of them"
    if "result" in keys:
        return "is from Horizons; name it under horizons"
    said = f" (it says {str(keys['message'])[:100]!r})" if "message" in keys else ""
    return f"has no orbit.epoch and orbit.elements with {', '.join(_NEEDED)}{said}"
