"""First plans for the design methods, one for each family of `families.py`.

Such a plan is called a seed. It is the plan of least fuel with two things forced on it: thrust held
back in the last burn, and a coast. The coast is a short one around the cut-off if the plan gives
up, or the wait at the target if it arrives early. The method then moves all of these.
"""

import math
from dataclasses import replace

import numpy as np

from robust_lt.design import tuning
from robust_lt.design.families import LAST_BURN, cutoff_for
from robust_lt.design.goal import Goal
from robust_lt.design.starts import Deterministic, WarmStart, cutoff_of, latest_cutoff
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nominal.projection import nearest_on_target
from robust_lt.problems.nominal.reserve import with_reserve
from robust_lt.problems.search.guesses import guess_from
from robust_lt.transcription.arc import FlightPath

_OUTLASTING = 0.02  # Outages that outlast the wait take this share of the risk. It matters little.
_SPARE_FUEL = 3.0  # With a launcher, a seed leaves the fuel of this many outages in the tank.
_AT_RISK = 0.05  # A leg with less of the risk is left as it is.
_LONGEST_WAIT, _EARLIEST_CUTOFF = 0.2, 0.3  # Both are shares of the time for thrust.
# The coast after a cut-off is this multiple of the shortest possible outage, which then costs no
# thrust.
_COAST_AFTER_CUTOFF = 1.1
# A seed for a margin has a reserve of this strength, and waits for this many margins.
_MARGIN_RESERVE, _WAIT_IN_MARGINS = 2.0, 1.6
_EARLY_MU, _GIVING_UP_MU = 0.7, 2.5  # mu = least fuel + this * price of safety / (1 - p).
# A first tank exceeds the seed's fuel by these shares of its price of safety and of that fuel.
_TANK_OVER_PRICE, _TANK_OVER_FUEL = 0.5, 0.015


def first_plan(
    goal: Goal, least: Deterministic, arrives_early: bool, other_level: WarmStart | None
) -> WarmStart | None:
    """Return a start for the goal's level in one family, or None if none is found.

    It is `other_level`, the plan of another level, if that is of this family, and otherwise a seed.
    For a least load it also gets a first tank.
    """
    if other_level and other_level.arrives_early == arrives_early:
        start: WarmStart | None = other_level.towards(goal.level, least)
    else:
        start = seed(goal, least, arrives_early)
    if start and goal.objective.sizes_tank:
        fuel, lowest = start.path.fuel, least.fuel_for(start.path)
        tank = fuel + _TANK_OVER_PRICE * (fuel - lowest) + _TANK_OVER_FUEL * fuel
        return replace(start, tank=min(tank, goal.tank_for(start.path)))
    return start


def seed(goal: Goal, least: Deterministic, arrives_early: bool) -> WarmStart | None:
    """Return a first plan for the goal's probability in one family, or None if none is found."""
    mission = goal.mission
    risk = least.for_usual_outages(min(1 - least.probability, 1 - goal.level))
    # The further the risk must fall, the more thrust is held back.
    strength = math.log(max((1 - least.probability) / (1 - goal.level), math.e))
    typical = mission.laws.typical_length
    multiplier = least.likely_multiplier(goal.level)
    losses = least.curve.losses_by_leg
    at_risk = (losses >= _AT_RISK * losses.sum()).tolist()
    if arrives_early:
        waits = [share * _wait_at_target(mission, risk) for share in tuning.BACK_OFF]
        found = _arriving_early(goal, least, waits, typical, strength, at_risk)
        path, cutoff = found or (None, 0.0)
    else:
        cutoff, coast = _cutoff_and_coast(mission, least.plan.path.last_burn_end, risk)
        own_cutoff, is_early = cutoff_of(least.curve)
        if cutoff < own_cutoff and not is_early:
            # Most of the risk comes before the last burn, so that burn is no place to hold back.
            if not any(at_risk[:-1]):
                return WarmStart(least.path, own_cutoff, False, multiplier, goal.level)
            cutoff, coast, at_risk[-1] = own_cutoff, (mission.thrust_end,) * 2, False
        path = _with_reserve(goal, least, coast, typical, strength, at_risk)
    if path is None:
        return None
    lowest = least.fuel_for(path)
    price = max(path.fuel - lowest, 0.0) / (1 - goal.level)
    excess = (_EARLY_MU if arrives_early else _GIVING_UP_MU) * price
    excess = min(multiplier - least.fuel, tuning.LEAST_EXCESS / 2 * least.fuel + excess)
    return WarmStart(path, cutoff, arrives_early, lowest + excess, goal.level)


def margin_seed(
    goal: Goal, least: Deterministic, margin: float, thrust_margin: float = 0.0
) -> WarmStart | None:
    """Return a first plan that arrives early with about these margins, or else None."""
    wait = min(_WAIT_IN_MARGINS * margin, _LONGEST_WAIT * goal.mission.deadline.duration)
    every_leg, duty = [True] * len(least.path.arcs), 1 - thrust_margin
    found = _arriving_early(goal, least, [wait], margin, _MARGIN_RESERVE, every_leg, duty)
    sizes = margin * bool(goal.margin), thrust_margin
    return found and WarmStart(*found, True, least.fuel, 0.0, goal.tank_for(found[0]), *sizes)


def guided_seed(goal: Goal, least: Deterministic) -> WarmStart | None:
    """Bring the design of a similar mission onto this one, as a first plan for the goal's margins.

    Return None if there is no such design, if the goal names no figure, or if no plan hits.
    """
    if least.guide is None or goal.asks_for_largest_margin:
        return None
    guess = guess_from(least.guide.plan, goal.mission)
    # The wait after each leg's last burn is its margin, so it stays a coast.
    ceilings = np.concatenate([arc.times[:-1] < arc.burn_end for arc in guess.arcs], dtype=float)
    if (path := nearest_on_target(goal.mission, goal.inner.scheme, guess, ceilings)) is None:
        return None
    cutoff, sizes = (
        min(path.last_burn_end, latest_cutoff(goal.mission)),
        (goal.length, goal.thrust_share),
    )
    return WarmStart(path, cutoff, True, least.fuel, 0.0, goal.tank_for(path), *sizes)


def _arriving_early(
    goal: Goal,
    least: Deterministic,
    waits: list[float],
    outage: float,
    strength: float,
    at_risk: list[bool],
    duty: float = 1.0,
) -> tuple[FlightPath, float] | None:
    """Return a plan and its cut-off, for the first of `waits` at the target that has a plan.

    Return None if none has. The other arguments are passed to `_with_reserve`.
    """
    mission = goal.mission
    for wait in waits:
        cutoff = min(mission.deadline.thrust_end - wait, latest_cutoff(mission))
        coast = min(cutoff, least.plan.path.last_burn_end), mission.thrust_end
        if path := _with_reserve(goal, least, coast, outage, strength, at_risk, duty):
            return path, cutoff
    return None


def _with_reserve(
    goal: Goal,
    least: Deterministic,
    coast: tuple[float, float],
    outage: float,
    strength: float,
    at_risk: list[bool],
    duty: float = 1.0,
) -> FlightPath | None:
    """Find the least-fuel plan that holds thrust back and, with a launcher, some fuel too.

    It coasts between the two dates of `coast`. The legs that are `at_risk` get a reserve of this
    `strength`, for an outage of the length `outage`. Return None if there is no such plan.
    """
    scheme, shares = goal.inner.scheme, (*tuning.BACK_OFF, 0.0)
    mission, craft = goal.mission, goal.mission.spacecraft
    if mission.departure.launcher:  # It would fill any tank, and leave nothing for a recovery.
        spare = _SPARE_FUEL * outage * mission.thruster.flow
        mission = replace(mission, spacecraft=replace(craft, dry_mass=craft.dry_mass + spare))
    return with_reserve(mission, scheme, least.path, coast, outage, strength, shares, at_risk, duty)


def _wait_at_target(mission: Mission, risk: float) -> float:
    """Return how early to arrive, so that outages seldom outlast the wait."""
    laws, time_for_thrust = mission.laws, mission.thrust_end - mission.thrust_start
    near_the_end = float(laws.start.density(mission.thrust_end)) * laws.typical_length
    outlasting = np.clip(_OUTLASTING * risk / max(near_the_end, 1e-12), tuning.NO_RISK, 1)
    wait = max(float(laws.duration.usual.quantile(1 - outlasting)), laws.typical_length)
    return min(wait, _LONGEST_WAIT * time_for_thrust)


def _cutoff_and_coast(
    mission: Mission, last_burn_end: float, risk: float
) -> tuple[float, tuple[float, float]]:
    """Return the cut-off and the coast of a plan that gives up its last days.

    Outages that start in the coast are easy to recover.
    """
    laws, first, last = mission.laws, mission.legs[-1].thrust_start, mission.thrust_end
    earliest = first + _EARLIEST_CUTOFF * (last - first)
    latest = max(last - LAST_BURN * laws.typical_length, earliest)
    cutoff = float(np.clip(cutoff_for(mission, last_burn_end, risk), earliest, latest))
    begin = max(cutoff - laws.typical_length, (first + cutoff) / 2)
    end = min(cutoff + _COAST_AFTER_CUTOFF * laws.duration.usual.offset, (cutoff + last) / 2)
    return cutoff, (begin, end)
