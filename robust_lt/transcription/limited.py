"""A mission's limits on thrust, as they bear on one path."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS, coast
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.transcription.arc import Arc, FlightPath, midpoints

_SAME_EDGE = 1e-10  # A node this near to the edge of a time without thrust is on that edge.
_ROUNDING = 1e-9
# Conjunctions are looked for this long beyond a leg, which is about four months, on so many nodes.
_BEYOND, _COAST_NODES = 2.0, 6


def along(mission: Mission, path: FlightPath) -> Mission:
    """Return the mission with the times without thrust that a flight near `path` has.

    Those depend on where the craft is and on when it is launched, but only a little. So each solve
    takes them from its guess, and a plan takes them from its own flight.
    """
    limits, delay = mission.limits, path.launch_delay if mission.open_dates else 0.0
    if not limits.conjunction and (delay == limits.launch_delay or not limits.on_calendar):
        return mission
    # A solve may move the ends of each leg, so the conjunctions beyond those count too.
    gaps = [-np.inf, *midpoints(np.ravel(path.spans))[1::2], np.inf]
    legs = [_extended(arc, *room) for arc, room in zip(path.arcs, pairwise(gaps), strict=True)]
    return replace(mission, limits=limits.along(legs, delay))


def _extended(arc: Arc, earliest: float, latest: float) -> tuple[Array, Array]:
    """Return an arc's times and elements, with a coast on either side that keeps to those dates."""
    first, last = arc.times[[0, -1]]
    shares = np.linspace(0, 1, _COAST_NODES + 1)[1:]
    before = -np.clip(first - max(earliest, 0.0), 0, _BEYOND) * shares[::-1]
    after = np.clip(latest - last, 0, _BEYOND) * shares
    early, late = (
        [coast(arc.states[end, :MASS], time) for time in times]
        for end, times in ((0, before), (-1, after))
    )
    times = np.concatenate([first + before, arc.times, last + after])
    return times, np.vstack([early, arc.states[:, :MASS], late])


def obeying(limits: ThrustLimits, path: FlightPath) -> FlightPath:
    """Return a path whose every row keeps the limits."""
    if not limits:
        return path
    path = path.map(lambda arc: replace(arc, direction=limits.turned_into_band(arc.direction)))
    return path.map(partial(_gated, limits)) if broken_limit(limits, path) else path


def _gated(limits: ThrustLimits, arc: Arc) -> Arc:
    """Turn the engine off in each time without thrust.

    An optimiser's interval may lie across the edge of such a time, and then its throttle holds for
    the part that is outside. Here that interval is cut at the edge.
    """
    edges = limits.no_thrust.ravel()
    edges = edges[(edges > arc.times[0]) & (edges < arc.times[-1])]
    is_new = np.abs(edges[:, None] - arc.times).min(axis=1) > _SAME_EDGE
    times = np.union1d(arc.times, edges[is_new & (arc.throttle[arc.interval_at(edges)] > 0)])
    own = arc.interval_at(middles := midpoints(times))
    throttle, duals = arc.throttle[own] * ~limits.forbids(middles), arc.duals
    duals = None if duals is None else duals[own]
    return Arc(
        times, arc.rough_states(times), throttle, arc.direction[own], duals, arc.aim, arc.pin
    )


def broken_limit(limits: ThrustLimits, flown: FlightPath) -> str | None:
    """Say which limit a flown path breaks, or return None if it keeps them all."""
    least, most = limits.radial_range
    for arc in flown.arcs if limits else ():
        # Even the faintest thrust counts, so this arc's impulse is the time that the engine is on.
        is_on = replace(arc, throttle=np.sign(arc.throttle))
        radial = arc.direction[arc.throttle > 0, 0]
        if (radial < least - _ROUNDING).any() or (radial > most + _ROUNDING).any():
            return "thrusts outside spacecraft.sun_angle"
        if any(is_on.impulse_between(*times) > _ROUNDING for times in limits.given_times):
            return "thrusts during a time of operations.no_thrust"
        hidden = limits.conjunction.times(arc.times, arc.states, 0.0) if limits.conjunction else ()
        if any(is_on.impulse_between(*times) > _ROUNDING for times in hidden):
            return "thrusts during operations.conjunction"
    return None
