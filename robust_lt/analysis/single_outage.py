"""One outage, answered with a flight that has been checked."""

from dataclasses import dataclass, replace

from robust_lt.problems.flight.correction import land_recovery, spliced
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.assisted import FOR_START
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.recoveries import FINE, Recourse


@dataclass(frozen=True)
class Examined:
    recoverable: bool | None  # None if that is not known.
    flight: Plan | None
    margin: float
    leaned_on: str | None


def examine_outage(plan: Plan, inner: InnerSolver, start: float, length: float) -> Examined:
    """ "No" needs two problems to agree: the closest approach misses, and the margin is shorter."""
    recourse = Recourse(plan.mission, plan.arc, inner, FINE)
    margin, recovery = recourse.margin(start), recourse.recover_finely(start, length)
    if recovery.verdict is not Verdict.HIT and length < margin.length and margin.arc:
        # The leg at the margin is a way to the target, so start again from it.
        near = replace(recovery, verdict=Verdict.HIT, arc=margin.arc)
        recovery = recourse.recover_finely(start, length, near)
        recovery = replace(recovery, leaned_on=None if inner is inner.direct else FOR_START)
    rest = margin.length, recovery.leaned_on
    if recovery.verdict is Verdict.HIT:
        flight = land_recovery(plan, start, recovery.arc)
        return Examined(True if flight.verified else None, flight, *rest)
    if plan.arc.impulse_between(start, start + length) == 0:
        return Examined(True, plan, *rest)
    if recovery.verdict is Verdict.MISS and length >= margin.length * (1 - 1e-3):
        return Examined(False, spliced(plan, start, recovery.arc), *rest)
    return Examined(None, None, *rest)
