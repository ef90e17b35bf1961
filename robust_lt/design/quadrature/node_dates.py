"""The dates of the scenario NLP's nodes: sparse where recovery is sure, dense where it is not."""

import math

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import even_in, progress

# Five needs each ask for a number of nodes. More nodes leave a plan less room to exploit the gaps
# between them, and the time of a solve grows in proportion.
_NODES_A_TURN = 10
_MOST_FOR_RISK = 26  # One for each typical outage's length of risky dates, up to this many.
_RISKY_LOSS = 0.02  # A date on which this share of outages is lost counts as fully risky.
_NODES_A_CLIFF, _MOST_FOR_CLIFFS = 5.0, 8  # A cliff is a change from sure recovery to sure loss.
_NODES_AT_CUTOFF, _CUTOFF_WIDTH = 7, 1.5  # Within about this many typical outages before it.
_BINDING, _NODES_A_BINDING_TURN = 1.5, 60  # Within that factor of its level.
_SAMPLES = 8001


def node_dates(curve: MarginCurve, cutoff: float, fineness: float, margin: float = 0.0) -> Array:
    """From the start of thrust to `cutoff`, both included. `fineness` scales their number.

    `margin` is the length that every node must recover, if there is one.
    """
    arc, typical = curve.recourse.nominal.arc, curve.recourse.mission.laws.typical_length
    times = np.linspace(arc.times[0], cutoff, _SAMPLES)
    just_before_cutoff = cutoff * (1 - 1e-5)
    loss = np.maximum(1 - curve.success_at(np.minimum(times, just_before_cutoff)), 0)
    for_turns = _NODES_A_TURN * np.diff(np.interp(times, arc.times, progress(arc)))
    # A plan can cheat by coasting just after each node, so risky dates need one an interval.
    for_risk = np.minimum(1, np.sqrt(midpoints(loss) / _RISKY_LOSS)) * np.diff(times) / typical
    for_cliffs = _NODES_A_CLIFF * np.abs(np.diff(np.sqrt(loss)))
    # The cliff at the cut-off must stay resolved however the optimiser reshapes it.
    for_cutoff = _NODES_AT_CUTOFF * np.diff(np.exp((times - cutoff) / (_CUTOFF_WIDTH * typical)))
    lengths = np.interp(midpoints(times), curve.times, curve.lengths) if curve.solved else 0.0
    for_margin = _NODES_A_BINDING_TURN / _NODES_A_TURN * for_turns * (lengths < _BINDING * margin)
    counts = (
        for_turns
        + np.maximum(_at_most(for_risk, _MOST_FOR_RISK), _at_most(for_margin, _MOST_FOR_RISK))
        + _at_most(for_cliffs, _MOST_FOR_CLIFFS)
        + for_cutoff
    )
    measure = np.append(0, np.cumsum(counts))
    return even_in(measure, times, times[0], math.ceil(fineness * measure[-1]))


def _at_most(counts: Array, total: float) -> Array:
    return counts * min(1.0, total / max(counts.sum(), 1e-9))
