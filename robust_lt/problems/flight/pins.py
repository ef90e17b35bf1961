"""Pins: the excess velocities with which a flight of many flybys leaves each of them.

Each flyby magnifies an error up to a hundredfold, and BepiColombo's nine together by 1e10. No table
of thrust can then be flown blindly to the end, since its own rounding would make it miss. So each
leg starts from its pin, and the gap from the velocity that the flyby really gives is a miss.
"""

from dataclasses import replace

from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import FlightPath

_MOST_UNPINNED = 3  # So many flybys that turn the craft can be flown without pins.


def needs_pins(mission: Mission) -> bool:
    """Tell whether a mission has too many flybys to be flown without pins."""
    return sum(one.turns for one in mission.encounters) > _MOST_UNPINNED


def pinned(mission: Mission, path: FlightPath) -> FlightPath:
    """Pin each flyby of an optimiser's `path` to its own states, if the mission needs that."""
    arcs, is_needed = [path.arcs[0]], needs_pins(mission)
    for one, arc in zip(mission.encounters, path.arcs[1:], strict=False):
        pin, date = None, arc.times[0] - one.coast_after
        if is_needed and one.turns:
            leaving = to_cartesian(mission.dynamics.coast(arc.states[0], arc.times[0], date))
            pin = (leaving - one.body_at(date))[3:]
        arcs.append(replace(arc, pin=pin))
    return path.with_arcs(*arcs)
