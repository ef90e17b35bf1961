"""Which format a file to import has. Its text decides, and not its name."""

import re
from dataclasses import replace
from pathlib import Path

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission.catalog.ephemeris import is_the_sun
from robust_lt.mission.formats.emtg_result import Scope, parse_emtg
from robust_lt.mission.formats.given_thrust import GivenThrust
from robust_lt.mission.formats.gmat_thrust import parse_thrust_history
from robust_lt.mission.formats.stk_ephemeris import parse_stk
from robust_lt.mission.formats.thrust_table import parse_thrust_table
from robust_lt.mission.values.text import plain, read_table

_HEAD = 20_000  # Characters, within which a format shows itself.
_EMTG_EPHEMERIS = r"^\W*#epoch\W+x\(km\W+y\(km\W+z\(km\W+vx\(km/s\W.*ThrustMagnitude"
_GIVE = "give an EMTG result, a GMAT thrust history, or a table of thrust"
_NO_THRUST = {
    r"CCSDS_OEM_VERS|<oem\b": "a CCSDS OEM, which holds states and no thrust",
    r"CCSDS_[A-Z]{3}_VERS": "a CCSDS message, which holds no table of thrust",
    r"\$\$SOE|JPL/HORIZONS": "a table from Horizons, which holds states and no thrust",
    r"^Create\s+Spacecraft": "a GMAT script, whose burns are not read",
    r"^#EMTG.*options|^mission_name\s": "EMTG's options (.emtgopt), and not its result",
    r"^\[spacecraft\]": "a case, which comes first on the command line",
    r'\A\{\s*"format"': "a result of robust-lt, which other commands take as it is",
}


def read_thrust(path: Path, scope: Scope) -> GivenThrust:
    """Read the thrust in a file of any format that can be imported."""
    return parse_thrust(read_table(path, limits.TABLE_BYTES), scope)


def parse_thrust(text: str, scope: Scope) -> GivenThrust:
    """Tell the format from the text, and read its thrust or say why it has none."""

    def has(pattern: str) -> bool:
        return bool(re.search(pattern, head, re.IGNORECASE | re.MULTILINE))

    head = "\n".join(line.strip() for line in plain(text[:_HEAD]).split("\n"))
    if has(r"^Journey ?:") and has(r"\| *JulianDate|^Written by EMTG"):
        return parse_emtg(plain(text), scope)
    if has(r"^BeginThrust"):
        return parse_thrust_history(plain(text))
    if has(r"^stk\.v\.|^BEGIN\s+Ephemeris"):
        return parse_stk(plain(text), is_the_sun(scope.mu))
    try:
        table = parse_thrust_table(text)
    except InputError:
        if kind := next((kind for pattern, kind in _NO_THRUST.items() if has(pattern)), None):
            raise InputError(f"is {kind}; {_GIVE}") from None
        raise
    if has(_EMTG_EPHEMERIS):  # Its titles name no axes, and they are always equatorial.
        return replace(table, frame="icrf", is_frame_certain=True)
    return table
