"""The least-fuel NLP laid out in stages, for Fatrop."""

import functools

import numpy as np

from robust_lt.mission.model import MASS, Mission
from robust_lt.mission.thrusters import ThrusterModel
from robust_lt.problems.nominal.nlp import TANK_RESERVE, NominalPath, NominalSolution
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.fatrop import Fatrop
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import Leg, cost_scale, difference_kernel, weighted_sum_kernel
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme


class _StagedProgram:
    @setting_up()
    def __init__(self, scheme: Scheme, model: ThrusterModel, boosted: bool, intervals: int) -> None:
        self._program = program = Program()
        self._leg = leg = Leg(program, scheme, model, intervals, program.parameters(2), staged=True)
        self._launch = Launch(program, leg.states[0], boosted)
        self._aim, self._price, target = (
            program.parameters(6),
            program.parameters(1),
            program.rows(6),
        )
        program.add(difference_kernel(6), target, leg.states[-1, :MASS], self._aim)
        program.add(weighted_sum_kernel(1), COST, leg.states[-1, MASS:], self._price)
        variables, rows = (list(table) for table in leg.stages())
        variables[0] = np.append(variables[0], self._launch.boost)
        rows[0] = np.append(rows[0], self._launch.rows)
        self._solver = Fatrop(program, [*variables, leg.states[-1]], [*rows, target])

    def least_fuel(self, mission: Mission, guess: NominalPath) -> NominalSolution:
        point, scale = self._program.blank(), cost_scale(mission.thruster, guess.arc)
        self._program.lower[self._leg.states[-1, MASS]] = 1 - mission.tank + TANK_RESERVE
        first, _ = self._leg.write(point, mission.thruster, guess.arc, scale)
        self._launch.write(point, mission, guess.v_infinity, first)
        point.values[self._aim], point.values[self._price] = mission.aim, -scale
        solution = self._solver.solve(point)
        path = NominalPath(
            self._leg.read(solution.point, scale), self._launch.read(solution.point, mission)
        )
        return NominalSolution(solution.converged, path, 0.0, solution.iterations)


def least_fuel_by_fatrop(mission: Mission, scheme: Scheme, guess: NominalPath) -> NominalSolution:
    model, boosted = mission.thruster.model, mission.max_v_infinity > 0
    return _program(scheme, model, boosted, len(guess.arc.throttle)).least_fuel(mission, guess)


_program = functools.lru_cache(maxsize=8)(_StagedProgram)
