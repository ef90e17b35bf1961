"""Plain Monte Carlo: each flight meets the outages and faults that the laws give it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from robust_lt.problems.recourse.late_arrival import earliest_arrival
from robust_lt.problems.recourse.verdicts import Missed
from robust_lt.simulation.branches import Branch, Branches, Ending, table_of
from robust_lt.simulation.campaign import Campaign, Response
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.draws import Draws


@dataclass(frozen=True)
class PlainFlights:
    """The sampler of plain flights. Flight k meets the same setbacks under any plan."""

    campaign: Campaign
    batch: ClassVar[int] = 100

    @property
    def identity(self) -> str:
        return self.campaign.identity

    def fly(self, runs: range) -> Branches:
        draws = self.draws(runs)
        outages = draws.outages_before(self.campaign.mission.duration)
        return table_of(
            self._flown(draws, row)._replace(run=run, outages=outages[row])
            for row, run in enumerate(runs)
        )

    def draws(self, runs: range) -> Draws:
        """Draw the setbacks of these flights."""
        campaign = self.campaign
        return Draws.of(campaign.mission, campaign.seed, runs, campaign.max_outages)

    def steps(self, draws: Draws, row: int) -> Iterator[Response]:
        """Yield what the flight in that row does about each setback, until it ends."""
        flight = self.campaign.at_launch
        for setback in draws.setbacks(self.campaign.mission, row):
            if setback.start >= flight.plan.last_burn_end:
                return
            yield (step := self.campaign.respond(flight, setback))
            if step.after is None:
                return
            flight = step.after

    def _flown(self, draws: Draws, row: int) -> Branch:
        """Fly the flight in that row of `draws`, and return how it ended."""
        campaign, steps = self.campaign, list(self.steps(draws, row))
        counts = {
            "no_reserve": sum(one.replan.fell_back for one in steps),
            "by_nlp": sum(one.replan.by_nlp for one in steps),
        }
        if flight := steps[-1].after if steps else campaign.at_launch:
            return campaign.branch(flight, Ending.ARRIVED, **counts)
        last, missed = steps[-1], steps[-1].missed()
        return campaign.branch(last.before, last.ending, **counts)._replace(
            date=last.setback.start,
            delay=self._delay_if_allowed(last, missed),
            events_beyond=-1 if missed.events_beyond is None else missed.events_beyond,
            cause=self._cause(draws.runs[row], steps, int(draws.kinds[row, len(steps) - 1])),
        )

    def _delay_if_allowed(self, last: Response, missed: Missed) -> float:
        """Find how late a flight that misses only its arrival could still arrive, or return NaN."""
        if missed.events_beyond != 0:
            return np.nan
        campaign = self.campaign
        remaining = campaign.recourse(last.before).remaining(last.state)
        resume = max(last.setback.end, remaining.thrust_start)
        guess = missed.closest if remaining.encounters else None
        late = earliest_arrival(remaining, resume, campaign.solver.scheme, guess)
        return campaign.delay(late) if late else np.nan

    def _cause(self, run: int, steps: list[Response], kind: int) -> int:
        """Return the cause (`causes.py`) of the last step, whose setback is of `kind`."""
        last = steps[-1]
        causes = Causes(self.campaign.mission, bool(last.before.craft.history))
        if last.setback.fault:
            return causes.of_fault(kind - 1)
        uniforms = np.random.default_rng([self.campaign.seed, run, 4]).random(len(steps))
        return causes.of_outage(last.setback.length, uniforms[-1])
