"""Step 6 of the paper: the size of the step in the thrust, and its projection."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.goal import Goal
from robust_lt.design.stochastic import tuning
from robust_lt.design.stochastic.adjoint import Gradient
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import State
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathSolution
from robust_lt.problems.nominal.projection import project
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.terms import Step


def descend(
    goal: Goal, schedule: Schedule, state: State, mu: float, gradient: Gradient, least_fuel: float
) -> PathSolution | None:
    """Take the projected gradient step, or return None if no projection could be solved.

    `least_fuel` sets the limit on how much fuel one step may add.
    """
    mission, steps, typical = goal.mission, state.path.steps, goal.mission.laws.typical_length
    gain = schedule.primal_gain * schedule.decay(state)
    stiffness = steps * _curvature(mission, state, mu) / gain
    momentum = schedule.momentum * stiffness[:, None] * state.last_change
    # A change of launch speed counts as the thrust that gives as much over a typical outage.
    # So does the move of a date by that long.
    dates = stiffness[0] / steps[0] / typical
    launch, (by_thrust, by_throttle, by_events) = dates / mission.thruster.thrust**2, gradient
    step = Step(
        by_throttle, stiffness, by_thrust - momentum, by_events, launch, state.ceilings, dates
    )
    price = max(state.path.fuel - least_fuel, 0)
    most_fuel = tuning.MORE_PRICE * price + tuning.MORE_FUEL * least_fuel
    most_fuel *= schedule.half_life / (schedule.half_life + state.count)
    return project(mission, goal.inner.scheme, state.path, step, most_fuel)


def _curvature(mission: Mission, state: State, multiplier: float) -> Array:
    """Model the Lagrangian's curvature in each interval's thrust, which sizes the step."""
    at_stake = state.recovery_map.rate_in_doubt * max(0.0, multiplier - state.path.fuel)
    doubt = state.recovery_map.depth_of_doubt / tuning.USUAL_DOUBT
    at_stake *= np.clip(doubt, tuning.LEAST_DOUBT, 1)
    time_left = np.concatenate([times[-1] - midpoints(times) for times in state.path.meshes])
    outages_left = time_left / mission.laws.typical_length
    near_end = 1 + tuning.END_CURVATURE / (1 + outages_left)
    of_fuel = tuning.FUEL_CURVATURE * mission.thruster.flow
    return of_fuel + tuning.RISK_CURVATURE * at_stake * near_end
