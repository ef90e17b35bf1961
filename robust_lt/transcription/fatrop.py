"""Fatrop on an assembled program: an interior-point solver that works through time in stages."""

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.expressions import Expressions
from robust_lt.transcription.program import Program, Setup
from robust_lt.transcription.solver import QUIET, Solution, called

_STATES = 7


class Fatrop:
    """The Fatrop solver for one program, whose `variables` and `rows` are listed stage by stage.

    A stage's variables start with its state, and its rows with the gap to the next state. The last
    stage has no gap.
    """

    @setting_up()
    def __init__(self, program: Program, variables: list[Indices], rows: list[Indices]) -> None:
        self._program = program
        self._slots, self._rows = np.concatenate(variables), np.concatenate(rows)
        nlp = Expressions(program, self._slots, self._rows)
        declared = program.setup()
        inputs, last = [nlp.x, nlp.p], len(variables) - 1
        gradient = nlp.cost_weight * nlp.gradient + ca.mtimes(nlp.jacobian.T, nlp.multipliers)
        weighted = [*inputs, nlp.cost_weight, nlp.multipliers]
        derivatives = {
            "nlp_grad_f": (inputs, [nlp.gradient]),
            "nlp_jac_g": (inputs, [nlp.constraints, nlp.jacobian]),
            "nlp_hess_l": (weighted, [gradient, ca.triu2symm(nlp.hessian)]),
            "nlp_grad": (weighted, [nlp.cost, nlp.constraints, gradient, ca.MX.zeros(nlp.p.shape)]),
        }
        self._function = ca.nlpsol(
            "solver",
            "fatrop",
            {"x": nlp.x, "p": nlp.p, "f": nlp.cost, "g": nlp.constraints},
            {
                **QUIET,
                "no_nlp_grad": False,  # CasADi calls it after Fatrop, whatever the options.
                "cache": {name: ca.Function(name, *ends) for name, ends in derivatives.items()},
                "structure_detection": "manual",
                "N": last,
                "nx": [_STATES] * len(variables),
                "nu": [len(stage) - _STATES for stage in variables],
                "ng": [len(stage) - _STATES * (index < last) for index, stage in enumerate(rows)],
                "equality": (declared.row_lower == declared.row_upper)[self._rows].tolist(),
                "fatrop": {"print_level": 0, "tol": 1e-6, "max_iter": 80, "mu_init": 0.1},
            },
        )

    def solve(self, start: Setup) -> Solution:
        point, cost, _ = called(self._function, self._program, start, self._slots, self._rows)
        statistics = self._function.stats()
        iterations = int(statistics["n_call_nlp_hess_l"])
        success = bool(statistics["success"])
        return Solution(point, cost, success, success, iterations)
