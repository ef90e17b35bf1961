"""`replan`: the plan from a measured state on, with today's margin and the reliability left."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any

from robust_lt import limits
from robust_lt.analysis.replanning import INSTANT, Fix, Miss, Replanned, replanned
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.in_flight import FlightSoFar
from robust_lt.api.measured_state import Measured, StateLike, measured_state
from robust_lt.api.mission_reliability import with_reliability
from robust_lt.api.parallel import open_workers
from robust_lt.api.plans import PlanLike, planned, policy_names, policy_of, stored_policy
from robust_lt.dynamics.orbits import MASS
from robust_lt.errors import InputError, notify
from robust_lt.job import Job
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import Case, as_launched, progress_of, with_max_delay
from robust_lt.mission.model.encounters import Flyby
from robust_lt.mission.model.faults import Loss
from robust_lt.mission.values.dates import iso_date
from robust_lt.output.results import NominalResult, ReplanResult
from robust_lt.output.sampling import old_plan
from robust_lt.output.stored import flights, records
from robust_lt.problems.flight.plan import VERIFIED_MISS, Plan
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.policies import MinFuel, Policy, ReturnToPlan
from robust_lt.problems.recourse.recoveries import for_one_margin
from robust_lt.problems.status import Status

# An operator waits for the answer, so it has this share of the true flights of `assess`.
_SHARE_OF_FLIGHTS = 0.4


@command
def replan(
    result: PlanLike,
    state: StateLike,
    *,
    at: moments.Moment | None = None,
    mass: float | str | None = None,
    restart: moments.Moment | None = None,
    thrust_left: float | str | None = None,
    power_left: float | str | None = None,
    thrusters_lost: int | None = None,
    last_outage: moments.Moment | None = None,
    max_delay: str | timedelta | None = None,
    policy: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ReplanResult:
    """Plan again from where the craft really is.

    A date may also be a time since the plan of `result` began, such as "100 d".

    Args:
        result: The result whose plan the craft has been flying, or its file. It may be an earlier
            re-plan, or a recovery.
        state: A CCSDS OPM or OEM, as text or XML. Or a mapping with `date`, `position`,
            `velocity`, `mass` and `frame` ("ecliptic", the default, or "icrf"), in which bare
            numbers are km, km/s and kg.
        at: The date to take from an OEM. The default is its last.
        mass: The craft's mass, if the state has none, or in place of the state's.
        restart: The engine is off until this date.
        thrust_left: The share of the thrust and the flow that the craft has, of those at its
            launch. This and the next two default to what `result` has.
        power_left: The share of the array's power that it has, apart from the case's own decay.
        thrusters_lost: How many thrusters it has lost since its launch.
        last_outage: When the last outage ended, which sets the law of the next. The default is
            `restart`, or else what `result` has, or else the launch.
        max_delay: How late the craft may now arrive, in place of the case's `arrival.max_delay`.
        policy: "designed", "keep-margin" or "min-fuel". The default is "designed", which returns
            to the plan and its reserve. For a plan of least fuel that stores no policy, it is
            "min-fuel".
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.

    Returns:
        The plan from that state on, whose days and fuel count from there. Its `flight` says how
        far the craft has got, and its `margin` how long the engine could stop today. If the case
        has outage laws, it also has the `reliability` that is left.

    Raises:
        InputError: An argument is wrong, or the state cannot belong to this plan.
        NoAnswerError: No plan hits. Its `result` holds the closest, with its miss and the delay
            that would do.
    """
    watch = Stopwatch()
    source, plan = planned(result, may_miss=True)
    if max_delay is not None:
        source, plan = planned(_with_max_delay(source, max_delay), may_miss=True)
    measured = measured_state(source.case, plan, state, at, mass)
    flight = FlightSoFar.of(source.case, plan, Fix(measured.date, measured.state, measured.date))
    _require_fuel(flight)
    flight = _with_outages(flight, restart, last_outage)
    flight = flight.with_health(_health(flight, thrust_left, power_left, thrusters_lost))
    (name,) = policy_names(source, policy, _usual_policy(source))
    rule = policy_of(source, plan, name, Job())
    case, new, found = _new_plan(flight, rule)
    watch.solved()

    days = plan.mission.scales.days
    if new.verified:
        margin = margin_at(for_one_margin(new, arguments.inner_solver()), 0.0)
        status, today = Status.CONVERGED, _today(case, margin, 0.0, days)
    else:
        statuses = {Verdict.MISS: Status.OUT_OF_REACH, Verdict.FAILED: Status.SOLVER_FAILED}
        status = statuses.get(found.verdict, Status.UNVERIFIED)
        today = _today(case, found.margin, flight.fix.date, days)
    failures = source.failures, {"margins": new.verified and margin.unresolved}
    answer = ReplanResult(
        nominal=flights.trajectory(new),
        flight=_record(case, flight, measured, None if new.verified else found),
        margin=today,
        old_plan=old_plan(source.case, source.nominal, measured.date * days),
        policy=stored_policy(source, rule),
        leaned_on=tuple(filter(None, [found.leaned_on])),
        reason=None if new.verified else _reason(found, new),
        **common(case, status, {"policy": name}, watch, *failures),
    )
    with open_workers(jobs, scheduler) as workers:
        answer = with_reliability(answer, Job(workers=workers), share=_SHARE_OF_FLIGHTS)
    return raise_unless_converged(replace(answer, timings=watch.timings()))


def _with_max_delay(source: NominalResult, max_delay: str | timedelta) -> NominalResult:
    """Return the result in a case that allows this delay, after the first plan's arrival."""
    days, progress = moments.days("max_delay", max_delay), progress_of(source.case)
    if progress and days < progress.delay_days:
        raise InputError(f"max_delay: the plan is already {progress.delay_days:.2f} days late")
    return replace(source, case=with_max_delay(source.case, days))


def _usual_policy(source: NominalResult) -> str:
    """Name the policy for a plan that stores none. Any but that of least fuel has a reserve."""
    has_reserve = source.imported or {"duty", "on_off", "method"} & source.settings.keys()
    return ReturnToPlan.name if has_reserve else MinFuel.name


def _with_outages(flight: FlightSoFar, restart: Any, last_outage: Any) -> FlightSoFar:
    """Check the arguments `restart` and `last_outage`, and add them to the flight."""
    case, now, days = flight.case, flight.fix.date, flight.plan.mission.scales.days
    launch, end = -flight.before.day / days, now
    expected = launch + flight.before.restart_day / days  # An earlier re-plan counted on this.
    if restart is not None:
        end = moments.day_of(case, restart, "restart") / days
        if end < now - INSTANT:
            raise InputError(
                f"restart: is {(now - end) * days:.6g} days before the state; give the end of an "
                "outage that is over as last_outage"
            )
        flight = flight.with_outage(end, is_restart=True)
    if last_outage is not None:
        last = moments.day_of(case, last_outage, "last_outage") / days
        if not launch - INSTANT <= last <= end + INSTANT:
            when = "before the launch" if last < launch else "after the state; give that as restart"
            raise InputError(f"last_outage: is {when}")
        flight = flight.with_outage(last, is_restart=restart is None)
    end = max(now, launch + flight.before.restart_day / days)
    return replace(
        flight, fix=flight.fix._replace(restart=end), is_back_early=end < expected - INSTANT
    )


def _require_fuel(flight: FlightSoFar) -> None:
    """Refuse a mass that leaves nothing in the tank."""
    if flight.fuel_left <= 0:
        mass, kg = flight.fix.state[MASS], flight.plan.mission.scales.kg
        dry_kg = (mass - flight.fuel_left) * kg
        raise InputError(
            f"mass: {mass * kg:.6g} kg is below the dry mass of {dry_kg:.6g} kg; check its unit"
        )


def _health(flight: FlightSoFar, thrust_left: Any, power_left: Any, thrusters_lost: Any) -> Loss:
    """Check the arguments of the craft's health, and return all that it has lost."""
    health = flight.before.health
    if thrust_left is not None:
        health = replace(health, thrust_left=arguments.share("thrust_left", thrust_left))
    if power_left is not None:
        health = replace(health, power_left=arguments.share("power_left", power_left))
    if thrusters_lost is not None:
        lost = limits.whole_number("thrusters_lost", thrusters_lost, 0, limits.THRUSTERS)
        health = replace(health, thrusters_lost=lost)
    try:
        health.require_possible(as_launched(flight.case).thruster)
    except ValueError as error:
        raise InputError(str(error)) from None
    return health


def _new_plan(flight: FlightSoFar, policy: Policy) -> tuple[Case, Plan, Replanned]:
    """Return the case from the fix on, the plan to fly in it, and how that was found.

    The old plan goes on if it still hits, and also if nothing comes closer.
    """
    case, old = flight.onward(flight.course, is_corrected=False)
    if flight.is_back_early:
        notify(
            "the engine is back sooner than this plan counted on; to win back all that, and any "
            "delay, plan again from the result that was flown before the outage"
        )
    elif old.verified:
        return *flight.onward(flight.course), Replanned(Verdict.HIT)
    miss, fix, is_committed = _first_miss(old), flight.fix, old.mission.departure.is_committed
    event = next(iter(flight.course.encounters), None)
    if isinstance(event, Flyby) and miss.event == 0 and fix.date > event.date - event.coast_before:
        return case, old, Replanned(Verdict.MISS, miss=miss, is_too_late=True)
    keeps_next_event = is_committed and miss.event > 0
    found = replanned(flight.old_plan, fix, policy, arguments.inner_solver(), keeps_next_event)
    is_closer = found.miss and miss.rank <= found.miss.rank and old.fuel <= old.mission.tank
    if found.course is None or is_closer or (old.verified and found.verdict is not Verdict.HIT):
        return case, old, replace(found, miss=miss)
    return *flight.onward(found.course, is_corrected=found.verdict is Verdict.HIT), found


def _first_miss(plan: Plan) -> Miss:
    """Return the first encounter that a flight misses, or else its arrival."""
    for event, error in enumerate(plan.encounter_errors):
        if math.hypot(*error) > VERIFIED_MISS:
            return Miss(event, math.hypot(*error[:3]), math.hypot(*error[3:]))
    return Miss(len(plan.encounter_errors), plan.miss_position, plan.miss_velocity)


def _reason(found: Replanned, plan: Plan) -> str:
    """Say why the plan of the result is not verified."""
    if found.is_too_late:
        return "the forced coast before the flyby has begun, so this is the old plan"
    if found.verdict is Verdict.MISS:
        return "no plan from this state meets every event, and this is the closest found"
    if found.verdict is Verdict.FAILED:
        return f"this is the old plan, which now {plan.flaw}"
    return f"the new plan {plan.flaw}"


def _record(
    case: Case, flight: FlightSoFar, measured: Measured, missed: Replanned | None
) -> records.FlightRecord:
    """Make the record of the flight so far and, if no plan hits, of what is `missed`."""
    progress, scales = progress_of(case), flight.plan.mission.scales
    assert progress
    record = records.FlightRecord(
        day=progress.day,
        fuel_used_kg=progress.fuel_used_kg,
        fuel_left_kg=progress.fuel_left_kg,
        delay_days=progress.delay_days,
        off_plan_km=measured.offset[0] * scales.km,
        off_plan_m_s=1000 * measured.offset[1] * scales.km_s,
        off_plan_kg=float(measured.state[MASS] - measured.planned[MASS]) * scales.kg,
    )
    if missed and missed.miss:
        event, distance, speed = missed.miss
        km, m_s = distance * scales.km, 1000 * speed * scales.km_s
        record = replace(record, missed_event=event, missed_by_km=km, missed_by_m_s=m_s)
    if missed and missed.late_arrival:
        planned = as_launched(case).duration * scales.days
        days = flight.before.day + missed.late_arrival * scales.days - planned
        record = replace(record, delay_needed_days=days)
    return record


def _today(case: Case, margin: Margin | None, now: float, unit: float) -> records.MarginToday:
    """Make the record of today's margin. `now` is the state's date on the clock of `margin`."""
    if margin is None or math.isinf(margin.length) or (margin.unresolved and not margin.length):
        return records.MarginToday(None, None, bool(margin and math.isinf(margin.length)), False)
    days = (margin.start - now + margin.length) * unit if margin.length else 0.0
    date = iso_date(case.departure_date, days, "seconds") if case.departure_date else None
    return records.MarginToday(days, date, False, margin.at_least)
