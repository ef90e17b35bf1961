"""A case in flight: how far its craft has got, and the mission that is left from there.

That mission's clock starts at the craft's state, and its unit of mass is the craft's mass then. So
every command can treat it as it does a mission at its launch.
"""

import math
from dataclasses import asdict, astuple, replace
from datetime import timedelta
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from robust_lt.dynamics.orbits import LONGITUDE, TURN, to_equinoctial
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.mission.model.encounters import Encounter, Stay
from robust_lt.mission.model.events import Arrival, Departure
from robust_lt.mission.model.faults import Fault, Loss
from robust_lt.mission.model.laws import Aged
from robust_lt.mission.model.mission import Mission, Spacecraft
from robust_lt.mission.model.timetable import LEAST_THRUST_TIME

_Share = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=0)]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Committed(_Stored):
    """The next event, if thrust can no longer change it. It may be a stay that has begun."""

    day: float
    leave_day: float
    # What a stay has yet to use, and to take on or leave behind.
    propellant_kg: float = 0.0
    mass_change_kg: float = 0.0


class Progress(_Stored):
    """All that a flight carries over into its next plan. Days count from the launch."""

    day: float
    state_km_km_s: Annotated[tuple[float, ...], Field(min_length=6, max_length=6)]
    mass_kg: Annotated[float, Field(gt=0)]
    fuel_used_kg: float
    fuel_left_kg: float

    passed: _Count = 0  # How many encounters are behind it.
    left_day: float = 0.0  # When it left the last of those.
    committed: Committed | None = None
    # The dates of the plan that was launched, from which `max_shift` counts.
    encounter_days: tuple[float, ...] = ()
    delay_days: float = 0.0  # How much later than that plan it arrives.

    restart_day: float = 0.0  # The engine is off until then.
    last_outage_day: float = 0.0  # When the last outage ended, or will end.
    thrust_left: _Share = 1.0  # These three are relative to the craft as it was launched.
    power_left: _Share = 1.0
    thrusters_lost: _Count = 0
    faults_met: tuple[_Count, ...] = ()  # Which of the case's faults cannot happen again.

    @property
    def health(self) -> Loss:
        """All that the craft has lost since the launch."""
        return Loss(self.thrust_left, self.power_left, self.thrusters_lost)

    def with_health(self, health: Loss, launched: Mission) -> "Progress":
        """Return the progress of a craft that has now lost this much in all.

        A change that is just what one of the case's faults takes is that fault, so it cannot recur.
        """
        met, tiny = list(self.faults_met), 1e-300
        for change in (
            Loss(thrust_left=health.thrust_left / max(self.thrust_left, tiny)),
            Loss(power_left=health.power_left / max(self.power_left, tiny)),
            Loss(thrusters_lost=health.thrusters_lost - self.thrusters_lost),
        ):
            alike = [
                place
                for place, (_, loss) in enumerate(launched.faults)
                if place not in met and np.allclose(astuple(loss), astuple(change), atol=1e-4)
            ]
            met += alike[:1]
        return self.model_copy(update=asdict(health) | {"faults_met": tuple(met)})

    def engine(self, launched: Mission) -> Thruster:
        """Return the thruster that the craft has now, on the clock and the mass of its state."""
        aged = self.health.applied_to(launched.thruster).aged(self.day / launched.scales.days)
        return aged.derated(launched.scales.kg / self.mass_kg)

    def coast(self, launched: Mission) -> float:
        """Return how long the engine must still be off, for an outage or after the last event."""
        days, behind = launched.scales.days, launched.encounters[: self.passed]
        forced = behind[-1].coast_after if behind else launched.departure.coast
        return (
            max(self.left_day + forced * days, self.restart_day, self.day) / days - self.day / days
        )


def in_flight(launched: Mission, progress: Progress) -> Mission:
    """Return what is left of the mission `launched`, for a craft that has made this `progress`."""
    scales, encounters = launched.scales, launched.encounters
    if not progress.passed <= len(progress.encounter_days) == len(encounters):
        raise ValueError("its encounters are not the case's")
    progress.health.require_possible(launched.thruster)
    now, waited = (
        progress.day / scales.days,
        (progress.day - progress.last_outage_day) / scales.days,
    )
    elements = to_equinoctial(launched.scaled(np.array(progress.state_km_km_s)))
    pairs = list(zip(encounters, progress.encounter_days, strict=True))[progress.passed :]
    mission = replace(
        launched,
        scales=replace(scales, kg=progress.mass_kg),
        departure=Departure(0.0, np.append(elements, 1.0), progress.coast(launched)),
        encounters=tuple(
            _sooner(one, day / scales.days, now, scales.kg / progress.mass_kg) for one, day in pairs
        ),
        arrival=_arrival(launched, progress, elements[LONGITUDE]),
        revolutions=None,
        limits=launched.limits.from_date(now),
        departure_date=launched.departure_date
        and launched.departure_date + timedelta(progress.day),
        outages=launched.outages
        and replace(launched.outages, start=Aged(launched.outages.start, waited)),
        faults=tuple(
            Fault(Aged(one.start, now), one.loss)
            for place, one in enumerate(launched.faults)
            if place not in progress.faults_met
        ),
    )
    if mission.duration <= 0:
        raise ValueError("its day is after the arrival")
    if progress.committed:
        mission = _committed(mission, progress, progress.committed)
    change = sum(one.mass_change for one in mission.encounters if isinstance(one, Stay))
    dry_mass = 1 + change - progress.fuel_left_kg / progress.mass_kg
    craft = Spacecraft(progress.engine(launched), 1.0, dry_mass, mass_change=change)
    return replace(mission, spacecraft=craft)


def _sooner(encounter: Encounter, planned: float, by: float, mass_factor: float) -> Encounter:
    """Return an encounter on a clock that starts later `by` so much, and in a new unit of mass.

    `planned` is its date in the plan that was launched.
    """
    one = encounter.planned(planned, planned + encounter.stays[0])
    window = one.window[0] - by, one.window[1] - by
    one = replace(one, date=max(planned - by, 0.0), window=window, epoch=one.epoch + by)
    if not isinstance(one, Stay):
        return one
    return replace(
        one, propellant=mass_factor * one.propellant, mass_change=mass_factor * one.mass_change
    )


def _arrival(launched: Mission, progress: Progress, longitude: float) -> Arrival:
    """Return the arrival on the new clock, with its target under one turn ahead of `longitude`."""
    now, delay = np.divide([progress.day, progress.delay_days], launched.scales.days).tolist()
    arrival = launched.arrival.delayed(delay)
    turns = math.floor((arrival.elements[LONGITUDE] - longitude) / TURN)
    elements = arrival.target.elements - turns * TURN * np.eye(6)[LONGITUDE]
    target = replace(arrival.target, elements=elements, epoch=arrival.target.epoch - now)
    return replace(arrival, date=arrival.date - now, target=target)


def _committed(mission: Mission, progress: Progress, event: Committed) -> Mission:
    """Fix the date of the next event, and leave the leg to it only an instant for thrust."""
    dates = np.subtract([event.day, event.leave_day, progress.restart_day], progress.day)
    date, leaves, restart = (dates / mission.scales.days).tolist()
    instant = min(2 * LEAST_THRUST_TIME * mission.duration, (date if date > 0 else leaves) / 2)
    departure = replace(mission.departure, coast=0.0, is_committed=True)
    mission = replace(mission, departure=departure)
    if not mission.encounters:
        return mission.with_arrival(coast=mission.duration - instant, max_delay=0.0)
    first, *later = mission.encounters
    begins = max(date, instant)  # A stay that has begun starts again after that instant.
    least, most = (max(one - (begins - date), 0.0) for one in first.stays)
    first = replace(
        first,
        date=begins,
        window=(begins, begins),
        coast_before=begins - instant,
        stay=leaves - begins,
        stays=(least, most),
    )
    if restart > begins + least + first.coast_after:  # The engine is off into the next leg.
        coast = max(first.coast_after, restart - leaves)
        first = replace(first, stays=(first.stay, most), coast_after=coast)
    if isinstance(first, Stay):
        used, change = (
            event.propellant_kg / progress.mass_kg,
            event.mass_change_kg / progress.mass_kg,
        )
        first = replace(first, propellant=used, mass_change=change)
    return replace(mission, encounters=(first, *later))
