"""Importance sampling of setbacks: dates and lengths are drawn most often where they matter.

Each draw returns a weight, which is the law's density over its own. So a poor choice of what
matters adds noise, but no bias. The interval allows for one unseen failure at the largest weight,
so weights are limited.
"""

from collections.abc import Sequence

from robust_lt._arrays import Array

_BY_LAW = 0.25  # The least share of dates that are drawn by the law alone.
# Up to a quarter of the lengths are drawn from the long tail, where the chance of a longer one is a
# uniform draw to the fourth power. They weaken the plan most, and their recoveries set the load.
_LONG_SHARE, _LONG_POWER = 0.25, 4
LENGTH_WEIGHT = 1 / (1 - _LONG_SHARE * (1 - 1 / _LONG_POWER))  # The most: of the shortest outage.


def draw_cell(
    chances: Array, importance: Array, limit: float, uniform: float
) -> tuple[int, int, float]:
    """Draw the next setback, and return its kind, the cell of its date, and its weight.

    `chances` and `importance` have a row for each kind and a column for each cell. `limit` bounds
    this weight times that of the length, unless a draw by the law alone already exceeds it.
    """
    total = chances.sum()
    by_law = min(max(total * LENGTH_WEIGHT / limit, _BY_LAW), 1.0)
    wanted = chances * (importance + 1e-12)
    shares = by_law / total * chances + (1 - by_law) / wanted.sum() * wanted
    summed = shares.cumsum()
    kind, cell = divmod(int(summed.searchsorted(uniform * summed[-1], "right")), chances.shape[1])
    return kind, cell, float(chances[kind, cell] / shares[kind, cell])


def draw_length(within: float, limit: float, uniforms: Sequence[float]) -> tuple[float, float]:
    """Draw an outage's length within the margin, and return its quantile and its weight.

    `within` is the chance of a length within the margin, and the quantile is among those lengths
    only. The weight is at most `limit`. `uniforms` holds two random numbers.
    """
    kind_draw, level_draw = uniforms
    share = min(max((1 - 1 / limit) / (1 - 1 / _LONG_POWER), 0.0), _LONG_SHARE)
    power = _LONG_POWER if kind_draw < share else 1
    # The chance of a longer outage. Below the floor a quantile rounds to 1, an endless outage.
    longer = max((1 - level_draw * (1 - (1 - within) ** (1 / power))) ** power, 1e-15)
    in_tail = longer ** (1 / _LONG_POWER - 1) / _LONG_POWER
    density = 1 - share + share * in_tail * within / (1 - (1 - within) ** (1 / _LONG_POWER))
    return (1 - longer) / within, 1 / density
