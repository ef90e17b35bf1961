"""The independent check: Newton's law in Cartesian axes, integrated by SciPy's DOP853.

Nothing here is shared with the optimisers: not the coordinates, the equations or the integrator.
"""

import math
import warnings
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.interrupts import check_interrupt
from robust_lt.mission.thrusters import Thruster

_TOLERANCE = 1e-12
_MOST_STEPS = 20_000  # In one interval. A turn takes about 50.
_INSTANT = 1e-12  # Shorter than any step that the integrator will take.


def fly(thruster: Thruster, start: Array, times: Array, thrust: Array) -> Array:
    """Position, velocity and mass (N + 1, 7) under a thrust table (N, 3) in RTN axes.

    If the integration fails, as when the mass runs out, the rows from there on are NaN.
    """
    from scipy.integrate import ode  # Slow to import, and most helpers never fly.

    states, held = np.full((len(times), 7), np.nan), [0.0, 0.0, 0.0]
    states[0] = start

    def slope(time: float, state: Array) -> list[float]:
        try:
            return _slope(time, state, thruster, *held)
        except ArithmeticError:
            return [math.nan] * 7

    options = {"rtol": _TOLERANCE, "atol": _TOLERANCE, "first_step": 0.2, "nsteps": _MOST_STEPS}
    flight = ode(slope).set_integrator("dop853", **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The failure is told by the NaNs.
        for index, (begin, end) in enumerate(pairwise(times.tolist())):
            held[:] = thrust[index].tolist()
            state = states[index]
            if end - begin > _INSTANT:
                state = flight.set_initial_value(state, begin).integrate(end)
            check_interrupt()
            if not (flight.successful() and np.isfinite(state).all() and state[6] > 0):
                break
            states[index + 1] = state
    return states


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
