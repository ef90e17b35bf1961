"""Smooth stand-ins for corners and steps, each of which errs to one known side.

Newton's method needs two derivatives. A stand-in that gave more thrust than the real law would let
the optimisers count on recoveries that cannot be flown.
"""

import casadi as ca

from robust_lt._arrays import Symbolic


def ramp(value: Symbolic, width: Symbolic, above: Symbolic = True) -> Symbolic:
    """max(value, 0), to within half of `width`: never less if `above`, and else never more."""
    return (value + (value**2 + above * width**2) / ca.sqrt(value**2 + width**2)) / 2


def step(value: Symbolic, width: Symbolic) -> Symbolic:
    """Exactly 0 up to a value of zero, and exactly 1 from `width` on."""
    share = ca.fmin(ca.fmax(value / width, 0), 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def lower_switch(
    before: Symbolic, after: Symbolic, value: Symbolic, width: Symbolic, corner: Symbolic
) -> Symbolic:
    """`before` for a negative value, `after` for a positive one, and never more than that.

    So a rise is spread over the `width` after zero, and a fall over the `width` before it.
    """
    early, late = step(value + width, width), step(value, width)
    return before + late * (after - before) - (early - late) * ramp(before - after, corner)
