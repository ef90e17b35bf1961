"""The re-plans of linear flights, as problems for `problems/convex/dual.py`."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.thrust_limits import ThrustLimits
from robust_lt.problems.convex.dual import (
    FLOW,
    THRUST,
    BallProblems,
    Solutions,
    bands_of,
    solved,
    worth_of,
)
from robust_lt.simulation.linear.model import Controls

_MET = 1e-6  # The largest violation of the scaled constraints.
_SPARE = 4e-3  # A true flight could not correct a re-plan that has next to no thrust to spare.


class Replanner:
    """The solver of re-plans that start on one leg. It takes the controls from `first` on."""

    def __init__(self, controls: Controls, leg: int, limits: ThrustLimits) -> None:
        self.first = first = int(np.searchsorted(controls.leg, leg))
        effects, stiffness = controls.foreseen[first:], controls.stiffness[first:]
        self._scaling = _whitening(np.einsum("kar,kas,k->rs", effects, effects, 1 / stiffness))
        self._effects = effects @ self._scaling
        self._bands = bands_of(limits, controls.is_thrust[first:])
        pulls = stiffness[:, None] * controls.planned[first:]
        self._costs = np.column_stack([pulls, stiffness, controls.price[first:]])

    def solve(self, uses: Array, owed: Array) -> Solutions:
        """Find the controls with which each flight has the effect that it still owes."""
        needed = owed @ self._scaling
        problems = BallProblems(self._costs, self._effects, self._bands, uses, needed)
        return solved(problems, np.zeros_like(needed), _MET, _SPARE)

    def worths(self, multipliers: Array, uses: Array) -> Array:
        """Return what the whole of each control (n, K) would be worth, at these multipliers."""
        prices = np.tensordot(multipliers, self._effects, (1, 2))
        return worth_of(prices * uses[..., [THRUST, THRUST, THRUST, FLOW]], self._bands)


def _whitening(gramian: Array) -> Array:
    """Return the matrix that mixes constraints into ones that are independent and equally hard.

    Those that no control affects, as of the events that have passed, are left out.
    """
    sizes = np.sqrt(np.diag(gramian))
    scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    values, vectors = np.linalg.eigh(gramian * np.outer(scales, scales))
    is_kept = values > 1e-13
    return scales[:, None] * vectors[:, is_kept] / np.sqrt(values[is_kept])
