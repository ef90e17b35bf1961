"""A mission in scaled units: the central body's mu and the initial mass are both 1."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.orbits import LONGITUDE, TURN, coast
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.errors import InputError
from robust_lt.mission.model.laws import Outages
from robust_lt.mission.model.target import Target
from robust_lt.mission.values.quantities import DAY_S

DEFAULT_TANK = 0.9  # Of the initial mass, where the case gives no propellant.


@dataclass(frozen=True)
class Scales:
    """The size of one scaled unit."""

    km: float
    days: float
    kg: float

    @property
    def km_s(self) -> float:
        return self.km / (self.days * DAY_S)

    @property
    def force(self) -> float:
        """In kg km/s^2, which is kN."""
        return self.kg * self.km_s / (self.days * DAY_S)


@dataclass(frozen=True, eq=False)
class Mission:
    scales: Scales
    frame: Array  # Rotation from the axes of these elements to the case file's.
    departure: Array
    target: Target  # Its longitude includes `revolutions`, or none while that is unknown.
    revolutions: int | None
    duration: float
    thrust_start: float  # The engine is off outside [thrust_start, thrust_end].
    thrust_end: float
    thruster: Thruster
    tank: float
    max_v_infinity: float
    outages: Outages | None
    max_delay: float = 0.0  # How much later than `duration` a recovery may arrive.
    departure_date: datetime | None = None
    thruster_kw: float = 0.0  # The unit of a solar-electric thruster's power.

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.thruster)

    def with_revolutions(self, revolutions: int) -> "Mission":
        elements = self.target.elements.copy()
        elements[LONGITUDE] += TURN * (revolutions - (self.revolutions or 0))
        target = replace(self.target, elements=elements)
        return replace(self, target=target, revolutions=revolutions)

    def delayed(self, delay: float) -> "Mission":
        """The mission that meets the same target this much later."""
        return replace(
            self,
            duration=self.duration + delay,
            thrust_end=self.thrust_end + delay,
            max_delay=max(0.0, self.max_delay - delay),
        )

    def thrusting_until(self, end: float) -> "Mission":
        """The mission of a flight whose time for thrust ends then: this one, unless it is late."""
        return self.delayed(end - self.thrust_end) if end > self.thrust_end * (1 + 1e-12) else self

    @cached_property
    def deadline(self) -> "Mission":
        """The mission that arrives as late as a recovery may.

        A craft that has made its rendezvous stays with the target. So what can be done by any
        earlier date can be done by this one, on no more fuel but what it takes to follow the
        target's drift. But see `may_be_early`.
        """
        return self.delayed(self.max_delay) if self.max_delay else self

    @property
    def may_be_early(self) -> bool:
        """A craft that arrives at speed cannot wait, so the planned date may beat the deadline."""
        return self.max_delay > 0 and not self.target.condition.lasts

    @cached_property
    def aim(self) -> Array:
        """The elements, when the engine stops for good, that coast to the target's at arrival."""
        arrival = self.target.at(self.duration)
        return coast(arrival, -self.final_coast) if self.final_coast else arrival

    @property
    def final_coast(self) -> float:
        return self.duration - self.thrust_end

    def violation(self, final: Array) -> tuple[Array, Array]:
        """How the state at `thrust_end` fails the arrival condition, with the derivative."""
        return self.target.condition.violation(final, self.aim, self.final_coast)

    @property
    def laws(self) -> Outages:
        if self.outages is None:
            raise InputError(
                "the case has no [outages] table; add one with `start` and `duration` laws "
                "(`robust-lt cases earth-mars` shows an example)"
            )
        return self.outages

    @property
    def no_outage_probability(self) -> float:
        """The paper's pi_f."""
        return 1 - float(self.laws.start.cdf(self.duration))
