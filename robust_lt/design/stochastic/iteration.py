"""One iteration of stochastic Arrow-Hurwicz: the paper's eight steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.certificate import MAX_MULTIPLIER_RATIO, Goal, Iterate
from robust_lt.design.stochastic.adjoint import Gradient, along_target, path_gradient
from robust_lt.design.stochastic.draws import Draw, RiskMap
from robust_lt.design.stochastic.estimators import Sample, margin_sample, smoothed_sample
from robust_lt.problems.inner.direct import FUEL_GRADIENT
from robust_lt.problems.nominal.nlp import NominalPath, Step
from robust_lt.problems.nominal.projection import project
from robust_lt.problems.recourse.recoveries import ROUGH, Recourse
from robust_lt.transcription.arc import midpoints

# In the miss that a typical outage causes. Any wider, and plans learn to live on near misses.
_RADIUS = 1.6
_FASTEST_RISE = 0.15  # Any faster, and mu runs far ahead of the plan.


@dataclass(frozen=True)
class Schedule:
    """The method's constants. All are pure numbers: the case supplies every scale."""

    sample: Callable[[Recourse, Draw, float, float, Sample], Sample]
    batch: int
    window: int  # Iterations between looks at the stopping rule.
    limit: int
    half_life: float  # Steps are alpha / (half_life + k).
    primal_gain: float
    dual_gain: float
    learning: float  # Of the risk map.
    smoothed: bool = False  # Then the estimates flatter, and the truth is checked from the start.
    momentum: float = 0.7
    plain: bool = False


SCHEDULES = {
    "margin": Schedule(margin_sample, 12, 15, 600, 40.0, 0.6, 0.8, 0.5),
    "smoothed": Schedule(smoothed_sample, 20, 50, 1500, 30.0, 0.12, 0.2, 0.1, smoothed=True),
}
PLAIN = Schedule(
    smoothed_sample, 1, 200, 100_000, 2000.0, 0.03, 0.002, 0.0, momentum=0.0, plain=True
)


@dataclass(frozen=True)
class State:
    count: int  # The paper's k.
    path: NominalPath
    last_change: Array  # Of the thrust, for the momentum.
    risk: RiskMap
    base_multiplier: float
    violation: float = 0.0  # A running mean, relative to 1 - p.
    usual_jump: float = 0.0  # A running mean of each batch's largest jump in the adjoint.


@dataclass(frozen=True)
class Iteration:
    goal: Goal
    schedule: Schedule
    seed: int
    least_fuel: float
    level: float  # What the estimates aim at: p, corrected for their measured bias.

    def advance(self, state: State, recent: list[Sample]) -> tuple[State, list[Sample], Iterate]:
        """`recent` samples only warm-start the solves and feed the risk map."""
        mission, schedule, risk = self.goal.mission, self.schedule, state.risk
        multiplier = self._multiplier(state)
        draw = risk.independent if schedule.plain else risk.stratified
        draws = draw(mission.laws.start, schedule.batch, self.seed, state.count)
        drawn = self._samples(state, multiplier, draws, recent)
        kept = [index for index, one in enumerate(drawn) if not np.isnan(one.success)]
        samples = [drawn[index] for index in kept]
        weights = np.array([draws[index].weight for index in kept])
        starts, successes = _columns(samples)
        probability = mission.no_outage_probability + risk.recovered(starts, weights, successes)
        iterate = Iterate(multiplier, state.path.arc.fuel, probability)
        if not samples:
            return replace(state, count=state.count + 1), recent, iterate

        jumps = weights[:, None] * np.array([one.by_state for one in samples])
        jumps, usual_jump = _clipped(jumps, state.usual_jump, schedule)
        final_costate = mission.no_outage_probability * FUEL_GRADIENT
        gradient = path_gradient(mission, state.path, final_costate, starts, jumps)
        path = self._descend(state, multiplier, along_target(mission, state.path, gradient))

        recent = samples + recent[: max(24, 2 * schedule.batch)]
        moved = replace(
            self._ascend(state, probability),
            count=state.count + 1,
            path=path,
            usual_jump=usual_jump,
            last_change=path.arc.thrust - state.path.arc.thrust,
            risk=risk.updated(*_columns(recent), schedule.learning),
        )
        return moved, recent, iterate

    @property
    def typical_outage(self) -> float:
        return self.goal.mission.laws.typical_length

    def _samples(
        self, state: State, multiplier: float, draws: list[Draw], recent: list[Sample]
    ) -> list[Sample]:
        mission = self.goal.mission
        recourse = Recourse(mission, state.path.arc, self.goal.inner, ROUGH)
        # The paper's r: a / (b + k^(1/3)).
        radius = (
            _RADIUS * mission.thruster.thrust * self.typical_outage / (2 + state.count ** (1 / 3))
        )
        nothing = Sample(0.0, np.nan)
        nearest = [
            min(recent, key=lambda one: abs(one.start - draw.start), default=nothing)
            for draw in draws
        ]
        tasks = [
            (recourse, draw, multiplier, radius, near)
            for draw, near in zip(draws, nearest, strict=True)
        ]
        return self.goal.workers.map(self.schedule.sample, tasks)

    def _decay(self, state: State) -> float:
        return self.schedule.half_life / (self.schedule.half_life + state.count)

    def _descend(self, state: State, multiplier: float, gradient: Gradient) -> NominalPath:
        mission, arc, risk = self.goal.mission, state.path.arc, state.risk
        # The Lagrangian's curvature in the thrust: a part from fuel, and one from the value of
        # the flights at stake. It grows near the end, where little time is left to correct.
        outage_rate = risk.doubt @ (risk.masses / np.diff(risk.edges))
        at_stake = 1.5 * outage_rate * max(0.0, multiplier - arc.fuel)
        left = (arc.times[-1] - midpoints(arc.times)) / self.typical_outage
        curvature = 0.03 * mission.thruster.flow + at_stake * (1 + 6 / (1 + left))
        stiffness = arc.steps * curvature / (self.schedule.primal_gain * self._decay(state))
        coasting = self.schedule.momentum * stiffness[:, None] * state.last_change
        # A change of launch speed counts as the thrust that gives as much over a typical outage.
        impulse = mission.thruster.thrust * self.typical_outage
        launch = stiffness[0] / arc.steps[0] * self.typical_outage / impulse**2
        step = Step(
            gradient.by_push - coasting,
            gradient.by_throttle,
            gradient.by_v_infinity,
            stiffness,
            launch,
        )
        reach = max(8 * self.typical_outage, 0.02 * mission.duration)
        return project(mission, self.goal.inner.direct.scheme, state.path, step, reach)

    def _ascend(self, state: State, probability: float) -> State:
        violation = (self.level - probability) / (1 - self.goal.probability)
        step = self.schedule.dual_gain * self._decay(state)
        if self.schedule.plain:
            moved = max(0.0, state.base_multiplier + step * self.least_fuel * violation)
            return replace(state, base_multiplier=moved)
        violation = float(np.clip(violation, -1, 1))
        return replace(
            state,
            base_multiplier=self._scaled(
                state.base_multiplier, min(step * violation, _FASTEST_RISE)
            ),
            violation=state.violation + 0.3 * (violation - state.violation),
        )

    def _multiplier(self, state: State) -> float:
        # The plan lags behind mu. This term, an augmented Lagrangian's, damps the swing.
        return self._scaled(state.base_multiplier, 0.5 * state.violation)

    def _scaled(self, multiplier: float, exponent: float) -> float:
        """Steps act on mu's excess over the fuel, which spans four decades as p rises."""
        if exponent == 0:
            return multiplier
        floor = 0.999 * self.least_fuel
        excess = max(multiplier - floor, 2e-4 * self.least_fuel)
        return min(floor + excess * float(np.exp(exponent)), MAX_MULTIPLIER_RATIO * self.least_fuel)


def _clipped(jumps: Array, usual: float, schedule: Schedule) -> tuple[Array, float]:
    """Shorten freak gradients: a single one can undo a hundred iterations."""
    if schedule.plain:
        return jumps, usual
    sizes = np.linalg.norm(jumps, axis=1)
    usual = usual or float(sizes.max())
    kept = np.minimum(sizes, 3 * usual)
    # Near misses are rare and large, and carry the whole gradient of the probability.
    rate = 0.02 if schedule.smoothed and kept.max() < usual else 0.3
    return jumps * (kept / np.maximum(sizes, 1e-300))[:, None], (
        1 - rate
    ) * usual + rate * kept.max()


def _columns(samples: list[Sample]) -> tuple[Array, Array]:
    return np.array([one.start for one in samples]), np.array([one.success for one in samples])
