"""Costates read off a thrust table, for plans that come with no multipliers of least fuel."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import Sensitivity, advance, sensitivity
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import Arc, unit
from robust_lt.transcription.mesh import at_switch


def sensitivity_of(mission: Mission, arc: Arc) -> Sensitivity:
    """Return the derivatives of an arc's final state in its states and its thrust."""
    steps = advance(mission.dynamics, arc.states[:-1], arc.thrust, arc.times[:-1], arc.times[1:])
    return sensitivity(steps)


def with_costates(mission: Mission, arc: Arc) -> Arc:
    """Return `arc` with costates that are fitted to Pontryagin's conditions by least squares.

    Burns point against the primer, and the switching function is zero at switches and at partial
    throttle. A least-fuel plan meets these exactly; for any other the fit is a starting guess.
    """
    effect, steps = sensitivity_of(mission, arc), arc.steps
    steering = effect.across(arc.direction) * (arc.throttle / np.sqrt(steps))[:, None, None]
    marked = at_switch(arc.throttle) & (arc.throttle > 0.01)
    switching = effect.along(arc.direction)[marked] / steps[marked, None] * np.sqrt(steps.mean())
    rows = np.vstack([steering.transpose(0, 2, 1).reshape(-1, 7), switching])
    final = np.append(np.linalg.lstsq(rows[:, :MASS], rows[:, MASS])[0], -1.0)
    return with_multipliers(arc, effect, final)


def with_multipliers(arc: Arc, effect: Sensitivity, final: Array) -> Arc:
    """Give an arc the multipliers that follow from `final`, the costate at its end.

    `effect` is the arc's `sensitivity_of`. Its coasts are turned to point where thrust would pay.
    """
    primer = final @ effect.by_thrust / arc.steps[:, None]
    strength = np.linalg.norm(primer, axis=1)
    surplus = strength - effect.by_flow @ final / arc.steps
    costates = final @ effect.by_state[1:]
    duals = np.column_stack([costates, arc.throttle * strength / 2, surplus])
    direction = np.where(arc.throttle[:, None] > 0.01, arc.direction, unit(-primer))
    return replace(arc, direction=direction, duals=duals)
