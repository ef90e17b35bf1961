"""The target, and what it means to arrive at it.

A new arrival condition is a subclass of `ArrivalCondition` in this file. `scaling.py` makes it
from the case file.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.mission.orbits import coast

_AT_THE_BOUND = 1e-6  # An interior-point solver stops about this far inside an inequality.


@dataclass(frozen=True)
class ArrivalCondition(ABC):
    """The paper's C(x) = 0, with room for inequalities.

    It holds when every entry of the residual lies between its entry of `lower` and zero.
    A subclass with data must be a frozen dataclass, since equal conditions share their kernels.
    """

    lower: ClassVar[tuple[float, ...]]  # Zero for an equality, minus infinity for an inequality.

    @abstractmethod
    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        """For the optimisers: a smooth function of both sets of elements when thrust ends.

        Arrival is `final_coast` later. `orbits.coast_longitude` carries elements there.
        """

    @abstractmethod
    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        """For the independent check: the excess distance and speed, from Cartesian states."""

    def violation(self, craft: Array, target: Array, final_coast: float) -> tuple[Array, Array]:
        """The part of the residual that is out of bounds, and its derivative in `craft`."""
        residual, jacobian = (
            one.full() for one in _linearised(self)(craft[:6], target, final_coast)
        )
        binding = (np.array(self.lower) == 0) | (residual[:, 0] > -_AT_THE_BOUND)
        excess = residual[:, 0] - np.clip(residual[:, 0], self.lower, 0)
        return excess, binding[:, None] * jacobian


class Rendezvous(ArrivalCondition):
    """The same position and velocity, after the same number of turns."""

    lower = (0.0,) * 6

    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        return craft - target

    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        error = craft[:6] - target
        return float(np.linalg.norm(error[:3])), float(np.linalg.norm(error[3:]))


@dataclass(frozen=True, eq=False)
class Target:
    """A body on a two-body orbit, whose longitude counts the turns that the craft must fly."""

    elements: Array
    epoch: float  # When `elements` hold.
    condition: ArrivalCondition = field(default_factory=Rendezvous)

    def at(self, time: float) -> Array:
        """Its six elements at `time`."""
        return self.elements if time == self.epoch else coast(self.elements, time - self.epoch)


@functools.cache
def _linearised(condition: ArrivalCondition) -> ca.Function:
    craft, target = ca.SX.sym("craft", 6), ca.SX.sym("target", 6)
    given = [craft, target, ca.SX.sym("final_coast")]
    residual = condition.residual(*given)
    return ca.Function("arrival", given, [residual, ca.jacobian(residual, craft)])
