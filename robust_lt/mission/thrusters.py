"""Thruster models: how much thrust and propellant flow full throttle gives, in scaled units.

A new model is a subclass of `Thruster` in this file. `scaling.py` makes it from the case file.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from typing import Self, TypeAlias

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic

# Newton's method needs the corners of the power limit rounded. Wider converges more surely, and
# leaves a larger error for the final correction to remove.
_POWER_ROUNDING = 0.005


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
    @abstractmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        """The same for the optimisers: twice differentiable, from the fields in their order."""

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
    def model(self) -> "ThrusterModel":
        return type(self)

    @property
    def flow(self) -> float:
        """Fuel burned in unit time at full power."""
        return self.thrust / self.exhaust_velocity

    def derated(self, share: float) -> Self:
        """The same thruster with only this share of its thrust and flow."""
        return replace(self, thrust=share * self.thrust)


ThrusterModel: TypeAlias = type[Thruster]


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
    """The share of full thrust is `supply * exp(-decay * t) / r**2 - bus`, held to [0, 1]."""

    supply: float
    bus: float
    decay: float

    def at(self, distance: float, time: float) -> tuple[float, float]:
        share = self.supply * math.exp(-self.decay * time) / distance**2 - self.bus
        thrust = self.thrust * min(1.0, max(0.0, share))
        return thrust, thrust / self.exhaust_velocity

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        full, exhaust_velocity, supply, bus, decay = ca.vertsplit(parameters)
        share = supply * ca.exp(-decay * time) / distance**2 - bus
        thrust = full * (_rounded_ramp(share) - _rounded_ramp(share - 1))
        return thrust, thrust / exhaust_velocity


def _rounded_ramp(value: Symbolic) -> Symbolic:
    return (value + ca.sqrt(value**2 + _POWER_ROUNDING**2)) / 2
