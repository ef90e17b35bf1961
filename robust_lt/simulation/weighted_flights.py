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

from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.missed_events import shares_of_loss
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Occurrence, Setback
from robust_lt.mission.model.laws import NEGLIGIBLE
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.thrust_margins import events_beyond_reach, thrust_margin_from
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.branches import Branch, Branches, Ending, table_of
from robust_lt.simulation.campaign import Campaign, SimulatedFlight
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.hazards import OUTAGE, Hazards
from robust_lt.simulation.importance import LENGTH_WEIGHT, draw_cell, draw_length
from robust_lt.simulation.risk_map import QUANTILES, RiskMap, mean_over_lengths

# No weight exceeds this times the chance of any setback. A higher limit would let the first
# outage's date be drawn by its risk too, but widens the interval by more than that narrows it.
_HEAVIEST = 1.1
# Roulette begins when the risk that a flight still carries is under this multiple of the whole.
_ROULETTE, _LEAST_CHANCE_TO_GO_ON = 1.5, 0.2
# No margin is solved where the chance of a loss is under the first share of the whole risk, and no
# more than the second share of the spare fuel has been used.
_SAFE, _LITTLE_USED = 1e-2, 0.2
_DOUBT = 3.0  # With encounters, the model's margin must be this many times as long.
# For an outage above this share of the model's margin, the true one is solved after all.
_LONG = 0.9
_HOPELESS = 1e-9  # A smaller chance of recovery is lost in rounding.
# Above this share of a margin, a recovery has no thrust to spare for its correction.
_USABLE = 0.999
_WORTH_SHARING = 1e-4  # A smaller chance of loss is all put down to the event that sets the margin.
_LITTLE_HELD = 0.3  # If the model leaves a flight less after a fault, the thrust margin is solved.

Rows = Iterator[Branch]


@dataclass
class _Progress:
    """How far a weighted flight has come."""

    flight: SimulatedFlight
    hazards: Hazards
    weight: float = 1.0  # Zero once it has ended.
    outages: int = 0
    now: float = 0.0  # When its last setback ended.
    held: float = 1.0  # The share of the nominal margin that the model gave it then.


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
    held: float  # The share of the nominal margin that the model gave just before it.
    is_first: bool


@dataclass(frozen=True)
class WeightedFlights:
    """The sampler of weighted flights, which `risks` guides."""

    campaign: Campaign
    risks: RiskMap
    batch: ClassVar[int] = 400

    @classmethod
    def of(cls, campaign: Campaign, workers: Workers, rough: bool = False) -> "WeightedFlights":
        """Measure the nominal plan's margins, and make the guide from them.

        A `rough` curve of margins is quicker, but gives a model that errs by a few percent.
        """
        recourse = campaign.recourse(campaign.at_launch).for_a_curve
        curve = margin_curve(recourse, workers, for_display=not rough)
        return cls(campaign, RiskMap.of(curve, FaultSizes.of(recourse, workers)))

    @property
    def identity(self) -> str:
        return f"weighted {self.campaign.identity}"

    def with_tuning(self, tuning: Tuning) -> "WeightedFlights":
        """Return the same flights under the designed policy with this tuning."""
        policy = ReturnToPlan(self.campaign.nominal, tuning)
        return replace(self, campaign=replace(self.campaign, policy=policy))

    def with_seed(self, seed: int) -> "WeightedFlights":
        return replace(self, campaign=replace(self.campaign, seed=seed))

    def fly(self, runs: range) -> Branches:
        rows = (row._replace(run=run) for run in runs for row in self._branches(run))
        losses = Ending.LOST, Ending.CONTROL
        return table_of(row for row in rows if row.weight or row.ending not in losses)

    @cached_property
    def _weight_limit(self) -> float:
        """The largest weight that a flight may have after a draw."""
        return _HEAVIEST * float(self.risks.first_chances.sum())

    def _branches(self, run: int) -> Rows:
        """Fly one flight, and yield a row for each way in which it may end."""
        campaign, risks, limit = self.campaign, self.risks, self._weight_limit
        rng, mission = np.random.default_rng([campaign.seed, run, 1]), campaign.mission
        for_causes = np.random.default_rng([campaign.seed, run, 4])
        progress = _Progress(campaign.at_launch, Hazards.of(mission))
        while progress.weight:
            uniforms = _Uniforms._make([*rng.random(6).tolist(), for_causes.random()])
            hazards, end = progress.hazards, progress.flight.plan.last_burn_end

            # 1. With no further setback, the flight arrives. Otherwise draw its kind and date.
            chances = hazards.chances(risks.edges, end)
            yield self._row(
                Ending.ARRIVED, progress.weight * hazards.none_by(end), progress, progress.now
            )
            if not chances.sum() > 0:
                return
            held = risks.held_later(progress.now, progress.held)
            risk = risks.risks_if_struck(held)
            if progress.outages + 1 == campaign.max_outages:
                risk[OUTAGE] = 1 - risks.laws.duration.cdf(held * risks.margins)
            kind, cell, by_cell = draw_cell(chances, risk, limit / progress.weight, uniforms.cell)
            first, last = np.minimum(risks.edges[cell : cell + 2], end).tolist()
            date = hazards.date_within(kind, first, last, uniforms.date)
            is_first = not (progress.outages or progress.flight.craft.history)
            drawn = _Drawn(kind, date, cell, held[cell], is_first)
            expected = progress.weight * float(np.vdot(chances, risk))
            progress.weight *= by_cell
            progress.outages += kind == OUTAGE
            if not drawn.is_first:
                self._roulette(
                    progress, risk[kind, cell], limit / LENGTH_WEIGHT, uniforms.date_roulette
                )
            yield self._row(
                Ending.CONTROL, expected - progress.weight * risk[kind, cell], progress, date
            )
            progress.weight *= hazards.chance_first(kind, first, date)
            if progress.weight and kind == OUTAGE:
                yield from self._outage(progress, drawn, uniforms)
            elif progress.weight:
                yield from self._fault(progress, drawn)

    def _outage(self, progress: _Progress, drawn: _Drawn, uniforms: _Uniforms) -> Rows:
        """Answer an outage: count the lengths that are lost, and go on with one that is not."""
        campaign, risks, limit, date = self.campaign, self.risks, self._weight_limit, drawn.date
        recourse, lengths = campaign.recourse(progress.flight), risks.laws.duration
        causes = Causes(campaign.mission, bool(progress.flight.craft.history))
        likely = drawn.held * risks.margins[drawn.cell]  # The model's margin.
        any_more = progress.outages < campaign.max_outages

        # 2. It is lost if the outage outlasts the margin.
        if is_safe := self._is_safe(likely, progress):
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
            lost = progress.weight * (1 - within) * share * part
            yield self._row(Ending.LOST, lost, progress, date, beyond, cause)
        recovered = progress.weight = progress.weight * within * (within >= _HOPELESS)
        if not recovered:
            return

        # 3. Otherwise draw a length within the margin. The model may still call it too long.
        quantile, by_length = draw_length(
            within, limit / recovered, (uniforms.tail, uniforms.length)
        )
        length = float(lengths.quantile(within * quantile))
        longest = max(margin.length, likely * margin.at_least)
        fits = max(float(lengths.cdf(longest)), _HOPELESS) if margin.at_least else within
        progress.now, progress.weight = date + length, recovered * by_length
        progress.held = float(risks.after(date, longest, length)[0])
        progress.hazards = progress.hazards.after(
            OUTAGE, date, progress.now if any_more else np.inf
        )
        later = risks.by_length(date, longest, fits) * any_more
        left = float(np.interp(quantile * within / fits, QUANTILES, later, right=1.0))
        expected = recovered * (1 - fits / within * (1 - float(mean_over_lengths(later))))
        if not drawn.is_first:
            self._roulette(progress, left, limit, uniforms.length_roulette)
        yield self._row(Ending.CONTROL, expected - progress.weight * left, progress, date)
        if not progress.weight:
            return

        # 4. Plan again. The margin is the quickest way to show that there is no plan.
        cause = causes.of_outage(length, uniforms.cause)
        if length > (_LONG * likely if is_safe else margin.length) and not margin.unresolved:
            margin = margin_at(recourse, date) if margin.at_least else margin
            if lengths.cdf(length) > self._chance_within_margin(recourse, margin):
                yield self._ended(Ending.LOST, progress, date, margin.events_beyond, cause)
                return
        yield from self._replanned(progress, Setback(date, length), cause)

    def _fault(self, progress: _Progress, drawn: _Drawn) -> Rows:
        """Answer a fault once any outage has ended, and yield the new plan's row or the loss.

        Where the model leaves little margin, the thrust margin is solved first, since that is the
        quickest way to show that the fault is fatal.
        """
        campaign, place, date = self.campaign, drawn.kind - 1, max(drawn.date, progress.now)
        fault = Occurrence(date, campaign.mission.faults[place].loss)
        recourse = campaign.recourse(progress.flight)
        state = recourse.state_after(setback := Setback(date, fault=fault))
        held = drawn.held - self.risks.taken[place, drawn.cell]
        cause = Causes(campaign.mission).of_fault(place)
        is_in_doubt = held < _LITTLE_HELD and not recourse.loses_no_thrust(state, date)
        if is_in_doubt and thrust_margin_from(recourse, state).is_lost:
            yield self._ended(
                Ending.LOST, progress, date, events_beyond_reach(recourse, state), cause
            )
            return
        progress.now, progress.held = date, max(held, 0.0)
        progress.hazards = progress.hazards.after(drawn.kind, drawn.date)
        yield from self._replanned(progress, setback, cause)

    def _replanned(self, progress: _Progress, setback: Setback, cause: int) -> Rows:
        """Take the campaign's step, and record the new plan or the end of the flight."""
        step, date = self.campaign.respond(progress.flight, setback), setback.start
        if step.after is None:
            yield self._ended(step.ending, progress, date, step.missed().events_beyond, cause)
            return
        progress.flight = step.after
        yield self._row(Ending.REPLANNED, progress.weight, progress, date)._replace(
            peak_fuel=step.before.peak_fuel,
            no_reserve=step.replan.fell_back,
            by_nlp=step.replan.by_nlp,
        )

    def _row(
        self,
        ending: Ending,
        weight: float,
        progress: _Progress,
        date: float,
        beyond: int | None = None,
        cause: int = 0,
    ) -> Branch:
        """Return a row of this weight for the flight as it now stands."""
        return self.campaign.branch(
            progress.flight,
            ending,
            weight=weight,
            outages=progress.outages,
            date=date,
            events_beyond=-1 if beyond is None else beyond,
            cause=cause,
        )

    def _ended(
        self, ending: Ending, progress: _Progress, date: float, beyond: int | None, cause: int
    ) -> Branch:
        """End the flight, and return the row that takes all of its weight."""
        weight, progress.weight = progress.weight, 0.0
        return self._row(ending, weight, progress, date, beyond, cause)

    def _is_safe(self, likely_margin: float, progress: _Progress) -> bool:
        """Tell whether a loss is so unlikely that the margin need not be solved.

        The model overrates a margin once the tank has run down.
        """
        nominal, tank = self.campaign.nominal.fuel, self.campaign.mission.tank
        if self.campaign.mission.encounters:  # It also errs by more, over so long a flight.
            likely_margin /= _DOUBT
        is_fresh = progress.flight.plan.fuel - nominal <= _LITTLE_USED * (tank - nominal)
        return likely_margin >= self._safe_margin and is_fresh and not progress.flight.craft.history

    @cached_property
    def _safe_margin(self) -> float:
        """The margin that an outage outlasts too seldom to matter beside the whole risk."""
        lengths = self.risks.curve.recourse.for_usual_outages.lengths_that_matter
        return float(lengths.quantile(1 - max(_SAFE * self.risks.risk, NEGLIGIBLE)))

    def _chance_within_margin(self, recourse: Recourse, margin: Margin) -> float:
        """Return the chance that an outage is within the margin.

        It is 1 if the margin is only a lower bound, since an outage of any length is then tried.
        """
        length = max(_USABLE * margin.length, recourse.harmless_length(margin.start))
        return 1.0 if margin.at_least else float(recourse.mission.laws.duration.cdf(length))

    def _roulette(self, progress: _Progress, risk: float, limit: float, draw: float) -> None:
        """Stop at random a flight that has little `risk` left, or let it go on with more weight.

        `draw` is a uniform random number. The weight is never raised above `limit`.
        """
        weight = progress.weight
        wanted = weight * risk / (_ROULETTE * self.risks.risk + 1e-300)
        chance = min(max(wanted, _LEAST_CHANCE_TO_GO_ON, weight / limit), 1.0)
        progress.weight = weight / chance if draw < chance else 0.0
