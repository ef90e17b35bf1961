"""A flight path as the independent integrator flies it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics import cartesian
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN, coast, to_cartesian, to_equinoctial
from robust_lt.mission.model.mission import LegDates, Mission, Spacecraft
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit

VERIFIED_MISS = 1e-6  # In scaled position and velocity.
_ROUNDING = 1e-9
_SAME_TIME = 1e-14  # Of the flight: what a change of units can do to a time.
_LONGEST_STEP = 0.15  # Radians that `advance` covers to about 1e-10.


@dataclass(frozen=True, eq=False)
class Plan:
    """A flight from the mission's departure to its arrival. `path` has the states as flown."""

    mission: Mission  # With its encounters on the dates flown.
    path: FlightPath
    times: Array  # Those of the path and of the events. An encounter has two rows.
    thrust: Array  # From each of those times to the next.
    flown: Array  # Position, velocity and mass at each.
    encounter_errors: Array  # Those of all the encounters, in turn.
    miss_position: float
    miss_velocity: float
    completed: bool  # If the integrator failed on the way, `flown` stays at its last state.

    @property
    def fuel(self) -> float:
        return self.path.fuel

    @property
    def miss(self) -> float:
        """At the arrival and the encounters together."""
        errors = self.miss_position, self.miss_velocity, *self.encounter_errors
        return math.hypot(*errors) if self.completed else np.inf

    @property
    def fault(self) -> str | None:
        """Why this flight is not an answer, if it is not."""
        mission, scales = self.mission, self.mission.scales
        if not self.completed:
            return "cannot be flown: the integration fails on the way"
        speed = np.linalg.norm(self.path.v_infinity)
        if speed > mission.departure.max_v_infinity * (1 + _ROUNDING) + _ROUNDING:
            return f"launches at {speed * scales.km_s:.4g} km/s, above departure.max_v_infinity"
        if launcher := mission.departure.launcher:
            if self.path.launch_mass > launcher.mass_for(self.path.v_infinity) + _ROUNDING:
                return "is heavier than departure.launcher can lift, or than spacecraft.mass"
            declination = abs(launcher.declination(self.path.v_infinity))
            if speed * (declination - launcher.max_declination) > _ROUNDING:
                return "launches beyond departure.launcher.max_declination"
        for arc, leg in zip(self.path.arcs, mission.legs, strict=True):
            if arc.impulse[-1] > arc.impulse_between(leg.thrust_start, leg.thrust_end) + _ROUNDING:
                return "thrusts during departure.coast or arrival.coast"
        if np.linalg.norm(self.encounter_errors) > VERIFIED_MISS:
            return "misses an encounter"
        for one in mission.encounters:
            if not one.window[0] - _ROUNDING <= one.date <= one.window[1] + _ROUNDING:
                return "has an encounter outside its window"
        if not self.miss < VERIFIED_MISS:
            miss = f"{self.miss_position * scales.km:,.0f} km"
            return (
                f"misses its target by {miss} and {self.miss_velocity * scales.km_s * 1e3:.3g} m/s"
            )
        if self.fuel > mission.tank:
            return f"burns {self.fuel * scales.kg:.2f} kg, more than its tank holds"
        return None

    @property
    def verified(self) -> bool:
        return self.fault is None


def fly_plan(mission: Mission, path: FlightPath) -> Plan:
    """Fly the thrust of `path` from the departure to the arrival.

    Of its own states only the first of each later leg is used, to aim the encounter before it.
    """
    (*earlier, last), mission = path.arcs, mission.with_launch_mass(path.launch_mass)
    if 0 < abs(path.end - mission.thrust_end) < _SAME_TIME * mission.duration:
        last = replace(last, times=np.append(last.times[:-1], mission.thrust_end))
    mission = mission.with_encounters_after([arc.times[-1] for arc in earlier])
    state, near = launch_state(mission, path.v_infinity), mission.departure.state
    errors: list[Array] = [np.zeros(0)]
    arcs, tables, completed = [], [], True
    encounters = None, *mission.encounters
    for encounter, leg, arc in zip(encounters, mission.legs, [*earlier, last], strict=True):
        if encounter:
            near = mission.dynamics.coast(arc.states[0], arc.times[0], leg.start)
            errors.append(encounter.error(state))
            state = encounter.passed(state, cartesian_state(near))
        times, thrust = _with_forced_coasts(arc, leg)
        flown = cartesian.fly(mission.dynamics, state, times, thrust[:-1])
        reached = int(np.isfinite(flown).all(axis=1).sum())
        completed &= reached == len(flown)
        flown[reached:] = state = flown[reached - 1]
        states = as_elements(flown, times, near)[int(arc.times[0] > leg.start) :]
        arcs.append(replace(arc, states=states[: len(arc.times)]))
        tables.append((times, thrust, flown))
    times, thrust, flown = map(np.concatenate, zip(*tables, strict=True))
    misses = mission.arrival.target.condition.miss(state, to_cartesian(mission.arrival.elements))
    path, error = path.with_arcs(*arcs), np.concatenate(errors)
    return Plan(mission, path, times, thrust[:-1], flown, error, *misses, completed)


def plan_from_table(mission: Mission, times: Array, thrust: Array, v_infinity: Array) -> Plan:
    """The plan of one leg with this table. Thrust in a forced coast is flown, and is a fault."""
    (leg,) = mission.legs
    apart = np.abs(times[:, None] - leg).min(axis=1) > _SAME_TIME * mission.duration
    nodes = np.union1d(times[apart], leg)
    table = thrust[np.searchsorted(times[1:-1], midpoints(nodes))]
    allowed = (midpoints(nodes) > leg.thrust_start) & (midpoints(nodes) < leg.thrust_end)
    first, last = np.flatnonzero(allowed | table.any(axis=1))[[0, -1]]
    arc = arc_of_table(nodes[first : last + 2], table[first : last + 1])
    return fly_plan(mission, FlightPath.of(mission, arc, v_infinity=v_infinity))


def launch_state(mission: Mission, v_infinity: Array) -> Array:
    """Position, velocity and mass at the departure."""
    return cartesian_state(mission.departure.state) + np.pad(v_infinity, (3, 1))


def cartesian_state(state: Array) -> Array:
    """Position, velocity and mass, from elements and mass."""
    return np.append(to_cartesian(state), state[MASS])


def _with_forced_coasts(arc: Arc, leg: LegDates) -> tuple[Array, Array]:
    """The times of a whole leg, and the thrust from each on. From the last there is none."""
    before = [leg.start] * int(arc.times[0] > leg.start)
    after = [leg.end] * int(arc.times[-1] < leg.end)
    thrust = np.pad(arc.thrust, ((len(before), len(after) + 1), (0, 0)))
    return np.concatenate([before, arc.times, after]), thrust


def arc_of_table(times: Array, thrust: Array) -> Arc:
    """Its states are zero until it is flown."""
    throttle = np.minimum(np.linalg.norm(thrust, axis=1), 1.0)
    direction = _borrow_directions(throttle, unit(thrust))
    return Arc(times, np.zeros((len(times), 7)), throttle, direction)


def state_at(mission: Mission, path: FlightPath, time: float) -> Array:
    arc = path.arcs_from(time)[0]
    index = int(arc.interval_at(np.array(time)))
    state, begin = arc.states[index], float(arc.times[index])
    if arc.throttle[index] == 0 or time <= begin:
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


def left_at(
    mission: Mission, path: FlightPath, start: float, after: Spacecraft | None = None
) -> Mission:
    """The mission that is left if the engine stops at `start`. The craft may be another `after`.

    An outage that begins before thrust is allowed changes nothing until then.
    """
    start = max(start, float(path.arcs_from(start)[0].times[0]))
    return mission.remaining(start, state_at(mission, path, start), after)
