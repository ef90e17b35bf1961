"""The rendezvous as a constraint that may be missed at a price."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.transcription.program import Point, Program

HIT = 1e-8  # A miss below this is the solver's own tolerance.
# In a closest approach fuel only breaks ties: it is worth far less than any miss it could close.
TIE_BREAK = 1e-4


class ElasticTarget:
    """The paper's C(x) equals `miss` times a direction.

    So `miss` is the Euclidean norm of C, and is smooth at zero where that norm is not.
    """

    def __init__(self, program: Program, final_state: Indices) -> None:
        self._program = program
        self._aim = program.parameters(6)
        self.miss = program.variables(1, lower=0.0)
        self._bearing = program.variables(6)
        self._rows = np.append(program.rows(6), program.rows(1, lower=1.0, upper=1.0))
        program.add(_kernel(), self._rows, final_state[:6], self.miss, self._bearing, self._aim)
        program.polar(self.miss[None], self._bearing[None], self._rows[None, 6:])

    def write(self, point: Point, aim: Array, final: Array, costate: Array, elastic: bool) -> None:
        """Start from the `final` state and costate of a guess. Unless `elastic`, allow no miss."""
        program, room = self._program, np.inf if elastic else 0.0
        program.upper[self.miss] = program.upper[self._bearing] = room
        program.lower[self._bearing] = -room
        program.row_lower[self._rows[6]] = 1.0 if elastic else -np.inf
        point.values[self._aim] = aim
        point.row_duals[self._rows[:6]] = costate[:6]
        if elastic:
            # From a wrong bearing the miss can shrink to zero and stick there, infeasible.
            error = final[:6] - aim
            bearing = costate[:6] if costate[:6].any() else error
            bearing = bearing if costate.any() or np.linalg.norm(error) > 1e-6 else -np.ones(6)
            point.values[self._bearing] = bearing / np.linalg.norm(bearing)
            point.values[self.miss] = np.linalg.norm(error)

    def read(self, point: Point) -> float:
        return float(point.values[self.miss[0]])


@functools.cache
def _kernel() -> Kernel:
    def formula(state: Symbolic, miss: Symbolic, bearing: Symbolic, aim: Symbolic) -> Symbolic:
        return ca.vertcat(state - aim - miss * bearing, ca.sumsqr(bearing))

    return make_kernel(formula, (6, 1, 6), (6,))
