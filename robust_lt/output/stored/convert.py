"""Between scaled units inside and kg, km and days outside."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.assessment import Assessment
from robust_lt.analysis.comparison import Compared
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.guarantee import MarginCandidate
from robust_lt.dynamics.orbits import LONGITUDE, to_cartesian
from robust_lt.errors import InputError
from robust_lt.job import Iterate
from robust_lt.mission.case_file.windows import Windows
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import iso_date
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.stored import records
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.flight.plan import Plan, plan_from_table
from robust_lt.transcription.mesh import switch_times


def trajectory(plan: Plan, tank: float | None = None) -> records.Trajectory:
    mission, scales = plan.mission, plan.mission.scales
    times, thrust = plan.times, plan.thrust
    leaving, target = mission.departure_date, to_cartesian(mission.arrival.elements)
    days = round(times[-1] * scales.days * DAY_S, 3) / DAY_S  # Without the rounding of the units.
    return records.Trajectory(
        fuel_kg=plan.fuel * scales.kg,
        revolutions=mission.revolutions or 0,
        time_days=times * scales.days,
        thrust_rtn=thrust,
        v_infinity_km_s=mission.frame @ plan.path.v_infinity * scales.km_s,
        switch_days=switch_times(times, np.linalg.norm(thrust, axis=1)) * scales.days,
        position_km=plan.flown[:, :3] @ mission.frame.T * scales.km,
        velocity_km_s=plan.flown[:, 3:6] @ mission.frame.T * scales.km_s,
        mass_kg=plan.flown[:, 6] * scales.kg,
        miss_km=plan.miss_position * scales.km,
        miss_m_s=plan.miss_velocity * scales.km_s * 1000,
        verified=plan.verified,
        tank_kg=None if tank is None else tank * scales.kg,
        departure_date=iso_date(leaving, 0, "auto") if leaving else None,
        arrival_date=iso_date(leaving, days, "auto") if leaving else None,
        arrival_speed_km_s=float(np.linalg.norm(plan.flown[-1, 3:6] - target[3:])) * scales.km_s,
        launch_mass_kg=plan.path.launch_mass * scales.kg,
        final_mass_kg=plan.path.final_mass * scales.kg,
        c3_km2_s2=float(plan.path.v_infinity @ plan.path.v_infinity) * scales.km_s**2,
    )


def plan_of(mission: Mission, stored: records.Trajectory, may_be_late: bool = False) -> Plan:
    """Fly a stored table again, and refuse it unless it still hits the target."""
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
    plan = plan_from_table(mission, times, stored.thrust_rtn, v_infinity)
    if plan.fault:
        remedy = "use a result whose status is converged, unedited"
        raise InputError(f"nominal: this plan {plan.fault}; {remedy}")
    if abs(plan.path.arc.states[-1, LONGITUDE] - mission.arrival.aim[LONGITUDE]) > 1:
        raise InputError("nominal.revolutions: is not what this plan flies; compute it again")
    return plan


def as_flown(stored: records.Trajectory, plan: Plan) -> records.Trajectory:
    """The stored thrust table, with every other figure taken from its flight `plan`."""
    flown = replace(trajectory(plan), tank_kg=stored.tank_kg)
    if len(flown.time_days) != len(stored.time_days):
        return flown
    # The table keeps its digits, since a checkpoint knows a plan by them.
    return replace(flown, time_days=stored.time_days, thrust_rtn=stored.thrust_rtn)


def probability(
    assessment: Assessment, design: ChanceCandidate | None = None, requested: float | None = None
) -> records.Probability:
    every, mission = assessment.curve, assessment.curve.recourse.mission
    headline, lateness = design.capped_curve if design else every, assessment.lateness
    return records.Probability(
        # The two are measured on different dates, and a recovery within the cap is a recovery.
        recoverable=max(every.probability, headline.probability),
        recoverable_error=every.error,
        error=headline.error,
        unresolved=headline.unresolved,
        range=(headline.probability, min(1.0, headline.probability + headline.unresolved)),
        no_outage=mission.no_outage_probability,
        two_or_more_outages=mission.laws.two_or_more(mission.duration),
        requested=requested,
        achieved=headline.probability if design else None,
        on_time=float(lateness.probabilities[0]) if lateness else None,
        on_time_error=lateness.curves[0].error if lateness else None,
    )


def delays(assessment: Assessment) -> records.Delays | None:
    lateness, days = assessment.lateness, assessment.curve.recourse.mission.scales.days
    return records.Delays(lateness.delays * days, lateness.probabilities) if lateness else None


def guaranteed_margins(found: MarginCandidate) -> records.Margins:
    mission, requested = found.plan.mission, found.goal.margin and found.goal.margin.requested
    return replace(
        margins(found.curve),
        requested_days=round(requested * mission.scales.days, 10) if requested else None,
        guaranteed_days=min(found.guaranteed, mission.deadline.duration) * mission.scales.days,
    )


def margins(curve: MarginCurve) -> records.Margins:
    mission, arrival = curve.recourse.mission, curve.recourse.last_burn_end
    times, lengths = curve.times, curve.lengths
    if arrival < mission.duration:
        times = np.append(times, [arrival, mission.duration])
        lengths = np.append(lengths, [np.inf, np.inf])
    failed = np.array([one.start for one in curve.margins if one.unresolved])
    bounded = np.array([one.start for one in curve.solved if one.at_least])
    days = mission.scales.days
    least = float(curve.least.length) * days
    least_days = least if np.isfinite(least) else None
    return records.Margins(times * days, lengths * days, failed * days, least_days, bounded * days)


def propellant(assessment: Assessment, level: float, enough: float = np.nan) -> records.Propellant:
    """The load allows for the numerical error. `enough` is one that has been measured to do."""
    fuel, mission = assessment.fuel, assessment.curve.recourse.mission
    kg, days = mission.scales.kg, mission.scales.days
    load = float(np.fmin(fuel.load_for(level + assessment.curve.error), enough))
    total = float(fuel.weights.sum())
    shortfalls = np.append(np.geomspace(1, 1e-4, 120), 0)
    levels = total - (total - min(total, mission.no_outage_probability)) * shortfalls
    lengths = [_spread(one.lengths[0], one.lengths[-1]) for one in fuel.profiles]
    fuels = [one.at(row) for one, row in zip(fuel.profiles, lengths, strict=True)]
    # A smaller tank makes recoveries later before it loses them, so the load needs only the least.
    flown = (assessment.lateness or assessment).fuel
    return records.Propellant(
        mean_kg=flown.mean() * kg,
        p50_kg=flown.percentile(50) * kg,
        p95_kg=flown.percentile(95) * kg,
        p99_kg=flown.percentile(99) * kg,
        load_probability=level,
        load_kg=None if np.isnan(load) else max(load, assessment.curve.recourse.nominal.fuel) * kg,
        curve_kg=np.array([fuel.load_for(one) for one in levels]) * kg,
        curve_probability=levels,
        map_start_days=np.array([one.start for one in fuel.profiles]) * days,
        map_length_days=np.array(lengths) * days,
        map_fuel_kg=np.array(fuels) * kg,
    )


def fuel_map(windows: Windows, search: DateSearch, kg: float) -> records.FuelMap:
    leaving, seconds = windows.dates_at(np.zeros(2))
    assert leaving is not None
    return records.FuelMap(
        first_departure=iso_date(leaving, 0, "auto"),
        departure_days=search.axes[0],
        arrival_days=seconds / DAY_S + search.axes[1],
        by_flight_time=windows.file.arrival.after is not None,
        fuel_kg=search.fuel * kg,
        best_departure_days=float(search.point[0]),
        best_arrival_days=seconds / DAY_S + float(search.point[1]),
        least_fuel_kg=search.least_fuel * kg if np.isfinite(search.least_fuel) else None,
        reference_mass_kg=kg if windows.hardware.lift else None,
    )


def lemma(found: ChanceCandidate) -> records.Lemma:
    expected = found.full_assessment.expected_fuel(found.cap)
    return records.Lemma(expected * found.plan.mission.scales.kg, found.cap >= expected)


def history(iterates: Sequence[Iterate], kg: float) -> records.History:
    multiplier, fuel, estimate = np.reshape(iterates, (-1, 3)).T
    return records.History(multiplier * kg, fuel * kg, estimate)


def comparison(
    mission: Mission, names: tuple[str, ...], compared: list[Compared]
) -> records.Comparison:
    days, solvers = mission.scales.days, []
    for place, name in enumerate(names):
        table = np.reshape([astuple(one.runs[place]) for one in compared], (-1, 6))
        right, leaned, fuel, *rest = np.nan_to_num(table, nan=np.inf).T
        solvers.append(records.SolverRecord(name, right, leaned, fuel * mission.scales.kg, *rest))
    starts, lengths = days * np.reshape([(one.start, one.length) for one in compared], (-1, 2)).T
    return records.Comparison(tuple(one.group for one in compared), starts, lengths, tuple(solvers))


def _spread(first: float, last: float) -> Array:
    return first + (last - first) * np.linspace(0, 1, 16) ** 2
