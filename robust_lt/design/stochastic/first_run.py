"""Where Arrow-Hurwicz starts: its mesh, plan, mu and recovery map."""

import math
from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature.layout import Cutoff
from robust_lt.design.quadrature.node_dates import nodes_needed
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Run, State
from robust_lt.design.tuning import INTERVALS_A_TURN, LEAST_EXCESS, ROUGH_TOLERANCE
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.nominal.cold_start import least_fuel_from
from robust_lt.problems.nominal.projection import average
from robust_lt.problems.recourse.recoveries import ROUGH, measuring
from robust_lt.transcription.arc import Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import even_in


def first_run(goal: Goal, least: Deterministic, start: WarmStart | None, schedule: Schedule) -> Run:
    """Set up the iteration from `start` or, with none, from the deterministic plan."""
    mission, scheme = goal.mission, goal.inner.scheme
    goal.report.stage("starting")
    cutoffs = _kept_cutoffs(least, start)
    arcs = zip(least.path.arcs, (start or least).path.spans, cutoffs, strict=True)
    meshes = [_mesh(least.curve, *leg, schedule.fineness) for leg in arcs]
    if start:
        curve = _rough_curve(goal, start.path)
        moved = start.path.resampled(meshes)
        path, multiplier = average(mission, scheme, [moved]) or moved, start.multiplier
    else:
        remeshed = least_fuel_from(scheme, mission, least.path.resampled(meshes))
        curve = least.curve
        path = remeshed.path if remeshed.converged else least.path
        met = goal.level < least.probability
        # If that plan can already meet p, mu only has to exclude its most costly recoveries.
        lowest = (1 + LEAST_EXCESS / 2) * least.fuel
        multiplier = lowest if met else least.likely_multiplier(goal.level)
    edges = np.unique(np.concatenate([[0.0], *path.meshes, [mission.duration]]))
    success, level = curve.success_at(midpoints(edges)), goal.middle_of_band
    if not schedule.accelerated:
        success, level = np.zeros_like(success), goal.level
    recovery_map = RecoveryMap(edges, np.diff(mission.laws.start.cdf(edges)), success)
    arrives_by = float(start.cutoff) if start and start.arrives_early else None
    before_encounters = zip(path.meshes[:-1], cutoffs, strict=False)
    waits = tuple(int((midpoints(times) > one.date).sum()) for times, one in before_encounters)
    state = State(0, path, np.zeros_like(path.thrust), recovery_map, multiplier)
    return Run(replace(state, arrives_by=arrives_by, waits=waits), level)


def _rough_curve(goal: Goal, path: FlightPath) -> MarginCurve:
    """Measure a path's margins roughly, to start the recovery map."""
    recourse = measuring(goal.mission, path, goal.inner, ROUGH)
    return margin_curve(recourse, goal.workers, tolerance=ROUGH_TOLERANCE)


def _kept_cutoffs(least: Deterministic, start: WarmStart | None) -> list[Cutoff]:
    """Return each leg's cut-off in the first plan.

    The run keeps these throughout, since no gradient step would create a wait.
    """
    cutoffs = [Cutoff(arc.burn_end, waits=True) for arc in (start or least).path.arcs[:-1]]
    return [*cutoffs, Cutoff(start.cutoff, start.arrives_early) if start else Cutoff(np.inf, False)]


def _mesh(curve: MarginCurve, arc: Arc, span: Window, cutoff: Cutoff, fineness: float) -> Array:
    """Return one leg's mesh: even in the turns flown, and finer where quadrature puts nodes.

    `arc` is that leg in the plan of `curve`. The mesh is stretched to `span`, the leg's first and
    last dates in the plan that the run starts from.
    """
    is_inside = span[0] < cutoff.date < span[1]
    cliff = cutoff.date if span[0] < cutoff.date <= span[1] else None
    times, count = nodes_needed(curve, arc, arc.times[-1], cliff, INTERVALS_A_TURN / fineness)
    mesh = even_in(count, times, times[0], max(math.ceil(fineness * count[-1]), 3))
    mesh = np.interp(mesh, mesh[[0, -1]], span)
    if cutoff.waits and is_inside:
        mesh[1 + np.abs(mesh[1:-1] - cutoff.date).argmin()] = cutoff.date
    return mesh
