"""The conditions at the two ends of a leg. `launch.py` and `arrival.py` hold the others.

Legs are joined by a `Joint`. A flyby would be another boundary of that kind, whose rows turn the
relative velocity in place of keeping it.
"""

import functools
from abc import ABC, abstractmethod

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.program import Program, Setup


class Boundary(ABC):
    """Constraint rows on the first or last state of one leg."""

    rows: Indices

    @abstractmethod
    def attach(self, program: Program, state: Indices, time: Indices) -> None:
        """Add the rows, given the slots of the leg's state and time at this end."""

    def write(self, setup: Setup, mission: Mission, costate: Array) -> None:
        """Set this boundary's data, and its multipliers from the costate at this end."""
        setup.row_duals[self.rows[:7]] = -costate


class Joint(Boundary):
    """The leg starts in the state `before`: the end of another leg, or parameters."""

    def __init__(self, before: Indices) -> None:
        self._before = before

    def attach(self, program: Program, state: Indices, time: Indices) -> None:
        self.rows = program.rows(7)
        program.add(difference_kernel(7), self.rows, state, self._before)


class AfterOutage(Boundary):
    """The leg starts where a coast leads from the state `before`, at the time `start`."""

    def __init__(self, equations: Equations, before: Indices, start: Indices) -> None:
        self._equations, self._before, self._start = equations, before, start

    def attach(self, program: Program, state: Indices, time: Indices) -> None:
        self.rows = program.rows(7)
        program.add(
            _outage_kernel(self._equations), self.rows, self._before, state, self._start, time
        )


@functools.cache
def _outage_kernel(equations: Equations) -> Kernel:
    """Ties the state `after` an outage to the state `before` it."""

    def formula(before: Symbolic, after: Symbolic, span: Symbolic) -> Symbolic:
        return after - equations.coasted(before, span[0], span[1])

    return make_kernel(formula, (7, 7, 2), label="outage")
