"""A result's flight for an engine that is on or off, and what that does to its margin."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.api import arguments
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.job import Workers
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored import convert
from robust_lt.output.stored.records import Trajectory
from robust_lt.output.stored.results import NominalResult, RecoveryResult
from robust_lt.output.text.summary import load
from robust_lt.problems.flight.on_off import on_off
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.recoveries import measuring

_MOST_CYCLES = 2000


def switched(
    result: NominalResult, flight: Trajectory, cycle: str | timedelta
) -> tuple[Trajectory, list[str]]:
    """With lines that say what has changed. A recovery is kept until its outage ends."""
    days, mission = arguments.days("on_off", cycle), mission_of(result.case)
    if not flight.time_days[-1] / _MOST_CYCLES <= days <= flight.time_days[-1]:
        raise InputError(f'on_off: the flight must have 1 to {_MOST_CYCLES} cycles; try "7 d"')
    scales, start = mission.scales, 0.0
    if isinstance(result, RecoveryResult):
        start = (result.recovery.start_days + result.recovery.duration_days) / scales.days
    # A tank that was minimised has no room for the change, so the case's own is the limit.
    before = convert.plan_of(mission, replace(flight, tank_kg=None), may_be_late=start > 0)
    after = on_off(before, days / scales.days, start)
    if after.fault:
        raise NoAnswerError(
            f"on_off: in cycles of {days:g} days the plan {after.fault}; try shorter ones"
        )
    tank = flight.tank_kg and max(flight.tank_kg, after.fuel * scales.kg)
    found = convert.trajectory(after, tank and tank / scales.kg * (1 + 1e-9))
    notes = [
        f"On and off in cycles of {days:g} days: {len(found.switch_days)} switches, "
        f"and a miss of {found.miss_km:.3g} km.",
        f"Fuel: {flight.fuel_kg:.2f} kg before, {found.fuel_kg:.2f} kg now.",
    ]
    if tank and flight.tank_kg and tank > flight.tank_kg:
        notes.append(
            f"The tank of {load(flight.tank_kg)} was too small for this plan. It is now "
            f"{load(tank)}, with nothing left for a recovery."
        )
    if tank:
        before, after = (
            replace(one, mission=one.mission.with_tank(kg / scales.kg))
            for one, kg in ((before, flight.tank_kg or tank), (after, tank))
        )
    return found, notes + _margins(before, after, days / scales.days, start > 0)


def _margins(before: Plan, after: Plan, cycle: float, is_recovery: bool) -> list[str]:
    mission, days = before.mission, before.mission.scales.days
    measured = mission if mission.outages else for_outages_of(mission, cycle)
    old, new = (
        margin_curve(
            measuring(measured, plan.path, arguments.inner_solver()), Workers(), for_display=True
        )
        for plan in (before, after)
    )
    if not (old.solved and new.solved):
        return ["Least margin: unlimited, since the plan has no thrust."]
    least = old.least.length * days, new.least.length * days
    notes = ["Least margin: {:.2f} days before, {:.2f} now.".format(*least)]
    exact = [one for one in new.solved if not one.at_least and one.start <= old.times[-1]]
    losses = [
        np.interp(one.start, old.times, np.minimum(old.lengths, 1e9)) - one.length for one in exact
    ]
    if losses and 0 < max(losses) < mission.duration:
        worst = exact[int(np.argmax(losses))].start
        notes.append(
            f"The margin falls by at most {max(losses) * days:.2f} days, on day {worst * days:.1f}."
        )
    if mission.outages and not is_recovery:
        chances = f"{old.probability:.4f} before, {new.probability:.4f} now"
        notes.append(f"Probability with one outage at most: {chances}.")
    if unknown := old.failures["margins"] + new.failures["margins"]:
        notes.append(f"The solver failed on {unknown} dates, so these are lower bounds.")
    return notes
