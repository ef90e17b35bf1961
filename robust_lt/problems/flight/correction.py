"""Turn an optimiser's answer into thrust that meets every event when it is flown."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.effects import effects_on_residual, residual_of
from robust_lt.problems.flight.pins import pinned
from robust_lt.problems.flight.plan import VERIFIED_MISS, Plan, arc_of_table, fly_plan, state_on
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit
from robust_lt.transcription.mesh import at_switch

_SNAP = 1e-4  # Interior-point solvers leave the throttle this close to its bounds.
_CLOSE_ENOUGH = 1e-9
# A correction may stop at this miss for flights by the thousand, where each step takes time.
JUST_VERIFIED = VERIFIED_MISS / 2
_CORRECTIONS = 8
_MENDABLE = 0.1  # A larger error in the elements is too far for a linear correction.
_INSTANT = 1e-12
_AT_A_LIMIT = 1e-4


def corrected_plan(mission: Mission, path: FlightPath, close_enough: float = _CLOSE_ENOUGH) -> Plan:
    """Fly a path, and change its thrust as little as possible until it hits.

    It stops once `residual_size` is within `close_enough` and the miss is small enough to verify.
    The best flight is returned even if it misses, so the caller must check `Plan.verified`.
    """
    best = current = fly_plan(mission, pinned(mission, path).map(_snapped))
    # One of the errors is in the size of the orbit, which may be thirty times the departure's.
    mendable = _MENDABLE * max(1.0, mission.arrival.elements[0])
    for _ in range(_CORRECTIONS):
        # Far from the Sun, a small error in the elements is a large distance.
        error = residual_size(current)
        hits = error <= close_enough and current.miss <= JUST_VERIFIED
        if hits or not (error < mendable and current.thrust.any()):
            break
        current = fly_plan(mission, _corrected(current))
        best = min(best, current, key=residual_size)
    return best


def corrected_recovery(plan: Plan, start: float, recovery: FlightPath) -> Plan:
    """Fly the whole flight: `plan` until the outage at `start`, and then `recovery`.

    The recovery is corrected to hit. It may be the plan's own path, if the craft can fly on.
    """
    if recovery is plan.path:
        return plan
    mission = plan.mission.thrusting_until(recovery.end)
    state = state_on(mission, plan.path, start, legs=len(recovery.arcs))
    # The optimisers' state differs slightly from the flown one, and later legs would magnify that.
    flown = plan.state_at(state.date)
    remaining = mission.remaining(replace(state, elements=flown[:MASS], mass=flown[MASS]))
    return spliced(plan, start, corrected_plan(remaining, recovery).path)


def spliced(plan: Plan, start: float, recovery: FlightPath) -> Plan:
    """Fly `plan` until the outage at `start`, and then `recovery` with no correction."""
    path = spliced_path(plan.path, start, recovery, len(recovery.arcs))
    return fly_plan(plan.mission.thrusting_until(path.end), path)


def spliced_path(
    path: FlightPath, start: float, recovery: FlightPath | None, legs: int
) -> FlightPath:
    """Join `path` until the outage at `start`, a coast, and then any `recovery`.

    `legs` is the least number of legs that were planned again. A recovery that fails may have
    fewer.
    """
    onward = recovery.arcs[1:] if recovery else ()
    *flown, arc = path.arcs[: len(path.arcs) + 1 - len(path.arcs_burning_after(start, legs))]

    start = float(np.clip(start, arc.times[0], arc.times[-1]))
    kept = int(np.searchsorted(arc.times, start - _INSTANT))
    later, thrust = arc.times[-1:], arc.thrust[:0]
    if recovery:
        later, thrust = recovery.arcs[0].times, recovery.arcs[0].thrust
    idle = int(later[0] > start + _INSTANT)
    times = np.concatenate([arc.times[:kept], [start] * idle, later])
    joined = arc_of_table(times, np.vstack([arc.thrust[:kept], np.zeros((idle, 3)), thrust]))
    return path.with_arcs(*flown, replace(joined, aim=arc.aim, pin=arc.pin), *onward)


def residual_size(plan: Plan) -> float:
    """Return the size of the error that the correction removes. `Plan.miss` is what verifies."""
    return float(np.linalg.norm(residual_of(plan)[0])) if plan.completed else np.inf


def _snapped(arc: Arc) -> Arc:
    """Set each throttle that is nearly off or nearly full to exactly that."""
    throttle = np.where(arc.throttle > 1 - _SNAP, 1.0, arc.throttle * (arc.throttle >= _SNAP))
    return replace(arc, throttle=throttle, direction=unit(arc.direction))


def _corrected(plan: Plan) -> FlightPath:
    """Take one Gauss-Newton step: turn the burns, move the switches, and adjust the events."""
    arcs, (residual, by_throttle, by_turn, by_event) = plan.path.arcs, effects_on_residual(plan)
    columns = [(arc.steps, arc.throttle, arc.direction, _may_switch(arc)) for arc in arcs]
    steps, now, direction, switching = map(np.concatenate, zip(*columns, strict=True))
    # Steering alone cannot do it: on an optimal path, it has no effect along the costate.
    is_spent = np.concatenate([plan.mission.limits.forbids(midpoints(arc.times)) for arc in arcs])
    movable, held = (switching | ((now > 0) & (now < 1))) & ~is_spent, np.zeros(len(steps))
    turning = np.einsum("kij,klj,k->il", by_turn, by_turn, 1 / steps)
    # A leg may have no thrust at all. A change of an event counts as the thrust for that speed.
    adjusting = plan.mission.thruster.thrust**2 * by_event @ _free_directions(plan)
    turning += np.einsum("kij,klj->il", adjusting, by_event)
    while True:
        gramian = turning + (by_throttle.T * (movable / steps)) @ by_throttle
        weights = np.linalg.lstsq(gramian, -residual - held @ by_throttle, rcond=1e-14)[0]
        wanted = now + held + movable * (by_throttle @ weights) / steps
        throttle = np.clip(wanted, 0, 1)
        clipped = movable & (throttle != wanted)
        if not clipped.any():
            break
        held[clipped] = (throttle - now)[clipped]
        is_spent |= clipped
        # A switch that has crossed its own interval goes on into the next.
        for change, bound in (-1, 1.0), (1, 0.0):
            crossed = np.pad(clipped & (change * held > 0), 1)
            movable |= (crossed[:-2] | crossed[2:]) & (now == bound)
        movable &= ~is_spent
    direction = unit(direction + (weights @ by_turn) / steps[:, None])
    ends = np.cumsum(plan.path.intervals)[:-1]
    changed = zip(arcs, np.split(throttle, ends), np.split(direction, ends), strict=True)
    path = plan.path.with_arcs(
        *(replace(arc, throttle=new, direction=turned) for arc, new, turned in changed)
    )
    return _with_events_adjusted(plan.mission, path, weights @ adjusting) if len(arcs) > 1 else path


def _may_switch(arc: Arc) -> np.ndarray:
    """Mark the intervals whose throttle a correction may change first.

    The coast after a leg's last burn is its margin, so it gets only what that burn cannot take.
    """
    return at_switch(arc.throttle) & (arc.times[:-1] < arc.burn_end)


def _free_directions(plan: Plan) -> Array:
    """Return a matrix (7, 7) for each event of `Effects.by_event`.

    It projects a change of that event on the directions that no active limit forbids.
    """
    mission, path = plan.mission, plan.path
    limits = [mission.departure.binding_normals(path.v_infinity, path.launch_mass)]
    for one, arc in zip(mission.encounters, path.arcs[1:], strict=True):
        is_lowest = np.linalg.norm(arc.aim) > 1 - _AT_A_LIMIT
        on_edge = np.abs(np.subtract(one.window, one.date)).min() < _AT_A_LIMIT
        limits.append(np.array([np.append(is_lowest * arc.aim, 0.0), on_edge * np.eye(4)[3]]))
    limits = [np.pad(normals, [(0, 0), (0, 3)]) for normals in limits]  # A pin has no limits.
    return np.array([np.eye(7) - np.linalg.pinv(normals) @ normals for normals in limits])


def _with_events_adjusted(mission: Mission, path: FlightPath, changes: Array) -> FlightPath:
    """Apply `changes` to the launch and to each encounter's aim, date and pin, within limits."""
    launch = path.v_infinity + changes[0, :3], path.launch_mass + changes[0, 3]
    (v_infinity, mass), arcs = mission.departure.within_limits(*launch), list(path.arcs)
    for leg, (one, change) in enumerate(zip(mission.encounters, changes[1:], strict=True), start=1):
        before, after = arcs[leg - 1 : leg + 1]
        first, last = np.subtract(one.window, one.date)
        later = min(max(change[3], first, -before.steps[-1] / 2), last, after.steps[0] / 2)
        arcs[leg - 1] = replace(
            before, times=np.append(before.times[:-1], before.times[-1] + later)
        )
        times = np.append(after.times[0] + later, after.times[1:])
        pin = None if after.pin is None else after.pin + change[4:]
        arcs[leg] = replace(after, times=times, aim=after.aim + change[:3], pin=pin)
    mass = mass if mission.departure.launcher else path.launch_mass
    return replace(path, arcs=tuple(arcs), v_infinity=v_infinity, launch_mass=mass)
