"""A stored flight on a grid fine enough to draw or interpolate."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.cartesian import fly
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.stored.records import Trajectory
from robust_lt.transcription.mesh import split

_LONGEST_STEP = 0.02  # Radians.


def dense_flight(
    mission: Mission,
    flight: Trajectory,
    fewest_pieces: int = 1,
    longest_step: float = _LONGEST_STEP,
    extra_days: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Days, states (km, km/s, kg), and the thrust that holds from each of those times on."""
    scales = mission.scales
    sizes = np.repeat([scales.km, scales.km_s, scales.kg], [3, 3, 1])
    nodes = np.column_stack([flight.position_km, flight.velocity_km_s, flight.mass_kg]) / sizes
    times = flight.time_days / scales.days
    rate = np.linalg.norm(nodes[:, :3], axis=1) ** -1.5
    swept = np.diff(times) * np.maximum(rate[:-1], rate[1:])
    pieces = np.clip(np.ceil(swept / longest_step), fewest_pieces, 2000).astype(int)
    days = split(flight.time_days, pieces)
    days = days if extra_days is None else np.union1d(days, extra_days)
    thrust = flight.thrust_rtn[np.searchsorted(flight.time_days[1:-1], days, "right")]
    return days, fly(mission.dynamics, nodes[0], days / scales.days, thrust[:-1]) * sizes, thrust


def full_throttle(mission: Mission, days: Array, states: Array) -> Array:
    """Rows of the thrust in newtons and the flow in kg/s, on those days and at those places."""
    scales = mission.scales
    places = zip(np.linalg.norm(states[:, :3], axis=1) / scales.km, days / scales.days, strict=True)
    sizes = 1000 * scales.force, scales.kg / (scales.days * DAY_S)
    return np.array([mission.thruster.at(*place) for place in places]) * np.array(sizes)
