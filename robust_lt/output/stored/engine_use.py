"""How a plan uses its engine: the burns, the wear of each thruster, and the times kept free."""

from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.thrust_limits import merged
from robust_lt.mission.values.dates import rounded_date
from robust_lt.output.stored.records import Burn
from robust_lt.problems.flight.plan import Plan, as_elements
from robust_lt.transcription.arc import midpoints

_COAST_STEP = 0.1  # Radians. A conjunction's dates are interpolated between states so far apart.


def engine_use(plan: Plan) -> dict[str, Any]:
    """Return the fields of a `Trajectory` that say how the engine is used."""
    mission, scales = plan.mission, plan.mission.scales
    throttle, masses = np.linalg.norm(plan.thrust, axis=1), plan.flown[:, MASS]
    burning = (throttle > 0) & (masses[1:] < masses[:-1])
    exhaust, running = np.zeros((2, len(throttle)))
    for row in np.flatnonzero(burning).tolist():
        exhaust[row], running[row] = _engine_in(plan, row)
    fuels = burning * (masses[:-1] - masses[1:]) * scales.kg
    speeds = exhaust * np.log(masses[:-1] / masses[1:]) * scales.km_s
    hours = 24 * scales.days * mission.duty_cycle * throttle * np.diff(plan.times)
    # The first thruster runs whenever any does, the second whenever two do, and so on.
    is_on = running > np.arange(mission.spacecraft.thruster_at(-np.inf).carried)[:, None]
    edges = np.flatnonzero(np.diff(np.pad(burning, 1))).reshape(-1, 2).tolist()
    return {
        "delta_v_km_s": float(speeds.sum()),
        "thruster_hours": is_on @ hours,
        "thruster_throughput_kg": is_on @ (fuels / np.maximum(running, 1)),
        "burns": tuple(_burn(plan, slice(*rows), fuels, speeds) for rows in edges),
        "no_thrust_days": tuple(map(tuple, (_no_thrust(plan) * scales.days).tolist())),
    }


def _engine_in(plan: Plan, row: int) -> tuple[float, int]:
    """Return the exhaust velocity in one row of a plan, and how many thrusters run in it."""
    times = plan.times[row : row + 2].tolist()
    distances = np.linalg.norm(plan.flown[row : row + 2, :3], axis=1).tolist()
    thruster = plan.mission.spacecraft.thruster_at(sum(times) / 2)
    thrust, flow = np.sum(list(map(thruster.at, distances, times)), axis=0)
    count = thruster.running_at(sum(distances) / 2, sum(times) / 2)
    return thrust / flow if flow else thruster.exhaust_velocity, max(count, 1)


def _burn(plan: Plan, rows: slice, fuels: Array, speeds: Array) -> Burn:
    """Make the record of the burn in these `rows`, from the fuel and the delta-v of every row."""
    launch = plan.mission.departure_date
    start, end = (plan.times[[rows.start, rows.stop]] * plan.mission.scales.days).tolist()
    first, last = (rounded_date(launch, day) if launch else None for day in (start, end))
    return Burn(start, end, first, last, float(fuels[rows].sum()), float(speeds[rows].sum()))


def _no_thrust(plan: Plan) -> Array:
    """Return the times without thrust within a flight, with those in its stays and coasts."""
    limits = plan.mission.limits
    hidden = (
        limits.conjunction.times(*_without_long_coasts(plan), 0.0) if limits.conjunction else []
    )
    return merged(np.clip([*limits.given_times, *hidden], *plan.times[[0, -1]]).tolist())


def _without_long_coasts(plan: Plan) -> tuple[Array, Array]:
    """Return a flight's times and elements, with more of them within each long coast."""
    times, dynamics = plan.times, plan.mission.dynamics
    states = as_elements(plan.flown, times, plan.mission.departure.state)
    while len(rows := np.flatnonzero(np.diff(times) > _COAST_STEP * states[:-1, 0] ** 1.5)):
        middles = midpoints(times)[rows]
        added = list(map(dynamics.coast, states[rows], times[rows], middles))
        times, states = np.insert(times, rows + 1, middles), np.insert(states, rows + 1, added, 0)
    return times, states
