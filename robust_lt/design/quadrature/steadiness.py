"""Small prices that keep a designed plan's steering, throttle and dates steady.

A lighter craft recovers better, so a plan would waste fuel by steering to and fro. And one that
arrives early would end on a short burst, which saves a few hundredths of a percent. With
encounters, many dates hardly change the cost, and the solver would drift along them.
"""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices, Symbolic
from robust_lt.design.families import LAST_BURN
from robust_lt.design.quadrature import tuning
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.leg import Leg
from robust_lt.transcription.program import COST, Point, Program, Setup
from robust_lt.transcription.terms import square_kernel


class Steadiness:
    """A price on turns of the thrust on the `leg` before a cut-off, and on its last throttles."""

    def __init__(self, program: Program, leg: Leg) -> None:
        self._turn = program.parameters(1)
        self._jumps = program.parameters(len(leg.throttle) - 1, 1)
        program.add(_change_kernel(3), COST, leg.direction[:-1], leg.direction[1:], self._turn)
        program.add(_change_kernel(1), COST, leg.throttle[:-1], leg.throttle[1:], self._jumps)

    def write(self, setup: Setup, mission: Mission, arc: Arc, waits: bool, scale: float) -> None:
        """Set the prices from `arc`, which is the guess for the leg up to its cut-off.

        Turns are priced throughout. Changes of throttle are priced only near the cut-off, and only
        if the craft coasts after it (`waits`). `scale` converts fuel to the NLP's units of cost.
        """
        fuel = scale * mission.thruster.flow * float(arc.steps.mean())
        # Elsewhere a price on the throttle would blur the switches.
        is_last = arc.times[1:-1] > arc.times[-1] - LAST_BURN * mission.laws.typical_length
        setup.values[self._turn] = tuning.TURN_PRICE * fuel
        setup.values[self._jumps[:, 0]] = tuning.JUMP_PRICE * fuel * (is_last & waits)


class HeldDates:
    """A price on the square of each date's move from its guess, counted in typical outages."""

    def __init__(self, program: Program, dates: Indices) -> None:
        self._dates, self._data = dates, program.parameters(len(dates), 2)
        program.add(square_kernel(), COST, dates[:, None], self._data)

    def write(self, setup: Setup, mission: Mission, price: float) -> None:
        """Hold the dates near the guess just written. `price` is in a typical outage's fuel."""
        setup.values[self._data[:, 0]] = price * mission.thruster.flow / mission.laws.typical_length
        setup.values[self._data[:, 1]] = setup.values[self._dates]

    def furthest_move(self, point: Point) -> float:
        """Return the furthest that any of the dates has moved from its guess."""
        return float(np.abs(point.values[self._dates] - point.values[self._data[:, 1]]).max())


@functools.cache
def _change_kernel(size: int) -> Kernel:
    """Return the kernel that prices the squared change between two vectors."""

    def formula(before: Symbolic, after: Symbolic, price: Symbolic) -> Symbolic:
        return price * ca.sumsqr(after - before)

    return make_kernel(formula, (size, size), (1,))
