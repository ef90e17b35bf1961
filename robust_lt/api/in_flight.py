"""A flight so far, turned into a case in flight and the plan that goes on from there."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt.analysis.replanning import INSTANT, Course, Fix
from robust_lt.dynamics.orbits import MASS
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import (
    Case,
    as_launched,
    mission_of,
    progress_of,
    with_progress,
)
from robust_lt.mission.case_file.progress import Committed, Progress
from robust_lt.mission.model.encounters import Stay
from robust_lt.mission.model.faults import Loss
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan, plan_from_table


@dataclass(frozen=True)
class FlightSoFar:
    """A craft that was flying `plan`, a plan of `case`, and is now at `fix`.

    Attributes:
        before: Its progress when that plan began, but with the health and the outages of today.
    """

    case: Case
    plan: Plan
    fix: Fix
    before: Progress
    is_back_early: bool = False  # The engine restarts sooner than that plan counted on.

    @classmethod
    def of(cls, case: Case, plan: Plan, fix: Fix) -> "FlightSoFar":
        """Describe a flight on which nothing has gone wrong since its plan was made."""
        mission, scales = plan.mission, plan.mission.scales
        at_launch = Progress(
            day=0.0,
            state_km_km_s=tuple(mission.in_km(plan.flown[0])),
            mass_kg=scales.kg,
            fuel_used_kg=0.0,
            fuel_left_kg=mission.tank * scales.kg,
            encounter_days=tuple(one.date * scales.days for one in mission.encounters),
        )
        return cls(case, plan, fix, progress_of(case) or at_launch)

    def with_health(self, health: Loss) -> "FlightSoFar":
        """Return the flight of a craft that has lost this much since its launch."""
        return replace(self, before=self.before.with_health(health, as_launched(self.case)))

    def with_outage(self, end: float, is_restart: bool = False) -> "FlightSoFar":
        """Return the flight whose last outage has this `end`, on the plan's clock.

        If that `is_restart`, it replaces any date until which the engine was to be off.
        """
        keys = ["last_outage_day"] + ["restart_day"] * is_restart
        changes = dict.fromkeys(keys, self._day(end))
        return replace(self, before=self.before.model_copy(update=changes))

    @property
    def old_plan(self) -> Plan:
        """The plan, in a mission that has today's engine and what is left of a stay in progress.

        Its engine waits only for the case's own coasts, since the fix has any restart.
        """
        mission, launched = self.plan.mission, as_launched(self.case)
        coast = self.before.model_copy(update={"restart_day": 0.0}).coast(launched)
        departure = replace(mission.departure, coast=min(coast, mission.departure.coast))
        craft = replace(mission.spacecraft, thruster=self.before.engine(launched), history=())
        mission = replace(mission, departure=departure, spacecraft=craft)
        if stay := self.stay:
            encounters = list(mission.encounters)
            encounters[self._passed] = stay
            mission = replace(mission, encounters=tuple(encounters))
        return replace(self.plan, mission=mission)

    @property
    def stay(self) -> Stay | None:
        """The stay that the craft is in, with the propellant and the change of mass yet to come.

        Its mass shows how much of those is behind it.
        """
        stay = next(iter(self.plan.mission.encounters[self._passed :]), None)
        if not isinstance(stay, Stay):
            return None
        earlier = None if self._passed else self.before.committed
        if self._day(self.fix.date) < (earlier.day if earlier else self._day(stay.date)):
            return None
        gained = float(self.fix.state[MASS] - self.plan.arrivals[self._passed][MASS])

        def unexplained(change: float) -> float:
            """Return how much of the gain is due neither to this change nor to the propellant."""
            return abs(gained - change - np.clip(gained - change, -stay.propellant, 0))

        changed = min(0.0, stay.mass_change, key=unexplained)
        used = float(np.clip(changed - gained, 0, stay.propellant))
        return replace(
            stay, propellant=stay.propellant - used, mass_change=stay.mass_change - changed
        )

    @property
    def fuel_left(self) -> float:
        """What the tank holds now."""
        mission = self.old_plan.mission
        stays = [one for one in mission.encounters[self._passed :] if isinstance(one, Stay)]
        change = sum(one.mass_change for one in stays)
        return float(self.fix.state[MASS]) + change - mission.spacecraft.dry_mass

    @property
    def course(self) -> Course:
        """The rest of the old plan."""
        return Course.flying_on(self.plan, self.fix)

    def onward(self, course: Course, is_corrected: bool = True) -> tuple[Case, Plan]:
        """Return the case from the fix on, and the flight of `course` in it, which may miss."""
        case = with_progress(self.case, self._progress(course))
        mission, now = mission_of(case), self.fix.date
        mission = mission.without_encounters_from(len(course.encounters))
        pairs = zip(mission.encounters, course.encounters, strict=True)
        dated = [one.planned(own.date - now, own.leaves - now) for one, own in pairs]
        fixed = int(mission.departure.is_committed)  # That event has its dates already.
        mission = replace(mission, encounters=(*mission.encounters[:fixed], *dated[fixed:]))
        if any(leg.thrust_end <= leg.thrust_start for leg in mission.legs):
            raise InputError(
                "restart: the engine is off for the whole of the next two legs; plan again from a "
                "state after the next event"
            )
        table = course.times - now, course.thrust, np.zeros(3), course.aims, course.pins
        plan = plan_from_table(mission, *table)
        mission = plan.mission.with_final_longitude(plan.path.final_longitude)
        plans = [replace(plan, mission=mission)]
        plans += [corrected_plan(mission, plan.path)] if is_corrected else []
        return case, min(plans, key=lambda one: (not one.verified, one.miss))

    def _progress(self, course: Course) -> Progress:
        """Return the craft's progress at the fix, if it flies `course` from there."""
        before, mission, fix = self.before, self.plan.mission, self.fix
        scales, behind = mission.scales, mission.encounters[: self._passed]
        # In a stay it is carried along by the body, wherever it is in its orbit about that.
        state = stay.body_at(fix.date) if (stay := self.stay) else fix.state
        delay = course.arrival_date - mission_of(self.case).duration
        changes = {
            "day": self._day(fix.date),
            "state_km_km_s": tuple(mission.in_km(state)),
            "mass_kg": float(fix.state[MASS]) * scales.kg,
            "fuel_used_kg": before.fuel_used_kg + (mission.tank - self.fuel_left) * scales.kg,
            "fuel_left_kg": self.fuel_left * scales.kg,
            "passed": before.passed + len(behind),
            "left_day": self._day(behind[-1].leaves) if behind else before.left_day,
            "committed": self._committed(course),
            "delay_days": before.delay_days + (delay > INSTANT) * delay * scales.days,
        }
        return Progress.model_validate(dict(before) | changes)

    def _committed(self, course: Course) -> Committed | None:
        """Return the next event of `course`, if the craft has no time left to thrust before it."""
        mission, event = self.plan.mission, self.stay or next(iter(course.encounters), None)
        dates = (event.date, event.leaves) if event else (course.arrival_date,) * 2
        coast = event.coast_before if event else mission.arrival.coast
        earlier = None if self._passed else self.before.committed
        if not (earlier or self.stay) and self.fix.restart < dates[0] - coast - INSTANT:
            return None
        day, leave_day = map(self._day, dates)
        masses = (event.propellant, event.mass_change) if isinstance(event, Stay) else (0.0, 0.0)
        return Committed(
            day=earlier.day if earlier else day,
            leave_day=leave_day,
            propellant_kg=masses[0] * mission.scales.kg,
            mass_change_kg=masses[1] * mission.scales.kg,
        )

    @property
    def _passed(self) -> int:
        return self.plan.mission.encounters_passed(self.fix.date)

    def _day(self, date: float) -> float:
        """Convert a date on the plan's clock to days since the launch."""
        return self.before.day + float(date) * self.plan.mission.scales.days
