"""Partial throttle as periods of full thrust, one in each cycle, corrected to hit the target."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.problems.flight.correction import residual_size, spliced
from robust_lt.problems.flight.effects import effects_on_residual
from robust_lt.problems.flight.plan import Plan, fly_plan, state_on
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit

_ROUNDS, _HALVINGS, _CLOSE_ENOUGH = 25, 5, 1e-9
_SHORTEST = 1e-4  # A period or a pause under this share of a cycle is dropped.
# Thrust ends its cycle if its centre is this far towards that place; otherwise it starts it.
_LATE = 0.25


@dataclass(frozen=True, eq=False)
class _Pulses:
    """One period of full thrust in each cycle, at that cycle's start or at its end."""

    edges: Array  # The dates between the cycles.
    lengths: Array
    at_end: np.ndarray
    steering: Arc  # Its directions, on a mesh that holds those edges.

    @property
    def switches(self) -> Array:
        """The time in each cycle at which the engine goes on or off."""
        return np.where(self.at_end, self.edges[1:] - self.lengths, self.edges[:-1] + self.lengths)

    @property
    def partial(self) -> np.ndarray:
        """Whether each cycle has both thrust and a coast."""
        return (self.lengths > 0) & (self.lengths < np.diff(self.edges))

    def flown(self, remaining: Mission) -> Plan:
        """Fly these pulses from the departure of `remaining`."""
        switches, nodes = self.switches, self.steering.times
        apart = np.abs(switches[:, None] - nodes).min(axis=1) > 1e-12
        times = np.union1d(nodes, switches[apart & self.partial])
        middles = midpoints(times)
        cycle = np.searchsorted(self.edges, middles) - 1
        throttle = 1.0 * ((middles > switches[cycle]) == self.at_end[cycle])
        direction = self.steering.direction[self.steering.interval_at(middles)]
        arc = Arc(times, np.zeros((len(times), 7)), throttle, direction)
        return fly_plan(remaining, FlightPath.of(remaining, arc))


def on_off(plan: Plan, cycle: float, start: float = 0.0) -> Plan:
    """Turn a plan's thrust from `start` on into pulses of full thrust, and correct them.

    The plan must have one leg. There is at most one pulse in each period of length `cycle`, counted
    from the departure. The caller must check that the answer is verified.
    """
    remaining = plan.mission.remaining(state_on(plan.mission, plan.path, start))
    start = remaining.departure.date
    if plan.path.arc.impulse_between(start, remaining.thrust_end) == 0:
        return plan
    pulses = _pulses(plan.path.arc, cycle, start, plan.mission.limits)
    rest = pulses.flown(remaining)
    for _ in range(_ROUNDS):
        if not _CLOSE_ENOUGH < (miss := residual_size(rest)) < np.inf:
            break
        longer, turn = _newton_step(pulses, rest)
        for share in 0.5 ** np.arange(_HALVINGS):
            turned = unit(pulses.steering.direction + share * turn)
            steering = replace(pulses.steering, direction=remaining.limits.turned_into_band(turned))
            lengths = np.clip(pulses.lengths + share * longer, 0, np.diff(pulses.edges))
            trial = replace(pulses, lengths=lengths, steering=steering)
            if residual_size(flown := trial.flown(remaining)) < miss:
                break
        pulses, rest = trial, flown
    return spliced(plan, start, rest.path)


def _pulses(arc: Arc, cycle: float, start: float, limits: ThrustLimits) -> _Pulses:
    """Make the pulses that give the same impulse as `arc` in each cycle.

    A time without thrust cuts the cycles at its edges, so that no pulse can move into it.
    """
    end = arc.times[-1]
    inner = np.arange(0, end - _SHORTEST * cycle, cycle)
    gaps = limits.no_thrust.ravel()
    is_apart = np.abs(inner[:, None] - gaps).min(axis=1, initial=np.inf) > _SHORTEST * cycle
    inner = np.union1d(inner[is_apart], gaps[gaps < end - _SHORTEST * cycle])
    edges = np.concatenate([[start], inner[inner > start + _SHORTEST * cycle], [end]])
    apart = np.abs(arc.times[:, None] - edges).min(axis=1) > 1e-9
    times = np.union1d(edges, arc.times[apart & (arc.times > start)])
    own, widths = arc.interval_at(midpoints(times)), np.diff(edges)
    impulse = arc.throttle[own] * np.diff(times)
    cycles = np.searchsorted(edges, midpoints(times)) - 1
    lengths = np.bincount(cycles, impulse).astype(float)
    moments = np.bincount(cycles, impulse * midpoints(times))
    lengths[limits.forbids(midpoints(edges))] = 0.0
    at_end = moments - lengths * midpoints(edges) > _LATE * lengths * (widths - lengths) / 2
    lengths = np.where(lengths > widths - _SHORTEST * cycle, widths, lengths)
    lengths = np.where(lengths < _SHORTEST * cycle, 0.0, lengths)
    steering = Arc(times, np.zeros((len(times), 7)), arc.throttle[own], arc.direction[own])
    return _Pulses(edges, lengths, at_end, steering)


def _newton_step(pulses: _Pulses, flown: Plan) -> tuple[Array, Array]:
    """Return the least changes of the pulses' lengths and directions that remove the miss."""
    arc, (violation, by_throttle, turning, _) = flown.path.arc, effects_on_residual(flown)
    by_length = (by_throttle / arc.steps[:, None])[arc.interval_at(pulses.switches)]
    by_turn = np.zeros((len(pulses.steering.steps), len(violation), 3))
    np.add.at(by_turn, pulses.steering.interval_at(midpoints(arc.times)), turning)
    # A switch is free to move as far as it has room on both sides.
    widths, steps = np.diff(pulses.edges), pulses.steering.steps
    room = np.sqrt(pulses.lengths * (widths - pulses.lengths)) * 4
    gramian = np.einsum("kij,klj,k->il", by_turn, by_turn, 1 / steps)
    gramian += (by_length.T * room) @ by_length
    weights = np.linalg.lstsq(gramian, -violation, rcond=1e-14)[0]
    return room * (by_length @ weights), (weights @ by_turn) / steps[:, None]
