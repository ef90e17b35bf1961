"""The deterministic minimum-fuel plan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model import Mission
from robust_lt.problems.cold_start import cold_start, least_fuel_from
from robust_lt.problems.flight import Plan, fly_plan
from robust_lt.problems.landing import land_plan
from robust_lt.problems.nominal_nlp import Attempt, Path
from robust_lt.problems.status import Status
from robust_lt.transcription.arc import unit
from robust_lt.transcription.mesh import at_switch, even_in, progress, split
from robust_lt.transcription.schemes import Scheme

_INTERVALS_A_TURN = 110
_REFINEMENTS = 2


@dataclass(frozen=True)
class Optimum:
    """What the optimiser returned, before any flight."""

    mission: Mission  # With its revolutions.
    path: Path
    status: Status
    iterations: int


def minimum_fuel(mission: Mission, scheme: Scheme, intervals: int | None = None) -> Optimum:
    """On exactly `intervals` intervals, or by default on a mesh refined around the switches."""
    start = cold_start(mission, scheme)
    mission, attempt = start.mission, start.attempt
    iterations = attempt.iterations
    if not start.hit:
        status = Status.OUT_OF_REACH if attempt.converged else Status.SOLVER_FAILED
        return Optimum(mission, attempt.path, status, iterations)
    coarse = attempt.path.arc
    turns = progress(coarse)
    count = intervals or math.ceil(_INTERVALS_A_TURN * (0.25 + turns[-1]))
    mesh = even_in(turns, coarse.times, coarse.times[0], count)
    for level in range(1 if intervals else 1 + _REFINEMENTS):
        finer = on_mesh(mission, scheme, attempt.path, mesh)
        iterations += finer.iterations
        if not finer.converged:
            if level == 0:
                return Optimum(mission, attempt.path, Status.SOLVER_FAILED, iterations)
            break
        attempt = finer
        mesh = split(mesh, np.where(at_switch(attempt.path.arc.throttle), 4, 1))
    return Optimum(mission, attempt.path, Status.CONVERGED, iterations)


def on_mesh(mission: Mission, scheme: Scheme, path: Path, mesh: Array) -> Attempt:
    return least_fuel_from(mission, scheme, replace(path, arc=path.arc.resampled(mesh)))


def flown(optimum: Optimum) -> tuple[Plan, Status]:
    """The plan as the independent integrator flies it, and the status that this leaves."""
    mission, arc, v_infinity = optimum.mission, optimum.path.arc, optimum.path.v_infinity
    if optimum.status is not Status.CONVERGED:
        arc = replace(arc, throttle=np.clip(arc.throttle, 0, 1), direction=unit(arc.direction))
        return fly_plan(mission, arc, v_infinity), optimum.status
    plan = land_plan(mission, arc, v_infinity)
    return plan, Status.CONVERGED if plan.verified else Status.UNVERIFIED
