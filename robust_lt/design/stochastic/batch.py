"""The samples of one iteration, and the bookkeeping around them."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.draws import Draw, RecoveryMap
from robust_lt.design.stochastic.estimators import Estimator, Sample
from robust_lt.design.stochastic.state import Failures, State
from robust_lt.job import Workers
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import FlightPath


@dataclass(frozen=True)
class Batch:
    """The draws that were solved. Those on which the solver failed are left out."""

    samples: list[Sample]
    weights: Array  # The probability that each stands for.
    dropped: int

    @property
    def starts(self) -> Array:
        return np.array([one.start for one in self.samples])

    @property
    def jumps(self) -> Array:
        """The paper's (1 - pi_f) times the gradient of W in the state, for each sample."""
        return self.weights[:, None] * np.array([one.by_state for one in self.samples])

    def recovered(self, recovery_map: RecoveryMap) -> float:
        """Estimate the probability of an outage that is recovered."""
        successes = np.array([one.success for one in self.samples])
        return recovery_map.recovered(self.starts, self.weights, successes)


class BatchSolver:
    """The solver of batches. It remembers recent samples, for warm starts and the map."""

    def __init__(self, estimator: Estimator, learning: float, workers: Workers) -> None:
        self._estimator, self._learning, self._workers = estimator, learning, workers
        self._recent: list[Sample] = []

    def solve(self, recourse: Recourse, draws: list[Draw], multiplier: float, count: int) -> Batch:
        """Solve the inner problem of each draw, and leave out those that fail.

        `multiplier` is mu, and `count` is the number of the iteration.
        """
        tasks = [(recourse, draw, multiplier, count, self._nearest(draw)) for draw in draws]
        drawn = self._workers.map(self._estimator.sample, tasks)
        kept = [index for index, one in enumerate(drawn) if not np.isnan(one.success)]
        samples = [drawn[index] for index in kept]
        if samples:
            self._recent = samples + self._recent[: max(tuning.REMEMBERED, 2 * len(draws))]
        return Batch(
            samples, np.array([draws[index].weight for index in kept]), len(draws) - len(kept)
        )

    def next_state(self, state: State, batch: Batch, path: FlightPath) -> State:
        """Return the state after this batch, with the new `path` and the counts of failures.

        `path` is the plan of `state` itself if no step could be taken.
        """
        recovery_map, before = state.recovery_map, state.failures
        if batch.samples:
            starts, successes = np.transpose([(one.start, one.success) for one in self._recent])
            recovery_map = recovery_map.updated(starts, successes, self._learning)
        failures = Failures(
            projections=before.projections + (bool(batch.samples) and path is state.path),
            draws=before.draws + batch.dropped,
            gradients=before.gradients + sum(one.partial for one in batch.samples),
        )
        return replace(
            state,
            count=state.count + 1,
            path=path,
            # Mu bounds the final mass, which is counted from the launch mass.
            base_multiplier=state.base_multiplier + path.launch_mass - state.path.launch_mass,
            last_change=path.thrust - state.path.thrust,
            recovery_map=recovery_map,
            failures=failures,
        )

    def _nearest(self, draw: Draw) -> Sample | None:
        """Return the recent sample whose outage starts nearest to that of `draw`."""
        return min(self._recent, key=lambda one: abs(one.start - draw.start), default=None)
