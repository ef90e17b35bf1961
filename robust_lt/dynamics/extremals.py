"""Pontryagin's conditions, derived from the one set of equations, and integrated after an outage.

Thrust points against the primer. The throttle of a step is the share of it in which the switching
function is positive, so a switch can fall anywhere. `smoothing` rounds that rule, which becomes
bang-bang as it vanishes. Only the direction of the costate matters, not its length.
"""

import functools
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.flow import runge_kutta
from robust_lt.setup_clock import setting_up

# A reversal is smoothed over this share of the primer's change in a step. A wider one wastes thrust
# in sharp turns.
_REVERSAL = 0.45
_POINT = 16  # The state, the costate, the time, and the length of the whole leg.


@dataclass(frozen=True)
class Extremal:
    """One flight that meets Pontryagin's conditions, as a table."""

    times: Array  # (N + 1,)
    states: Array  # (N + 1, 7)
    costates: Array  # (N + 1, 7)
    throttle: Array  # (N,)
    primer: Array  # (N + 1, 3): the gradient of the Hamiltonian in the thrust
    surplus: Array  # (N + 1,): what full thrust gains over a coast, in unit time


class Extremals:
    """Flights from `state` at `start`: a coast until the restart, then thrust until `end`.

    A flight is chosen by eight numbers: the costate at the restart, and the time of the restart.
    It takes one Runge-Kutta step between each pair of `shares` of its length.
    """

    def __init__(
        self, dynamics: Dynamics, state: Array, start: float, end: float, shares: Array
    ) -> None:
        self._equations, self._widths = dynamics.equations, np.diff(shares)
        self._outage = np.append(state, [start, end])
        self._data = np.append(0.0, dynamics.parameters)  # The first entry is the smoothing.

    def ends(self, choices: Array, smoothing: float) -> Array:
        """Return the final state and costate (n, 14) for each row of `choices` (n, 8)."""
        return self._call(len(choices), choices, smoothing).reshape(-1, _POINT)[:, :14]

    def whole(self, choice: Array, smoothing: float) -> Extremal:
        """Fly one choice, and return its whole table."""
        table = self._call(None, choice, smoothing).reshape(len(self._widths) + 1, -1)
        states, costates, times, _, primer, surplus, throttle = np.split(
            table, [7, 14, 15, 16, 19, 20], axis=1
        )
        return Extremal(times[:, 0], states, costates, throttle[1:, 0], primer, surplus[:, 0])

    def _call(self, count: int | None, choices: Array, smoothing: float) -> Array:
        """Run the function of `_flights` on these choices, and return its flat output."""
        buffer, evaluate, size = _flights(self._equations, len(self._widths), count)
        # CasADi's own conversion of arrays would take longer than the flights.
        self._data[0], result = smoothing, np.empty(size)
        given = choices.ravel(), self._outage, self._widths, self._data
        for place, array in enumerate(given):
            buffer.set_arg(place, array.data)
        buffer.set_res(0, result.data)
        evaluate()
        return result


@functools.lru_cache(maxsize=256)
@setting_up()
def _flights(equations: Equations, steps: int, count: int | None) -> tuple[Symbolic, Symbolic, int]:
    """Build the function that gives the ends of `count` flights, or the table of one if None.

    Return its buffer, its call and the size of its output.
    """
    restart, step, prices = _kernels(equations)
    choices, outage = ca.MX.sym("choices", 8, count or 1), ca.MX.sym("outage", 9)
    widths, data = ca.MX.sym("widths", 1, steps), ca.MX.sym("data", 1 + equations.parameter_count)
    flight, columns = step.mapaccum(steps, {"base": -1}), []
    for choice in ca.horzsplit(choices):
        first = restart(choice, outage)
        later, throttle = flight(first, widths, data)
        columns.append(later[:, -1])
    if count is None:
        points = ca.horzcat(first, later)
        columns = [ca.vertcat(points, prices(points, data), ca.horzcat(0, throttle))]
    result = ca.densify(ca.horzcat(*columns))
    function = ca.Function("flights", [choices, outage, widths, data], [result])
    return *function.buffer(), result.numel()


@functools.cache
def _kernels(equations: Equations) -> list[ca.Function]:
    """Return the compiled functions for the restart, one step, and the primer with the surplus."""
    names = "restart", "step", "prices"
    return compiled(
        f"extremal-{equations.label}", names, lambda: [_restart(equations), *_step(equations)]
    )


def _restart(equations: Equations) -> ca.Function:
    """Build the function that coasts to the restart, and gives an extremal's first point."""
    choice, outage = ca.SX.sym("choice", 8), ca.SX.sym("outage", 9)
    state, start, end = ca.vertsplit(outage, [0, 7, 8, 9])
    coasted = equations.coasted(state, start, choice[7])
    return ca.Function("restart", [choice, outage], [ca.vertcat(coasted, choice, end - choice[7])])


def _step(equations: Equations) -> list[ca.Function]:
    """Build one step of an extremal, and the function for the primer and surplus at a point."""
    point, width = ca.SX.sym("point", _POINT), ca.SX.sym("width")
    data = ca.SX.sym("data", 1 + equations.parameter_count)
    now, time, step = point[:14], point[14], width * point[15]
    slope, prices = _hamiltonian_system(equations)

    def switching(at: Symbolic, when: Symbolic) -> tuple[Symbolic, Symbolic]:
        """Return the switching function and the primer.

        The first is from -1 to 1, and is positive where thrust pays.
        """
        primer, strength, fuel_price = prices(at, when, data[1:])
        return (strength - fuel_price) / (strength + ca.fabs(fuel_price)), primer

    def share_on(first: Symbolic, last: Symbolic) -> Symbolic:
        """Return the share of a step with thrust, from the switching function at its ends."""
        sizes = ca.sqrt(first**2 + data[0] ** 2) + ca.sqrt(last**2 + data[0] ** 2)
        return (1 + (first + last) / sizes) / 2

    # The switching function's rate does not depend on the throttle, so a rough one predicts it.
    first, first_primer = switching(now, time)
    rough = share_on(first, first)
    idle = now + step * slope(now, time, 0, 0, data[1:])
    # Where the primer passes close to zero the thrust reverses, and partly cancels within the step.
    reversal = _REVERSAL**2 * ca.sumsqr(switching(idle, time + step)[1] - first_primer)
    middle = now + step / 2 * slope(now, time, rough, reversal, data[1:])
    ahead = now + step * slope(middle, time + step / 2, rough, reversal, data[1:])
    throttle = share_on(first, switching(ahead, time + step)[0])
    end = runge_kutta(
        lambda at, when: slope(at, when, throttle, reversal, data[1:]), now, time, step
    )
    primer, strength, fuel_price = prices(now, time, data[1:])
    outputs = [ca.vertcat(end, time + step, point[15]), throttle]
    return [
        ca.Function("step", [point, width, data], outputs, {"cse": True}),
        ca.Function("prices", [point, data], [ca.vertcat(primer, strength - fuel_price)]),
    ]


def _hamiltonian_system(equations: Equations) -> tuple[ca.Function, ca.Function]:
    """Build two functions: the rates of state and costate, and the prices of thrust.

    The prices are the primer, its length, and the price of the mass flow.
    """
    state, costate, control = ca.SX.sym("state", 7), ca.SX.sym("costate", 7), ca.SX.sym("u", 4)
    time, throttle = ca.SX.sym("time"), ca.SX.sym("throttle")
    parameters = ca.SX.sym("parameters", equations.parameter_count)
    point = ca.vertcat(state, costate)
    motion = equations.rates(state, control[0], control[1:], time, parameters)
    hamiltonian = ca.dot(costate, motion)
    price: Symbolic = ca.gradient(hamiltonian, control)  # The Hamiltonian is linear in these.
    strength = ca.sqrt(ca.sumsqr(price[1:]) + 1e-30)
    reversal = ca.SX.sym("reversal")
    length = ca.sqrt(ca.sqrt(strength**4 + reversal**2))
    best = ca.vertcat(throttle, -throttle * price[1:] / length)
    slopes = ca.substitute(ca.vertcat(motion, -ca.gradient(hamiltonian, state)), control, best)
    return (
        ca.Function(
            "slope", [point, time, throttle, reversal, parameters], [slopes], {"cse": True}
        ),
        ca.Function("prices", [point, time, parameters], [price[1:], strength, price[0]]),
    )
