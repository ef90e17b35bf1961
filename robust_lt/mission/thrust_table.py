"""A thrust table made elsewhere: times or dates, and three components of thrust."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.dates import parse_date
from robust_lt.mission.frames import FRAMES
from robust_lt.mission.quantities import FORCE, SPEED, TIME
from robust_lt.mission.tables import Table, Title, parse_table

_LONG = {"radial": "r", "tangential": "t", "transverse": "t", "normal": "n"}
_COMPONENT = re.compile(
    rf"(?:(?P<kind>thrust|force|throttle|control|direction|dir|[uft])[ _.-]*(?P<axis>[rtnxyz])"
    rf"|(?:thrust[ _-]*)?(?P<long>{'|'.join(_LONG)})(?:[ _-]*thrust)?"
    rf"|(?P<first>[rtnxyz])[ _-]thrust)(?![a-z])(?P<rest>.*)",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"frac|throttle|normali[sz]ed|[(\[]-[)\]]|^(u|control|dir)", re.IGNORECASE)
_COUNTS = {"jd": "JD", "jdtdb": "JD", "jdutc": "JD", "mjd": "MJD", "mjd2000": "MJD2000"}
_DATE_WORDS = {"date", "epoch", "utc", "tdb", *_COUNTS}
_TIME_WORDS = {"time", "t", "elapsed", "day", "days", "seconds"}
_WANTED = (
    'a time or date and three components of thrust, such as "time (d), thrust_r (N), thrust_t (N), '
    'thrust_n (N)"; x, y and z, and "fraction" in place of a unit, will do too'
)


@dataclass(frozen=True)
class ThrustTable:
    """It has `seconds` since departure, or `dates`, or both."""

    seconds: Array | None
    dates: list[datetime] | None
    thrust: Array  # (N, 3), in kN or as a fraction of what is available.
    is_fraction: bool
    is_inertial: bool
    frame: str | None  # Where its titles name one.
    first_velocity: Array | None


def parse_thrust_table(text: str) -> ThrustTable:
    table = parse_table(text, lambda titles: bool(_components(titles)), _WANTED)
    limits.whole_number("the number of rows", len(table.rows), 2, limits.INTERVALS)
    axes, components = next(iter(_components(table.titles).items()))
    others = [title for title in table.titles if title not in components]
    thrust, is_fraction = _thrust(table, components, others)
    seconds, dates = _seconds(table, others), _dates(table, others)
    if seconds is None and dates is None:
        raise InputError('has no column of times or dates; name one "time (d)" or "date"')
    clock = (
        seconds if dates is None else np.array([(one - dates[0]).total_seconds() for one in dates])
    )
    for steps in (np.diff(one) for one in (clock, seconds) if one is not None):
        if (steps < 0).any():
            line = table.rows[np.argmax(steps < 0) + 1].line
            raise InputError(f"line {line}: goes back in time; sort the rows")
    words = [word for one in components for word in re.findall("[a-z0-9]+", one.text.lower())]
    frame = next((word for word in words if word in FRAMES), None)
    return ThrustTable(seconds, dates, thrust, is_fraction, axes == "xyz", frame, _velocity(table))


def _components(titles: list[Title]) -> dict[str, list[Title]]:
    found: dict[str, Title] = {}
    for title in titles:
        if named := _COMPONENT.fullmatch(title.text):
            axis = (named["axis"] or named["first"] or _LONG[named["long"].lower()]).lower()
            # "thrust_N" may be the size in newtons, so a title that goes on is preferred.
            if axis not in found or found[axis].words == ["thrust", "n"]:
                found[axis] = title
    return {
        axes: [found[one] for one in axes] for axes in ("rtn", "xyz") if set(axes) <= set(found)
    }


def _thrust(table: Table, components: list[Title], others: list[Title]) -> tuple[Array, bool]:
    # Without its name, so that the N of the normal axis is not taken for newtons.
    units = [
        Title(one.place, "thrust " + _COMPONENT.sub(r"\g<rest>", one.text)) for one in components
    ]
    if all(one.unit(FORCE) for one in units):
        return table.numbers(*components) * np.array([one.unit(FORCE) for one in units]), False
    if not all(_FRACTION.search(one.text) for one in components):
        raise InputError(
            f'column {components[0].text!r}: names no unit; add "(N)", or "(fraction)" for a share '
            "of the thrust available"
        )
    vectors = table.numbers(*components)
    lengths = np.linalg.norm(vectors, axis=1)
    sizes = [one for one in others if one.words[:1] in (["throttle"], ["thrust"])]
    is_direction = ((np.abs(lengths - 1) < 0.01) | (lengths == 0)).all()
    if not (sizes and is_direction):
        return vectors, True
    if sizes[0].words[0] == "thrust":
        return vectors * table.measured((sizes[0], FORCE)), False
    return vectors * table.numbers(sizes[0]) / (100 if "%" in sizes[0].text else 1), True


def _names_dates(title: Title) -> bool:
    return bool(_DATE_WORDS & set(re.findall("[a-z0-9]+", title.text.lower())))


def _seconds(table: Table, titles: list[Title]) -> Array | None:
    times = [one for one in titles if _TIME_WORDS & set(one.words[:1]) and not _names_dates(one)]
    times = [one for one in times if one.unit(TIME)] or [
        one for one in times if not _holds_text(table, one)
    ]
    return table.measured((times[0], TIME))[:, 0] if times else None


def _holds_text(table: Table, title: Title) -> bool:
    return bool(re.search(r"[0-9][-/: ]|[a-z]{2}", table.texts(title)[0], re.IGNORECASE))


def _dates(table: Table, titles: list[Title]) -> list[datetime] | None:
    named = [
        one
        for one in titles
        if _names_dates(one) or (one.words[:1] == ["time"] and _holds_text(table, one))
    ]
    if not named:
        return None
    title, words = named[0], re.findall("[a-z0-9]+", named[0].text.lower())
    texts = table.texts(title)
    if origin := next((_COUNTS[word] for word in words if word in _COUNTS), None):
        texts = [f"{origin} {day:.9f}" for day in table.numbers(title)[:, 0]]
    dates = []
    for row, text in zip(table.rows, texts, strict=True):
        in_utc = "utc" in title.text.lower() and "UTC" not in text.upper()
        try:
            dates.append(parse_date(text + " UTC" * in_utc))
        except ValueError as error:
            raise InputError(f"line {row.line}: {error}") from None
    return dates


def _velocity(table: Table) -> Array | None:
    """It shows the launch excess."""
    columns = [
        next(
            (
                one
                for one in table.titles
                if re.match(f"v_?{axis}", one.text, re.I) and one.unit(SPEED)
            ),
            None,
        )
        for axis in "xyz"
    ]
    return table.measured(*((one, SPEED) for one in columns if one))[0] if all(columns) else None
