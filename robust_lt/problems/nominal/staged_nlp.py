"""The least-fuel NLP laid out in stages, for Fatrop."""

import functools

import numpy as np

from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nominal.nlp import TANK_RESERVE, NominalPath, NominalSolution
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arrival import Arrival
from robust_lt.transcription.fatrop import Fatrop
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import Leg, LegModel, cost_scale
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme


class _StagedNLP:
    @setting_up()
    def __init__(self, model: LegModel, intervals: int) -> None:
        self._program = program = Program()
        self._launch, arrival = Launch(model.equations, model.free_launch), Arrival(model.condition)
        span, self._weight = program.parameters(2), program.parameters(1)
        self._leg = leg = Leg(program, model, intervals, span, self._launch, arrival, staged=True)
        program.add(weighted_sum_kernel(1), COST, leg.final_mass, self._weight)
        variables, rows = (list(table) for table in leg.stages())
        variables[0] = np.append(variables[0], self._launch.boost)
        rows[0] = np.append(rows[0], self._launch.rows)
        self._solver = Fatrop(program, [*variables, leg.states[-1]], [*rows, arrival.rows])

    def least_fuel(self, mission: Mission, guess: NominalPath) -> NominalSolution:
        setup, scale = self._program.setup(), cost_scale(mission.thruster, guess.arc)
        self._leg.write(setup, mission, guess.arc, scale)
        self._launch.guess(setup, mission, guess.v_infinity)
        setup.lower[self._leg.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
        setup.values[self._weight] = -scale
        solution = self._solver.solve(setup)
        found = solution.point
        path = NominalPath(self._leg.read(found, scale), self._launch.read(found, mission))
        return NominalSolution(solution.converged, path, 0.0, solution.iterations)


def least_fuel_by_fatrop(mission: Mission, scheme: Scheme, guess: NominalPath) -> NominalSolution:
    nlp = _cached(LegModel.of(mission, scheme), len(guess.arc.throttle))
    return nlp.least_fuel(mission, guess)


_cached = functools.lru_cache(maxsize=8)(_StagedNLP)
