"""Flights that are made to meet outages, and weighted back: an unbiased estimate of a small risk.

From each plan, a flight splits in three. It meets no further outage, with a chance that the law
gives. Or it meets one on a drawn date, and is lost with the chance that the outage outlasts the
margin there. Or that outage is shorter: the policy plans again, and the flight goes on.

Dates and lengths are drawn more often where they matter, and a flight of little weight may be
stopped at random (Russian roulette). The nominal plan's margins guide these draws and are a control
variate. A poor guide adds noise, but no bias.

Any re-plan may fail, on a date that no guide can foresee, and the interval must allow for that at
the largest weight. So each draw keeps close enough to the laws that no weight exceeds a limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.simulation import ARRIVED, LOST, UNRESOLVED, Campaign
from robust_lt.job import Workers
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import midpoints

# A table of branches has a row for each way in which a flight ends. The weights of its CONTROL
# rows have a mean of zero. A REPLANNED row has the weight that went on with a new plan, and that
# plan's FUEL. A FALLBACK row only counts a re-plan that gave up its reserve. PEAK_FUEL is the most
# that any plan of the flight needed before the row.
RUN, OUTCOME, WEIGHT, OUTAGES, DATE, FUEL, PEAK_FUEL, DELAY = range(8)
CONTROL, FALLBACK, REPLANNED = 2.0, 3.0, 4.0  # Outcomes, beside those of a plain flight.

_CELLS = 300
# The limit on a weight, over the chance of a first outage. With less, the dates that matter are
# drawn less often. With more, a failed re-plan that no flight has met could weigh more.
_HEAVIEST = 1.4
_BY_LAW = 0.25  # The least share of dates that are drawn by the law alone.
# An outage over this share of the margin weakens the plan, and counts as that share of a loss.
_WEAKENING, _WEAKENED_LOSS = 0.5, 0.25
_LATE_LOSS = 0.1  # An outage that makes the flight late counts as this share of a loss.
# This share of the lengths has its chance of being exceeded raised to this power. Such long outages
# weaken the plan most, and their recoveries set the load.
_LONG_SHARE, _LONG_POWER = 0.25, 4
_LENGTH_WEIGHT = 1 / (1 - _LONG_SHARE * (1 - 1 / _LONG_POWER))  # The most: of the shortest outage.
# A flight with less than this share of the first one's stake may be dropped, but not too surely.
_ROULETTE, _LEAST_SURVIVAL = 0.1, 0.2


@dataclass(frozen=True)
class Guide:
    """What an outage on each date puts at risk, if the nominal plan were restored after each."""

    curve: MarginCurve
    edges: Array
    loss: Array  # In each cell: the chance of a loss to this outage,
    later_risk: Array  # and to a later one.
    stake: Array  # Both together, with an allowance for the plans that outages weaken.
    timely: Array  # The longest outage that makes no delay.

    @classmethod
    def of(cls, curve: MarginCurve, on_time: MarginCurve | None) -> "Guide":
        mission, laws = curve.recourse.mission, curve.recourse.mission.laws
        even = np.linspace(0, mission.deadline.thrust_end, _CELLS)
        edges = np.union1d(even, np.append(curve.times, curve.recourse.last_burn_end))
        dates = midpoints(edges)
        loss, weakening = 1 - curve.success_at(dates), np.zeros_like(dates)
        if curve.solved:
            margins = np.interp(dates, curve.times, np.minimum(curve.lengths, 1e9))
            weakening = 1 - laws.duration.cdf(_WEAKENING * margins)
        timely = np.full_like(dates, np.inf)
        if on_time and on_time.solved:
            timely = np.interp(dates, on_time.times, np.minimum(on_time.lengths, 1e9))
        late = 1 - on_time.success_at(dates) if on_time else 0.0
        allowance = _WEAKENED_LOSS * np.maximum(weakening - loss, 0) + _LATE_LOSS * late
        now = np.array([loss, np.minimum(loss + allowance, 1)])
        total, later = now.copy(), np.zeros_like(now)
        for cell in reversed(range(len(dates))):
            chances = np.diff(laws.start.cdf(edges[cell + 1 :] - dates[cell] - laws.typical_length))
            later[:, cell] = total[:, cell + 1 :] @ chances
            total[:, cell] += (1 - now[:, cell]) * later[:, cell]
        return cls(curve, edges, loss, later[0], total[1], timely)

    def stake_of(self, late: bool) -> Array:
        """A late flight has left the nominal plan, so no date is known to be safe for it."""
        return np.maximum(self.stake, _WEAKENED_LOSS) if late else self.stake


class _Draw(NamedTuple):
    date: float
    cell: int
    weight: float  # The law's density over the draw's.


@dataclass(frozen=True)
class WeightedCampaign:
    campaign: Campaign
    guide: Guide

    @classmethod
    def of(cls, campaign: Campaign, workers: Workers) -> "WeightedCampaign":
        recourse = campaign.recourse(campaign.nominal)
        curve, on_time = margin_curve(recourse, workers, for_display=True), None
        if campaign.mission.arrival.max_delay:
            on_time = margin_curve(recourse.on_time, workers)
        return cls(campaign, Guide.of(curve, on_time))

    @property
    def identity(self) -> str:
        return f"weighted {self.campaign.identity}"

    def with_seed(self, seed: int) -> "WeightedCampaign":
        return replace(self, campaign=replace(self.campaign, seed=seed))

    def fly(self, runs: range) -> Array:
        return np.array([(run, *branch) for run in runs for branch in self._branches(run)])

    @cached_property
    def _weight_limit(self) -> float:
        end = self.campaign.nominal.last_burn_end
        return _HEAVIEST * float(self._chances(0.0, end).sum())

    def _branches(self, run: int) -> Iterator[tuple[float, ...]]:
        campaign, guide = self.campaign, self.guide
        rng = np.random.default_rng([campaign.seed, run, 1])
        plan, clock, weight, peak = campaign.nominal, 0.0, 1.0, campaign.nominal.fuel
        for count in range(1, campaign.max_outages + 2):
            recourse, late = campaign.recourse(plan), campaign.delay(plan) > 0
            date_draws, length_draws, roulette_draw = rng.random(2), rng.random(2), rng.random()
            chances = self._chances(clock, recourse.last_burn_end) * (count <= campaign.max_outages)
            state = plan.fuel, peak, campaign.delay(plan)
            yield ARRIVED, weight * (1 - chances.sum()), count - 1, clock, *state
            if not chances.sum() > 0:
                return

            # The outage's date, and the chance that it outlasts the margin there.
            room = self._weight_limit / (weight * _LENGTH_WEIGHT)
            date, cell, date_weight = self._date(
                clock, chances, guide.stake_of(late), room, *date_draws
            )
            where = count, date, *state
            later_risk = guide.later_risk * (count < campaign.max_outages)
            risk = guide.loss + (1 - guide.loss) * later_risk
            yield CONTROL, weight * (chances @ risk - date_weight * risk[cell]), *where
            near = guide.curve.nearest(date) if count == 1 else None
            survives = self._survives(recourse, date, near)
            yield LOST, weight * date_weight * (1 - survives), *where

            # A shorter length, and whether the flight is worth going on with.
            expected = weight * date_weight * survives
            if expected == 0:
                return
            quantile, length_weight = _length_quantile(self._weight_limit / expected, *length_draws)
            length = float(campaign.mission.laws.duration.quantile(survives * quantile))
            clock, weight = date + length, expected * length_weight
            stake = guide.stake_of(late or length > guide.timely[cell])
            survival = self._survival(weight, clock, stake) if count > 1 else 1.0
            weight *= (roulette_draw < survival) / survival
            yield CONTROL, (expected - weight) * later_risk[cell], *where
            if weight == 0:
                return

            verdict, replanned, fell_back, _ = campaign.policy.replan(recourse, date, length)
            if fell_back:
                yield FALLBACK, 0.0, *where
            if replanned is None:
                yield LOST if verdict is Verdict.MISS else UNRESOLVED, weight, *where
                return
            yield REPLANNED, weight, count, date, replanned.fuel, peak, campaign.delay(replanned)
            plan, peak = replanned, max(peak, replanned.fuel)

    def _survives(self, recourse: Recourse, date: float, near: Margin | None) -> float:
        """Where the margin is only a lower bound, an outage of any length is drawn and tried."""
        margin = margin_at(recourse, date, near=near)
        # An outage that ends before the next burn needs no recovery, whatever the solver found.
        length = max(margin.length, recourse.next_burn(date) - date)
        return 1.0 if margin.at_least else float(recourse.mission.laws.duration.cdf(length))

    def _chances(self, clock: float, end: float) -> Array:
        """Of the next outage in each cell, up to the end of the last burn."""
        waits = np.minimum(self.guide.edges, end) - clock
        return np.diff(self.campaign.mission.laws.start.cdf(waits))

    def _date(
        self,
        clock: float,
        chances: Array,
        stake: Array,
        room: float,
        cell_draw: float,
        place_draw: float,
    ) -> _Draw:
        """Its weight is at most `room`, unless the chance of any outage is itself more."""
        guide, law = self.guide, self.campaign.mission.laws.start
        by_law, staked = np.clip(chances.sum() / room, _BY_LAW, 1), chances * (stake + 1e-12)
        shares = by_law * chances / chances.sum() + (1 - by_law) * staked / staked.sum()
        cell = int(np.searchsorted(np.cumsum(shares), cell_draw * np.cumsum(shares)[-1], "right"))
        wait = law.quantile(law.cdf(guide.edges[cell] - clock) + place_draw * chances[cell])
        return _Draw(clock + float(wait), cell, float(chances[cell] / shares[cell]))

    def _survival(self, weight: float, clock: float, stake: Array) -> float:
        """The chance with which a flight goes on. Its weight is then divided by that."""
        end = self.guide.edges[-1]
        first, left = self._chances(0.0, end) @ self.guide.stake, self._chances(clock, end) @ stake
        wanted = float(weight * left / (_ROULETTE * first + 1e-300))
        return min(max(wanted, _LEAST_SURVIVAL, weight / self._weight_limit), 1.0)


def _length_quantile(room: float, kind_draw: float, level_draw: float) -> tuple[float, float]:
    """A quantile of the lengths within the margin, and its weight, which is at most `room`."""
    share = float(np.clip((1 - 1 / room) / (1 - 1 / _LONG_POWER), 0, _LONG_SHARE))
    # Beyond this a quantile rounds to 1, which is an endless outage.
    beyond = max((1 - level_draw) ** (_LONG_POWER if kind_draw < share else 1), 1e-15)
    density = 1 - share + share * beyond ** (1 / _LONG_POWER - 1) / _LONG_POWER
    return 1 - beyond, 1 / density
