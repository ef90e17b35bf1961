"""A mission: a spacecraft, and the events that its legs join.

Units are scaled so that the central body's mu is 1. Time counts from the launch, also in the
mission that is left after an outage. In a case that is in flight (`case_file/progress.py`), the
state from which it goes on takes the place of the launch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.errors import InputError
from robust_lt.mission.model.encounters import Encounter, Stay
from robust_lt.mission.model.events import Arrival, Departure
from robust_lt.mission.model.faults import Fault, Occurrence
from robust_lt.mission.model.laws import Outages
from robust_lt.mission.model.state import FlightState
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.mission.model.timetable import (
    LEAST_THRUST_TIME,
    NoTimeError,
    OpenDates,
    Timetable,
    Timing,
    Window,
)
from robust_lt.mission.values.quantities import DAY_S

DEFAULT_TANK = 0.9  # A case that gives no propellant has this share of its launch mass.


@dataclass(frozen=True)
class Scales:
    """The sizes of the scaled units of length, time and mass."""

    km: float
    days: float
    kg: float

    @property
    def km_s(self) -> float:
        return self.km / (self.days * DAY_S)

    @property
    def force(self) -> float:
        """The unit of force, in kg km/s^2, which is kN."""
        return self.kg * self.km_s / (self.days * DAY_S)


@dataclass(frozen=True)
class Spacecraft:
    """A craft's thruster and masses, with the faults that it has had."""

    thruster: Thruster
    launch_mass: float
    dry_mass: float  # No flight may end with less.
    # The dry mass rises by this share of any rise in the launch mass: 1 for a tank of given size,
    # and 0 for a given dry mass.
    dry_share: float = 1.0
    mass_change: float = 0.0  # What all the stays take on, less what they leave behind.

    # The faults that it has had, each with the thruster that it had until then. The optimisers see
    # only `thruster`, which is what they have left; a whole flight is flown on each in turn.
    history: tuple[tuple[Occurrence, Thruster], ...] = ()

    def after(self, fault: Occurrence | None) -> "Spacecraft":
        """Return the craft that is left after this fault."""
        if fault is None:
            return self
        history = *self.history, (fault, self.thruster)
        return replace(self, thruster=fault.loss.applied_to(self.thruster), history=history)

    def thruster_at(self, time: float) -> Thruster:
        """Return the thruster that the craft had at that time."""
        return next((had for fault, had in self.history if time < fault.date), self.thruster)

    def fuel_at(self, mass: float) -> float:
        """Return the fuel of a flight that ends with this much mass."""
        return self.launch_mass + self.mass_change - float(mass)


class LegDates(NamedTuple):
    """The dates of one leg. Thrust is allowed only between the forced coasts at its ends."""

    start: float
    thrust_start: float
    thrust_end: float
    end: float


@dataclass(frozen=True, eq=False)
class Mission:
    """A spacecraft, the events that it must meet, and the laws of what may go wrong."""

    scales: Scales
    frame: Array  # Rotation from the axes of these elements to the case file's.
    spacecraft: Spacecraft
    departure: Departure
    arrival: Arrival  # Its target's longitude includes `revolutions`, or none while unknown.
    revolutions: int | None
    outages: Outages | None
    # The encounters are in the order flown, each with a leg on either side.
    encounters: tuple[Encounter, ...] = ()
    departure_date: datetime | None = None  # The calendar date of time zero.
    thruster_kw: float = 0.0  # The unit of a solar-electric thruster's power.
    duty_cycle: float = 1.0  # The thruster's thrust and flow already allow for it.
    # A mission with encounters and windows has open dates until its search ends.
    open_dates: OpenDates | None = None
    faults: tuple[Fault, ...] = ()  # Only flights with repeated outages count them.
    limits: ThrustLimits = field(default_factory=ThrustLimits)

    def remaining(self, state: FlightState) -> "Mission":
        """Return the mission that is left for a craft in `state`. Every recovery solves one."""
        passed = len(self.encounters) - state.encounters_left
        coast = max(0.0, self.legs[passed].thrust_start - state.date)
        return replace(
            self,
            spacecraft=reduce(Spacecraft.after, state.faults, self.spacecraft),
            departure=Departure(state.date, np.append(state.elements, state.mass), coast),
            encounters=self.encounters[passed:],
        )

    @cached_property
    def legs(self) -> list[LegDates]:
        starts = [(self.departure.date, self.thrust_start)]
        starts += [(one.leaves, one.leaves + one.coast_after) for one in self.encounters]
        ends = [(one.date - one.coast_before, one.date) for one in self.encounters]
        ends += [(self.thrust_end, self.duration)]
        return [LegDates(*start, *end) for start, end in zip(starts, ends, strict=True)]

    @property
    def flown_legs(self) -> list[bool]:
        """Whether each leg goes anywhere. One within an unbroken stay, or committed, does not."""
        return [not self.departure.is_committed, *(not one.stays_on for one in self.encounters)]

    def legs_at(self, dates: Array) -> Indices:
        """Return the leg of each date, counted from zero.

        A stay goes with the leg that leaves it.
        """
        return np.searchsorted([one.date for one in self.encounters], dates, "right")

    def encounters_passed(self, date: float) -> int:
        """Count the encounters that the craft has left by that date."""
        return sum(one.leaves <= date for one in self.encounters)

    def scaled(self, state: Array) -> Array:
        """Convert a position and a velocity from the case's axes, km and km/s."""
        return (state.reshape(2, 3) @ self.frame / [[self.scales.km], [self.scales.km_s]]).ravel()

    def in_km(self, state: Array) -> Array:
        """Convert a scaled position and velocity to the case's axes, km and km/s."""
        turned = state[:6].reshape(2, 3) @ self.frame.T
        return (turned * [[self.scales.km], [self.scales.km_s]]).ravel()

    def without_encounters_from(self, place: int) -> "Mission":
        """Return the mission of a flight that misses that encounter, and so all the later ones."""
        left_out = sum(one.mass_change for one in self.encounters[place:] if isinstance(one, Stay))
        craft = self.spacecraft
        craft = replace(
            craft, dry_mass=craft.dry_mass - left_out, mass_change=craft.mass_change - left_out
        )
        return replace(self, spacecraft=craft, encounters=self.encounters[:place])

    def with_thrust_spans(self, spans: Sequence[Window]) -> "Mission":
        """Return the mission with its encounters dated to fit the legs' spans of thrust.

        Each span is the first and the last date on which a leg may thrust. With fewer spans than
        legs they are those of the last legs, and earlier encounters are left out.
        """
        ahead = self.encounters[len(self.encounters) + 1 - len(spans) :]
        dated = tuple(
            one.planned(before[1] + one.coast_before, after[0] - one.coast_after)
            for one, (before, after) in zip(ahead, pairwise(spans), strict=True)
        )
        return replace(self, encounters=dated) if self.encounters else self

    def aimed(self, aims: Sequence[Array]) -> "Mission":
        """Return the mission with each flyby held to what its aim does: turn the craft, or not.

        With fewer aims than encounters, the later encounters stay as they are.
        """
        chosen = [one.aimed(aim) for one, aim in zip(self.encounters, aims, strict=False)]
        rest = self.encounters[len(chosen) :]
        return replace(self, encounters=(*chosen, *rest)) if chosen else self

    @property
    def event_names(self) -> list[str]:
        """The name of each event after the departure, as a sentence would have it."""
        labels = [f"the {one.name} {one.kind}" for one in self.encounters]
        return [
            *(
                label + f" (encounter {at})" * (labels.count(label) > 1)
                for at, label in enumerate(labels, 1)
            ),
            "the arrival",
        ]

    @property
    def route(self) -> str:
        """The bodies on the way, as in "by Venus, Mars"."""
        names = ", ".join(one.name for one in self.encounters)
        return f"by {names}" if names else "with no flyby"

    @cached_property
    def timetable(self) -> Timetable:
        """The dates that can go together, for a mission that starts at its launch."""
        dates = self.open_dates
        fixed = Timing(window=(self.duration, self.duration), coast_before=self.arrival.coast)
        events = [*self.encounters, dates.arrival if dates else fixed]
        return Timetable(dates.latest_launch if dates else 0.0, self.departure.coast, events)

    def body_on(self, event: int, dates: Array) -> Array:
        """Return the elements of an event's body on each of these dates of the timetable.

        The launch is event zero.
        """
        if 0 < event <= len(self.encounters):
            one = self.encounters[event - 1]
            return one.body.at_each(one.epoch + dates)
        if ends := self.open_dates:
            return (ends.target if event else ends.departure).at_each(dates)
        fixed = self.arrival.elements if event else self.departure.state[:6]
        return np.tile(fixed, (len(dates), 1))

    @cached_property
    def latest_thrust_ends(self) -> list[float]:
        """The last date for thrust on each leg, if every encounter is as late as it may be."""
        ends = [self.thrust_end]
        for one in reversed(self.encounters):
            ends.insert(
                0, min(one.window[1], ends[0] - one.coast_after - one.stays[0]) - one.coast_before
            )
        return ends

    @property
    def has_time_to_thrust(self) -> bool:
        """Whether every leg has some time for thrust between its forced coasts."""
        if not self.encounters:
            return self.thrust_end - self.thrust_start > LEAST_THRUST_TIME * self.duration
        try:
            return bool(self.timetable)
        except NoTimeError:
            return False

    @property
    def last_restart(self) -> float:
        """The last date on which the engine can restart and still thrust on the first leg."""
        return self.latest_thrust_ends[0]

    def leaves_no_thrust(self, restart: float) -> bool:
        """Tell whether an outage until `restart` leaves the first leg no time or no engine."""
        return restart >= self.last_restart or self.thruster.thrust == 0

    @property
    def most_mass_gain(self) -> float:
        """The mass that the stays ahead take on, without any that they leave behind."""
        return sum(max(one.mass_gain, 0) for one in self.encounters)

    @property
    def fuel_without_thrust(self) -> float:
        """The fuel that has been burned by the departure, and that the stays ahead will use."""
        gain = sum(one.mass_gain for one in self.encounters)
        return self.spacecraft.fuel_at(self.departure.state[MASS] + gain)

    @property
    def thruster(self) -> Thruster:
        return self.spacecraft.thruster

    @property
    def tank(self) -> float:
        """The most fuel that a flight may burn."""
        return self.spacecraft.fuel_at(self.spacecraft.dry_mass)

    @property
    def duration(self) -> float:
        """The time from the launch to the arrival."""
        return self.arrival.date

    @property
    def thrust_start(self) -> float:
        """The first date on which the engine may be on."""
        return self.departure.thrust_start

    @property
    def thrust_end(self) -> float:
        """The date by which the engine must be off for good."""
        return self.arrival.thrust_end

    @cached_property
    def dynamics(self) -> Dynamics:
        if not self.limits.slots:
            return Dynamics(self.thruster)
        return Dynamics(self.thruster, self.limits.in_slots(self.thrust_start, self.thrust_end))

    def coasted_to(self, time: float) -> Array:
        """Return the state at `time`, with no thrust and no launch excess since the departure."""
        return self.dynamics.coast(self.departure.state, self.departure.date, time)

    def coast_jacobian(self, time: float) -> Array:
        """Return the derivative (7, 7) of `coasted_to` in the state at the departure."""
        return self.dynamics.coast_jacobian(self.departure.state, self.departure.date, time)

    def with_tank(self, tank: float) -> "Mission":
        """Return the mission with the dry mass that lets a flight burn at most `tank` of fuel."""
        dry_mass = self.spacecraft.fuel_at(0.0) - tank
        return replace(self, spacecraft=replace(self.spacecraft, dry_mass=dry_mass, dry_share=1.0))

    def with_launch_mass(self, mass: float) -> "Mission":
        """Return the mission that launches this mass. Without a launcher it is unchanged."""
        craft, departure = self.spacecraft, self.departure
        if departure.launcher is None or mass == craft.launch_mass:
            return self
        dry_mass = craft.dry_mass + craft.dry_share * (mass - craft.launch_mass)
        return replace(
            self,
            spacecraft=replace(craft, launch_mass=mass, dry_mass=dry_mass),
            departure=replace(departure, state=np.append(departure.state[:6], mass)),
        )

    def with_thruster(self, thruster: Thruster) -> "Mission":
        return replace(self, spacecraft=replace(self.spacecraft, thruster=thruster))

    def with_limits(self, limits: ThrustLimits) -> "Mission":
        """Return the mission with other limits on its thrust."""
        first, last = np.subtract(limits.added_coasts, self.limits.added_coasts).tolist()
        departure = replace(self.departure, coast=self.departure.coast + first)
        return replace(
            self, limits=limits, departure=departure, arrival=self.arrival.coasting_longer(last)
        )

    def after(self, *faults: Occurrence | None) -> "Mission":
        """Return the mission of the craft that has had these faults too."""
        return replace(self, spacecraft=reduce(Spacecraft.after, faults, self.spacecraft))

    def with_arrival(self, **changes: Any) -> "Mission":
        """Return the mission with these fields of its `Arrival` replaced."""
        return replace(self, arrival=replace(self.arrival, **changes))

    def with_revolutions(self, revolutions: int) -> "Mission":
        """Return the mission in which the craft flies this many whole turns about the Sun."""
        elements = self.arrival.target.elements.copy()
        elements[LONGITUDE] += TURN * (revolutions - (self.revolutions or 0))
        target = replace(self.arrival.target, elements=elements)
        return replace(self.with_arrival(target=target), revolutions=revolutions)

    def with_final_longitude(self, longitude: float) -> "Mission":
        """Return the mission with the turns of a flight whose thrust ends near this longitude."""
        more = round((longitude - self.arrival.aim[LONGITUDE]) / TURN)
        return self.with_revolutions((self.revolutions or 0) + more)

    def stopping_early(self, by: float) -> "Mission":
        """Return the mission with the forced coast before each event that much longer."""
        *waits, last = (by * is_flown for is_flown in self.flown_legs)
        pairs = zip(self.encounters, waits, strict=True)
        longer = tuple(replace(one, coast_before=one.coast_before + wait) for one, wait in pairs)
        arrival, dates = self.arrival.coasting_longer(last), self.open_dates
        dates = dates and replace(dates, arrival=replace(dates.arrival, coast_before=arrival.coast))
        return replace(self, arrival=arrival, encounters=longer, open_dates=dates)

    def delayed(self, delay: float) -> "Mission":
        """Return the mission that meets the same target this much later."""
        return replace(self, arrival=self.arrival.delayed(delay))

    def thrusting_until(self, end: float) -> "Mission":
        """Return the mission, delayed if that is needed for its thrust to go on until `end`."""
        return self.delayed(end - self.thrust_end) if end > self.thrust_end * (1 + 1e-12) else self

    @cached_property
    def deadline(self) -> "Mission":
        """The mission that arrives as late as a recovery may.

        A craft that has made its rendezvous stays with the target. So what can be done by any
        earlier date can be done by this one, on no more fuel but what it takes to follow the
        target's drift. That does not hold for an arrival at speed: see `may_be_early`.
        """
        return self.delayed(self.arrival.max_delay) if self.arrival.max_delay else self

    @property
    def may_be_early(self) -> bool:
        """Whether the planned date may be easier to meet than the deadline.

        A craft that arrives at speed cannot wait, so the planned date may beat the deadline.
        """
        return self.arrival.max_delay > 0 and not self.arrival.target.condition.lasts

    @property
    def laws(self) -> Outages:
        """The laws of outages. It raises an InputError if the case has none."""
        if self.outages is None:
            raise InputError(
                "the case has no [outages] table; add one with `start` and `duration` laws "
                "(`robust-lt cases earth-mars` shows an example)"
                + '. For faults alone, give `start` a mean such as "1e6 yr"'
                * bool(self.faults)
            )
        return self.outages

    @property
    def typical_outage(self) -> float:
        """The time in which a policy measures its reserve. With no laws it is set by the flight."""
        return self.outages.typical_length if self.outages else 0.01 * self.duration

    @property
    def no_outage_probability(self) -> float:
        """The chance that no outage starts before the arrival: the paper's pi_f."""
        return 1 - float(self.laws.start.cdf(self.duration))
