"""Step 6 of the paper: the size of the step in the thrust, and its projection."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.goal import Goal
from robust_lt.design.stochastic.adjoint import Gradient
from robust_lt.design.stochastic.schedules import Schedule
from robust_lt.design.stochastic.state import State
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathSolution
from robust_lt.problems.nominal.projection import project
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.terms import Step

# A model of the Lagrangian's curvature in the thrust, which sets the size of each step. Larger
# values give steadier iterates and slower progress.
_FUEL_CURVATURE = 0.03  # Times the fuel flow.
_RISK_CURVATURE = 1.5  # Times the value of the flights at stake in unit time.
_END_CURVATURE = 6.0  # The extra at arrival, where little time is left to correct.
_USUAL_DOUBT, _LEAST_DOUBT = 0.6, 0.2  # The tail of the length has less curvature than its bulk.
# One step may move thrust worth the larger of these: typical outages, or a share of the flight.
_REACH_IN_OUTAGES, _REACH_IN_FLIGHTS = 8.0, 0.02
_MORE_PRICE, _MORE_FUEL = 0.5, 0.002  # At first it may add these shares of price and fuel.


def descend(
    goal: Goal,
    schedule: Schedule,
    state: State,
    multiplier: float,
    gradient: Gradient,
    least_fuel: float,
) -> PathSolution | None:
    """The projected gradient step, or None if no projection could be solved."""
    mission, steps, typical = goal.mission, state.path.arc.steps, goal.mission.laws.typical_length
    gain = schedule.primal_gain * schedule.decay(state)
    stiffness = steps * _curvature(mission, state, multiplier) / gain
    momentum = schedule.momentum * stiffness[:, None] * state.last_change
    # A change of launch speed counts as the thrust that gives as much over a typical outage.
    launch_stiffness = stiffness[0] / steps[0] / (mission.thruster.thrust**2 * typical)
    step = Step(
        gradient.by_throttle,
        stiffness,
        gradient.by_thrust - momentum,
        gradient.by_v_infinity,
        launch_stiffness,
        ceilings=state.ceilings,
    )
    reach = max(_REACH_IN_OUTAGES * typical, _REACH_IN_FLIGHTS * mission.duration)
    most_fuel = _MORE_PRICE * max(state.path.fuel - least_fuel, 0) + _MORE_FUEL * least_fuel
    most_fuel *= schedule.half_life / (schedule.half_life + state.count)
    return project(mission, goal.inner.direct.scheme, state.path, step, reach, most_fuel)


def _curvature(mission: Mission, state: State, multiplier: float) -> Array:
    arc = state.path.arc
    at_stake = state.recovery_map.rate_in_doubt * max(0.0, multiplier - state.path.fuel)
    at_stake *= np.clip(state.recovery_map.depth_of_doubt / _USUAL_DOUBT, _LEAST_DOUBT, 1)
    outages_left = (arc.times[-1] - midpoints(arc.times)) / mission.laws.typical_length
    near_end = 1 + _END_CURVATURE / (1 + outages_left)
    return _FUEL_CURVATURE * mission.thruster.flow + _RISK_CURVATURE * at_stake * near_end
