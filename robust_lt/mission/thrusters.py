"""Thruster models: how much thrust and propellant flow full throttle gives, in scaled units.

A new model is a subclass of `Thruster` in this file. `scaling.py` makes it from the case file.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from typing import Protocol, Self, cast

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.mission.performance import Curve

# Newton's method needs the corners of the power limit rounded. Wider converges more surely, and
# leaves a larger error for the final correction to remove.
_POWER_ROUNDING = 0.005
# The same for the step where a thruster comes on: its half-width, over the power at that step.
_STEP_WIDTH = 0.015


class ThrusterModel(Hashable, Protocol):
    """What decides a thruster's compiled kernels. It is usually the thruster's class."""

    def smooth(
        self, parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]: ...

    def label(self) -> str: ...

    def parameter_count(self) -> int: ...


@dataclass(frozen=True)
class Thruster(ABC):
    """The propulsion system. Its fields are numbers, which the NLPs take as parameters.

    So one compiled kernel serves every thruster of a model. Throttle scales thrust and flow alike.
    """

    thrust: float  # At full power, duty cycle included.
    exhaust_velocity: float  # At full power.

    @abstractmethod
    def at(self, distance: float, time: float) -> tuple[float, float]:
        """Thrust and mass flow at full throttle, by the exact law that flights use."""

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        """The same for the optimisers: twice differentiable, from the fields in their order."""
        raise NotImplementedError("a thruster needs this, or a `model` of its own")

    @classmethod
    def label(cls) -> str:
        """Names the model's compiled kernels."""
        return cls.__name__.lower()

    @classmethod
    def parameter_count(cls) -> int:
        return len(fields(cls))

    @cached_property
    def parameters(self) -> Array:
        return np.array(astuple(self))

    @property
    def model(self) -> ThrusterModel:
        return cast(ThrusterModel, type(self))

    @property
    def flow(self) -> float:
        """Fuel burned in unit time at full power."""
        return self.thrust / self.exhaust_velocity

    def derated(self, share: float) -> Self:
        """The same thruster with only this share of its thrust and flow."""
        return replace(self, thrust=share * self.thrust)


@dataclass(frozen=True)
class ConstantPower(Thruster):
    """The paper's engine: the same thrust everywhere."""

    def at(self, distance: float, time: float) -> tuple[float, float]:
        return self.thrust, self.flow

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        thrust, exhaust_velocity = ca.vertsplit(parameters)
        return thrust, thrust / exhaust_velocity


@dataclass(frozen=True)
class SolarElectric(Thruster):
    """Thrust in proportion to the power of a solar array, up to one thruster's full power."""

    supply: float
    bus: float
    decay: float

    def power(self, distance: float, time: float) -> float:
        """What the thrusters may have, over the full power of one."""
        return self.supply * math.exp(-self.decay * time) / distance**2 - self.bus

    def running(self, power: float) -> tuple[int, float]:
        """How many thrusters are on, and the power of each."""
        return (1, min(power, 1.0)) if power > 0 else (0, 0.0)

    def at(self, distance: float, time: float) -> tuple[float, float]:
        thrust = self.thrust * min(1.0, max(0.0, self.power(distance, time)))
        return thrust, thrust / self.exhaust_velocity

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        full, exhaust_velocity, supply, bus, decay = ca.vertsplit(parameters)
        share = supply * ca.exp(-decay * time) / distance**2 - bus
        thrust = full * (_rounded_ramp(share) - _rounded_ramp(share - 1))
        return thrust, thrust / exhaust_velocity


@dataclass(frozen=True)
class ThrusterSet(SolarElectric):
    """Like thrusters whose thrust and flow depend on power. Curves are 1 at full power.

    The fewest that can take the power share it equally, and none runs below `least_power`.
    """

    least_power: float
    count: int
    thrust_curve: Curve
    flow_curve: Curve

    def running(self, power: float) -> tuple[int, float]:
        count = min(self.count, math.ceil(power))
        if count > 0 and power < count * self.least_power:
            count -= 1
        return (count, min(power / count, 1.0)) if count > 0 else (0, 0.0)

    def at(self, distance: float, time: float) -> tuple[float, float]:
        count, each = self.running(self.power(distance, time))
        share = count / self.count * self.thrust
        flow = share / self.exhaust_velocity * self.flow_curve(each)
        return share * self.thrust_curve(each), flow

    @cached_property
    def model(self) -> "_SetModel":
        terms = max(len(self.thrust_curve.terms), len(self.flow_curve.terms))
        return _SetModel(self.count, terms, len(self.thrust_curve.knots), self.least_power > 0)

    @cached_property
    def parameters(self) -> Array:
        first = self.thrust, self.exhaust_velocity, self.supply, self.bus, self.decay
        curves = [
            [*curve.terms, *[0.0] * (self.model.terms - len(curve.terms)), *curve.bends]
            for curve in (self.thrust_curve, self.flow_curve)
        ]
        return np.concatenate([first, [self.least_power], self.thrust_curve.knots, *curves])


@dataclass(frozen=True)
class _SetModel:
    count: int
    terms: int
    knots: int
    has_least_power: bool

    def label(self) -> str:
        return "set-{}-{}-{}-{:d}".format(*astuple(self))

    def parameter_count(self) -> int:
        return 6 + 3 * self.knots + 2 * self.terms

    def smooth(
        self, parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        full, exhaust_velocity, supply, bus, decay, least, *rest = ca.vertsplit(parameters)
        power = supply * ca.exp(-decay * time) / distance**2 - bus
        count = 1 + sum(_step(power, ca.fmax(on, (on + 1) * least)) for on in range(1, self.count))
        # A fit means nothing outside its range.
        each = least + _rounded_ramp(power / count - least) - _rounded_ramp(power / count - 1)
        bent = [_rounded_ramp(each - knot) for knot in rest[: self.knots]]
        basis = ca.vertcat(*(each**order for order in range(self.terms)), *bent)
        thrust, flow = (
            ca.dot(one, basis) for one in ca.vertsplit_n(parameters[6 + self.knots :], 2)
        )
        share = full * count / self.count * (_step(power, least) if self.has_least_power else 1)
        return share * thrust, share / exhaust_velocity * flow


def _step(power: Symbolic, threshold: Symbolic) -> Symbolic:
    return (1 + ca.tanh((power - threshold) / (_STEP_WIDTH * (threshold + 0.1)))) / 2


def _rounded_ramp(value: Symbolic) -> Symbolic:
    return (value + ca.sqrt(value**2 + _POWER_ROUNDING**2)) / 2
