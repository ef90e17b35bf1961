"""GMAT's thrust history file (.thf): segments of seconds since an epoch in UTC, and a vector."""

import re
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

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

_MODEL = re.compile(r"model(thrust|accel)(only|andmassrate)")
# A frame is known by the end of its name.
_FRAMES = {"icrf": "icrf", "mj2000eq": "icrf", "mj2000ec": "ecliptic"}
_JUMP_S = 1.0  # Two rows cannot have one time, so a jump is written as a ramp shorter than this.
# A row is not needed if it is within this share of the largest thrust of the line past it.
_STRAIGHT = 2e-5
_SPLINE_ROWS = 5  # With fewer, GMAT draws straight lines.
_PIECES = 8  # Each step of a spline is cut into this many rows.


class _Segment(NamedTuple):
    """The thrust between one BeginThrust and its EndThrust."""

    line: int
    epoch: datetime
    axes: str
    method: str
    is_acceleration: bool
    rows: Array  # Seconds, and newtons or m/s^2.


def parse_thrust_history(text: str) -> GivenThrust:
    """Read a thrust history, and join its segments into one table."""
    segments = _segments(text)
    first, is_held = segments[0], all(one.method == "none" for one in segments)
    for one in segments:
        if (one.axes, one.is_acceleration) != (first.axes, first.is_acceleration):
            raise InputError(f"line {one.line}: this segment has other axes or another model")
    if re.search("vnb|lvlh|rtn|rsw|(?<!cent)ric$|body$|fixed", first.axes):
        raise InputError(f"its axes {first.axes[:40]!r} turn; give inertial ones, such as SunICRF")
    parts = [
        (_held(one) if is_held else _joined(one))
        + np.array([(one.epoch - first.epoch).total_seconds(), 0, 0, 0])
        for one in segments
    ]
    parts.sort(key=lambda part: part[0, 0])
    rows = np.vstack(parts)
    if (np.diff(rows[:, 0]) < -_JUMP_S).any():
        raise InputError("two of its segments overlap in time; give one thrust for each time")
    rows[:, 0] = np.maximum.accumulate(rows[:, 0])
    limits.whole_number("the number of rows", len(rows), 2, limits.INTERVALS)
    frame = next((name for end, name in _FRAMES.items() if first.axes.endswith(end)), None)
    return GivenThrust(
        dates=dates_after(first.epoch, rows[:, 0]),
        thrust=rows[:, 1:] / 1000,
        timings=(RowTiming.HELD if is_held else RowTiming.JOINED,),
        is_acceleration=first.is_acceleration,
        frame=frame,
        is_frame_certain=frame is not None,
        unknown_axes=None if frame else first.axes,
    )


def _segments(text: str) -> list[_Segment]:
    """Split the text into segments, without its comments."""
    found, lines = list[_Segment](), list[tuple[int, str]]()
    for number, line in enumerate(text.lower().split("\n"), start=1):
        line = line.split("%")[0].strip()
        if line.startswith("endthrust") and lines:
            found.append(_segment(lines))
            lines = []
        elif line.startswith("beginthrust") or (line and lines):
            lines.append((number, line))
    if lines or not found:
        raise InputError("is cut short: a segment has no EndThrust")
    return found


def _segment(lines: list[tuple[int, str]]) -> _Segment:
    """Read one segment from its numbered lines."""
    (start, _), header = lines[0], dict[str, tuple[int, str]]()
    rows, numbers, model = list[list[float]](), list[int](), None
    for number, line in lines[1:]:
        if model is None and "=" in line:
            key, value = (part.strip(" \t;'\"") for part in line.split("=", 1))
            header[key] = number, value
        elif model is None:
            if (model := _MODEL.fullmatch(line)) is None:
                raise InputError(f"line {number}: must name a model, such as ModelThrustOnly")
        elif len(cells := line.split()) not in (4, 5):
            raise InputError(f"line {number}: must have a time, a vector and perhaps a mass flow")
        else:
            rows.append([number_in(cell, number) for cell in cells[:4]])
            numbers.append(number)
    if model is None or len(rows) < 2 or "start_epoch" not in header:
        raise InputError(f"line {start}: this segment needs a Start_Epoch, a model and two rows")
    require_order(np.array(rows)[:, 0], numbers)
    number, method = header.get("thrust_vector_interpolation_method", (0, "none"))
    if method not in ("none", "linear", "cubicspline"):
        raise InputError(f"line {number}: must be None, Linear or CubicSpline")
    number, epoch = header["start_epoch"]
    axes = header.get("thrust_vector_coordinate_system", (0, "earthmj2000eq"))[1]
    is_acceleration = model[1] == "accel"
    return _Segment(
        start, date_in(f"{epoch} UTC", number), axes, method, is_acceleration, np.array(rows)
    )


def _held(segment: _Segment) -> Array:
    """Return a segment as rows that each hold until the next. Its last row only ends it."""
    return np.vstack([segment.rows[:-1], segment.rows[-1] * [1, 0, 0, 0]])


def _joined(segment: _Segment) -> Array:
    """Return a segment as rows that straight lines join, from no thrust and back to none."""
    times, vectors = segment.rows[:, 0], segment.rows[:, 1:]
    if segment.method == "none":
        times, vectors = np.repeat(times, 2)[1:-1], np.repeat(vectors[:-1], 2, axis=0)
    elif (
        segment.method == "cubicspline"
        and len(times) >= _SPLINE_ROWS
        and (np.diff(times) > 0).all()
    ):
        from scipy.interpolate import CubicSpline  # Slow to import.

        places = np.arange((len(times) - 1) * _PIECES + 1) / _PIECES
        spline, times = CubicSpline(times, vectors), np.interp(places, range(len(times)), times)
        vectors = spline(times)
    is_short = np.diff(times) < _JUMP_S
    is_jump = is_short & ~np.append(is_short[1:], False) & ~np.append(False, is_short[:-1])
    times = np.append(times[0], np.where(is_jump, times[:-1], times[1:]))
    rows = np.column_stack([times, vectors])[_needed(times, vectors)]
    return np.vstack([rows[0] * [1, 0, 0, 0], rows, rows[-1] * [1, 0, 0, 0]])


def _needed(times: Array, vectors: Array) -> np.ndarray:
    """Mark the rows without which straight lines would stray from the table."""
    kept = np.diff(times, prepend=times[0]) * np.diff(times, append=times[-1]) == 0
    spans, slack = list(pairwise(np.flatnonzero(kept))), _STRAIGHT * np.abs(vectors).max()
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        share = (times[first:last, None] - times[first]) / (times[last] - times[first])
        line = vectors[first] + share * (vectors[last] - vectors[first])
        if np.abs(vectors[first:last] - line).max() > slack:
            kept[middle := (first + last) // 2] = True
            spans += [(first, middle), (middle, last)]
    return kept
