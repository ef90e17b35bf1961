"""The target, and what it means to arrive at it.

A new arrival condition is a subclass of `ArrivalCondition` in this file. `scaling.py` makes it
from the case file.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import (
    TURN,
    cartesian,
    coast,
    coast_longitude,
    equinoctial,
    relative,
    to_equinoctial,
)

_SPEED_ROUNDING = 0.3  # The limit on the speed is rounded off over this share of itself.
_PUSH = 10.0  # Any weight of the costate gives the same roots. With a large one Newton finds them.
_AT_THE_BOUND = 1e-6  # An interior-point solver stops about this far inside an inequality.
_DRIFT_DEGREE = 5  # With daily rows, it follows the Earth about the Moon to within a kilometre.


@dataclass(frozen=True)
class ArrivalCondition(ABC):
    """What the craft must meet to have arrived: the paper's C(x) = 0, or inequalities.

    It holds when every entry of the residual lies between its entry of `lower` and zero.
    A subclass with data must be a frozen dataclass, since equal conditions share their kernels.
    """

    lower: ClassVar[tuple[float, ...]]  # Zero for an equality, minus infinity for an inequality.
    lasts: ClassVar[bool] = False  # Once it holds, it goes on holding with the engine off.
    can_shoot: ClassVar[bool] = False  # It has `shooting_errors`.

    @property
    def free_speed(self) -> float:
        """The relative speed that need not be removed."""
        return 0.0

    @abstractmethod
    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        """Return the optimisers' constraints, each of which must lie between `lower` and zero.

        They must be smooth in `craft` and `target`, the two sets of elements when thrust ends.
        Arrival is `final_coast` later, and `orbits.coast_longitude` carries elements there.
        """

    @abstractmethod
    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        """Return the distance and the speed by which two Cartesian states fail the condition.

        The independent check of a flight uses this, and not `residual`.
        """

    def residual_with_spare(
        self, craft: Symbolic, target: Symbolic, final_coast: Symbolic, spare: Symbolic
    ) -> Symbolic:
        """Return `residual` for the fast re-planner, with `spare` any vector in the unit ball.

        A curved limit is best stated through `spare`, which is not linearised.
        """
        return self.residual(craft, target, final_coast)

    @property
    def lower_with_spare(self) -> tuple[float, ...]:
        """The lower bounds of the rows of `residual_with_spare`."""
        return self.lower

    def shooting_errors(self, ends: Array, target: Array, final_coast: float) -> Array:
        """Return six errors for each row of final state and costate: zero on an extremal."""
        raise NotImplementedError

    def violation(self, craft: Array, target: Array, final_coast: float) -> tuple[Array, Array]:
        """Return the part of the residual that is out of bounds, and its derivative in `craft`."""
        residual, jacobian = evaluated(_linearised(self), craft[:6], target, final_coast)
        binding = (np.array(self.lower) == 0) | (residual > -_AT_THE_BOUND)
        excess = residual - np.clip(residual, self.lower, 0)
        return excess, binding[:, None] * jacobian.reshape(6, -1).T


class Rendezvous(ArrivalCondition):
    """An arrival at the target's position and velocity, after the same number of turns."""

    lower, lasts, can_shoot = (0.0,) * 6, True, True

    def shooting_errors(self, ends: Array, target: Array, final_coast: float) -> Array:
        return ends[:, :6] - target

    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        return craft - target

    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        error = craft[:6] - target
        return float(np.linalg.norm(error[:3])), float(np.linalg.norm(error[3:]))


class Anywhere(ArrivalCondition):
    """An arrival that asks for nothing, for a mission that is cut short after an encounter."""

    lower = (-np.inf,)

    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        return -craft[0]  # A row that always holds.

    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        return 0.0, 0.0


@dataclass(frozen=True)
class Intercept(ArrivalCondition):
    """An arrival at the target's position after the same turns, within `speed` of its own."""

    speed: float
    after_coast: bool  # Whether there is a final coast, for which kernels need Kepler's equation.
    lower, can_shoot = (0.0, 0.0, 0.0, -np.inf), True

    @property
    def free_speed(self) -> float:
        return self.speed

    def residual(self, craft: Symbolic, target: Symbolic, final_coast: Symbolic) -> Symbolic:
        offset, velocity = relative(*(self._arrived(x, final_coast) for x in (craft, target)))
        # The norm is rounded about zero, where the limit does not bind.
        rounding = (_SPEED_ROUNDING * self.speed) ** 2
        excess = ca.sqrt(ca.sumsqr(velocity) + rounding) - math.sqrt(self.speed**2 + rounding)
        return ca.vertcat(offset, excess)

    def residual_with_spare(
        self, craft: Symbolic, target: Symbolic, final_coast: Symbolic, spare: Symbolic
    ) -> Symbolic:
        offset, velocity = relative(*(self._arrived(x, final_coast) for x in (craft, target)))
        return ca.vertcat(offset, velocity - self.speed * spare)

    @property
    def lower_with_spare(self) -> tuple[float, ...]:
        return Rendezvous.lower

    def miss(self, craft: Array, target: Array) -> tuple[float, float]:
        distance, speed = Rendezvous().miss(craft, target)
        return distance, max(0.0, speed - self.speed)

    def shooting_errors(self, ends: Array, target: Array, final_coast: float) -> Array:
        buffer, evaluate = _transversality_of_rows(self, len(ends))
        # CasADi's own conversion of arrays would take longer than the function.
        given, errors = (ends.ravel(), np.append(target, final_coast)), np.empty(6 * len(ends))
        for place, array in enumerate(given):
            buffer.set_arg(place, array.data)
        buffer.set_res(0, errors.data)
        evaluate()
        return errors.reshape(-1, 6)

    def _arrived(self, elements: Symbolic, duration: Symbolic) -> Symbolic:
        """Return the elements after any final coast."""
        longitude = coast_longitude(elements, duration) if self.after_coast else elements[5]
        return ca.vertcat(elements[:5], longitude)


@functools.lru_cache(maxsize=32)
def _transversality_of_rows(condition: Intercept, count: int) -> tuple[Symbolic, Symbolic]:
    """Return the buffer and the call of `_transversality` for `count` flights."""
    ends, aim = ca.MX.sym("ends", 14, count), ca.MX.sym("aim", 7)
    errors = _transversality(condition)(ends, aim[:6], aim[6])
    return tuple(ca.Function("rows", [ends, aim], [ca.densify(errors)]).buffer())


@functools.lru_cache(maxsize=8)
def _transversality(condition: Intercept) -> ca.Function:
    """Build the errors that shooting must remove at an arrival with speed.

    Below the limit on the relative speed, the velocity's costate must be zero. At the limit, it
    must point along the relative velocity.
    """
    end, aim, wait = ca.SX.sym("end", 14), ca.SX.sym("aim", 6), ca.SX.sym("wait")
    craft = condition._arrived(end[:6], wait)
    offset, velocity = relative(craft, condition._arrived(aim, wait))
    position, own = cartesian(craft)
    varied = ca.SX.sym("varied", 3)
    before = condition._arrived(equinoctial(position, varied, craft[5]), -wait)
    costate = ca.substitute(ca.gradient(ca.dot(end[7:13], before), varied), varied, own)
    pushed = velocity + _PUSH * condition.speed * costate / ca.norm_2(end[7:])
    nearest = pushed * ca.fmin(1, condition.speed / ca.norm_2(pushed))
    errors = ca.vertcat(offset, velocity - nearest)
    return ca.Function("transversality", [end, aim, wait], [errors], {"cse": True})


@dataclass(frozen=True, eq=False)
class Target:
    """A body whose longitude counts the turns that the craft must fly.

    It is on a two-body orbit, but for any `drift` after its epoch.
    """

    elements: Array
    epoch: float  # When `elements` hold: the planned arrival.
    condition: ArrivalCondition = field(default_factory=Rendezvous)
    # This gives the real elements less those of two-body motion, at a time since the epoch.
    drift: Callable[[float], Array] | None = None
    drift_span: float = 0.0  # Beyond this, two-body motion takes over again.

    def at(self, time: float) -> Array:
        """Return the target's six elements at `time`."""
        elements, since = self.elements, time - self.epoch
        if self.drift and since > 0:
            known = min(since, self.drift_span)
            elements, since = coast(elements, known) + self.drift(known), since - known
        return coast(elements, since) if since else elements

    def through(self, times: Array, states: Array) -> "Target":
        """Return the target that drifts through these states, at these times since its epoch."""
        from scipy.interpolate import make_interp_spline  # Slow to import.

        coasting = np.array([coast(self.elements, time) for time in times])
        changes = to_equinoctial(states) - coasting
        changes[:, 5] -= TURN * np.rint(changes[:, 5] / TURN)
        spline = make_interp_spline(times, changes, k=min(_DRIFT_DEGREE, len(times) - 1))
        return replace(self, drift=spline, drift_span=float(times[-1]))


@functools.cache
def _linearised(condition: ArrivalCondition) -> ca.Function:
    """Build the function for a condition's residual and its Jacobian."""
    craft, target = ca.SX.sym("craft", 6), ca.SX.sym("target", 6)
    given = [craft, target, ca.SX.sym("final_coast")]
    residual = condition.residual(*given)
    return ca.Function("arrival", given, [residual, ca.densify(ca.jacobian(residual, craft))])
