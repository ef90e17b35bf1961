"""The least-fuel NLP of one leg, laid out in stages for Fatrop."""

import functools

import numpy as np

from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import TANK_RESERVE, PathSolution
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.chain import Chain, ChainModel, cost_scale
from robust_lt.transcription.fatrop import Fatrop
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme


class _StagedNLP:
    @setting_up()
    def __init__(self, model: ChainModel, intervals: tuple[int, ...]) -> None:
        self._program = program = Program()
        self._chain = chain = Chain(program, model, intervals, staged=True)
        self._weight, (leg,) = program.parameters(1), chain.legs
        program.add(weighted_sum_kernel(1), COST, chain.final_mass, self._weight)
        variables, rows = (list(table) for table in leg.stages())
        variables[0] = np.append(variables[0], chain.departure.boost)
        rows[0] = np.append(rows[0], chain.departure.rows)
        self._solver = Fatrop(program, [*variables, leg.states[-1]], [*rows, chain.arrival.rows])

    def least_fuel(self, mission: Mission, guess: FlightPath) -> PathSolution:
        setup, scale = self._program.setup(), cost_scale(mission, guess.arc)
        self._chain.write(setup, mission, guess, scale)
        setup.lower[self._chain.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
        setup.values[self._weight] = -scale
        solution = self._solver.solve(setup)
        path = self._chain.read(solution.point, mission, scale)
        return PathSolution(solution.converged, path, solution.iterations)


def least_fuel_by_fatrop(mission: Mission, scheme: Scheme, guess: FlightPath) -> PathSolution:
    return _cached(ChainModel.of(mission, scheme), guess.intervals).least_fuel(mission, guess)


_cached = functools.lru_cache(maxsize=8)(_StagedNLP)
