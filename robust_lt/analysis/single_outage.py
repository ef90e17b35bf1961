"""One outage, answered with a flight that has been checked."""

from dataclasses import dataclass, replace

from robust_lt.problems.flight.correction import corrected_recovery, spliced
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.assisted import FOR_START
from robust_lt.problems.inner.direct import InnerSolver, Recovery, Verdict
from robust_lt.problems.recourse.late_arrival import timeliest_recovery
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import FINE, Recourse, measuring


@dataclass(frozen=True)
class CheckedRecovery:
    recoverable: bool | None  # None if that is not known.
    flight: Plan | None
    margin: Margin
    leaned_on: str | None


def examine_outage(plan: Plan, inner: InnerSolver, start: float, length: float) -> CheckedRecovery:
    """An outage is lost only if the closest approach misses and the margin is shorter than it."""
    recourse = Recourse(plan.mission, plan.arc, inner, FINE)
    margin = margin_at(measuring(plan.mission, plan.arc, inner, FINE), start)

    def recover(by: Recourse, near: Recovery | None) -> Recovery:
        found = by.recover_finely(start, length, near)
        if found.verdict is Verdict.HIT:
            return found
        own = margin
        if by is not recourse:
            own = margin_at(measuring(by.mission, plan.arc, inner, FINE), start)
        if length < own.length and own.arc:
            # The leg at the margin is a way to the target, so start again from it.
            found = by.recover_finely(start, length, Recovery(Verdict.HIT, own.arc))
            return replace(found, leaned_on=None if inner is inner.direct else FOR_START)
        return found

    recovery = timeliest_recovery(recourse, recover, start)[1]
    rest = margin, recovery.leaned_on
    if recovery.verdict is Verdict.HIT:
        flight = corrected_recovery(plan, start, recovery.arc)
        return CheckedRecovery(True if flight.verified else None, flight, *rest)
    if plan.arc.impulse_between(start, start + length) == 0:
        return CheckedRecovery(True, plan, *rest)
    outlasts_flight = start + length >= plan.mission.deadline.thrust_end
    if recovery.verdict is Verdict.MISS and margin.at_least and not outlasts_flight:
        margin = margin_at(recourse, start)  # A lower bound cannot show a loss; the NLP may.
        rest = margin, recovery.leaned_on
    beyond_margin = outlasts_flight or (
        length >= margin.length * (1 - 1e-3) and not margin.at_least
    )
    if recovery.verdict is Verdict.MISS and beyond_margin:
        return CheckedRecovery(False, spliced(plan, start, recovery.arc), *rest)
    return CheckedRecovery(None, None, *rest)
