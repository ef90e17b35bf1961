"""The events at which legs start and end: a departure, any encounters, and an arrival.

Dates count from the launch. The engine is off during the forced coasts next to each event.
A new kind of event between two legs is a subclass of `Encounter` in this file.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.orbits import coast
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.target import Target


@dataclass(frozen=True, eq=False)
class Departure:
    """The start of the first leg: the launch or, for a recovery, the start of its outage."""

    date: float
    state: Array
    coast: float = 0.0
    max_v_infinity: float = 0.0  # The launcher may add this speed to `state`, in any direction.
    launcher: Launcher | None = None  # With one, the mass in `state` is to be chosen too.

    @property
    def thrust_start(self) -> float:
        return self.date + self.coast

    def within_limits(self, v_infinity: Array, mass: float) -> tuple[Array, float]:
        """That launch, less whatever an optimiser's tolerance has left beyond a limit."""
        if (speed := float(np.linalg.norm(v_infinity))) > self.max_v_infinity:
            v_infinity = v_infinity * (self.max_v_infinity / speed)
        if self.launcher is None:
            return v_infinity, mass
        v_infinity = self.launcher.within_declination(v_infinity)
        return v_infinity, min(mass, self.launcher.mass_for(v_infinity))


@dataclass(frozen=True, eq=False, kw_only=True)
class Encounter(ABC):
    """An event that ends one leg and starts the next.

    It is written twice, so that the flight checks the optimisers: `residual` is for them, and
    `error` and `passed` are for the flight.
    """

    date: float  # When the craft gets there.
    window: tuple[float, float]  # The dates that an optimiser may choose instead.
    stay: float = 0.0  # It leaves this much later.
    coast_before: float = 0.0
    coast_after: float = 0.0
    # Each entry of the residual must lie between its entry of this and zero.
    lower: ClassVar[tuple[float, ...]]
    data_size: ClassVar[int] = 0

    @property
    def leaves(self) -> float:
        return self.date + self.stay

    @property
    def data(self) -> Array:
        """The numbers that `residual` needs. They are parameters, so one NLP serves any values."""
        return np.zeros(0)

    @staticmethod
    @abstractmethod
    def residual(arriving: Symbolic, leaving: Symbolic, date: Symbolic, data: Symbolic) -> Symbolic:
        """A smooth function of the elements and mass with which the craft arrives and leaves."""

    @abstractmethod
    def error(self, arriving: Array) -> Array:
        """From position, velocity and mass: numbers that are zero if the craft has got there."""

    @abstractmethod
    def passed(self, arriving: Array, planned: Array) -> Array:
        """The position, velocity and mass with which it leaves, if it aims for those `planned`."""


class Joint(Encounter):
    """Nothing happens, and the craft flies on. It splits a leg at a date that can be optimised."""

    lower = (0.0,) * 7

    @staticmethod
    def residual(arriving: Symbolic, leaving: Symbolic, date: Symbolic, data: Symbolic) -> Symbolic:
        return leaving - arriving

    def error(self, arriving: Array) -> Array:
        return np.zeros(0)

    def passed(self, arriving: Array, planned: Array) -> Array:
        return arriving


@dataclass(frozen=True, eq=False)
class Arrival:
    """The end of the last leg."""

    date: float
    target: Target
    coast: float = 0.0
    max_delay: float = 0.0  # How much later a recovery may arrive.

    @property
    def thrust_end(self) -> float:
        return self.date - self.coast

    @cached_property
    def elements(self) -> Array:
        """The target's, on this date."""
        return self.target.at(self.date)

    @cached_property
    def aim(self) -> Array:
        """The elements, when the engine stops for good, that coast to the target's."""
        return coast(self.elements, -self.coast) if self.coast else self.elements

    def violation(self, final: Array) -> tuple[Array, Array]:
        """How the state at `thrust_end` fails the arrival condition, with the derivative."""
        return self.target.condition.violation(final, self.aim, self.coast)

    def delayed(self, delay: float) -> "Arrival":
        return replace(self, date=self.date + delay, max_delay=max(0.0, self.max_delay - delay))
