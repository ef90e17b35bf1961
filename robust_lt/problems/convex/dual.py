"""A convex problem with many controls and few constraints, solved through its dual.

    minimise    the sum over k of  stiffness_k |u_k|^2 / 2 - pull_k . u_k + price_k |u_k|
    subject to  |u_k| <= 1,  and  offset + the sum over k of  effects_k (u_k, |u_k|) = 0

For given multipliers each u_k is explicit: its pull less that of the multipliers, shortened by the
price, and clipped to length one. Newton's method then maximises the concave dual function.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array

_ITERATIONS, _TRIALS = 30, 25
_FLAT = 0.3  # A line search ends where the slope is under this share of the first.
_MET, _ROUNDING = 1e-8, 1e-9
_LEAST_PULL = 1e-3
_RIDGE = 1e-8  # Of the curvature with no control at a limit. It keeps Newton's matrix regular.


class Outcome(Enum):
    SOLVED, INFEASIBLE, STALLED = range(3)


class Costs(NamedTuple):
    stiffness: Array  # (K,)
    pull: Array  # (3, K)
    price: Array  # (K,)


class Choice(NamedTuple):
    """The best controls for some multipliers."""

    multipliers: Array
    controls: Array  # (4, K): each u, and its length.
    pull: Array  # (3, K), with that of the multipliers.
    strength: Array  # (K,): the length of that pull.
    value: float  # Of the dual function.
    violation: Array  # Of the constraints. It is that function's gradient.


class BallProblem:
    """`effects` has the shape (rows, 4, K)."""

    def __init__(self, costs: Costs, effects: Array, offset: Array) -> None:
        self._costs, self._offset = costs, offset
        self._effects, self._flat = effects, effects.reshape(len(offset), -1)
        # No controls cost more, so a dual function above it shows that none meet the constraints.
        self._most = float((costs.stiffness / 2 + _lengths(costs.pull) + np.abs(costs.price)).sum())
        unlimited = (effects / costs.stiffness).reshape(self._flat.shape) @ self._flat.T
        self._ridge = _RIDGE * unlimited + np.diag(1e-16 * unlimited.diagonal() + 1e-300)

    def solve(self, multipliers: Array) -> tuple[Choice, Outcome]:
        """From these. If no controls meet the constraints, the choice comes near to them."""
        now = self._choice(multipliers)
        for _ in range(_ITERATIONS):
            if np.abs(now.violation).max() < _MET:
                return now, Outcome.SOLVED
            if not now.value < self._most:
                return now, Outcome.INFEASIBLE
            try:
                now = self._along(now, np.linalg.solve(self._curvature(now), now.violation))
            except np.linalg.LinAlgError:
                break
        return now, Outcome.STALLED

    def _choice(self, multipliers: Array) -> Choice:
        stiffness, own, price = self._costs
        theirs = (multipliers @ self._flat).reshape(4, -1)
        pull = own - theirs[:3]
        gain = (strength := _lengths(pull)) - price - theirs[3]
        controls = np.empty_like(theirs)
        controls[3] = length = np.minimum(np.maximum(gain / stiffness, 0.0), 1.0)
        controls[:3] = pull * (length / strength)
        value = length @ (stiffness * length / 2 - gain) + multipliers @ self._offset
        violation = self._flat @ controls.ravel() + self._offset
        return Choice(multipliers, controls, pull, strength, float(value), violation)

    def _curvature(self, now: Choice) -> Array:
        """Minus the dual's Hessian: each control can turn, and can lengthen unless at a limit."""
        length, vectors = now.controls[3], self._effects[:, :3]
        # With a negative price a control can have length and no pull, and would turn without limit.
        turning = length / np.maximum(now.strength, _LEAST_PULL * self._costs.stiffness * length)
        lengthening = ((length > 0) & (length < 1)) / self._costs.stiffness
        along = np.einsum("ijk,jk->ik", vectors, now.pull / now.strength)
        longer, rows = along + self._effects[:, 3], len(vectors)
        curvature = (vectors * turning).reshape(rows, -1) @ vectors.reshape(rows, -1).T
        curvature += (longer * lengthening) @ longer.T - (along * turning) @ along.T
        return np.asarray(curvature + self._ridge)

    def _along(self, now: Choice, step: Array) -> Choice:
        """The full step, or a point near the top if that is passed. The dual has many corners."""
        first = float(now.violation @ step)
        (low, rising, below), high = (0.0, first, now), 1.0
        above = trial = self._choice(now.multipliers + step)
        falling = slope = float(trial.violation @ step)
        for _ in range(_TRIALS):
            if falling >= 0 or (
                abs(slope) < _FLAT * first and trial.value >= now.value - _ROUNDING
            ):
                return trial
            # Where the two tangents meet. In the middle, that shows a parabola.
            share = ((above.value - below.value) / (high - low) - falling) / (rising - falling)
            if not (0 < share < 0.4 or 0.6 < share < 1):
                share = rising / (rising - falling)
            at = low + share * (high - low)
            trial = self._choice(now.multipliers + at * step)
            if (slope := float(trial.violation @ step)) > 0:
                low, rising, below = at, slope, trial
            else:
                high, falling, above = at, min(slope, -1e-300), trial
        return below


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("jk,jk->k", vectors, vectors) + 1e-200)
