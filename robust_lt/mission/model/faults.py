"""Faults that last: the craft goes on with less thrust, less power or fewer thrusters."""

from dataclasses import dataclass
from typing import NamedTuple

from robust_lt.dynamics.thrusters import SolarElectric, Thruster
from robust_lt.mission.model.laws import Law


@dataclass(frozen=True)
class Loss:
    """What a fault takes away. Shares are of what the craft had just before, so losses compound."""

    thrust_left: float = 1.0  # Scales thrust and flow.
    power_left: float = 1.0  # Scales the array's power, and not the bus's need.
    thrusters_lost: int = 0

    def __bool__(self) -> bool:
        """Tell whether anything is lost."""
        return self != Loss()

    def and_then(self, later: "Loss") -> "Loss":
        """Return what this loss and a later one take together."""
        shares = self.thrust_left * later.thrust_left, self.power_left * later.power_left
        return Loss(*shares, self.thrusters_lost + later.thrusters_lost)

    def applied_to(self, thruster: Thruster) -> Thruster:
        """Return the thruster that is left after this loss."""
        if self.power_left < 1:
            assert isinstance(thruster, SolarElectric)
            thruster = thruster.with_power(self.power_left)
        return thruster.without(self.thrusters_lost).derated(self.thrust_left)

    def require_possible(self, thruster: Thruster) -> None:
        """Raise ValueError if the craft has no such thing to lose. The message names the key."""
        if self.power_left < 1 and not isinstance(thruster, SolarElectric):
            raise ValueError(
                "power_left: the craft has no source of power; add spacecraft.solar_power or "
                "constant_power, or use thrust_left"
            )
        if self.thrusters_lost > thruster.carried:
            raise ValueError(
                f"thrusters_lost: {self.thrusters_lost} would be lost in all, but the craft "
                f"carries {thruster.carried}; check spacecraft.thruster.count"
            )

    @property
    def description(self) -> str:
        lost = self.thrusters_lost
        parts = [
            *[f"{100 * self.thrust_left:.6g}% of the thrust left"] * (self.thrust_left < 1),
            *[f"{100 * self.power_left:.6g}% of the power left"] * (self.power_left < 1),
            *[f"{lost} thruster{'s' * (lost > 1)} lost"] * (lost > 0),
        ]
        return ", ".join(parts) or "nothing lost"


class Fault(NamedTuple):
    """A fault that may happen, once at most, independently of outages and of other faults."""

    start: Law  # The law of its date, counted from the departure.
    loss: Loss


class Occurrence(NamedTuple):
    """A fault that has happened."""

    date: float
    loss: Loss


class Setback(NamedTuple):
    """An event that calls for a new plan: an outage, a fault, or a fault during an outage."""

    start: float
    length: float = 0.0  # The time with no thrust.
    fault: Occurrence | None = None

    @property
    def end(self) -> float:
        """The date on which the engine can restart."""
        return self.start + self.length

    def in_units_of(self, unit: float) -> "Setback":
        """Return this setback with its times divided by `unit`."""
        fault = self.fault and self.fault._replace(date=self.fault.date / unit)
        return Setback(self.start / unit, self.length / unit, fault)
