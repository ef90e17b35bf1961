"""Thrust from another tool, in whatever format it came: rows in km, s, kg and kN."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.values.dates import parse_date


class RowTiming(StrEnum):
    """When the thrust of a row acts. Results store these words."""

    HELD = "held"  # Until the next row.
    JOINED = "joined"  # It is a sample, and straight lines join the samples.
    CENTRED = "centred"  # A row holds over a step of which it is the middle.
    ENDING = "ending"  # Since the row before.


@dataclass(frozen=True, kw_only=True)
class GivenThrust:
    """A thrust table from another tool. It has `seconds` since departure, or `dates`, or both."""

    thrust: Array  # (N, 3)
    seconds: Array | None = None
    dates: list[datetime] | None = None
    timings: tuple[RowTiming, ...] = tuple(RowTiming)  # Every timing that its format allows.
    steps: Array | None = None  # The length of each row's step in seconds, if it gives them.
    is_fraction: bool = False  # Whether the rows are shares of the thrust that is available.
    is_acceleration: bool = False
    # Each row has one throttle, and gives the thrust at its own state only.
    follows_power: bool = False
    is_inertial: bool = True
    frame: str | None = None  # The frame that the file names, if any.
    is_frame_certain: bool = False  # Whether its format defines `frame`, which is then no guess.
    unknown_axes: str | None = None  # The name of axes whose frame the user must give.
    first_velocity: Array | None = None
    first_mass: float | None = None
    last_mass: float | None = None
    states: Array | None = None  # (N, 6), if it has positions and velocities.
    # What chemical burns use before its first thrust, and after that.
    first_burns_kg: float = 0.0
    later_burns_kg: float = 0.0
    has_duty_coasts: bool = False  # It says that its coasts are the idle part of a duty cycle.
    was_rejected: bool = False  # The optimiser that wrote it found no feasible plan.


def number_in(text: str, line: int) -> float:
    """Read a number, or raise an InputError that names its line."""
    try:
        number = float(text.lower().replace("d", "e"))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e30:
        raise InputError(f"line {line}: {text[:40]!r} is not a number; correct it")
    return number


def date_in(text: str, line: int) -> datetime:
    """Read a date, or raise an InputError that names its line."""
    try:
        return parse_date(text)
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None


def dates_after(epoch: datetime, seconds: Array) -> list[datetime]:
    """Return the dates so many seconds after `epoch`."""
    try:
        return [epoch + timedelta(seconds=one) for one in seconds.tolist()]
    except OverflowError:
        raise InputError("its times run outside the calendar; they must be seconds") from None


def require_order(times: Array, lines: list[int]) -> None:
    """Refuse times that go backwards, and name the line."""
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(f"line {lines[back[0] + 1]}: goes back in time; sort the rows")
