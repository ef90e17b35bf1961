"""First guesses for a far target: a spiral near the start, a long coast, and a burn to stop.

The steady spiral of `guess.py` would make many more turns than such a flight does.
"""

import math
from collections.abc import Iterator

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.cartesian import fly
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import as_elements, launch_state
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit
from robust_lt.transcription.mesh import even_in, progress

_FAR = 3.5  # The target's distance over the departure's.
_THROTTLES = 0.88 ** np.arange(16)  # A gentler spiral makes more turns.
_SAMPLES, _AHEAD = 250, 16


def outbound_guess(mission: Mission, intervals_a_turn: float) -> FlightPath | None:
    """Guess a flight to a far target, or return None if it is not far or no spiral ends near it.

    The guess is the spiral and coast that ends nearest to the target's longitude, bent onto it.
    """

    def shortfall(flight: FlightPath) -> float:
        return abs(flight.arc.states[-1, LONGITUDE] - mission.arrival.aim[LONGITUDE])

    flights = _flights(mission)
    nearest = min(flights, key=shortfall, default=None)
    if nearest is None or shortfall(nearest) > TURN:
        return None
    arc = _bent_onto_target(mission, nearest.arc)
    turns = progress(arc)
    mesh = even_in(turns, arc.times, arc.times[0], math.ceil(intervals_a_turn * (1 + turns[-1])))
    return nearest.with_arcs(arc.resampled(mesh))


def outbound_turns(mission: Mission) -> float | None:
    """Return the fewest turns in which a spiral and coast reaches a far target's distance.

    Return None if the target is not far, or if no such flight gets there.
    """
    ends = [one.arc.states[-1, LONGITUDE] for one in _flights(mission)]
    return (min(ends) - mission.departure.state[LONGITUDE]) / TURN if ends else None


def _distance(elements: Array) -> Array:
    """Return the distance from the centre at these elements."""
    p, ex, ey, _, _, longitude = elements.T[:6]
    return p / (1 + ex * np.cos(longitude) + ey * np.sin(longitude))


def _flights(mission: Mission) -> list[FlightPath]:
    """Return a `_flight` for each of several throttles, or none if the target is not far."""
    if _distance(mission.arrival.aim) < _FAR * _distance(mission.departure.state):
        return []
    return [flight for throttle in _THROTTLES if (flight := _flight(mission, throttle))]


def _flight(mission: Mission, throttle: float) -> FlightPath | None:
    """Fly with tangential thrust until a coast would reach the target's distance on time.

    Return the burn and that coast, or None if the fuel or the time runs out first.
    """
    velocity = to_cartesian(mission.departure.state)[3:]
    v_infinity = mission.departure.max_v_infinity * velocity / np.linalg.norm(velocity)
    first, last = mission.thrust_start, mission.thrust_end
    times = first + (last - first) * np.linspace(0, 1, _SAMPLES + 1) ** 2
    thrust, spiral = np.tile([0, throttle, 0], (_SAMPLES, 1)), list[Array]()
    for burns, state in enumerate(_spiral(mission, v_infinity, times, thrust)):
        final = mission.dynamics.coast(state, times[burns], last)
        if _distance(final) > _distance(mission.arrival.aim):
            coasting = [mission.dynamics.coast(state, times[burns], time) for time in times[burns:]]
            throttles = throttle * (np.arange(_SAMPLES) < burns)
            arc = Arc(times, np.array(spiral + coasting), throttles, unit(thrust))
            return FlightPath.of(mission, arc, v_infinity=v_infinity)
        spiral.append(state)
    return None


def _spiral(mission: Mission, v_infinity: Array, times: Array, thrust: Array) -> Iterator[Array]:
    """Yield the states of a spiral at `times`, for as long as the fuel lasts.

    Few are flown ahead of need, since a nearly empty craft is slow to integrate.
    """
    times, thrust = np.append(0, times), np.vstack([np.zeros(3), thrust])
    state, near = launch_state(mission, v_infinity), mission.departure.state
    for first in range(0, len(thrust), _AHEAD):
        own = times[first : first + _AHEAD + 1]
        flown = fly(mission.thruster, state, own, thrust[first : first + _AHEAD])
        flown = flown[flown[:, MASS] > mission.spacecraft.dry_mass]
        states = as_elements(flown, own[: len(flown)], near)
        yield from states[1:]
        if len(flown) < len(own):
            return
        state, near = flown[-1], states[-1]


def _bent_onto_target(mission: Mission, arc: Arc) -> Arc:
    """Turn an arc to the target's longitude, stretch it to its distance, and brake at the end."""
    states, aim, elapsed = arc.states.copy(), mission.arrival.aim, arc.times - arc.times[0]
    swept = states[:, LONGITUDE] - states[0, LONGITUDE]
    turning = (aim[LONGITUDE] - states[-1, LONGITUDE]) * swept / swept[-1]
    eccentricity = (states[:, 1] + 1j * states[:, 2]) * np.exp(1j * turning)
    states[:, 1], states[:, 2] = eccentricity.real, eccentricity.imag
    states[:, LONGITUDE] += turning
    states[:, 0] *= (_distance(aim) / _distance(states[-1])) ** (elapsed / elapsed[-1])
    position, velocity = to_cartesian(states[-1]).reshape(2, 3)
    change = to_cartesian(aim)[3:] - velocity
    thrust = mission.thruster.at(_distance(aim).item(), arc.times[-1])[0]
    burn = np.linalg.norm(change) * states[-1, MASS] / max(thrust, 1e-9)
    burn = np.clip(burn, 0.03 * elapsed[-1], 0.6 * elapsed[-1])
    braked = np.clip(1 - (elapsed[-1] - elapsed) / burn, 0, 1)
    # The inverse of the distance is linear in 1/p and e/p, so blending those keeps the position.
    own, wanted = (
        np.column_stack([np.ones(len(one)), one[:, 1:3]]) / one[:, :1]
        for one in (states, aim[None])
    )
    blend = own + braked[:, None] * (wanted - own)
    states[:, 0], states[:, 1:3] = 1 / blend[:, 0], blend[:, 1:] / blend[:, :1]
    states[:, 3:5] += braked[:, None] * (aim[3:5] - states[:, 3:5])
    states[:, MASS] *= np.exp(-braked * np.linalg.norm(change) / mission.thruster.exhaust_velocity)
    radial = change @ position / np.linalg.norm(position)
    braking = unit(np.array([[radial, math.sqrt(max(change @ change - radial**2, 0)), 0]]))
    late = midpoints(braked) > 0
    throttle = np.clip(np.where(late, 0.9, arc.throttle), 0.05, 0.9)
    return Arc(arc.times, states, throttle, np.where(late[:, None], braking, arc.direction))
