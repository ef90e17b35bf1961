"""The events at which legs start and end: a departure, any encounters, and an arrival.

Dates count from the launch. The engine is off during the forced coasts next to each event.
A new kind of event between two legs is a subclass of `Encounter` in this file.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import coast
from robust_lt.mission.model.target import Target


@dataclass(frozen=True, eq=False)
class Departure:
    """The start of the first leg: the launch or, for a recovery, the start of its outage."""

    date: float
    state: Array
    coast: float = 0.0
    max_v_infinity: float = 0.0  # The launcher may add this speed to `state`, in any direction.

    @property
    def thrust_start(self) -> float:
        return self.date + self.coast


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
