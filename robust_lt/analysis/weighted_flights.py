"""Flights that are made to meet outages, and weighted back: an unbiased estimate of a small risk.

A flight starts with the weight w = 1, and takes the numbered steps of `_branches` from each plan.
With q the chance that an outage outlasts the margin on its date, the flight's loss is

    sum of w q over its outages  +  w of a re-plan that failed  +  control variates

Each control variate is the risk that `risk_map.py` predicts before a draw, less what it predicts
after it. Its mean is zero, and it cancels most of that draw's noise. These are the
survival biasing and Russian roulette of particle transport; docs/method.md has the whole estimator.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.importance import LENGTH_WEIGHT, draw_date, draw_length
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.missed_events import shares_of_loss
from robust_lt.analysis.risk_map import QUANTILES, RiskMap, mean_over_lengths
from robust_lt.analysis.simulation import ARRIVED, LOST, UNRESOLVED, Campaign
from robust_lt.job import Workers
from robust_lt.mission.model.laws import NEGLIGIBLE
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse

# The columns of a table of branches, which has a row for each way in which a flight may end.
# PEAK_FUEL is the most that any plan of the flight needed before that row. The last is as in a
# table of unweighted flights.
RUN, OUTCOME, WEIGHT, OUTAGES, DATE, FUEL, PEAK_FUEL, DELAY, EVENTS_BEYOND = range(9)
# More kinds of row: a control variate; a count of a re-plan that gave up its reserve; the weight
# that went on with a new plan, with that plan's fuel; and a count of one that needed the NLP.
CONTROL, FALLBACK, REPLANNED, BY_NLP = 2.0, 3.0, 4.0, 5.0

# No weight exceeds this times the chance of any outage. A higher limit would let the first
# outage's date be drawn by its risk too, but widens the interval by more than that narrows it.
_HEAVIEST = 1.1
# Roulette begins when the risk that a flight still carries is under this share of the whole.
_ROULETTE, _LEAST_CHANCE_TO_GO_ON = 1.5, 0.2
# No margin is solved where the chance of a loss is under this share of the whole risk, and no more
# than that share of the spare fuel has been used.
_SAFE, _LITTLE_USED = 1e-2, 0.2
_DOUBT = 3.0  # With encounters, the model's margin must be this many times as long.
_LONG = 0.9  # Of the model's margin. For a longer outage the true one is solved after all.
_HOPELESS = 1e-9  # A smaller chance of recovery is lost in rounding.
_USABLE = 0.999  # Of a margin. Nearer to it, a recovery has no thrust to spare for its correction.
_WORTH_SHARING = 1e-4  # A smaller chance of loss is all put down to the event that sets the margin.


@dataclass(frozen=True)
class WeightedCampaign:
    campaign: Campaign
    risks: RiskMap
    columns: ClassVar[int] = EVENTS_BEYOND + 1
    batch: ClassVar[int] = 400

    @classmethod
    def of(cls, campaign: Campaign, workers: Workers, rough: bool = False) -> "WeightedCampaign":
        """A `rough` curve of margins is quicker, but gives a model that errs by a few percent."""
        recourse = campaign.recourse(campaign.nominal).for_a_curve
        return cls(campaign, RiskMap.of(margin_curve(recourse, workers, for_display=not rough)))

    @property
    def identity(self) -> str:
        return f"weighted {self.campaign.identity}"

    def with_seed(self, seed: int) -> "WeightedCampaign":
        return replace(self, campaign=replace(self.campaign, seed=seed))

    def fly(self, runs: range) -> Array:
        rows = ((run, *branch, -1) for run in runs for branch in self._branches(run))
        kept = (row for row in rows if row[WEIGHT] or row[OUTCOME] not in (LOST, CONTROL))
        return np.array([row[: self.columns] for row in kept])

    @cached_property
    def _weight_limit(self) -> float:
        return _HEAVIEST * float(self.risks.chances(0.0, self.campaign.nominal.last_burn_end).sum())

    def _branches(self, run: int) -> Iterator[tuple[float, ...]]:
        """Yields rows of the table, from OUTCOME on."""
        campaign, risks, limit = self.campaign, self.risks, self._weight_limit
        rng, lengths = np.random.default_rng([campaign.seed, run, 1]), risks.laws.duration
        plan, now, held, weight, peak = campaign.nominal, 0.0, 1.0, 1.0, campaign.nominal.fuel
        for count in range(1, campaign.max_outages + 2):
            date_draws, length_draws, roulette_draws = rng.random((3, 2))
            recourse, costs = campaign.recourse(plan), (plan.fuel, peak, campaign.delay(plan))
            any_more = count < campaign.max_outages

            # 1. With no further outage, the flight arrives. Otherwise draw that outage's date.
            chances = risks.chances(now, recourse.last_burn_end) * (count <= campaign.max_outages)
            yield ARRIVED, weight * (1 - chances.sum()), count - 1, now, *costs
            if not chances.sum() > 0:
                return
            shares_held = risks.held_later(now, held)
            margins = shares_held * risks.margins
            risk = risks.risks_of_outages(shares_held) if any_more else 1 - lengths.cdf(margins)
            drawn = draw_date(risks, now, chances, risk, limit / weight, date_draws)
            (date, cell, by_date), expected = drawn, weight * (chances @ risk)
            columns, weight = (count, date, *costs), weight * by_date
            if count > 1:
                weight = self._roulette(
                    weight, risk[cell], limit / LENGTH_WEIGHT, roulette_draws[0]
                )
            yield CONTROL, expected - weight * risk[cell], *columns
            if weight == 0:
                return

            # 2. It is lost if the outage outlasts the margin.
            if is_safe := self._is_safe(margins[cell], plan.fuel):
                margin = Margin(date, 0.0, at_least=True)  # Any length is then drawn and tried.
            else:
                near = risks.curve.nearest(date) if count == 1 else None
                margin = margin_at(recourse, date, near=near)
            within_margin = self._chance_within_margin(recourse, margin)
            shares = {-1 if margin.events_beyond is None else margin.events_beyond: 1.0}
            if campaign.mission.encounters and within_margin < 1 - _WORTH_SHARING:
                shares = dict(enumerate(shares_of_loss(recourse, margin)[0][::-1].tolist()))
            for beyond, share in shares.items():
                yield LOST, weight * (1 - within_margin) * share, *columns, beyond
            recovered = weight * within_margin
            if within_margin < _HOPELESS:
                return

            # 3. Otherwise draw a length within the margin.
            quantile, by_length = draw_length(within_margin, limit / recovered, length_draws)
            length = float(lengths.quantile(within_margin * quantile))
            longest = max(margin.length, margins[cell] * margin.at_least)
            now, weight = date + length, recovered * by_length
            held = float(risks.after(date, longest, length)[0])
            later = risks.by_length(date, longest, within_margin) * any_more
            left = float(np.interp(quantile, QUANTILES, later))
            if count > 1:
                weight = self._roulette(weight, left, limit, roulette_draws[1])
            yield CONTROL, recovered * float(mean_over_lengths(later)) - weight * left, *columns
            if weight == 0:
                return

            # 4. Plan again. The margin is the quickest way to show that there is no plan.
            if is_safe and length > _LONG * margins[cell]:
                margin = margin_at(recourse, date)
                if lengths.cdf(length) > self._chance_within_margin(recourse, margin):
                    yield LOST, weight, *columns
                    return
            found = campaign.policy.replan(recourse, date, length)
            yield from [(FALLBACK, 0.0, *columns)] * found.fell_back
            yield from [(BY_NLP, 0.0, *columns)] * found.by_nlp
            if (replanned := found.path) is None:
                yield LOST if found.verdict is Verdict.MISS else UNRESOLVED, weight, *columns
                return
            yield REPLANNED, weight, count, date, replanned.fuel, peak, campaign.delay(replanned)
            plan, peak = replanned, max(peak, replanned.fuel)

    def _is_safe(self, likely_margin: float, fuel: float) -> bool:
        """Whether to do without the margin. The model overrates it once the tank has run down."""
        nominal, tank = self.campaign.nominal.fuel, self.campaign.mission.tank
        if self.campaign.mission.encounters:  # It also errs by more, over so long a flight.
            likely_margin /= _DOUBT
        return likely_margin >= self._safe_margin and fuel - nominal <= _LITTLE_USED * (
            tank - nominal
        )

    @cached_property
    def _safe_margin(self) -> float:
        return float(
            self.risks.laws.duration.quantile(1 - max(_SAFE * self.risks.risk, NEGLIGIBLE))
        )

    def _chance_within_margin(self, recourse: Recourse, margin: Margin) -> float:
        """Where the margin is only a lower bound, an outage of any length is drawn and tried."""
        length = max(_USABLE * margin.length, recourse.harmless_length(margin.start))
        return 1.0 if margin.at_least else float(recourse.mission.laws.duration.cdf(length))

    def _roulette(self, weight: float, risk: float, limit: float, draw: float) -> float:
        """A flight that has little `risk` left stops at random, or goes on with more weight."""
        wanted = weight * risk / (_ROULETTE * self.risks.risk + 1e-300)
        chance = min(max(wanted, _LEAST_CHANCE_TO_GO_ON, weight / limit), 1.0)
        return weight / chance if draw < chance else 0.0
