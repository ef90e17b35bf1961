"""The re-plans of many flights at once, by Newton's method on the dual of each.

    minimise    the sum over k of  share_k (stiffness_k |u_k - planned_k|^2 / 2 + price_k |u_k|)
    subject to  |u_k| <= 1,  and  the sum over k of  share_k effects_k (u_k, |u_k|) = needed

This is the problem of `problems/convex/dual.py`. Here the effects are the same for all flights, so
each sum over the controls is one product of matrices. Flights differ in what they still need, in
the share of each interval that is left, and in the strength of their engines.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.problems.convex.dual import LEAST_PULL
from robust_lt.simulation.branches import Ending
from robust_lt.simulation.linear.model import Controls

_MOST_TRIALS = 60
_MET = 1e-6  # The largest violation of the scaled constraints.
# A re-plan with next to no thrust to spare is slow to solve, and a true flight could not correct
# it. So the share that must be spare grows from nothing to this, over the trials.
_SPARE = 4e-3
# The damping is the share of `reaches` that is added to Newton's matrix. At one, every step rises.
_FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_STEP = 1e-2, 1e-12, 10.0
_ROUNDING = 1e-15  # Newton's matrix, whose scale is one, is known only to this.
_PAIRS = np.triu_indices(4)

Arrays = TypeVar("Arrays", "Demands", "_Choice", "_Climb")


class Demands(NamedTuple):
    """What sets apart the re-plans of n flights."""

    needed: Array  # (n, rows): the effect that the controls must have.
    shares: Array  # (n, K): the share of each control that is left to use.
    engines: Array  # (n, 2, K): the thrust and the flow, as shares of the plan's.


class Replans(NamedTuple):
    """What the solver found for n flights."""

    endings: np.ndarray
    thrust: Array  # (n, 3, K): the controls of each flight that has a new plan.
    # The multipliers of a lost flight prove that it is lost: the controls' `worths` (n, K), each
    # times its share, add up to less than its entry of `debts`.
    worths: Array
    debts: Array


class _Choice(NamedTuple):
    """The best controls of n flights for their multipliers, and what the dual function is there."""

    directions: Array  # (n, 3, K)
    lengths: Array  # (n, K)
    strengths: Array  # (n, K): the size of each control's pull.
    value: Array
    violation: Array  # (n, rows): the dual function's gradient.
    worths: Array  # These two are as in `Replans`.
    debts: Array


class Replanner:
    """The solver of re-plans that start on one leg. It takes that leg's controls and the later."""

    def __init__(self, controls: Controls, leg: int) -> None:
        self._first = first = int(np.searchsorted(controls.leg, leg))
        effects, stiffness = controls.foreseen[first:], controls.stiffness[first:]
        self._scaling = _whitening(np.einsum("kar,kas,k->rs", effects, effects, 1 / stiffness))
        self._effects = effects = effects @ self._scaling
        self._controls, rows = controls, self._scaling.shape[1]
        # Newton's matrix is linear in the ten entries of each control's compliance.
        products = effects[:, _PAIRS[0], :, None] * effects[:, _PAIRS[1], None, :]
        is_twice = (_PAIRS[0] != _PAIRS[1])[:, None, None]
        products = products + is_twice * products.swapaxes(2, 3)
        self._products = products[:, :, *np.triu_indices(rows)]

    def solve(self, demands: Demands) -> Replans:
        """Solve the re-plans of these flights."""
        matters = demands.shares.any(axis=0) | self._controls.is_late  # Late ones may yet open.
        first = self._first + int(matters[self._first :].argmax())
        own = first - self._first
        dual = _Duals(self._controls, first, self._effects[own:], self._products[own:])
        needed, shares, engines = demands
        scaled = Demands(needed @ self._scaling, shares[:, first:], engines[..., first:])
        found = dual.maximised(scaled)
        return found._replace(
            thrust=np.pad(found.thrust, [(0, 0), (0, 0), (first, 0)]),
            worths=np.pad(found.worths, [(0, 0), (first, 0)]),
        )


class _Duals:
    """The dual functions of re-plans that use only the controls from `first` on."""

    def __init__(self, controls: Controls, first: int, effects: Array, products: Array) -> None:
        self._stiffness, self._price = controls.stiffness[first:], controls.price[first:]
        self._pull = (self._stiffness[:, None] * controls.planned[first:]).T.copy()
        self._effects = effects.swapaxes(0, 1).reshape(-1, effects.shape[2])
        self._products = products.swapaxes(0, 1).reshape(-1, products.shape[2])
        rows, columns = np.triu_indices(effects.shape[2])
        # This gives the place of each entry of a symmetric matrix, in its upper triangle.
        self._places = np.empty((effects.shape[2],) * 2, int)
        self._places[rows, columns] = self._places[columns, rows] = np.arange(len(rows))

    def maximised(self, demands: Demands) -> Replans:
        """Climb each flight's dual function, until it is solved or shown to be lost.

        Each round tries one step for every flight that is left. A step that does not rise is tried
        again with more damping.
        """
        left = np.arange(count := len(demands.needed))
        found = Replans(
            endings=np.full(count, Ending.UNRESOLVED),
            thrust=np.zeros((count, *self._pull.shape)),
            worths=np.zeros_like(demands.shares),
            debts=np.zeros(count),
        )
        climb = _Climb.from_zero(self._reaches(demands.shares))
        for trial in range(_MOST_TRIALS):
            choice = self._choice(climb.multipliers + climb.steps, demands)
            is_met = (choice.violation**2).sum(axis=1) < _MET**2
            debts = choice.debts * (1 + _SPARE * (trial / _MOST_TRIALS) ** 3)
            is_lost = ~is_met & (np.vecdot(demands.shares, choice.worths) < debts)
            met, lost, goes_on = left[is_met], left[is_lost], ~(is_met | is_lost)
            found.endings[met], found.endings[lost] = Ending.REPLANNED, Ending.LOST
            found.thrust[met] = choice.directions[is_met] * choice.lengths[is_met, None]
            found.worths[lost], found.debts[lost] = choice.worths[is_lost], debts[is_lost]
            if not goes_on.any():
                break
            if not goes_on.all():
                left, demands = left[goes_on], _part(demands, goes_on)
                climb, choice = _part(climb, goes_on), _part(choice, goes_on)
            rises = climb.judge(choice)
            climb.curvatures[rises] = self._curvatures(_part(choice, rises), _part(demands, rises))
            climb.aim()
        return found

    def _choice(self, multipliers: Array, demands: Demands) -> _Choice:
        """Choose each control for the multipliers: its pull, less its price, within the ball."""
        needed, shares, engines = demands
        theirs = (multipliers @ self._effects.T).reshape(len(shares), 4, -1)
        against, fuel_price = theirs[:, :3] * engines[:, :1], theirs[:, 3] * engines[:, 1]
        pull = self._pull - against
        strengths = _lengths(pull)
        gains = strengths - self._price - fuel_price
        lengths = np.clip(gains / self._stiffness, 0, 1)
        directions, used = pull / strengths[:, None], (shares * lengths)[:, None] * engines
        applied = np.concatenate([directions * used[:, :1], used[:, 1:]], axis=1)
        debts = -np.vecdot(multipliers, needed)
        return _Choice(
            directions,
            lengths,
            strengths,
            value=np.vecdot(shares * lengths, self._stiffness * lengths / 2 - gains) + debts,
            violation=applied.reshape(len(shares), -1) @ self._effects - needed,
            worths=np.maximum(_lengths(against) - fuel_price, 0),
            debts=debts,
        )

    def _curvatures(self, choice: _Choice, demands: Demands) -> Array:
        """Return Newton's matrix (n, rows, rows) for each flight."""
        count, lengths = len(choice.lengths), choice.lengths
        thrust, flow = demands.engines[:, 0], demands.engines[:, 1]
        # A control can turn, and can lengthen unless it is at a limit.
        pulls = np.maximum(choice.strengths, LEAST_PULL * self._stiffness * lengths)
        turning = demands.shares * lengths / pulls
        lengthening = demands.shares * ((lengths > 0) & (lengths < 1)) / self._stiffness
        along = [*(choice.directions * thrust[:, None]).swapaxes(0, 1), flow]
        net, across = lengthening - turning, turning * thrust**2
        compliance = np.empty((count, len(_PAIRS[0]), lengths.shape[1]))
        for place, (first, second) in enumerate(zip(*_PAIRS, strict=True)):
            entry = np.multiply(along[first], along[second], out=compliance[:, place])
            entry *= lengthening if second == 3 else net
            if first == second < 3:
                entry += across
        return (compliance.reshape(count, len(self._products)) @ self._products)[:, self._places]

    def _reaches(self, shares: Array) -> Array:
        """Return the matrices that Newton's would be if no control had a limit or a price."""
        by_entry = self._products.reshape(len(_PAIRS[0]), len(self._stiffness), -1)
        own = by_entry[_PAIRS[0] == _PAIRS[1]].sum(axis=0) / self._stiffness[:, None]
        return (shares @ own)[:, self._places]


class _Climb(NamedTuple):
    """Where n flights are on their dual functions, and the step that each tries next."""

    multipliers: Array
    values: Array
    gradients: Array
    curvatures: Array  # Newton's matrices there.
    reaches: Array  # What those would be if no control had a limit or a price.
    dampings: Array
    steps: Array

    @classmethod
    def from_zero(cls, reaches: Array) -> "_Climb":
        """Start at multipliers of zero, with a first step that goes nowhere and is always taken."""
        count, rows, _ = reaches.shape
        multipliers, gradients, steps = np.zeros((3, count, rows))
        values, dampings = np.full(count, -np.inf), np.full(count, _FIRST_DAMPING * _DAMPING_STEP)
        return cls(multipliers, values, gradients, 0 * reaches, reaches, dampings, steps)

    def judge(self, trial: _Choice) -> np.ndarray:
        """Take the steps that rose to `trial`, adapt all the dampings, and mark those taken."""
        rise, slope = trial.value - self.values, np.vecdot(self.gradients, self.steps)
        still_rises = np.vecdot(trial.violation, self.steps) >= 0  # This holds despite rounding.
        rises, is_good = still_rises | (rise > 0), still_rises | (rise > slope / 4)
        factors = np.select([is_good, rises], [1 / _DAMPING_STEP, 1], _DAMPING_STEP)
        self.dampings[:] = np.maximum(factors * self.dampings, _LEAST_DAMPING)
        self.multipliers[rises] += self.steps[rises]
        self.values[rises], self.gradients[rises] = trial.value[rises], trial.violation[rises]
        return rises

    def aim(self) -> None:
        """Choose the next steps: Newton's, damped as Levenberg and Marquardt do."""
        matrices = self.curvatures + self.dampings[:, None, None] * self.reaches
        matrices += _ROUNDING * np.eye(self.steps.shape[1])
        self.steps[:] = np.linalg.solve(matrices, self.gradients[..., None])[..., 0]


def _part(table: Arrays, is_kept: np.ndarray) -> Arrays:
    """Return the part of each array in `table` that is about the flights marked."""
    return table if is_kept.all() else type(table)(*(one[is_kept] for one in table))


def _lengths(vectors: Array) -> Array:
    """Return the lengths of vectors that lie along the second axis. None is exactly zero."""
    return np.sqrt(np.einsum("nak,nak->nk", vectors, vectors) + 1e-200)


def _whitening(gramian: Array) -> Array:
    """Return the matrix that mixes constraints into ones that are independent and equally hard.

    Those that no control affects, as of the events that have passed, are left out.
    """
    sizes = np.sqrt(np.diag(gramian))
    scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    values, vectors = np.linalg.eigh(gramian * np.outer(scales, scales))
    is_kept = values > 1e-13
    return scales[:, None] * vectors[:, is_kept] / np.sqrt(values[is_kept])
