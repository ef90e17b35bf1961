"""A thrust table as flown by the independent integrator."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics import cartesian
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN, coast, to_cartesian, to_equinoctial
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import Arc, midpoints, unit

VERIFIED_MISS = 1e-6  # In scaled position and velocity.
_ROUNDING = 1e-9
_SAME_TIME = 1e-14  # Of the flight: what a change of units can do to a time.
_LONGEST_STEP = 0.15  # Radians that `advance` covers to about 1e-10.


@dataclass(frozen=True, eq=False)
class Plan:
    """A whole flight. `arc` covers the time when thrust is allowed, with the states flown."""

    mission: Mission
    arc: Arc
    v_infinity: Array
    flown: Array  # Position, velocity and mass at the times of `table`.
    miss_position: float
    miss_velocity: float
    completed: bool  # If the integrator failed on the way, `flown` stays at its last state.

    @property
    def fault(self) -> str | None:
        """Why this flight is not an answer, if it is not."""
        mission, scales, arc = self.mission, self.mission.scales, self.arc
        if not self.completed:
            return "cannot be flown: the integration fails on the way"
        if (
            np.linalg.norm(self.v_infinity)
            > mission.departure.max_v_infinity * (1 + _ROUNDING) + _ROUNDING
        ):
            speed = np.linalg.norm(self.v_infinity) * scales.km_s
            return f"launches at {speed:.4g} km/s, above departure.max_v_infinity"
        if (
            arc.impulse[-1]
            > arc.impulse_between(mission.thrust_start, mission.thrust_end) + _ROUNDING
        ):
            return "thrusts during departure.coast or arrival.coast"
        if not math.hypot(self.miss_position, self.miss_velocity) < VERIFIED_MISS:
            miss = f"{self.miss_position * scales.km:,.0f} km"
            return (
                f"misses its target by {miss} and {self.miss_velocity * scales.km_s * 1e3:.3g} m/s"
            )
        if arc.fuel > mission.tank:
            return f"burns {arc.fuel * scales.kg:.2f} kg, more than its tank holds"
        return None

    @property
    def verified(self) -> bool:
        return self.fault is None

    def table(self) -> tuple[Array, Array]:
        return _with_forced_coasts(self.mission, self.arc)


def fly_plan(mission: Mission, arc: Arc, v_infinity: Array) -> Plan:
    """Fly the thrust of `arc` from departure to arrival. Its own states are not used."""
    if 0 < abs(arc.times[-1] - mission.thrust_end) < _SAME_TIME * mission.duration:
        arc = replace(arc, times=np.append(arc.times[:-1], mission.thrust_end))
    times, thrust = _with_forced_coasts(mission, arc)
    flown = cartesian.fly(mission.dynamics, launch_state(mission, v_infinity), times, thrust)
    reached = int(np.isfinite(flown).all(axis=1).sum())
    flown[reached:] = flown[reached - 1]
    target = to_cartesian(mission.arrival.elements)
    first = int(arc.times[0] > 0)
    states = as_elements(flown, times, mission.departure.state)[first : first + len(arc.times)]
    return Plan(
        mission,
        Arc(arc.times, states, arc.throttle, arc.direction, arc.duals),
        v_infinity,
        flown,
        *mission.arrival.target.condition.miss(flown[-1], target),
        completed=reached == len(flown),
    )


def plan_from_table(mission: Mission, times: Array, thrust: Array, v_infinity: Array) -> Plan:
    """The inverse of `Plan.table`. Thrust in a forced coast is flown too, and is a fault."""
    marks = np.unique([0.0, mission.thrust_start, mission.thrust_end, mission.duration])
    apart = np.abs(times[:, None] - marks).min(axis=1) > _SAME_TIME * mission.duration
    nodes = np.union1d(times[apart], marks)
    table = thrust[np.searchsorted(times[1:-1], midpoints(nodes))]
    allowed = (midpoints(nodes) > mission.thrust_start) & (midpoints(nodes) < mission.thrust_end)
    first, last = np.flatnonzero(allowed | table.any(axis=1))[[0, -1]]
    arc = arc_of_table(nodes[first : last + 2], table[first : last + 1])
    return fly_plan(mission, arc, v_infinity)


def arc_of_table(times: Array, thrust: Array) -> Arc:
    """Its states are zero until it is flown."""
    throttle = np.minimum(np.linalg.norm(thrust, axis=1), 1.0)
    direction = _borrow_directions(throttle, unit(thrust))
    return Arc(times, np.zeros((len(times), 7)), throttle, direction)


def fly_leg(mission: Mission, arc: Arc) -> Arc:
    """`arc` with the states that its thrust really gives from its first one."""
    start = np.append(to_cartesian(arc.states[0]), arc.states[0, MASS])
    flown = cartesian.fly(mission.dynamics, start, arc.times, arc.thrust)
    states = as_elements(flown, arc.times, arc.states[0])
    return Arc(arc.times, states, arc.throttle, arc.direction, arc.duals)


def arrival_miss(mission: Mission, leg: Arc) -> float:
    """Of a flown leg, after any final coast: in position and velocity, as a whole plan's is."""
    craft = to_cartesian(mission.dynamics.coast(leg.states[-1], leg.times[-1], mission.duration))
    target = to_cartesian(mission.arrival.elements)
    return math.hypot(*mission.arrival.target.condition.miss(craft, target))


def is_verified_leg(mission: Mission, leg: Arc) -> bool:
    return arrival_miss(mission, leg) < VERIFIED_MISS and leg.fuel <= mission.tank


def launch_state(mission: Mission, v_infinity: Array) -> Array:
    """Position, velocity and mass at departure."""
    return np.append(
        to_cartesian(mission.departure.state) + np.append(np.zeros(3), v_infinity), 1.0
    )


def state_at(mission: Mission, arc: Arc, time: float) -> Array:
    index = int(arc.interval_at(np.array(time)))
    state, begin = arc.states[index], float(arc.times[index])
    if arc.throttle[index] == 0 or time == begin:
        return mission.dynamics.coast(state, begin, time)
    swept = abs(arc.states[index + 1, LONGITUDE] - state[LONGITUDE])
    stops = np.linspace(begin, time, 1 + max(1, math.ceil(swept / _LONGEST_STEP)))
    fraction = arc.throttle[index] * arc.direction[index : index + 1]
    for place in range(len(stops) - 1):
        span = stops[place : place + 1], stops[place + 1 : place + 2]
        state = advance(mission.dynamics, state[None], fraction, *span).end[0]
    return state


def _borrow_directions(throttle: Array, direction: Array) -> Array:
    """Point each coast interval like the nearest burn, since its own direction means nothing."""
    burning, every = np.flatnonzero(throttle > 0), np.arange(len(throttle))
    if len(burning) == 0:
        return direction
    nearest = np.rint(np.interp(every, burning, np.arange(len(burning)))).astype(int)
    return direction[burning[nearest]]


def _with_forced_coasts(mission: Mission, arc: Arc) -> tuple[Array, Array]:
    before = [0.0] * int(arc.times[0] > 0)
    after = [mission.duration] * int(arc.times[-1] < mission.duration)
    thrust = np.pad(arc.thrust, ((len(before), len(after)), (0, 0)))
    return np.concatenate([before, arc.times, after]), thrust


def as_elements(flown: Array, times: Array, first: Array) -> Array:
    """Each longitude is unwrapped about a coast from the last, which counts long steps' turns."""
    states = np.column_stack([to_equinoctial(flown), flown[:, MASS]])
    previous = first
    for state, step in zip(states, np.diff(times, prepend=times[0]).tolist(), strict=True):
        near = previous[LONGITUDE]
        if step > previous[0] ** 1.5 / 2:
            near = np.nan_to_num(coast(previous, step)[LONGITUDE], nan=near)
        state[LONGITUDE] += TURN * np.rint((near - state[LONGITUDE]) / TURN)
        previous = state
    return states
