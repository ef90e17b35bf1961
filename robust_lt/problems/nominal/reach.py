"""Whether a target is within reach: a rough estimate beforehand, and the reason afterwards."""

import math
from collections.abc import Callable

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN, natural_turns, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.problems.flight.plan import engine_along
from robust_lt.problems.nominal.guess import turns_flown
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.limited import along, obeying

# The estimates are good to about a third, so only a shortfall by this factor counts.
_HOPELESS = 1.5
_NOTABLE_DEGREES, _NOTABLE_TURNS = 1.0, 0.25


def mission_natural_turns(mission: Mission) -> float:
    """Return the turns that a steady spiral between the mission's two orbits would fly."""
    return natural_turns(mission.departure.state, mission.arrival.target.elements, mission.duration)


def looks_hopeless(mission: Mission) -> bool:
    """Tell whether the target looks out of reach, by Edelbaum's formula for circular orbits.

    That only chooses which problem to solve first.
    """
    if mission.departure.launcher:  # A lighter craft can do far more.
        return False
    thruster, first, last = mission.thruster, mission.departure.state, mission.arrival.aim
    fuel = min(mission.tank, thruster.flow * (mission.thrust_end - mission.thrust_start))
    available = -thruster.exhaust_velocity * math.log1p(-fuel / first[MASS])
    available += mission.departure.max_v_infinity + mission.arrival.target.condition.free_speed
    start, end = (math.sqrt((1 - one[1] ** 2 - one[2] ** 2) / one[0]) for one in (first, last))
    turning = math.cos(min(math.pi, math.pi / 2 * _plane_angle(first, last)))
    for_orbit = math.sqrt(max(0.0, start**2 + end**2 - 2 * start * end * turning))
    # The mean angular rate is the cube of a speed, which a steady change out and back must average.
    mean_speed = (max(turns_flown(mission), 0.0) * TURN / mission.duration) ** (1 / 3)
    for_turns = abs(mean_speed - start) + abs(mean_speed - end)
    return max(for_orbit, for_turns) > _HOPELESS * available


def why_out_of_reach(mission: Mission, closest: FlightPath, turns_were_given: bool) -> str:
    """Say what the closest approach has used up, and what it still lacks."""
    mission = mission.with_launch_mass(closest.launch_mass)
    scales, final = mission.scales, closest.arc.states[-1]
    mass_ratio = closest.launch_mass / final[MASS]
    speed = mission.thruster.exhaust_velocity * math.log(mass_ratio) * scales.km_s
    if not engine_along(mission.thruster, closest.arc)[:, 0].any():
        return "the power left after the bus is never enough to run a thruster"
    if closest.fuel > 0.999 * mission.tank:
        spent = f"all {mission.tank * scales.kg:.0f} kg of propellant give only {speed:.1f} km/s"
    else:
        days = obeying(along(mission, closest).limits, closest).arc.impulse[-1] * scales.days
        spent = f"{days:.0f} days at full throttle give only {speed:.1f} km/s"
    lacks = []
    if (degrees := math.degrees(_plane_angle(final, mission.arrival.aim))) > _NOTABLE_DEGREES:
        lacks.append(f"the orbit's plane is still {degrees:.0f} degrees from the target's")
    asked = turns_flown(mission)
    flown = asked + (final[LONGITUDE] - mission.arrival.aim[LONGITUDE]) / TURN
    if turns_were_given and abs(flown - asked) > _NOTABLE_TURNS:
        lacks.append(
            f"arrival.revolutions = {mission.revolutions} asks for {asked:.1f} turns, "
            f"where the closest flight makes {flown:.1f}"
        )
    return ", and ".join([spent, *lacks])


def limits_to_blame(mission: Mission, is_in_reach: Callable[[Mission], bool]) -> str:
    """Say which limits on thrust put a target out of reach, as a clause to add to the reason.

    Each is lifted in turn, and then all of them. The clause is empty if the mission has none.
    """
    if not (lifted := mission.limits.lifted()):
        return ""
    if keys := [key for key, one in lifted.items() if is_in_reach(mission.with_limits(one))]:
        return f"; it can be reached without {' or without '.join(keys)}, so relax that if you can"
    every = " and ".join(lifted)
    if len(lifted) > 1 and is_in_reach(mission.with_limits(ThrustLimits())):
        return f"; it can be reached without {every}, but not with only one of them lifted"
    return f"; no plan was found without {every} either"


def why_leg_falls_short(
    mission: Mission, closest: FlightPath, distance: float, speed: float
) -> str:
    """Say which leg falls short, what it has used, and by how much it misses.

    `closest` meets every event but the one at which it ends, which it misses by `distance` and
    `speed`.
    """
    mission = mission.with_launch_mass(closest.launch_mass)
    closest = obeying(along(mission, closest).limits, closest)
    scales, arc, leg = mission.scales, closest.arcs[-1], len(closest.arcs) - 1
    names = ["the departure", *mission.event_names]
    fuel = mission.spacecraft.fuel_at(
        closest.final_mass + sum(one.mass_gain for one in mission.encounters[leg:])
    )

    days = arc.impulse[-1] * scales.days
    spent = f"with {days:.0f} days of thrust in the {arc.steps.sum() * scales.days:.0f} that it has"
    if fuel > 0.999 * mission.tank:
        spent = f"with all {mission.tank * scales.kg:.0f} kg of propellant used"
    return (
        f"leg {leg + 1} of {len(names) - 1}, from {names[leg]} to {names[leg + 1]}, falls short: "
        f"{spent}, "
        f"the closest flight found misses by {distance * scales.km:,.0f} km "
        f"and {speed * scales.km_s:.2f} km/s"
    )


def _plane_angle(first: Array, second: Array) -> float:
    """Return the angle between the planes of two orbits."""
    poles = [np.cross(*to_cartesian(elements).reshape(2, 3)) for elements in (first, second)]
    return math.atan2(np.linalg.norm(np.cross(poles[0], poles[1])), poles[0] @ poles[1])
