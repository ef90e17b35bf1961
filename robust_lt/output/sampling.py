"""A stored flight on a grid fine enough to draw or interpolate."""

from datetime import timedelta
from itertools import chain, pairwise
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.case_file.moments import day_of
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.built_in import built_in
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.stored.flights import encounter_rows, with_its_faults
from robust_lt.output.stored.records import OldPlan, Trajectory
from robust_lt.problems.flight.plan import fly_table
from robust_lt.transcription.mesh import split
from robust_lt.turns import in_turn

_LONGEST_STEP = 0.02  # Radians.
_SECOND = 1 / DAY_S  # A stored date of arrival is rounded by less.
_JUMP = 0.02  # A change of this share of the available thrust between two rows is a jump.


def dense_flight(
    mission: Mission,
    flight: Trajectory,
    fewest_pieces: int = 1,
    longest_step: float = _LONGEST_STEP,
    extra_days: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Sample a flight finely. Return days, states (km, km/s, kg), and the RTN throttle of each.

    The throttle holds from its sample to the next. Each stored interval is cut into at least
    `fewest_pieces`, of about `longest_step` radians at most, and `extra_days` are sampled too. The
    day repeats where a leg or a stay ends.
    """
    parts = dense_parts(mission, flight, fewest_pieces, longest_step, extra_days)
    days, states, thrust = map(np.concatenate, zip(*parts, strict=True))
    return days, states, thrust


def dense_parts(
    mission: Mission,
    flight: Trajectory,
    fewest_pieces: int = 1,
    longest_step: float = _LONGEST_STEP,
    extra_days: Array | None = None,
) -> list[tuple[Array, Array, Array]]:
    """Return the days, states and throttle of `dense_flight` apart for each leg and each stay.

    No part spans an encounter's jump in velocity or mass.
    """
    mission, scales, stored = with_its_faults(mission, flight), mission.scales, flight.time_days
    sizes = np.repeat([scales.km, scales.km_s, scales.kg], [3, 3, 1])
    nodes = np.column_stack([flight.position_km, flight.velocity_km_s, flight.mass_kg]) / sizes
    rate = np.linalg.norm(nodes[:, :3], axis=1) ** -1.5
    swept = np.diff(stored / scales.days) * np.maximum(rate[:-1], rate[1:])
    pieces = np.clip(np.ceil(swept / longest_step), fewest_pieces, 2000).astype(int)
    edges, parts = [0, *chain(*encounter_rows(flight)), len(stored) - 1], []
    for place, (first, last) in enumerate(pairwise(edges)):
        if stored[last] == stored[first]:
            continue
        days = split(stored[first : last + 1], pieces[first:last])
        if extra_days is not None:
            days = np.union1d(days, np.clip(extra_days, days[0], days[-1]))
        thrust = flight.thrust_rtn[first + np.searchsorted(stored[first + 1 : last], days, "right")]
        if place % 2:
            body = [mission.encounters[place // 2].body_at(day / scales.days) for day in days]
            turned = (np.reshape(body, (-1, 3)) @ mission.frame.T).reshape(-1, 6)
            states = np.column_stack([turned, np.full(len(days), nodes[first, 6])])
        else:
            states = fly_table(mission, nodes[first], days / scales.days, thrust[:-1])
        parts.append((days, states * sizes, thrust))
    return parts


@in_turn
def state_at(case: Case, flight: Trajectory, date: object) -> dict[str, Any]:
    """Return what `Trajectory.state_at` does, for a flight of this case."""
    day, last = day_of(case, built_in(date), "date"), float(flight.time_days[-1])
    if not 0 <= day <= last + _SECOND:
        raise InputError(f"date: day {day:g} is outside the flight; use day 0 to {last:g}")
    day = min(day, last)
    days, states, _ = dense_flight(mission_of(case), flight, 1, np.inf, np.array([day]))
    state, launch = states[days.searchsorted(day, "right") - 1], case.departure_date
    return {
        "date": launch + timedelta(day) if launch else timedelta(day),
        "position": state[:3],
        "velocity": state[3:6],
        "mass": float(state[6]),
        "frame": "ecliptic",
    }


def old_plan(case: Case, flight: Trajectory, day: float = 0.0) -> OldPlan:
    """Keep what it takes to draw `flight` behind a new plan, which starts on that `day` of it."""
    states = dense_flight(mission_of(case), flight, longest_step=5 * _LONGEST_STEP)[1]
    throttle = np.linalg.norm(flight.thrust_rtn, axis=1)
    return OldPlan(flight.time_days - day, throttle, states[:, :3].round())


def thrusters(mission: Mission, flight: Trajectory, days: Array) -> list[Thruster]:
    """Return the craft's engine on each of `days`, after any faults up to and on that day."""
    craft, instant = with_its_faults(mission, flight).spacecraft, 1e-9
    return [craft.thruster_at((day + instant) / mission.scales.days) for day in days.tolist()]


def full_throttle(mission: Mission, flight: Trajectory, days: Array, states: Array) -> Array:
    """Return a row of full thrust (N) and flow (kg/s) for each of `days`.

    The first three columns of `states` are the craft's positions on those days, in km.
    """
    scales, distances = mission.scales, np.linalg.norm(states[:, :3], axis=1)
    rows = zip(thrusters(mission, flight, days), distances, days, strict=True)
    sizes = 1000 * scales.force, scales.kg / (scales.days * DAY_S)
    return np.array([one.at(km / scales.km, day / scales.days) for one, km, day in rows]) * sizes


def thrust_jumps(newtons: Array) -> np.ndarray:
    """Return, for each step between rows, whether the available thrust `newtons` jumps in it."""
    return np.abs(np.diff(newtons)) > _JUMP * np.maximum(newtons[1:], 1e-3 * newtons.max())
