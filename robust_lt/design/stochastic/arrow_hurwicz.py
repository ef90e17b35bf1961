"""The driver: iterate until the averages settle, measure the true probability, go on if short."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve, margin_curve
from robust_lt.design.certificate import Design, Goal, Iterate, candidate, conclude, trimmed
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.draws import RiskMap
from robust_lt.design.stochastic.estimators import Sample
from robust_lt.design.stochastic.iteration import Iteration, Schedule, State
from robust_lt.design.stochastic.measured import Measured, best_of, blended
from robust_lt.design.stochastic.stopping import has_settled, has_stalled
from robust_lt.problems.nominal.minimum_fuel import on_mesh
from robust_lt.problems.nominal.nlp import NominalPath
from robust_lt.problems.nominal.projection import average
from robust_lt.problems.recourse.recoveries import ROUGH, Recourse
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import even_in, progress

_EARLY_CHECKS = 7  # Windows that a smoothed run takes to find and absorb its bias.
_MEASUREMENTS = 6  # After this many, a plan that meets p is taken even if it overshoots.


@dataclass(frozen=True)
class Run:
    """All that is needed to go on from the end of a window."""

    state: State
    level: float
    history: tuple[Iterate, ...] = ()
    measured: tuple[Measured, ...] = ()


def arrow_hurwicz(
    goal: Goal, least: Deterministic, warm_start: WarmStart | None, schedule: Schedule, seed: int
) -> Design:
    """Start from the plan of another level if there is one, else from the deterministic plan."""
    run = goal.journal.get("run") or _first_run(goal, least, warm_start, schedule)
    while True:
        run = goal.journal.put("run", run)
        iteration = Iteration(goal, schedule, seed, least.fuel, run.level)
        run, paths = _window(iteration, run)
        spent = run.state.count >= schedule.limit
        # Once the averages have settled, only the level's correction moves them.
        settled = bool(run.measured) or has_settled(iteration, run.history)
        stalled = has_stalled(iteration, run.history)
        ripe = not schedule.smoothed or run.state.count >= _EARLY_CHECKS * schedule.window
        finishing = spent or stalled or (settled and ripe and not schedule.plain)
        if not (finishing or schedule.smoothed):
            continue
        path, multiplier = _answer(iteration, run, paths)
        found = candidate(goal, path, multiplier)
        estimated = np.mean([one.probability for one in run.history[-len(paths) :]])
        bias = float(estimated - found.capped_curve.probability)
        if not finishing:
            # Corrected only at the end, the level would jump and leave the plan off the front.
            run = replace(
                run, level=(run.level + 3 * (goal.probability + goal.slack / 2 + bias)) / 4
            )
            continue
        newest = Measured(path, multiplier, found.probability_lower_bound, bias)
        run = replace(run, measured=(*run.measured, newest))
        final = found if found.within_band else trimmed(found) or blended(goal, run.measured)
        if final:
            return conclude(final, settled or stalled, run.history)
        best = best_of(goal, run.measured)
        enough = len(run.measured) >= _MEASUREMENTS and best.probability >= goal.probability
        if spent or stalled or enough:
            if best is not run.measured[-1]:
                found = candidate(goal, best.path, best.multiplier)
            return conclude(found, stalled or (settled and found.meets), run.history)
        # Aim a little higher each time: a plan on either side of p can be blended to land on it.
        push = goal.slack * (
            0.5 + (len(run.measured) if best.probability < goal.probability else 0)
        )
        bias = float(np.mean([one.bias for one in run.measured[-3:]]))
        run = replace(run, level=goal.probability + min(push, 5 * goal.slack) + bias)


def _first_run(
    goal: Goal, least: Deterministic, warm_start: WarmStart | None, schedule: Schedule
) -> Run:
    mission, scheme = goal.mission, goal.inner.direct.scheme
    goal.report("starting", None)
    curve = _rough_curve(goal, least.path)
    mesh = _mesh(curve)
    if warm_start:
        curve = _rough_curve(goal, warm_start.path)
        moved = replace(warm_start.path, arc=warm_start.path.arc.resampled(mesh))
        path, multiplier = average(mission, scheme, [moved]), warm_start.multiplier
    else:
        remeshed = on_mesh(mission, scheme, least.path, mesh)
        path = remeshed.path if remeshed.converged else least.path
        # If this plan can already meet p, mu only has to exclude its dearest recoveries.
        multiplier = least.fuel * (1.005 if goal.probability < least.probability else 1.1)
    edges = np.unique(np.concatenate([[0.0], path.arc.times, [mission.duration]]))
    known = curve.success_at(midpoints(edges))
    risk = RiskMap(
        edges, np.diff(mission.laws.start.cdf(edges)), 0 * known if schedule.plain else known
    )
    state = State(0, path, np.zeros_like(path.arc.thrust), risk, multiplier)
    return Run(state, goal.probability + (0.0 if schedule.plain else goal.slack / 2))


def _rough_curve(goal: Goal, path: NominalPath) -> MarginCurve:
    recourse = Recourse(goal.mission, path.arc, goal.inner.direct, ROUGH)
    return margin_curve(recourse, goal.workers, tolerance=1e-3)


def _mesh(curve: MarginCurve) -> Array:
    """Even in the turns flown, and finer than an outage is long where outages can be fatal."""
    nominal, laws = curve.recourse.nominal, curve.recourse.mission.laws
    times = np.linspace(nominal.times[0], nominal.times[-1], 2001)
    even = 70 * np.interp(times, nominal.times, progress(nominal))
    even *= 1 + 10 / even[-1]
    risky = np.append(0, np.cumsum((1 - curve.success_at(midpoints(times))) * np.diff(times)))
    extra = min(2.5 * risky[-1] / laws.typical_length, 80.0)
    measure = even + extra * risky / max(risky[-1], 1e-12)
    return even_in(measure, times, times[0], math.ceil(measure[-1]))


def _window(iteration: Iteration, run: Run) -> tuple[Run, list[NominalPath]]:
    state, history, paths = run.state, list(run.history), []
    recent: list[Sample] = []
    for _ in range(min(iteration.schedule.window, iteration.schedule.limit - state.count)):
        paths.append(state.path)
        state, recent, iterate = iteration.advance(state, recent)
        history.append(iterate)
        iteration.goal.report("iterating", iterate)
    return replace(run, state=state, history=tuple(history)), paths


def _answer(iteration: Iteration, run: Run, paths: list[NominalPath]) -> tuple[NominalPath, float]:
    if iteration.schedule.plain:
        return run.state.path, run.state.base_multiplier
    goal = iteration.goal
    multiplier = float(np.mean([one.multiplier for one in run.history[-len(paths) :]]))
    return average(goal.mission, goal.inner.direct.scheme, paths), multiplier
