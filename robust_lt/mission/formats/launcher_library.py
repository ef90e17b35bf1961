"""One vehicle of EMTG's library of launchers (.emtg_launchvehicleopt).

Each line has a name, the kind of model, the least and the most declination, the same of C3, the
adapter's mass, and a polynomial in C3. Older files leave the adapter out of their header only.
"""

import re

from robust_lt.errors import InputError
from robust_lt.mission.values.quantities import pure_number
from robust_lt.mission.values.text import plain

_LINE = re.compile(r"[^\W\d_]\S*(?:\s+[-+.0-9]\S*){7}")
_MOST_TERMS, _MOST_LISTED = 12, 30


def is_library(text: str) -> bool:
    """Tell whether any line of the text describes a vehicle as EMTG does."""
    return any(map(_LINE.match, _lines(text)))


def parse_vehicle(text: str, name: str | None) -> list[float]:
    """Read the vehicle called `name` from a library, as a flat list of numbers.

    They are its limit of declination in degrees, its least and most C3, its adapter's mass, and the
    terms of its polynomial. With no `name`, the InputError lists the vehicles.
    """
    rows = [(n, line.split()) for n, line in enumerate(_lines(text), start=1) if line]
    named = [row for row in rows if name is not None and _bare(row[1][0]) == _bare(name)]
    if len(named) > 1:
        raise InputError(f"lines {named[0][0]} and {named[1][0]} both give {name!r}; keep one")
    if not named:
        listed = ", ".join(cells[0][:40] for _, cells in rows[:_MOST_LISTED])
        cause = "is a library of launchers" if name is None else f"has no vehicle {name!r}"
        raise InputError(f"{cause}; set departure.launcher.model to one of: {listed}")
    ((line, (_, *cells)),) = named
    try:
        if not 7 <= len(cells) <= 6 + _MOST_TERMS:
            raise ValueError(f"has {len(cells)} numbers, where six and a polynomial are needed")
        kind, south, north, least, most, adapter, *terms = map(pure_number, cells)
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None
    if not any(terms):
        raise InputError(f"line {line}: is no launcher; leave it out, and give spacecraft.mass")
    if kind != 0:
        raise InputError(f"line {line}: has model type {kind:g}; only 0, a polynomial, is known")
    if not (min(-south, north) >= 1 and max(least, 0) < most and adapter >= 0):
        raise InputError(
            f"line {line}: needs declinations on both sides of the equator, a range of C3 above "
            "zero, and an adapter of zero or more"
        )
    return [min(-south, north, 90.0), max(least, 0.0), most, adapter, *terms]


def _lines(text: str) -> list[str]:
    """Return the lines without comments, and with commas as spaces, as EMTG reads them."""
    return [line.split("#")[0].replace(",", " ").strip() for line in plain(text).split("\n")]


def _bare(name: str) -> str:
    """Drop case and punctuation: "falcon-heavy-recovery" finds "Falcon_Heavy_(Recovery)"."""
    return re.sub(r"[\W_]", "", name.casefold())
