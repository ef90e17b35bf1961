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
from robust_lt.problems.nominal.nlp import nominal_nlp
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import last_coast_middle, progress


def seed(goal: Goal, least: Deterministic, arrives_early: bool) -> WarmStart | None:
    mission, laws, arc = goal.mission, goal.mission.laws, least.path.arc
    arrival = Recourse(mission, arc, goal.inner).arrival
    # The risk must shrink by this factor.
    ambition = max(1.0, (1 - least.probability) / (1 - goal.probability))
    multiplier = least.likely_multiplier(goal.probability)
    window = arc.times[-1] - arc.times[0]
    if arrives_early:
        covered = float(np.clip(1 - 2 / ambition, 0.7, 0.99))
        wait = float(laws.duration.quantile(covered))
        cutoff = min(arrival, arc.times[-1] - min(wait, 0.2 * window))
        coast = cutoff, arc.times[-1]
    else:
        lost = 0.7 * min(1 - goal.probability, 1 - least.probability)
        cutoff = float(laws.start.quantile(max(0.0, float(laws.start.cdf(arrival)) - lost)))
        latest = arc.times[-1] - min(1.5 * laws.typical_length, 0.7 * window)
        cutoff = float(np.clip(cutoff, arc.times[0] + 0.3 * window, latest))
        begin = max(cutoff - laws.typical_length, arc.times[0] + 0.1 * window)
        coast = begin, min(cutoff + 1.1 * laws.duration.offset, (cutoff + arc.times[-1]) / 2)
    mesh = _mesh_through(arc, coast)
    middles = midpoints(mesh)
    nlp = nominal_nlp(goal.inner.direct.scheme, mission, len(middles))
    guess = replace(least.path, arc=arc.resampled(mesh).cold())
    for ceiling, share in (
        (0.8 if ambition > 3 else 0.9, 1.0),
        (0.95, 1.0),
        (1.0, 1.0),
        (1.0, 0.0),
    ):
        ceilings = np.where((middles > last_coast_middle(arc)) & (middles < coast[0]), ceiling, 1.0)
        ceilings[(middles > coast[0]) & (middles < coast[1])] = 1 - share
        attempt = nlp.least_fuel(mission, guess, ceilings)
        if attempt.converged and (share or not arrives_early):
            return WarmStart(attempt.path, cutoff, arrives_early, multiplier, goal.probability)
    return None


def _mesh_through(arc: Arc, dates: tuple[float, float]) -> Array:
    turns = progress(arc)
    edges = np.unique([arc.times[0], *dates, arc.times[-1]])
    levels = np.interp(edges, arc.times, turns)
    parts = [
        np.linspace(begin, end, 3 + math.ceil(70 * (end - begin)), endpoint=False)
        for begin, end in pairwise(levels)
    ]
    return np.interp(np.concatenate([*parts, turns[-1:]]), turns, arc.times)
