"""Arrow-Hurwicz in the design loop: iterate until the averages settle, and measure their plan."""

from dataclasses import replace

import numpy as np

from robust_lt.design.chance import (
    ChanceCandidate,
    ChanceDesign,
    chance_candidate,
    on_whole_tank,
    trimmed,
    with_lowered_cap,
)
from robust_lt.design.families import families, without_early_arrival
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Method, Provenance, best_of, conclude, refine_and_correct
from robust_lt.design.seeds import first_plan
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.batch import BatchSolver
from robust_lt.design.stochastic.first_run import first_run
from robust_lt.design.stochastic.iteration import Iteration
from robust_lt.design.stochastic.measured import Measured, blended, less_safe
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import Run
from robust_lt.design.stochastic.stopping import Trend, too_many_failures, trend_of
from robust_lt.design.tuning import CORRECTIONS, MAX_BIAS, NEGLIGIBLE_SAVING
from robust_lt.problems.nominal.projection import average, mean_of
from robust_lt.problems.status import Status
from robust_lt.transcription.arc import FlightPath


def arrow_hurwicz(
    goal: Goal, least: Deterministic, warm_start: WarmStart | None, schedule: Schedule, seed: int
) -> ChanceDesign:
    """Iterate from a plan of each family that may be the best, and keep the cheapest answer."""
    unchanged = on_whole_tank(goal, least.plan)
    if schedule.accelerated and _nothing_to_save(unchanged, least):
        return conclude(with_lowered_cap(unchanged), Provenance())
    most_mass = least.path.final_mass
    if schedule.accelerated and goal.mission.encounters:
        schedule = replace(schedule, batch=tuning.MORE_DRAWS * schedule.batch)
    if not schedule.accelerated or goal.level <= least.probability:
        return ArrowHurwicz(Iteration(goal, schedule, seed, most_mass), least, warm_start).design()
    designs, no_early_plan = list[ChanceDesign](), False
    for family in families(goal, least):
        ran_out = any(len(one.provenance.history) >= schedule.limit for one in designs)
        if not family.promising and (ran_out or any(one.found.meets for one in designs)):
            break
        own_goal = goal.within("early") if family.arrives_early else goal
        # The date of an early arrival stays fixed, so it is chosen for this level.
        known = None if family.arrives_early else warm_start
        start = first_plan(goal, least, family.arrives_early, known)
        if family.arrives_early and start is None:
            no_early_plan = True
            continue
        own_goal = own_goal.with_band_for(start.price(least), least.fuel) if start else own_goal
        iteration = Iteration(own_goal, schedule, seed, most_mass)
        designs.append(ArrowHurwicz(iteration, least, start).design())
    sound = [one for one in designs if one.status is Status.CONVERGED] or designs
    best = best_of([one.found for one in sound])
    design = next(one for one in designs if one.found is best)
    if best.meets and best_of([one.found for one in designs]) is not best:
        doubt = "the search of the other family had a cheaper plan, and did not end well"
        design = conclude(best.doubted(doubt), design.provenance)
    design = design.after(*(one for one in designs if one is not design))
    return without_early_arrival(design, least) if no_early_plan else design


def _nothing_to_save(unchanged: ChanceCandidate, least: Deterministic) -> bool:
    """Tell whether the deterministic plan meets the level, with next to no fuel to save.

    Iterates would then follow only the noise of their draws, and need never settle.
    """
    if unchanged.goal.level >= least.probability or not unchanged.meets:
        return False
    return abs(unchanged.propellant - least.fuel) < NEGLIGIBLE_SAVING * least.fuel


class ArrowHurwicz(Method[ChanceCandidate]):
    """One run of the method, in one family. Its state is saved after every window."""

    name = "arrow-hurwicz"

    def __init__(self, iteration: Iteration, least: Deterministic, start: WarmStart | None) -> None:
        self._iteration, self._least, self._goal = iteration, least, iteration.goal
        journalled = self._goal.recalled("run")
        self._run: Run = journalled or first_run(self._goal, least, start, iteration.schedule)

    def design(self) -> ChanceDesign:
        """Run to the end, and return the best plan with its status."""
        goal, schedule = self._goal, self._iteration.schedule
        fewest = int(min(schedule.earliest_stop, schedule.limit)) - self._run.state.count
        goal.report.stage("iterating", fewest, exact=schedule.earliest_stop >= schedule.limit)
        # A checkpoint holds the plans that were measured, but not their curves.
        earlier = [chance_candidate(goal, one.path, one.multiplier) for one in self._run.measured]
        found = best_of(refine_and_correct(self, earlier=earlier))
        if self._trend is Trend.FAILING:
            found.doubt = "too many of the iteration's solves failed"
        ran_out = self._trend is Trend.MOVING or (self._trend is Trend.SETTLED and not found.meets)
        provenance = Provenance(self.name, self._run.history, self._run.state.failures._asdict())
        return conclude(found, provenance, ran_out)

    def propose(self, refinement: int) -> ChanceCandidate:
        """Iterate until the run may stop, and move its plan onto the level if it is near."""
        iteration, run = self._iteration, self._run
        goal, schedule = iteration.goal, iteration.schedule
        while True:
            run, paths = _iterate_one_window(iteration, goal.saved("run", run))
            self._trend = trend = trend_of(iteration, run)
            settled = trend is Trend.SETTLED and run.state.count >= schedule.earliest_stop
            if settled or _must_stop(schedule, run, trend):
                break
            if schedule.measures_every_window:
                # Corrected only at the end, the level would jump and leave the plan off the front.
                unbiased = goal.middle_of_band + _measure(iteration, run, paths)[1].bias
                run = replace(run, level=run.level + tuning.BIAS_WEIGHT * (unbiased - run.level))
        found, newest = _measure(iteration, run, paths)
        self._run = replace(run, measured=(*run.measured, newest))
        self._on_level = trimmed(found, newest.multiplier - self._least.fuel_for(newest.path))
        if not self._on_level and schedule.accelerated and trend is not Trend.MOVING:
            others = [*run.measured, less_safe(self._least, newest)]
            self._on_level = blended(goal, found, newest, others)
        return self._on_level or found

    def is_final(self, measured: list[ChanceCandidate]) -> bool:
        """Tell whether to stop.

        After the corrections allowed, a plan that meets p is taken even if it overshoots.
        """
        tried_enough = len(measured) > CORRECTIONS and any(one.meets for one in measured)
        must_stop = _must_stop(self._iteration.schedule, self._run, self._trend)
        return measured[-1] is self._on_level or tried_enough or must_stop

    def correct(self, found: ChanceCandidate) -> ChanceCandidate:
        """Correct the level by the measured bias, iterate on, and return the next candidate.

        While every plan is short of p it aims higher each time, since plans on either side of p can
        be blended.
        """
        goal, measured = self._goal, self._run.measured
        still_short = all(one.probability < goal.level for one in measured)
        aim = min(0.5 + len(measured) * still_short, MAX_BIAS)
        bias = np.mean([one.bias for one in measured[-1 - CORRECTIONS :]])
        self._run = replace(self._run, level=goal.level + aim * goal.band_width + float(bias))
        return self.propose(0)


def _iterate_one_window(iteration: Iteration, run: Run) -> tuple[Run, list[FlightPath]]:
    """Iterate for one window, and return the run and the plans that an answer should average."""
    goal, schedule = iteration.goal, iteration.schedule
    state, history, paths = run.state, list(run.history), []
    batches = BatchSolver(schedule.estimator, schedule.map_learning, goal.workers)
    goal.report.stage("iterating")
    for _ in range(min(schedule.window, schedule.limit - state.count)):
        paths.append(state.path)
        state, iterate = iteration.advance(state, run.level, batches)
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
    """Tell whether the run has used all its iterations, has stalled, or keeps failing."""
    return run.state.count >= schedule.limit or trend in (Trend.STALLED, Trend.FAILING)


def _measure(
    iteration: Iteration, run: Run, paths: list[FlightPath]
) -> tuple[ChanceCandidate, Measured]:
    """Measure the plan of the last window: the mean of `paths` or, if plain, the last iterate.

    Return it as a candidate, and as a record with the bias of the estimates that led to it.
    """
    goal = iteration.goal
    multiplier, _, estimate = np.mean(run.history[-len(paths) :], axis=0).tolist()
    if iteration.schedule.accelerated:
        mean = average(goal.mission, goal.inner.scheme, paths)
    else:
        mean, multiplier = run.state.path, run.state.base_multiplier
    path = mean or paths[-1]
    found = chance_candidate(goal, path, multiplier, averages=int(mean is None))
    bias = estimate - found.capped_curve.lower_bound
    return found, Measured(path, multiplier, found.lower_bound, bias)
