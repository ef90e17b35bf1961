"""The start of the nominal leg: a given state, or one that the launcher's excess speed can vary."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.mission.model import LONGITUDE, Mission
from robust_lt.mission.orbits import coast, equinoctial, to_cartesian
from robust_lt.transcription.leg import coasted, difference_kernel
from robust_lt.transcription.program import Point, Program


class Launch:
    """`boost` is the excess velocity over its limit: three variables, or none."""

    def __init__(self, program: Program, first_state: Indices, boosted: bool) -> None:
        self._rows = program.rows(7)
        self.rows = np.append(self._rows, program.rows(int(boosted), lower=-np.inf, upper=1.0))
        self.boost = program.variables(3 * boosted)
        self._data = program.parameters(9 if boosted else 7)
        if boosted:
            program.add(_kernel(), self.rows, self.boost, first_state, self._data)
        else:
            program.add(difference_kernel(7), self._rows, first_state, self._data)

    def write(self, point: Point, mission: Mission, v_infinity: Array, costate: Array) -> None:
        point.row_duals[self._rows] = -costate
        if len(self.boost):
            point.values[self.boost] = v_infinity / mission.max_v_infinity
            point.values[self._data] = _data(mission)
        else:
            point.values[self._data] = coast(mission.departure, mission.thrust_start)

    def read(self, point: Point, mission: Mission) -> Array:
        if len(self.boost) == 0:
            return np.zeros(3)
        boost = point.values[self.boost]
        return np.asarray(mission.max_v_infinity * boost / max(1.0, float(np.linalg.norm(boost))))


def state_by_v_infinity(mission: Mission, v_infinity: Array) -> Array:
    """The derivative (7, 3) of the state where thrust may begin."""
    if mission.max_v_infinity == 0:
        return np.zeros((7, 3))
    inputs = np.concatenate([v_infinity / mission.max_v_infinity, np.zeros(7), _data(mission)])
    return np.asarray(-_kernel().jacobian(inputs).full()[:7, :3] / mission.max_v_infinity)


def _data(mission: Mission) -> Array:
    rest = [mission.departure[LONGITUDE], mission.max_v_infinity, mission.thrust_start]
    return np.append(to_cartesian(mission.departure), rest)


@functools.cache
def _kernel() -> Kernel:
    def formula(boost: Symbolic, state: Symbolic, cartesian: Symbolic, rest: Symbolic) -> Symbolic:
        longitude, limit, wait = ca.vertsplit(rest)
        elements = equinoctial(cartesian[:3], cartesian[3:] + limit * boost, longitude)
        return ca.vertcat(state - coasted(ca.vertcat(elements, 1), wait), ca.sumsqr(boost))

    return make_kernel(formula, (3, 7), (6, 3), label="launch")
