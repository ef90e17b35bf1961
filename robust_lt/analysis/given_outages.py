"""Given outages, each answered with a flight that has been checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from robust_lt.problems.flight.correction import corrected_recovery, spliced_path
from robust_lt.problems.flight.missed_event import abandoned
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.policies import Policy
from robust_lt.problems.recourse.recoveries import FINE, exact_recourse, measuring
from robust_lt.problems.recourse.verdicts import what_is_missed

_BY_NLP = "the NLP, since the fast re-planner found no plan"
_NO_RESERVE = "the least-fuel recovery, since no plan with a reserve was found"


@dataclass(frozen=True)
class CheckedRecovery:
    recoverable: bool | None  # None if that is not known.
    flight: Plan | None
    margin: Margin
    leaned_on: str | None
    # Of an outage that is lost: the first event that it misses, counted from zero; and the miss
    # there in position and in speed.
    missed: tuple[int, float, float] | None = None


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
    shown = replace(measuring(plan.mission, plan.path, inner, FINE), far_longer=math.inf)
    margin = margin_at(shown, start)
    replan = policy.replan(exact_recourse(plan.mission, plan.path, inner), start, length, margin)
    judged, leaned_on = replan.judged, _NO_RESERVE if replan.fell_back else None
    leaned_on = leaned_on or (_BY_NLP if replan.by_nlp else None)
    if judged:
        margin, leaned_on = judged.margin or margin, leaned_on or judged.recovery.leaned_on
    if replan.path:
        flight = corrected_recovery(plan, start, replan.path)
        return CheckedRecovery(flight.verified or None, flight, margin, leaned_on)
    if judged and replan.verdict is Verdict.MISS:
        beyond, closest = what_is_missed(judged, start, length)
        if beyond is None:
            return CheckedRecovery(False, None, margin, leaned_on)
        path = spliced_path(plan.path, start, closest)
        flight, miss = abandoned(plan.mission.thrusting_until(path.end), path)
        return CheckedRecovery(False, flight, margin, leaned_on, (len(path.arcs) - 1, *miss))
    return CheckedRecovery(None, None, margin, leaned_on)
