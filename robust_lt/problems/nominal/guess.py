"""First guesses, made from the two orbits alone."""

import math
from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import advance, fly_through
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import Arc, FlightPath, unit
from robust_lt.transcription.mesh import even_in, progress

_SAMPLES_A_TURN = 200


def turns_flown(mission: Mission) -> float:
    """Return the turns about the Sun between the departure and the arrival."""
    return float(mission.arrival.elements[LONGITUDE] - mission.departure.state[LONGITUDE]) / TURN


def first_guess(
    mission: Mission, intervals: int, throttle: float = 0.5, bend: float = 1
) -> FlightPath:
    """Guess a spiral whose elements change steadily with longitude, at a constant `throttle`.

    A `bend` above one makes the elements change late, and one below makes them change early.
    """
    spiral = _spiral(mission, bend)
    times = even_in(progress(spiral), spiral.times, mission.thrust_start, intervals)
    states = spiral.rough_states(times)
    burn = mission.thruster.flow * throttle * (times[-1] - times[0])
    spent = np.linspace(0, min(burn, 0.8 * mission.tank), intervals + 1)
    states[:, MASS] = mission.departure.state[MASS] * (1 - spent)
    direction = _steering(mission, times, states, states[-1] - states[0])
    return FlightPath.of(mission, Arc(times, states, np.full(intervals, throttle), direction))


def coasting(mission: Mission, intervals: int) -> FlightPath:
    """Return the flight with no thrust at all."""
    times = np.linspace(mission.thrust_start, mission.thrust_end, intervals + 1)
    states = np.array([mission.coasted_to(time) for time in times])
    direction, duals = unit(np.zeros((intervals, 3))), np.zeros((intervals, 9))
    return FlightPath.of(mission, Arc(times, states, np.zeros(intervals), direction, duals))


def flown_guess(mission: Mission, intervals: int) -> FlightPath:
    """Guess a gentle thrust towards the target's orbit, with the states that it really gives."""
    arc = coasting(mission, intervals).arc
    direction = _steering(mission, arc.times, arc.states, mission.arrival.aim - arc.states[0, :6])
    length = arc.steps.sum()
    # It stays within the tank, and changes the orbit's speed by a tenth at most.
    affordable = min(0.5 * mission.tank / mission.thruster.flow, 0.1 / mission.thruster.thrust)
    throttle = np.full(intervals, min(0.5, affordable / length))
    arc = replace(arc, throttle=throttle, direction=direction, duals=None)
    ends = fly_through(mission.dynamics, arc.states[0], arc.thrust, arc.times).end
    return FlightPath.of(mission, replace(arc, states=np.vstack([arc.states[0], ends])))


def _spiral(mission: Mission, bend: float) -> Arc:
    """Blend the first orbit into the last, and time the blend by each orbit's own speed."""
    first = mission.coasted_to(mission.thrust_start)
    last = np.append(mission.arrival.aim, first[MASS])
    count = math.ceil(_SAMPLES_A_TURN * (1 + abs(turns_flown(mission))))
    share = np.linspace(0, 1, count + 1)
    states = first + np.outer(share**bend, last - first)
    states[:, LONGITUDE] = first[LONGITUDE] + share * (last - first)[LONGITUDE]
    p, ex, ey, _, _, longitude, _ = states.T
    slowness = p**1.5 / (1 + ex * np.cos(longitude) + ey * np.sin(longitude)) ** 2
    clock = np.append(0, np.cumsum(slowness[:-1] + slowness[1:]))
    times = mission.thrust_start + (mission.thrust_end - mission.thrust_start) * clock / clock[-1]
    return Arc(times, states, np.zeros(count), np.zeros((count, 3)))


def _steering(mission: Mission, times: Array, states: Array, change: Array) -> Array:
    """Return the directions of the least-squares thrust for a `change` of the slow elements."""
    idle = np.zeros((len(times) - 1, 3))
    effect = advance(mission.dynamics, states[:-1], idle, times[:-1], times[1:]).by_thrust[:, :5]
    gramian = np.einsum("kij,klj,k->il", effect, effect, 1 / np.diff(times))
    weights = np.linalg.lstsq(gramian, change[:5], rcond=1e-10)[0]
    return unit(weights @ effect)
