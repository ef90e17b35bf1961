"""The deterministic minimum-fuel plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.dynamics.equations import SOFT_EDGE
from robust_lt.dynamics.orbits import LONGITUDE, TURN, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.pins import pinned
from robust_lt.problems.flight.plan import VERIFIED_MISS, Plan, fly_plan
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nlp import PathSolution
from robust_lt.problems.nominal.cold_start import (
    ColdStart,
    cold_start,
    least_fuel_from,
    retry_narrow_miss,
)
from robust_lt.problems.nominal.guess import coasting, first_guess, turns_flown
from robust_lt.problems.nominal.reach import limits_to_blame, why_out_of_reach
from robust_lt.problems.nominal.staged_nlp import least_fuel_by_fatrop
from robust_lt.problems.status import Status
from robust_lt.transcription.arc import Arc, FlightPath, unit
from robust_lt.transcription.limited import along, obeying
from robust_lt.transcription.mesh import at_switch, even_in, progress, split
from robust_lt.transcription.schemes import Scheme

_INTERVALS_A_TURN = 110
_REFINEMENTS = 2
_COAST_INTERVALS_A_TURN = 48
_CONJUNCTION_ROUNDS = 8

Solve = Callable[[Mission, FlightPath], PathSolution]  # It finds the least fuel from a guess.


@dataclass(frozen=True)
class Optimum:
    """The optimiser's least-fuel plan and its status, before any flight."""

    mission: Mission  # The mission, with its count of revolutions set.
    path: FlightPath
    status: Status
    leaned_on: tuple[str, ...] = ()
    reason: str | None = None
    failures: dict[str, int] = field(default_factory=dict)


def minimum_fuel(
    mission: Mission, inner: InnerSolver, intervals: int | None = None, fatrop: bool = False
) -> Optimum:
    """Find the least-fuel plan, on exactly `intervals` or on a mesh refined around the switches.

    The mission must have one leg. With `fatrop`, Fatrop is tried on those meshes before IPOPT.
    """
    if pure_coast := _pure_coast(mission, intervals):
        return pure_coast
    scheme, leaned_on = inner.scheme, set[str]()
    if fatrop and intervals and mission.revolutions is not None:
        # Fatrop takes no multipliers, so a coarse solution first would not pay for itself.
        attempt = least_fuel_by_fatrop(mission, scheme, first_guess(mission, intervals))
        if attempt.converged:
            return Optimum(mission, attempt.path, Status.CONVERGED)
    start = cold_start(mission, scheme)
    coarse = start.attempt.path
    start = retry_narrow_miss(start, scheme, usual_meshes(coarse))
    given = mission
    mission, attempt = start.mission, start.attempt
    failures = {"revolution counts": len(start.failed_counts)}
    if fatrop or isinstance(inner, Assisted):
        purpose = "a start" if start.hit else "the verdict"
        leaned_on.add(f"{'IPOPT' if fatrop else 'collocation'}, for {purpose}")
    if not start.hit:
        status, reason = _verdict(start, given, scheme)
        return Optimum(mission, attempt.path, status, tuple(leaned_on), reason, failures)

    def solve(mission: Mission, guess: FlightPath) -> PathSolution:
        """Solve on one mesh, with the solver that was asked for."""
        if isinstance(inner, Assisted):
            return inner.hit(mission, guess)
        if fatrop and (found := least_fuel_by_fatrop(mission, scheme, guess)).converged:
            return found
        leaned_on.update(["IPOPT, for a mesh on which Fatrop did not converge"] * fatrop)
        return least_fuel_from(scheme, mission, guess)

    finest = refined(mission, attempt.path, solve, usual_meshes(coarse, intervals), bool(intervals))
    return replace(finest, leaned_on=tuple(sorted(leaned_on)), failures=failures | finest.failures)


def usual_meshes(
    path: FlightPath, intervals: int | None = None, density: float = _INTERVALS_A_TURN
) -> list[Array]:
    """Return a mesh for each leg, even in its turns, with `density` intervals a turn.

    If `intervals` is given, that many are shared among the legs instead.
    """
    turns = [progress(arc) for arc in path.arcs]
    sizes = np.array([0.25 + min(one[-1], limits.REVOLUTIONS + 1) for one in turns])
    counts = np.ceil(density * sizes)
    if intervals:  # Each has two, and its share of the rest.
        rest = max(intervals - 2 * len(sizes), 0)
        counts = 2 + np.diff(np.rint(rest * np.cumsum(sizes) / sizes.sum()), prepend=0)
    return [
        even_in(own, arc.times, arc.times[0], int(count))
        for own, arc, count in zip(turns, path.arcs, counts, strict=True)
    ]


def refined(
    mission: Mission, path: FlightPath, solve: Solve, meshes: list[Array], keep_meshes: bool
) -> Optimum:
    """Solve on `meshes` and then, unless `keep_meshes`, on finer ones around the switches.

    `path` is the first guess. If a finer mesh fails, the last answer stands.
    """
    status, failures = Status.SOLVER_FAILED, {}
    for _ in range(1 if keep_meshes else 1 + _REFINEMENTS):
        if not (finer := solve(mission, path.resampled(meshes))).converged:
            failures = {"finer meshes": 1}
            break
        guess, path, status = path, finer.path, Status.CONVERGED
        meshes = [split(arc.times, np.where(at_switch(arc.throttle), 4, 1)) for arc in path.arcs]
    if status is Status.CONVERGED and mission.limits.conjunction:
        path = _clear_of_conjunctions(mission, guess, path, solve)
    return Optimum(mission, path, status, failures=failures)


def _clear_of_conjunctions(
    mission: Mission, guess: FlightPath, path: FlightPath, solve: Solve
) -> FlightPath:
    """Solve again while `path` has its conjunctions far from those of the `guess` it came from.

    A conjunction that only grazes the limit may move further with each solve. So the dates of every
    earlier one are kept free too, and they cannot go on growing.
    """
    allowed = along(mission, guess).limits
    for _ in range(_CONJUNCTION_ROUNDS):
        own = along(mission, path).limits.conjunctions
        table = obeying(allowed, path).table
        if sum(table.impulse_between(*times) for times in own) < SOFT_EDGE:
            break  # The correction of its flight makes up for so little.
        kept = replace(mission.limits, kept_free=(*allowed.kept_free, *allowed.conjunctions))
        if not (again := solve(replace(mission, limits=kept), path)).converged:
            break
        allowed, path = replace(kept, conjunctions=own), again.path
    return obeying(allowed, path) if allowed.kept_free else path


def _pure_coast(mission: Mission, intervals: int | None) -> Optimum | None:
    """Return the plan with no thrust, if that hits. The NLP would be singular there."""
    final = mission.coasted_to(mission.duration)
    target = mission.arrival.elements
    miss = mission.arrival.target.condition.miss(to_cartesian(final), to_cartesian(target))
    turns_short = round((final[LONGITUDE] - target[LONGITUDE]) / TURN)
    if math.hypot(*miss) > 0.9 * VERIFIED_MISS or (turns_short and mission.revolutions is not None):
        return None
    mission = mission.with_revolutions((mission.revolutions or 0) + turns_short)
    usual = math.ceil(_COAST_INTERVALS_A_TURN * (0.25 + turns_flown(mission)))
    return Optimum(mission, coasting(mission, intervals or usual), Status.CONVERGED)


def _verdict(start: ColdStart, given: Mission, scheme: Scheme) -> tuple[Status, str | None]:
    """Return the status and reason of a cold start that has found no hit for the mission `given`.

    A target is out of reach only if every count of revolutions that was tried misses it.
    """
    if not start.missed:
        return Status.SOLVER_FAILED, None
    if start.failed_counts:
        counts = " or ".join(map(str, start.failed_counts))
        return Status.SOLVER_FAILED, f"nothing is known of flights of {counts} revolutions"
    reason = why_out_of_reach(start.mission, start.attempt.path, given.revolutions is not None)
    reason += limits_to_blame(given, lambda freer: cold_start(freer, scheme).hit)
    return Status.OUT_OF_REACH, reason


def flown_optimum(optimum: Optimum) -> tuple[Plan, Status]:
    """Fly an optimum with the independent integrator, and return the plan with its status."""
    if optimum.status is Status.CONVERGED:
        plan = corrected_plan(optimum.mission, optimum.path)
        return plan, Status.CONVERGED if plan.verified else Status.UNVERIFIED
    path = pinned(optimum.mission, optimum.path.map(flyable))
    return fly_plan(optimum.mission, path), optimum.status


def flyable(arc: Arc) -> Arc:
    """Bring an arc's throttle and direction into range, since a failed solve may not have."""
    return replace(arc, throttle=np.clip(arc.throttle, 0, 1), direction=unit(arc.direction))
