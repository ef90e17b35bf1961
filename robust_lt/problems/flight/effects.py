"""What a flight misses its events by, and how that changes with everything that can be adjusted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import LONGITUDE, MASS, to_equinoctial
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.flight.plan import Plan, as_flown, cartesian_state, passed
from robust_lt.transcription.arc import unit
from robust_lt.transcription.boundaries import state_by_v_infinity

_NUDGE = 1e-7  # The step of finite differences.
_EDGE = 1e-3  # A direction whose radial part is this near to its limit is on that limit.


class Effects(NamedTuple):
    """A plan's errors at its events, and their derivatives in all that can be adjusted.

    The residual has each encounter's error in turn, and then the arrival's.
    """

    residual: Array
    by_throttle: Array  # (intervals, residual)
    by_turn: Array  # (intervals, residual, 3), in the direction of the thrust.
    # (legs, residual, 7), in the event that starts each leg. For the launch: the excess velocity
    # and the mass. For an encounter: its aim, its dates together, and any pin.
    by_event: Array


def residual_of(plan: Plan) -> tuple[Array, Array]:
    """Return a plan's errors at all its events, and the arrival's derivative in the final state."""
    violation, by_final = plan.mission.arrival.violation(plan.path.arcs[-1].states[-1])
    residual = np.concatenate([*plan.encounter_errors, violation])
    by_end = np.zeros((len(residual), 7))
    by_end[-len(violation) :, :6] = by_final
    return residual, by_end


def effects_on_residual(plan: Plan) -> Effects:
    """Differentiate a plan's errors, by one pass back from the arrival."""
    (residual, by_end), arcs = residual_of(plan), plan.path.arcs
    by_throttle, by_turn = list[Array](), list[Array]()
    by_event, row = np.zeros((len(arcs), len(residual), 7)), sum(map(len, plan.encounter_errors))
    # Beside a jump in thrust, the optimisers' law has a steep slope that no flight has.
    mission = as_flown(plan.mission) if plan.mission.thruster.has_jumps else plan.mission
    for leg, arc in reversed(list(enumerate(arcs))):
        effect = sensitivity_of(mission, arc)
        by_throttle.insert(0, effect.along(arc.direction) @ by_end.T)
        turning = _along_the_band(effect.across(arc.direction), arc.direction, mission.limits)
        by_turn.insert(0, arc.throttle[:, None, None] * (by_end @ turning))
        by_start = by_end @ effect.by_state[0]
        if leg:
            of_start, of_error = np.split(_across_encounter(plan, leg), [7])
            through, row = by_start @ of_start, row - len(of_error)
            through[row : row + len(of_error)] = of_error
            by_end, by_event[leg] = np.split(through, [7], axis=1)
        elif len(arcs) > 1:
            by_launch = state_by_v_infinity(plan.mission, plan.path.v_infinity)
            by_event[0, :, :4] = by_start @ np.column_stack([by_launch, np.eye(7)[MASS]])
    return Effects(residual, np.concatenate(by_throttle), np.concatenate(by_turn), by_event)


def _along_the_band(by_turn: Array, direction: Array, limits: ThrustLimits) -> Array:
    """Leave a direction at an edge of the band of Sun angles only the turn along that edge."""
    if not limits.has_band:
        return by_turn
    sideways = unit(np.cross([1.0, 0.0, 0.0], direction))[:, None]
    at_edge = np.abs(np.subtract.outer(direction[:, 0], limits.radial_range)).min(axis=1) < _EDGE
    return np.where(
        at_edge[:, None, None], np.vecdot(by_turn, sideways)[..., None] * sideways, by_turn
    )


def _across_encounter(plan: Plan, leg: int) -> Array:
    """Differentiate a leg's first state, and the error at the encounter before it.

    The rows are that state (7) and then the error. The columns are the last state of the leg
    before (7), the encounter's aim (3), its date, and its pin (3).
    """
    dynamics, planned = plan.mission.dynamics, plan.mission.encounters[leg - 1]
    before, after = plan.path.arcs[leg - 1 : leg + 1]
    end, start = before.times[-1:], after.times[:1]
    near = dynamics.coast(after.states[0], start.item(), planned.leaves)[LONGITUDE]
    # At its limit the aim is nudged inwards, where the turn still responds to it.
    aim = after.aim / max(1.0, float(np.linalg.norm(after.aim)) + 2 * _NUDGE)

    def outcome(change: Array) -> Array:
        """Return the leg's first state and the encounter's error, for a `change` of the inputs."""
        state, later = before.states[-1] + change[:7], change[10]
        encounter = replace(planned, date=planned.date + later)
        if later:
            state = advance(dynamics, state[None], before.thrust[-1:], end, end + later).end[0]
        arriving = cartesian_state(dynamics.coast(state, end.item(), planned.date))
        pin = None if after.pin is None else after.pin + change[11:]
        leaving, error = passed(encounter, arriving, aim + change[7:10], pin)
        state = np.append(to_equinoctial(leaving, near), leaving[MASS])
        state = dynamics.coast(state, planned.leaves, start.item())
        if later:
            state = advance(dynamics, state[None], after.thrust[:1], start + later, start).end[0]
        return np.append(state, error)

    unchanged, count = outcome(np.zeros(14)), 11 if after.pin is None else 14
    slopes = [outcome(one) - unchanged for one in _NUDGE * np.eye(count, 14)]
    return np.pad(np.transpose(slopes), [(0, 0), (0, 14 - count)]) / _NUDGE
