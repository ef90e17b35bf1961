"""Given outages and faults, each answered with a flight that has been checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robust_lt.mission.model.faults import Setback
from robust_lt.problems.flight.correction import corrected_recovery, spliced_path
from robust_lt.problems.flight.missed_event import abandoned
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.margins import Margin, margin_from
from robust_lt.problems.recourse.policies import KeepMargin, Policy
from robust_lt.problems.recourse.recoveries import exact_recourse, for_one_margin
from robust_lt.problems.recourse.verdicts import what_is_missed


@dataclass(frozen=True)
class CheckedRecovery:
    """The answer to one setback, with its whole flight by the independent integrator."""

    recoverable: bool | None  # None if that is not known.
    flight: Plan | None
    margin: Margin
    leaned_on: str | None
    # A lost outage has the first event that it misses, counted from zero, and the miss there in
    # position and in speed.
    missed: tuple[int, float, float] | None = None


def examine_setbacks(
    plan: Plan, inner: InnerSolver, policy: Policy, setbacks: Sequence[Setback]
) -> list[CheckedRecovery]:
    """Recover from each setback in turn, and stop at the first with no verified recovery.

    Each recovery is planned with no knowledge of the later setbacks.
    """
    found: list[CheckedRecovery] = []
    for setback in setbacks:
        found.append(last := _examine(plan, inner, policy, setback))
        if not (last.recoverable and last.flight):
            break
        plan = last.flight
    return found


def _examine(plan: Plan, inner: InnerSolver, policy: Policy, setback: Setback) -> CheckedRecovery:
    """Answer one setback by `policy`, and fly the recovery or the closest miss."""
    start, length, fault = setback
    if fault and not (fault.loss or length):
        return _examine(plan, inner, KeepMargin(), Setback(start))  # That leaves the plan alone.
    fault, restart = fault if fault and fault.loss else None, start + length
    recourse = exact_recourse(plan.mission, plan.path, inner)
    state = recourse.state_after(Setback(start, length, fault))
    margin = margin_from(for_one_margin(plan, inner), state)
    replan = policy.replan(recourse, state, restart, margin)
    plan = replace(plan, mission=plan.mission.after(fault))
    judged, leaned_on = replan.judged, replan.leaned_on
    margin = (judged and judged.margin) or margin
    if replan.path:
        flight = corrected_recovery(plan, start, replan.path)
        return CheckedRecovery(flight.verified or None, flight, margin, leaned_on)
    if judged and replan.verdict is Verdict.MISS:
        beyond, closest = what_is_missed(judged, state, restart)
        if beyond is None:
            return CheckedRecovery(False, None, margin, leaned_on)
        path = spliced_path(plan.path, start, closest, state.legs_left)
        flight, miss = abandoned(plan.mission.thrusting_until(path.end), path)
        return CheckedRecovery(False, flight, margin, leaned_on, (len(path.arcs) - 1, *miss))
    return CheckedRecovery(None, None, margin, leaned_on)
