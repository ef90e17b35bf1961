"""A table of vectors or elements saved from JPL Horizons: CSV or labelled, as text or JSON."""

import json
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.catalog.ephemeris import SUN, recentred
from robust_lt.mission.catalog.two_body import Orbit, from_keplerian
from robust_lt.mission.formats.tables import Title, parse_table
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.frames import from_icrf
from robust_lt.mission.values.quantities import AU_KM, DAY_S, SUN_MU
from robust_lt.mission.values.text import plain

_VECTORS, _ELEMENTS = ("X", "Y", "Z", "VX", "VY", "VZ"), ("QR", "EC", "OM", "IN", "W", "TA")
_UNITS = {"KM-S": (1.0, 1.0), "AU-D": (AU_KM, DAY_S), "KM-D": (1.0, DAY_S)}
_NUMBER = r"[-+]?[0-9]*\.[0-9]+(?:[EeDd][-+]?[0-9]+)?"
_FEWEST_DIGITS = 6
_AGAIN = "save it from Horizons again"


@dataclass(frozen=True)
class _Header:
    """The text above a table. Any states in it are at another epoch, and are not used."""

    text: str

    def value(self, key: str, needed: bool = True) -> str:
        """Return what follows "key:" on its last line, or refuse if a needed key is absent."""
        found = re.findall(rf"^[^\w\n]*{key}\s*:([^\n]*)", self.text, re.M | re.I)
        if needed and not found:
            raise InputError(f'has no "{key}" in its header; {_AGAIN}, with the whole header')
        return str(found[-1]).strip(' \t",;') if found else ""

    @property
    def units(self) -> tuple[float, float]:
        """The table's units of length and time, in km and s."""
        name = self.value("Output units")[:4].upper()
        if name not in _UNITS:
            raise InputError(f"its units {name!r} are not one of {', '.join(_UNITS)}")
        return _UNITS[name]

    @property
    def is_equatorial(self) -> bool:
        """Whether the table's axes are equatorial. Before 2021 the plane had a line of its own."""
        frame = self.value("Reference frame")
        plane = self.value("Coordinate syste?m", needed=False) or frame
        if re.search("FK4|1950", frame) or not re.match("Ecliptic|Earth mean|ICRF", plane, re.I):
            raise InputError(
                f"its axes ({frame}; {plane}) are not the ICRF's or the ecliptic's; {_AGAIN}"
            )
        return not plane.lower().startswith("ecliptic")

    @property
    def centre(self) -> int:
        """The NAIF code of the body at the table's origin, or -1 if it names none."""
        if self.value("Center-site name", needed=False).upper()[:11] not in (
            "",
            "BODY CENTER",
            "GEOCENTRIC",
        ):
            raise InputError(f"its centre is a site on a surface; {_AGAIN}, about the Sun")
        code = re.search(r"\((-?[0-9]{1,9})\)", self.value("Center body name"))
        return int(code[1]) if code else -1

    @property
    def mu(self) -> float:
        """The gravitational parameter that the table's elements were computed with."""
        given = re.match(
            rf"({_NUMBER})\s*(au|km)", self.value("(?:Keplerian|System) GM", False), re.I
        )
        if given is None and self.centre != SUN:
            raise InputError(f"gives no GM for its elements; {_AGAIN}, as vectors")
        if given is None:
            return SUN_MU
        return _number(given[1]) * (AU_KM**3 / DAY_S**2 if given[2].lower() == "au" else 1.0)


def parse_horizons(text: str, mu: float) -> Orbit:
    """Read a table from Horizons as an orbit about the case's central body, whose GM is `mu`."""
    lines = plain(_unwrapped(text)).split("\n")
    marks = [[n for n, line in enumerate(lines) if mark in line] for mark in ("$$SOE", "$$EOE")]
    if not all(marks):
        raise InputError(
            f"has no table between $$SOE and $$EOE; {_AGAIN}, whole, with an ephemeris"
        )
    if max(map(len, marks)) > 1 or marks[0] >= marks[1]:
        raise InputError("has several tables; keep the one of this body")
    (first,), (last,) = marks
    header = _Header("\n".join(lines[:first]))
    kind = header.value("Output type", needed=False)
    if not kind.upper().startswith("GEOMETRIC"):
        raise InputError(f"is not a table of geometric vectors or elements; {_AGAIN} as one")
    names = _ELEMENTS if "elements" in kind else _VECTORS
    labelled = any(re.match(r"\W*[0-9.]+\s*=", line) for line in lines[first + 1 : last])
    epochs, values = (_labelled if labelled else _separated)(lines[:last], first, names)
    with np.errstate(all="ignore"):
        states = np.array([_state(header, row, names) for row in values])
    if not np.isfinite(states).all():
        raise InputError(f"has a row that is no orbit; {_AGAIN}")
    states = from_icrf(states) if header.is_equatorial else states
    rows = dict(sorted(zip(epochs, states, strict=True), key=lambda row: row[0]))
    is_comet = bool(re.search(r"^[^\w\n]*Comet (physical|non-grav)", header.text, re.M))
    moved = [recentred(header.centre, *row, mu) for row in rows.items()]
    return Orbit(moved, list(rows), mu, is_comet)


def _unwrapped(text: str) -> str:
    """Return the text of a table, taken out of its JSON if it came from the API."""
    if not text.lstrip().startswith("{"):
        return text
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"is damaged JSON; {_AGAIN}") from None
    if not isinstance(result := document.get("result"), str):
        raise InputError('is JSON with no "result"; if it is from the SBDB, name it under sbdb')
    return result.replace("\r\n", "\n")


def _separated(
    lines: list[str], first: int, names: tuple[str, ...]
) -> tuple[list[datetime], Array]:
    """Read the dates and the columns `names` of a table that was saved as CSV.

    `first` is the index of the line with $$SOE, after which the rows start.
    """

    def is_header(titles: list[Title]) -> bool:
        return titles[0].text.startswith("JD") and set(names) <= {one.text for one in titles}

    # Other lines are left empty, so that errors give the file's own line numbers.
    kept = [one if n > first or re.match(r"\W*JD", one) else "" for n, one in enumerate(lines)]
    table = parse_table("\n".join(kept), is_header, _wanted(names))
    titles = {one.text: one for one in table.titles}
    values = table.numbers(table.titles[0], *(titles[name] for name in names))
    if all(float(f"{one:.{_FEWEST_DIGITS}g}") == one for one in values[:, 1:].ravel()):
        raise InputError(f"its numbers were rounded, as by a spreadsheet; {_AGAIN}, unopened")
    epochs = [_epoch(table.titles[0].text, day) for day in values[:, 0]]
    for row, epoch, text in zip(table.rows, epochs, table.texts(table.titles[1]), strict=True):
        if (
            text.startswith("A.D. ")
            and text[5:9] > "1600"
            and abs(epoch - _date(text)).total_seconds() > 600
        ):
            raise InputError(
                f"line {row.line}: its two dates differ, as if one was rounded; {_AGAIN}"
            )
    return epochs, values[:, 1:]


def _labelled(lines: list[str], first: int, names: tuple[str, ...]) -> tuple[list[datetime], Array]:
    """Read the dates and the values `names` of a table whose rows each start with "JD = date".

    `first` is the index of the line with $$SOE. If the values have no labels, the header gives
    their order.
    """
    legend = re.findall(r"^[ \t]*(JD\w*)([^*]*)\*", "\n".join(lines[:first]), re.M)
    scale, order = (legend[-1][0], legend[-1][1].split()) if legend else ("JDTDB", [])
    rows = re.split(r"^[ \t]*([0-9]+\.[0-9]*)\s*=.*$", "\n".join(lines[first + 1 :]), flags=re.M)
    epochs, values = [], []
    for day, body in zip(rows[1::2], rows[2::2], strict=True):
        found = dict(re.findall(rf"([A-Za-z_]+)\s*=\s*({_NUMBER})(?!\S)", body))
        if "=" not in body and len(numbers := re.findall(_NUMBER, body)) == len(order):
            found = dict(zip(order, numbers, strict=True))
        if not set(names) <= set(found):
            raise InputError(f"its row at JD {day} does not have {_wanted(names)}")
        epochs.append(_epoch(scale, float(day)))
        values.append([_number(found[name]) for name in names])
    if not epochs:
        raise InputError(f"has no rows that can be read; {_AGAIN}")
    return epochs, np.array(values)


def _wanted(names: tuple[str, ...]) -> str:
    """Say which columns a table needs, and how to get them."""
    return f"{', '.join(names)}; {_AGAIN}, with position and velocity, or elements"


def _number(text: str) -> float:
    """Read a number, which may have Fortran's D for its exponent."""
    return float(text.upper().replace("D", "E"))


def _epoch(title: str, day: float) -> datetime:
    """Read a Julian date, on the time scale that its column's title names."""
    return _date(f"JD {day:.9f} {'UTC' if 'UT' in title else 'TDB'}")


def _date(text: str) -> datetime:
    """Read a date, or raise an InputError."""
    try:
        return parse_date(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def _state(header: _Header, row: Array, names: tuple[str, ...]) -> Array:
    """Convert one row of vectors or of elements to a state in km and km/s."""
    length, time = header.units
    if names is _VECTORS:
        return row * np.repeat([length, length / time], 3)
    if not (np.isfinite(row).all() and row[0] > 0 and row[1] >= 0 and header.mu > 0):
        return np.full(6, np.nan)
    node, i, argument, anomaly = np.radians(row[2:])
    return from_keplerian(length * row[0], row[1], (node, i, argument), anomaly, 0.0, header.mu)
