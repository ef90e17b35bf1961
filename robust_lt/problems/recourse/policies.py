"""Re-planning policies: what the operators do when an outage ends.

A new policy is a subclass of `Policy` in this file, listed in `POLICIES`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar, NamedTuple

import numpy as np

from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.correction import JUST_VERIFIED, corrected_plan
from robust_lt.problems.flight.plan import rest_of
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.nlp import FOR_ITERATIONS, PathNLP
from robust_lt.problems.recourse.late_arrival import quick_late_arrival
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import Tracking, Tuning
from robust_lt.problems.recourse.verdicts import Judged, judged_recovery
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.mesh import last_coast_middle

# Tried in turn: the last burn's top throttle, and how many typical outages to arrive early by.
_RESERVES = ((0.8, 1.5), (0.9, 1.0), (0.93, 0.0))
# With several legs, thrust is held back for at most so many typical outages on each. Legs that may
# each thrust for years cannot all spare more.
_LONGEST_RESERVE = 15.0
_OVERSHOOT = 6.0  # To pass a body and come back takes less than this many times the outage.
_STIFFER = (1.0, 10.0, 300.0)  # The NLP tries these multiples of the designed stiffness in turn.


class Replan(NamedTuple):
    """What a policy has decided after a setback."""

    verdict: Verdict
    path: FlightPath | None = None  # What is flown next. None unless the verdict is a hit.
    fell_back: bool = False  # Whether it is on time only by the last resort of its policy.
    judged: Judged | None = None  # The least-fuel recovery or closest approach, if it was needed.
    by_nlp: bool = False  # The fast re-planner failed, and the NLP found the path.

    @property
    def leaned_on(self) -> str | None:
        """The fallback that was needed and what for, in words, if there was one."""
        if self.fell_back:
            return "the least-fuel recovery, since no plan with a reserve was found"
        if self.by_nlp:
            return "the NLP, since the fast re-planner found no plan"
        return self.judged.recovery.leaned_on if self.judged else None


class Policy:
    """A rule for planning again. It offers plans in order, with least fuel as the last resort."""

    name: ClassVar[str]
    keeps_reserve: ClassVar[bool]  # If true, an outage that costs no thrust gets no new plan.
    timeliest: ClassVar[bool] = True  # If true, the craft arrives late only if it must.
    is_quick: ClassVar[bool] = False  # Whether the policy offers `quick_choices`.

    @property
    def identity(self) -> str:
        """The policy's name and settings, under which its flights are stored.

        Together with the nominal plan, they must decide all that the policy does.
        """
        return self.name

    def quick_choices(
        self, recourse: Recourse, state: FlightState, resume: float
    ) -> Iterator[FlightPath]:
        """Yield paths to try first, before the least-fuel recovery is solved for.

        They come from the fast re-planner, and start from `state` with the engine off until
        `resume`.
        """
        yield from ()

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        """Yield paths to try before `least_fuel`, which restart when it does."""
        yield from ()

    def replan(
        self,
        recourse: Recourse,
        state: FlightState,
        restart: float,
        margin: Margin | None = None,
        near: Recovery | None = None,
    ) -> Replan:
        """Choose what to fly from `state`, with the engine off until `restart`.

        Every recovery that is flown comes from here. A hit has been flown to the target by the
        independent integrator. `margin` is the one on that date, and `near` a similar recovery;
        both only save time.
        """
        unchanged = _flying_on(recourse, state, restart)
        if unchanged and self.keeps_reserve:
            return Replan(Verdict.HIT, unchanged)
        remaining = recourse.on_time.remaining(state)
        for path in self.quick_choices(recourse, state, max(restart, remaining.thrust_start)):
            if flown := _verified(remaining, path):
                return Replan(Verdict.HIT, flown)
        judged = judged_recovery(recourse, state, restart, margin, near, self.timeliest)
        least, is_late = judged.recovery, judged.recourse.mission.arrival.max_delay > 0
        if least.hit:
            # The earliest arrival leaves nothing to keep in hand, but the rest of the delay.
            preferred = () if is_late else self.preferred(recourse, remaining, least.hit)
            for path in chain(preferred, [least.hit]):
                if flown := _verified(remaining, path):
                    fell_back = path is least.path and self.keeps_reserve and not is_late
                    return Replan(Verdict.HIT, flown, fell_back, judged, self.is_quick)
        if unchanged:
            return Replan(Verdict.HIT, unchanged, judged=judged)
        verdict = Verdict.MISS if least.verdict is Verdict.MISS else Verdict.FAILED
        return Replan(verdict, judged=judged)


class MinFuel(Policy):
    """The policy of least fuel, which leaves no margin in the last burn."""

    name, keeps_reserve = "min-fuel", False


class ByDeadline(MinFuel):
    """The policy of least fuel that may arrive as late as the deadline, even if it need not."""

    name, timeliest = "by-deadline", False


class KeepMargin(Policy):
    """The policy that keeps thrust and time in hand before each event, at least fuel."""

    name, keeps_reserve = "keep-margin", True

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        """Yield least-fuel paths that keep a reserve, from the largest reserve to the least."""
        nlp, arcs = PathNLP(recourse.inner.scheme, FOR_ITERATIONS), least_fuel.arcs
        longest = _LONGEST_RESERVE * remaining.typical_outage if len(arcs) > 1 else np.inf
        for ceiling, outages in _RESERVES:
            early = outages * remaining.typical_outage
            waits = [early * is_flown for is_flown in remaining.flown_legs]
            if any(wait > 0.5 * arc.steps.sum() for arc, wait in zip(arcs, waits, strict=True)):
                continue
            shorter = [
                arc.stretched(arc.times[0], arc.times[-1] - wait)
                for arc, wait in zip(arcs, waits, strict=True)
            ]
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
                ends = [
                    *np.add(np.array(found.path.spans)[:-1, 1], waits[:-1]),
                    remaining.thrust_end,
                ]
                pairs = zip(found.path.arcs, ends, strict=True)
                yield found.path.with_arcs(
                    *(arc.coasting_until(remaining.dynamics, end) for arc, end in pairs)
                )


@dataclass(frozen=True, eq=False)
class ReturnToPlan(Policy):
    """The policy that returns to the plan `reference`, and so to its reserve (`tracking.py`)."""

    reference: FlightPath
    tuning: Tuning
    name, keeps_reserve, is_quick = "designed", True, True

    @property
    def identity(self) -> str:
        return f"{self.name} {tuple(self.tuning)}"

    def quick_choices(
        self, recourse: Recourse, state: FlightState, resume: float
    ) -> Iterator[FlightPath]:
        """Yield the return to the plan, from two guesses; then a late arrival; then a last guess.

        That is the flight with the latest restart. Each path is yielded only if it is found.
        """
        remaining = recourse.on_time.remaining(state)
        tracking = Tracking.of(self.reference, self.tuning, remaining, resume, recourse.is_reported)
        if tracking and (path := tracking.fast()):
            yield path
        later = _OVERSHOOT * max(resume - state.engine_stopped, remaining.typical_outage)
        if tracking and (path := tracking.with_a_later_stay(recourse.nominal, later)):
            yield path
        may_be_late = recourse.mission.arrival.max_delay > 0
        late = quick_late_arrival(recourse, state, resume) if may_be_late else None
        if late and (not tracking or late.end > remaining.thrust_end * (1 + 1e-9)):
            yield late
        if tracking and (path := tracking.from_the_margin() or tracking.finer().from_the_margin()):
            yield path

    def preferred(
        self, recourse: Recourse, remaining: Mission, least_fuel: FlightPath
    ) -> Iterator[FlightPath]:
        """Yield the NLP's returns to the plan, each stiffer than the last.

        The solver creeps where the weight is small, early in a long flight.
        """
        for factor in _STIFFER:
            tuning = self.tuning._replace(stiffness=factor * self.tuning.stiffness)
            resume, is_whole = least_fuel.start, recourse.is_reported
            tracking = Tracking.of(self.reference, tuning, remaining, resume, is_whole)
            if tracking and (path := tracking.by_nlp(recourse.inner.scheme)):
                yield path


def _flying_on(recourse: Recourse, state: FlightState, restart: float) -> FlightPath | None:
    """Return the plan's own thrust if the craft can simply fly on with it, or else None.

    After a fault, the rest is flown and corrected to show that. A measured state always gets a new
    plan, since a correction would spend the reserve.
    """
    plan = recourse.nominal
    if state.outage_start is None or not recourse.loses_no_thrust(state, restart):
        return None
    if state.is_as_planned or recourse.has_arrived(state):
        return plan
    return _verified(recourse.on_time.remaining(state), rest_of(plan, restart, state.legs_left))


def _verified(remaining: Mission, path: FlightPath) -> FlightPath | None:
    """Fly and correct a path, and return it as flown if it is verified."""
    flown = corrected_plan(remaining.thrusting_until(path.end), path, JUST_VERIFIED)
    return flown.path if flown.verified else None


POLICIES = {policy.name: policy for policy in (MinFuel(), KeepMargin())}
