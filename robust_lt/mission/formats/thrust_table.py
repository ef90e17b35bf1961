"""A thrust table made elsewhere: times or dates, and three components of thrust."""

import contextlib
import re
from datetime import datetime

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError, notify
from robust_lt.mission.formats.given_thrust import GivenThrust, RowTiming, date_in, require_order
from robust_lt.mission.formats.tables import Table, Title, parse_table
from robust_lt.mission.values.dates import SCALES, gmat_doubt
from robust_lt.mission.values.frames import FRAMES
from robust_lt.mission.values.quantities import FORCE, LENGTH, MASS, SPEED, TIME, Dimension

_AXES = {
    **{name: name for name in "rtnxyz"},
    **dict.fromkeys(("tangential", "transverse", "circumferential", "alongtrack", "theta"), "t"),
    **dict.fromkeys(("normal", "crosstrack", "h"), "n"),
    "radial": "r",
}
_AXIS = "|".join(sorted(_AXES, key=len, reverse=True)).replace("track", "[ _-]?track")
_KIND = "thrust(?:[ _]vector)?|force|throttle|control|direction|dir|[uft]"
_COMPONENT = re.compile(
    rf"(?:({_KIND})[ _.-]*)?({_AXIS})([ _-]thrust)?(?![a-z])(.*)", re.IGNORECASE
)
_FRACTION = re.compile(r"frac|throttle|normali[sz]ed|%|[(\[]-[)\]]|^(u|control|dir)", re.IGNORECASE)
_SHARES = (["throttle"], ["u"], ["tau"], ["duty", "cycle"], ["thrust", "fraction"])
_PARTS_OF_THE_MASS = {"propellant", "prop", "fuel", "xenon", "dry", "used", "consumed", "flow"}
_LIMITS = {"available", "max", "maximum"}  # Words of a force that is not the thrust used.
_COUNTS = {"mjd2000": "MJD2000", "mjd": "MJD", "modified": "MJD", "jd": "JD", "julian": "JD"}
_DATE_WORDS = {"date", "epoch", "utc", "tdb", "datetime", "timestamp", *_COUNTS}
_TIME_WORDS = {"time", "t", "elapsed", "day", "days", "seconds", "secs", "tof", "met"}
_STEP_WORDS = {"step", "stepsize", "timestep", "dt", "duration"}
# The likeliest comes first.
_WITH_STEPS = RowTiming.CENTRED, RowTiming.HELD, RowTiming.ENDING, RowTiming.JOINED
_WANTED = (
    'a time or date and three components of thrust, such as "time (d), thrust_r (N), thrust_t (N), '
    'thrust_n (N)"; x, y and z, and "fraction" in place of a unit, will do too'
)


def parse_thrust_table(text: str) -> GivenThrust:
    """Read a plain table of thrust, with whatever times, states and masses it has."""
    table = parse_table(text, lambda titles: bool(_components(titles)), _WANTED, limits.INTERVALS)
    limits.whole_number("the number of rows", len(table.rows), 2, limits.INTERVALS)
    axes, components = next(iter(_components(table.titles).items()))
    others = [title for title in table.titles if title not in components]
    thrust, is_fraction = _thrust(table, components, others)
    seconds = _seconds(table, others)
    try:
        dates = _dates(table, others)
    except InputError as error:
        if seconds is None:
            raise
        notify(f"the table's dates are not used to check its epoch: {error}")
        dates = None
    if seconds is None and dates is None:
        raise InputError('has no column of times or dates; name one "time (d)" or "date"')
    clock = (
        seconds if dates is None else np.array([(one - dates[0]).total_seconds() for one in dates])
    )
    for times in (one for one in (clock, seconds) if one is not None):
        require_order(times, [row.line for row in table.rows])
    words = {word for one in components for word in one.all_words}
    frame = next((name for name in FRAMES if name in words), None)  # "J2000 ecliptic" is ecliptic.
    velocities, states = _vectors(table, "v_?", SPEED), None
    with contextlib.suppress(InputError):  # Only encounters need the positions.
        if velocities is not None and (places := _vectors(table, "(?:r_?)?", LENGTH)) is not None:
            states = np.hstack([places, velocities])
    masses, steps = _masses(table), _steps(table, others)
    return GivenThrust(
        seconds=seconds,
        dates=dates,
        thrust=thrust,
        is_fraction=is_fraction,
        is_inertial=axes == "xyz",
        frame=frame,
        first_velocity=None if velocities is None else velocities[0],
        first_mass=masses[0],
        last_mass=masses[-1],
        states=states,
        steps=steps,
        timings=tuple(RowTiming) if steps is None else _WITH_STEPS,
    )


def _components(titles: list[Title]) -> dict[str, list[Title]]:
    """Find the three columns of thrust, for RTN axes or inertial ones or both."""
    found: dict[str, Title] = {}
    for title in titles:
        if not (named := _COMPONENT.fullmatch(title.text)):
            continue
        axis, rest = _AXES[re.sub("[ _-]", "", named[2].lower())], _after_axis(title)
        is_named = named[1] or named[3] or len(named[2]) > 1
        is_thrust = rest.unit(FORCE) or (is_named and not rest.unit(SPEED))
        # "thrust_N" may be the size in newtons, so a title that goes on is preferred.
        if is_thrust and (axis not in found or found[axis].words in (["thrust", "n"], ["t"])):
            found[axis] = title
    return {
        axes: [found[one] for one in axes] for axes in ("rtn", "xyz") if set(axes) <= set(found)
    }


def _after_axis(title: Title) -> Title:
    """Drop the axis from a title, so that the N of the normal axis is not taken for newtons."""
    return Title(title.place, "thrust " + _COMPONENT.sub(r"\4", title.text))


def _thrust(table: Table, components: list[Title], others: list[Title]) -> tuple[Array, bool]:
    """Read the thrust, and say whether it is a fraction of full thrust and not a force."""
    if all(units := [_after_axis(one).unit(FORCE) for one in components]):
        return table.numbers(*components) * np.array(units), False
    for title in components:
        other_unit = any(
            not _FRACTION.search(f"({one})") and one.lower() not in FRAMES
            for one in title.bracketed
        )
        if other_unit or not _FRACTION.search(title.text):
            raise InputError(
                f'column {title.text!r}: names no unit of thrust; write "(N)", or "(fraction)" for '
                "a share of the thrust available"
            )
    vectors = _shares(table, *components)
    lengths = np.linalg.norm(vectors, axis=1)
    if not ((np.abs(lengths - 1) < 0.01) | (lengths == 0)).all():
        return vectors, True
    # They may be directions, whose size is in another column.
    if shares := [one for one in others if one.words in _SHARES]:
        return vectors * _shares(table, shares[0]), True
    others = [one for one in others if not _LIMITS & set(one.words)]
    forces = [one for one in others if one.unit(FORCE) or one.words in (["thrust"], ["magnitude"])]
    if len(forces) > 1:
        raise InputError(
            f"columns {forces[0].text!r} and {forces[1].text!r}: each could be the thrust; keep one"
        )
    return (vectors * table.measured((forces[0], FORCE)), False) if forces else (vectors, True)


def _shares(table: Table, *titles: Title) -> Array:
    """Read columns of shares, which may be percentages."""
    return table.numbers(*titles) / np.array([100 if "%" in one.text else 1 for one in titles])


def _count_of(title: Title) -> str | None:
    """Return the origin from which a column's title says that its days are counted, if any."""
    if re.search("ModJulian|GMAT[ _]?MJD", title.text, re.I):
        return "ModJulian"
    text = re.sub(r"mjd\W*_?2000", "mjd2000", title.text.lower())
    text = re.sub("(modified|julian)", r" \1 ", re.sub(rf"jd({SCALES})", "jd", text, flags=re.I))
    words = re.findall("[a-z0-9]+", text)
    return next((origin for word, origin in _COUNTS.items() if word in words), None)


def _seconds(table: Table, titles: list[Title]) -> Array | None:
    """Read the times since the departure in seconds, if the table has such a column."""
    times = [
        one
        for one in titles
        if _TIME_WORDS & set(one.words)
        and not {*_STEP_WORDS, "dot"} & set(one.words)
        and not (_count_of(one) or one.unit(FORCE) or _holds_text(table, one))
    ]
    for title in times:  # The unit may be a word of the name, as in "Days since launch".
        named = (
            Title(0, word).unit(TIME)
            for word in title.words
            if len(word) > 2 and not title.bracketed
        )
        if size := title.unit(TIME) or next(filter(None, named), None):
            return size * table.numbers(title)[:, 0]
    plain = [one for one in times if one.words in (["time"], ["t"])]
    return table.measured((plain[0], TIME))[:, 0] if plain else None


def _steps(table: Table, titles: list[Title]) -> Array | None:
    """Read the length of each row's step in seconds, if the table has such a column."""
    named = [one for one in titles if _STEP_WORDS & set(one.words) and one.unit(TIME)]
    with contextlib.suppress(InputError):  # The times alone may do.
        if named and ((steps := table.measured((named[0], TIME))[:, 0]) >= 0).all():
            return steps
    return None


def _holds_text(table: Table, title: Title) -> bool:
    """Tell whether a column holds written dates or words, and not plain numbers."""
    first = table.rows[0].cells[title.place : title.place + 1]
    return bool(re.search(r"[0-9][-/: ]|[a-z]{2}", "".join(first), re.IGNORECASE))


def _dates(table: Table, titles: list[Title]) -> list[datetime] | None:
    """Return the date of each row in TDB, or None if the table has no column of dates.

    Each is converted from the scale that its cell or its title names. A separate column of times of
    day is joined to the dates. The user is warned if an MJD looks like GMAT's own count.
    """
    written = [
        one
        for one in titles
        if ((_DATE_WORDS | {"time"}) & set(one.all_words) or "gregorian" in one.text.lower())
        and _holds_text(table, one)
    ]
    clocks = [one for one in written if re.fullmatch(r"[0-9]{1,2}:[0-9:.]+", table.texts(one)[0])]
    named = [one for one in titles if _count_of(one) or (one in written and one not in clocks)]
    named = named or [
        one for one in titles if one.words in (["date"], ["epoch"]) and not one.unit(TIME)
    ]
    if not named:
        return None
    title, texts = named[0], table.texts(named[0])
    if (origin := _count_of(title)) and title not in written:
        texts = [f"{origin} {day:.9f}" for day in table.numbers(title)[:, 0]]
    elif clocks:
        texts = [" ".join(pair) for pair in zip(texts, table.texts(clocks[0]), strict=True)]
    if doubt := gmat_doubt(texts[0], 'title the column "UTCModJulian", or as GMAT does'):
        notify(f"column {title.text!r}: {doubt}")
    scale = _scale_in(" ".join(one.text for one in [title, *clocks]))
    return [
        date_in(text if _scale_in(text) else f"{text} {scale}".strip(), row.line)
        for row, text in zip(table.rows, texts, strict=True)
    ]


def _scale_in(text: str) -> str:
    """Return the time scale that a title or a date names: UTC, TAI, GPS or A1.

    Otherwise return "", which is read as TDB.
    """
    text = re.sub(r"\S+\.(?=[A-Za-z])", "", text)  # GMAT puts the craft's name first.
    if re.search(r"utc|(?<![a-z])(m?jd)?(ut|gmt)(?![a-z0-9])", text, re.I):
        return "UTC"
    found = re.search(r"(?<![a-z])(tai|gps|a1)(?=g|modjulian|[^a-z0-9]|$)", text, re.I)
    return found[0] if found else ""


def _vectors(table: Table, prefix: str, dimension: Dimension) -> Array | None:
    """Read vectors from the columns for x, y and z, or return None unless all three are there.

    Each title must start with the pattern `prefix` and its axis, and name a unit of `dimension`.
    """
    columns = [
        [
            one
            for one in table.titles
            if re.match(prefix + axis, one.text, re.I) and one.unit(dimension)
        ]
        for axis in "xyz"
    ]
    return table.measured(*((one[0], dimension) for one in columns)) if all(columns) else None


def _masses(table: Table) -> list[float | None]:
    """Read the craft's mass at each row, or return one None if the table has no such column."""
    named = [one for one in table.titles if one.words[:1] in (["mass"], ["m"]) and one.unit(MASS)]
    named = [one for one in named if not _PARTS_OF_THE_MASS & set(one.all_words)]
    named.sort(key=lambda one: len(one.words))
    return list(table.measured((named[0], MASS))[:, 0].tolist()) if named else [None]
