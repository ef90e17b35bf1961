"""From a validated case file to the scaled mission that the solvers work on."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, TURN, natural_turns, to_cartesian, to_equinoctial
from robust_lt.dynamics.stepped_thrusters import SteppedSet
from robust_lt.dynamics.thrusters import (
    INVERSE_SQUARE,
    ConstantPower,
    SolarElectric,
    Thruster,
    ThrusterSet,
    array_gain,
)
from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.encounters import require_masses, scaled_encounters
from robust_lt.mission.case_file.endpoints import require_ellipse
from robust_lt.mission.case_file.failures import scaled_faults
from robust_lt.mission.case_file.hardware import Hardware
from robust_lt.mission.case_file.itinerary import launch_days, timings
from robust_lt.mission.case_file.operations import with_its_limits
from robust_lt.mission.catalog.performance import Performance
from robust_lt.mission.model.events import Arrival, Departure
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.mission import DEFAULT_TANK, Mission, Scales, Spacecraft
from robust_lt.mission.model.target import ArrivalCondition, Intercept, Rendezvous, Target
from robust_lt.mission.model.timetable import OpenDates
from robust_lt.mission.model.track import Track
from robust_lt.mission.values.dates import Dates
from robust_lt.mission.values.frames import ECLIPTIC_TO_ICRF
from robust_lt.mission.values.quantities import (
    AU_KM,
    DAY_S,
    G0_KM_S2,
    KILOWATT,
    MILLINEWTON,
    YEAR_DAYS,
)

_LONGEST_YEARS = 30  # A flight of many revolutions that is longer has a wrong date or unit.
_LARGEST_TANK = 0.98  # The tank holds at most this share of the initial mass.
_ESCAPE = math.sqrt(2) - 1  # The excess speed that escapes from a circular orbit.
_MAX_ARRIVAL_SPEED = 20.0  # This is a multiple of the speed of the departure orbit.
_LIGHTEST = 0.01  # At least this share of the launch mass is not propellant.
_GAINS = (0.05, 4.0)  # The least and most that an array curve may multiply the power by.
_MAX_THRUST = 20.0  # This is a multiple of the craft's weight at departure.


def scaled_mission(
    file: schema.CaseFile,
    states: Array,
    dates: Dates,
    hardware: Hardware,
    tracks: list[Array],
    length: float | None = None,
    later: Array | None = None,
    is_open: bool = False,
) -> Mission:
    """Make the mission of a case on these dates, in scaled units.

    `states` are those of the departure and the target, in km and km/s. The unit of length is
    `length` km, or else the departure orbit's p, so no file's own units affect the answer. `later`
    has rows of days since the planned arrival, and the target's state then. With encounters,
    `tracks` has each event's rows, and a search may move the launch and the arrival if `is_open`.
    """
    for key, state in zip(("departure", "arrival"), states, strict=True):
        require_ellipse(key, state, file.mu)
    # Units and axes that do not depend on the dates let a search's plans serve the dated case.
    orbits = np.array([rows[0, 1:] for rows in tracks]) if tracks else states
    momenta = np.cross(orbits[:, :3], orbits[:, 3:])
    length = length or float(momenta[0] @ momenta[0]) / file.mu
    second = math.sqrt(file.mu / length**3)
    engine, lift = hardware.engine, hardware.lift
    kg = min(file.spacecraft.mass or math.inf, lift(0.0) if lift else math.inf)
    scales = Scales(length, 1 / (second * DAY_S), kg)
    frame = _frame(momenta)

    def scaled(rows: Array) -> Array:
        """Convert states from km and km/s to the mission's units and axes."""
        turned = (rows.reshape(-1, 2, 3) @ frame).reshape(-1, 6)
        return turned / np.repeat([scales.km, scales.km_s], 3)

    departure, target = map(to_equinoctial, scaled(states))
    # Rounding must not turn a sweep of exactly whole turns into one of almost a turn more.
    sweep = (target[LONGITUDE] - departure[LONGITUDE] + 1e-9) % TURN - 1e-9
    target[LONGITUDE] = departure[LONGITUDE] + sweep
    duration = dates.flight_seconds * second
    laws, body = file.outages, Target(target, duration, _condition(file.arrival, scales))
    if later is not None and len(later) > 1:
        body = body.through(later[:, 0] / scales.days, scaled(later[:, 1:]))
    launch, craft = _launch(file, hardware, scales, frame), _spacecraft(file, engine, scales)
    mission = Mission(
        scales=scales,
        frame=frame,
        spacecraft=craft,
        departure=Departure(0.0, np.append(departure, 1.0), file.departure.coast * second, *launch),
        arrival=Arrival(
            duration, body, file.arrival.coast * second, file.arrival.max_delay * second
        ),
        revolutions=None,
        outages=laws.scaled(second) if laws else None,
        faults=scaled_faults(file.faults, craft.thruster, second),
        departure_date=dates.departure,
        duty_cycle=file.spacecraft.duty_cycle,
        thruster_kw=engine.most_power if engine else _full_power(file.spacecraft) / KILOWATT,
    )
    followed = [Track.through(rows[:, 0] / scales.days, scaled(rows[:, 1:])) for rows in tracks]
    if followed:
        mission = _with_encounters(mission, file, followed, is_open)
    _require_sense(mission)
    mission = with_its_limits(mission, file)
    _require_array_gain(mission, [departure, target, *(one.at(one.knots[0]) for one in followed)])
    count = file.arrival.revolutions
    return mission if count is None else mission.with_revolutions(int(count))


def _with_encounters(
    mission: Mission, file: schema.CaseFile, tracks: list[Track], is_open: bool
) -> Mission:
    """Add the case's encounters to a mission, and its windows if they are still open."""
    scales, window, leaving = mission.scales, file.departure.date, mission.departure_date
    later = (leaving - window[0]) / timedelta(1) if window and leaving else 0.0
    arrival, latest = timings(file, scales.days)[-1], launch_days(file) / scales.days
    return replace(
        mission,
        encounters=scaled_encounters(file, tracks[1:-1], scales, later),
        open_dates=OpenDates(tracks[0], tracks[-1], latest, arrival) if is_open else None,
    )


def _frame(momenta: Array) -> Array:
    """Choose the mission's axes: the ecliptic's, or for steep orbits their mean plane's.

    The elements are singular at an inclination of 180 degrees.
    """
    poles = momenta / np.linalg.norm(momenta, axis=1, keepdims=True)
    if poles[:, 2].min() > 0.5:
        return np.eye(3)
    from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

    mean = poles.sum(axis=0)
    if np.linalg.norm(mean) < 1e-6:
        mean = np.cross(poles[0], np.eye(3)[np.argmin(np.abs(poles[0]))])
    return np.asarray(Rotation.align_vectors(mean, [0, 0, 1])[0].as_matrix())


def _spacecraft(file: schema.CaseFile, engine: Performance | None, scales: Scales) -> Spacecraft:
    """Make the spacecraft, with its tank and with what the stays add or leave."""
    craft, tank, dry_share = file.spacecraft, DEFAULT_TANK, 1 - DEFAULT_TANK
    if craft.dry_mass:
        tank, dry_share = (scales.kg - craft.dry_mass) / scales.kg, 0.0
    elif craft.propellant:
        tank, dry_share = craft.propellant / scales.kg, 1.0
    require_masses(file, scales.kg, min(tank, _LARGEST_TANK) * scales.kg)
    change = sum(one.mass_change for one in file.encounters) / scales.kg
    dry_mass = max(1 - tank + change, 1 - _LARGEST_TANK)
    return Spacecraft(_thruster(craft, engine, scales), 1.0, dry_mass, dry_share, change)


def _launch(
    file: schema.CaseFile, hardware: Hardware, scales: Scales, frame: Array
) -> tuple[float, Launcher | None]:
    """Return the most excess speed, and the launcher if it leaves anything to choose."""
    speed, lift = file.departure.excess_speed, hardware.lift
    if not lift or speed == 0:
        return (speed or 0.0) / scales.km_s, None
    lift, pole = lift.in_units(scales.km_s**2, scales.kg), ECLIPTIC_TO_ICRF[2] @ frame
    # Where the curve is the only limit, a second one that binds at no excess would be redundant.
    most_mass = file.spacecraft.mass / scales.kg if file.spacecraft.mass else 2.0
    fastest = speed / scales.km_s if speed else min(math.sqrt(lift.c3_range[1]), _ESCAPE)
    least_mass = (file.spacecraft.propellant or 0.0) / scales.kg + _LIGHTEST
    return fastest, Launcher(
        lift, least_mass, most_mass, tuple(pole.tolist()), hardware.max_declination
    )


def _thruster(craft: schema.Spacecraft, engine: Performance | None, scales: Scales) -> Thruster:
    """Make the thruster model that the case describes."""
    force, source = craft.duty_cycle / scales.force, craft.power
    if engine and source and craft.thruster:
        most, count = engine.most_power, int(craft.thruster.count)
        return (SteppedSet if engine.in_steps else ThrusterSet)(
            force * count * engine.thrust(most) * MILLINEWTON,
            engine.thrust(most) / engine.flow(most) / scales.km_s,
            *_power(source, most * KILOWATT, scales),
            engine.least_power / most,
            count,
            engine.thrust.relative_to(most),
            engine.flow.relative_to(most),
            **_sunlight(craft.solar_power, scales),
        )
    exhaust = craft.exhaust_velocity or (craft.isp or 0.0) * G0_KM_S2
    full_power = force * (craft.thrust or 0.0), exhaust / scales.km_s
    if source and source.thruster_max:
        power = _power(source, source.thruster_max, scales)
        return SolarElectric(*full_power, *power, **_sunlight(craft.solar_power, scales))
    return ConstantPower(*full_power)


def _full_power(craft: schema.Spacecraft) -> float:
    """Return the power at which a simple thruster gives its full thrust, or zero."""
    return (craft.power.thruster_max or 0.0) if craft.power else 0.0


def _power(
    source: schema.SolarPower | schema.ConstantPower, unit: float, scales: Scales
) -> tuple[float, float, float]:
    """Return the source's supply at unit distance, the bus's need, and the rate of decay.

    The supply and the need are both reduced by the margin, and divided by the power `unit`.
    """
    share = (1 - source.margin) / unit
    decay = -math.log1p(-source.decay_per_year) * scales.days / YEAR_DAYS
    if isinstance(source, schema.ConstantPower):
        return share * source.at_launch, share * source.bus, decay
    return share * source.at_1au * (AU_KM / scales.km) ** 2, share * source.bus, decay


def _sunlight(array: schema.SolarPower | None, scales: Scales) -> dict[str, Any]:
    """Return the fields of a thruster that say how its power depends on the distance."""
    if array is None:
        return {"is_solar": False}
    terms = np.array(array.array_curve or INVERSE_SQUARE)
    scaled = terms * (scales.km / AU_KM) ** np.array([0, -1, -2, 1, 2])
    return {"array_curve": tuple(scaled.tolist())}


def _require_array_gain(mission: Mission, orbits: list[Array]) -> None:
    """Refuse an array curve that makes no sense between the nearest and the farthest body."""
    if not isinstance(thruster := mission.thruster, SolarElectric):
        return
    distances = np.linalg.norm(to_cartesian(np.array(orbits))[:, :3], axis=1)
    for distance in np.linspace(distances.min(), distances.max(), 50).tolist():
        if not _GAINS[0] < (gain := array_gain(thruster.array_curve, distance)) < _GAINS[1]:
            raise InputError(
                f"spacecraft.solar_power.array_curve: gives {gain:.3g} times the inverse square "
                f"law at {distance * mission.scales.km / AU_KM:.3g} au; check the order of its "
                "terms, and that it is a factor near 1 and not a power"
            )


def _condition(arrival: schema.Arrival, scales: Scales) -> ArrivalCondition:
    """Return the arrival condition: an intercept if any speed is allowed, or a rendezvous."""
    speed = arrival.max_v_infinity / scales.km_s
    if speed > _MAX_ARRIVAL_SPEED:
        raise InputError("arrival.max_v_infinity: is far above any orbital speed; check its unit")
    return Intercept(speed, arrival.coast > 0) if speed > 0 else Rendezvous()


def _require_sense(mission: Mission) -> None:
    """Refuse a mission whose sizes are so far out that a unit is likely to be wrong."""
    orbits = mission.departure.state, mission.arrival.target.elements
    turns = natural_turns(*orbits, mission.duration)
    too_long = "a spiral of so many, such as an orbit raising, needs a tool that averages over them"
    if mission.duration * mission.scales.days > _LONGEST_YEARS * YEAR_DAYS:
        too_long = "check the time and its unit"
    problems = {
        f"arrival: the flight spans about {turns:.3g} revolutions, above the limit of "
        f"{limits.REVOLUTIONS}; {too_long}": turns > limits.REVOLUTIONS,
        "arrival: the flight is far too short for these orbits; check the time and its unit": (
            mission.duration < 1e-4
        ),
        "arrival: its orbit is over 50 times the size of departure's, or under a fiftieth; "
        "check the units": not 0.02 < mission.arrival.target.elements[0] < 50,
        "arrival.max_delay: is over three times the flight itself; check its unit": (
            mission.arrival.max_delay > 3 * mission.duration
        ),
        "departure.coast and arrival.coast: together they leave no time to thrust; shorten them": (
            mission.thrust_end - mission.thrust_start < 1e-3 * mission.duration
        ),
        f"spacecraft.thrust: is over {_MAX_THRUST:.0f} times the craft's weight in orbit, which is "
        "not low thrust; check its unit (mN, not MN)": mission.thruster.thrust > _MAX_THRUST,
        "departure.max_v_infinity: is more than the departure orbit's own speed; check its unit": (
            mission.departure.max_v_infinity > 1
        ),
    }
    for message, found in problems.items():
        if found:
            raise InputError(message)
