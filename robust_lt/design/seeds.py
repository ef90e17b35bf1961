"""Plans for both methods to start from, one for each family of solutions.

Both hold thrust back in the last burn, which gives its outages some margin. One then coasts
briefly and gives up the outages that come later. The other arrives early.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.certificate import Design, Goal
from robust_lt.design.starts import Deterministic, WarmStart, cutoff_of, latest_cutoff
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.status import Status
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.flight_path import FlightPath
from robust_lt.transcription.mesh import last_coast_middle, progress

# The thrust held back in the last burn: this share of it, or this many typical outages if that is
# less, times the log of the fall in risk. More gives more margin, but may not arrive.
_RESERVE, _RESERVE_IN_OUTAGES, _MOST_RESERVE = 0.1, 2.0, 0.35
_MARGIN_RESERVE, _WAIT_IN_MARGINS = 2.0, 1.6  # For a margin: times that reserve, and how early.
_SMALLER_RESERVES = (1.0, 0.7, 0.35, 0.0)
# These only place the first coast, which the method then moves. Shares are of the time for thrust.
_OUTLASTING, _OUTLASTING_RANGE = 0.02, (1e-5, 0.3)  # The cost is flat in these.
_SHORTER_WAITS = (1.0, 0.6, 0.3)
_EARLY_MU, _GIVING_UP_MU = 0.7, 2.5  # About mu's excess times the risk, over the price of safety.
_EARLIEST_ARRIVAL = 0.2  # The share by which it may be early.
_GIVEN_UP = 0.6  # Of the risk allowed: what lies after the cut-off. The rest is lost earlier.
_LAST_BURN = 1.5  # Typical outages, at least, after the cut-off.
_EARLIEST_CUTOFF, _EARLIEST_COAST = 0.3, 0.1
_COAST_AFTER_CUTOFF = 1.1  # Shortest outages: a little more than one, so that it is recoverable.
_INTERVALS_A_TURN, _LEAST_INTERVALS = 70, 3
# Giving up pays if it can give up more than the first of these many typical outages at the end.
# Arriving early may pay if it is fewer than the second.
_GIVING_UP_FROM, _EARLY_UNTIL = 1.5, 2.5
# A first tank exceeds the seed's fuel by these shares of its price of safety and of that fuel.
_TANK_OVER_PRICE, _TANK_OVER_FUEL = 0.5, 0.015
_REAL_COAST = 0.5  # Typical outages. A shorter final coast protects from too few of them.
_REAL_DELAY = 2.0  # Typical outages. With a shorter one allowed, giving up may still pay.


class Family(NamedTuple):
    arrives_early: bool
    promising: bool  # If not, it is tried only when the other fails.


def families(goal: Goal, least: Deterministic) -> list[Family]:
    """The two families, the likelier first."""
    mission, laws = goal.mission, goal.mission.laws
    end = least.curve.recourse.nominal.last_burn_end
    if mission.thrust_end - end > _REAL_COAST * laws.typical_length:
        return [Family(True, True), Family(False, False)]
    kept = max(0.0, float(laws.start.cdf(end)) - _GIVEN_UP * (1 - goal.probability))
    given_up = (end - float(laws.start.quantile(kept))) / laws.typical_length
    # A delay that is allowed does for recoveries what an early arrival does, and is free.
    if given_up < _GIVING_UP_FROM or mission.arrival.max_delay > _REAL_DELAY * laws.typical_length:
        return [Family(True, True), Family(False, False)]
    return [
        Family(False, True),
        Family(True, given_up < _EARLY_UNTIL or mission.arrival.max_delay > 0),
    ]


def first_plan(
    goal: Goal, least: Deterministic, arrives_early: bool, other_level: WarmStart | None
) -> WarmStart | None:
    """The plan of another level if it is of this family, or else a seed."""
    if other_level and other_level.arrives_early == arrives_early:
        start: WarmStart | None = other_level.towards(goal.probability, least.fuel)
    else:
        start = seed(goal, least, arrives_early)
    if start and goal.least_load:
        fuel = start.path.fuel
        tank = fuel + _TANK_OVER_PRICE * (fuel - least.fuel) + _TANK_OVER_FUEL * fuel
        return replace(start, tank=min(tank, goal.mission.tank))
    return start


def seed(goal: Goal, least: Deterministic, arrives_early: bool) -> WarmStart | None:
    """None if no plan of that family was found."""
    mission = goal.mission
    risk_fall = max(1.0, (1 - least.probability) / (1 - goal.probability))
    arrival = least.curve.recourse.nominal.last_burn_end
    if not arrives_early:
        cutoff, coast = _giving_up(mission, arrival, (1 - least.probability) / risk_fall)
        own_cutoff, early = cutoff_of(least.curve)
        if cutoff < own_cutoff and not early:
            # Most of the risk comes before the last burn, so that burn is no place to hold back.
            multiplier = least.likely_multiplier(goal.probability)
            return WarmStart(least.path, own_cutoff, False, multiplier, goal.probability)
        return _seed_with_coast(goal, least, cutoff, coast, risk_fall)
    wait = _wait_at_target(mission, (1 - least.probability) / risk_fall)
    for share in _SHORTER_WAITS:
        cutoff = min(mission.deadline.thrust_end - share * wait, latest_cutoff(mission))
        coast = min(cutoff, arrival), mission.thrust_end
        if found := _seed_with_coast(goal, least, cutoff, coast, risk_fall):
            return found
    return None


def margin_seed(goal: Goal, least: Deterministic, margin: float) -> WarmStart | None:
    """A plan that arrives early, with about that margin or, if that cannot arrive, with less."""
    mission = goal.mission
    arrival = least.plan.path.last_burn_end
    for length in margin * np.array(_SHORTER_WAITS):
        wait = min(_WAIT_IN_MARGINS * length, _EARLIEST_ARRIVAL * mission.deadline.duration)
        cutoff = min(mission.deadline.thrust_end - wait, latest_cutoff(mission))
        coast = min(cutoff, arrival), mission.thrust_end
        if path := _with_reserve(goal, least, coast, float(length), _MARGIN_RESERVE):
            return WarmStart(path, cutoff, True, least.fuel, 0.0, mission.tank, float(length))
    return None


def _seed_with_coast(
    goal: Goal, least: Deterministic, cutoff: float, coast: tuple[float, float], risk_fall: float
) -> WarmStart | None:
    typical, arrives_early = goal.mission.laws.typical_length, coast[1] == goal.mission.thrust_end
    path = _with_reserve(goal, least, coast, typical, max(1.0, math.log(risk_fall)))
    if path is None:
        return None
    price = max(path.fuel - least.fuel, 0.0) / (1 - goal.probability)
    by_price = 1.005 * least.fuel + (_EARLY_MU if arrives_early else _GIVING_UP_MU) * price
    multiplier = min(least.likely_multiplier(goal.probability), by_price)
    return WarmStart(path, cutoff, arrives_early, multiplier, goal.probability)


def _with_reserve(
    goal: Goal, least: Deterministic, coast: tuple[float, float], outage: float, strength: float
) -> FlightPath | None:
    """The least fuel with that coast, and thrust held back before it for outages of that length."""
    mission, arc = goal.mission, least.path.arc
    mesh = _mesh_through(arc, coast)
    middles = midpoints(mesh)
    held_back = (middles > last_coast_middle(arc)) & (middles < coast[0])
    coasting = (middles > coast[0]) & (middles < coast[1])
    burn = max(float(np.diff(mesh) @ (held_back & (arc.resampled(mesh).throttle > 0.5))), 1e-9)
    reserve = min(min(_RESERVE, _RESERVE_IN_OUTAGES * outage / burn) * strength, _MOST_RESERVE)
    tops = [1 - share * reserve for share in _SMALLER_RESERVES]
    trials = [np.where(coasting, 0.0, np.where(held_back, top, 1.0)) for top in tops]
    if coast[1] != mission.thrust_end:
        trials.append(np.ones(len(middles)))
    nlp = PathNLP(goal.inner.direct.scheme)
    guess = least.path.resampled([mesh]).cold()
    solutions = (nlp.least_fuel(mission, guess, ceilings) for ceilings in trials)
    return next((one.path for one in solutions if one.converged), None)


def _wait_at_target(mission: Mission, risk: float) -> float:
    """How early to arrive: the outages that could outlast that wait take little of the risk."""
    laws, window = mission.laws, mission.thrust_end - mission.thrust_start
    near_the_end = float(laws.start.density(mission.thrust_end)) * laws.typical_length
    outlasting = np.clip(_OUTLASTING * risk / max(near_the_end, 1e-12), *_OUTLASTING_RANGE)
    return min(float(laws.duration.quantile(1 - outlasting)), _EARLIEST_ARRIVAL * window)


def _giving_up(mission: Mission, arrival: float, risk: float) -> tuple[float, tuple[float, float]]:
    """The cut-off, and the coast around it."""
    laws, first, last = mission.laws, mission.thrust_start, mission.thrust_end
    earliest = first + _EARLIEST_CUTOFF * (last - first)
    latest = max(last - _LAST_BURN * laws.typical_length, earliest)
    kept = max(0.0, float(laws.start.cdf(arrival)) - _GIVEN_UP * risk)
    cutoff = float(np.clip(laws.start.quantile(kept), earliest, latest))
    begin = max(cutoff - laws.typical_length, first + _EARLIEST_COAST * (last - first))
    end = min(cutoff + _COAST_AFTER_CUTOFF * laws.duration.offset, (cutoff + last) / 2)
    return cutoff, (begin, end)


def _mesh_through(arc: Arc, dates: tuple[float, float]) -> Array:
    turns = progress(arc)
    first, last = arc.times[[0, -1]]
    edges = [
        first,
        *(date for date in sorted(set(dates)) if first + 1e-9 < date < last - 1e-9),
        last,
    ]
    levels = np.interp(edges, arc.times, turns)
    parts = [
        np.linspace(
            begin,
            end,
            _LEAST_INTERVALS + math.ceil(_INTERVALS_A_TURN * (end - begin)),
            endpoint=False,
        )
        for begin, end in pairwise(levels)
    ]
    return np.interp(np.concatenate([*parts, turns[-1:]]), turns, arc.times)


def without_early_arrival(goal: Goal, least: Deterministic, design: Design) -> Design:
    """The design of a method that found no plan that arrives early, and so could not try one."""
    design, (likeliest, _) = design.after(seeds=1), families(goal, least)
    if (
        design.status is Status.CONVERGED
        and likeliest.arrives_early
        and not cutoff_of(least.curve)[1]
    ):
        reason = (
            "no plan that arrives early was found, though that is usually cheaper at this level"
        )
        return replace(design, status=Status.NOT_LEAST_FUEL, reason=reason)
    return design
