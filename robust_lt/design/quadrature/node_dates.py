"""The dates of the scenario NLP's nodes: sparse where recovery is sure, dense where it is not."""

import math
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.curve import Curve
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.thrust_curve import ThrustCurve
from robust_lt.design.families import LAST_BURN
from robust_lt.design.quadrature import tuning
from robust_lt.design.tuning import NO_RISK
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import even_in, progress

_SAMPLES = 8001


def node_dates(
    curve: MarginCurve | None,
    thrust: ThrustCurve | None,
    arc: Arc,
    cutoff: float,
    fineness: float,
    margins: tuple[float, float],
) -> Array:
    """Return the nodes' dates, from the start of one leg's `arc` to `cutoff`, both included.

    `fineness` scales their number. `margins` are the length and the share of thrust that every node
    must recover, or zero. A kind of setback that the NLP leaves out has no curve.
    """
    (margin, share), needs = margins, []
    times = np.linspace(arc.times[0], cutoff, _SAMPLES)
    if curve:
        cliff = None if _is_safe(curve, arc, cutoff, margin) else cutoff
        needs.append(nodes_needed(curve, arc, cutoff, cliff, tuning.NODES_A_TURN, margin)[1])
    if thrust:
        turns = np.diff(np.interp(times, arc.times, progress(arc)))
        for_margin = _at_most(_for_margin(thrust, times, turns, share), tuning.MOST_FOR_RISK)
        # What a plan can hide between two nodes counts in proportion to the time that is left.
        left = cutoff - times + tuning.LAST_STRETCH * (cutoff - times[0])
        counts = (
            tuning.NODES_A_TURN * turns + for_margin - tuning.NODES_A_FOLD * np.diff(np.log(left))
        )
        needs.append(np.append(0, np.cumsum(counts)))
    count = needs[0] if len(needs) == 1 else np.append(0, np.diff(needs).max(axis=0).cumsum())
    return even_in(count, times, times[0], max(math.ceil(fineness * count[-1]), 2))


def _for_margin(curve: Curve[Any], times: Array, turns: Array, size: float) -> Array:
    """Return the nodes needed between each pair of `times` where the margin is near `size`."""
    sizes = np.interp(midpoints(times), curve.times, curve.sizes) if curve.solved else 0.0
    return np.asarray(tuning.NODES_A_BINDING_TURN * turns * (sizes < tuning.NEAR_MARGIN * size))


def _is_safe(curve: MarginCurve, arc: Arc, cutoff: float, margin: float) -> bool:
    """Tell whether this is a leg to an encounter, on which no margin is near to mattering."""
    mission = curve.recourse.mission
    longest = max(float(mission.laws.duration.usual.quantile(tuning.SAFE_QUANTILE)), margin)
    own = curve.lengths[(curve.times >= arc.times[0]) & (curve.times < cutoff)]
    is_last = cutoff > mission.legs[-1].start
    return not is_last and len(own) > 0 and bool(own.min() > tuning.NEAR_MARGIN * longest)


def nodes_needed(
    curve: MarginCurve,
    arc: Arc,
    end: float,
    cutoff: float | None,
    nodes_a_turn: float,
    margin: float = 0.0,
) -> tuple[Array, Array]:
    """Return dates from the start of `arc` to `end`, and the count of nodes needed up to each.

    Besides `nodes_a_turn`, nodes go where outages are lost, where the plan's margin is near
    `margin`, and around any `cutoff`.
    """
    laws = curve.recourse.mission.laws
    # A rare, long outage is lost on most dates, but its chance changes too slowly to need nodes.
    typical, usual = laws.typical_length, laws.duration.usual
    times = np.linspace(arc.times[0], end, _SAMPLES)
    loss = np.maximum(1 - curve.success_at(np.minimum(times, end * (1 - 1e-5)), usual), 0)
    turns = np.diff(np.interp(times, arc.times, progress(arc)))
    # A plan can cheat by coasting just after each node, so risky dates need one an interval.
    where_lost = (loss @ loss + NO_RISK**2) / (loss.sum() + NO_RISK)  # The loss on a risky date.
    risky = np.minimum(1, np.sqrt(midpoints(loss) / min(tuning.RISKY_LOSS, where_lost)))
    for_risk = risky * np.diff(times) / typical
    for_margin = _for_margin(curve, times, turns, margin)
    for_cliffs = tuning.NODES_A_CLIFF * np.abs(np.diff(np.sqrt(loss)))
    counts = nodes_a_turn * turns + _at_most(for_cliffs, tuning.MOST_FOR_CLIFFS)
    counts += np.maximum(*(_at_most(one, tuning.MOST_FOR_RISK) for one in (for_risk, for_margin)))
    if cutoff is not None:  # The cliff there must stay resolved however the plan is reshaped.
        nearness = np.exp(-np.abs(times - cutoff) / (LAST_BURN * typical))
        counts += tuning.NODES_AT_CUTOFF * np.abs(np.diff(nearness))
    return times, np.append(0, np.cumsum(counts))


def _at_most(counts: Array, total: float) -> Array:
    """Scale `counts` down, if that is needed for them to add up to no more than `total`."""
    return counts * min(1.0, total / max(counts.sum(), 1e-9))
