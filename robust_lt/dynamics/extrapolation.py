"""The Gragg-Bulirsch-Stoer integrator: the midpoint rule, extrapolated to a step of zero.

Each step is one compiled call, and Python chooses their lengths.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic

_SUBSTEPS = (2, 4, 6, 8, 10)  # Each adds two to the order.
_FIRST_STEP, _GROWTH, _CUT = 0.3, 1.6, 0.3
_MOST_STEPS = 4_000  # A turn takes about twenty.


class Integrator:
    """An integrator that carries `state` on in time.

    `step` comes from `extrapolated_step`, and `data` is passed on to it.
    """

    def __init__(self, step: ca.Function, state: Array, data: Array, tolerance: float) -> None:
        self.state, self.data, self._tolerance = state.astype(float), data, tolerance
        self._span, self._end, self._error = np.zeros(2), self.state.copy(), np.zeros(1)
        self._buffer, self._evaluate = step.buffer()
        for place, array in enumerate((self.state, self._span, self.data)):
            self._buffer.set_arg(place, array.data)
        for place, array in enumerate((self._end, self._error)):
            self._buffer.set_res(place, array.data)

    def advance(self, time: float, end: float) -> bool:
        """Integrate from `time` to `end`, and return whether the end was reached."""
        step = _FIRST_STEP
        for _ in range(_MOST_STEPS):
            is_last, step = step >= end - time, min(step, end - time)
            self._span[0], self._span[1] = time, step
            self._evaluate()
            if not self._error[0] < self._tolerance:
                step *= _CUT
                continue
            self.state[:] = self._end
            if is_last:
                return True
            time, step = time + step, step * _GROWTH
        return False


def extrapolated_step(slope: ca.Function) -> ca.Function:
    """Build one step of `slope(state, time, data)`, as (state, [time, step], data) -> (end, error).

    The error is the difference between the two highest orders. That of the position, which comes
    first in the state, is relative to the position alone: near the centre the speed dwarfs it.
    """
    state, span = ca.MX.sym("state", slope.size1_in(0)), ca.MX.sym("span", 2)
    data = ca.MX.sym("data", slope.size1_in(2))

    def rates(at: Symbolic, later: Symbolic) -> Symbolic:
        return slope(at, span[0] + later, data)

    first, row = rates(state, 0), list[Symbolic]()
    for level, count in enumerate(_SUBSTEPS):
        above, row = row, [_midpoint_rule(rates, state, first, span[1] / count, count)]
        for back, coarser in enumerate(above, start=1):
            gain = 1 / ((count / _SUBSTEPS[level - back]) ** 2 - 1)
            row.append(row[-1] + gain * (row[-1] - coarser))
    change = row[-1] - row[-2]
    error = sum(ca.norm_2(change[part]) / ca.norm_2(state[part]) for part in np.s_[:3, 3:]) / 2
    return ca.Function("extrapolated", [state, span, data], [row[-1], error])


def _midpoint_rule(
    rates: Callable[..., Symbolic], state: Symbolic, first: Symbolic, step: Symbolic, count: int
) -> Symbolic:
    """Take `count` steps of the midpoint rule, from a state whose rates are `first`."""
    before, now = state, state + step * first
    for index in range(1, count):
        before, now = now, before + 2 * step * rates(now, index * step)
    # Gragg's last step looks at the very end, where a corner of the thrust law could hide.
    return (before + now + step * rates(now, count * step)) / 2
