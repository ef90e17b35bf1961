"""Re-planning policies: what the operators do when an outage ends.

A new policy is a subclass of `Policy` in this file, listed in `POLICIES`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import ClassVar

import numpy as np

from robust_lt.problems.flight.correction import JUST_VERIFIED, corrected_after, leg_miss
from robust_lt.problems.flight.plan import VERIFIED_MISS
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.inner.nlp import Outage, recovery_nlp
from robust_lt.problems.recourse.late_arrival import timeliest_recovery
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.mesh import last_coast_middle

# Tried in turn: the last burn's top throttle, and how many typical outages to arrive early by.
_RESERVES = ((0.8, 1.5), (0.9, 1.0), (0.93, 0.0))


class Policy(ABC):
    """Offers plans in order of preference. The least-fuel recovery is always the last resort."""

    name: ClassVar[str]
    keeps_intact_plan: ClassVar[bool]  # No new plan is made if the outage cost no thrust.

    @abstractmethod
    def preferred(self, recourse: Recourse, outage: Outage, least_fuel: Arc) -> Iterator[Arc]:
        """Legs to try before `least_fuel`, which restart when it does."""

    def replan(self, recourse: Recourse, start: float, length: float) -> tuple[Verdict, Arc | None]:
        """The plan to fly next, which the independent integrator has flown to the target.

        It ends later than the last one only if it must.
        """
        intact = recourse.nominal.impulse_between(start, start + length) == 0
        if intact and self.keeps_intact_plan:
            return Verdict.HIT, recourse.nominal
        timely, least = timeliest_recovery(
            recourse, lambda one, near: one.recover(start, length, near), start
        )
        outage = timely.outage(start)
        if least.verdict is Verdict.HIT and least.arc is not None:
            # The earliest arrival leaves nothing to keep in hand, but the rest of the delay.
            preferred = (
                () if timely.mission.max_delay else self.preferred(timely, outage, least.arc)
            )
            for arc in chain(preferred, [least.arc]):
                flown = corrected_after(outage, arc, JUST_VERIFIED)
                on_target = leg_miss(outage.mission, flown) < VERIFIED_MISS
                if on_target and flown.fuel <= outage.mission.tank:
                    return Verdict.HIT, flown
        if intact:
            return Verdict.HIT, recourse.nominal
        return Verdict.MISS if least.verdict is Verdict.MISS else Verdict.FAILED, None


class MinFuel(Policy):
    """The least-fuel recovery, which has no margin in its last burn."""

    name, keeps_intact_plan = "min-fuel", False

    def preferred(self, recourse: Recourse, outage: Outage, least_fuel: Arc) -> Iterator[Arc]:
        yield from ()


class KeepMargin(Policy):
    """Least fuel with thrust and time left in hand at the end, where margins are shortest."""

    name, keeps_intact_plan = "keep-margin", True

    def preferred(self, recourse: Recourse, outage: Outage, least_fuel: Arc) -> Iterator[Arc]:
        mission, times = outage.mission, least_fuel.times
        for ceiling, early in _RESERVES:
            end = mission.thrust_end - early * mission.laws.typical_length
            if end - times[0] < 0.5 * (mission.thrust_end - times[0]):
                continue
            cautious = replace(mission, thrust_end=end)
            guess = least_fuel.resampled(np.interp(times, times[[0, -1]], [times[0], end])).cold()
            ceilings = np.where(guess.times[1:] > last_coast_middle(least_fuel), ceiling, 1.0)
            nlp = recovery_nlp(recourse.inner.direct.scheme, cautious, guess, rough=True)
            solution = nlp.least_fuel(replace(outage, mission=cautious), guess, ceilings)
            if solution.converged:
                yield solution.arc.coasting_until(mission.thrust_end)


POLICIES = {policy.name: policy for policy in (MinFuel(), KeepMargin())}
