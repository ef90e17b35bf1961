"""`recover`: the best recovery from an outage or a fault, or from several in turn."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.analysis.given_setbacks import examine_setbacks
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.plans import (
    PlanLike,
    plan_in_force,
    planned,
    policy_names,
    policy_of,
    stored_policy,
)
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import Case
from robust_lt.mission.case_file.moments import Moment
from robust_lt.mission.model.faults import Loss, Occurrence, Setback
from robust_lt.mission.model.mission import Mission
from robust_lt.output.results import RecoveryResult
from robust_lt.output.stored import flights, records
from robust_lt.problems.status import Status

_SAME_DAY = 1e-9


@command
def recover(
    result: PlanLike,
    at: Moment | Sequence[Moment] | None = None,
    duration: str | timedelta | Sequence[str | timedelta] | None = None,
    *,
    fault_at: Moment | None = None,
    thrust_left: float | str | None = None,
    power_left: float | str | None = None,
    thrusters_lost: int | None = None,
    policy: str | None = None,
    inner: str = "collocation",
) -> RecoveryResult:
    """Find the plan to fly after an outage or a lasting fault, or after several in turn.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan. Or
            an earlier recovery, to go on from the flight so far.
        at: When the outage starts: a time since departure such as "100 d", or a date.
        duration: How long it lasts, such as "10 d". For several outages, both are lists.
        fault_at: When a lasting fault happens, alone or among the outages. Give one of the next
            three with it.
        thrust_left: The share of thrust and flow that it leaves, such as 0.9. Each share is of
            what any earlier fault had left.
        power_left: The share of the array's power that it leaves.
        thrusters_lost: How many thrusters it takes.
        policy: "min-fuel", "keep-margin" or "designed". Left out, it is "designed" if the result
            stores that policy, and otherwise "min-fuel". For any other plan, "designed" is first
            tuned on a few simulated flights.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".

    Returns:
        A result whose `recovery` says whether the target can still be met, with the total fuel in
        kg, the margin in days and the whole flight. "It cannot" is an answer, and does not raise.
        Where the case allows a delay, the recovery is late only if it must be, by `delay_days`.
        Of several setbacks it describes the last, or the first that is not recovered.

    Raises:
        InputError: An argument is wrong, or the plan misses its target.
        NoAnswerError: The solver failed, so it is not known whether a recovery exists.
    """
    watch = Stopwatch()
    source, plan = planned(
        result, check=lambda mission: arguments.inner_solver(inner, mission), takes_recovery=True
    )
    with arguments.naming(result):
        flying = plan_in_force(source, plan)
    past = source.recovery if isinstance(source, RecoveryResult) else None
    losses = {
        "thrust_left": thrust_left,
        "power_left": power_left,
        "thrusters_lost": thrusters_lost,
    }
    is_off_plan = flying is not plan
    fault = _fault(source.case, flying.mission, fault_at, is_off_plan or at is not None, **losses)
    outages = _outages(source.case, at, duration, bool(fault), is_off_plan)
    setbacks, scales = _in_order(outages, fault), plan.mission.scales
    if past and setbacks[0].start < past.end_day - _SAME_DAY:
        raise InputError(
            f"{'at' if outages and setbacks[0].start == outages[0][0] else 'fault_at'}: day "
            f"{setbacks[0].start:g} is before day {past.end_day:g}, when its last setback "
            "ended; give a later one, or give every setback with the original plan"
        )
    (name,) = policy_names(source, policy, "min-fuel")
    solver = arguments.inner_solver(inner, plan.mission)
    rule = policy_of(source, plan, name, Job())
    scaled = [one.in_units_of(scales.days) for one in setbacks]
    steps = examine_setbacks(flying, solver, rule, scaled)
    found, (*before, (start, length, _)) = steps[-1], setbacks[: len(steps)]
    earlier = [*(past.outages if past else ()), *(one[:2] for one in before if one[:2] in outages)]
    met = [one.fault for one in setbacks[: len(steps)] if one.fault]
    faults = list(past.faults if past else ())
    faults += [records.FaultRecord(one.date, **asdict(one.loss)) for one in met]
    flight = flights.trajectory(found.flight) if found.flight else None
    margin, delay = found.margin, (found.flight or plan).mission.duration - plan.mission.duration
    known = math.isfinite(margin.length) and not margin.unresolved
    recovery = records.RecoveryRecord(
        start_days=start,
        duration_days=length,
        recoverable=found.recoverable,
        fuel_kg=flight.fuel_kg if flight and found.recoverable else None,
        margin_days=margin.length * scales.days if known else None,
        arrived=math.isinf(margin.length),
        margin_is_lower_bound=margin.at_least if known else None,
        trajectory=flight,
        delay_days=delay * scales.days if found.recoverable else None,
        earlier_days=tuple(earlier) or None,
        fault=faults[-1] if faults else None,
        earlier_faults=tuple(faults[:-1]) or None,
    )
    if found.missed and plan.mission.encounters:
        event, distance, speed = found.missed
        km, m_s = distance * scales.km, 1000 * speed * scales.km_s
        recovery = replace(recovery, missed_event=event, missed_by_km=km, missed_by_m_s=m_s)
    status = Status.SOLVER_FAILED if found.recoverable is None else Status.CONVERGED
    starts, lengths = (
        outages[0] if len(outages) == 1 else tuple(zip(*outages, strict=True)) or ((), ())
    )
    settings = {"at_days": starts, "duration_days": lengths, "inner": inner, "policy": rule.name}
    settings |= {"fault_at_days": fault.date, **asdict(fault.loss)} if fault else {}
    parts = common(source.case, status, settings, watch, source.failures)
    parts["leaned_on"] = tuple(dict.fromkeys(one.leaned_on for one in steps if one.leaned_on))
    parts["policy"] = stored_policy(source, rule)
    answer = RecoveryResult(nominal=source.nominal, recovery=recovery, **parts)
    return raise_unless_converged(answer)


def _outages(
    case: Case, at: Any, duration: Any, with_fault: bool, is_off_plan: bool
) -> list[tuple[float, float]]:
    """Check `at` and `duration`, and return each outage's start and length in days.

    `with_fault` says that a fault was given too, so there need be no outage. `is_off_plan` says
    that the craft is flying a recovery. With either, as after an earlier outage, a start may fall
    within the delay that the case allows.
    """
    given = (() if one is None else one for one in (at, duration))
    starts, lengths = (np.ravel(np.array(one, object)) for one in given)
    if at is None and duration is None and not with_fault:
        raise InputError("at: is missing; give at and duration for an outage, or fault_at")
    if len(starts) != len(lengths):
        raise InputError(
            f"at and duration: there are {len(starts)} and {len(lengths)}; "
            "give one of each for every outage"
        )
    limits.whole_number("at: the number of outages", len(starts), 1 - with_fault, limits.OUTAGES)
    outages: list[tuple[float, float]] = []
    for start, length in zip(starts, lengths, strict=True):
        day = arguments.day_of_flight(case, start, bool(outages) or with_fault or is_off_plan)
        outages.append((day, moments.days("duration", length)))
    for before, (start, _) in pairwise(outages):
        if start < sum(before) - _SAME_DAY:
            raise InputError(
                f"at: day {start:g} is before the outage from day {before[0]:g} has ended; "
                "give outages in order, and join those that overlap"
            )
    return outages


def _fault(
    case: Case, flown: Mission, at: Moment | None, may_be_late: bool, **losses: Any
) -> Occurrence | None:
    """Return the fault that `at` and `losses` describe, if any, with its date in days.

    Exactly one of `losses` must be given, and the engine of the mission `flown` must allow it. With
    `may_be_late`, the date may fall within the delay that the case allows.
    """
    given = {key: value for key, value in losses.items() if value is not None}
    if at is None and not given:
        return None
    if at is None:
        raise InputError(f"fault_at: is missing; say when {next(iter(given))} applies from")
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"fault_at: needs exactly one of {', '.join(losses)}, but has {found}")
    ((key, value),) = given.items()
    if key == "thrusters_lost":
        loss = Loss(thrusters_lost=limits.whole_number(key, value, 0, limits.THRUSTERS))
    else:
        loss = Loss(**dict[str, Any]({key: arguments.share(key, value)}))
    try:
        loss.require_possible(flown.thruster)
    except ValueError as error:
        raise InputError(str(error)) from None
    return Occurrence(arguments.day_of_flight(case, at, may_be_late, "fault_at"), loss)


def _in_order(outages: list[tuple[float, float]], fault: Occurrence | None) -> list[Setback]:
    """Merge the outages and any fault into setbacks, by date.

    A fault during an outage is known when that ends, so one plan answers both.
    """
    setbacks = [Setback(*one) for one in outages]
    for place, (start, length) in enumerate(outages):
        if fault and start <= fault.date <= start + length:
            setbacks[place] = Setback(start, length, fault)
            return setbacks
    alone = [Setback(fault.date, fault=fault)] if fault else []
    return sorted(setbacks + alone, key=lambda one: one.start)
