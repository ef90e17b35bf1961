"""The independent check: Newton's law in Cartesian axes, integrated by extrapolation.

Nothing here is shared with the optimisers: not the coordinates, the equations or the integrator.
"""

import functools
from itertools import pairwise

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.extrapolation import Integrator, extrapolated_step
from robust_lt.dynamics.thrusters import Thruster, ThrusterModel
from robust_lt.interrupts import check_interrupt

_TOLERANCE = 1e-12


def fly(thruster: Thruster, start: Array, times: Array, thrust: Array) -> Array:
    """Fly a thrust table (N, 3) in RTN axes, and return position, velocity and mass (N + 1, 7).

    If the integration fails, as when the mass runs out, the rows from there on are NaN.
    """
    states, data = np.full((len(times), 7), np.nan), np.append(np.zeros(3), thruster.parameters)
    flight = Integrator(_step(thruster.model), start, data, _TOLERANCE)
    states[0] = start
    for index, (begin, end) in enumerate(pairwise(times.tolist())):
        data[:3] = thrust[index]
        if not (flight.advance(begin, end) and flight.state[6] > 0):
            break
        states[index + 1] = flight.state
    check_interrupt()
    return states


@functools.cache
def _step(model: ThrusterModel) -> ca.Function:
    """Return the integrator's compiled step for a thruster model."""
    label = f"cartesian-{model.label()}"
    return compiled(label, ["extrapolated"], lambda: [extrapolated_step(_slope(model))])[0]


def _slope(model: ThrusterModel) -> ca.Function:
    """Build Newton's law: the rates of position, velocity and mass under gravity and thrust."""
    state, time = ca.SX.sym("state", 7), ca.SX.sym("time")
    data = ca.SX.sym("data", 3 + model.parameter_count())
    position, velocity, mass, share = state[:3], state[3:6], state[6], data[:3]
    distance, momentum = ca.norm_2(position), ca.cross(position, velocity)
    outward, upward = position / distance, momentum / ca.norm_2(momentum)
    thrust, flow = model.exact(data[3:], distance, time)
    pushed = thrust / mass * ca.horzcat(outward, ca.cross(upward, outward), upward) @ share
    rates = ca.vertcat(velocity, pushed - outward / distance**2, -flow * ca.norm_2(share))
    return ca.Function("slope", [state, time, data], [rates], {"cse": True})
