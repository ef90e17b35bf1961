"""Steps 6 and 8 of the paper: back onto the thrust ball and the target, with the new states."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathNLP, PathSolution
from robust_lt.transcription.arc import Arc, FlightPath, unit
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.terms import Step

_ATTEMPTS = 4
_COASTING = 0.02  # A mean throttle below this is the noise of a few iterations.
_STIFFER_AFTER_FAILURE = 5.0
_STIFFER_RANGE = (3, 100)  # A step that went too far is made stiffer by a factor in this range.
_AVERAGE_STIFFNESS = 1000  # Relative to the weight of fuel, so that the mean plan hardly moves.


def project(
    mission: Mission, scheme: Scheme, path: FlightPath, step: Step, most_fuel: float
) -> PathSolution | None:
    """Take `step` from `path` to a plan that hits, or return None if no such step is solved.

    The step is shortened until it adds at most `most_fuel`, which bounds the harm of a rare huge
    gradient.
    """
    guess = path
    for _ in range(_ATTEMPTS):
        solution = PathNLP(scheme).nearest(mission, guess, step)
        too_far = (solution.path.cost - path.cost) / most_fuel
        if solution.converged and too_far <= 1:
            return solution
        if solution.converged:
            step = step.shortened(float(np.clip(2 * too_far, *_STIFFER_RANGE)))
        elif not guess.is_warm:
            step = step.shortened(_STIFFER_AFTER_FAILURE)
        else:
            guess = path.cold()
    return None


def mean_of(paths: list[FlightPath], weights: list[float] | None = None) -> FlightPath:
    """Average paths whose meshes differ only by stretching. The mean hits only roughly."""

    def mean(values: Iterable[Any]) -> Any:
        """Average the values, exactly where all are equal, as fixed dates and masses are."""
        first, *others = values
        return first + np.average(np.subtract([first, *others], first), 0, weights)

    def mean_arc(*arcs: Arc) -> Arc:
        columns = zip(*((arc.times, arc.states, arc.thrust, arc.aim) for arc in arcs), strict=True)
        times, states, thrust, aim = map(mean, columns)
        return Arc(times, states, np.linalg.norm(thrust, axis=1), unit(thrust), aim=aim)

    return replace(
        paths[-1],
        arcs=tuple(map(mean_arc, *(path.arcs for path in paths))),
        v_infinity=mean(path.v_infinity for path in paths),
        launch_mass=float(mean(path.launch_mass for path in paths)),
    )


def average(
    mission: Mission, scheme: Scheme, paths: list[FlightPath], weights: list[float] | None = None
) -> FlightPath | None:
    """Average `paths`, and project the mean onto the target. Return None if that fails."""
    mean = mean_of(paths, weights)
    # Coasts stay coasts if they can: on a long one, the least thrust everywhere is much fuel.
    burning = [arc.throttle > _COASTING for arc in mean.arcs]
    # An early arrival must stay one, since any thrust after it puts the final coast at risk.
    until_last_burn = [
        np.arange(len(one)) <= max(np.flatnonzero(one), default=0) for one in burning
    ]
    for allowed in (burning, until_last_burn):
        if found := nearest_on_target(mission, scheme, mean, np.concatenate(allowed, dtype=float)):
            return found
    return None


def nearest_on_target(
    mission: Mission,
    scheme: Scheme,
    path: FlightPath,
    ceilings: Array | None = None,
    fuel_weight: float = 0.0,
) -> FlightPath | None:
    """Find the plan that hits with the thrust nearest to that of `path`, or return None.

    Any `ceilings` limit the throttles. To change the fuel by some share counts as much as to
    change all the thrust by `fuel_weight` times that share.
    """
    # A light price on the throttle keeps the coasts at zero.
    fuel = mission.thruster.flow * path.steps
    launch = 100 * mission.thruster.flow / (mission.thruster.thrust**2 * mission.duration)
    # Without this price, a stay with time to spare would drift.
    dates = mission.thruster.flow / mission.duration
    step = Step(fuel, fuel, launch_stiffness=launch, ceilings=ceilings, date_stiffness=dates)
    mass = _AVERAGE_STIFFNESS * fuel_weight**2 / max(path.fuel, 1e-6)
    step = replace(step.shortened(_AVERAGE_STIFFNESS), mass_stiffness=mass)
    solution = PathNLP(scheme).nearest(mission, path, step)
    return solution.path if solution.converged else None
