"""`import`: a plan made elsewhere, as a result that every other command takes."""

import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case, dated, mission_of, windows_of
from robust_lt.mission.formats.thrust_table import ThrustTable, parse_thrust_table
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.frames import FRAMES, from_icrf, to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.mission.values.text import read_text
from robust_lt.output.stored import convert
from robust_lt.output.stored.records import Imported
from robust_lt.output.stored.results import NominalResult
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.adoption import Flight, Reading, flown_reading, least_change
from robust_lt.problems.status import Status

_LARGEST_CHANGE = 0.1  # Of the table's impulse.
_NEARLY, _HOPELESS_MISS = 0.01, 0.5  # In the size and speed of the departure orbit.
_DATE_SLACK = 0.002  # Of the flight: how far a table may thrust outside it.
_TOO_STRONG, _TOO_WEAK = 1.5, 0.01  # Of the thrust available.
_EXPLAINS = 0.25  # Another reading is the likely one if it leaves this share of the miss.


@command
def import_plan(
    case: arguments.CaseLike, table: str | os.PathLike[str], *, frame: str | None = None
) -> NominalResult:
    """Read a thrust table from another optimiser, and correct it onto the target.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        table: A CSV file of times or dates, and thrust in RTN or inertial axes.
        frame: Of its inertial columns: "ecliptic" (the default) or "icrf".

    Returns:
        The plan, flown by an independent integrator. Its `imported` says how much was changed.

    Raises:
        InputError: The table cannot be read, or needs a large change. The message gives the likely
            cause.
    """
    watch, case = Stopwatch(), arguments.case_of(case)
    frame = frame and arguments.choice("frame", frame, FRAMES)
    with arguments.naming(table):
        given = parse_thrust_table(read_text(Path(table), limits.TABLE_BYTES))
        case, equatorial = _on_its_dates(case, given), FRAMES[frame or given.frame or "ecliptic"]
        mission = mission_of(case)
        reading = _reading(mission, given, equatorial)
        flight = _best_flight(mission, reading, _launch(mission, given, equatorial))
        watch.solved()
        plan = least_change(flight) if flight.plan.miss < _HOPELESS_MISS else None
        if plan is None or flight.change_to(plan) > _LARGEST_CHANGE:
            cause = _broken_limit(flight, given, equatorial) or _likely_cause(flight, equatorial)
            raise InputError(f"{_shortfall(flight, plan)}; {cause}")
    scales = mission.scales
    imported = Imported(
        change=flight.change_to(plan),
        fuel_before_kg=flight.plan.fuel * scales.kg,
        miss_before_km=flight.plan.miss_position * scales.km,
        interpolated=flight.reading.interpolated,
    )
    parts = common(case, Status.CONVERGED, {"table": Path(table).name, "frame": frame}, watch)
    return NominalResult(nominal=convert.trajectory(plan), imported=imported, **parts)


def _on_its_dates(case: Case, table: ThrustTable) -> Case:
    """In a case with windows, the table's first and last rows are the departure and the arrival."""
    if (windows := windows_of(case)) is None:
        return case
    first, shortest = windows.dates_at(np.zeros(2))
    if table.dates and first:
        later, flight = ((one - table.dates[0]) / timedelta(1) for one in (first, table.dates[-1]))
    elif table.seconds is not None and not windows.widths[0]:
        later, flight = 0.0, float(table.seconds[-1]) / DAY_S
    else:
        raise InputError("has no dates, so the departure's window is left open; add a date column")
    point = np.array([-later, flight - later * bool(windows.file.arrival.date) - shortest / DAY_S])
    inside = np.clip(point, 0, windows.widths)
    if np.abs(point - inside)[windows.widths > 0].max() > _DATE_SLACK * flight:
        raise InputError("its first and last dates are not within the case's windows")
    return dated(case, inside)


def _reading(mission: Mission, table: ThrustTable, equatorial: bool) -> Reading:
    scales, leaving, seconds = mission.scales, mission.departure_date, table.seconds
    slack = _DATE_SLACK * mission.duration * scales.days * DAY_S
    if table.dates and leaving:
        by_date = np.array([(one - leaving).total_seconds() for one in table.dates])
        if seconds is not None and abs(by_date[0] - seconds[0]) > slack:
            apart = (by_date[0] - seconds[0]) / DAY_S
            raise InputError(f"its epoch is {apart:+.2f} days from departure.date; correct either")
        seconds = by_date if seconds is None else seconds
    if seconds is None:
        raise InputError("has only dates, and the case has no departure.date; add that")
    burning = np.flatnonzero(table.thrust.any(axis=1))
    days, flight = seconds / DAY_S, mission.duration * scales.days
    if len(burning) and np.abs(days[burning] - flight / 2).max() > flight / 2 + slack / DAY_S:
        raise InputError(
            f"it thrusts from day {days[burning[0]]:.6g} to day {days[burning[-1]]:.6g} "
            f"of a flight of {flight:.6g} days; check its epoch and its unit of time"
        )
    thrust = table.thrust / (1 if table.is_fraction else scales.force)
    if table.is_inertial:
        thrust = (from_icrf(thrust) if equatorial else thrust) @ mission.frame
    return Reading(days / scales.days, thrust, table.is_inertial, table.is_fraction, False)


def _excess(mission: Mission, table: ThrustTable, equatorial: bool) -> Array | None:
    if table.first_velocity is None:
        return None
    velocity = from_icrf(table.first_velocity) if equatorial else table.first_velocity
    return (
        velocity @ mission.frame / mission.scales.km_s - to_cartesian(mission.departure.state)[3:]
    )


def _launch(mission: Mission, table: ThrustTable, equatorial: bool) -> Array | None:
    """From the table's first velocity, if that is one which the launcher could give."""
    if (
        excess := _excess(mission, table, equatorial)
    ) is None or not mission.departure.max_v_infinity:
        return None
    share = float(np.linalg.norm(excess)) / mission.departure.max_v_infinity
    return excess / max(share, 1.0) if share < 1.02 else None


def _broken_limit(flight: Flight, table: ThrustTable, equatorial: bool) -> str | None:
    """The key of the case that stops a table which would otherwise do."""
    mission, excess = flight.plan.mission, _excess(flight.plan.mission, table, equatorial)
    free = replace(mission.with_arrival(coast=0.0), departure=replace(mission.departure, coast=0.0))
    if flight.plan.fuel > mission.tank and flight.plan.miss < _NEARLY:
        return "it needs more than spacecraft.propellant"
    speed = 0.0 if excess is None else float(np.linalg.norm(excess))
    too_fast = speed > 1.02 * mission.departure.max_v_infinity + 1e-4
    if (
        too_fast
        and flown_reading(free, flight.reading, excess).plan.miss < _EXPLAINS * flight.plan.miss
    ):
        return (
            f"it launches at {speed * mission.scales.km_s:.3g} km/s, above departure.max_v_infinity"
        )
    if (
        flown_reading(free, flight.reading, flight.plan.path.v_infinity).plan.miss
        < _EXPLAINS * flight.plan.miss
    ):
        return "it thrusts during departure.coast or arrival.coast"
    return None


def _best_flight(mission: Mission, reading: Reading, v_infinity: Array | None) -> Flight:
    """A table does not say whether its rows are held or are samples, so both are flown."""
    held = flown_reading(mission, reading, v_infinity)
    if held.plan.verified:
        return held
    sampled = flown_reading(mission, replace(reading, interpolated=True), v_infinity)
    return min(held, sampled, key=lambda one: one.plan.miss)


def _shortfall(flight: Flight, plan: Plan | None) -> str:
    fault = flight.plan.fault or "asks for more thrust than there is"
    if plan is None:
        return f"as flown it {fault}, and no small change mends that"
    return (
        f"as flown it {fault}, and {flight.change_to(plan):.0%} of its thrust would have to change"
    )


def _likely_cause(flight: Flight, equatorial: bool) -> str:
    mission, strongest = flight.plan.mission, float(np.linalg.norm(flight.asked, axis=1).max())
    if not _TOO_WEAK < strongest < _TOO_STRONG:
        return f"it asks for {strongest:.3g} times the thrust available, so check its unit"
    for cause, other in _other_readings(mission, flight.reading, equatorial):
        if flown_reading(mission, other, None).plan.miss < _EXPLAINS * flight.plan.miss:
            return cause
    return "check its frame, its unit and its epoch, and that the case is the one it was made for"


def _other_readings(
    mission: Mission, reading: Reading, equatorial: bool
) -> Iterator[tuple[str, Reading]]:
    if abs(reading.times[0]) > _DATE_SLACK * mission.duration:
        days = reading.times[0] * mission.scales.days
        shifted = replace(reading, times=reading.times - reading.times[0])
        yield f"its epoch seems to be {days:+.2f} days from departure.date", shifted
    if reading.inertial:
        turn, name = (to_icrf, "ecliptic") if equatorial else (from_icrf, "icrf")
        turned = turn(reading.thrust @ mission.frame.T) @ mission.frame
        yield (
            f"its frame seems to be the other one; give --frame {name}",
            replace(reading, thrust=turned),
        )
    axes = "RTN" if reading.inertial else "inertial"
    yield f"its frame seems to be {axes}", replace(reading, inertial=not reading.inertial)
    newton = 1e-3 / mission.scales.force
    unit, factor = ("newtons", newton) if reading.is_fraction else ("a fraction", 1 / newton)
    other = replace(reading, thrust=factor * reading.thrust, is_fraction=not reading.is_fraction)
    yield f"its unit seems to be {unit}", other
    for factor in 24, DAY_S:
        if reading.times[-1] * factor < (1 + _DATE_SLACK) * mission.duration:
            yield (
                "its unit of time seems to be days",
                replace(reading, times=factor * reading.times),
            )
