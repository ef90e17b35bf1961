"""How outages are drawn, and how mu moves: the paper's plain rules, and the accelerated ones."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.batch import Batch
from robust_lt.design.stochastic.draws import Draw
from robust_lt.design.stochastic.estimators import ByMargin, Estimator, Smoothed
from robust_lt.design.stochastic.state import State
from robust_lt.design.tuning import MAX_MULTIPLIER_RATIO, NEGLIGIBLE_SAVING
from robust_lt.mission.model.laws import Law
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import midpoints


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The paper's iteration as it is written, with the sizes of its batches and steps."""

    # Whether the answer is the mean plan of the last window, and the recovery map starts measured.
    accelerated: ClassVar[bool] = False
    estimator: Estimator
    batch: int  # Draws an iteration.
    window: int  # Iterations between looks at the stopping rule.
    limit: int  # The most iterations.
    earliest_stop: float = 0  # Iterations before which settled averages do not stop the run.
    half_life: float  # Steps are alpha / (half_life + k).
    primal_gain: float
    dual_gain: float
    momentum: float = 0.0
    map_learning: float = 0.0  # The weight of a batch in the recovery map.
    # The density of the mesh where outages are at risk, relative to the usual.
    fineness: float = 1.0
    measures_every_window: bool = False  # That corrects an estimator's bias from the start.

    def decay(self, state: State) -> float:
        """Return the size of this iteration's step, as a share of the first step's."""
        return state.step_scale * self.half_life / (self.half_life + state.count)

    def draw(self, state: State, start: Law, seed: int) -> list[Draw]:
        """Draw this iteration's batch of outages."""
        return state.recovery_map.independent(start, self.batch, seed, state.count)

    def multiplier(self, state: State, least_fuel: float) -> float:
        """Return the mu at which this iteration's gradients are taken."""
        return state.base_multiplier

    def jumps(self, state: State, batch: Batch, recourse: Recourse) -> tuple[State, Array, Array]:
        """Return the state, the dates at which the adjoint jumps, and its jumps there."""
        return state, batch.starts, batch.jumps

    def ascend(self, state: State, violation: float, least_fuel: float) -> State:
        """Move mu. `violation` is the shortfall of the probability, relative to 1 - p."""
        step = self.dual_gain * self.decay(state) * least_fuel * violation
        return replace(state, base_multiplier=max(0.0, state.base_multiplier + step))


@dataclass(frozen=True, kw_only=True)
class Accelerated(Schedule):
    """The default iteration: stratified batches, limited jumps, and damped steps in log mu."""

    accelerated = True
    jump_forgetting: float = tuning.MEMORY  # How quickly the usual jump may fall.

    def draw(self, state: State, start: Law, seed: int) -> list[Draw]:
        return state.recovery_map.stratified(start, self.batch, seed, state.count)

    def multiplier(self, state: State, least_fuel: float) -> float:
        damping = tuning.DAMPING * state.violation
        damped = _with_excess_scaled(state.base_multiplier, damping, least_fuel)
        return max(damped, (1 + NEGLIGIBLE_SAVING) * state.path.fuel)

    def jumps(self, state: State, batch: Batch, recourse: Recourse) -> tuple[State, Array, Array]:
        """Return the adjoint's jumps, with the plan's own costate as a control variate."""
        cells, known = midpoints(state.recovery_map.edges), state.recovery_map
        expected = (known.masses * known.success)[:, None] * recourse.costate_at(cells)
        drawn = batch.weights * known.at(batch.starts)
        usual = drawn[:, None] * recourse.costate_at(batch.starts)
        state, rest = self._limited(state, batch.jumps - usual)
        return state, np.append(cells, batch.starts), np.vstack([expected, rest])

    def _limited(self, state: State, jumps: Array) -> tuple[State, Array]:
        """Shorten outlying gradients: a single one can undo a hundred iterations."""
        sizes = np.linalg.norm(jumps, axis=1)
        usual = state.usual_jump or float(sizes.max())
        kept = np.minimum(sizes, tuning.JUMP_LIMIT * usual)
        rate = self.jump_forgetting if kept.max() < usual else tuning.MEMORY
        state = replace(state, usual_jump=(1 - rate) * usual + rate * kept.max())
        return state, jumps * (kept / np.maximum(sizes, 1e-300))[:, None]

    def ascend(self, state: State, violation: float, least_fuel: float) -> State:
        violation = float(np.clip(violation, -1, 1))
        step = min(self.dual_gain * self.decay(state) * violation, tuning.FASTEST_RISE)
        mu = _with_excess_scaled(state.base_multiplier, step, least_fuel)
        mean = state.violation + tuning.MEMORY * (violation - state.violation)
        swung = abs(violation) > tuning.SWING and violation * state.violation < 0
        scale = state.step_scale * (tuning.CUT if swung else tuning.REGROWTH)
        scale = min(max(scale, tuning.LEAST_SCALE), 1.0)
        return replace(state, base_multiplier=mu, violation=mean, step_scale=scale)


def _with_excess_scaled(multiplier: float, exponent: float, least_fuel: float) -> float:
    """Scale mu's excess over the fuel by exp(`exponent`). That excess spans four decades."""
    if exponent == 0:
        return multiplier
    floor = (1 - NEGLIGIBLE_SAVING) * least_fuel
    excess = max(multiplier - floor, NEGLIGIBLE_SAVING * least_fuel)
    return min(floor + excess * math.exp(exponent), MAX_MULTIPLIER_RATIO * least_fuel)


SCHEDULES = {
    ByMargin.name: Accelerated(
        estimator=ByMargin(),
        batch=8,
        window=12,
        earliest_stop=48,  # The probability settles sooner than the shape of the plan.
        limit=600,
        half_life=20.0,
        primal_gain=0.6,
        dual_gain=0.8,
        momentum=0.7,
        map_learning=0.5,
    ),
    # Its draws are all or nothing, so it needs larger batches and smaller steps.
    Smoothed.name: Accelerated(
        estimator=Smoothed(),
        batch=20,
        window=50,
        limit=1500,
        earliest_stop=350,  # Seven windows, to find and absorb its bias.
        half_life=30.0,
        primal_gain=0.12,
        dual_gain=0.2,
        momentum=0.7,
        map_learning=0.1,
        fineness=2.5,  # A near miss is a day or two of thrust, and the mesh must resolve that.
        measures_every_window=True,
        # Near misses are rare and large, and carry the whole gradient of the probability.
        jump_forgetting=0.02,
    ),
}
PLAIN = Schedule(
    estimator=Smoothed(),
    batch=1,
    window=200,
    limit=100_000,
    earliest_stop=math.inf,
    half_life=2000.0,
    primal_gain=0.03,
    dual_gain=0.002,
)
