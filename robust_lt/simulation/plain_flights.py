"""Plain Monte Carlo: each flight meets the outages and faults that the laws give it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust_lt._arrays import Array
from robust_lt.problems.recourse.verdicts import Missed, late_after_a_miss
from robust_lt.simulation.campaign import Campaign, Response
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.fates import Ending, Fate, Fates, table_of


@dataclass(frozen=True)
class PlainFlights:
    """The true flights of a campaign. Flight k meets the same setbacks under any plan."""

    campaign: Campaign

    def fly(self, runs: ArrayLike) -> Fates:
        """Fly the flights with these numbers, and find how late each lost one could arrive."""
        draws, rows = self.draws(runs), []
        for row, outages in enumerate(draws.outages_before(self.campaign.mission.duration)):
            steps = list(self.steps(draws, row))
            missed = steps[-1].missed() if steps else Missed(None, None)
            rows.append(self._row(draws, row, steps, missed)._replace(outages=outages))
            if rows[-1].ending is not Ending.ARRIVED:
                rows[-1] = rows[-1]._replace(delay=self._delay_if_allowed(steps[-1], missed))
        return table_of(rows)

    def fly_expecting_losses(self, flights: Array) -> Fates:
        """Fly some flights, each given as its number and the date from which a loss is likely.

        From then on a setback beyond its margin is lost, with no second solve to confirm it.
        Outages are counted until the flight ends.
        """
        draws, rows = self.draws(flights[:, 0]), []
        for row, loss_likely_from in enumerate(flights[:, 1].tolist()):
            steps = list(self.steps(draws, row, loss_likely_from))
            missed = steps[-1].missed() if steps else Missed(None, None)
            rows.append(self._row(draws, row, steps, missed))
        return table_of(rows)

    def draws(self, runs: ArrayLike) -> Draws:
        """Draw the setbacks of these flights."""
        campaign = self.campaign
        return Draws.of(campaign.mission, campaign.seed, runs, campaign.max_outages)

    def steps(self, draws: Draws, row: int, loss_likely_from: float = np.inf) -> Iterator[Response]:
        """Yield what the flight in that row does about each setback, until it ends."""
        flight = self.campaign.at_launch
        for setback in draws.setbacks(self.campaign.mission, row):
            if setback.start >= flight.plan.last_burn_end:
                return
            yield (
                step := self.campaign.respond(flight, setback, setback.start >= loss_likely_from)
            )
            if step.after is None:
                return
            flight = step.after

    def _row(self, draws: Draws, row: int, steps: list[Response], missed: Missed) -> Fate:
        """Record how the flight in that row of `draws` ended, after these steps."""
        campaign, run = self.campaign, int(draws.runs[row])
        counts = {
            "run": run,
            "outages": sum(one.setback.fault is None for one in steps),
            "no_reserve": sum(one.replan.fell_back for one in steps),
            "by_nlp": sum(one.replan.by_nlp for one in steps),
        }
        if flight := steps[-1].after if steps else campaign.at_launch:
            return campaign.fate(flight, Ending.ARRIVED, **counts)
        return campaign.fate(steps[-1].before, steps[-1].ending, **counts)._replace(
            date=steps[-1].setback.start,
            events_beyond=-1 if missed.events_beyond is None else missed.events_beyond,
            cause=self._cause(run, steps, int(draws.kinds[row, len(steps) - 1])),
        )

    def _delay_if_allowed(self, last: Response, missed: Missed) -> float:
        """Find how late a flight that misses only its arrival could still arrive, or return NaN."""
        recourse = self.campaign.recourse(last.before)
        late = late_after_a_miss(recourse, last.state, last.setback.end, missed)
        return self.campaign.delay(late) if late else np.nan

    def _cause(self, run: int, steps: list[Response], kind: int) -> int:
        """Return the cause (`causes.py`) of the last step, whose setback is of `kind`."""
        last = steps[-1]
        causes = Causes(self.campaign.mission, bool(last.before.craft.history))
        if last.setback.fault:
            return causes.of_fault(kind - 1)
        uniforms = np.random.default_rng([self.campaign.seed, run, 4]).random(len(steps))
        return causes.of_outage(last.setback.length, uniforms[-1])
