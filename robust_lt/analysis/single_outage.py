"""One outage, answered with a flight that has been checked."""

from dataclasses import dataclass, replace

from robust_lt.problems.flight.correction import corrected_recovery, spliced
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.assisted import FOR_START
from robust_lt.problems.inner.direct import InnerSolver, Verdict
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
    recovery = recourse.recover_finely(start, length)
    if recovery.verdict is not Verdict.HIT and length < margin.length and margin.arc:
        # The leg at the margin is a way to the target, so start again from it.
        near = replace(recovery, verdict=Verdict.HIT, arc=margin.arc)
        recovery = recourse.recover_finely(start, length, near)
        recovery = replace(recovery, leaned_on=None if inner is inner.direct else FOR_START)
    rest = margin, recovery.leaned_on
    if recovery.verdict is Verdict.HIT:
        flight = corrected_recovery(plan, start, recovery.arc)
        return CheckedRecovery(True if flight.verified else None, flight, *rest)
    if plan.arc.impulse_between(start, start + length) == 0:
        return CheckedRecovery(True, plan, *rest)
    outlasts_flight = start + length >= plan.mission.thrust_end
    if recovery.verdict is Verdict.MISS and margin.at_least and not outlasts_flight:
        margin = margin_at(recourse, start)  # A lower bound cannot show a loss; the NLP may.
        rest = margin, recovery.leaned_on
    beyond_margin = outlasts_flight or (
        length >= margin.length * (1 - 1e-3) and not margin.at_least
    )
    if recovery.verdict is Verdict.MISS and beyond_margin:
        return CheckedRecovery(False, spliced(plan, start, recovery.arc), *rest)
    return CheckedRecovery(None, None, *rest)
