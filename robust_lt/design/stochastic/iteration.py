"""One iteration of stochastic Arrow-Hurwicz: the paper's eight steps.

W is the paper's inner value: a recovery's fuel less mu if that is negative, and otherwise zero.
`estimators.py` gives its gradients, and `schedules.py` says how the default departs from the paper.
"""

from dataclasses import dataclass

from robust_lt.design.goal import Goal
from robust_lt.design.stochastic.adjoint import Adjoint
from robust_lt.design.stochastic.batch import BatchSolver
from robust_lt.design.stochastic.descent import descend
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import State
from robust_lt.job import Iterate
from robust_lt.problems.flight.plan import as_planned
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import FUEL_GRADIENT, InnerSolver
from robust_lt.problems.inner.indirect import Predicted
from robust_lt.problems.recourse.recoveries import ROUGH, Recourse

_LEAST_SCALE = 0.1  # The scale of mu is at least this share of the plan's fuel.


@dataclass(frozen=True)
class Iteration:
    """What stays the same through a run: the goal, the schedule and the seed."""

    goal: Goal
    schedule: Schedule
    seed: int
    most_mass: float  # The final mass of the deterministic plan.

    def least_fuel(self, state: State) -> float:
        """Return the least fuel for the plan's launch mass.

        The result scales the steps, so it is kept above a share of the plan's own fuel.
        """
        return max(state.path.fuel_at(self.most_mass), _LEAST_SCALE * state.path.fuel)

    @property
    def _inner(self) -> InnerSolver:
        """The solver of the draws. An accelerated run uses `Predicted` unless it is `Assisted`."""
        inner = self.goal.inner
        is_predicted = self.schedule.accelerated and not isinstance(inner, Assisted)
        return Predicted(inner.scheme) if is_predicted else inner

    def advance(self, state: State, level: float, batches: BatchSolver) -> tuple[State, Iterate]:
        """Take the paper's eight steps once, towards an estimated probability of `level`.

        Return the next state, and the mu, fuel and estimated probability from before the step.
        """
        goal, mission, schedule = self.goal, self.goal.mission, self.schedule
        least_fuel = self.least_fuel(state)
        mu = schedule.multiplier(state, least_fuel)
        recourse = Recourse(as_planned(mission, state.path), state.path, self._inner, ROUGH)

        # 1. Draw outages, given that one occurs.
        draws = schedule.draw(state, mission.laws.start, self.seed)
        # 2. Solve the inner problems, for the gradients of W in the state and in mu.
        batch = batches.solve(recourse, draws, mu, state.count)
        probability = mission.no_outage_probability + batch.recovered(state.recovery_map)
        iterate = Iterate(mu, state.path.fuel, probability)
        if not batch.samples:
            return batches.next_state(state, batch, state.path), iterate
        # 3. Carry the adjoint back from arrival, through any encounters.
        adjoint = Adjoint(mission, state.path)
        gradient = adjoint.from_arrival(mission.no_outage_probability * FUEL_GRADIENT)
        # 4. Form its jump at each outage. Accelerated schedules reduce their noise.
        state, dates, jumps = schedule.jumps(state, batch, recourse)
        # 5. Apply the jumps, and carry them back to departure.
        gradient = gradient.plus(adjoint.from_outages(dates, jumps))
        # 6. Step against the gradient, and project on the thrust limit and every event.
        gradient = adjoint.along_target(gradient)
        projection = descend(goal, schedule, state, mu, gradient, least_fuel)
        # 7. Raise mu if the probability is short of the level, or else lower it.
        violation = (level - probability) / (1 - goal.level)
        state = schedule.ascend(state, violation, least_fuel)
        # 8. Take the states under the new thrust, which the projection has solved for.
        path = projection.path if projection else state.path

        return batches.next_state(state, batch, path), iterate
