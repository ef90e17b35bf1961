"""What the wrapper adds to IPOPT."""

import numpy as np
import pytest

from robust_lt.problems.nlp import PathNLP, _Solve, _Weights
from robust_lt.transcription.schemes import HermiteSimpson
from robust_lt.transcription.solver import Solver


def test_a_solve_that_settles_before_its_rows_hold_is_finished(plan):
    solve = _Solve(PathNLP(HermiteSimpson()), plan.mission, plan.path.cold(0.5), _Weights(-1.0))
    tolerances = "acceptable_tol", "acceptable_compl_inf_tol", "acceptable_obj_change_tol"
    hasty = dict.fromkeys(tolerances, 1.0) | {"acceptable_iter": 1}
    solver = Solver(solve.built.program, hasty | {"acceptable_constr_viol_tol": 0.1})
    stopped = solver._run("cold", solve.setup)
    assert stopped.is_optimal and not stopped.is_feasible
    finished = solver.solve(solve.setup, warm=False)
    assert finished.converged and finished.iterations > stopped.iterations


@pytest.mark.filterwarnings("error")
def test_a_leg_that_a_failed_solve_has_left_no_time_is_read_without_a_warning(plan):
    solve = _Solve(PathNLP(HermiteSimpson()), plan.mission, plan.path, _Weights(-1.0))
    (leg,), point = solve.chain.legs, solve.setup
    point.values[leg.span], point.bound_duals[leg.throttle] = 1.0, 1e12
    assert np.isfinite(leg.read(point).duals).all()
