"""The plan of least fuel that coasts between two dates, and holds thrust back before them.

Thrust that is held back in the last burn can make up for an outage there, which gives it a margin.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathNLP
from robust_lt.transcription.arc import Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import last_coast_middle, progress, split
from robust_lt.transcription.schemes import Scheme

# The share that is held back; or less, if that is enough for this many outages; and the most.
_RESERVE, _RESERVE_IN_OUTAGES, _MOST_RESERVE = 0.1, 2.0, 0.35
_LONGEST_WAIT = 0.1  # A leg that ends at an encounter waits for at most this share of itself.
_INTERVALS_A_TURN, _LEAST_INTERVALS = 70, 3  # The second is for each part of the mesh.


def usual_reserve(burn_time: float, outage: float) -> float:
    """Return the share of thrust to hold back in a burn, for outages of the length `outage`."""
    return min(_RESERVE, _RESERVE_IN_OUTAGES * outage / max(burn_time, 1e-9))


def with_reserve(
    mission: Mission,
    scheme: Scheme,
    least_fuel: FlightPath,
    coast: tuple[float, float],
    outage: float,
    strength: float,
    shares: Iterable[float],
    at_risk: Sequence[bool],
    duty: float = 1.0,
) -> FlightPath | None:
    """Find the least-fuel plan that holds thrust back, or return None if none hits.

    `least_fuel` is the guess. The plan coasts between the dates `coast`, in its last leg. Only the
    legs `at_risk` hold thrust back, and before an encounter they stop up to one `outage` early.
    The reserve is `strength` times the usual one for outages of that length. Each of `shares`
    scales it in turn, until a plan hits. If none does, and `coast` is not a final coast, a plan
    with neither the reserve nor those coasts is tried. No throttle exceeds `duty`.
    """
    earlier = zip(least_fuel.arcs[:-1], at_risk, strict=False)
    coasts = [*(_wait_before_encounter(arc, outage * waits) for arc, waits in earlier), coast]
    legs = list(zip(least_fuel.arcs, coasts, strict=True))
    guess = least_fuel.resampled([_mesh_through(*leg) for leg in legs]).cold()
    parts = [
        _held_back(new, *leg, outage, strength * holds)
        for new, leg, holds in zip(guess.arcs, legs, at_risk, strict=True)
    ]
    coasting, reserve = map(np.concatenate, zip(*parts, strict=True))
    trials = [np.where(coasting, 0.0, 1 - share * reserve) for share in shares]
    if coast[1] != mission.thrust_end:  # Only a final coast is a must.
        trials.append(np.ones(len(reserve)))
    solutions = (PathNLP(scheme).least_fuel(mission, guess, duty * ceilings) for ceilings in trials)
    return next((one.path for one in solutions if one.converged), None)


def _wait_before_encounter(arc: Arc, outage: float) -> tuple[float, float]:
    """Return the dates of the coast that keeps one outage in hand before an encounter."""
    end = float(arc.times[-1])
    return end - min(outage, _LONGEST_WAIT * arc.steps.sum()), end


def _held_back(
    guess: Arc, least_fuel: Arc, coast: tuple[float, float], outage: float, strength: float
) -> tuple[np.ndarray, Array]:
    """Return, for each interval of one leg, whether it coasts and the share of thrust held back."""
    middles = midpoints(guess.times)
    last_burn = (middles > last_coast_middle(least_fuel)) & (middles < coast[0])
    burn_time = float(guess.steps @ (last_burn & (guess.throttle > 0.5)))
    reserve = min(strength * usual_reserve(burn_time, outage), _MOST_RESERVE)
    return (middles > coast[0]) & (middles < coast[1]), reserve * last_burn


def _mesh_through(arc: Arc, dates: tuple[float, float]) -> Array:
    """Return a mesh that is even in the turns flown, with a node on each of the `dates`."""
    turns, (first, last) = progress(arc), arc.times[[0, -1]]
    inner = [date for date in sorted(set(dates)) if first + 1e-9 < date < last - 1e-9]
    edges = np.interp([first, *inner, last], arc.times, turns)
    counts = [_LEAST_INTERVALS + math.ceil(_INTERVALS_A_TURN * part) for part in np.diff(edges)]
    return np.interp(split(edges, np.array(counts)), turns, arc.times)
