"""The start of the nominal leg: a given state, or one that the launcher's excess speed can vary."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel
from robust_lt.dynamics.orbits import LONGITUDE, equinoctial, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.boundaries import Boundary
from robust_lt.transcription.program import Point, Program, Setup


class Launch(Boundary):
    """`boost` is the excess velocity over its limit: three variables if `free`, or else none."""

    def __init__(self, equations: Equations, free: bool) -> None:
        self._equations, self._free = equations, free

    def attach(self, program: Program, state: Indices, time: Indices) -> None:
        self.rows = program.rows(7)
        self.boost = program.variables(3 if self._free else 0)
        self._data = program.parameters(9 if self._free else 7)
        if self._free:
            self.rows = np.append(self.rows, program.rows(1, lower=-np.inf, upper=1.0))
            program.add(_kernel(self._equations), self.rows, self.boost, state, self._data)
        else:
            program.add(difference_kernel(7), self.rows, state, self._data)

    def write(self, setup: Setup, mission: Mission, costate: Array) -> None:
        super().write(setup, mission, costate)
        fixed = mission.coasted_to(mission.thrust_start)
        setup.values[self._data] = _data(mission) if self._free else fixed

    def guess(self, setup: Setup, mission: Mission, v_infinity: Array) -> None:
        if self._free:
            setup.values[self.boost] = v_infinity / mission.departure.max_v_infinity

    def read(self, point: Point, mission: Mission) -> Array:
        if not self._free:
            return np.zeros(3)
        boost = point.values[self.boost]
        return np.asarray(
            mission.departure.max_v_infinity * boost / max(1.0, float(np.linalg.norm(boost)))
        )


def state_by_v_infinity(mission: Mission, v_infinity: Array) -> Array:
    """The derivative (7, 3) of the state where thrust may begin."""
    if mission.departure.max_v_infinity == 0:
        return np.zeros((7, 3))
    inputs = np.concatenate(
        [v_infinity / mission.departure.max_v_infinity, np.zeros(7), _data(mission)]
    )
    return np.asarray(
        -_kernel(mission.dynamics.equations).jacobian(inputs).full()[:7, :3]
        / mission.departure.max_v_infinity
    )


def _data(mission: Mission) -> Array:
    rest = [
        mission.departure.state[LONGITUDE],
        mission.departure.max_v_infinity,
        mission.thrust_start,
    ]
    return np.append(to_cartesian(mission.departure.state), rest)


@functools.cache
def _kernel(equations: Equations) -> Kernel:
    def formula(boost: Symbolic, state: Symbolic, cartesian: Symbolic, rest: Symbolic) -> Symbolic:
        longitude, limit, wait = ca.vertsplit(rest)
        elements = equinoctial(cartesian[:3], cartesian[3:] + limit * boost, longitude)
        return ca.vertcat(
            state - equations.coasted(ca.vertcat(elements, 1), 0, wait), ca.sumsqr(boost)
        )

    return make_kernel(formula, (3, 7), (6, 3), label="launch")
