"""What the operators do after an outage."""

from dataclasses import replace

import numpy as np

from robust_lt.problems.flight.correction import corrected_after, leg_miss
from robust_lt.problems.flight.plan import VERIFIED_MISS
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.inner.nlp import Outage, recovery_nlp
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.mesh import last_coast_middle

LEAST_FUEL, KEEP_MARGIN = POLICIES = ("min-fuel", "keep-margin")
# Tried in turn: the last burn's top throttle, and how many typical outages to arrive early by.
_RESERVES = ((0.8, 1.5), (0.9, 1.0), (0.93, 0.0))


def replan(
    recourse: Recourse, start: float, length: float, policy: str
) -> tuple[Verdict, Arc | None]:
    """The plan to fly next, which the independent integrator has flown to the target."""
    harmless = recourse.nominal.impulse_between(start, start + length) == 0
    if harmless and policy == KEEP_MARGIN:
        return Verdict.HIT, recourse.nominal
    outage, least = recourse.outage(start), recourse.recover(start, length)
    if least.verdict is Verdict.HIT and least.arc is not None:
        careful = _with_reserve(recourse, outage, least.arc) if policy == KEEP_MARGIN else None
        for arc in filter(None, (careful, least.arc)):
            flown = corrected_after(outage, arc)
            on_target = leg_miss(outage.mission, flown) < VERIFIED_MISS
            if on_target and flown.fuel <= outage.mission.tank:
                return Verdict.HIT, flown
    if harmless:
        return Verdict.HIT, recourse.nominal
    return Verdict.MISS if least.verdict is Verdict.MISS else Verdict.FAILED, None


def _with_reserve(recourse: Recourse, outage: Outage, least: Arc) -> Arc | None:
    """Least fuel with thrust and time left in hand at the end, where margins are shortest."""
    mission, begin = outage.mission, least.times[0]
    for share, early in _RESERVES:
        end = mission.thrust_end - early * mission.laws.typical_length
        if end - begin < 0.5 * (mission.thrust_end - begin):
            continue
        cautious = replace(mission, thrust_end=end)
        guess = least.resampled(np.interp(least.times, least.times[[0, -1]], [begin, end])).cold()
        ceilings = np.where(guess.times[1:] > last_coast_middle(least), share, 1.0)
        nlp = recovery_nlp(recourse.inner.direct.scheme, cautious, guess)
        answer = nlp.least_fuel(replace(outage, mission=cautious), guess, ceilings)
        if answer.converged:
            return answer.arc.coasting_until(mission.thrust_end)
    return None
