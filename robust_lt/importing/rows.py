"""When each row of an imported table acts. A plain table does not say, so each way is flown."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.formats.given_thrust import RowTiming
from robust_lt.transcription.arc import midpoints

_ROUNDING = 1e-3  # Times may be off by this share of the longest step.


def timed(
    timing: RowTiming, times: Array, thrust: Array, steps: Array | None
) -> tuple[Array, Array]:
    """Return a table's times and thrust, rewritten so that each row holds until the next.

    `timing` says when the given rows act. Held and joined rows are returned unchanged. `steps` has
    the length of each centred row, if the table gives that.
    """
    if timing is RowTiming.ENDING:
        return times, np.vstack([thrust[1:], np.zeros(3)])
    if timing is not RowTiming.CENTRED:
        return times, thrust
    if steps is None:
        edges = _edges_around(times)
        return edges, np.vstack([thrust, np.zeros(3)])
    # An event may be dated within a step, and would cut it short.
    own = steps > 0
    starts, ends = times[own] - steps[own] / 2, times[own] + steps[own] / 2
    following = np.append(starts[1:], np.inf)
    ends = np.where(following - ends < _ROUNDING * steps.max(), following, ends)
    edges = np.maximum.accumulate(np.append(np.column_stack([starts, ends]), times[-1]))
    rows = np.stack([thrust[own], np.zeros_like(thrust[own])], axis=1).reshape(-1, 3)
    return edges, np.vstack([rows, np.zeros(3)])


def _edges_around(times: Array) -> Array:
    """Return the edges of the steps whose middles are `times`.

    Steps are laid end to end from the departure, and a row that falls on an edge is an event of no
    length. If the times do not fit that, the edges are put halfway between them.
    """
    edges, slack = [0.0], _ROUNDING * np.diff(times).max()
    for time in times.tolist():
        if time < edges[-1] - slack:
            inner = midpoints(times)
            return np.concatenate([[2 * times[0] - inner[0]], inner, [2 * times[-1] - inner[-1]]])
        edges.append(2 * time - edges[-1] if time > edges[-1] + slack else edges[-1])
    return np.array(edges)
