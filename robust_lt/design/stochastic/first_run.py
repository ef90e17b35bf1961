"""Where Arrow-Hurwicz starts: its mesh, plan, mu and recovery map."""

import math

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature.node_dates import nodes_needed
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Run, State
from robust_lt.design.tuning import INTERVALS_A_TURN, LEAST_EXCESS, ROUGH_TOLERANCE
from robust_lt.problems.nominal.cold_start import least_fuel_from
from robust_lt.problems.nominal.projection import average
from robust_lt.problems.recourse.recoveries import ROUGH, measuring
from robust_lt.transcription.arc import FlightPath, midpoints
from robust_lt.transcription.mesh import even_in


def first_run(goal: Goal, least: Deterministic, start: WarmStart | None, schedule: Schedule) -> Run:
    """With no `start`, from the deterministic plan."""
    mission, scheme = goal.mission, goal.inner.scheme
    goal.report.stage("starting")
    mesh = _mesh(least.curve, start, schedule.fineness)
    if start:
        curve = _rough_curve(goal, start.path)
        moved = start.path.resampled([mesh])
        path, multiplier = average(mission, scheme, [moved]) or moved, start.multiplier
    else:
        remeshed = least_fuel_from(mission, scheme, least.path.resampled([mesh]))
        curve = least.curve
        path = remeshed.path if remeshed.converged else least.path
        met = goal.level < least.probability
        # If that plan can already meet p, mu only has to exclude its most costly recoveries.
        lowest = (1 + LEAST_EXCESS / 2) * least.fuel
        multiplier = lowest if met else least.likely_multiplier(goal.level)
    edges = np.unique(np.concatenate([[0.0], path.arc.times, [mission.duration]]))
    success, level = curve.success_at(midpoints(edges)), goal.middle_of_band
    if not schedule.accelerated:
        success, level = np.zeros_like(success), goal.level
    recovery_map = RecoveryMap(edges, np.diff(mission.laws.start.cdf(edges)), success)
    arrives_by = float(start.cutoff) if start and start.arrives_early else None
    no_change = np.zeros_like(path.arc.thrust)
    return Run(State(0, path, no_change, recovery_map, multiplier, arrives_by=arrives_by), level)


def _rough_curve(goal: Goal, path: FlightPath) -> MarginCurve:
    recourse = measuring(goal.mission, path, goal.inner, ROUGH)
    return margin_curve(recourse, goal.workers, tolerance=ROUGH_TOLERANCE)


def _mesh(curve: MarginCurve, start: WarmStart | None, fineness: float) -> Array:
    """Even in the turns flown, and finer where the quadrature method would put its nodes."""
    arc, cutoff = curve.recourse.nominal.arc, start.cutoff if start else None
    times, count = nodes_needed(curve, arc, arc.times[-1], cutoff, INTERVALS_A_TURN / fineness)
    mesh = even_in(count, times, times[0], math.ceil(fineness * count[-1]))
    if start and start.arrives_early:
        mesh[1 + np.abs(mesh[1:-1] - start.cutoff).argmin()] = start.cutoff
    return mesh
