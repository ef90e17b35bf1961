"""Which event a mission that cannot be flown misses first, and the flight that gets nearest."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt.mission.model.events import Arrival
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import Anywhere, Target
from robust_lt.mission.model.timetable import Timing
from robust_lt.problems.flight.pins import pinned
from robust_lt.problems.flight.plan import Plan, cartesian_state, fly_plan
from robust_lt.problems.nlp import PathNLP
from robust_lt.transcription.arc import FlightPath

_LAST_COAST, _ITS_INTERVALS = 0.01, 12


class MissedEvent(NamedTuple):
    """The first event that a flight cannot meet, and the path that comes closest to it."""

    event: int  # Counted from zero along the encounters. The arrival is the last.
    path: FlightPath  # The path as far as that event. It meets the events before.
    miss: float


def first_missed(nlp: PathNLP, mission: Mission, guess: FlightPath) -> MissedEvent | None:
    """Find the first event that cannot be met.

    Return None if the solver shows none to be missed, or only by very little.
    """
    for event in range(len(mission.legs)):
        closest = nlp.closest_to_event(*cut_short(mission, guess, event), event)
        if closest.converged and closest.miss:
            return MissedEvent(
                event, closest.path.with_arcs(*closest.path.arcs[: event + 1]), closest.miss
            )
    return None


def cut_short(mission: Mission, guess: FlightPath, event: int) -> tuple[Mission, FlightPath]:
    """Return the mission that asks for nothing after `event`, and a cold guess for it.

    Events count from zero. This one keeps the dates and the propellant that later ones leave to it,
    and a short coast follows it.
    """
    if event == len(mission.encounters):
        return mission, guess.cold()
    *earlier, last = mission.encounters[: event + 1]
    if not mission.open_dates:
        last = replace(
            last, window=(last.window[0], mission.latest_thrust_ends[event] + last.coast_before)
        )
    following, craft = guess.arcs[event + 1], mission.spacecraft
    end = max(last.window[1] + last.stays[0] + last.coast_after, following.times[0]) + _LAST_COAST
    gain = sum(one.mass_gain for one in mission.encounters[event + 1 :])
    short = replace(
        mission,
        spacecraft=replace(
            craft, dry_mass=craft.dry_mass - gain, mass_change=craft.mass_change - gain
        ),
        encounters=(*earlier, last),
        arrival=Arrival(end, Target(mission.arrival.elements, end, Anywhere())),
        open_dates=mission.open_dates
        and replace(mission.open_dates, arrival=Timing(window=(end, end))),
    )
    times = np.linspace(following.times[0], end, _ITS_INTERVALS + 1)
    states = np.array(
        [mission.dynamics.coast(following.states[0], times[0], time) for time in times]
    )
    idle = replace(following.resampled(times), states=states)
    return short, guess.with_arcs(
        *guess.arcs[: event + 1], replace(idle, throttle=0 * idle.throttle)
    ).cold()


def abandoned(mission: Mission, path: FlightPath) -> tuple[Plan, tuple[float, float]]:
    """Fly `path` to the event that it misses, and then coast until the arrival's date.

    Return that flight, and its miss of the event in position and in speed.
    """
    path = pinned(mission, path)
    if (event := len(path.arcs) - 1) == len(mission.encounters):
        plan = fly_plan(mission, path)
        return plan, (plan.miss_position, plan.miss_velocity)
    rest, missed = mission.without_encounters_from(event), mission.encounters[event]
    onward = replace(path, mass_change=rest.spacecraft.mass_change)
    plan = fly_plan(rest, onward.coasting_until(mission.dynamics, mission.thrust_end))
    there = replace(missed, date=path.end + missed.coast_before)
    error = there.error(cartesian_state(plan.state_at(there.date)))
    return plan, (math.hypot(*error[:3]), math.hypot(*error[3:]))
