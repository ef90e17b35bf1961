"""A flight path as the independent integrator flies it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, zip_longest

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics import cartesian
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import (
    LONGITUDE,
    MASS,
    TURN,
    coast,
    to_cartesian,
    to_equinoctial,
    whole_turns,
)
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.errors import printable
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.mission import LegDates, Mission, Scales
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.pins import needs_pins
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit
from robust_lt.transcription.limited import along, broken_limit, obeying

VERIFIED_MISS = 1e-6  # The largest miss of a verified plan, in scaled position and velocity.
_ROUNDING = 1e-9
_THROTTLE_ROUNDING = 1e-6
_AIM_ROUNDING = 1e-7  # It comes from a small difference of stored velocities.
_SHARPER = 0.1  # The widths of the smooth power law are multiplied by this.
_SAME_TIME = 1e-14  # A change of units can move a time by this share of the flight.
_CONJUNCTION_ROUNDS = 3
_LONGEST_STEP = 0.15  # Radians that `advance` covers to about 1e-10.


@dataclass(frozen=True, eq=False)
class Plan:
    """A flight from the mission's departure to its arrival. `path` has the states as flown."""

    mission: Mission  # Its encounters are on the dates that were flown.
    path: FlightPath
    times: Array  # The times of the path and of the events. A flyby has two rows.
    thrust: Array  # The thrust from each of those times to the next.
    flown: Array  # Position, velocity and mass at each of those times.
    encounter_errors: tuple[Array, ...]  # At a flyby with a pin, the last three are its gap.
    arrivals: tuple[Array, ...]  # Position, velocity and mass on getting to each encounter.
    miss_position: float
    miss_velocity: float
    completed: bool  # If the integrator failed on the way, `flown` stays at its last state.

    @property
    def fuel(self) -> float:
        return self.path.fuel

    @property
    def miss(self) -> float:
        """The size of the errors at the arrival and the encounters together."""
        errors = self.miss_position, self.miss_velocity, *chain(*self.encounter_errors)
        return math.hypot(*errors) if self.completed else np.inf

    def state_at(self, time: float) -> Array:
        """Return the elements and the mass at `time`, flown by the independent integrator."""
        arc = self.path.arcs_from(time)[0]
        index = int(arc.interval_at(np.array(time)))
        state, times = arc.states[index], np.array([arc.times[index], time])
        if time <= times[0]:
            return state
        flown = fly_table(self.mission, cartesian_state(state), times, arc.thrust[[index]])
        return as_elements(flown, times, state)[-1]

    def cartesian_at(self, time: float) -> Array:
        """Return the position, velocity and mass at any `time` of the flight, in a stay too."""
        for one, arriving in zip(self.mission.encounters, self.arrivals, strict=True):
            if one.date <= time < one.leaves:
                return np.append(one.body_at(time), arriving[MASS])
        row = int(self.times[1:-1].searchsorted(time, "right"))
        if time <= self.times[row]:
            return self.flown[row].copy()
        times = np.array([self.times[row], time])
        return fly_table(self.mission, self.flown[row], times, self.thrust[[row]])[-1]

    @property
    def flaw(self) -> str | None:
        """The reason why this flight is not verified, or None if it is verified."""
        mission, scales = self.mission, self.mission.scales
        if not self.completed:
            return "cannot be flown: the integration fails on the way"
        if self.path.table.throttle.max() * mission.duty_cycle > 1 + _THROTTLE_ROUNDING:
            return "asks for more thrust than the engine has"
        speed = np.linalg.norm(self.path.v_infinity)
        if speed > mission.departure.max_v_infinity * (1 + _ROUNDING) + _ROUNDING:
            return f"launches at {speed * scales.km_s:.4g} km/s, above departure.max_v_infinity"
        if launcher := mission.departure.launcher:
            if self.path.launch_mass > launcher.mass_for(self.path.v_infinity) + _ROUNDING:
                return "is heavier than departure.launcher can lift, or than spacecraft.mass"
            declination = abs(launcher.declination(self.path.v_infinity))
            if speed * (declination - launcher.max_declination) > _ROUNDING:
                return "launches beyond departure.launcher.max_declination"
        if broken := broken_limit(mission.limits, self.path):
            return broken
        for arc, leg in zip(self.path.arcs, mission.legs, strict=True):
            if arc.impulse[-1] > arc.impulse_between(leg.thrust_start, leg.thrust_end) + _ROUNDING:
                return "thrusts during " + (
                    "a forced coast" if mission.encounters else "departure.coast or arrival.coast"
                )
        for one, arriving, arc in zip(
            mission.encounters, self.arrivals, self.path.arcs[1:], strict=True
        ):
            if fault := _fault_at(one, arriving, arc.aim, scales, arc.pin):
                return fault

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
        """Whether the flight meets every event and keeps every limit of the mission."""
        return self.flaw is None


def _fault_at(
    encounter: Encounter, arriving: Array, aim: Array, scales: Scales, pin: Array | None = None
) -> str | None:
    """Return what is wrong with the flight at one encounter, or None if nothing is."""
    name, error = printable(encounter.name), passed(encounter, arriving, aim, pin)[1]
    if math.hypot(*error) > VERIFIED_MISS:
        km, m_s = math.hypot(*error[:3]) * scales.km, math.hypot(*error[3:]) * scales.km_s * 1e3
        return f"misses {name} by {km:,.0f} km and {m_s:.3g} m/s"
    if not encounter.window[0] - _ROUNDING <= encounter.date <= encounter.window[1] + _ROUNDING:
        return f"reaches {name} outside its window"
    if not encounter.stays[0] - _ROUNDING <= encounter.stay <= encounter.stays[1] + _ROUNDING:
        return f"stays at {name} for {encounter.stay * scales.days:.6g} days, which is not allowed"
    if not encounter.can_turn(arriving, aim):
        return f"is turned by {name} from outside its sphere of influence"
    return f"passes {name} below its min_altitude" if aim @ aim > 1 + 2 * _AIM_ROUNDING else None


def as_planned(mission: Mission, path: FlightPath) -> Mission:
    """Return the mission with the launch mass and the encounters' dates that `path` has chosen."""
    return mission.with_launch_mass(path.launch_mass).with_thrust_spans(path.spans)


def as_flown(mission: Mission) -> Mission:
    """Return the mission with a smooth power law that is very near to the real one."""
    thruster = mission.thruster.sharpened(_SHARPER)
    return mission.with_thruster(thruster) if thruster else mission


def fly_plan(mission: Mission, path: FlightPath) -> Plan:
    """Fly the thrust of `path`, with its launch, dates and aims, and within the mission's limits.

    The path's states serve only to guess where its conjunctions are. If the flight shows one to be
    elsewhere, it is flown again.
    """
    mission = as_planned(mission, path)
    arcs = list(path.arcs)
    for place, leg in enumerate(mission.legs[1:], start=1):  # A solver joins the dates only nearly.
        arcs[place] = arcs[place].retimed(leg.thrust_start, arcs[place].times[-1])
    if 0 < abs(path.end - mission.thrust_end) < _SAME_TIME * mission.duration:
        arcs[-1] = replace(arcs[-1], times=np.append(arcs[-1].times[:-1], mission.thrust_end))
    path = path.with_arcs(*map(_aimed_within_limit, arcs))
    flown = _flown(mission, obeying(along(mission, path).limits, path))
    for _ in range(_CONJUNCTION_ROUNDS if mission.limits.conjunction else 0):
        if not broken_limit(flown.mission.limits, flown.path):
            break
        flown = _flown(mission, obeying(flown.mission.limits, flown.path))
    return flown


def _aimed_within_limit(arc: Arc) -> Arc:
    """Keep an aim just within its limit, so that no altitude is reported under its least."""
    size = math.hypot(*arc.aim) * (1 + _ROUNDING)
    return replace(arc, aim=arc.aim / size) if size > 1 else arc


def _flown(mission: Mission, path: FlightPath) -> Plan:
    """Fly each leg and pass each encounter in turn, and gather the whole table."""
    mission = mission.aimed(path.aims)
    state, near = launch_state(mission, path.v_infinity), mission.departure.state
    errors, arrivals, tables = list[Array](), list[Array](), list[tuple[Array, Array, Array]]()
    arcs, completed, encounters = [], True, (None, *mission.encounters)
    for encounter, leg, arc in zip(encounters, mission.legs, path.arcs, strict=True):
        if encounter:
            arrivals.append(state)
            tables.append(_on_the_body(encounter, state[MASS]))
            state, error = passed(encounter, state, arc.aim, arc.pin)
            errors.append(error)
            first, last = (
                encounter.body.at(encounter.epoch + one) for one in (encounter.date, leg.start)
            )
            near = last + whole_turns(near[LONGITUDE] - first[LONGITUDE]) * np.eye(6)[LONGITUDE]
        times, thrust = _with_forced_coasts(arc, leg)
        flown = fly_table(mission, state, times, thrust[:-1])
        reached = int(np.isfinite(flown).all(axis=1).sum())
        completed &= reached == len(flown)
        flown[reached:] = state = flown[reached - 1]
        states = as_elements(flown, times, near)
        near, states = states[-1], states[int(arc.times[0] > leg.start) :]
        arcs.append(replace(arc, states=states[: len(arc.times)]))
        tables.append((times, thrust, flown))
    times, thrust, flown = map(np.concatenate, zip(*tables, strict=True))
    misses = mission.arrival.target.condition.miss(state, to_cartesian(mission.arrival.elements))
    events = tuple(errors), tuple(arrivals)
    path = path.with_arcs(*arcs)
    return Plan(along(mission, path), path, times, thrust[:-1], flown, *events, *misses, completed)


def passed(
    encounter: Encounter, arriving: Array, aim: Array, pin: Array | None
) -> tuple[Array, Array]:
    """Return the state in which a craft leaves an encounter, and its error there."""
    leaving, error = encounter.passed(arriving, aim), encounter.error(arriving)
    if pin is not None:
        gap = leaving[3:6] - encounter.body_at(encounter.leaves)[3:] - pin
        leaving, error = leaving - np.pad(gap, (3, 1)), np.append(error, gap)
    return leaving, error


def fly_table(mission: Mission, state: Array, times: Array, thrust: Array) -> Array:
    """Fly a thrust table from a Cartesian `state`, and return the state at each of `times`.

    It uses the independent integrator. Each interval has the engine that the faults have left it.
    """
    craft, flown = mission.spacecraft, [state[None]]
    if not craft.history:
        return cartesian.fly(mission.thruster, state, times, thrust)
    middles = midpoints(times)
    changes = middles.searchsorted([fault.date for fault, _ in craft.history])
    for first, last in pairwise(sorted({0, *changes.tolist(), len(middles)})):
        thruster, own = craft.thruster_at(middles[first]), times[first : last + 1]
        flown.append(cartesian.fly(thruster, flown[-1][-1], own, thrust[first:last])[1:])
    return np.vstack(flown)


def _on_the_body(encounter: Encounter, mass: float) -> tuple[Array, Array, Array]:
    """Return the times, thrust and states between the two ends of a stay."""
    radian = encounter.body.at(encounter.epoch + encounter.date)[0] ** 1.5
    count = math.ceil(encounter.stay / (_LONGEST_STEP * radian))
    times = np.linspace(encounter.date, encounter.leaves, max(count, 1) + 1)[1:-1]
    elements = np.reshape([encounter.body.at(encounter.epoch + time) for time in times], (-1, 6))
    states = np.column_stack([to_cartesian(elements), np.full(len(times), mass)])
    return times, np.zeros((len(times), 3)), states


def plan_from_table(
    mission: Mission,
    times: Array,
    thrust: Array,
    v_infinity: Array,
    aims: Sequence[Array] = (),
    pins: Sequence[Array | None] = (),
) -> Plan:
    """Fly a thrust table on the mission's own dates, with one of `aims` for each encounter.

    A mission that needs them also takes one of `pins` for each. Thrust in a forced coast is flown
    too, but the plan is then not verified.
    """
    arcs, pins = [], [None, *pins] if needs_pins(mission) else []
    for leg, aim, pin in zip_longest(mission.legs, [np.zeros(3), *aims], pins):
        apart = np.abs(times[:, None] - leg).min(axis=1) > _SAME_TIME * mission.duration
        nodes = np.union1d(times[apart & (times > leg.start) & (times < leg.end)], leg)
        table = thrust[np.searchsorted(times[1:-1], midpoints(nodes))]
        allowed = (midpoints(nodes) > leg.thrust_start) & (midpoints(nodes) < leg.thrust_end)
        first, last = np.flatnonzero(allowed | table.any(axis=1))[[0, -1]]
        arc = arc_of_table(nodes[first : last + 2], table[first : last + 1])
        arcs.append(replace(arc, aim=aim, pin=pin))
    return _flown(mission, FlightPath.of(mission, *arcs, v_infinity=v_infinity))


def launch_state(mission: Mission, v_infinity: Array) -> Array:
    """Return the position, velocity and mass at the departure, with this launch excess."""
    return cartesian_state(mission.departure.state) + np.array([0, 0, 0, *v_infinity, 0])


def cartesian_state(state: Array) -> Array:
    """Convert elements and mass to position, velocity and mass."""
    return np.append(to_cartesian(state), state[MASS])


def _with_forced_coasts(arc: Arc, leg: LegDates) -> tuple[Array, Array]:
    """Return the times of a whole leg, and the thrust from each time on."""
    before = [leg.start] * int(arc.times[0] > leg.start)
    after = [leg.end] * int(arc.times[-1] < leg.end)
    thrust = np.vstack([np.zeros((len(before), 3)), arc.thrust, np.zeros((len(after) + 1, 3))])
    return np.concatenate([before, arc.times, after]), thrust


def arc_of_table(times: Array, thrust: Array) -> Arc:
    """Make an arc of a thrust table. Its states are zero until it is flown."""
    throttle = np.linalg.norm(thrust, axis=1)
    throttle[(throttle > 1) & (throttle < 1 + _THROTTLE_ROUNDING)] = 1.0
    direction = _borrow_directions(throttle, unit(thrust))
    return Arc(times, np.zeros((len(times), 7)), throttle, direction)


def state_at(mission: Mission, path: FlightPath, time: float) -> Array:
    """Return the elements and the mass on `path` at `time`, by the optimisers' equations."""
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
    """Convert Cartesian states at `times` to elements and mass, with continuous longitudes.

    The longitudes go on from that of the elements `first`. Each is unwrapped about a coast from the
    state before it, which counts the turns of long steps.
    """
    states = np.column_stack([to_equinoctial(flown), flown[:, MASS]])
    steps, starts = np.diff(times, prepend=times[0]), np.vstack([first[:6], states[:-1, :6]])
    near = starts[:, LONGITUDE].copy()
    for place in np.flatnonzero(steps > starts[:, 0] ** 1.5 / 2):
        near[place] = np.nan_to_num(coast(starts[place], steps[place])[LONGITUDE], nan=near[place])
    states[:, LONGITUDE] += TURN * np.cumsum(np.rint((near - states[:, LONGITUDE]) / TURN))
    return states


def state_on(mission: Mission, path: FlightPath, start: float, legs: int = 1) -> FlightState:
    """Return the state of a craft that follows `path` until its engine stops at `start`.

    Legs that have no thrust left stay as planned, but at least the last `legs` are left open.
    """
    legs = len(path.arcs_burning_after(start, legs))
    # A solver joins a leg to its encounter only nearly, and the date must fall on the right side.
    date = max(path.felt_from(start, legs), mission.legs[-legs].start)
    there = state_at(mission, path, date)
    return FlightState(date, there[:MASS], float(there[MASS]), (), legs - 1, outage_start=start)


def rest_of(path: FlightPath, time: float, legs: int) -> FlightPath:
    """Return the part of `path` from `time` on, which has at least its last `legs` legs.

    The states of its first arc are zero until it is flown.
    """
    (arc, *later), time = path.arcs_burning_after(time, legs), path.felt_from(time, legs)
    first = int(arc.interval_at(np.array(time)))
    own = arc_of_table(np.append(time, arc.times[first + 1 :]), arc.thrust[first:])
    return FlightPath((own, *later), path.launch_mass, mass_change=path.mass_change)


def engine_along(thruster: Thruster, arc: Arc) -> Array:
    """Return the full thrust and the flow that `thruster` gives at each node of `arc`."""
    distances = np.linalg.norm(to_cartesian(arc.states[:, :MASS])[:, :3], axis=1)
    places = zip(distances.tolist(), arc.times.tolist(), strict=True)
    return np.array([thruster.at(*place) for place in places])
