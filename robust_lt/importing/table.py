"""A thrust table from another optimiser: the plan that it gives, or the reason that it does not."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS, to_cartesian
from robust_lt.errors import InputError
from robust_lt.importing.duty import (
    LONGEST_BURN_DAYS,
    keeps_duty_by_coasts,
    with_engine_of,
    with_whole_engine,
)
from robust_lt.importing.encounters import encounters_in
from robust_lt.importing.rows import timed
from robust_lt.mission.case_file.case import Case, dated, lighter, mission_of, windows_of
from robust_lt.mission.formats.emtg_result import Scope
from robust_lt.mission.formats.given_thrust import GivenThrust, RowTiming
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.frames import from_icrf, to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.adoption import (
    FlownReading,
    Reading,
    flown_reading,
    full_thrust,
    least_change,
)
from robust_lt.transcription.limited import broken_limit

_LARGEST_CHANGE = 0.1  # A correction may change at most this share of the table's impulse.
_NEARLY, _HOPELESS_MISS = 0.01, 0.5  # The units are the size and the speed of the departure orbit.
_DATE_SLACK = 0.002  # A table may thrust outside the flight by this share of the flight's length.
_TOO_STRONG, _TOO_WEAK = 1.5, 0.01  # Both are multiples of the thrust available.
_FASTER = 1.02  # A speed above this multiple of the launcher's limit is no rounding of a table.
_OTHER_MASS = 0.01
_EXPLAINS = 0.25  # Another reading is the likely one if it leaves this share of the miss.


class Adopted(NamedTuple):
    """A table as it flies, and the verified plan that is nearest to it."""

    given: Plan  # The table as it flies.
    reading: Reading
    timing: RowTiming
    plan: Plan  # The verified plan that is nearest to `given`.
    change: float  # The change between the two, as a share of the table's impulse.


def adopted(mission: Mission, table: GivenThrust, equatorial: bool) -> Adopted:
    """Turn a table into the nearest verified plan, or raise an InputError if none is near.

    `equatorial` says that the table's inertial vectors are in ICRF axes, and not ecliptic ones.
    """
    duty = mission.duty_cycle
    longest = np.inf if table.has_duty_coasts else LONGEST_BURN_DAYS / mission.scales.days
    timing, flight = _nearest_reading(mission, table, equatorial)
    if keeps_duty_by_coasts(flight.times, flight.asked, duty, longest):
        whole = replace(table, thrust=table.thrust * duty) if table.is_fraction else table
        nearest = _nearest_reading(with_whole_engine(mission), whole, equatorial)
        found = _corrected(*nearest, whole, equatorial)
        plan = with_engine_of(mission, found.plan)
        if plan.verified and keeps_duty_by_coasts(plan.times, plan.thrust, duty, longest):
            return found._replace(plan=plan)
    return _corrected(timing, flight, table, equatorial)


def _nearest_reading(
    mission: Mission, table: GivenThrust, equatorial: bool
) -> tuple[RowTiming, FlownReading]:
    """Fly each way in which the rows may be timed, and return the one that misses least."""
    flights, refusals, guess = dict[RowTiming, FlownReading](), list[InputError](), None
    for timing in table.timings:
        try:
            flights[timing] = _flown(mission, table, timing, equatorial, guess)
        except InputError as error:
            refusals.append(error)
        else:
            if flights[timing].plan.verified:
                break
            guess = next(iter(flights.values())).plan.path.v_infinity
    if not flights:
        raise refusals[0]
    return min(flights.items(), key=lambda pair: pair[1].plan.miss)


def _corrected(
    timing: RowTiming, flight: FlownReading, table: GivenThrust, equatorial: bool
) -> Adopted:
    """Correct a flown reading onto the target, or raise with the likely cause of its miss."""
    plan = least_change(flight) if flight.plan.miss < _HOPELESS_MISS else None
    if plan and flight.change_to(plan) <= _LARGEST_CHANGE:
        return Adopted(flight.plan, flight.reading, timing, plan, flight.change_to(plan))
    flaw = flight.plan.flaw or "asks for more thrust than there is"
    change = "no small change mends that"
    if plan:
        change = f"{flight.change_to(plan):.0%} of its thrust would have to change"
    cause = _likely_cause(flight, table, equatorial)
    if plan and broken_limit(flight.plan.mission.limits, flight.plan.path):
        cause = "import it without that limit, or design a plan for this case"
    raise InputError(f"as flown it {flaw}, and {change}; {cause}")


def _flown(
    mission: Mission, table: GivenThrust, timing: RowTiming, equatorial: bool, guess: Array | None
) -> FlownReading:
    """Fly a table under one timing of its rows. `guess` starts any fit of the launch excess."""
    times, states = _times(mission, table), _states(mission, table, equatorial)
    reading = _reading(mission, table, timing, equatorial, times, states)
    if mission.encounters:
        if states is None:
            raise InputError(
                "gives no states, from which the encounters' dates and turns are read; "
                'give a table with columns such as "x (km)" and "vx (km/s)" for each axis'
            )
        with np.errstate(all="ignore"):
            mission, aims = encounters_in(mission, times, states, reading.burns)
        reading = replace(reading, aims=tuple(aims))
    # The table's first velocity is the launch, if it is one that the launcher could give.
    limit, launch = mission.departure.max_v_infinity, None
    excess = _excess(mission, table, equatorial)
    if excess is not None and (speed := np.linalg.norm(excess)) < _FASTER * limit:
        launch = excess / max(speed / limit, 1.0)
    if mission.departure.launcher:
        if table.first_mass is None:
            raise InputError(
                "gives no launch mass, which the launcher leaves open; give a table with a "
                'column "mass (kg)", or a case with that mass and no launcher'
            )
        mass = table.first_mass / mission.scales.kg
        if launch is not None:  # A table's rounding may be just beyond the launcher's limits.
            allowed = mission.departure.within_limits(launch, mass)
            launch, mass = allowed if mass < _FASTER * allowed[1] else (launch, mass)
        mission = mission.with_launch_mass(mass)
    return flown_reading(mission, reading, launch, guess)


def extra_mass_kg(plan: Plan, table: GivenThrust) -> float | None:
    """Return the plan's mass less the table's own, at its last row, to show a wrong flow.

    The propellant of chemical burns that were not flown is taken off.
    """
    if table.last_mass is None:
        return None
    mass = np.interp(_times(plan.mission, table)[-1], plan.times, plan.flown[:, MASS])
    return float(mass) * plan.mission.scales.kg - table.last_mass - table.later_burns_kg


def scope_of(case: Case) -> Scope:
    """Return the case's central mu and span of dates, which pick the journeys of an EMTG file."""
    mission, windows = mission_of(case), windows_of(case)
    mu, days = mission.scales.km * mission.scales.km_s**2, mission.duration * mission.scales.days
    if (first := case.departure_date) is None:
        return Scope(mu, None)
    # Until its dates are fixed, a case has its longest flight from the first date of launch.
    later = windows.widths[0] if windows and windows.file.arrival.after else 0.0
    return Scope(mu, (first, first + timedelta(days + later)))


def on_its_dates(case: Case, table: GivenThrust) -> Case:
    """Return the case with any windows fixed to the dates of the table's first and last rows."""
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


def after_first_burns(case: Case, table: GivenThrust) -> tuple[Case, GivenThrust]:
    """Return the case and the table, lighter by any chemical burns before the first thrust.

    The case is unchanged if it has a launcher. So is one whose mass is not the table's first, which
    is taken to allow for those burns already.
    """
    if not (table.first_burns_kg and table.first_mass):
        return case, table
    mission = mission_of(case)
    is_launch_mass = abs(mission.scales.kg - table.first_mass) < table.first_burns_kg / 2
    if is_launch_mass and not mission.departure.launcher:
        case = lighter(case, table.first_burns_kg)
    return case, replace(table, first_mass=table.first_mass - table.first_burns_kg)


def _times(mission: Mission, table: GivenThrust) -> Array:
    """Return a table's times since the departure, and refuse any that do not fit the flight."""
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
    return days / scales.days


def _states(mission: Mission, table: GivenThrust, equatorial: bool) -> Array | None:
    """Return a table's states in the mission's units and axes, if it has any."""
    if table.states is None:
        return None
    vectors = (from_icrf(table.states) if equatorial else table.states).reshape(-1, 3)
    sizes = np.repeat([mission.scales.km, mission.scales.km_s], 3)
    return (vectors @ mission.frame).reshape(-1, 6) / sizes


def _reading(
    mission: Mission,
    table: GivenThrust,
    timing: RowTiming,
    equatorial: bool,
    times: Array,
    states: Array | None,
) -> Reading:
    """Convert a table's thrust to the mission's units and axes, under one timing."""
    scales, is_fraction = mission.scales, table.is_fraction
    unit = scales.force / (scales.kg if table.is_acceleration else 1.0)
    thrust = table.thrust / (1 if is_fraction else unit)
    if table.follows_power and states is not None:
        full = [full_thrust(mission, *row) for row in zip(states, times.tolist(), strict=True)]
        thrust, is_fraction = thrust / np.c_[full], True
    if table.is_inertial:
        thrust = (from_icrf(thrust) if equatorial else thrust) @ mission.frame
    steps = None if table.steps is None else table.steps / (scales.days * DAY_S)
    rows, is_joined = timed(timing, times, thrust, steps), timing is RowTiming.JOINED
    return Reading(*rows, table.is_inertial, is_fraction, is_joined, table.is_acceleration)


def _excess(mission: Mission, table: GivenThrust, equatorial: bool) -> Array | None:
    """Return the launch excess that the table's first velocity shows, if it has one."""
    if table.first_velocity is None:
        return None
    velocity = from_icrf(table.first_velocity) if equatorial else table.first_velocity
    own = to_cartesian(mission.departure.state)[3:]
    return velocity @ mission.frame / mission.scales.km_s - own


def _likely_cause(flight: FlownReading, table: GivenThrust, equatorial: bool) -> str:
    """Say why a table misses: a limit of the case that it breaks, or a misreading of it."""
    plan, mission = flight.plan, flight.plan.mission
    if table.was_rejected:
        return "EMTG itself found no feasible plan in this run"

    def explains(other: Mission, reading: Reading, v_infinity: Array | None) -> bool:
        """Tell whether the table would miss far less under this mission and reading."""
        return flown_reading(other, reading, v_infinity).plan.miss < _EXPLAINS * plan.miss

    if plan.fuel > mission.tank and plan.miss < _NEARLY:
        return "it needs more than spacecraft.propellant"
    free = replace(mission.with_arrival(coast=0.0), departure=replace(mission.departure, coast=0.0))
    unforced = (replace(one, coast_before=0.0, coast_after=0.0) for one in mission.encounters)
    excess = _excess(mission, table, equatorial)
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
    kg = mission.spacecraft.launch_mass * mission.scales.kg
    if table.first_mass and abs(table.first_mass / kg - 1) > _OTHER_MASS:
        return f"it starts with {table.first_mass:.6g} kg, and spacecraft.mass is {kg:.6g} kg"
    if table.later_burns_kg > _OTHER_MASS * kg:
        return f"its chemical burns lighten it by {table.later_burns_kg:.2f} kg, and are not flown"
    strongest = float(np.linalg.norm(flight.asked, axis=1).max())
    doubt = "the case's engine and power" if table.is_frame_certain else "its unit"
    if not _TOO_WEAK < strongest < _TOO_STRONG:
        return f"it asks for {strongest:.3g} times the thrust available, so check {doubt}"
    if table.is_frame_certain:  # Such a format also fixes its units and its dates.
        return "check that the case has the engine, the bodies and the dates that it was made for"
    for cause, other in _other_readings(mission, flight.reading, equatorial):
        if explains(mission, other, None):
            return cause
    return "check its frame, its unit and its epoch, and that the case is the one it was made for"


def _other_readings(
    mission: Mission, reading: Reading, equatorial: bool
) -> Iterator[tuple[str, Reading]]:
    """Yield each likely misreading of a table in words, with the reading that mends it."""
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
