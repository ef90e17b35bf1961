"""The earliest rendezvous that is still possible once the planned date is lost."""

import functools
import math
from dataclasses import replace

import numpy as np

from robust_lt.mission.model import LONGITUDE, MASS, Mission
from robust_lt.mission.orbits import TURN, coast
from robust_lt.mission.thrusters import ThrusterModel
from robust_lt.problems.flight.correction import correct_to_target, leg_miss
from robust_lt.problems.inner.nlp import Outage
from robust_lt.problems.nominal.guess import first_guess
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.leg import (
    Leg,
    cost_scale,
    difference_kernel,
    outage_kernel,
    weighted_sum_kernel,
)
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import Solver

_DELAYS = (0.05, 0.2, 0.5, 1.0)  # First guesses, in periods of the target's orbit.
_SPARE = 1e-3  # Of the thrust. A minimum-time path has none left for landing it.


def least_delay(outage: Outage, resume: float, scheme: Scheme) -> float:
    """How long after the planned date the target can be met, or NaN if no way was found."""
    mission, state = outage.mission, coast(outage.state, resume - outage.start)
    period = TURN * (mission.aim[0] / (1 - mission.aim[1] ** 2 - mission.aim[2] ** 2)) ** 1.5
    weaker = replace(mission, thruster=mission.thruster.derated(1 - _SPARE))
    for delay in _DELAYS:
        later = weaker.delayed(max(resume - mission.thrust_end, 0.0) + delay * period)
        turns = (later.aim[LONGITUDE] - state[LONGITUDE]) / TURN
        rest = replace(later, departure=coast(state, -resume), thrust_start=resume)
        guess = first_guess(rest, 24 * math.ceil(0.7 + 1.5 * abs(turns)), throttle=0.9).arc
        guess.states[:, MASS] *= state[MASS]
        model = mission.thruster.model
        arc = _program(scheme, model, len(guess.throttle)).earliest(weaker, state, guess)
        if arc is not None:
            met = mission.delayed(float(arc.times[-1]) - mission.thrust_end)
            if (
                leg_miss(
                    met, correct_to_target(met, replace(arc, throttle=arc.throttle * (1 - _SPARE)))
                )
                < 1e-6
            ):
                return max(0.0, met.thrust_end - mission.thrust_end)
    return np.nan


class _LateProgram:
    @setting_up()
    def __init__(self, scheme: Scheme, model: ThrusterModel, intervals: int) -> None:
        self._program = program = Program()
        self._end, self._planned = program.variables(1), program.parameters(1)
        self._leg = leg = Leg(
            program, scheme, model, intervals, np.append(program.parameters(1), self._end)
        )
        self._state, self._aim, self._price = (
            program.parameters(7),
            program.parameters(6),
            program.parameters(1),
        )
        program.add(difference_kernel(7), program.rows(7), leg.states[0], self._state)
        # The target coasts on from the planned date, and has whatever mass the craft is left with.
        self._mass = program.variables(1)
        span = np.append(self._planned, self._end)
        program.add(outage_kernel(), program.rows(7), self._aim, self._mass, leg.states[-1], span)
        program.add(weighted_sum_kernel(1), COST, self._end, self._price)
        self._solver = Solver(program, cold={"max_iter": 100})

    def earliest(self, mission: Mission, state: np.ndarray, guess: Arc) -> Arc | None:
        program, point = self._program, self._program.blank()
        program.lower[self._end] = max(
            mission.thrust_end, guess.times[0] + 1e-3 * guess.steps.sum()
        )
        program.lower[self._mass] = 1 - mission.tank
        self._leg.write(point, mission.thruster, guess, 1.0)
        point.values[self._state], point.values[self._aim] = state, mission.aim
        point.values[self._planned], point.values[self._mass] = (
            mission.thrust_end,
            guess.states[-1, MASS],
        )
        point.values[self._price] = mission.thruster.flow * cost_scale(mission.thruster, guess)
        solution = self._solver.solve(point, warm=False)
        return self._leg.read(solution.point) if solution.converged else None


_program = functools.lru_cache(maxsize=16)(_LateProgram)
