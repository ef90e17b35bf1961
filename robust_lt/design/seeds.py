"""Plans to start the NLP from, one for each family of solutions.

Both hold thrust back in the last burn, which gives its outages some margin. One then coasts
briefly and gives up the outages that come later. The other arrives early.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.certificate import Goal
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.mission.model import Mission
from robust_lt.problems.nominal.nlp import nominal_nlp
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import last_coast_middle, progress

# The top throttle in the last burn, tried in turn. Lower gives more margin, but may not arrive.
_CEILINGS, _CEILINGS_FOR_HIGH_LEVELS = (0.9, 0.95, 1.0), (0.8, 0.95, 1.0)
_HIGH_LEVEL = 3.0  # One that divides the risk by more than this.
# These only place the first coast, which the NLP then moves. Shares are of the time for thrust.
_COVERED = (0.7, 0.99)  # The range of the share of outages that an early arrival outlasts.
_EARLIEST_ARRIVAL = 0.2  # The share by which it may be early.
_GIVEN_UP = 0.7  # Of the risk allowed: what lies after the cut-off. The rest is lost earlier.
_LAST_BURN = 1.5  # Typical outages, at least, after the cut-off.
_EARLIEST_CUTOFF, _EARLIEST_COAST = 0.3, 0.1
_COAST_AFTER_CUTOFF = 1.1  # Shortest outages: a little more than one, so that it is recoverable.
_INTERVALS_A_TURN, _LEAST_INTERVALS = 70, 3


def seed(goal: Goal, least: Deterministic, arrives_early: bool) -> WarmStart | None:
    """None if no plan of that family was found."""
    mission, arc = goal.mission, least.path.arc
    risk_fall = max(1.0, (1 - least.probability) / (1 - goal.probability))
    arrival = Recourse(mission, arc, goal.inner).last_burn_end
    if arrives_early:
        cutoff = _early_arrival(mission, arrival, risk_fall)
        coast = cutoff, mission.thrust_end
    else:
        cutoff, coast = _giving_up(mission, arrival, (1 - least.probability) / risk_fall)
    mesh = _mesh_through(arc, coast)
    middles = midpoints(mesh)
    held_back = (middles > last_coast_middle(arc)) & (middles < coast[0])
    coasting = (middles > coast[0]) & (middles < coast[1])
    tops = _CEILINGS_FOR_HIGH_LEVELS if risk_fall > _HIGH_LEVEL else _CEILINGS
    trials = [np.where(coasting, 0.0, np.where(held_back, top, 1.0)) for top in tops]
    if not arrives_early:
        trials.append(np.ones(len(middles)))
    nlp = nominal_nlp(goal.inner.direct.scheme, mission, len(middles))
    guess = replace(least.path, arc=arc.resampled(mesh).cold())
    for ceilings in trials:
        solution = nlp.least_fuel(mission, guess, ceilings)
        if solution.converged:
            multiplier = least.likely_multiplier(goal.probability)
            return WarmStart(solution.path, cutoff, arrives_early, multiplier, goal.probability)
    return None


def _early_arrival(mission: Mission, arrival: float, risk_fall: float) -> float:
    wait = float(mission.laws.duration.quantile(np.clip(1 - 2 / risk_fall, *_COVERED)))
    window = mission.thrust_end - mission.thrust_start
    return min(arrival, mission.thrust_end - min(wait, _EARLIEST_ARRIVAL * window))


def _giving_up(mission: Mission, arrival: float, risk: float) -> tuple[float, tuple[float, float]]:
    """The cut-off, and the coast around it."""
    laws, first, last = mission.laws, mission.thrust_start, mission.thrust_end
    earliest = first + _EARLIEST_CUTOFF * (last - first)
    latest = max(last - _LAST_BURN * laws.typical_length, earliest)
    kept = max(0.0, float(laws.start.cdf(arrival)) - _GIVEN_UP * risk)
    cutoff = float(np.clip(laws.start.quantile(kept), earliest, latest))
    begin = max(cutoff - laws.typical_length, first + _EARLIEST_COAST * (last - first))
    end = min(cutoff + _COAST_AFTER_CUTOFF * laws.duration.offset, (cutoff + last) / 2)
    return cutoff, (begin, end)


def _mesh_through(arc: Arc, dates: tuple[float, float]) -> Array:
    turns = progress(arc)
    edges = np.unique([arc.times[0], *dates, arc.times[-1]])
    levels = np.interp(edges, arc.times, turns)
    parts = [
        np.linspace(
            begin,
            end,
            _LEAST_INTERVALS + math.ceil(_INTERVALS_A_TURN * (end - begin)),
            endpoint=False,
        )
        for begin, end in pairwise(levels)
    ]
    return np.interp(np.concatenate([*parts, turns[-1:]]), turns, arc.times)
