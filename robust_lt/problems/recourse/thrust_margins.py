"""The thrust margin: the share of its thrust that a craft can lose for good on a given date.

It is the optimum of one problem: meet every event that is left, by the last date allowed and within
a cap on fuel, with the lowest ceiling on the throttle. A throttle scales thrust and flow alike, so
an engine that has only that share left can fly the answer.
"""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.missed_event import cut_short
from robust_lt.problems.nlp import ROUGH_HIT
from robust_lt.problems.recourse.recoveries import NO_TIME, Recourse, flat_out
from robust_lt.transcription.arc import FlightPath

# The answer thrusts nearly all the time. From a guess that coasts, the solver often fails.
_FIRST_THROTTLE = 0.9


@dataclass(frozen=True)
class ThrustMargin:
    """The share of its thrust that the craft can lose for good on the date `start`."""

    start: float
    share: float  # One once the craft has arrived. Below zero if a weakened craft has too little.
    fuel: float = np.nan  # The fuel of the recovery from that loss.
    path: FlightPath | None = None  # Its throttles are shares of the thrust that is left.
    unresolved: bool = False  # The solver failed, so `share` is only what the plan leaves unused.

    @property
    def size(self) -> float:
        """The share, under the name that both kinds of margin share."""
        return self.share

    @property
    def is_lost(self) -> bool:
        """Whether a weakened craft has been shown to lack the thrust that it needs."""
        return self.share < 0 and not self.unresolved


def thrust_margin_at(recourse: Recourse, start: float, cap: float = np.inf) -> ThrustMargin:
    """Find the plan's thrust margin at `start`. Only recoveries of fuel at most `cap` count."""
    state = recourse.state_at(start, recourse.legs_with_time(start))
    return thrust_margin_from(recourse, state, cap)


def thrust_margin_from(recourse: Recourse, state: FlightState, cap: float = np.inf) -> ThrustMargin:
    """Find the thrust margin of a craft in `state`. Only recoveries of fuel at most `cap` count."""
    mission, nominal, start = recourse.mission, recourse.nominal, state.engine_stopped
    if recourse.has_arrived(state):
        return ThrustMargin(start, 1.0, nominal.fuel)
    remaining = recourse.remaining(state).with_tank(min(cap, mission.tank))
    off, table = remaining.thrust_start, nominal.table
    # The plan itself can do without the thrust that it never uses.
    unused = 1 - float(table.throttle[table.times[1:] > start].max(initial=0.0))
    own = ThrustMargin(start, unused if state.is_as_planned else -np.inf, nominal.fuel)
    if remaining.thruster.thrust == 0:
        return own
    if remaining.leaves_no_thrust(off + NO_TIME * remaining.duration):
        return replace(own, unresolved=not state.is_as_planned)
    nlp = recourse.inner.direct.nlp_for_limits(remaining)
    plan = recourse.nominal_from(remaining, off)
    if recourse.looks_too_weak(remaining) and not mission.may_be_early:
        closest = nlp.closest_approach(remaining, flat_out(remaining, plan))
        if closest.converged and closest.miss > ROUGH_HIT:
            return own
    solutions = (nlp.least_thrust(remaining, plan.cold(one)) for one in (_FIRST_THROTTLE, None))
    best = replace(own, fuel=np.nan, unresolved=True)
    if found := next((one for one in solutions if one.converged), None):
        solved = ThrustMargin(start, 1 - found.level, found.path.fuel, found.path)
        best = max(solved, own, key=lambda one: one.share)
    if mission.may_be_early:  # The craft cannot wait at the target, so the planned date may win.
        on_time = thrust_margin_from(recourse.on_time, state, cap)
        larger = max(best, on_time, key=lambda one: one.share)
        return replace(larger, unresolved=best.unresolved or on_time.unresolved)
    return best


def events_beyond_reach(recourse: Recourse, state: FlightState) -> int | None:
    """Count the events after the first that a craft in `state` misses for lack of thrust.

    Return None if the solver fails. If every encounter can be met, the arrival is taken as missed.
    """
    remaining = recourse.remaining(state)
    count, nlp = len(remaining.encounters), recourse.inner.direct.nlp_for_limits(remaining)
    if remaining.thruster.thrust == 0:
        return count
    for event in range(count):
        guess = recourse.nominal_from(remaining, remaining.thrust_start).cold(_FIRST_THROTTLE)
        found = nlp.least_thrust(*cut_short(remaining, guess, event))
        if not found.converged or found.level > 1:
            return count - event if found.converged else None
    return 0
