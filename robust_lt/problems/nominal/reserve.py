"""The plan of least fuel that coasts between two dates, and holds thrust back before them.

Thrust that is held back in the last burn can make up for an outage there, which gives it a margin.
"""

import math
from collections.abc import Iterable

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathNLP
from robust_lt.transcription.arc import Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import last_coast_middle, progress, split
from robust_lt.transcription.schemes import Scheme

# The share that is held back; or less, if that is enough for this many outages; and the most.
RESERVE, _RESERVE_IN_OUTAGES, _MOST_RESERVE = 0.1, 2.0, 0.35
_INTERVALS_A_TURN, _LEAST_INTERVALS = 70, 3  # The second is for each part of the mesh.


def with_reserve(
    mission: Mission,
    scheme: Scheme,
    least_fuel: FlightPath,
    coast: tuple[float, float],
    outage: float,
    strength: float,
    shares: Iterable[float],
) -> FlightPath | None:
    """The reserve is `strength` times the usual one for outages of that length.

    Each of its `shares` is tried in turn, until a plan reaches the target.
    """
    arc = least_fuel.arc
    guess = least_fuel.resampled([_mesh_through(arc, coast)]).cold()
    middles = midpoints(guess.arc.times)
    last_burn = (middles > last_coast_middle(arc)) & (middles < coast[0])
    coasting = (middles > coast[0]) & (middles < coast[1])
    burn_time = max(float(guess.arc.steps @ (last_burn & (guess.arc.throttle > 0.5))), 1e-9)
    reserve = min(strength * min(RESERVE, _RESERVE_IN_OUTAGES * outage / burn_time), _MOST_RESERVE)
    trials = [np.where(coasting, 0.0, 1 - share * reserve * last_burn) for share in shares]
    if coast[1] != mission.thrust_end:  # Only a final coast is a must.
        trials.append(np.ones(len(middles)))
    solutions = (PathNLP(scheme).least_fuel(mission, guess, ceilings) for ceilings in trials)
    return next((one.path for one in solutions if one.converged), None)


def _mesh_through(arc: Arc, dates: tuple[float, float]) -> Array:
    """Even in the turns flown, with a node on each of the dates."""
    turns, (first, last) = progress(arc), arc.times[[0, -1]]
    inner = [date for date in sorted(set(dates)) if first + 1e-9 < date < last - 1e-9]
    edges = np.interp([first, *inner, last], arc.times, turns)
    counts = [_LEAST_INTERVALS + math.ceil(_INTERVALS_A_TURN * part) for part in np.diff(edges)]
    return np.interp(split(edges, np.array(counts)), turns, arc.times)
