"""What the wrapper adds to IPOPT."""

from robust_lt.api.plans import planned
from robust_lt.problems.nlp import PathNLP, _Solve, _Weights
from robust_lt.transcription.schemes import HermiteSimpson
from robust_lt.transcription.solver import Solver


def test_a_solve_that_settles_before_its_rows_hold_is_finished(nominal):
    plan = planned(nominal)[1]
    solve = _Solve(PathNLP(HermiteSimpson()), plan.mission, plan.path.cold(0.5), _Weights(-1.0))
    tolerances = "acceptable_tol", "acceptable_compl_inf_tol", "acceptable_obj_change_tol"
    hasty = dict.fromkeys(tolerances, 1.0) | {"acceptable_iter": 1}
    solver = Solver(solve.built.program, hasty | {"acceptable_constr_viol_tol": 0.1})
    stopped = solver._run("cold", solve.setup)
    assert stopped.is_optimal and not stopped.is_feasible
    finished = solver.solve(solve.setup, warm=False)
    assert finished.converged and finished.iterations > stopped.iterations
