"""Nodes and meshes for one NLP, fitted to the margins of the plan that it starts from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.analysis.margin_curve import MarginCurve, margin_curve
from robust_lt.design.certificate import Goal
from robust_lt.design.quadrature.rules import length_rule
from robust_lt.design.starts import WarmStart
from robust_lt.mission.laws import Law
from robust_lt.mission.model import Mission
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.recoveries import ROUGH, Margin, Recourse
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import even_in, progress, split

_NOMINAL_A_TURN = 80


@dataclass(frozen=True)
class Node:
    """An outage start, with solved recoveries whose multipliers are for unit probability."""

    index: int  # In the nominal mesh.
    shares: Array  # Of the time to the cut-off: the node before, this one, and the one after.
    max_length: float
    inner: Arc
    last: Arc


@dataclass(frozen=True)
class Layout:
    warm_start: WarmStart
    before: Arc  # The nominal plan up to the cut-off,
    after: Arc  # and from there on.
    nodes: list[Node]
    latest_restart: float


def length_range(duration: Law) -> tuple[float, float]:
    """Between these lengths the cdf has a slope to work with."""
    low, high = duration.quantile([1e-3, 1 - 1e-4])
    return float(low), float(high)


def lay_out(goal: Goal, warm_start: WarmStart, fineness: float) -> Layout:
    """`fineness` scales the number of nodes."""
    arc = warm_start.path.arc
    recourse = Recourse(goal.mission, arc, goal.inner.direct, ROUGH)
    curve = margin_curve(recourse, goal.workers, warm_start.multiplier, tolerance=5e-4)
    dates = _node_dates(curve, warm_start.cutoff, fineness)
    turns = np.diff(np.interp(dates, arc.times, progress(arc)))
    pieces = np.maximum(1, np.round(_NOMINAL_A_TURN * turns)).astype(int)
    indices: Indices = np.append(0, np.cumsum(pieces))
    shares = np.pad((dates - dates[0]) / (dates[-1] - dates[0]), 1, mode="edge")
    triples = np.column_stack([shares[:-2], shares[1:-1], shares[2:]])
    if warm_start.arrives_early:
        # At the cut-off itself there is nothing left to recover; the node before stands in.
        dates, indices, triples = dates[:-1], indices[:-1], triples[:-1]
        triples[-1, 2] = 2 - triples[-1, 1]
    nearest = [
        min(curve.solved, key=lambda one: abs(one.start - date), default=None) for date in dates
    ]
    tasks = zip(dates.tolist(), indices.tolist(), triples, nearest, strict=True)
    nodes = goal.workers.map(_node, [(recourse, warm_start.multiplier, *task) for task in tasks])
    mesh = split(np.append(dates[: len(pieces)], warm_start.cutoff), pieces)
    before, after = arc.resampled(mesh), arc.resampled(_final_mesh(goal, warm_start))
    return Layout(
        warm_start, before, after, [node for node in nodes if node], _latest_restart(goal.mission)
    )


def _latest_restart(mission: Mission) -> float:
    """A shorter leg can move the craft so little, in so few ways, that the NLP is singular."""
    window = mission.thrust_end - mission.thrust_start
    return mission.thrust_end - min(0.4 * mission.laws.typical_length, 0.02 * window)


def _node_dates(curve: MarginCurve, cutoff: float, fineness: float) -> Array:
    """Sparse where recovery is sure, and dense where the loss is large or changes quickly."""
    arc, laws = curve.recourse.nominal, curve.recourse.mission.laws
    times = np.linspace(arc.times[0], cutoff, 8001)
    loss = np.maximum(1 - curve.success_at(np.minimum(times, cutoff * (1 - 1e-5))), 0)
    # A plan can cheat by coasting just after each node, so risky dates need one an interval.
    risky = np.minimum(1, np.sqrt(midpoints(loss) / 0.02)) * np.diff(times) / laws.typical_length
    steep = np.abs(np.diff(np.sqrt(loss)))
    # The cliff at the cut-off must stay resolved however the optimiser reshapes it.
    cliff = np.diff(np.exp((times - cutoff) / (1.5 * laws.typical_length)))
    counts = (
        10 * np.diff(np.interp(times, arc.times, progress(arc)))
        + risky * min(1.0, 26 / max(risky.sum(), 1e-9))
        + steep * min(5.0, 8 / max(steep.sum(), 1e-9))
        + 7 * cliff
    )
    measure = np.append(0, np.cumsum(counts))
    return even_in(measure, times, times[0], math.ceil(fineness * measure[-1]))


def _final_mesh(goal: Goal, warm_start: WarmStart) -> Array:
    arc, cutoff = warm_start.path.arc, warm_start.cutoff
    turns = progress(arc)
    left = turns[-1] - np.interp(cutoff, arc.times, turns)
    count = math.ceil(_NOMINAL_A_TURN * left) + (1 if warm_start.arrives_early else 6)
    # The last outage kept is the shortest possible, and the plan coasts through just that long.
    resume = cutoff + goal.mission.laws.duration.offset
    if warm_start.arrives_early or not 0.02 < (resume - cutoff) / (arc.times[-1] - cutoff) < 0.9:
        return even_in(turns, arc.times, cutoff, count)
    return np.append(cutoff, even_in(turns, arc.times, resume, count))


def _node(
    recourse: Recourse, mu: float, date: float, index: int, shares: Array, near: Margin | None
) -> Node | None:
    """None where tank or time cannot pay for even the shortest outage: that date is given up."""
    mission, duration = recourse.mission, recourse.mission.laws.duration
    shortest, longest = length_range(duration)
    longest = min(longest, _latest_restart(mission) - date)
    margin = recourse.margin(date, mu, near)
    if not margin.length > shortest:
        margin = recourse.margin(date)
        longest = min(longest, 2 * shortest - duration.offset)
        if margin.length < longest and not margin.fuel < mission.tank - 1e-6:
            return None
    max_length = float(max(shortest, np.fmin(margin.length, longest)))
    if date + max_length >= mission.thrust_end - 1e-4 * mission.duration:
        return None
    rule = length_rule(duration, max_length)
    inner = recourse.recover_from(recourse.outage(date), date + rule.inner_length)
    if margin.arc and margin.length <= max_length:
        worth = max(0.0, mu - margin.fuel) * duration.density(max_length) / mission.thruster.flow
        last = margin.arc.repriced(float(worth) + rule.last_weight)
    else:
        found = recourse.recover_from(recourse.outage(date), date + max_length, inner)
        last = _guess(recourse, found, date + max_length).repriced(rule.last_weight)
    last = last.resampled(
        np.interp(last.times, last.times[[0, -1]], [date + max_length, last.times[-1]])
    )
    first = _guess(recourse, inner, date + rule.inner_length).repriced(rule.inner_weight)
    return Node(index, shares, max_length, first, last)


def _guess(recourse: Recourse, recovery: Recovery, resume: float) -> Arc:
    if recovery.arc and recovery.verdict is Verdict.HIT:
        return recovery.arc
    return replace(recourse.nominal.resampled(recourse.mesh_from(resume)), duals=None)
