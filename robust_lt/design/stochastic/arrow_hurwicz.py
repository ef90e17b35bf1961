"""The driver: iterate until the averages settle, measure the true probability, go on if short."""

from dataclasses import replace

import numpy as np

from robust_lt.design.certificate import (
    Candidate,
    Design,
    Goal,
    Provenance,
    best_design,
    candidate,
    conclude,
    with_tuned_multiplier,
)
from robust_lt.design.seeds import families, first_plan, without_early_arrival
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic.batch import Sampler
from robust_lt.design.stochastic.first_run import first_run
from robust_lt.design.stochastic.iteration import Iteration
from robust_lt.design.stochastic.measured import Measured, best_of, blended, less_safe
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Run
from robust_lt.design.stochastic.stopping import Trend, too_many_failures, trend_of
from robust_lt.problems.nominal.projection import average, mean_of
from robust_lt.problems.status import Status
from robust_lt.transcription.flight_path import FlightPath

NAME = "arrow-hurwicz"
_MEASUREMENTS = 3  # After this many, a plan that meets p is taken even if it overshoots.
_BIAS_WEIGHT = 0.75  # Of the newest measurement in the level. Less is smoother, and lags.
_BIASES_AVERAGED = 3
_HIGHEST_AIM = 5.0  # The furthest that the level is set above p, in band widths.


def arrow_hurwicz(
    goal: Goal, least: Deterministic, warm_start: WarmStart | None, schedule: Schedule, seed: int
) -> Design:
    """Iterate from a plan of each family that may be the best, and keep the cheapest answer."""
    if not schedule.accelerated or goal.probability <= least.probability:
        return _iterate(Iteration(goal, schedule, seed, least.fuel), least, warm_start)
    designs, no_early_plan = list[Design](), False
    for family in families(goal, least):
        ran_out = any(len(one.provenance.history) >= schedule.limit for one in designs)
        met = any(one.probability_lower_bound >= goal.probability for one in designs)
        if not family.promising and (met or ran_out):
            break
        journal = goal.journal.within("early") if family.arrives_early else goal.journal
        # The date of an early arrival stays fixed, so it is chosen for this level.
        known = None if family.arrives_early else warm_start
        start = first_plan(goal, least, family.arrives_early, known)
        if family.arrives_early and start is None:
            no_early_plan = True
            continue
        iteration = Iteration(replace(goal, journal=journal), schedule, seed, least.fuel)
        designs.append(_iterate(iteration, least, start))
    design = best_design(designs)
    return without_early_arrival(goal, least, design) if no_early_plan else design


def _iterate(iteration: Iteration, least: Deterministic, start: WarmStart | None) -> Design:
    goal, schedule = iteration.goal, iteration.schedule
    run = goal.journal.get("run") or first_run(goal, least, start, schedule)
    fewest = int(min(schedule.earliest_stop, schedule.limit)) - run.state.count
    goal.report.stage("iterating", fewest, exact=schedule.earliest_stop >= schedule.limit)
    while True:
        run, paths = _iterate_one_window(iteration, goal.journal.put("run", run))
        trend = trend_of(iteration, run)
        if _may_stop(schedule, run, trend):
            found, measured = _measure(iteration, run, paths)
            run = replace(run, measured=(*run.measured, measured))
            if design := _conclusion(iteration, least, run, trend, found):
                return design
            run = replace(run, level=_next_level(goal, run))
        elif schedule.measures_every_window:
            # Corrected only at the end, the level would jump and leave the plan off the front.
            unbiased = goal.middle_of_band + _measure(iteration, run, paths)[1].bias
            run = replace(run, level=run.level + _BIAS_WEIGHT * (unbiased - run.level))


def _iterate_one_window(iteration: Iteration, run: Run) -> tuple[Run, list[FlightPath]]:
    """Also returns a plan for each of the last iterations that an answer should average."""
    goal, schedule = iteration.goal, iteration.schedule
    state, history, paths = run.state, list(run.history), []
    sampler = Sampler(schedule.estimator, schedule.map_learning, goal.workers)
    goal.report.stage("iterating")
    for _ in range(min(schedule.window, schedule.limit - state.count)):
        paths.append(state.path)
        state, iterate = iteration.advance(state, run.level, sampler)
        history.append(iterate)
        goal.report.advanced(iterate=iterate)
    failing = run.failing_windows + 1 if too_many_failures(schedule, run.state, state) else 0
    mean = mean_of(paths) if run.history and paths else None
    # Two windows have less noise than one, unless a measurement has moved the level between them.
    steady = run.last_mean and not (run.measured or schedule.measures_every_window)
    earlier = [run.last_mean] * schedule.window if run.last_mean and steady else []
    run = replace(run, state=state, history=tuple(history), last_mean=mean, failing_windows=failing)
    return run, earlier + paths


def _must_stop(schedule: Schedule, run: Run, trend: Trend) -> bool:
    return run.state.count >= schedule.limit or trend in (Trend.STALLED, Trend.FAILING)


def _may_stop(schedule: Schedule, run: Run, trend: Trend) -> bool:
    settled = trend is Trend.SETTLED and run.state.count >= schedule.earliest_stop
    return settled or _must_stop(schedule, run, trend)


def _measure(iteration: Iteration, run: Run, paths: list[FlightPath]) -> tuple[Candidate, Measured]:
    """The last window's plan, with its measured probability and the bias of the estimates."""
    goal = iteration.goal
    multiplier, _, estimate = np.mean(run.history[-len(paths) :], axis=0).tolist()
    if iteration.schedule.accelerated:
        mean = average(goal.mission, goal.inner.direct.scheme, paths)
    else:
        mean, multiplier = run.state.path, run.state.base_multiplier
    path = mean or paths[-1]
    found = candidate(goal, path, multiplier, averages=int(mean is None))
    bias = estimate - found.capped_curve.lower_bound
    return found, Measured(path, multiplier, found.probability_lower_bound, bias)


def _conclusion(
    iteration: Iteration, least: Deterministic, run: Run, trend: Trend, newest: Candidate
) -> Design | None:
    """The answer, or None if the iteration should go on."""
    goal = iteration.goal
    in_band = newest if newest.within_band else with_tuned_multiplier(newest)
    if in_band is None and iteration.schedule.accelerated and trend is not Trend.MOVING:
        others = [*run.measured[:-1], less_safe(least, run.measured[-1])]
        in_band = blended(goal, newest, run.measured[-1], others)
    if in_band:
        return _design(in_band, run, trend)
    best = best_of(goal, run.measured)
    tried_enough = len(run.measured) >= _MEASUREMENTS and best.probability >= goal.probability
    must_stop = _must_stop(iteration.schedule, run, trend)
    if not (tried_enough or must_stop):
        return None
    found = newest if best is run.measured[-1] else candidate(goal, best.path, best.multiplier)
    # A plan from an old checkpoint was measured before cleaning, and may now fall short.
    if newest.meets and not found.meets:
        found = newest
    return _design(found, run, trend) if found.meets or must_stop else None


def _design(found: Candidate, run: Run, trend: Trend) -> Design:
    provenance = Provenance(NAME, run.history, run.state.failures._asdict())
    doubt = "too many of the iteration's solves failed" if trend is Trend.FAILING else None
    design = conclude(found, provenance, doubt)
    ran_out = trend is Trend.MOVING or (trend is Trend.SETTLED and not found.meets)
    return (
        replace(design, status=Status.NOT_CONVERGED) if ran_out and found.plan.verified else design
    )


def _next_level(goal: Goal, run: Run) -> float:
    """While short of p, aim higher each time: plans on either side of p can be blended."""
    still_short = best_of(goal, run.measured).probability < goal.probability
    aim = min(0.5 + len(run.measured) * still_short, _HIGHEST_AIM)
    bias = np.mean([one.bias for one in run.measured[-_BIASES_AVERAGED:]])
    return goal.probability + aim * goal.band_width + float(bias)
