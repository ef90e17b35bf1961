"""Which event a mission that cannot be flown misses first, and the flight that gets nearest."""

import math
from dataclasses import replace
from typing import NamedTuple

from robust_lt.mission.model.encounters import Stay
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import Plan, fly_plan
from robust_lt.problems.nlp import PathNLP, PathSolution
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.terms import HIT


class MissedEvent(NamedTuple):
    event: int  # Counted from zero along the encounters. The arrival is the last.
    closest: PathSolution  # It meets the events before that one. Its later legs mean nothing.


def first_missed(nlp: PathNLP, mission: Mission, guess: FlightPath) -> MissedEvent | None:
    """None if none is shown to be missed. The solver often fails on an event that can be met."""
    for event in range(len(mission.legs)):
        closest = nlp.closest_approach(mission, guess.cold(), event=event)
        if closest.converged and closest.miss > HIT:
            return MissedEvent(event, closest)
    return None


def abandoned(plan: Plan, event: int) -> Plan:
    """The flight as far as the event that it misses, and then a coast until the arrival's date."""
    mission, path = plan.mission, plan.path
    if event == len(mission.encounters):
        return plan
    met = mission.encounters[:event]
    change = sum(one.mass_change for one in met if isinstance(one, Stay))
    mission = replace(
        mission, encounters=met, spacecraft=replace(mission.spacecraft, mass_change=change)
    )
    path = replace(path, arcs=path.arcs[: event + 1], mass_change=change)
    return fly_plan(mission, path.coasting_until(mission.dynamics, mission.thrust_end))


def miss_at(plan: Plan, event: int) -> tuple[float, float]:
    """In position and in speed."""
    if event == len(plan.encounter_errors):
        return plan.miss_position, plan.miss_velocity
    error = plan.encounter_errors[event]
    return math.hypot(*error[:3]), math.hypot(*error[3:])
