"""A convex problem with many controls and few constraints, solved through its dual.

    minimise    the sum over k of  stiffness_k |u_k|^2 / 2 - pull_k . u_k + price_k |u_k|
    subject to  |u_k| <= 1,  and  offset + the sum over k of  effects_k (u_k, |u_k|) = 0

For given multipliers each u_k is explicit: its pull less that of the multipliers, shortened by the
price, and clipped to length one. Newton's method then maximises the concave dual function.
"""

import functools
from enum import Enum
from importlib import import_module
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.compiler import compiled
from robust_lt.dynamics.kernels import Workspace, named_function

_ITERATIONS, _TRIALS = 30, 25
_FLAT = 0.3  # A line search ends where the slope is under this share of the first.
_ROUNDING = 1e-9  # The dual function is known only to this share.
LEAST_PULL = 1e-3  # With a negative price a control with no pull would turn without limit.
# This share of the curvature with no control at a limit is added, to keep Newton's matrix regular.
_RIDGE = 1e-8
PULL, STIFFNESS, PRICE = slice(0, 3), 3, 4  # The columns of a table of costs.


class DualStatus(Enum):
    """The ways in which the solve of a `BallProblem` can end."""

    SOLVED, INFEASIBLE, STALLED = range(3)


class Choice(NamedTuple):
    """The best controls for some multipliers."""

    multipliers: Array
    controls: Array  # (K, 4): each u, and its length.
    directions: Array  # (K, 3): where each points, or would if it were on.


class _Dual(NamedTuple):
    """The dual function and its gradient, at some multipliers."""

    multipliers: Array
    value: float
    violation: Array  # The constraints' violation, which is the dual function's gradient.


class BallProblem:
    """One problem of the form that this module's docstring states, with K controls.

    `costs` (K, 5) has each control's pull, stiffness and price. `rows` has a row for each
    constraint: the 4 K effects on it, and then its offset.
    """

    def __init__(self, costs: Array, rows: Array) -> None:
        self._rows, self._effects = rows, rows[:, :-1]
        self._stacked = np.ascontiguousarray(self._effects.T).reshape(len(costs), 4, -1)
        # No controls cost more, so a dual function above it shows that none meet the constraints.
        self._most = float(np.abs(costs).sum())
        choices = _choices(len(costs))
        self._choose, self._arrays = choices.run["choose"], choices.arrays
        self._arrays["costs"][:] = costs

    def solve(self, multipliers: Array, met: float = 1e-8) -> tuple[Choice, DualStatus]:
        """Maximise the dual, starting from `multipliers`. Return the controls and how it ended.

        The problem is solved once the constraints' violation is under `met`. If it is not solved,
        the controls are those of the last multipliers.
        """
        now, solve = self._dual(multipliers), _linear_solver()
        compliance = self._arrays["compliance"].reshape(-1, 4, 4)
        outcome, diagonal = DualStatus.STALLED, slice(None, None, len(multipliers) + 1)
        for _ in range(_ITERATIONS):
            if now.violation.dot(now.violation) < met**2:
                outcome = DualStatus.SOLVED
                break
            if not now.value < self._most:
                outcome = DualStatus.INFEASIBLE
                break
            moved = np.matmul(compliance, self._stacked).reshape(-1, len(multipliers))
            curvature = self._effects @ moved
            curvature.ravel()[diagonal] *= 1 + 1e-14  # Rows may depend on each other.
            *_, step, is_singular = solve(curvature, now.violation)
            if is_singular:
                break
            now = self._along(now, step)
        controls, directions = (
            self._arrays["chosen"][:-1].reshape(-1, 4),
            self._arrays["directions"],
        )
        return Choice(now.multipliers, controls.copy(), directions.copy()), outcome

    def _dual(self, multipliers: Array) -> _Dual:
        """Evaluate the dual at `multipliers`, and leave their controls in the arrays."""
        arrays = self._arrays
        multipliers.dot(self._rows, arrays["theirs"])
        self._choose()
        return _Dual(multipliers, arrays["value"].item(), self._rows.dot(arrays["chosen"]))

    def _along(self, now: _Dual, step: Array) -> _Dual:
        """Search along a Newton step: take all of it, or stop near the top if it passes that.

        The dual has many corners, so tangents find the top better than halving does.
        """
        first = float(now.violation.dot(step))
        (low, rising, below), high = (0.0, first, now), 1.0
        above = trial = self._dual(now.multipliers + step)
        falling = slope = float(trial.violation.dot(step))
        for _ in range(_TRIALS):
            is_top = abs(slope) < _FLAT * first and trial.value >= now.value - _ROUNDING
            if falling >= 0 or is_top:
                return trial
            if not rising > falling:  # Rounding, or not a number.
                break
            # Where the two tangents meet. In the middle, that shows a parabola.
            rise = (above.value - below.value) / max(high - low, 1e-300)
            share = (rise - falling) / (rising - falling)
            if not (0 < share < 0.4 or 0.6 < share < 1):
                share = rising / (rising - falling)
            at = low + share * (high - low)
            trial = self._dual(now.multipliers + at * step)
            if (slope := float(trial.violation.dot(step))) > 0:
                low, rising, below = at, slope, trial
            else:
                high, falling, above = at, min(slope, -1e-300), trial
        return self._dual(below.multipliers)


@functools.lru_cache(maxsize=256)
def _choices(count: int) -> Workspace:
    """Build the function that chooses `count` controls for given multipliers.

    One more entry of `theirs` and of `chosen` goes with the rows' offsets.
    """
    costs, theirs = ca.MX.sym("costs", 5, count), ca.MX.sym("theirs", 4 * count + 1)
    each = _one_choice().map(count, [False, False], [False, False, False, True])
    controls, directions, compliance, value = each(costs, ca.reshape(theirs[:-1], 4, count))
    found = {"chosen": ca.vertcat(ca.vec(controls), 1), "value": value + theirs[-1]}
    found |= {"directions": directions, "compliance": compliance}
    return Workspace(named_function("choose", [costs, theirs], **found))


@functools.cache
def _one_choice() -> ca.Function:
    """Build the function for one control's best value under given multipliers.

    It also gives the control's direction, its derivative in the multipliers, and its part of the
    dual.
    """
    costs, theirs = ca.SX.sym("costs", 5), ca.SX.sym("theirs", 4)
    pull, stiffness = costs[PULL] - theirs[:3], costs[STIFFNESS]
    strength = ca.sqrt(ca.sumsqr(pull) + 1e-200)
    gain, direction = strength - costs[PRICE] - theirs[3], pull / strength
    length, along = ca.fmin(ca.fmax(gain / stiffness, 0), 1), ca.vertcat(direction, 1)
    # It can turn, and can lengthen unless it is at a limit.
    turning = length / ca.fmax(strength, LEAST_PULL * stiffness * length)
    compliance = ((length > 0) * (length < 1) * along @ along.T + _RIDGE * ca.DM.eye(4)) / stiffness
    compliance[:3, :3] += turning * (ca.DM.eye(3) - direction @ direction.T)
    found = [length * along, direction, compliance, length * (stiffness * length / 2 - gain)]
    return compiled("ball", ["choice"], lambda: [ca.Function("choice", [costs, theirs], found)])[0]


@functools.cache
def _linear_solver() -> Any:
    """Return LAPACK's solver. NumPy's spends longer on its checks than on so small a matrix."""
    return import_module("scipy.linalg.lapack").dgesv  # Slow to import.
