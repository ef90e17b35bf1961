"""Whether a late arrival would bring a level within reach."""

import math
from dataclasses import replace

from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.trials import Trial, VerifiedTrial
from robust_lt.simulation.campaign import Stream


def what_a_delay_would_do(design: VerifiedTrial) -> tuple[str | None, int]:
    """Fly the design's plan and policy with later deadlines, to see whether a delay helps.

    Linear flights choose the delay, and paired ones say what it gives. Return a sentence that
    suggests it, or None if none clearly helps. Also return the number of flights on which the
    solver failed, which count as lost.
    """
    goal, mission, trial = design.goal, design.plan.mission, design.trial
    best, best_days = trial, 0
    for share in tuning.DELAYS:
        delay = mission.arrival.max_delay + share * mission.duration
        days = math.ceil(delay * mission.scales.days)
        plan = replace(
            design.plan, mission=mission.with_arrival(max_delay=days / mission.scales.days)
        )
        found = Trial.of(goal.within(f"delay of {days} d"), plan, trial.policy, trial.seed)
        if found.linear.risk < tuning.WORTH_SAYING * best.linear.risk:
            best, best_days = found, days
        if found.risk < 1 - goal.level:
            break
    if best is trial:
        return None, 0
    flights = best.flights(Stream.DELAY)
    goal.report.stage(f"trying a delay of {best_days} days", flights.usual_runs(), exact=True)
    estimate = flights.estimate(flights.usual_runs(), best.goal)
    helps = estimate.risk < tuning.WORTH_SAYING * design.estimate.risk
    return _hint(best_days, estimate.risk) if helps else None, estimate.failures["flights"]


def _hint(days: int, risk: float) -> str:
    """Write the sentence that suggests a delay of so many days."""
    risk = max(risk, 1e-3)
    digits = -math.floor(math.log10(risk)) + (risk > 0.1)
    return (
        f'a delay would help: with arrival.max_delay = "{days} d", '
        f"a few flights of this plan suggest about {1 - risk:.{digits}f}"
    )
