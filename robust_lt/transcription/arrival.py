"""The end of a leg at the target: on a fixed date, on a free one, or with a miss allowed."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.dynamics.orbits import coast, coast_longitude
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import ArrivalCondition
from robust_lt.transcription.boundaries import Boundary
from robust_lt.transcription.program import Point, Program, Setup

HIT = 1e-8  # A miss below this is the solver's own tolerance.
# In a closest approach fuel only breaks ties: it is worth far less than any miss it could close.
TIE_BREAK = 1e-4
_DRIFT_STEP = 1e-5  # Of the finite difference.


class Arrival(Boundary):
    """The arrival condition holds for a leg that ends at the mission's `thrust_end`."""

    def __init__(self, condition: ArrivalCondition) -> None:
        self._condition = condition

    def attach(self, program: Program, state: Indices, time: Indices) -> None:
        self._final, self._aim = state[:6], program.parameters(7)  # With the final coast.
        self.rows = program.rows(len(self._condition.lower), lower=self._condition.lower)
        self._constrain(program, time)

    def _constrain(self, program: Program, time: Indices) -> None:
        program.add(_fixed_date(self._condition), self.rows, self._final, self._aim)

    def write(self, setup: Setup, mission: Mission, costate: Array) -> None:
        setup.values[self._aim] = *mission.arrival.aim, mission.arrival.coast
        jacobian = mission.arrival.violation(setup.values[self._final])[1]
        setup.row_duals[self.rows] = np.linalg.lstsq(jacobian.T, costate[:6])[0]


class FreeDateArrival(Arrival):
    """The leg's end time is a variable, and the target moves on with it.

    It moves from the date of the mission that is written, by two-body motion and a steady drift.
    """

    def _constrain(self, program: Program, time: Indices) -> None:
        self._planned, self._drift = program.parameters(1), program.parameters(6)
        kernel = _free_date(self._condition)
        program.add(kernel, self.rows, self._final, time, self._aim, self._planned, self._drift)

    def write(self, setup: Setup, mission: Mission, costate: Array) -> None:
        super().write(setup, mission, costate)
        setup.values[self._planned] = mission.thrust_end
        setup.values[self._drift] = 0.0

    def follow_drift(self, setup: Setup, mission: Mission) -> None:
        """Give the drift its rate on that date. It helps only if the leg ends close to it."""
        change = mission.delayed(_DRIFT_STEP).arrival.aim - coast(mission.arrival.aim, _DRIFT_STEP)
        setup.values[self._drift] = change / _DRIFT_STEP


class ElasticArrival(Arrival):
    """The paper's C(x) equals `miss` times a direction. `miss` is zero until `allow_miss`.

    So `miss` is the Euclidean norm of C, and is smooth at zero where that norm is not.
    """

    def _constrain(self, program: Program, time: Indices) -> None:
        self.miss = program.variables(1, lower=0.0, upper=0.0)
        self._bearing = program.variables(len(self.rows), lower=0.0, upper=0.0)
        self._length = program.rows(1, lower=-np.inf, upper=1.0)
        rows = np.append(self.rows, self._length)
        kernel = _elastic(self._condition)
        program.add(kernel, rows, self._final, self.miss, self._bearing, self._aim)
        program.polar(self.miss[None], self._bearing[None], self._length[None])

    def allow_miss(self, setup: Setup, mission: Mission) -> None:
        """Call it once the leg's guess has been written."""
        setup.upper[self.miss] = setup.upper[self._bearing] = np.inf
        setup.lower[self._bearing], setup.row_lower[self._length] = -np.inf, 1.0
        error = mission.arrival.violation(setup.values[self._final])[0]
        # From a wrong bearing the miss can shrink to zero and stick there, infeasible.
        bearing = setup.row_duals[self.rows]
        if not bearing.any():
            bearing = error if np.linalg.norm(error) > 1e-6 else -np.ones_like(error)
        setup.values[self._bearing] = bearing / np.linalg.norm(bearing)
        setup.values[self.miss] = np.linalg.norm(error)

    def read(self, point: Point) -> float:
        return float(point.values[self.miss[0]])


@functools.cache
def _fixed_date(condition: ArrivalCondition) -> Kernel:
    return make_kernel(condition.residual, (6,), (6, 1))


@functools.cache
def _free_date(condition: ArrivalCondition) -> Kernel:
    def formula(
        craft: Symbolic, time: Symbolic, aim: Symbolic, planned: Symbolic, drift: Symbolic
    ) -> Symbolic:
        target = (
            ca.vertcat(aim[:5], coast_longitude(aim, time - planned)) + (time - planned) * drift
        )
        return condition.residual(craft, target, aim[6])

    return make_kernel(formula, (6, 1), (7, 1, 6))


@functools.cache
def _elastic(condition: ArrivalCondition) -> Kernel:
    def formula(craft: Symbolic, miss: Symbolic, bearing: Symbolic, aim: Symbolic) -> Symbolic:
        residual = condition.residual(craft, aim[:6], aim[6])
        return ca.vertcat(residual - miss * bearing, ca.sumsqr(bearing))

    return make_kernel(formula, (6, 1, len(condition.lower)), (7,))
