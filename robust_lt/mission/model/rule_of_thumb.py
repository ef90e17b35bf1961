"""What projects do today: plan on part of the thrust, and stop thrusting early."""

from dataclasses import dataclass

from robust_lt.errors import InputError
from robust_lt.mission.model.mission import Mission


@dataclass(frozen=True)
class RuleOfThumb:
    """A rule that holds back a share of the thrust, and some days before each event."""

    duty: float = 1.0  # The share of the thrust that the plan may use.
    early_days: float = 0.0  # Added to the forced coast before each encounter and the arrival.

    def __bool__(self) -> bool:
        """Tell whether the rule holds anything back."""
        return self.duty < 1 or self.early_days > 0

    def restricted(self, mission: Mission) -> Mission:
        """Return the mission with this rule's weaker engine and longer coasts, to plan on."""
        if not self:
            return mission
        weaker = mission.with_thruster(mission.thruster.derated(self.duty))
        short = weaker.stopping_early(self.early_days / mission.scales.days)
        if not short.has_time_to_thrust:
            raise InputError(
                f"early: {self.early_days:g} days leaves a leg no time for thrust; give less"
            )
        return short

    def lifted(self, restricted: Mission) -> Mission:
        """Undo `restricted`, and return the mission with its whole engine and its own coasts."""
        whole = restricted.with_thruster(restricted.thruster.derated(1 / self.duty))
        return whole.stopping_early(-self.early_days / restricted.scales.days)
