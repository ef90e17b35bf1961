"""The dates of the scenario NLP's nodes: sparse where recovery is sure, dense where it is not."""

import math

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.design.quadrature import tuning
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import even_in, progress

_SAMPLES = 8001


def node_dates(curve: MarginCurve, cutoff: float, fineness: float, margin: float = 0.0) -> Array:
    """From the start of thrust to `cutoff`, both included. `fineness` scales their number.

    `margin` is the length that every node must recover, if there is one.
    """
    arc, typical = curve.recourse.nominal.arc, curve.recourse.mission.laws.typical_length
    times = np.linspace(arc.times[0], cutoff, _SAMPLES)
    just_before_cutoff = cutoff * (1 - 1e-5)
    loss = np.maximum(1 - curve.success_at(np.minimum(times, just_before_cutoff)), 0)
    for_turns = tuning.NODES_A_TURN * np.diff(np.interp(times, arc.times, progress(arc)))
    # A plan can cheat by coasting just after each node, so risky dates need one an interval.
    for_risk = (
        np.minimum(1, np.sqrt(midpoints(loss) / tuning.RISKY_LOSS)) * np.diff(times) / typical
    )
    for_cliffs = tuning.NODES_A_CLIFF * np.abs(np.diff(np.sqrt(loss)))
    # The cliff at the cut-off must stay resolved however the optimiser reshapes it.
    for_cutoff = tuning.NODES_AT_CUTOFF * np.diff(
        np.exp((times - cutoff) / (tuning.CUTOFF_WIDTH * typical))
    )
    lengths = np.interp(midpoints(times), curve.times, curve.lengths) if curve.solved else 0.0
    for_margin = (
        tuning.NODES_A_BINDING_TURN
        / tuning.NODES_A_TURN
        * for_turns
        * (lengths < tuning.NEAR_MARGIN * margin)
    )
    counts = (
        for_turns
        + np.maximum(
            _at_most(for_risk, tuning.MOST_FOR_RISK), _at_most(for_margin, tuning.MOST_FOR_RISK)
        )
        + _at_most(for_cliffs, tuning.MOST_FOR_CLIFFS)
        + for_cutoff
    )
    measure = np.append(0, np.cumsum(counts))
    return even_in(measure, times, times[0], math.ceil(fineness * measure[-1]))


def _at_most(counts: Array, total: float) -> Array:
    return counts * min(1.0, total / max(counts.sum(), 1e-9))
