"""The Gragg-Bulirsch-Stoer integrator: the midpoint rule, extrapolated to a step of zero.

It is as quick here as SciPy's DOP853, which takes longer to import than a plan takes to solve.
"""

import math
from collections.abc import Callable

Vector = list[float]  # NumPy's overhead on so few numbers would be most of the time.
Slope = Callable[[float, Vector], Vector]

_SUBSTEPS = (2, 4, 6, 8, 10, 12, 14)  # Each adds two to the order.
_FEWEST = 3  # Of those. Lower orders can agree by chance.
_FIRST_STEP, _GROWTH, _CUT = 0.3, 1.6, 0.3
_MOST_STEPS = 2_000  # A turn takes about ten.


def integrate(slope: Slope, state: Vector, time: float, end: float, tolerance: float) -> Vector:
    """The state at `end`. Raises ArithmeticError if it cannot be reached."""
    step = _FIRST_STEP
    for _ in range(_MOST_STEPS):
        last = step >= end - time
        step = min(step, end - time)
        found = _extrapolated(slope, state, time, step, tolerance)
        if found is None:
            step *= _CUT
        elif last:
            return found
        else:
            state, time, step = found, time + step, step * _GROWTH
    raise ArithmeticError("too many steps")


def _extrapolated(
    slope: Slope, state: Vector, time: float, step: float, tolerance: float
) -> Vector | None:
    """One step, at the first order that agrees with the one below. None if none does."""
    first, above = slope(time, state), list[Vector]()
    for level, count in enumerate(_SUBSTEPS):
        row = [_midpoint_rule(slope, state, first, time, step / count, count)]
        for back, coarser in enumerate(above, start=1):
            gain = 1 / ((count / _SUBSTEPS[level - back]) ** 2 - 1)
            row.append(
                [new + gain * (new - old) for new, old in zip(row[-1], coarser, strict=True)]
            )
        if len(row) >= _FEWEST and math.dist(row[-1], row[-2]) < tolerance * math.hypot(*state):
            return row[-1]
        above = row
    return None


def _midpoint_rule(
    slope: Slope, state: Vector, first: Vector, time: float, step: float, count: int
) -> Vector:
    before, now = state, [value + step * rate for value, rate in zip(state, first, strict=True)]
    for index in range(1, count + 1):
        rates = slope(time + index * step, now)
        if index < count:
            before, now = (
                now,
                [old + 2 * step * one for old, one in zip(before, rates, strict=True)],
            )
    # Gragg's last step looks at the very end, where a corner of the thrust law could hide.
    return [(old + new + step * one) / 2 for old, new, one in zip(before, now, rates, strict=True)]
