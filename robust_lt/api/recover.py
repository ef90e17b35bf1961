"""`recover`: the best recovery from one outage."""

import math
from datetime import date, timedelta

from robust_lt.analysis.single_outage import examine_outage
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.plans import PlanLike, planned
from robust_lt.output.stored import convert, records
from robust_lt.output.stored.results import RecoveryResult
from robust_lt.problems.status import Status


@command
def recover(
    result: PlanLike,
    at: str | timedelta | date,
    duration: str | timedelta,
    *,
    inner: str = "collocation",
) -> RecoveryResult:
    """Find the least-fuel recovery from one outage.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan.
        at: When the outage starts: a time since departure such as "100 d", or a date.
        duration: How long it lasts, such as "10 d".
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".

    Returns:
        A result whose `recovery` says whether the target can still be met, with the total fuel in
        kg, the margin in days and the whole flight. "It cannot" is an answer, and does not raise.
        Where the case allows a delay, the recovery is late only if it must be, by `delay_days`.

    Raises:
        InputError: An argument is wrong, or the plan misses its target.
        NoAnswerError: The solver failed, so it is not known whether a recovery exists.
    """
    watch = Stopwatch()
    source, plan = planned(result)
    start, length = arguments.day_of_flight(source.case, at), arguments.days("duration", duration)
    scales = plan.mission.scales
    found = examine_outage(
        plan, arguments.inner_solver(inner, plan.mission), start / scales.days, length / scales.days
    )
    flight = convert.trajectory(found.flight) if found.flight else None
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
    )
    status = Status.SOLVER_FAILED if found.recoverable is None else Status.CONVERGED
    settings = {"at_days": start, "duration_days": length, "inner": inner}
    return raise_unless_converged(
        RecoveryResult(
            nominal=source.nominal,
            recovery=recovery,
            leaned_on=(found.leaned_on,) if found.leaned_on else (),
            **common(source.case, status, settings, watch, source.failures),
        )
    )
