"""Convex problems with many controls and few constraints, solved through their duals.

    minimise    the sum over k of  share_k (stiffness_k |u_k|^2 / 2 - pull_k . u_k + price_k |u_k|)
    subject to  |u_k| <= 1,  the direction of u_k lies in its band,  and
                the sum over k of  share_k effects_k (thrust_k u_k, flow_k |u_k|) = needed

For given multipliers each u_k is explicit: its pull less that of the multipliers, turned into its
band, shortened by the price, and clipped to length one. Newton's method then maximises the concave
dual function.

A band is not convex. Where the pull is nearly radial, the best thrust changes from one side to the
other within an interval. Such a control is given the mean of the two, which lies between them.

The multipliers also put a price on what is needed, the *debt*, and on the most that the controls
could do, their *worth*. A debt above the worth proves that no controls meet the constraints.

A design solves a million of these, so `dual.c` does the work of `_climb` where it can be compiled.
"""

import functools
from collections.abc import Callable
from ctypes import c_double, c_void_p
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.compiler import c_function
from robust_lt.mission.model.thrust_limits import ThrustLimits

PULL, STIFFNESS, PRICE = slice(0, 3), 3, 4  # The columns of a table of costs.
SHARE, THRUST, FLOW = range(3)  # The columns of a table of uses.
DIRECTION, LENGTH = slice(0, 3), 3  # The columns of a table of controls.

_MOST_TRIALS = 200  # Most problems take under ten.
_LEAST_PULL = 1e-3  # With a negative price a control with no pull would turn without limit.
# The damping is the share of the reach that is added to Newton's matrix. At one, every step rises.
_FIRST_DAMPING, _DAMPING_STEP = 1e-2, 10.0
# Constraints may depend on each other, or on no control. These keep Newton's matrix regular.
_RIDGE, _TINY = 1e-13, 1e-40
# A control whose sideways pull is under this share of its stiffness lies between the two sides.
_UNDECIDED = 0.02
_BLOCK = 4  # `dual.c` works on so many constraints at once, so empty ones fill the last block.


class DualStatus(IntEnum):
    """The ways in which the solve of a problem can end."""

    SOLVED, INFEASIBLE, STALLED = range(3)


class BallProblems(NamedTuple):
    """A number n of problems in K controls, which differ only in their last two entries."""

    costs: Array  # (K, 5): each control's pull, stiffness and price.
    effects: Array  # (K, 4, rows): the effect of u, and then of |u|, on each constraint.
    bands: Array  # (K, 2): the least and the most of the first entry of each direction.
    uses: Array  # (n, K, 3): each control's share, thrust and flow.
    needed: Array  # (n, rows)


class Solutions(NamedTuple):
    """Where the solves of n problems ended. Only one that is solved has met its constraints."""

    multipliers: Array  # (n, rows)
    # (n, K, 4): where each u points, or would if it were on, and its length. One with no share has
    # no length.
    controls: Array
    statuses: Array
    debts: Array
    worths: Array


def solved(problems: BallProblems, start: Array, met: float, spare: float = 0.0) -> Solutions:
    """Solve problems from the multipliers `start`, until the violation of each is under `met`.

    One with next to no control to spare is slow to solve. So the share that must be spare grows
    over the trials from nothing to `spare`, and a problem with less counts as infeasible.
    """
    (count, size, _), rows = problems.uses.shape, problems.needed.shape[1]
    effects, needed, multipliers = map(_filled, (problems.effects, problems.needed, start))
    problems = problems._replace(effects=effects, needed=needed)
    controls, outcomes = np.zeros((count, size, 4)), np.zeros((count, 3))
    if climb_all := _compiled_climb(needed.shape[1]):
        given = [np.ascontiguousarray(one, float) for one in problems]
        addresses = (c_void_p(one.ctypes.data) for one in (*given, multipliers, controls, outcomes))
        climb_all(count, size, c_double(met), c_double(spare), *addresses)
    else:
        for at, (uses, needed) in enumerate(zip(problems.uses, problems.needed, strict=True)):
            status, last = _climb(_Dual(problems, uses, needed), multipliers[at], met, spare)
            multipliers[at], controls[at, uses[:, SHARE] > 0] = last.multipliers, last.controls
            outcomes[at] = status, last.debt, last.worth
    return Solutions(multipliers[:, :rows], controls, *outcomes.T)


def applied(controls: Array) -> Array:
    """Turn controls (..., 4) from a direction and a length into u and |u|."""
    found = controls * controls[..., LENGTH, None]
    found[..., LENGTH] = controls[..., LENGTH]
    return found


def bands_of(limits: ThrustLimits, is_thrust: np.ndarray) -> Array:
    """Return the bands of controls. Those that are not thrust may point anywhere."""
    return np.where(is_thrust[:, None], limits.radial_range, (-1.0, 1.0))


def worth_of(prices: Array, bands: Array) -> Array:
    """Return the most that each control could repay, from the prices (..., 4) of u and of |u|."""
    return np.maximum(_best_directions(-prices[..., :3], bands, 0.0).strengths - prices[..., 3], 0)


class _Steering(NamedTuple):
    """The best direction of each control for its pull."""

    directions: Array
    strengths: Array  # The pull along that direction.
    resistances: Array  # The pull that resists a turn.
    is_held: np.ndarray  # Whether the band holds its radial part.


def _best_directions(pulls: Array, bands: Array, undecided: Array | float) -> _Steering:
    """Find the direction in its band that is nearest to each pull (..., 3).

    A sideways pull that is under `undecided` gives only its share of the sideways thrust.
    """
    strengths = np.sqrt(np.vecdot(pulls, pulls) + 1e-200)
    directions = pulls / strengths[..., None]
    radial = directions[..., 0].clip(*np.where(np.abs(bands) < 1, bands, 2 * bands).T)
    if not (is_held := radial != directions[..., 0]).any():
        return _Steering(directions, strengths, strengths, is_held)
    sines, sideways = (
        np.sqrt(np.maximum(1 - radial**2, 1e-200)),
        np.hypot(pulls[..., 1], pulls[..., 2]),
    )
    scales = np.maximum(sideways, np.minimum(undecided, sines * strengths)).clip(1e-100)
    held = np.concatenate(
        [radial[..., None], (sines / scales)[..., None] * pulls[..., 1:]], axis=-1
    )
    along = radial * pulls[..., 0] + sines * (sideways**2 / scales + scales) / 2
    return _Steering(
        np.where(is_held[..., None], held, directions),
        np.where(is_held, along, strengths),
        np.where(is_held, scales / sines, strengths),
        is_held,
    )


class _Point(NamedTuple):
    """The best controls for some multipliers, and the dual function there."""

    multipliers: Array
    controls: Array
    value: float
    gradient: Array  # It is the violation of the constraints.
    curvature: Array  # Newton's matrix.
    debt: float
    worth: float


class _Dual:
    """The dual function of one problem, in the controls that have a share."""

    def __init__(self, problems: BallProblems, uses: Array, needed: Array) -> None:
        is_used = uses[:, SHARE] > 0
        uses, effects = uses[is_used], problems.effects[is_used]
        self._costs, self._shares, self._needed = problems.costs[is_used], uses[:, SHARE], needed
        self._bands = problems.bands[is_used]
        self._effects = effects * uses[:, [THRUST, THRUST, THRUST, FLOW], None]
        # This is what Newton's matrix would be if no control had a limit or a price.
        self.reach = _squares(effects[:, :3], self._shares / self._costs[:, STIFFNESS])

    def at(self, multipliers: Array) -> _Point:
        """Choose each control for the multipliers: its pull, less its price, within the ball."""
        costs, shares, effects = self._costs, self._shares, self._effects
        prices, stiffness = effects @ multipliers, costs[:, STIFFNESS]
        pulls = costs[:, PULL] - prices[:, :3]
        directions, strengths, resistances, is_held = _best_directions(
            pulls, self._bands, _UNDECIDED * stiffness
        )
        gains = strengths - costs[:, PRICE] - prices[:, 3]
        lengths = (gains / stiffness).clip(0, 1)
        # A control can turn, and can lengthen unless it is at a limit.
        ahead = directions[:, None] @ effects[:, :3]
        along, across = ahead + effects[:, 3:], effects[:, :3] - directions[..., None] * ahead
        across[is_held] = _turns_when_held(directions[is_held]) @ effects[is_held, :3]
        turning = shares * lengths / np.maximum(resistances, _LEAST_PULL * stiffness * lengths)
        lengthening = shares * ((lengths > 0) & (lengths < 1)) / stiffness
        debt = float(-multipliers @ self._needed)
        return _Point(
            multipliers,
            controls=np.column_stack([directions, lengths]),
            value=debt + (shares * lengths) @ (stiffness * lengths / 2 - gains),
            gradient=(shares * lengths) @ along[:, 0] - self._needed,
            curvature=_squares(along, lengthening) + _squares(across, turning),
            debt=debt,
            worth=float(shares @ worth_of(prices, self._bands)),
        )


def _turns_when_held(directions: Array) -> Array:
    """Return the matrix (K, 3, 3) that projects on the ways in which each held direction can turn.

    That is along the edge of its band or, between the two sides, in any way but the radial.
    """
    sideways = directions * [0, 1, 1]
    outward = (
        sideways[:, None]
        * sideways[..., None]
        / np.vecdot(sideways, sideways)[:, None, None].clip(1e-200)
    )
    is_on_edge = np.linalg.norm(directions, axis=1) >= 1 - 1e-12
    return np.asarray(np.diag([0.0, 1.0, 1.0]) - is_on_edge[:, None, None] * outward)


def _climb(dual: _Dual, start: Array, met: float, spare: float) -> tuple[DualStatus, _Point]:
    """Maximise a dual function by Newton's steps, damped as Levenberg and Marquardt do.

    A step that does not rise is tried again with more damping. Return how it ended, and where.
    """
    now = trial = dual.at(start)
    damping = _FIRST_DAMPING
    for count in range(_MOST_TRIALS):
        if trial.gradient @ trial.gradient < met**2:
            return DualStatus.SOLVED, trial
        debt = trial.debt * (1 + spare * count / _MOST_TRIALS)
        if trial.worth < (debt := debt - met * float(np.linalg.norm(trial.multipliers))):
            return DualStatus.INFEASIBLE, trial._replace(debt=debt)
        if count:
            step, rise = trial.multipliers - now.multipliers, trial.value - now.value
            # The first test holds even where the rise is lost in rounding.
            is_good = trial.gradient @ step >= 0 or rise > now.gradient @ step / 4
            damping *= 1 / _DAMPING_STEP if is_good else 1 if rise > 0 else _DAMPING_STEP
            now = trial if is_good or rise > 0 else now
        matrix = now.curvature + damping * dual.reach
        matrix += np.diag(_RIDGE * (matrix + dual.reach).diagonal() + _TINY)
        trial = dual.at(now.multipliers + np.linalg.solve(matrix, now.gradient))
    return DualStatus.STALLED, trial


def _squares(vectors: Array, weights: Array) -> Array:
    """Sum the outer products of the vectors (K, any, rows), with a weight for each k."""
    flat = (np.sqrt(weights)[:, None, None] * vectors).reshape(-1, vectors.shape[2])
    return np.asarray(flat.T @ flat)


def _filled(table: Array) -> Array:
    """Copy a table whose last axis is the constraints, with zeros to fill the last block."""
    rows = table.shape[-1]
    filled = np.zeros((*table.shape[:-1], rows + -rows % _BLOCK))
    filled[..., :rows] = table
    return filled


@functools.cache
def _compiled_climb(rows: int) -> Callable[..., object] | None:
    """Return `climb_all` of `dual.c` for so many constraints, or None if it cannot be compiled."""
    constants = {status.name: status.value for status in DualStatus} | {
        "ROWS": rows,
        "BLOCK": _BLOCK,
        "MOST_TRIALS": _MOST_TRIALS,
        "LEAST_PULL": _LEAST_PULL,
        "FIRST_DAMPING": _FIRST_DAMPING,
        "DAMPING_STEP": _DAMPING_STEP,
        "UNDECIDED": _UNDECIDED,
        "RIDGE": _RIDGE,
        "TINY": _TINY,
    }
    return c_function("climb_all", Path(__file__).with_suffix(".c"), constants)
