"""Smooth stand-ins for corners and steps, since Newton's method needs two derivatives.

Each errs to one known side, so that a law can be built which gives no more thrust than the real
one. Otherwise the optimisers would count on recoveries that cannot be flown.
"""

from collections.abc import Callable
from itertools import chain

import casadi as ca

from robust_lt._arrays import Symbolic

_GRID = 2.0**40


def ramp(value: Symbolic, width: Symbolic, above: Symbolic = True) -> Symbolic:
    """Return a smooth max(value, 0), which errs by at most half of `width`.

    It errs upward if `above` is true, and otherwise downward.
    """
    return (value + (value**2 + above * width**2) / ca.sqrt(value**2 + width**2)) / 2


def step(value: Symbolic, width: Symbolic) -> Symbolic:
    """Return a smooth step, which is exactly 0 up to a value of zero and 1 from `width` on."""
    share = ca.fmin(ca.fmax(value / width, 0), 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def rounded_corner(value: Symbolic, width: float) -> Symbolic:
    """Return max(value, 0), with its corner rounded over `width` and exact everywhere else.

    Its slope is a `step` that is centred on zero.
    """
    if width == 0:
        return ca.fmax(value, 0)
    share = ca.fmin(ca.fmax(value / width + 0.5, 0), 1)
    return width * share**4 * (2.5 - 3 * share + share**2) + ca.fmax(value - width / 2, 0)


def lower_switch(
    before: Symbolic, after: Symbolic, value: Symbolic, width: Symbolic, corner: Symbolic
) -> Symbolic:
    """Blend from `before` to `after` as `value` passes zero, never above the sharp switch.

    A rise is spread over the `width` after zero, and a fall over the `width` before it. The choice
    between the two is rounded where `before` and `after` differ by less than about `corner`.
    """
    early, late = step(value + width, width), step(value, width)
    return before + late * (after - before) - (early - late) * ramp(before - after, corner)


def by_its_series(formula: Callable[..., Symbolic], point: Symbolic, data: Symbolic) -> Symbolic:
    """Return a short expression with the value and two derivatives of `formula` at `point`.

    A long formula of a few numbers is otherwise differentiated again for every variable behind
    them. So `formula(point, data)` is replaced by its second-order Taylor series about a rounded
    copy of `point`, which has no derivative. No derivative in `data` is wanted.
    """
    free, near = ca.SX.sym("point", point.numel()), ca.floor(point * _GRID) / _GRID
    fixed = ca.SX.sym("data", data.numel())
    terms = [[one, *ca.hessian(one, free)] for one in ca.vertsplit(formula(free, fixed))]
    values = ca.Function("series", [free, fixed], list(chain(*terms)), {"cse": True})(near, data)
    offset, triples = point - near, zip(values[::3], values[1::3], values[2::3], strict=True)
    return ca.vertcat(
        *(value + ca.dot(slope + bend @ offset / 2, offset) for value, bend, slope in triples)
    )
