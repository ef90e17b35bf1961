"""A thrust table from another optimiser: the plan that it gives, or the reason that it does not."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.imported_encounters import encounters_in
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case, dated, windows_of
from robust_lt.mission.formats.thrust_table import ThrustTable
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.frames import from_icrf, to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.adoption import Flight, Reading, flown_reading, least_change
from robust_lt.transcription.arc import ENGINE_OFF

_LARGEST_CHANGE = 0.1  # Of the table's impulse.
_NEARLY, _HOPELESS_MISS = 0.01, 0.5  # In the size and speed of the departure orbit.
_DATE_SLACK = 0.002  # Of the flight: how far a table may thrust outside it.
_TOO_STRONG, _TOO_WEAK = 1.5, 0.01  # Of the thrust available.
_FASTER = 1.02  # Times the launcher's limit: more is no rounding of a table's velocity.
_EXPLAINS = 0.25  # Another reading is the likely one if it leaves this share of the miss.


def adopted(mission: Mission, table: ThrustTable, equatorial: bool) -> tuple[Flight, Plan]:
    """The table as it flies, and the verified plan nearest to that. Raises if none is near."""
    reading, excess = _reading(mission, table, equatorial), _excess(mission, table, equatorial)
    # The table's first velocity is the launch, if it is one that the launcher could give.
    limit, launch = mission.departure.max_v_infinity, None
    if excess is not None and (speed := np.linalg.norm(excess)) < _FASTER * limit:
        launch = excess / max(speed / limit, 1.0)
    if mission.encounters:
        mission, reading = _through_encounters(mission, table, reading, equatorial)
    if mission.departure.launcher:
        if table.first_mass is None:
            raise InputError(
                'gives no launch mass, which the launcher leaves open; add a column "mass (kg)"'
            )
        mass = table.first_mass / mission.scales.kg
        if launch is not None:  # A table's rounding may be just beyond the launcher's limits.
            allowed = mission.departure.within_limits(launch, mass)
            launch, mass = allowed if mass < _FASTER * allowed[1] else (launch, mass)
        mission = mission.with_launch_mass(mass)
    # A table does not say whether its rows are held or are samples, so both are flown.
    flight = flown_reading(mission, reading, launch)
    if not flight.plan.verified:
        sampled = flown_reading(mission, replace(reading, interpolated=True), launch)
        flight = min(flight, sampled, key=lambda one: one.plan.miss)
    plan = least_change(flight) if flight.plan.miss < _HOPELESS_MISS else None
    if plan and flight.change_to(plan) <= _LARGEST_CHANGE:
        return flight, plan
    fault = flight.plan.fault or "asks for more thrust than there is"
    change = "no small change mends that"
    if plan:
        change = f"{flight.change_to(plan):.0%} of its thrust would have to change"
    cause = _likely_cause(flight, excess, equatorial)
    raise InputError(f"as flown it {fault}, and {change}; {cause}")


def on_its_dates(case: Case, table: ThrustTable) -> Case:
    """In a case with windows, the table's first and last rows are the departure and the arrival."""
    if (windows := windows_of(case)) is None:
        return case
    first = windows.dates_at(np.zeros(2)).departure
    if table.dates and first:
        later, flight = ((one - table.dates[0]) / timedelta(1) for one in (first, table.dates[-1]))
    elif table.seconds is not None and not windows.widths[0]:
        later, flight = 0.0, float(table.seconds[-1]) / DAY_S
    else:
        raise InputError("has no dates, so the departure's window is left open; add a date column")
    point = windows.point_of(-later, flight)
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


def _through_encounters(
    mission: Mission, table: ThrustTable, reading: Reading, equatorial: bool
) -> tuple[Mission, Reading]:
    if table.states is None:
        raise InputError(
            "gives no states, from which the encounters' dates and turns are read; "
            'add columns such as "x (km)" and "vx (km/s)" for each axis'
        )
    states = (from_icrf(table.states) if equatorial else table.states).reshape(
        -1, 3
    ) @ mission.frame
    states = states.reshape(-1, 6) / np.repeat([mission.scales.km, mission.scales.km_s], 3)
    sizes = np.linalg.norm(reading.thrust, axis=1)
    with np.errstate(all="ignore"):
        mission, aims = encounters_in(
            mission, reading.times, states, sizes > ENGINE_OFF * sizes.max()
        )
    return mission, replace(reading, aims=tuple(aims))


def _excess(mission: Mission, table: ThrustTable, equatorial: bool) -> Array | None:
    if table.first_velocity is None:
        return None
    velocity = from_icrf(table.first_velocity) if equatorial else table.first_velocity
    own = to_cartesian(mission.departure.state)[3:]
    return velocity @ mission.frame / mission.scales.km_s - own


def _likely_cause(flight: Flight, excess: Array | None, equatorial: bool) -> str:
    """A limit of the case that stops a table which would otherwise do, or a misreading of it."""
    plan, mission = flight.plan, flight.plan.mission

    def explains(other: Mission, reading: Reading, v_infinity: Array | None) -> bool:
        return flown_reading(other, reading, v_infinity).plan.miss < _EXPLAINS * plan.miss

    if plan.fuel > mission.tank and plan.miss < _NEARLY:
        return "it needs more than spacecraft.propellant"
    free = replace(mission.with_arrival(coast=0.0), departure=replace(mission.departure, coast=0.0))
    unforced = (replace(one, coast_before=0.0, coast_after=0.0) for one in mission.encounters)
    speed = 0.0 if excess is None else float(np.linalg.norm(excess))
    too_fast = speed > _FASTER * mission.departure.max_v_infinity + 1e-4
    if too_fast and explains(free, flight.reading, excess):
        km_s = speed * mission.scales.km_s
        return f"it launches at {km_s:.3g} km/s, above departure.max_v_infinity"
    if explains(free, flight.reading, plan.path.v_infinity):
        return "it thrusts during departure.coast or arrival.coast"
    if mission.encounters and explains(
        replace(mission, encounters=tuple(unforced)), flight.reading, plan.path.v_infinity
    ):
        return "it thrusts during an encounter's coast_before or coast_after"
    strongest = float(np.linalg.norm(flight.asked, axis=1).max())
    if not _TOO_WEAK < strongest < _TOO_STRONG:
        return f"it asks for {strongest:.3g} times the thrust available, so check its unit"
    for cause, other in _other_readings(mission, flight.reading, equatorial):
        if explains(mission, other, None):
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
        other = replace(reading, thrust=turned)
        yield f"its frame seems to be the other one; give --frame {name}", other
    axes = "RTN" if reading.inertial else "inertial"
    yield f"its frame seems to be {axes}", replace(reading, inertial=not reading.inertial)
    newton = 1e-3 / mission.scales.force
    unit, factor = ("newtons", newton) if reading.is_fraction else ("a fraction", 1 / newton)
    other = replace(reading, thrust=factor * reading.thrust, is_fraction=not reading.is_fraction)
    yield f"its unit seems to be {unit}", other
    for factor in 24, DAY_S:
        if reading.times[-1] * factor < (1 + _DATE_SLACK) * mission.duration:
            slower = replace(reading, times=factor * reading.times)
            yield "its unit of time seems to be days", slower
