"""A new course for a craft whose state has been measured. Dates are on the old plan's clock."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.missed_event import abandoned
from robust_lt.problems.flight.plan import Plan, as_elements
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.nominal.minimum_fuel import flyable
from robust_lt.problems.recourse.margins import Margin, margin_from
from robust_lt.problems.recourse.policies import Policy
from robust_lt.problems.recourse.recoveries import Recourse, exact_recourse, for_one_margin
from robust_lt.problems.recourse.verdicts import late_after_a_miss, what_is_missed
from robust_lt.transcription.arc import midpoints

INSTANT = 1e-9  # Two dates that are closer than this are the same.


class Fix(NamedTuple):
    """Where navigation has found the craft, and when its engine can restart."""

    date: float
    state: Array  # Position, velocity and mass.
    restart: float  # It is `date` if the engine is not off.


@dataclass(frozen=True)
class Course:
    """A table of thrust from the date of a fix on, with the events that it is meant to meet."""

    times: Array
    thrust: Array
    encounters: tuple[Encounter, ...]  # They have its dates. After one that it misses, it has none.
    aims: list[Array]
    pins: list[Array | None]
    arrival_date: float

    @classmethod
    def flying_on(cls, plan: Plan, fix: Fix) -> "Course":
        """Return the rest of a plan, without the thrust that is lost before the restart."""
        mission, passed = plan.mission, plan.mission.encounters_passed(fix.date)
        starts = np.unique([fix.date, min(fix.restart, mission.duration)])
        later = plan.times[np.abs(plan.times[:, None] - starts).min(axis=1) > INSTANT]
        times = np.unique([*starts, *later[later > fix.date], mission.duration])
        thrust = plan.thrust[plan.times[1:-1].searchsorted(middles := midpoints(times))]
        thrust = thrust * (middles > fix.restart)[:, None]
        ahead = mission.encounters[passed:], plan.path.aims[passed:], plan.path.pins[passed:]
        return cls(times, thrust, *ahead, mission.duration)

    def changed_to(self, rest: Plan, legs: int) -> "Course":
        """Return this course with its last `legs` legs replaced by the flight `rest`."""
        kept, is_before = len(self.encounters) + 1 - legs, self.times < rest.times[0] - INSTANT
        return Course(
            np.append(self.times[is_before], rest.times),
            np.vstack([self.thrust[is_before[:-1]], rest.thrust]),
            (*self.encounters[:kept], *rest.mission.encounters),
            [*self.aims[:kept], *rest.path.aims],
            [*self.pins[:kept], *rest.path.pins],
            rest.mission.duration,
        )


class Miss(NamedTuple):
    """The first event that a course misses, counted from the next, and how far off it is there."""

    event: int
    distance: float
    speed: float

    @property
    def rank(self) -> tuple[int, float]:
        """A key that is lower for a course that gets further, or else closer."""
        return -self.event, math.hypot(self.distance, self.speed)


@dataclass(frozen=True)
class Replanned:
    """What a policy makes of a fix."""

    verdict: Verdict
    course: Course | None = None  # For a miss, it is the closest approach, if one was found.
    leaned_on: str | None = None
    # Only a miss has the rest.
    miss: Miss | None = None
    margin: Margin | None = None
    late_arrival: float | None = None  # The earliest date on which the craft could still arrive.
    is_too_late: bool = False  # No thrust is allowed before the flyby that it misses.


def replanned(
    plan: Plan, fix: Fix, policy: Policy, inner: InnerSolver, keeps_next_event: bool
) -> Replanned:
    """Plan again from a fix, by `policy`. The mission of `plan` has the craft as it is now.

    With `keeps_next_event`, the craft meets that event as planned, and only later legs change.
    """
    recourse = exact_recourse(plan.mission, plan.path, inner)
    state = _after_the_next_event(recourse, fix) if keeps_next_event else _measured(plan, fix)
    replan, old = policy.replan(recourse, state, fix.restart), Course.flying_on(plan, fix)
    remaining = recourse.on_time.remaining(state)
    # A hit at full thrust may be too tight to verify, and is still the best that is known.
    if path := replan.path or (replan.judged and replan.judged.recovery.hit):
        rest = corrected_plan(remaining.thrusting_until(path.end), path)
        return Replanned(Verdict.HIT, old.changed_to(rest, state.legs_left), replan.leaned_on)
    if replan.verdict is not Verdict.MISS or replan.judged is None:
        return Replanned(Verdict.FAILED)
    missed = what_is_missed(replan.judged, state, fix.restart)
    late = late_after_a_miss(recourse, state, fix.restart, missed)
    found = Replanned(
        Verdict.MISS,
        leaned_on=replan.leaned_on,
        margin=replan.judged.margin or margin_from(for_one_margin(plan, inner), state),
        late_arrival=remaining.thrusting_until(late.end).duration if late else None,
    )
    if missed.closest is None:
        return found
    closest = missed.closest.map(flyable)
    rest, miss = abandoned(remaining.thrusting_until(closest.end), closest)
    course = old.changed_to(rest, state.legs_left)
    return replace(found, course=course, miss=Miss(len(course.encounters), *miss))


def _measured(plan: Plan, fix: Fix) -> FlightState:
    """Return the state of a fix, with the turns that the plan has flown by then."""
    date, mission = np.array([fix.date]), plan.mission
    (state,) = as_elements(fix.state[None], date, plan.path.table.rough_states(date)[0])
    ahead = len(mission.encounters) - mission.encounters_passed(fix.date)
    return FlightState(fix.date, state[:MASS], float(state[MASS]), (), ahead)


def _after_the_next_event(recourse: Recourse, fix: Fix) -> FlightState:
    """Return the plan's own state as the first later leg that can be changed begins.

    Only its mass comes from the fix.
    """
    encounters = recourse.mission.encounters[recourse.mission.encounters_passed(fix.date) :]
    state = recourse.state_at(fix.date, min(recourse.legs_with_time(fix.restart), len(encounters)))
    gain = sum(one.mass_gain for one in encounters[: len(encounters) - state.encounters_left])
    return replace(state, mass=float(fix.state[MASS]) + gain, outage_start=None)
