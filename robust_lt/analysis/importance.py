"""Importance sampling of outages: their dates and lengths are drawn most often where they matter.

Each draw returns a weight, which is the law's density over its own. So a poor choice of what
matters adds noise, but no bias. The interval allows for one unseen failure at the largest weight,
so weights are limited.
"""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.transcription.arc import midpoints

_CELLS = 300
_BY_LAW = 0.25  # The least share of dates that are drawn by the law alone.
# An outage longer than half the margin weakens the plan. It gets a quarter of a loss's importance.
_WEAKENING, _WEAKENED_LOSS = 0.5, 0.25
_LATE_LOSS = 0.1  # The importance of an outage that makes the flight late.
# A quarter of the lengths are drawn from the long tail, where the chance of a longer one is a
# uniform draw to the fourth power. They weaken the plan most, and their recoveries set the load.
_LONG_SHARE, _LONG_POWER = 0.25, 4
_LENGTH_WEIGHT = 1 / (1 - _LONG_SHARE * (1 - 1 / _LONG_POWER))  # The most: of the shortest outage.


@dataclass(frozen=True)
class RiskMap:
    """What an outage in each cell of dates risks, if the nominal plan is restored after each."""

    curve: MarginCurve
    edges: Array  # Of the cells.
    loss: Array  # The chance that this outage loses the flight.
    later_risk: Array  # The chance that a later one does.
    importance: Array  # Both together, with an allowance for the plans that outages weaken.
    timely: Array  # The longest outage that makes no delay.

    @classmethod
    def of(cls, curve: MarginCurve, on_time: MarginCurve | None) -> "RiskMap":
        mission, laws = curve.recourse.mission, curve.recourse.mission.laws
        even = np.linspace(0, mission.deadline.thrust_end, _CELLS)
        edges = np.union1d(even, np.append(curve.times, curve.recourse.last_burn_end))
        dates = midpoints(edges)
        loss = 1 - curve.success_at(dates)
        weakening = 1 - laws.duration.cdf(_WEAKENING * _margins_at(dates, curve))
        late = 1 - on_time.success_at(dates) if on_time else 0.0
        allowance = _WEAKENED_LOSS * np.maximum(weakening - loss, 0) + _LATE_LOSS * late
        # Backwards from the arrival, for the loss alone and then with its allowance.
        own = np.array([loss, np.minimum(loss + allowance, 1)])
        total, later = own.copy(), np.zeros_like(own)
        for cell in reversed(range(len(dates))):
            chances = np.diff(laws.start.cdf(edges[cell + 1 :] - dates[cell] - laws.typical_length))
            later[:, cell] = total[:, cell + 1 :] @ chances
            total[:, cell] += (1 - own[:, cell]) * later[:, cell]
        return cls(curve, edges, loss, later[0], total[1], _margins_at(dates, on_time))

    def importance_if(self, late: bool) -> Array:
        """A late flight has left the nominal plan, so no date is known to be safe for it."""
        return np.maximum(self.importance, _WEAKENED_LOSS) if late else self.importance

    def importance_after(self, now: float, late: bool) -> float:
        """Of all the outages that may still come."""
        return float(self.chances(now, self.edges[-1]) @ self.importance_if(late))

    def chances(self, now: float, end: float) -> Array:
        """The chance that the next outage starts in each cell, between `now` and `end`."""
        waits = np.minimum(self.edges, end) - now
        return np.diff(self.curve.recourse.mission.laws.start.cdf(waits))

    def draw_date(
        self, now: float, chances: Array, late: bool, limit: float, uniforms: Array
    ) -> tuple[float, int, float]:
        """Returns the date of the next outage, its cell, and its weight.

        `limit` is for this weight and the length's together. Only the law itself may exceed it.
        """
        (cell_draw, place_draw), law = uniforms, self.curve.recourse.mission.laws.start
        by_law = np.clip(chances.sum() * _LENGTH_WEIGHT / limit, _BY_LAW, 1)
        wanted = chances * (self.importance_if(late) + 1e-12)
        shares = by_law * chances / chances.sum() + (1 - by_law) * wanted / wanted.sum()
        cell = int(np.searchsorted(np.cumsum(shares), cell_draw * np.cumsum(shares)[-1], "right"))
        wait = law.quantile(law.cdf(self.edges[cell] - now) + place_draw * chances[cell])
        return now + float(wait), cell, float(chances[cell] / shares[cell])


def draw_length(limit: float, uniforms: Array) -> tuple[float, float]:
    """Returns a quantile of the lengths within the margin, and its weight: at most `limit`."""
    kind_draw, level_draw = uniforms.tolist()
    share = float(np.clip((1 - 1 / limit) / (1 - 1 / _LONG_POWER), 0, _LONG_SHARE))
    # Beyond this a quantile rounds to 1, which is an endless outage.
    beyond = max((1 - level_draw) ** (_LONG_POWER if kind_draw < share else 1), 1e-15)
    density = 1 - share + share * beyond ** (1 / _LONG_POWER - 1) / _LONG_POWER
    return 1 - beyond, 1 / density


def _margins_at(dates: Array, curve: MarginCurve | None) -> Array:
    if not (curve and curve.solved):
        return np.full_like(dates, np.inf)
    return np.interp(dates, curve.times, np.minimum(curve.lengths, 1e9))
