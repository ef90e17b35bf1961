"""The departure and the arrival as constraints on the ends of its legs.

Each class adds its rows to a program, given the slots of a leg's state and time at that end. Its
`write` sets the event's data for one solve, and guesses the rows' multipliers from the costate.
"""

import functools
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.dynamics.orbits import (
    LONGITUDE,
    MASS,
    cartesian,
    coast,
    coast_longitude,
    equinoctial,
)
from robust_lt.mission.model.events import Arrival, Departure
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import ArrivalCondition
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.program import Point, Program, Setup

_DRIFT_STEP = 1e-5  # The step of the finite difference.


class LegEnd(NamedTuple):
    """The slots of the state and the time at one end of a leg."""

    state: Indices
    time: Indices


class DepartureRows:
    """The constraints that start the first leg where a coast from the departure leads.

    The departure is that of the mission that is written, or the `origin` in another chain.
    If the launch date is open, `body` has the slots of the elements on that date.
    """

    def __init__(
        self,
        program: Program,
        equations: Equations,
        first: LegEnd,
        has_excess: bool,
        launcher: Launcher | None,
        origin: LegEnd | None,
        body: Indices | None,
    ) -> None:
        self.chooses_mass = bool(launcher)
        self.mass = (
            program.variables(1, lower=launcher.least_mass) if launcher else program.parameters(1)
        )
        elements = program.parameters(6) if body is None else body
        self._given = LegEnd(np.append(elements, self.mass), program.parameters(1))
        self.rows, self.boost = program.rows(7), program.variables(3 * has_excess)
        self._limit, origin = program.parameters(1), origin or self._given
        if has_excess:  # `boost` is the excess velocity over its limit.
            self.rows = np.append(self.rows, program.rows(1, lower=-np.inf, upper=1.0))
            program.add(
                _launch_kernel(equations), self.rows, self.boost, *first, *origin, self._limit
            )
        else:
            program.add(coast_kernel(equations), self.rows, *origin, *first)
        self._lift = program.rows(3 * bool(launcher), lower=-np.inf)
        if launcher:
            program.add(_lift_kernel(launcher), self._lift, self.boost, self.mass, self._limit)

    def write(self, setup: Setup, departure: Departure, guess: FlightPath, costate: Array) -> None:
        """Set the departure's data for one solve, and guess the launch and the multipliers."""
        setup.row_duals[self.rows[:7]] = -costate
        setup.values[self._limit] = departure.max_v_infinity
        setup.values[np.append(*self._given)] = *departure.state, departure.date
        if len(self.boost):
            setup.values[self.boost] = guess.v_infinity / departure.max_v_infinity
        if self.chooses_mass and (launcher := departure.launcher):
            setup.values[self.mass] = guess.launch_mass
            is_full = guess.launch_mass > launcher.most_mass * (1 - 1e-6)
            setup.row_duals[self._lift[int(is_full)]] = max(-costate[MASS], 0.0)

    def read(self, point: Point, mission: Mission) -> tuple[float, Array]:
        """Read the launch mass and the excess velocity from a solution."""
        boost = point.values[self.boost] if len(self.boost) else np.zeros(3)
        departure, mass = mission.departure, mission.spacecraft.launch_mass
        mass = point.values[self.mass].item() if departure.launcher else mass
        return departure.within_limits(departure.max_v_infinity * boost, mass)[::-1]


class ArrivalRows:
    """The constraints that end the last leg at the target, which moves on if the leg is late.

    The target moves from the date of the arrival given to `write`, by two-body motion and a steady
    drift. If the date is open, `body` has the slots of the target's elements on that date instead.
    """

    def __init__(
        self, program: Program, condition: ArrivalCondition, last: LegEnd, body: Indices | None
    ) -> None:
        self.rows = program.rows(len(condition.lower), lower=condition.lower)
        self._final, self._is_open = last.state[:6], body is not None
        self._aim = program.parameters(6) if body is None else body
        self._dates, self._drift = program.parameters(2), program.parameters(6)
        time = last.time if body is None else program.parameters(1)
        slots = self._final, time, self._aim, self._dates, self._drift
        self.block = program.add(_arrival_kernel(condition, self._is_open), self.rows, *slots)

    def write(self, setup: Setup, arrival: Arrival, costate: Array) -> None:
        """Set the target's data for one solve, and guess the multipliers from the costate."""
        if self._is_open:  # The kernel's time is zero, and the body's elements hold a coast later.
            setup.values[self._dates] = arrival.coast
            return
        setup.values[self._aim] = arrival.aim
        setup.values[self._dates] = arrival.coast, arrival.thrust_end
        jacobian = arrival.violation(setup.values[self._final])[1]
        setup.row_duals[self.rows] = np.linalg.lstsq(jacobian.T, costate[:6])[0]

    def follow_drift(self, setup: Setup, arrival: Arrival) -> None:
        """Set the rate at which the target drifts from two-body motion, on the arrival's date.

        That helps only if the leg ends close to that date.
        """
        change = arrival.delayed(_DRIFT_STEP).aim - coast(arrival.aim, _DRIFT_STEP)
        setup.values[self._drift] = change / _DRIFT_STEP


def state_by_v_infinity(mission: Mission, v_infinity: Array) -> Array:
    """Return the derivative (7, 3) of the state when thrust may start, in the excess velocity."""
    departure, limit = mission.departure, mission.departure.max_v_infinity
    if limit == 0:
        return np.zeros((7, 3))
    first, data = [*np.zeros(7), departure.thrust_start], [*departure.state, departure.date, limit]
    jacobian = _launch_kernel(mission.dynamics.equations).jacobian(
        [*v_infinity / limit, *first, *data]
    )
    return np.asarray(-jacobian.full()[:7, :3] / limit)


@functools.cache
def coast_kernel(equations: Equations) -> Kernel:
    """Return the kernel that joins two states by a coast."""

    def formula(before: Symbolic, start: Symbolic, after: Symbolic, end: Symbolic) -> Symbolic:
        return after - equations.coasted(before, start, end)

    return make_kernel(formula, (7, 1, 7, 1), label=f"coast-{equations.coast_label}")


@functools.cache
def _launch_kernel(equations: Equations) -> Kernel:
    """Return the kernel that joins the departure to the first state, by a launch and a coast."""

    def formula(
        boost: Symbolic, state: Symbolic, time: Symbolic, origin: Symbolic, data: Symbolic
    ) -> Symbolic:
        (position, velocity), date, limit = cartesian(origin), data[0], data[1]
        elements = equinoctial(position, velocity + limit * boost, origin[LONGITUDE])
        coasted = equations.coasted(ca.vertcat(elements, origin[MASS]), date, time)
        return ca.vertcat(state - coasted, ca.sumsqr(boost))

    return make_kernel(formula, (3, 7, 1, 7), (2,), label=f"launch-{equations.coast_label}")


@functools.lru_cache(maxsize=16)
def _lift_kernel(launcher: Launcher) -> Kernel:
    """Return the kernel of a launcher's limits."""

    def formula(boost: Symbolic, mass: Symbolic, limit: Symbolic) -> Symbolic:
        return launcher.limits(limit * boost, mass) / ca.vertcat(1, 1, limit**2)

    return make_kernel(formula, (3, 1), (1,))


@functools.cache
def _arrival_kernel(condition: ArrivalCondition, is_open: bool) -> Kernel:
    """Return the kernel of the arrival condition, for a target that moves with the date."""

    def formula(
        craft: Symbolic, time: Symbolic, aim: Symbolic, dates: Symbolic, drift: Symbolic
    ) -> Symbolic:
        final_coast, late = dates[0], time - dates[1]
        target = ca.vertcat(aim[:5], coast_longitude(aim, late)) + late * drift
        return condition.residual(craft, target, final_coast)

    sizes = (6, 1, 6, 2, 6)
    return make_kernel(formula, sizes[: 2 + is_open], sizes[2 + is_open :])
