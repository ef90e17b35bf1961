"""Turn an optimiser's answer into thrust that meets every event when it is flown."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, MASS, to_equinoctial
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.flight.plan import (
    VERIFIED_MISS,
    Plan,
    arc_of_table,
    cartesian_state,
    fly_plan,
    left_at,
)
from robust_lt.transcription.arc import Arc, FlightPath, unit
from robust_lt.transcription.mesh import at_switch

_SNAP = 1e-4  # Interior-point solvers leave the throttle this close to its bounds.
_CLOSE_ENOUGH = 1e-9
JUST_VERIFIED = VERIFIED_MISS / 2  # For flights by the thousand, where each correction counts.
_CORRECTIONS = 8
_INSTANT = 1e-12
_NUDGE = 1e-6  # Of finite differences.


def corrected_plan(mission: Mission, path: FlightPath, close_enough: float = _CLOSE_ENOUGH) -> Plan:
    """Remove the transcription's error by the smallest changes of thrust."""
    best = current = fly_plan(mission, path.map(_snapped))
    for _ in range(_CORRECTIONS):
        # Far from the Sun, a small error in the elements is a large distance.
        error = residual_size(current)
        hits = error <= close_enough and current.miss <= JUST_VERIFIED
        if hits or not (error < 0.1 and current.thrust.any()):
            break
        current = fly_plan(mission, _corrected(current))
        best = min(best, current, key=residual_size)
    return best


def corrected_recovery(plan: Plan, start: float, recovery: FlightPath) -> Plan:
    """The whole flight with an outage at `start`, and then `recovery`, which may be to fly on."""
    if recovery is plan.path:
        return plan
    remaining = left_at(plan.mission.thrusting_until(recovery.end), plan.path, start)
    return spliced(plan, start, corrected_plan(remaining, recovery).path)


def spliced(plan: Plan, start: float, recovery: FlightPath | None) -> Plan:
    """`plan` until the outage at `start`, then a coast until `recovery`, or to the end if none."""
    onward = recovery.arcs[1:] if recovery else ()
    *flown, arc = plan.path.arcs[: len(plan.path.arcs) - len(onward)]
    start = float(np.clip(start, arc.times[0], arc.times[-1]))
    kept = int(np.searchsorted(arc.times, start - _INSTANT))
    later, thrust = arc.times[-1:], arc.thrust[:0]
    if recovery:
        later, thrust = recovery.arcs[0].times, recovery.arcs[0].thrust
    idle = int(later[0] > start + _INSTANT)
    times = np.concatenate([arc.times[:kept], [start] * idle, later])
    joined = arc_of_table(times, np.vstack([arc.thrust[:kept], np.zeros((idle, 3)), thrust]))
    joined.states[0] = arc.states[0]
    path = plan.path.with_arcs(*flown, joined, *onward)
    return fly_plan(plan.mission.thrusting_until(path.end), path)


def residual_size(plan: Plan) -> float:
    """Of what the correction removes. `Plan.miss` is what verifies a flight."""
    return float(np.linalg.norm(_residual(plan)[0])) if plan.completed else np.inf


def _snapped(arc: Arc) -> Arc:
    throttle = np.select([arc.throttle < _SNAP, arc.throttle > 1 - _SNAP], [0, 1], arc.throttle)
    return replace(arc, throttle=throttle, direction=unit(arc.direction))


def _residual(plan: Plan) -> tuple[Array, Array]:
    """The encounters' errors and then the arrival's, with their derivative in the final state."""
    violation, by_final = plan.mission.arrival.violation(plan.path.arcs[-1].states[-1])
    earlier = len(plan.encounter_errors)
    return np.append(plan.encounter_errors, violation), np.pad(by_final, ((earlier, 0), (0, 1)))


def effects_on_residual(plan: Plan) -> tuple[Array, Array, Array]:
    """The residual, and its derivatives in each interval's throttle and in turns of its thrust."""
    (residual, by_end), arcs, row = _residual(plan), plan.path.arcs, len(plan.encounter_errors)
    by_throttle, by_turn = list[Array](), list[Array]()
    for index, arc in reversed(list(enumerate(arcs))):
        effect = sensitivity_of(plan.mission, arc)
        by_throttle.insert(0, effect.along(arc.direction) @ by_end.T)
        by_turn.insert(0, arc.throttle[:, None, None] * (by_end @ effect.across(arc.direction)))
        if index:
            by_start, by_error = np.split(_across_encounter(plan, index), [7])
            by_end, row = by_end @ effect.by_state[0] @ by_start, row - len(by_error)
            by_end[row : row + len(by_error)] = by_error
    return residual, np.concatenate(by_throttle), np.concatenate(by_turn)


def _across_encounter(plan: Plan, leg: int) -> Array:
    """Derivatives in the end of the leg before: of this one's start, then of the error between."""
    coast, encounter = plan.mission.dynamics.coast, plan.mission.encounters[leg - 1]
    (before, after), leaves = plan.path.arcs[leg - 1 : leg + 1], plan.mission.legs[leg].start
    planned = coast(after.states[0], after.times[0], leaves)

    def outcome(end: Array) -> Array:
        arriving = cartesian_state(coast(end, before.times[-1], encounter.date))
        leaving = encounter.passed(arriving, cartesian_state(planned))
        elements = np.append(to_equinoctial(leaving, planned[LONGITUDE]), leaving[MASS])
        return np.append(coast(elements, leaves, after.times[0]), encounter.error(arriving))

    end = before.states[-1]
    changes = [outcome(end + nudge) - outcome(end - nudge) for nudge in _NUDGE * np.eye(7)]
    return np.transpose(changes) / (2 * _NUDGE)


def _corrected(plan: Plan) -> FlightPath:
    """One Gauss-Newton step: turn the burns, and move the switches."""
    arcs, (residual, by_throttle, by_turn) = plan.path.arcs, effects_on_residual(plan)
    columns = [(arc.steps, arc.throttle, arc.direction, at_switch(arc.throttle)) for arc in arcs]
    steps, now, direction, switching = map(np.concatenate, zip(*columns, strict=True))
    # Steering alone cannot do it: on an optimal path, it has no effect along the costate.
    movable = switching | ((now > 0) & (now < 1))
    held = np.zeros(len(steps))
    turning = np.einsum("kij,klj,k->il", by_turn, by_turn, 1 / steps)
    while True:
        gramian = turning + (by_throttle.T * (movable / steps)) @ by_throttle
        weights = np.linalg.lstsq(gramian, -residual - held @ by_throttle, rcond=1e-14)[0]
        wanted = now + held + movable * (by_throttle @ weights) / steps
        throttle = np.clip(wanted, 0, 1)
        clipped = movable & (throttle != wanted)
        if not clipped.any():
            break
        held[clipped] = (throttle - now)[clipped]
        movable &= ~clipped
    direction = unit(direction + (weights @ by_turn) / steps[:, None])
    ends = np.cumsum(plan.path.intervals)[:-1]
    changed = zip(arcs, np.split(throttle, ends), np.split(direction, ends), strict=True)
    corrected = (replace(arc, throttle=new, direction=turned) for arc, new, turned in changed)
    return plan.path.with_arcs(*corrected)
