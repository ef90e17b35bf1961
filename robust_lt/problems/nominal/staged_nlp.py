"""The least-fuel NLP of one leg, laid out in stages for Fatrop."""

import functools

import numpy as np

from robust_lt._arrays import Indices
from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import TANK_RESERVE, PathSolution
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.chain import Chain, ChainModel, cost_scale
from robust_lt.transcription.fatrop import Fatrop
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme


def least_fuel_by_fatrop(mission: Mission, scheme: Scheme, guess: FlightPath) -> PathSolution:
    """Find the least-fuel flight of one leg with Fatrop, from a cold guess."""
    program, chain, solver, weight = _built(ChainModel.of(mission, scheme), guess.intervals)
    setup, scale = program.setup(), cost_scale(mission, guess.arc)
    chain.write(setup, mission, guess, scale)
    setup.lower[chain.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
    setup.values[weight] = -scale
    solution = solver.solve(setup)
    path = chain.read(solution.point, mission, scale)
    return PathSolution(solution.converged, path, solution.iterations)


@functools.lru_cache(maxsize=8)
@setting_up()
def _built(model: ChainModel, intervals: tuple[int, ...]) -> tuple[Program, Chain, Fatrop, Indices]:
    """Build the NLP in Fatrop's stages. The last item is the place of the final mass's weight."""
    program = Program()
    chain = Chain(program, model, intervals, staged=True)
    weight, (leg,) = program.parameters(1), chain.legs
    program.add(weighted_sum_kernel(1), COST, chain.final_mass, weight)
    variables, rows = (list(table) for table in leg.stages())
    variables[0] = np.append(variables[0], chain.departure.boost)
    rows[0] = np.append(rows[0], chain.departure.rows)
    solver = Fatrop(program, [*variables, leg.states[-1]], [*rows, chain.arrival.rows])
    return program, chain, solver, weight
