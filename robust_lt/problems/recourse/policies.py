"""Re-planning policies: what the operators do when an outage ends.

A new policy is a subclass of `Policy` in this file, listed in `POLICIES`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar, NamedTuple

import numpy as np

from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.correction import JUST_VERIFIED, corrected_plan
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.nlp import FOR_ITERATIONS, PathNLP
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import STIFFNESS, tracking_path
from robust_lt.problems.recourse.verdicts import Judged, judged_recovery
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.mesh import last_coast_middle

# Tried in turn: the last burn's top throttle, and how many typical outages to arrive early by.
_RESERVES = ((0.8, 1.5), (0.9, 1.0), (0.93, 0.0))
# In typical outages. Several legs, each of which may thrust for years, cannot all spare more.
_LONGEST_RESERVE = 15.0
_STIFFER = (10.0, 300.0)  # Times the designed stiffness, if the solver fails with that.


class Replan(NamedTuple):
    verdict: Verdict
    path: FlightPath | None = None  # What is flown next. None unless the verdict is a hit.
    fell_back: bool = False  # On time, but by the last resort of a policy that has other plans.
    judged: Judged | None = None  # The least-fuel recovery or closest approach, if it was needed.


class Policy:
    """Offers plans in order of preference. The least-fuel recovery is always the last resort."""

    name: ClassVar[str]
    keeps_reserve: ClassVar[bool]  # Then no new plan is made if the outage cost no thrust.
    timeliest: ClassVar[bool] = True  # It arrives late only if it must.

    @property
    def identity(self) -> str:
        """Its name and settings. With the nominal plan, they must decide all that it does."""
        return self.name

    def first_choice(
        self, recourse: Recourse, remaining: Mission, resume: float
    ) -> FlightPath | None:
        """A path that arrives on time, and is found without the least-fuel one."""
        return None

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        """Paths to try before `least_fuel`, which restart when it does."""
        yield from ()

    def replan(
        self,
        recourse: Recourse,
        start: float,
        length: float,
        margin: Margin | None = None,
        near: Recovery | None = None,
    ) -> Replan:
        """What to fly after an outage. Every recovery that is reported or flown comes from here.

        A hit has been flown to the target by the independent integrator. `margin` is the one on
        that date, and `near` a similar recovery; both only save time.
        """
        lost_thrust = recourse.nominal.table.impulse_between(start, start + length)
        can_fly_on = lost_thrust == 0 and not recourse.weakened
        if can_fly_on and self.keeps_reserve:
            return Replan(Verdict.HIT, recourse.nominal)
        remaining = recourse.on_time.remaining(start)
        first = self.first_choice(recourse, remaining, max(start + length, remaining.thrust_start))
        if first and (flown := _verified(remaining, first)):
            return Replan(Verdict.HIT, flown)
        judged = judged_recovery(recourse, start, length, margin, near, self.timeliest)
        least, is_late = judged.recovery, judged.recourse.mission.arrival.max_delay > 0
        if least.hit:
            # The earliest arrival leaves nothing to keep in hand, but the rest of the delay.
            preferred = () if is_late else self.preferred(recourse, remaining, least.hit)
            for path in chain(preferred, [least.hit]):
                if flown := _verified(remaining.thrusting_until(path.end), path):
                    fell_back = path is least.path and self.keeps_reserve and not is_late
                    return Replan(Verdict.HIT, flown, fell_back, judged)
        if can_fly_on:
            return Replan(Verdict.HIT, recourse.nominal, judged=judged)
        verdict = Verdict.MISS if least.verdict is Verdict.MISS else Verdict.FAILED
        return Replan(verdict, judged=judged)


class MinFuel(Policy):
    """The least-fuel recovery, which has no margin in its last burn."""

    name, keeps_reserve = "min-fuel", False


class ByDeadline(MinFuel):
    """The least fuel of all, on any date that is allowed. It is what a tank must hold."""

    name, timeliest = "by-deadline", False


class KeepMargin(Policy):
    """Least fuel with thrust and time in hand before each event, where margins are shortest."""

    name, keeps_reserve = "keep-margin", True

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        nlp, arcs = PathNLP(recourse.inner.scheme, FOR_ITERATIONS), least_fuel.arcs
        longest = _LONGEST_RESERVE * remaining.laws.typical_length if len(arcs) > 1 else np.inf
        for ceiling, outages in _RESERVES:
            early = outages * remaining.laws.typical_length
            if any(early > 0.5 * (end - start) for start, end in least_fuel.spans):
                continue
            shorter = [arc.stretched(arc.times[0], arc.times[-1] - early) for arc in arcs]
            in_last_burn = [
                new.times[1:] > max(last_coast_middle(old), old.burn_end - longest)
                for new, old in zip(shorter, arcs, strict=True)
            ]
            guess, ceilings = (
                least_fuel.with_arcs(*shorter).cold(),
                np.where(np.concatenate(in_last_burn), ceiling, 1.0),
            )
            if (
                found := nlp.least_fuel(remaining.stopping_early(early), guess, ceilings)
            ).converged:
                ends = [end + early for _, end in found.path.spans[:-1]] + [remaining.thrust_end]
                pairs = zip(found.path.arcs, ends, strict=True)
                yield found.path.with_arcs(
                    *(arc.coasting_until(remaining.dynamics, end) for arc, end in pairs)
                )


@dataclass(frozen=True, eq=False)
class ReturnToPlan(Policy):
    """Returns to the plan `reference`, which was designed together with it (`tracking.py`)."""

    reference: FlightPath
    stiffness: float = STIFFNESS
    name, keeps_reserve = "designed", True

    @property
    def identity(self) -> str:
        return f"{self.name} {self.stiffness}"

    def first_choice(
        self, recourse: Recourse, remaining: Mission, resume: float
    ) -> FlightPath | None:
        return tracking_path(
            self.reference, self.stiffness, remaining, resume, recourse.inner.scheme
        )

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        """The solver creeps where the weight is small, early in a long flight; so it is raised."""
        scheme, resume = recourse.inner.scheme, least_fuel.start
        for stiffness in self.stiffness * np.array(_STIFFER):
            if path := tracking_path(self.reference, stiffness, remaining, resume, scheme):
                yield path


def _verified(remaining: Mission, path: FlightPath) -> FlightPath | None:
    flown = corrected_plan(remaining, path, JUST_VERIFIED)
    return flown.path if flown.verified else None


POLICIES = {policy.name: policy for policy in (MinFuel(), KeepMargin())}
