"""Whether an outage is recovered, lost or unresolved: one rule for `recover` and for flights.

It is lost only if two solves agree: the closest approach misses, and the margin on its date is
shorter than the outage. A miss alone may be a local optimum, and then nothing is known.

Where a linear flight has been lost, its true one is lost if the margin alone shows it, as in
`assess`. So is one whose fault is beyond the thrust margin.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.missed_event import first_missed
from robust_lt.problems.inner.assisted import FOR_START, Assisted
from robust_lt.problems.inner.direct import InnerSolver, Recovery, Verdict
from robust_lt.problems.inner.indirect import ShootingFirst
from robust_lt.problems.recourse.late_arrival import earliest_arrival, timeliest_recovery
from robust_lt.problems.recourse.margins import Margin, margin_from, margins_to_earlier_events
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.thrust_margins import events_beyond_reach, thrust_margin_from
from robust_lt.transcription.arc import FlightPath

_MARGIN_PRECISION = 1e-3  # A margin is known to within this share of itself.


class Judged(NamedTuple):
    """A least-fuel recovery or closest approach, with the margin that confirms its verdict."""

    recourse: Recourse  # The recourse whose deadline the recovery meets.
    recovery: Recovery
    # The margin for the last date allowed, if it was given or had to be solved.
    margin: Margin | None


def judged_recovery(
    recourse: Recourse,
    state: FlightState,
    restart: float,
    margin: Margin | None = None,
    near: Recovery | None = None,
    timeliest: bool = True,
) -> Judged:
    """Find the least-fuel recovery from `state`, or show that there is none.

    The engine is off until `restart`. Give `margin` if it is known. If `timeliest`, the recovery is
    late only if it must be. Otherwise it may take until the deadline, and starts from any similar
    recovery, `near`. A miss that the margin does not confirm gets the verdict `FAILED`.
    """
    inner, length = recourse.inner, restart - state.engine_stopped

    def outlasts_leg(by: Recourse) -> bool:
        """Tell whether the outage leaves no time for thrust before the deadline of `by`."""
        return by.remaining(state).leaves_no_thrust(restart)

    def margin_of(by: Recourse) -> Margin:
        return margin_from(replace(by, inner=ShootingFirst(inner.scheme), refocusings=0), state)

    def recover(by: Recourse, near: Recovery | None) -> Recovery:
        """Recover by the deadline of `by`, and try again if the margin says that a hit exists."""
        nonlocal margin
        found = by.recover_from(state, restart, near)
        if found.verdict is Verdict.HIT or outlasts_leg(by):
            return found
        if by is recourse:
            own = margin = margin or margin_of(by)
        else:  # An earlier deadline has a margin of its own.
            own = margin_of(by)
        if length < own.length and own.path:
            # The leg at the margin is a way to the target, so start again from it.
            found = by.recover_from(state, restart, Recovery(Verdict.HIT, own.path))
            return replace(found, leaned_on=FOR_START if isinstance(inner, Assisted) else None)
        return found

    if timeliest:
        timely, recovery = timeliest_recovery(recourse, recover, state)
    else:
        timely, recovery = recourse, recover(recourse, near)
    if recovery.verdict is not Verdict.MISS or outlasts_leg(recourse):
        return Judged(timely, recovery, margin)
    if margin is None or margin.at_least:  # A lower bound cannot show a loss; the NLP may.
        margin = margin_from(replace(recourse, inner=InnerSolver(inner.scheme)), state)
    if margin.at_least or length < margin.length * (1 - _MARGIN_PRECISION):
        recovery = Recovery(Verdict.FAILED, leaned_on=recovery.leaned_on)
    return Judged(timely, recovery, margin)


class Missed(NamedTuple):
    """The place at which a lost flight fails."""

    events_beyond: int | None  # How many events follow the first that it misses, if that is found.
    closest: FlightPath | None  # A path that ends near that one, if the engine ever restarts.


def what_is_missed(judged: Judged, state: FlightState, restart: float) -> Missed:
    """Find the first event that is missed from `state`, with the engine off until `restart`."""
    recourse, closest, margin = judged.recourse, judged.recovery.path, judged.margin
    remaining = recourse.remaining(state)
    if closest is None or not remaining.encounters:
        return Missed(len(remaining.encounters), closest)
    if missed := first_missed(recourse.inner.direct.nlp_for_limits(remaining), remaining, closest):
        return Missed(len(remaining.encounters) - missed.event, missed.path)
    # That fails where the miss is too small to tell from none. The margins can still tell.
    beyond = _events_beyond(recourse, state, restart, margin) if margin else None
    if beyond is None:
        return Missed(None, closest)
    return Missed(beyond, closest.with_arcs(*closest.arcs[: len(remaining.legs) - beyond]))


def late_after_a_miss(
    recourse: Recourse, state: FlightState, restart: float, missed: Missed
) -> FlightPath | None:
    """Find the earliest arrival of a flight that misses only that, however late it would be."""
    if missed.events_beyond != 0:
        return None
    remaining = recourse.remaining(state)
    guess = missed.closest if remaining.encounters else None
    resume = max(restart, remaining.thrust_start)
    return earliest_arrival(remaining, resume, recourse.inner.scheme, guess)


def missed_by_the_margin(recourse: Recourse, state: FlightState, restart: float) -> Missed | None:
    """Find what is missed if a setback is beyond its margin, or return None if it is not.

    That is far quicker than a closest approach. The engine is off until `restart`.
    """
    if recourse.loses_no_thrust(state, restart):
        return None
    if state.faults:
        is_lost = thrust_margin_from(recourse, state).is_lost
        return Missed(events_beyond_reach(recourse, state), None) if is_lost else None
    margin = margin_from(recourse, state)
    if margin.at_least or restart - state.engine_stopped < margin.length * (1 + _MARGIN_PRECISION):
        return None
    return Missed(_events_beyond(recourse, state, restart, margin), None)


def _events_beyond(
    recourse: Recourse, state: FlightState, restart: float, margin: Margin
) -> int | None:
    """Count the events after the first that an outage beyond `margin` misses, if that is found."""
    if margin.events_beyond is None:
        return None
    lengths = np.append(margins_to_earlier_events(recourse, state, margin), 0.0)
    event = int(np.argmin(lengths >= restart - state.engine_stopped))
    return None if np.isnan(lengths[event]) else len(recourse.remaining(state).encounters) - event
