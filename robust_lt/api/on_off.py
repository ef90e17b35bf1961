"""A result's flight for an engine that is on or off, and what that does to its margin."""

from dataclasses import replace
from datetime import timedelta

from robust_lt.analysis.margin_change import margin_changes, thrust_margin_change
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.results import MarginResult, NominalResult, RecoveryResult
from robust_lt.output.stored import flights
from robust_lt.output.stored.records import Trajectory
from robust_lt.output.text import accuracy
from robust_lt.output.text.summary import load
from robust_lt.problems.flight.on_off import on_off

_MOST_CYCLES = 2000


def switched(
    result: NominalResult, flight: Trajectory, cycle: str | timedelta
) -> tuple[Trajectory, list[str]]:
    """Convert `flight` for an engine that is on or off, with one burn at most in each `cycle`.

    Return the new flight, and lines that say how its fuel and margin have changed. A recovery is
    kept as it is until its outage ends.
    """
    days, mission = moments.days("on_off", cycle), mission_of(result.case)
    if not flight.time_days[-1] / _MOST_CYCLES <= days <= flight.time_days[-1]:
        raise InputError(f'on_off: the flight must have 1 to {_MOST_CYCLES} cycles; try "7 d"')
    if flight.has_duty_coasts:
        raise InputError("on_off: would remove this plan's navigation coasts; export it as it is")
    scales, start, is_recovery = mission.scales, 0.0, isinstance(result, RecoveryResult)
    if isinstance(result, RecoveryResult):
        start = (result.recovery.start_days + result.recovery.duration_days) / scales.days
    # A tank that was minimised has no room for the change, so the case's own is the limit.
    before = flights.plan_of(mission, replace(flight, tank_kg=None), may_be_late=is_recovery)
    mission, after = before.mission, on_off(before, days / scales.days, start)
    if after.flaw:
        raise NoAnswerError(
            f"on_off: in cycles of {days:g} days the plan {after.flaw}; try shorter ones"
        )
    tank = flight.tank_kg and max(flight.tank_kg, after.fuel * scales.kg)
    found = flights.trajectory(after, tank and tank / scales.kg * (1 + 1e-9))
    notes = [
        f"On and off in cycles of {days:g} days: {len(found.switch_days)} switches, "
        f"and a miss of {accuracy.miss(found)}.",
        f"Fuel: {flight.fuel_kg:.2f} kg before, {found.fuel_kg:.2f} kg now.",
    ]
    if tank and flight.tank_kg and tank > flight.tank_kg:
        notes.append(
            f"The tank of {load(flight.tank_kg)} was too small for this plan. It is now "
            f"{load(tank)}, with nothing left for a recovery."
        )
    if tank:
        before = replace(before, mission=mission.with_tank((flight.tank_kg or tank) / scales.kg))
        after = replace(after, mission=mission.with_tank(tank / scales.kg))
    notes += margin_changes(before, after, days / scales.days, is_recovery)
    if isinstance(result, MarginResult) and result.thrust_margin:
        notes.append(thrust_margin_change(before, after))
    return found, notes
