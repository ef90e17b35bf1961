"""How one interval of constant thrust becomes equations."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import casadi as ca

from robust_lt._arrays import Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.flow import Slope, runge_kutta
from robust_lt.dynamics.kernels import Kernel, make_kernel


@dataclass(frozen=True)
class Scheme(ABC):
    """A way to join the two ends of an interval by equations."""

    explicit: ClassVar[bool] = False  # Its defect is the next state less a function of this one.

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    def inner_points(self) -> list[float]:
        """The fractions of an interval at which the scheme keeps states of its own."""
        return []

    @property
    def costate_weights(self) -> list[float]:
        """The share of the costate in the multipliers of each group of seven defects."""
        return [1.0]

    @abstractmethod
    def defects(
        self, slope: Slope, states: list[Symbolic], time: Symbolic, step: Symbolic
    ) -> Symbolic:
        """Return the residuals of an interval's `states`: the first, any inner, and the last."""


class HermiteSimpson(Scheme):
    """Fourth-order collocation, in compressed form: the midpoint is on the Hermite cubic."""

    label = "hermite-simpson"

    def defects(
        self, slope: Slope, states: list[Symbolic], time: Symbolic, step: Symbolic
    ) -> Symbolic:
        first, last = states
        leaving, arriving = slope(first, time), slope(last, time + step)
        middle = slope((first + last) / 2 + step / 8 * (leaving - arriving), time + step / 2)
        return last - first - step / 6 * (leaving + 4 * middle + arriving)


@dataclass(frozen=True)
class Radau(Scheme):
    """Radau IIA collocation, of order 2 * degree - 1."""

    degree: int

    @property
    def label(self) -> str:
        return f"radau{self.degree}"

    @property
    def inner_points(self) -> list[float]:
        return list(ca.collocation_points(self.degree, "radau"))[:-1]

    @property
    def costate_weights(self) -> list[float]:
        return list(ca.collocation_coeff([*self.inner_points, 1.0])[2].nonzeros())

    def defects(
        self, slope: Slope, states: list[Symbolic], time: Symbolic, step: Symbolic
    ) -> Symbolic:
        points = [*self.inner_points, 1.0]
        derivatives = ca.mtimes(ca.horzcat(*states), ca.collocation_coeff(points)[0])
        slopes = [
            slope(state, time + point * step)
            for state, point in zip(states[1:], points, strict=True)
        ]
        return ca.vec(derivatives - step * ca.horzcat(*slopes))


class RungeKutta(Scheme):
    """Multiple shooting with one classical fourth-order step an interval."""

    label = "runge-kutta"
    explicit = True

    def defects(
        self, slope: Slope, states: list[Symbolic], time: Symbolic, step: Symbolic
    ) -> Symbolic:
        return states[1] - runge_kutta(slope, states[0], time, step)


@functools.cache
def interval_kernel(scheme: Scheme, equations: Equations) -> Kernel:
    """Return the kernel of one interval: its defects, then its direction's squared length.

    The interval covers the fractions `shares` of the leg's `span`, whose ends may be variables.
    """

    def formula(
        states: Symbolic, control: Symbolic, span: Symbolic, shares: Symbolic, parameters: Symbolic
    ) -> Symbolic:
        length = span[1] - span[0]
        start, step = span[0] + shares[0] * length, (shares[1] - shares[0]) * length
        throttle = control[0] * equations.open_share(start, start + step, parameters, smooth=True)
        direction = control[1:]

        def slope(state: Symbolic, time: Symbolic) -> Symbolic:
            return equations.rates(state, throttle, throttle * direction, time, parameters, step)

        defects = scheme.defects(slope, ca.vertsplit(states, 7), start, step)
        return ca.vertcat(defects, ca.sumsqr(direction))

    free = (7 * (2 + len(scheme.inner_points)), 4, 2)
    label = f"{scheme.label}-{equations.label}"
    return make_kernel(formula, free, (2, equations.parameter_count), label)
