"""Inner solvers side by side on the same outages."""

import time
from dataclasses import dataclass

import numpy as np

from robust_lt.job import Workers
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver, Recovery, Verdict
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import FINE, Recourse, exact_recourse
from robust_lt.setup_clock import setup_seconds
from robust_lt.transcription.schemes import Radau

GROUPS = ("easy", "near the margin", "beyond the margin")


@dataclass(frozen=True)
class SolverRun:
    """How one solver did on one outage, against the reference."""

    right: bool  # The verdict is the reference's.
    leaned: bool  # The solver needed another solver's help.
    fuel_error: float  # NaN unless both hit.
    gradient_error: float  # Relative.
    iterations: int
    seconds: float


@dataclass(frozen=True)
class Compared:
    """One outage, and how each solver did on it."""

    group: str
    start: float
    length: float
    runs: list[SolverRun]  # One for each solver.


def compare_solvers(
    plan: Plan, solvers: list[InnerSolver], count: int, seed: int, workers: Workers
) -> list[Compared]:
    """Draw `count` outages, and compare each solver's recovery with a reference solver's.

    An outage is left out if the reference fails on it, or if none of its group could be drawn.
    """
    tasks = [(plan, solvers, seed, index) for index in range(count)]
    return [one for one in workers.map(_compare_one, tasks) if one]


def _compare_one(plan: Plan, solvers: list[InnerSolver], seed: int, index: int) -> Compared | None:
    """Draw outage number `index`, and solve it with the reference and with each solver."""
    # Another scheme on a finer mesh, so that the reference favours no contestant.
    reference = exact_recourse(plan.mission, plan.path, InnerSolver(Radau(3)), 2 * FINE)
    group = GROUPS[index % len(GROUPS)]
    drawn = _draw(plan, solvers[0].direct, group, np.random.default_rng([seed, index]))
    if drawn is None:
        return None
    truth = reference.recover(*drawn)
    if truth.verdict is Verdict.FAILED:
        return None
    runs = [_timed_run(plan, solver, *drawn, truth) for solver in solvers]
    return Compared(group, *drawn, runs)


def _draw(
    plan: Plan, solver: InnerSolver, group: str, rng: np.random.Generator
) -> tuple[float, float] | None:
    """Draw the start and length of an outage in `group`, or return None if none is found."""
    recourse, laws = Recourse(plan.mission, plan.path, solver), plan.mission.laws
    for _ in range(30):
        start = float(laws.start.quantile(rng.random() * laws.start.cdf(recourse.last_burn_end)))
        found = margin_at(recourse, start)
        margin = np.nan if found.at_least else found.length
        if group == GROUPS[2] and np.isfinite(margin):
            return start, margin * rng.uniform(1.03, 1.3) + 0.2 * laws.typical_length
        if np.isfinite(margin) and laws.duration.cdf(0.6 * margin) > 0.05:
            easy = float(laws.duration.quantile(rng.random() * laws.duration.cdf(0.6 * margin)))
            return start, easy if group == GROUPS[0] else margin * rng.uniform(0.85, 0.97)
    return None


def _timed_run(
    plan: Plan, solver: InnerSolver, start: float, length: float, truth: Recovery
) -> SolverRun:
    """Time one solver on one outage, and compare its answer with `truth`."""
    begun = time.perf_counter() - setup_seconds()
    found = exact_recourse(plan.mission, plan.path, solver).recover(start, length)
    seconds = time.perf_counter() - setup_seconds() - begun
    fuel_error = gradient_error = np.nan
    if found.verdict is truth.verdict is Verdict.HIT:
        fuel_error = abs(found.fuel - truth.fuel)
        gap = np.linalg.norm(found.fuel_gradient - truth.fuel_gradient)
        gradient_error = float(gap / np.linalg.norm(truth.fuel_gradient))
    right, leaned = found.verdict is truth.verdict, found.leaned_on is not None
    return SolverRun(right, leaned, fuel_error, gradient_error, found.iterations, seconds)
