"""Turn an optimiser's answer into a thrust table that hits the target when it is flown."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS, to_equinoctial
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.flight.plan import (
    VERIFIED_MISS,
    Plan,
    arc_of_table,
    arrival_miss,
    fly_leg,
    fly_plan,
    launch_state,
    state_at,
)
from robust_lt.transcription.arc import Arc, unit
from robust_lt.transcription.mesh import at_switch

_SNAP = 1e-4  # Interior-point solvers leave the throttle this close to its bounds.
_CLOSE_ENOUGH = 1e-9
JUST_VERIFIED = VERIFIED_MISS / 2  # For flights by the thousand, where each correction counts.
_CORRECTIONS = 8
_INSTANT = 1e-12


def corrected_plan(mission: Mission, arc: Arc, v_infinity: Array) -> Plan:
    launched = to_equinoctial(launch_state(mission, v_infinity), mission.departure.state[5])
    states = arc.states.copy()
    states[0] = mission.dynamics.coast(np.append(launched, 1.0), 0.0, mission.thrust_start)
    return fly_plan(mission, correct_to_target(mission, replace(arc, states=states)), v_infinity)


def corrected_recovery(plan: Plan, start: float, leg: Arc | None) -> Plan:
    """The whole flight with a recovery that hits. With no `leg`, the craft had already arrived."""
    if leg is None:
        return plan
    start = max(start, plan.mission.thrust_start)
    remaining = plan.mission.thrusting_until(leg.times[-1]).remaining(
        start, state_at(plan.mission, plan.arc, start)
    )
    return spliced(plan, start, corrected_after(remaining, leg))


def corrected_after(remaining: Mission, leg: Arc, close_enough: float = _CLOSE_ENOUGH) -> Arc:
    """`leg` corrected to hit, from exactly where the outage leaves the craft."""
    states = leg.states.copy()
    states[0] = remaining.coasted_to(leg.times[0])
    return correct_to_target(remaining, replace(leg, states=states), close_enough)


def spliced(plan: Plan, start: float, leg: Arc | None) -> Plan:
    """`plan` until the outage at `start`, then a coast until `leg`, or to the end if none."""
    nominal = plan.arc
    start = float(np.clip(start, nominal.times[0], nominal.times[-1]))
    kept = int(np.searchsorted(nominal.times, start - _INSTANT))
    later = nominal.times[-1:] if leg is None else leg.times
    idle = int(later[0] > start + _INSTANT)
    times = np.concatenate([nominal.times[:kept], [start] * idle, later])
    thrust = np.vstack([nominal.thrust[:kept], np.zeros((idle, 3)), *([leg.thrust] if leg else [])])
    return fly_plan(
        plan.mission.thrusting_until(times[-1]), arc_of_table(times, thrust), plan.v_infinity
    )


def correct_to_target(mission: Mission, arc: Arc, close_enough: float = _CLOSE_ENOUGH) -> Arc:
    """Remove the transcription's error by the smallest changes of thrust. States are as flown."""
    snapped = np.where(arc.throttle < _SNAP, 0, np.where(arc.throttle > 1 - _SNAP, 1, arc.throttle))
    best = current = fly_leg(mission, replace(arc, throttle=snapped, direction=unit(arc.direction)))
    for _ in range(_CORRECTIONS):
        # Far from the Sun, a small error in the elements is a large distance.
        error = leg_miss(mission, current)
        hits = error <= close_enough and arrival_miss(mission, current) <= JUST_VERIFIED
        if hits or not (error < 0.1 and current.throttle.any()):
            break
        current = fly_leg(mission, _corrected(mission, current))
        best = min(best, current, key=lambda flown: leg_miss(mission, flown))
    return best


def leg_miss(mission: Mission, arc: Arc) -> float:
    """The residual that the correction removes. `plan.arrival_miss` is what verifies a leg."""
    return float(np.linalg.norm(mission.arrival.violation(arc.states[-1])[0]))


def _corrected(mission: Mission, arc: Arc) -> Arc:
    """One Gauss-Newton step: turn the burns, and move the switches."""
    effect = sensitivity_of(mission, arc)
    violation, by_final = mission.arrival.violation(arc.states[-1])
    by_throttle = effect.along(arc.direction)[:, :MASS] @ by_final.T
    by_turn = arc.throttle[:, None, None] * (by_final @ effect.across(arc.direction)[:, :MASS])
    steps = arc.steps
    # Steering alone cannot do it: on an optimal path, it has no effect along the costate.
    movable = at_switch(arc.throttle) | ((arc.throttle > 0) & (arc.throttle < 1))
    held = np.zeros(len(steps))
    turning = np.einsum("kij,klj,k->il", by_turn, by_turn, 1 / steps)
    while True:
        error = -violation - held @ by_throttle
        gramian = turning + (by_throttle.T * (movable / steps)) @ by_throttle
        weights = np.linalg.lstsq(gramian, error, rcond=1e-14)[0]
        wanted = arc.throttle + held + movable * (by_throttle @ weights) / steps
        throttle = np.clip(wanted, 0, 1)
        clipped = movable & (throttle != wanted)
        if not clipped.any():
            break
        held[clipped] = (throttle - arc.throttle)[clipped]
        movable &= ~clipped
    direction = unit(arc.direction + (weights @ by_turn) / steps[:, None])
    return replace(arc, throttle=throttle, direction=direction)
