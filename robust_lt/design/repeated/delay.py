"""Whether a late arrival would bring a level within reach."""

import math
from dataclasses import replace

from robust_lt.analysis import policy_tuning
from robust_lt.analysis.reliability import estimated
from robust_lt.analysis.simulation import stream
from robust_lt.design.repeated import tuning
from robust_lt.design.repeated.trials import Trial


def what_a_delay_would_do(trial: Trial) -> str | None:
    """In words, for the same plan and policy. None if no delay that was tried helps."""
    goal, mission, best = trial.goal, trial.plan.mission, None
    most_risk = tuning.WORTH_SAYING * trial.risk
    goal.report.stage("trying a delay")
    for share in tuning.DELAYS:
        days = math.ceil(
            mission.scales.days * (mission.arrival.max_delay + share * mission.duration)
        )
        plan = replace(
            trial.plan, mission=mission.with_arrival(max_delay=days / mission.scales.days)
        )
        own = goal.within(f"delay of {days} d")
        flights = policy_tuning.designed_flights(
            plan, goal.inner.scheme, trial.policy, stream(trial.seed, 0), own
        )
        if (risk := estimated(flights, policy_tuning.FLIGHTS, own).risk) < most_risk:
            best, most_risk = (days, risk), tuning.WORTH_SAYING * risk
        if risk < 1 - goal.level:
            break
    if best is None:
        return None
    digits = 1 - math.floor(math.log10(max(best[1], 1e-3)))
    return (
        f'a delay would help: with arrival.max_delay = "{best[0]} d", '
        f"a few flights of this plan suggest about {min(1 - best[1], 0.999):.{digits}f}"
    )
