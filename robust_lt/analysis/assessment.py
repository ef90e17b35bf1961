"""What a plan is worth under one outage."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from robust_lt.analysis.fuel_distribution import FuelDistribution, fuel_distribution
from robust_lt.analysis.lateness import Lateness, lateness_of
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import TOLERANCE, margin_curve, with_model_errors
from robust_lt.analysis.missed_events import EventLosses, losses_by_event
from robust_lt.job import Workers
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.status import Status

_LARGEST_ERROR = 1e-3  # A probability that is known less well than this is no answer.


@dataclass(frozen=True)
class Assessment:
    """A plan's margins, and the fuel and lateness of its recoveries from one outage."""

    curve: MarginCurve  # The margins when every recovery that the tank allows is flown.
    fuel: FuelDistribution
    lateness: Lateness | None = None  # Set by `for_an_answer`, if a delay is allowed.
    by_event: EventLosses | None = None  # Set by `for_an_answer`, if there are encounters.

    @property
    def failures(self) -> dict[str, int]:
        counts = Counter(self.curve.failures) + Counter(recoveries=self.fuel.failures)
        counts += Counter({"missed events": self.by_event.failures if self.by_event else 0})
        return counts + Counter(self.lateness.failures if self.lateness else {})

    def for_an_answer(self, counted: MarginCurve, workers: Workers) -> "Assessment":
        """Return this assessment with the lateness and the losses by event added.

        Both are measured on `counted`, the curve of the recoveries that count towards the
        probability.
        """
        return replace(
            self, lateness=lateness_of(counted, workers), by_event=losses_by_event(counted, workers)
        )

    def expected_fuel(self, cap: float) -> float:
        """Return the mean fuel of the flights that arrive on at most `cap` of fuel.

        A flight with no outage always counts, even if `cap` is below its fuel.
        """
        nominal = self.curve.recourse.nominal.fuel
        return (self.lateness or self).fuel.mean(cap) if cap > nominal else nominal


def status_of(curve: MarginCurve) -> Status:
    """Return the status of a measurement, which says if it is good enough to be an answer."""
    if curve.unresolved > _LARGEST_ERROR:
        return Status.UNRESOLVED
    return Status.INACCURATE if curve.error > 2 * _LARGEST_ERROR else Status.CONVERGED


def assess_plan(
    recourse: Recourse,
    workers: Workers,
    guide: MarginCurve | None = None,
    tolerance: float = TOLERANCE,
    cap: float = np.inf,
) -> Assessment:
    """Measure a plan's margin curve with all its errors, and its distribution of fuel.

    Only recoveries of total fuel at most `cap` count. `guide` and `tolerance` are as in
    `margin_curve`.
    """
    curve = margin_curve(recourse, workers, cap, tolerance, guide, for_display=True)
    curve = with_model_errors(curve, workers)
    return Assessment(curve, fuel_distribution(curve, workers))
