"""An STK ephemeris (.e) with thrust, as EMTG writes one. A keyword lists what its rows hold."""

import re

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.formats.given_thrust import (
    GivenThrust,
    RowTiming,
    date_in,
    dates_after,
    number_in,
    require_order,
)

_WIDTHS = {"pos": 3, "vel": 3, "acc": 3, "control": 3}  # Unless the keyword gives another.
_PART = re.compile(r"(time|pos|vel|acc|mass|control|thrust|mdot|isp)(?:\(([13])\))?")
_FRAMES = dict.fromkeys(("j2000", "icrf", "eme2000"), "icrf") | dict.fromkeys(
    ("j2000_ecliptic", "meaneclipticj2000", "eclipticj2000icrf"), "ecliptic"
)
_KM = {"meters": 1e-3, "kilometers": 1.0}


def parse_stk(text: str, about_the_sun: bool) -> GivenThrust:
    """Read the thrust and the states of an STK ephemeris.

    If `about_the_sun` is true, a file with any other central body is refused.
    """
    lines = [line.split("#")[0].split() for line in text.lower().split("\n")]
    start = next((n for n, one in enumerate(lines) if one and one[0].startswith("ephemeris")), 0)
    if "thrust" not in (keyword := "".join(lines[start])):
        raise InputError("is an STK ephemeris of states alone, with no thrust to import")
    header = {one[0]: (n, " ".join(one[1:])) for n, one in enumerate(lines[:start], 1) if one}

    def setting(key: str, default: str, *known: str) -> str:
        """Return a value of the header. If any are `known`, refuse every other value."""
        line, value = header.get(key.lower(), (start, default))
        if known and value not in known:
            raise InputError(f"line {line}: its {key} {value[:40]!r} is not {' or '.join(known)}")
        return value

    setting("CentralBody", "earth", *["sun"] * about_the_sun)
    setting("TimeFormat", "epsec", "epsec")
    frame = _FRAMES[setting("CoordinateSystem", "fixed", *_FRAMES)]
    km = _KM[setting("DistanceUnit", "meters", *_KM)]
    if "scenarioepoch" not in header:
        raise InputError("has no ScenarioEpoch; add it, such as 27 Apr 2012 00:00:00")
    line, epoch = header["scenarioepoch"]
    columns, width = _columns(keyword)
    numbers, table = _rows(lines, start, width)
    require_order(table[:, 0], numbers)
    thrust = table[:, columns["thrust"]]
    if thrust.shape[1] == 1:
        control = table[:, columns["control"]]
        thrust = thrust * control / np.maximum(np.linalg.norm(control, axis=1)[:, None], 1e-300)
    states = km * np.hstack([table[:, columns["pos"]], table[:, columns["vel"]]])
    masses = table[:, columns["mass"].start].tolist() if "mass" in columns else [None]
    return GivenThrust(
        dates=dates_after(date_in(f"{epoch} UTC", line), table[:, 0]),
        thrust=thrust / 1000,
        timings=(RowTiming.ENDING, RowTiming.HELD, RowTiming.JOINED),
        follows_power=True,
        frame=frame,
        is_frame_certain=True,
        first_velocity=states[0, 3:],
        first_mass=masses[0],
        last_mass=masses[-1],
        states=states,
    )


def _columns(keyword: str) -> tuple[dict[str, slice], int]:
    """Return the columns of each quantity that `keyword` names, and how many columns they take.

    Reading stops at the first quantity that is not known.
    """
    columns, width, place = dict[str, slice](), 0, len("ephemeris")
    while part := _PART.match(keyword, place):
        size = int(part[2] or _WIDTHS.get(part[1], 1))
        columns[part[1]], width, place = slice(width, width + size), width + size, part.end()
    vectors = {name for name, one in columns.items() if one.stop - one.start == 3}
    has_thrust = "thrust" in columns and vectors & {"thrust", "control"}
    if not (keyword.startswith("ephemeristime") and {"pos", "vel"} <= vectors and has_thrust):
        raise InputError(
            f"its rows, {keyword[:80]!r}, must have a time, a position, a velocity, and thrust "
            "with its direction"
        )
    return columns, width


def _rows(lines: list[list[str]], start: int, width: int) -> tuple[list[int], Array]:
    """Return the line numbers and the values of the rows after the line `start`."""
    ends = (n for n in range(start, len(lines)) if lines[n][:1] == ["end"])
    if (end := next(ends, None)) is None:
        raise InputError('is cut short: it has no "END Ephemeris"')
    numbers = [n + 1 for n in range(start + 1, end) if lines[n]]
    limits.whole_number("the number of rows", len(numbers), 2, limits.INTERVALS)
    for number in numbers:
        if len(lines[number - 1]) != max(len(lines[numbers[0] - 1]), width):
            raise InputError(f"line {number}: does not have the columns that its keyword lists")
    return numbers, np.array([[number_in(one, n) for one in lines[n - 1][:width]] for n in numbers])
