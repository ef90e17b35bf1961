"""Given outages, each answered with a flight that has been checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robust_lt.problems.flight.correction import corrected_recovery, spliced
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.policies import Policy
from robust_lt.problems.recourse.recoveries import FINE, Recourse, measuring
from robust_lt.problems.recourse.verdicts import judged_recovery

_NO_RESERVE = "the least-fuel recovery, since no plan with a reserve was found"


@dataclass(frozen=True)
class CheckedRecovery:
    recoverable: bool | None  # None if that is not known.
    flight: Plan | None
    margin: Margin
    leaned_on: str | None


def examine_outages(
    plan: Plan, inner: InnerSolver, policy: Policy, outages: Sequence[tuple[float, float]]
) -> list[CheckedRecovery]:
    """Each start and length in turn, until one is not recovered. None knows of the later ones."""
    found: list[CheckedRecovery] = []
    for start, length in outages:
        found.append(last := _examine(plan, inner, policy, start, length))
        if not (last.recoverable and last.flight):
            break
        plan = last.flight
    return found


def _examine(
    plan: Plan, inner: InnerSolver, policy: Policy, start: float, length: float
) -> CheckedRecovery:
    margin = margin_at(measuring(plan.mission, plan.path, inner, FINE), start)
    if policy.keeps_reserve:
        _, leg, fell_back = policy.replan(measuring(plan.mission, plan.path, inner), start, length)
        flight = leg and (plan if leg is plan.path else corrected_recovery(plan, start, leg))
        if flight and flight.verified:
            return CheckedRecovery(True, flight, margin, _NO_RESERVE if fell_back else None)
    found = _least_fuel(plan, inner, margin, start, length)
    gave_up = policy.keeps_reserve and found.recoverable
    return replace(found, leaned_on=_NO_RESERVE) if gave_up else found


def _least_fuel(
    plan: Plan, inner: InnerSolver, margin: Margin, start: float, length: float
) -> CheckedRecovery:
    recourse = Recourse(plan.mission, plan.path, inner, FINE)
    judged = judged_recovery(recourse, start, length, finely=True, margin=margin)
    recovery = judged.recovery
    rest = judged.margin or margin, recovery.leaned_on
    if recovery.verdict is Verdict.HIT:
        flight = corrected_recovery(plan, start, recovery.path)
        return CheckedRecovery(True if flight.verified else None, flight, *rest)
    if plan.path.table.impulse_between(start, start + length) == 0:
        return CheckedRecovery(True, plan, *rest)
    if recovery.verdict is Verdict.MISS:
        return CheckedRecovery(False, spliced(plan, start, recovery.path), *rest)
    return CheckedRecovery(None, None, *rest)
