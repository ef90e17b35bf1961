"""Where Arrow-Hurwicz starts: its mesh, plan, mu and recovery map."""

import math

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.design.goal import Goal
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Run, State
from robust_lt.problems.nominal.cold_start import least_fuel_from
from robust_lt.problems.nominal.projection import average
from robust_lt.problems.recourse.recoveries import ROUGH, measuring
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.flight_path import FlightPath
from robust_lt.transcription.mesh import even_in, progress

# The first mu, over the least fuel. If the deterministic plan can already meet p, mu only has to
# exclude its most costly recoveries.
_FIRST_MU, _FIRST_MU_IF_MET = 1.1, 1.005
# The mesh. More intervals save a little fuel, and slow each projection in proportion.
_INTERVALS_A_TURN, _BASE_INTERVALS = 70, 10
_INTERVALS_AN_OUTAGE, _MOST_FOR_RISK = 1.5, 50.0  # Where outages can lose the target.
_AT_CUTOFF, _CUTOFF_WIDTH = 20, 2.5  # Within about this many typical outages of it.
_ROUGH_TOLERANCE = 10  # Times the usual. These margins only guide the draws.
_SAMPLES = 2001


def first_run(goal: Goal, least: Deterministic, start: WarmStart | None, schedule: Schedule) -> Run:
    """With no `start`, from the deterministic plan."""
    mission, scheme = goal.mission, goal.inner.direct.scheme
    goal.report.stage("starting")
    mesh = _mesh(least.curve, start)
    if start:
        curve = _rough_curve(goal, start.path)
        moved = start.path.resampled([mesh])
        path, multiplier = average(mission, scheme, [moved]) or moved, start.multiplier
    else:
        remeshed, curve = (
            least_fuel_from(mission, scheme, least.path.resampled([mesh])),
            least.curve,
        )
        path = remeshed.path if remeshed.converged else least.path
        met = goal.level < least.probability
        multiplier = least.fuel * (_FIRST_MU_IF_MET if met else _FIRST_MU)
    edges = np.unique(np.concatenate([[0.0], path.arc.times, [mission.duration]]))
    success, level = curve.success_at(midpoints(edges)), goal.middle_of_band
    if not schedule.accelerated:
        success, level = np.zeros_like(success), goal.level
    recovery_map = RecoveryMap(edges, np.diff(mission.laws.start.cdf(edges)), success)
    arrives_by = float(start.cutoff) if start and start.arrives_early else None
    no_change = np.zeros_like(path.arc.thrust)
    return Run(State(0, path, no_change, recovery_map, multiplier, arrives_by=arrives_by), level)


def _rough_curve(goal: Goal, path: FlightPath) -> MarginCurve:
    recourse = measuring(goal.mission, path, goal.inner.direct, ROUGH)
    return margin_curve(recourse, goal.workers, tolerance=_ROUGH_TOLERANCE * goal.tolerance)


def _mesh(curve: MarginCurve, start: WarmStart | None) -> Array:
    """Even in the turns flown, and finer than an outage is long where outages can be fatal."""
    nominal, laws = curve.recourse.nominal.arc, curve.recourse.mission.laws
    times = np.linspace(nominal.times[0], nominal.times[-1], _SAMPLES)
    even = _INTERVALS_A_TURN * np.interp(times, nominal.times, progress(nominal))
    even *= 1 + _BASE_INTERVALS / even[-1]
    risky = np.append(0, np.cumsum((1 - curve.success_at(midpoints(times))) * np.diff(times)))
    extra = min(_INTERVALS_AN_OUTAGE * risky[-1] / laws.typical_length, _MOST_FOR_RISK)
    measure = even + extra * risky / max(risky[-1], 1e-12)
    if start:
        width = max(_CUTOFF_WIDTH * laws.typical_length, 0.15 * (times[-1] - start.cutoff))
        about_cutoff = np.tanh((times - start.cutoff) / width)
        measure += _AT_CUTOFF * (about_cutoff - about_cutoff[0]) / 2
    mesh = even_in(measure, times, times[0], math.ceil(measure[-1]))
    if start and start.arrives_early:
        mesh[1 + np.abs(mesh[1:-1] - start.cutoff).argmin()] = start.cutoff
    return mesh
