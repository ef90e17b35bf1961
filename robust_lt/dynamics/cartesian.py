"""The independent check: Newton's law in Cartesian axes, integrated by extrapolation.

Nothing here is shared with the optimisers: not the coordinates, the equations or the integrator.
"""

import contextlib
import functools
import math
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.extrapolation import Vector, integrate
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.interrupts import check_interrupt

_TOLERANCE = 1e-12


def fly(dynamics: Dynamics, start: Array, times: Array, thrust: Array) -> Array:
    """Position, velocity and mass (N + 1, 7) under a thrust table (N, 3) in RTN axes.

    If the integration fails, as when the mass runs out, the rows from there on are NaN.
    """
    states = np.full((len(times), 7), np.nan)
    states[0] = start
    state = states[0].tolist()
    with contextlib.suppress(ArithmeticError):
        for index, (begin, end) in enumerate(pairwise(times.tolist())):
            slope = functools.partial(_slope, dynamics.thruster, *thrust[index].tolist())
            state = integrate(slope, state, begin, end, _TOLERANCE)
            check_interrupt()
            if not state[6] > 0:
                break
            states[index + 1] = state
    return states


def _slope(
    thruster: Thruster, radial: float, tangential: float, normal: float, time: float, state: Vector
) -> Vector:
    x, y, z, vx, vy, vz, mass = state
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
