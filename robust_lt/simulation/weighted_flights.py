"""Flights that are made to meet setbacks, and weighted back: an unbiased estimate of a small risk.

A flight starts with the weight w = 1, and takes the numbered steps of `_branches` from each plan.
With q the chance that an outage outlasts the margin on its date, the flight's loss is

    sum of w q over its outages  +  w of a fatal fault or a failed re-plan  +  control variates

Each control variate is the risk that `risk_map.py` predicts before a draw, less what it predicts
after it. Its mean is zero, and it cancels most of that draw's noise. These are the
survival biasing and Russian roulette of particle transport; docs/method.md has the whole estimator.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import ClassVar, NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.missed_events import shares_of_loss
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Occurrence, Setback
from robust_lt.mission.model.laws import NEGLIGIBLE
from robust_lt.mission.model.mission import Spacecraft
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.thrust_margins import events_beyond_reach, thrust_margin_from
from robust_lt.problems.recourse.verdicts import what_is_missed
from robust_lt.simulation.campaign import ARRIVED, LOST, UNRESOLVED, Campaign
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.hazards import OUTAGE, Hazards
from robust_lt.simulation.importance import LENGTH_WEIGHT, draw_cell, draw_length
from robust_lt.simulation.risk_map import QUANTILES, RiskMap, mean_over_lengths
from robust_lt.transcription.arc import FlightPath

# The columns of a table of branches, which has a row for each way in which a flight may end.
# PEAK_FUEL is the most that any plan of the flight needed before that row. The last two are as in a
# table of unweighted flights.
RUN, OUTCOME, WEIGHT, OUTAGES, DATE, FUEL, PEAK_FUEL, DELAY, EVENTS_BEYOND, CAUSE = range(10)
# More kinds of row: a control variate; a count of a re-plan that gave up its reserve; the weight
# that went on with a new plan, with that plan's fuel; and a count of one that needed the NLP.
CONTROL, FALLBACK, REPLANNED, BY_NLP = 2.0, 3.0, 4.0, 5.0

# No weight exceeds this times the chance of any setback. A higher limit would let the first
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
_LITTLE_HELD = 0.3  # If the model leaves a flight less after a fault, the thrust margin is solved.

Rows = Iterator[tuple[float, ...]]  # Of the table, from OUTCOME on.


@dataclass
class _Flight:
    plan: FlightPath
    craft: Spacecraft
    hazards: Hazards
    peak_fuel: float
    weight: float = 1.0  # Zero once it has ended.
    outages: int = 0
    now: float = 0.0  # When its last setback ended,
    held: float = 1.0  # and the share of the nominal margin that the model then gave it.


class _Uniforms(NamedTuple):
    """The random numbers of one setback. All are drawn, so that plans can be compared in pairs."""

    cell: float
    date: float
    tail: float
    length: float
    date_roulette: float
    length_roulette: float
    cause: float


class _Drawn(NamedTuple):
    """The setback that a flight meets next."""

    kind: int
    date: float
    cell: int
    held: float  # By the model, just before it.
    is_first: bool


@dataclass(frozen=True)
class WeightedCampaign:
    campaign: Campaign
    risks: RiskMap
    columns: ClassVar[int] = CAUSE + 1
    batch: ClassVar[int] = 400

    @classmethod
    def of(cls, campaign: Campaign, workers: Workers, rough: bool = False) -> "WeightedCampaign":
        """A `rough` curve of margins is quicker, but gives a model that errs by a few percent."""
        recourse = campaign.recourse(campaign.nominal).for_a_curve
        curve = margin_curve(recourse, workers, for_display=not rough)
        return cls(campaign, RiskMap.of(curve, FaultSizes.of(recourse, workers)))

    @property
    def identity(self) -> str:
        return f"weighted {self.campaign.identity}"

    def with_seed(self, seed: int) -> "WeightedCampaign":
        return replace(self, campaign=replace(self.campaign, seed=seed))

    def fly(self, runs: range) -> Array:
        rows = ((run, *branch) for run in runs for branch in self._branches(run))
        return np.array([row for row in rows if row[WEIGHT] or row[OUTCOME] not in (LOST, CONTROL)])

    @cached_property
    def _weight_limit(self) -> float:
        return _HEAVIEST * float(self.risks.first_chances.sum())

    def _branches(self, run: int) -> Rows:
        campaign, risks, limit = self.campaign, self.risks, self._weight_limit
        rng, mission = np.random.default_rng([campaign.seed, run, 1]), campaign.mission
        plan, for_causes = campaign.nominal, np.random.default_rng([campaign.seed, run, 4])
        flight = _Flight(plan, mission.spacecraft, Hazards.of(mission), plan.fuel)
        while flight.weight:
            uniforms = _Uniforms._make([*rng.random(6).tolist(), for_causes.random()])
            hazards, end = flight.hazards, flight.plan.last_burn_end

            # 1. With no further setback, the flight arrives. Otherwise draw its kind and date.
            chances = hazards.chances(risks.edges, end)
            yield self._row(ARRIVED, flight.weight * hazards.none_by(end), flight, flight.now)
            if not chances.sum() > 0:
                return
            held = risks.held_later(flight.now, flight.held)
            risk = risks.risks_if_struck(held)
            if flight.outages + 1 == campaign.max_outages:
                risk[OUTAGE] = 1 - risks.laws.duration.cdf(held * risks.margins)
            kind, cell, by_cell = draw_cell(chances, risk, limit / flight.weight, uniforms.cell)
            first, last = np.minimum(risks.edges[cell : cell + 2], end).tolist()
            date = hazards.date_within(kind, first, last, uniforms.date)
            is_first = not (flight.outages or flight.craft.history)
            drawn = _Drawn(kind, date, cell, held[cell], is_first)
            expected = flight.weight * float(np.vdot(chances, risk))
            flight.weight *= by_cell
            flight.outages += kind == OUTAGE
            if not drawn.is_first:
                self._roulette(
                    flight, risk[kind, cell], limit / LENGTH_WEIGHT, uniforms.date_roulette
                )
            yield self._row(CONTROL, expected - flight.weight * risk[kind, cell], flight, date)
            flight.weight *= hazards.chance_first(kind, first, date)
            if flight.weight and kind == OUTAGE:
                yield from self._outage(flight, drawn, uniforms)
            elif flight.weight:
                yield from self._fault(flight, drawn)

    def _outage(self, flight: _Flight, drawn: _Drawn, uniforms: _Uniforms) -> Rows:
        campaign, risks, limit, date = self.campaign, self.risks, self._weight_limit, drawn.date
        recourse, lengths = campaign.recourse(flight.plan, flight.craft), risks.laws.duration
        causes = Causes(campaign.mission, bool(flight.craft.history))
        likely = drawn.held * risks.margins[drawn.cell]  # The model's margin.
        any_more = flight.outages < campaign.max_outages

        # 2. It is lost if the outage outlasts the margin.
        if is_safe := self._is_safe(likely, flight):
            margin = Margin(date, 0.0, at_least=True)  # Any length is then drawn and tried.
        else:
            near = risks.curve.nearest(date) if drawn.is_first else None
            margin = margin_at(recourse.for_usual_outages, date, near=near)
        within = self._chance_within_margin(recourse, margin)
        events = {margin.events_beyond: 1.0}
        if campaign.mission.encounters and within < 1 - _WORTH_SHARING:
            events = dict(enumerate(shares_of_loss(recourse, margin)[0][::-1].tolist()))
        parts = causes.beyond(margin.length)
        for (beyond, share), (cause, part) in product(events.items(), parts.items()):
            lost = flight.weight * (1 - within) * share * part
            yield self._row(LOST, lost, flight, date, beyond, cause)
        recovered = flight.weight = flight.weight * within * (within >= _HOPELESS)
        if not recovered:
            return

        # 3. Otherwise draw a length within the margin. The model may still call it too long.
        quantile, by_length = draw_length(
            within, limit / recovered, (uniforms.tail, uniforms.length)
        )
        length = float(lengths.quantile(within * quantile))
        longest = max(margin.length, likely * margin.at_least)
        fits = max(float(lengths.cdf(longest)), _HOPELESS) if margin.at_least else within
        flight.now, flight.weight = date + length, recovered * by_length
        flight.held = float(risks.after(date, longest, length)[0])
        flight.hazards = flight.hazards.after(OUTAGE, date, flight.now if any_more else np.inf)
        later = risks.by_length(date, longest, fits) * any_more
        left = float(np.interp(quantile * within / fits, QUANTILES, later, right=1.0))
        expected = recovered * (1 - fits / within * (1 - float(mean_over_lengths(later))))
        if not drawn.is_first:
            self._roulette(flight, left, limit, uniforms.length_roulette)
        yield self._row(CONTROL, expected - flight.weight * left, flight, date)
        if not flight.weight:
            return

        # 4. Plan again. The margin is the quickest way to show that there is no plan.
        cause = causes.of_outage(length, uniforms.cause)
        if length > (_LONG * likely if is_safe else margin.length) and not margin.unresolved:
            margin = margin_at(recourse, date) if margin.at_least else margin
            if lengths.cdf(length) > self._chance_within_margin(recourse, margin):
                yield self._ended(LOST, flight, date, margin.events_beyond, cause)
                return
        yield from self._replanned(flight, recourse, Setback(date, length), cause)

    def _fault(self, flight: _Flight, drawn: _Drawn) -> Rows:
        """Answer a fault, once any outage has ended.

        The thrust margin shows soonest that it is fatal.
        """
        campaign, place, date = self.campaign, drawn.kind - 1, max(drawn.date, flight.now)
        fault = Occurrence(date, campaign.mission.faults[place].loss)
        recourse = campaign.recourse(flight.plan, flight.craft)
        state = recourse.state_after(setback := Setback(date, fault=fault))
        held = drawn.held - self.risks.taken[place, drawn.cell]
        cause = Causes(campaign.mission).of_fault(place)
        is_in_doubt = held < _LITTLE_HELD and not recourse.loses_no_thrust(state, date)
        if is_in_doubt and thrust_margin_from(recourse, state).is_lost:
            yield self._ended(LOST, flight, date, events_beyond_reach(recourse, state), cause)
            return
        flight.now, flight.held, flight.craft = date, max(held, 0.0), flight.craft.after(fault)
        flight.hazards = flight.hazards.after(drawn.kind, drawn.date)
        yield from self._replanned(flight, recourse, setback, cause)

    def _replanned(self, flight: _Flight, recourse: Recourse, setback: Setback, cause: int) -> Rows:
        state, date = recourse.state_after(setback), setback.start
        found = self.campaign.policy.replan(recourse, state, setback.end)
        yield from [self._row(FALLBACK, 0.0, flight, date)] * found.fell_back
        yield from [self._row(BY_NLP, 0.0, flight, date)] * found.by_nlp
        if found.path is None:
            judged = found.judged if (is_lost := found.verdict is Verdict.MISS) else None
            beyond = what_is_missed(judged, state, setback.end)[0] if judged else None
            yield self._ended(LOST if is_lost else UNRESOLVED, flight, date, beyond, cause)
            return
        flight.plan = found.path
        yield self._row(REPLANNED, flight.weight, flight, date)
        flight.peak_fuel = max(flight.peak_fuel, found.path.fuel)

    def _row(
        self,
        outcome: float,
        weight: float,
        flight: _Flight,
        date: float,
        beyond: int | None = None,
        cause: int = 0,
    ) -> tuple[float, ...]:
        costs = flight.plan.fuel, flight.peak_fuel, self.campaign.delay(flight.plan)
        events_beyond = -1 if beyond is None else beyond
        return outcome, weight, flight.outages, date, *costs, events_beyond, cause

    def _ended(
        self, outcome: float, flight: _Flight, date: float, beyond: int | None, cause: int
    ) -> tuple[float, ...]:
        weight, flight.weight = flight.weight, 0.0
        return self._row(outcome, weight, flight, date, beyond, cause)

    def _is_safe(self, likely_margin: float, flight: _Flight) -> bool:
        """Whether to do without the margin. The model overrates it once the tank has run down."""
        nominal, tank = self.campaign.nominal.fuel, self.campaign.mission.tank
        if self.campaign.mission.encounters:  # It also errs by more, over so long a flight.
            likely_margin /= _DOUBT
        is_fresh = flight.plan.fuel - nominal <= _LITTLE_USED * (tank - nominal)
        return likely_margin >= self._safe_margin and is_fresh and not flight.craft.history

    @cached_property
    def _safe_margin(self) -> float:
        lengths = self.risks.curve.recourse.for_usual_outages.lengths_that_matter
        return float(lengths.quantile(1 - max(_SAFE * self.risks.risk, NEGLIGIBLE)))

    def _chance_within_margin(self, recourse: Recourse, margin: Margin) -> float:
        """Return the chance of an outage within the margin.

        Where that is only a lower bound, an outage of any length is drawn and tried.
        """
        length = max(_USABLE * margin.length, recourse.harmless_length(margin.start))
        return 1.0 if margin.at_least else float(recourse.mission.laws.duration.cdf(length))

    def _roulette(self, flight: _Flight, risk: float, limit: float, draw: float) -> None:
        """A flight that has little `risk` left stops at random, or goes on with more weight."""
        weight = flight.weight
        wanted = weight * risk / (_ROULETTE * self.risks.risk + 1e-300)
        chance = min(max(wanted, _LEAST_CHANCE_TO_GO_ON, weight / limit), 1.0)
        flight.weight = weight / chance if draw < chance else 0.0
