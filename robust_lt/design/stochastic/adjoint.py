"""Steps 3 to 5 of the paper: the adjoint, its jumps, and the gradient in all that a plan chooses.

The adjoint equation is linear. So the part that starts at arrival and the parts that start at the
outages of a batch are carried back separately, and their gradients are added. At an encounter the
adjoint goes back through the turn or the stay, which gives the gradient in its aim and dates.
"""

import functools
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.convex import events
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.transcription.arc import Arc, FlightPath, midpoints
from robust_lt.transcription.boundaries import state_by_v_infinity
from robust_lt.transcription.terms import EventSlopes

# A turn counts as at least this share of the speed that a typical outage loses. A body with no
# gravity needs that floor.
_LEAST_TURN = 0.01


class Gradient(NamedTuple):
    """A gradient in all that a plan chooses: its thrust, its launch and its encounters."""

    by_thrust: Array  # (N, 3), leg after leg
    by_throttle: Array  # (N,), through the mass flow
    by_events: EventSlopes

    def plus(self, other: "Gradient") -> "Gradient":
        by_events = EventSlopes(*map(np.add, self.by_events, other.by_events))
        thrust, throttle = self.by_thrust + other.by_thrust, self.by_throttle + other.by_throttle
        return Gradient(thrust, throttle, by_events)


class _LegGradient(NamedTuple):
    by_thrust: Array
    by_throttle: Array
    by_span: Array  # The gradient in the leg's first and last times, with which its mesh stretches.
    by_first_state: Array


class Adjoint:
    """The adjoint of the discrete flight, so its gradients are exact for the thrust table."""

    def __init__(self, mission: Mission, path: FlightPath) -> None:
        self._mission, self._path = mission, path
        self._legs = [_Leg(mission, arc) for arc in path.arcs]
        self._crossings = [
            _crossing(mission.dynamics, *event)
            for event in zip(mission.encounters, path.arcs, path.arcs[1:], strict=False)
        ]
        self._largest_turns = np.array([np.linalg.norm(one[:6, -3:], 2) for one in self._crossings])
        by_excess = state_by_v_infinity(mission, path.v_infinity)
        self._by_launch = np.column_stack([by_excess, np.eye(7)[MASS]])

    def from_arrival(self, costate: Array) -> Gradient:
        """Return the gradient of costate . x(t_f)."""
        return self._carried_back(costate)

    def from_outages(self, times: Array, jumps: Array) -> Gradient:
        """Return the gradient of the sum of jumps[i] . x(t[i]).

        Here t[i] is when an outage that starts at times[i] can first take thrust away
        (`felt_from`).
        """
        dates = np.array([self._path.felt_from(time) for time in times])
        legs = np.searchsorted([start for start, _ in self._path.spans], dates, "right") - 1
        inside = [
            one.from_outages(dates[legs == leg], jumps[legs == leg])
            for leg, one in enumerate(self._legs)
        ]
        return self._carried_back(np.zeros(7), inside=inside)

    def along_target(self, gradient: Gradient) -> Gradient:
        """Remove from `gradient` its part that is normal to the events' constraints.

        To first order the projection removes that part anyway. But it is most of the gradient, and
        left in, it multiplies the constraints' curvature until the projection is no longer convex.
        """
        by_final = self._mission.arrival.violation(self._path.arcs[-1].states[-1])[1]
        normals = [self.from_arrival(np.append(row, 0.0)) for row in by_final]
        for place, one in enumerate(self._mission.encounters):
            equalities = np.flatnonzero(np.array(events.crossing_limits(type(one))) == 0).tolist()
            normals += [self._carried_back(np.zeros(7), (place, row)) for row in equalities]
        basis = np.transpose([self._in_the_metric(one) for one in normals])
        shares = np.linalg.lstsq(basis, self._in_the_metric(gradient))[0]
        for share, (by_thrust, by_throttle, by_events) in zip(-shares, normals, strict=True):
            slopes = EventSlopes(*(share * one for one in by_events))
            gradient = gradient.plus(Gradient(share * by_thrust, share * by_throttle, slopes))
        return gradient

    def _in_the_metric(self, gradient: Gradient) -> Array:
        """Return a gradient's thrust and aim parts as one vector, scaled to be comparable.

        Its other parts are left out. A turn at a flyby counts as the thrust that gives the same
        change of velocity over a typical outage.
        """
        typical = self._mission.laws.typical_length
        turns = self._largest_turns / (self._mission.thruster.thrust * typical)
        by_aims = gradient.by_events.aims / (turns[:, None] + _LEAST_TURN) / np.sqrt(typical)
        return np.append(gradient.by_thrust / np.sqrt(self._path.steps)[:, None], by_aims)

    def _carried_back(
        self,
        costate: Array,
        constraint: tuple[int, int] | None = None,
        inside: list[_LegGradient] | None = None,
    ) -> Gradient:
        """Carry the adjoint back to departure, and return the gradient that it gives.

        It starts from `costate` at arrival. `constraint` adds one of the encounters' constraints,
        given as (encounter, row). `inside` adds each leg's gradient from the jumps within it.
        """
        legs, crossed = list[_LegGradient](), np.zeros((len(self._crossings), 12))
        for leg in reversed(range(len(self._legs))):
            own = self._legs[leg].from_end(costate)
            legs.insert(0, own := _LegGradient(*map(np.add, own, inside[leg])) if inside else own)
            if leg:
                crossed[leg - 1] = own.by_first_state @ self._crossings[leg - 1][:7]
                if constraint and constraint[0] == leg - 1:
                    crossed[leg - 1] += self._crossings[leg - 1][7 + constraint[1]]
                costate = crossed[leg - 1, :7]
        by_thrust, by_throttle, by_spans, _ = map(np.concatenate, zip(*legs, strict=True))
        by_dates = by_spans[1:-1].reshape(-1, 2) + crossed[:, 7:9]
        by_events = EventSlopes(legs[0].by_first_state @ self._by_launch, by_dates, crossed[:, 9:])
        return Gradient(by_thrust, by_throttle, by_events)


class _Leg:
    """The adjoint of one leg."""

    def __init__(self, mission: Mission, arc: Arc) -> None:
        self._dynamics, self._arc = mission.dynamics, arc
        self._effect = sensitivity_of(mission, arc)
        rates = _rates(self._dynamics.equations, len(arc.steps))
        data = np.tile(self._dynamics.parameters, (len(arc.steps), 1))
        is_open = ~mission.limits.forbids(midpoints(arc.times))
        controls = is_open * arc.throttle, is_open[:, None] * arc.thrust
        self._leaving, self._arriving = (
            evaluated(rates, arc.states[at], *controls, arc.times[at], data)[0]
            for at in (slice(None, -1), slice(1, None))
        )

    def from_end(self, costate: Array) -> _LegGradient:
        """Carry a costate back from the leg's end."""
        effect, at_nodes = self._effect, costate @ self._effect.by_state
        by_span = self._by_span(at_nodes[:-1], at_nodes[1:])
        return _LegGradient(
            costate @ effect.by_thrust, effect.by_flow @ costate, by_span, at_nodes[0]
        )

    def from_outages(self, times: Array, jumps: Array) -> _LegGradient:
        """Carry back the jumps that outages make at these times within the leg."""
        arc, count = self._arc, len(self._arc.throttle)
        dates = np.minimum(times, arc.times[-1])
        inside = arc.interval_at(dates)
        # One call flies every whole interval, then the part of an interval before each jump.
        pieces = np.append(np.arange(count), inside)
        starts, ends = arc.times[pieces], np.append(arc.times[1:], dates)
        steps = advance(self._dynamics, arc.states[pieces], arc.thrust[pieces], starts, ends)
        at_starts = np.zeros((count, 7))
        np.add.at(at_starts, inside, np.einsum("ki,kij->kj", jumps, steps.by_state[count:]))
        at_ends, costate = np.vstack([np.empty((count, 7)), jumps]), np.zeros(7)
        for index in reversed(range(count)):
            at_ends[index] = costate
            at_starts[index] = costate = costate @ steps.by_state[index] + at_starts[index]
        by_thrust, by_throttle = np.zeros((count, 3)), np.zeros(count)
        np.add.at(by_thrust, pieces, np.einsum("ki,kij->kj", at_ends, steps.by_thrust))
        np.add.at(by_throttle, pieces, np.einsum("ki,ki->k", at_ends, steps.by_throttle))
        by_span = self._by_span(at_starts, at_ends[:count])
        return _LegGradient(by_thrust, by_throttle, by_span, costate)

    def _by_span(self, at_starts: Array, at_ends: Array) -> Array:
        """Return the gradient in the leg's first and last time, as its mesh stretches.

        A later node lengthens the interval before it, and shortens the one after.
        """
        longer = (at_ends.ravel() * self._arriving).reshape(-1, 7).sum(axis=1)
        shorter = (at_starts.ravel() * self._leaving).reshape(-1, 7).sum(axis=1)
        by_node, times = np.append(0, longer) - np.append(shorter, 0), self._arc.times
        shares = (times - times[0]) / (times[-1] - times[0])
        return np.array([by_node @ (1 - shares), by_node @ shares])


def _crossing(dynamics: Dynamics, encounter: Encounter, before: Arc, after: Arc) -> Array:
    """Return the Jacobian of the passage through an encounter, from the arc `before` to `after`.

    The rows are the next leg's first state (7) and then the encounter's constraints. The columns
    are the last state of `before` (7), its last time, the first time of `after`, and the aim (3).
    """
    end, start = before.times[-1], after.times[0]
    data = events.crossing_data(encounter, end, start, after.states[0, LONGITUDE])
    given = [*before.states[-1], end, start, *after.aim]
    (table,) = evaluated(events.crossing(dynamics.equations, type(encounter)), given, data)
    return table.reshape(13, -1).T[:, 1:]


@functools.lru_cache(maxsize=64)
def _rates(equations: Equations, count: int) -> ca.Function:
    """Build the function for the state's rates at `count` points."""
    given = [ca.SX.sym("given", size) for size in (7, 1, 3, 1, equations.parameter_count)]
    return ca.Function("rates", given, [ca.densify(equations.rates(*given))]).map(count)
