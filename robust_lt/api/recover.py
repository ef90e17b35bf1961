"""`recover`: the best recovery from one outage, or from several in turn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.analysis.given_outages import examine_outages
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.plans import PlanLike, planned, policy_names, policy_of, stored_policy
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case
from robust_lt.output.results import RecoveryResult
from robust_lt.output.stored import flights, records
from robust_lt.problems.status import Status

_MIN_FUEL = arguments.Default("min-fuel")
Moment = str | timedelta | date


@command
def recover(
    result: PlanLike,
    at: Moment | Sequence[Moment],
    duration: str | timedelta | Sequence[str | timedelta],
    *,
    policy: str = _MIN_FUEL,
    inner: str = "collocation",
) -> RecoveryResult:
    """Find the plan to fly after an outage, or after several in turn.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan.
        at: When the outage starts: a time since departure such as "100 d", or a date.
        duration: How long it lasts, such as "10 d". For several outages, both are lists.
        policy: "min-fuel", "keep-margin" or "designed". The last is the default for a result that
            stores it. For any other plan it is first tuned, on a few simulated flights.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".

    Returns:
        A result whose `recovery` says whether the target can still be met, with the total fuel in
        kg, the margin in days and the whole flight. "It cannot" is an answer, and does not raise.
        Where the case allows a delay, the recovery is late only if it must be, by `delay_days`.
        Of several outages it describes the last, or the first that is not recovered.

    Raises:
        InputError: An argument is wrong, or the plan misses its target.
        NoAnswerError: The solver failed, so it is not known whether a recovery exists.
    """
    watch = Stopwatch()
    source, plan = planned(result, check=lambda mission: arguments.inner_solver(inner, mission))
    outages, scales = _outages(source.case, at, duration), plan.mission.scales
    (name,), solver = policy_names(source, policy), arguments.inner_solver(inner, plan.mission)
    rule = policy_of(source, plan, name, Job())
    if rule.keeps_reserve:
        _ = plan.mission.laws  # A reserve is measured in typical outages.
    scaled = [(day / scales.days, days / scales.days) for day, days in outages]
    steps = examine_outages(plan, solver, rule, scaled)
    found, (*earlier, (start, length)) = steps[-1], outages[: len(steps)]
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
    )
    if found.missed and plan.mission.encounters:
        event, distance, speed = found.missed
        km, m_s = distance * scales.km, 1000 * speed * scales.km_s
        recovery = replace(recovery, missed_event=event, missed_by_km=km, missed_by_m_s=m_s)
    status = Status.SOLVER_FAILED if found.recoverable is None else Status.CONVERGED
    starts, lengths = zip(*outages, strict=True) if len(outages) > 1 else outages[0]
    settings = {"at_days": starts, "duration_days": lengths, "inner": inner, "policy": rule.name}
    parts = common(source.case, status, settings, watch, source.failures)
    parts["leaned_on"] = tuple(dict.fromkeys(one.leaned_on for one in steps if one.leaned_on))
    parts["policy"] = stored_policy(source, rule)
    answer = RecoveryResult(nominal=source.nominal, recovery=recovery, **parts)
    return raise_unless_converged(answer)


def _outages(case: Case, at: Any, duration: Any) -> list[tuple[float, float]]:
    """The start and length of each, in days."""
    starts, lengths = (np.ravel(np.array(one, object)) for one in (at, duration))
    if len(starts) != len(lengths):
        raise InputError(
            f"at and duration: there are {len(starts)} and {len(lengths)}; "
            "give one of each for every outage"
        )
    limits.whole_number("at: the number of outages", len(starts), 1, limits.OUTAGES)
    outages: list[tuple[float, float]] = []
    for start, length in zip(starts, lengths, strict=True):
        day = arguments.day_of_flight(case, start, may_be_late=bool(outages))
        outages.append((day, arguments.days("duration", length)))
    for before, (start, _) in pairwise(outages):
        if start < sum(before) - 1e-9:
            raise InputError(
                f"at: day {start:g} is before the outage from day {before[0]:g} has ended; "
                "give outages in order, and join those that overlap"
            )
    return outages
