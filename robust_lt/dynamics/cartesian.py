"""The independent check: Newton's law in Cartesian axes, integrated by SciPy's DOP853.

Nothing here is shared with the optimisers: not the coordinates, the equations or the integrator.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp

from robust_lt._arrays import Array
from robust_lt.mission.thrusters import Thruster

_TOLERANCE = 1e-12


def fly(thruster: Thruster, start: Array, times: Array, thrust: Array) -> Array:
    """Position, velocity and mass (N + 1, 7) under a thrust table (N, 3) in RTN axes."""
    states = [np.asarray(start, float)]
    for begin, end, fraction in zip(times[:-1], times[1:], thrust.tolist(), strict=True):
        flown = solve_ivp(
            _slope,
            (begin, end),
            states[-1],
            method="DOP853",
            args=(thruster, *fraction),
            rtol=_TOLERANCE,
            atol=_TOLERANCE,
            first_step=min(end - begin, 0.1),
        )
        states.append(flown.y[:, -1])
    return np.array(states)


def _slope(
    time: float, state: Array, thruster: Thruster, radial: float, tangential: float, normal: float
) -> list[float]:
    # Plain floats: NumPy's overhead on three-vectors would be most of the flight's time.
    x, y, z, vx, vy, vz, mass = state.tolist()
    distance = math.hypot(x, y, z)
    nx, ny, nz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    momentum = math.hypot(nx, ny, nz)
    thrust, flow = thruster.at(distance, time)
    outward = thrust / mass * radial / distance - 1 / distance**3
    ahead = thrust / mass * tangential / (momentum * distance)
    upward = thrust / mass * normal / momentum
    return [
        vx,
        vy,
        vz,
        outward * x + ahead * (ny * z - nz * y) + upward * nx,
        outward * y + ahead * (nz * x - nx * z) + upward * ny,
        outward * z + ahead * (nx * y - ny * x) + upward * nz,
        -flow * math.hypot(radial, tangential, normal),
    ]
