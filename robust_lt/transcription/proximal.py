"""A price on the distance from a given thrust."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.transcription.leg import Leg
from robust_lt.transcription.program import COST, Program, Setup


class Proximal:
    """Each interval costs stiffness |u - thrust|^2 / 2 + by_throttle |u| + by_thrust . u."""

    def __init__(self, program: Program, leg: Leg) -> None:
        self._terms = program.parameters(len(leg.throttle), 5)
        program.add(_kernel(), COST, leg.throttle, leg.direction, self._terms)

    def write(
        self,
        setup: Setup,
        scale: float,
        thrust: Array,
        stiffness: Array,
        by_throttle: Array,
        by_thrust: Array | float = 0.0,
    ) -> None:
        linear = by_thrust - stiffness[:, None] * thrust
        setup.values[self._terms] = scale * np.column_stack([stiffness, by_throttle, linear])


@functools.cache
def _kernel() -> Kernel:
    def formula(throttle: Symbolic, direction: Symbolic, terms: Symbolic) -> Symbolic:
        return throttle * (terms[0] * throttle / 2 + terms[1] + ca.dot(terms[2:], direction))

    return make_kernel(formula, (1, 3), (5,))
