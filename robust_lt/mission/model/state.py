"""The state of a flight, from which every new plan starts."""

from dataclasses import dataclass

from robust_lt._arrays import Array
from robust_lt.mission.model.faults import Occurrence


@dataclass(frozen=True, eq=False)
class FlightState:
    """Where a craft is when it must plan again, and what it has left.

    It may be measured, or read off a plan that an outage interrupts.
    """

    date: float
    elements: Array  # The six equinoctial ones. The longitude counts the turns since the launch.
    mass: float
    # The faults that the craft has had since its plan was made.
    faults: tuple[Occurrence, ...] = ()
    encounters_left: int = 0  # How many of the mission's encounters are still ahead.
    # A state that is read off a plan has the date on which the outage began. That is before `date`
    # if the plan has no thrust to lose in between.
    outage_start: float | None = None

    @property
    def engine_stopped(self) -> float:
        """The date from which a margin is counted."""
        return self.date if self.outage_start is None else self.outage_start

    @property
    def is_as_planned(self) -> bool:
        """Whether the plan is known to hit from here: the craft is on it, with no new fault."""
        return self.outage_start is not None and not self.faults

    @property
    def legs_left(self) -> int:
        return self.encounters_left + 1
