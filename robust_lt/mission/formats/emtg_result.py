"""The result of an EMTG run (.emtg): a table for each journey.

A row of thrust is dated at the middle of its step, and gives the thrust there before the duty
cycle. That holds for the finite burns of FBLT and PSFB, and for the impulses of MGALT and PSBI,
each of which stands for its step. The direction is fixed in inertial axes.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import erfa
import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError, notify
from robust_lt.mission.formats.given_thrust import GivenThrust, RowTiming, date_in, number_in
from robust_lt.mission.values.frames import to_icrf
from robust_lt.mission.values.quantities import DAY_S

_STATE, _THRUST = ("x", "y", "z", "xdot", "ydot", "zdot"), ("t_x", "t_y", "t_z")
_NEEDED = ("juliandate", "event type", "step size", *_STATE, *_THRUST, "mass")
_FINITE_BURNS = ("fbltthrust", "psfbthrust")
# Chemical burns that shape the trajectory, and those at an end or for navigation.
_IMPULSES = ("chem_burn", "pwr_flyby")
_OTHER_BURNS = ("rendezvous", "insertion", "tcm", "departure")
_NO_IMPULSE_KM_S = 1e-3
_SAME_DATE_S = 60.0  # One journey may start this long before the last has ended.
_REJECTED = re.compile(r"^\W*Solution attempt that produced a feasible.*: *0\W*$", re.I | re.M)
_WHOLE = "give the file as EMTG wrote it"


class Scope(NamedTuple):
    """The central body of the case, and its first and last dates if it has any."""

    mu: float
    dates: tuple[datetime, datetime] | None


class _Row(NamedTuple):
    """One event of a journey, with its cells by their titles."""

    line: int
    cells: dict[str, str]

    @property
    def event(self) -> str:
        return self.cells["event type"].lower()

    @property
    def date(self) -> datetime:
        return date_in(f"JD {self.numbers('juliandate')[0]:.9f}", self.line)

    def numbers(self, *titles: str) -> Array:
        if missing := [one for one in titles if one not in self.cells]:
            raise InputError(f"line {self.line}: has no column {missing[0]!r}; {_WHOLE}")
        return np.array([number_in(self.cells[one], self.line) for one in titles])


@dataclass(frozen=True)
class _Journey:
    """One journey of an EMTG result: its header, and its rows."""

    header: dict[str, tuple[int, str]]  # Each value with its line.
    rows: list[_Row]

    def text(self, key: str) -> str:
        return self.header.get(key, (0, ""))[1]

    def number(self, key: str) -> float | None:
        return number_in(self.text(key), self.header[key][0]) if key in self.header else None

    def why_outside(self, scope: Scope) -> str | None:
        """Say why this journey is not part of the case, or return None if it is."""
        if not math.isclose(self.number("mu") or scope.mu, scope.mu, rel_tol=0.01):
            return f"it is about {self.text('central body')[:40]}"
        middle = self.rows[0].date + (self.rows[-1].date - self.rows[0].date) / 2
        if scope.dates and not scope.dates[0] < middle < scope.dates[1]:
            return f"it runs from {self.rows[0].date.date()}, outside the case's dates"
        return None

    def in_icrf(self, vectors: Array) -> Array:
        """Turn vectors from the journey's axes to the ICRF's.

        The BCI axes have the pole that the header gives. For the Sun, it is the ecliptic's.
        """
        frame, pole = self.text("frame").upper(), (self.number("alpha0"), self.number("delta0"))
        if frame == "ICRF":
            return vectors
        if frame not in ("J2000_BCI", ""):
            raise InputError(f"its frame {frame[:20]} is not read; have EMTG write it in the ICRF")
        if pole[0] is None or pole[1] is None:
            return to_icrf(vectors)
        axes = erfa.rx(math.pi / 2 - pole[1], erfa.rz(math.pi / 2 + pole[0], np.eye(3)))
        return (vectors.reshape(-1, 3) @ axes).reshape(vectors.shape)

    def table(self) -> Array:
        """Return, for each row, its step in days, its thrust in newtons, and its state."""
        steps = np.array([row.numbers("step size")[0] for row in self.rows])
        thrust = np.array(
            [row.numbers(*_THRUST) if "thrust" in row.event else np.zeros(3) for row in self.rows]
        )
        duty = self.number("thruster duty cycle")
        if (steps < 0).any() or not (duty is None or 0 < duty <= 1):
            raise InputError(f"has a step below zero, or a duty cycle outside 0 to 1; {_WHOLE}")
        if duty is None and thrust.any():
            notify("a journey states no duty cycle, so its thrust is taken to act all the time")
        if not any(row.event == "nav-coast" for row in self.rows):  # Those are the duty cycle.
            thrust *= duty or 1.0
        states = np.array([row.numbers(*_STATE) for row in self.rows])
        return np.column_stack([steps, self.in_icrf(np.hstack([thrust, states]))])


def parse_emtg(text: str, scope: Scope) -> GivenThrust:
    """Read the thrust of the journeys that are about the case's body, and within its dates."""
    journeys = _journeys(text)
    causes = [one.why_outside(scope) for one in journeys]
    if all(causes):
        raise InputError(f"has no journey for this case; of the first, {causes[0]}")
    for journey, cause in zip(journeys, causes, strict=True):
        if cause:
            notify(f"the journey {journey.text('journey name')[:60]!r} is left out: {cause}")
    kept = [one for one, cause in zip(journeys, causes, strict=True) if not cause]
    rows = [row for one in kept for row in one.rows]
    table = np.vstack([one.table() for one in kept])
    for row in rows[1:]:
        _require_low_thrust(row)
    if not table[:, 1:4].any():
        raise InputError("is an EMTG result with no low thrust; give one of FBLT, PSFB or MGALT")
    _finish_steps_before_flybys(rows, table)
    masses = np.array([row.numbers("mass")[0] for row in rows])
    burns, first_thrust = _chemical_burns_kg(rows, masses), table[:, 1:4].any(axis=1).argmax()
    return GivenThrust(
        dates=[row.date for row in rows],
        thrust=table[:, 1:4] / 1000,
        timings=(RowTiming.CENTRED,),
        steps=table[:, 0] * DAY_S,
        follows_power=True,
        frame="icrf",
        is_frame_certain=True,
        first_velocity=table[0, 7:],
        first_mass=float(masses[0]),
        last_mass=float(masses[-1]),
        states=table[:, 4:],
        first_burns_kg=float(burns[:first_thrust].sum()),
        later_burns_kg=float(burns[first_thrust:].sum()),
        has_duty_coasts=any(row.event == "nav-coast" for row in rows),
        was_rejected=bool(_REJECTED.search(text)),
    )


def _finish_steps_before_flybys(rows: list[_Row], table: Array) -> None:
    """Adjust in `table` the state of each burn before a flyby, so that a coast from it gets there.

    A flyby's row has only the state after the flyby. The state before it is found by a coast from
    the previous row. So if that row is a finite burn, it is given the effect of the rest of its
    step's thrust. An impulse has that already.
    """
    for place, (row, following) in enumerate(pairwise(rows)):
        if row.event in _FINITE_BURNS and "flyby" in following.event:
            seconds, kg = table[place, 0] * DAY_S / 2, max(row.numbers("mass")[0], 1e-3)
            gained = table[place, 1:4] / 1000 / kg * seconds
            table[place, 4:] += np.append(-gained * seconds / 2, gained)


def _chemical_burns_kg(rows: list[_Row], masses: Array) -> Array:
    """Return the propellant that each row's chemical burn uses."""
    used, mass = np.zeros(len(rows)), masses[0]
    for place, row in enumerate(rows):
        if row.event in _OTHER_BURNS and row.numbers("dv (km/s)")[0] > _NO_IMPULSE_KM_S:
            used[place] = max(mass - masses[place], 0.0)
        # A finite burn's row has the mass in the middle of its step.
        mass = 2 * masses[place] - mass if row.event in _FINITE_BURNS else masses[place]
    return used


def _require_low_thrust(row: _Row) -> None:
    """Refuse a spiral or a chemical burn that shapes the flight, and note any other burn."""
    if "spiral" in row.event:
        raise InputError(f"line {row.line}: has a spiral, which robust-lt does not model")
    is_burn = row.event in _IMPULSES + _OTHER_BURNS
    if not (is_burn and (size := row.numbers("dv (km/s)")[0]) > _NO_IMPULSE_KM_S):
        return
    if row.event in _IMPULSES:
        raise InputError(
            f"line {row.line}: has a chemical burn of {size:g} km/s, and only low thrust can be "
            "imported; give an EMTG result of FBLT, PSFB or MGALT"
        )
    notify(f"line {row.line}: its {row.event} burn of {size:g} km/s is chemical, and is not flown")


def _journeys(text: str) -> list[_Journey]:
    """Split the text into journeys, and refuse a file that is cut short or out of order."""
    found, titles, is_open = list[_Journey](), list[str](), False
    lines = text.split("\n")
    limits.whole_number("the number of rows", sum("|" in one for one in lines), 0, limits.INTERVALS)
    for number, line in enumerate(lines, start=1):
        key, _, value = (" ".join(part.split()) for part in line.partition(":"))
        cells = [" ".join(one.split()) for one in re.sub(r"(?i)\|dV\|", "dV", line).split("|")]
        if key.lower() == "journey":
            found.append(_Journey({}, []))
            titles, is_open = [], True
        elif key.lower() == "end journey":
            is_open = False
        elif is_open and cells[0] == "#":
            titles = [cell.lower() for cell in cells]
            if missing := [one for one in _NEEDED if one not in titles]:
                raise InputError(f"line {number}: has no column {missing[0]!r}; {_WHOLE}")
        elif is_open and not titles:
            found[-1].header[key.lower().split(" (")[0]] = number, value
        elif is_open and not cells[0] and "(LU" in line.upper():
            raise InputError(f"line {number}: its states are in LU; have EMTG write them in km")
        elif is_open and len(cells) > 1 and cells[0]:
            if len(cells) <= max(map(titles.index, _NEEDED)) or len(cells) > len(titles) + 1:
                raise InputError(f"line {number}: does not have its header's columns; {_WHOLE}")
            row = _Row(number, dict(zip(titles, cells, strict=False)))
            found[-1].rows.extend([row] * (row.event not in ("match_point", "waiting")))
    if is_open or not found or not all(len(one.rows) > 1 for one in found):
        raise InputError(f"is cut short, or has a journey with no table; {_WHOLE}")
    rows = [row for one in found for row in one.rows]
    for before, row in pairwise(rows):
        if (before.date - row.date).total_seconds() > _SAME_DATE_S:
            raise InputError(f"line {row.line}: goes back in time; {_WHOLE}")
    return found
