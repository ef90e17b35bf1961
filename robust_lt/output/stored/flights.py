"""A flight as a result stores it, in kg, km and days; and that table flown again."""

import hashlib
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, MASS, to_cartesian
from robust_lt.errors import InputError, printable
from robust_lt.mission.model.encounters import Flyby
from robust_lt.mission.model.faults import Loss, Occurrence
from robust_lt.mission.model.mission import Mission, Scales
from robust_lt.mission.values.dates import iso_date, rounded_date
from robust_lt.mission.values.frames import declination_degrees
from robust_lt.output.stored import records
from robust_lt.output.stored.engine_use import engine_use
from robust_lt.problems.flight.plan import Plan, plan_from_table
from robust_lt.transcription.mesh import switch_times


def trajectory(plan: Plan, tank: float | None = None) -> records.Trajectory:
    """Make the record of a flown plan, with its `tank` if that was minimised."""
    mission, scales = plan.mission, plan.mission.scales
    times, thrust, throttle = plan.times, plan.thrust, np.linalg.norm(plan.thrust, axis=1)
    leaving, target = mission.departure_date, to_cartesian(mission.arrival.elements)
    excess = mission.frame @ plan.path.v_infinity * scales.km_s
    return records.Trajectory(
        fuel_kg=plan.fuel * scales.kg,
        revolutions=mission.revolutions or 0,
        time_days=times * scales.days,
        thrust_rtn=thrust,
        v_infinity_km_s=excess,
        switch_days=switch_times(np.unique(times), throttle[np.diff(times) > 0]) * scales.days,
        position_km=plan.flown[:, :3] @ mission.frame.T * scales.km,
        velocity_km_s=plan.flown[:, 3:6] @ mission.frame.T * scales.km_s,
        mass_kg=plan.flown[:, 6] * scales.kg,
        miss_km=plan.miss_position * scales.km,
        miss_m_s=plan.miss_velocity * scales.km_s * 1000,
        verified=plan.verified,
        tank_kg=None if tank is None else tank * scales.kg,
        departure_date=iso_date(leaving, 0, "auto") if leaving else None,
        arrival_date=rounded_date(leaving, times[-1] * scales.days) if leaving else None,
        arrival_speed_km_s=float(np.linalg.norm(plan.flown[-1, 3:6] - target[3:])) * scales.km_s,
        launch_mass_kg=plan.path.launch_mass * scales.kg,
        final_mass_kg=plan.path.final_mass * scales.kg,
        c3_km2_s2=float(plan.path.v_infinity @ plan.path.v_infinity) * scales.km_s**2,
        declination_deg=declination_degrees(excess) if excess.any() else None,
        encounters=tuple(_encounter(plan, place) for place in range(len(mission.encounters))),
        faults=tuple(fault(one, scales) for one, _ in mission.spacecraft.history) or None,
        has_duty_coasts=bool(throttle.max() > 1 + 1e-9) or None,
        **engine_use(plan),
    )


def fault(one: Occurrence, scales: Scales) -> records.FaultRecord:
    """Make the record of a fault that has happened."""
    return records.FaultRecord(round(one.date * scales.days, 10), **asdict(one.loss))


def loss_of(one: records.FaultRecord) -> Loss:
    """Return what a recorded fault takes away."""
    return Loss(one.thrust_left, one.power_left, one.thrusters_lost)


def with_its_faults(mission: Mission, flight: records.Trajectory) -> Mission:
    """Return the mission with the faults that the craft of `flight` has had."""
    for one in flight.faults or ():
        try:
            loss_of(one).require_possible(mission.thruster)
        except ValueError as error:
            raise InputError(f"faults.{error}") from None
        mission = mission.after(Occurrence(one.day / mission.scales.days, loss_of(one)))
    return mission


def _encounter(plan: Plan, place: int) -> records.EncounterRecord:
    """Make the record of the plan's encounter whose index is `place`."""
    mission, scales = plan.mission, plan.mission.scales
    one, arriving = mission.encounters[place], plan.arrivals[place]
    day, leaves = one.date * scales.days, one.leaves * scales.days

    def date(day: float) -> str | None:
        return (
            iso_date(mission.departure_date, day, "milliseconds")
            if mission.departure_date
            else None
        )

    miss_km = math.hypot(*plan.encounter_errors[place][:3]) * scales.km
    record = records.EncounterRecord(
        one.kind, one.name, day, date(day), float(arriving[MASS]) * scales.kg, miss_km
    )
    if not isinstance(one, Flyby):
        return replace(record, leave_day=leaves, leave_date=date(leaves))
    speed = math.dist(arriving[3:6], one.body_at(one.date)[3:])
    record = replace(record, v_infinity_km_s=speed * scales.km_s)
    if (path := one.hyperbola(arriving, plan.path.arcs[place + 1].aim, mission.frame[2])) is None:
        return record
    return replace(
        record,
        altitude_km=(path.periapsis - one.radius) * scales.km,
        turn_deg=math.degrees(path.turn),
        b_dot_t_km=path.b_dot_t * scales.km,
        b_dot_r_km=path.b_dot_r * scales.km,
        date_error_days=path.time_gained * scales.days,
    )


def fuel_and_delivery(plan: Plan) -> dict[str, Any]:
    """Return a plan's `fuel_kg` and `final_mass_kg`. The latter is None without a launcher."""
    kg = plan.mission.scales.kg
    delivered = plan.path.final_mass * kg if plan.mission.departure.launcher else None
    return {"fuel_kg": plan.fuel * kg, "final_mass_kg": delivered}


def digest(flight: records.Trajectory) -> str:
    """Return the digest by which a checkpoint knows a stored plan."""
    return hashlib.sha256(flight.time_days.tobytes() + flight.thrust_rtn.tobytes()).hexdigest()


def encounter_rows(flight: records.Trajectory) -> list[tuple[int, int]]:
    """Return, for each encounter, the rows on which the craft gets there and leaves."""
    rows = []
    for one in flight.encounters or ():
        first = int(np.abs(flight.time_days - one.day).argmin())
        later = np.abs(flight.time_days[first + 1 :] - (one.leave_day or one.day))
        rows.append((first, first + 1 + int(later.argmin()) if len(later) else first))
    return rows


def scaled_states(mission: Mission, flight: records.Trajectory) -> Array:
    """Return the position, velocity and mass at each row, in the mission's units and axes."""
    scales, axes = mission.scales, mission.frame
    position, velocity = (
        flight.position_km @ axes / scales.km,
        flight.velocity_km_s @ axes / scales.km_s,
    )
    return np.column_stack([position, velocity, flight.mass_kg / scales.kg])


def _with_its_encounters(
    mission: Mission, stored: records.Trajectory
) -> tuple[Mission, list[Array], list[Array]]:
    """Return the mission on a stored flight's dates, and the aim and pin of each encounter."""
    rows, times = encounter_rows(stored), stored.time_days / mission.scales.days
    if len(rows) != len(mission.encounters):
        raise InputError("nominal.encounters: are not the case's; use a converged result, unedited")
    states, dated, aims, pins = scaled_states(mission, stored), [], [], list[Array]()
    for one, (first, last) in zip(mission.encounters, rows, strict=True):
        if stored.thrust_rtn[first:last].any():
            raise InputError(
                f"nominal: this plan thrusts while it is at {printable(one.name)}; compute it again"
            )
        dated.append(one.planned(float(times[first]), float(times[last])))
        aims.append(dated[-1].aim_for(states[first], states[last]))
        pins.append(states[last, 3:6] - one.body_at(float(times[last]))[3:])
    mission = replace(mission, encounters=tuple(dated))
    if any(leg.thrust_end <= leg.thrust_start for leg in mission.legs):
        raise InputError(
            "nominal.encounters: leave a leg no time between its forced coasts; compute it again"
        )
    return mission, aims, pins


def plan_of(
    mission: Mission, stored: records.Trajectory, may_be_late: bool = False, may_miss: bool = False
) -> Plan:
    """Fly a stored table again and return the plan, or raise an InputError if it now misses.

    With `may_be_late`, as for a recovery, it may arrive within the delay that the case allows.
    A closest approach `may_miss`.
    """
    mission, scales = mission.with_revolutions(stored.revolutions), mission.scales
    mission = mission.with_launch_mass(float(stored.mass_kg[0]) / scales.kg)
    times = stored.time_days / scales.days
    if stored.tank_kg is not None:
        mission = mission.with_tank(min(mission.tank, stored.tank_kg / scales.kg))
    if may_be_late:
        delay = np.clip(times[-1] - mission.duration, 0, mission.arrival.max_delay)
        mission = mission.delayed(float(delay))
    if not np.allclose(times[[0, -1]], [0, mission.duration], rtol=1e-9, atol=1e-12):
        raise InputError("nominal.time_days: does not span the case's flight; compute it again")
    times[[0, -1]] = 0, mission.duration
    v_infinity = stored.v_infinity_km_s @ mission.frame / scales.km_s
    mission, aims, pins = _with_its_encounters(with_its_faults(mission, stored), stored)
    plan = plan_from_table(mission, times, stored.thrust_rtn, v_infinity, aims, pins)
    if plan.flaw and not (may_miss and plan.completed):
        remedy = "use a result whose status is converged, unedited"
        raise InputError(f"nominal: this plan {plan.flaw}; {remedy}")
    if abs(plan.path.final_longitude - mission.arrival.aim[LONGITUDE]) > 1:
        raise InputError("nominal.revolutions: is not what this plan flies; compute it again")
    return plan


def as_flown(stored: records.Trajectory, plan: Plan) -> records.Trajectory:
    """Return the record of `plan`, the new flight of the table `stored`.

    It keeps the stored tank and, if both have as many rows, the stored times and thrust.
    """
    flown = replace(trajectory(plan), tank_kg=stored.tank_kg)
    if len(flown.time_days) != len(stored.time_days):
        return flown
    # The table keeps its digits, since a checkpoint knows a plan by them.
    events = tuple(
        replace(one, day=stored.time_days[first].item())
        for one, (first, _) in zip(flown.encounters or (), encounter_rows(stored), strict=True)
    )
    return replace(
        flown, time_days=stored.time_days, thrust_rtn=stored.thrust_rtn, encounters=events
    )
