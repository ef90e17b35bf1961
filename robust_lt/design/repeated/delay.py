"""Whether a late arrival would bring a level within reach."""

import math
from dataclasses import replace

from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.trials import DELAY_STREAM, Proposal, VerifiedTrial


def what_a_delay_would_do(design: VerifiedTrial) -> tuple[str | None, int]:
    """Fly the design's plan and policy with later deadlines, to see whether a delay helps.

    Return a sentence that suggests a delay, or None if none clearly helps. Also return the number
    of flights on which the solver failed, which count as lost.
    """
    goal, mission, trial = design.goal, design.plan.mission, design.trial
    most_risk, hint, failed = tuning.WORTH_SAYING * design.estimate.risk, None, 0
    for share in tuning.DELAYS:
        delay = mission.arrival.max_delay + share * mission.duration
        days = math.ceil(delay * mission.scales.days)
        later = mission.with_arrival(max_delay=days / mission.scales.days)
        own, plan = goal.within(f"delay of {days} d"), replace(design.plan, mission=later)
        proposal = Proposal.of(own, plan, trial.seed, rough=True)
        found = proposal.flown(trial.policy, f"trying a delay of {days} days", DELAY_STREAM).design
        failed += found.failures["flights"]
        if found.risk + 2 * found.standard_error(found.runs) < most_risk:
            hint, most_risk = _hint(days, found.risk), tuning.WORTH_SAYING * found.risk
        if found.risk < 1 - goal.level:
            break
    return hint, failed


def _hint(days: int, risk: float) -> str:
    """Write the sentence that suggests a delay of so many days."""
    risk = max(risk, 1e-3)
    digits = -math.floor(math.log10(risk)) + (risk > 0.1)
    return (
        f'a delay would help: with arrival.max_delay = "{days} d", '
        f"a few flights of this plan suggest about {1 - risk:.{digits}f}"
    )
