"""IPOPT on an assembled program, from a cold or a primal-dual warm start."""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.interrupts import check_interrupt
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.expressions import Expressions
from robust_lt.transcription.program import Point, Program, Setup

QUIET = {"no_nlp_grad": True, "calc_lam_p": False, "print_time": False, "show_eval_warnings": False}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # An ipopt.opt in the working folder would otherwise override these.
    "tol": 1e-7,
    "constr_viol_tol": 1e-9,
    # Where the thrust reverses inside an interval, that one direction creeps on long after the
    # cost has settled. Such a point is accepted if all but the directions' lengths hold.
    "acceptable_tol": 3e-3,
    "acceptable_constr_viol_tol": 3e-3,
    "acceptable_compl_inf_tol": 1e-5,
    "acceptable_obj_change_tol": 2e-7,
    "acceptable_iter": 6,
    "barrier_tol_factor": 100.0,
    "max_iter": 200,
    "bound_relax_factor": 0.0,
    # The problems come scaled. These skip the work that profiles showed to buy nothing.
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    # Past these a solve will fail, and fill-in of the factors makes each step take minutes.
    "mumps_pivtolmax": 1e-4,
    "max_hessian_perturbation": 1e9,
}
# For solves inside an iteration, whose own noise is far larger.
ROUGH_OPTIONS = {"tol": 1e-4, "constr_viol_tol": 1e-6, "compl_inf_tol": 1e-5}
# For a program of many chains, whose answer is measured afterwards in any case.
LARGE_OPTIONS = {
    "tol": 1e-4,
    # The unit length of a direction converges slowly where the throttle is near zero.
    # The final correction removes what is left.
    "constr_viol_tol": 1e-5,
    "acceptable_tol": 1e-2,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_compl_inf_tol": 5e-5,
    "acceptable_obj_change_tol": 1e-5,
    "max_resto_iter": 0,
    "barrier_tol_factor": 30.0,
}
LARGE_WARM_OPTIONS = {
    "max_iter": 150,
    "mu_init": 1e-2,
    "mu_strategy": "monotone",
    "fast_step_computation": "no",
    "warm_start_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-3,
}
WARM_ITERATIONS = 40
FEASIBLE, NEARLY_FEASIBLE = 3e-6, 1e-3
_WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,
    "mu_strategy": "adaptive",
    "mu_min": 1e-9,
    "quality_function_max_section_steps": 4,
    "fast_step_computation": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "max_iter": WARM_ITERATIONS,
}
# These go from a point whose cost has settled to the first at which the constraints hold too.
_FINISHING = {
    "warm_start_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
    "acceptable_iter": 1,
    "acceptable_obj_change_tol": 1e20,
    "max_iter": 20,
}


def settled_options(change: float) -> dict[str, Any]:
    """Return options that accept a point once its cost changes by less than this share.

    Among the coasts of many chains through encounters, some direction is always still turning.
    The barrier must not wait for it either.
    """
    return {
        "barrier_tol_factor": 300.0,
        "acceptable_tol": 10.0,
        "acceptable_constr_viol_tol": 10.0,
        "acceptable_iter": 8,
        "acceptable_compl_inf_tol": 2e-4,
        "acceptable_obj_change_tol": change,
    }


@dataclass(frozen=True)
class Solution:
    """The point at which a solver stopped, and whether that is an answer."""

    point: Point
    cost: float
    is_optimal: bool  # Whether it passed the solver's own tests.
    is_feasible: bool
    iterations: int

    @property
    def converged(self) -> bool:
        return self.is_optimal and self.is_feasible


class Solver:
    """IPOPT for one program. `cold` and `warm` add to the options of each kind of start.

    `feasible` is the violation allowed in each row, except in the directions' lengths.
    """

    def __init__(
        self,
        program: Program,
        cold: dict[str, Any] | None = None,
        warm: dict[str, Any] | None = None,
        feasible: Array | float = FEASIBLE,
    ) -> None:
        self._program = program
        self._expressions = Expressions(
            program, np.flatnonzero(program.is_variable), np.arange(program.row_count)
        )
        self._feasible = np.full(program.row_count, feasible)
        self._feasible[np.concatenate([polar[:, 0] for polar in program.polars])] = np.inf
        first = _IPOPT | (cold or {})
        # IPOPT takes one tolerance for all rows, so it gets the one that most rows have.
        strict = {"acceptable_constr_viol_tol": float(np.median(feasible))}
        self._options = {
            "cold": first,
            "warm": first | _WARM | (warm or {}),
            "finishing": first | _WARM | _FINISHING | strict,
        }
        self._functions: dict[str, ca.Function] = {}

    def pattern(self, setup: Setup) -> Array:
        """Return the row and column of each nonzero of the Jacobian that `setup` leaves active."""
        rows = np.flatnonzero(np.isfinite(setup.row_lower) | np.isfinite(setup.row_upper))
        columns = np.flatnonzero((setup.lower < setup.upper)[self._program.is_variable])
        kept = ca.DM(self._expressions.jacobian.sparsity(), 1.0)[rows.tolist(), columns.tolist()]
        return np.array(kept.sparsity().get_triplet(), float).T

    def solve(self, start: Setup, warm: bool) -> Solution:
        """Solve from `start`. If IPOPT stops before the rows hold, take a few more steps.

        IPOPT has one tolerance for all rows, and the directions' lengths need that to be loose.
        """
        found = self._run("warm" if warm else "cold", start)
        if found.is_feasible or not found.is_optimal:
            return found
        finished = self._run("finishing", start.starting_from(found.point))
        return replace(finished, iterations=found.iterations + finished.iterations)

    def _run(self, kind: str, start: Setup) -> Solution:
        """Run IPOPT once, with the options of this `kind` of start."""
        if kind not in self._functions:
            self._functions[kind] = self._build(self._options[kind])
        free, function = self._program.is_variable, self._functions[kind]
        multipliers = {"lam_x0": start.bound_duals[free], "lam_g0": start.row_duals}
        point, cost, rows = called(function, self._program, start, free, slice(None), **multipliers)
        statistics = function.stats()
        violation = np.maximum(start.row_lower - rows, rows - start.row_upper)
        holds = bool((violation < self._feasible).all())
        return Solution(point, cost, statistics["success"], holds, int(statistics["iter_count"]))

    @setting_up()
    def _build(self, options: dict[str, Any]) -> ca.Function:
        """Make the IPOPT solver with these options."""
        nlp = self._expressions
        inputs = [nlp.x, nlp.p]
        return ca.nlpsol(
            "solver",
            "ipopt",
            {"x": nlp.x, "p": nlp.p, "f": nlp.cost, "g": nlp.constraints},
            {
                "grad_f": ca.Function("nlp_grad_f", inputs, [nlp.cost, nlp.gradient]),
                "jac_g": ca.Function("nlp_jac_g", inputs, [nlp.constraints, nlp.jacobian]),
                "hess_lag": ca.Function(
                    "nlp_hess_l", [*inputs, nlp.cost_weight, nlp.multipliers], [nlp.hessian]
                ),
                **QUIET,
                "ipopt": options,
            },
        )


def called(
    function: ca.Function, program: Program, start: Setup, slots: Any, rows: Any, **more: Array
) -> tuple[Point, float, Array]:
    """Run the NLP solver `function` from `start`, and return its point, cost and constraints.

    `slots` and `rows` pick the program's variables and rows, in the order that the solver takes
    them. The constraints are returned in that order. `more` holds further inputs of the solver.
    """
    bounds = {"lbx": start.lower[slots], "ubx": start.upper[slots]}
    bounds |= {"lbg": start.row_lower[rows], "ubg": start.row_upper[rows]}
    found = function(x0=start.values[slots], p=start.values[~program.is_variable], **bounds, **more)
    check_interrupt()
    point = Point(start.values.copy(), start.bound_duals.copy(), start.row_duals.copy())
    point.values[slots] = found["x"].full().ravel()
    point.bound_duals[slots] = found["lam_x"].full().ravel()
    point.row_duals[rows] = found["lam_g"].full().ravel()
    return point, float(found["f"]), found["g"].full().ravel()
