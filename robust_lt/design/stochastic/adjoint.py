"""Steps 3 to 6 of the paper: the adjoint, its jumps, and the gradient in the nominal thrust."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import advance
from robust_lt.mission.model import MASS, Mission
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.nominal.nlp import NominalPath
from robust_lt.transcription.launch import state_by_v_infinity


@dataclass(frozen=True)
class Gradient:
    by_push: Array  # (N, 3)
    by_throttle: Array  # (N,), through the mass flow
    by_v_infinity: Array  # (3,)


def path_gradient(
    mission: Mission, path: NominalPath, final_costate: Array, times: Array, jumps: Array
) -> Gradient:
    """The gradient of final_costate . x(t_f) + sum of jumps[i] . x(times[i]).

    This is the adjoint of the discrete flight, so it is exact for the thrust table.
    """
    arc, count = path.arc, len(path.arc.throttle)
    dates = np.clip(times, arc.times[0], arc.times[-1])
    inside = arc.interval_at(dates)
    # One call flies every whole interval, then the part of an interval before each jump.
    pieces = np.append(np.arange(count), inside)
    ends = np.append(arc.times[1:], dates)
    steps = advance(
        mission.thruster, arc.states[pieces], arc.thrust[pieces], arc.times[pieces], ends
    )
    at_nodes = np.zeros((count, 7))
    np.add.at(at_nodes, inside, np.einsum("ki,kij->kj", jumps, steps.by_state[count:]))
    at_ends = np.vstack([np.empty((count, 7)), jumps])
    costate = final_costate
    for index in reversed(range(count)):
        at_ends[index] = costate
        costate = costate @ steps.by_state[index] + at_nodes[index]
    by_push, by_throttle = np.zeros((count, 3)), np.zeros(count)
    np.add.at(by_push, pieces, np.einsum("ki,kij->kj", at_ends, steps.by_push))
    np.add.at(by_throttle, pieces, np.einsum("ki,ki->k", at_ends, steps.by_throttle))
    return Gradient(by_push, by_throttle, costate @ state_by_v_infinity(mission, path.v_infinity))


def along_target(mission: Mission, path: NominalPath, gradient: Gradient) -> Gradient:
    """`gradient` less its part normal to the target constraint.

    To first order the projection removes that part anyway. But it is most of the gradient, and
    left in, it multiplies the constraint's curvature until the projection is no longer convex.
    """
    effect = sensitivity_of(mission, path.arc)
    root = np.sqrt(path.arc.steps)[:, None]
    basis = (effect.by_push[:, :MASS] / root[:, None]).transpose(0, 2, 1).reshape(-1, MASS)
    normal = np.append(np.linalg.lstsq(basis, (gradient.by_push / root).ravel())[0], 0.0)
    launch = effect.by_state[0] @ state_by_v_infinity(mission, path.v_infinity)
    return Gradient(
        gradient.by_push - normal @ effect.by_push,
        gradient.by_throttle - effect.by_flow @ normal,
        gradient.by_v_infinity - normal @ launch,
    )
