"""The margin against date, and the success probability that follows from it.

    P = P(no outage) + integral of density_start(t) * cdf_duration(M(t)) dt

M is solved at chosen dates and joined by straight lines. The laws are then integrated on a much
finer grid, so their own corners cost no solves. `measurement.py` chooses the dates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.curve import Curve
from robust_lt.mission.model.faults import Setback
from robust_lt.mission.model.laws import NEGLIGIBLE, Law
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import midpoints

CELLS = 32  # The laws are integrated on so many cells between two dates.


@dataclass(frozen=True)
class MarginCurve(Curve[Margin]):
    """A plan's margin in time against the date, and the one-outage probability that follows."""

    quadrature_error: float = 0.0
    tolerance: float = np.inf  # What was asked of `quadrature_error`.
    model_error: float = 0.0  # The error from the recoveries' mesh and the smooth power law.
    failed_checks: int = 0

    @staticmethod
    def solve(recourse: Recourse, start: float, cap: float, near: Margin | None) -> Margin:
        return margin_at(recourse, start, cap, near)

    @staticmethod
    def setback(start: float, size: float) -> Setback:
        return Setback(start, size)

    @property
    def lengths(self) -> Array:
        return self.sizes

    @property
    def most_fuel(self) -> float:
        """The most fuel of any flight that is counted.

        A tank of this size would change no margin.
        """
        counted = [one.fuel for one in self.margins if one.length > 0]
        return min(self.cap, max([self.recourse.nominal.fuel, *counted]))

    @property
    def safe_probability(self) -> float:
        """The chance of flying the nominal plan to the end: no outage before its last burn ends."""
        mission = self.recourse.mission
        affordable = self.recourse.nominal.fuel <= self.cap
        last = self.recourse.last_burn_end if affordable else mission.duration
        return 1 - float(mission.laws.start.cdf(last))

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """Dates on a fine grid, and the probability of an outage around each."""
        edges = np.array(
            [margin.start for margin in self.margins[:-1]] + [self.recourse.last_burn_end]
        )
        fine = np.append(np.linspace(edges[:-1], edges[1:], CELLS, False).T, edges[-1])
        return midpoints(fine), np.diff(self.recourse.mission.laws.start.cdf(fine))

    def cells(self) -> tuple[Array, Array]:
        """Return dates on a fine grid, and the probability of a recovered outage around each."""
        dates, chances = self.grid
        return dates, chances * self.success_at(dates)

    def success_at(self, dates: Array, duration: Law | None = None) -> Array:
        """Return the chance of recovering from an outage that starts on each date.

        Near an unresolved margin, only the length that was recovered counts. `duration` is the law
        of the outage's length, and is the mission's by default.
        """
        duration = duration or self.recourse.mission.laws.duration
        lengths = np.interp(dates, self.times, self.lengths) if self.solved else 0 * dates
        unresolved, shown = self._nearest_outcome(dates)
        success = duration.cdf(np.where(unresolved, shown, lengths))
        return np.where(dates < self.recourse.last_burn_end, success, 1.0)

    def _nearest_outcome(self, dates: Array) -> tuple[np.ndarray, Array]:
        """Return, for each date, whether the nearest margin is unresolved, and its length."""
        table = np.array([(one.start, one.unresolved, one.length) for one in self.margins])
        nearest = table[np.searchsorted(midpoints(table[:, 0]), dates)]
        return nearest[:, 1] > 0, nearest[:, 2]

    @cached_property
    def probability(self) -> float:
        """The chance of arriving with one outage at most. Unresolved outages count as lost."""
        return min(1.0, self.safe_probability + float(self.cells()[1].sum()))

    def missed_events(self, dates: Array) -> Array:
        """Return, for each date, the first event that an outage just over the margin misses.

        Events are counted from zero. Each date takes the event of the nearest margin that names
        one, but never an event that needs no more thrust after that date.
        """
        last = len(self.recourse.mission.encounters)
        known = [
            (one.start, last - one.events_beyond)
            for one in self.solved
            if one.events_beyond is not None
        ]
        starts, events = np.transpose(known or [(0.0, last)])
        ahead = [len(self.recourse.nominal.arcs_burning_after(date)) for date in dates]
        return np.maximum(
            events[np.searchsorted(midpoints(starts), dates)], last + 1 - np.array(ahead)
        )

    def losses(self) -> tuple[Array, Array]:
        """Return dates on a fine grid, and the probability of a lost outage around each."""
        (dates, chances), recovered = self.grid, self.cells()[1]
        return dates, (chances - recovered) * ~self._nearest_outcome(dates)[0]

    @property
    def losses_by_leg(self) -> Array:
        """The risk, shared among the legs by where the outage starts."""
        (dates, chances), mission = self.grid, self.recourse.mission
        lost = np.bincount(mission.legs_at(dates), chances - self.cells()[1], len(mission.legs))
        # Under a cap below the plan's own fuel, outages after its last burn do not count either.
        return np.append(lost[:-1], max(1 - self.probability - lost[:-1].sum(), 0.0))

    @property
    def lost_to_cap(self) -> float:
        """The probability of a loss at the dates where the cap, not the clock, sets the margin."""
        capped = [float(one.is_set_by(self.cap)) for one in self.solved]
        (dates, chances), recovered = self.grid, self.cells()[1]
        lost = chances - recovered
        return float(lost @ np.interp(dates, self.times, capped)) if capped else 0.0

    @cached_property
    def unresolved(self) -> float:
        """The probability of an outage that was neither recovered nor shown to be lost."""
        (dates, chances), recovered = self.grid, self.cells()[1]
        return float((chances - recovered) @ self._nearest_outcome(dates)[0])

    @property
    def error(self) -> float:
        """The estimated most by which the true probability differs from `probability`."""
        untried = NEGLIGIBLE if any(margin.at_least for margin in self.solved) else 0.0
        return min(1.0, self.quadrature_error + self.model_error + untried + self.unresolved)

    @property
    def lower_bound(self) -> float:
        """The probability less all its error: what may be claimed."""
        return max(self.probability - self.error, 0.0)

    @property
    def failures(self) -> dict[str, int]:
        return {
            "margins": len(self.margins) - len(self.solved),
            "mesh checks": self.failed_checks,
            "tolerances": int(self.quadrature_error > self.tolerance),
        }
