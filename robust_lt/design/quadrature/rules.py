"""The two quadrature rules: over the outage's start, and over its length.

Starts use the trapezoid rule in probability, on dates that stretch with the cut-off. Lengths use
the two-point Gauss-Radau rule for the duration law cut at the longest length. It is exact for
fuel quadratic in the length, and its weight at the end fades with the law's tail, so accepting
a rare long outage is charged its true, small cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Symbolic
from robust_lt.mission.model.laws import Law
from robust_lt.mission.model.mission import Mission

NEIGHBOUR_WEIGHTS = (-0.5, 1.0, -0.5)
_GAUSS_POINTS = 24  # The law's moments are integrated on this many points.


class LengthRule(NamedTuple):
    """A two-point rule over the lengths of the outages that a node recovers."""

    interior_length: Symbolic
    interior_weight: Symbolic
    last_weight: Symbolic  # The weight at the longest length. The two add up to its cdf.


def length_rule(duration: Law, max_length: Symbolic) -> LengthRule:
    """Work out the Gauss-Radau rule for the law of lengths, cut off at `max_length`."""
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    roots = (points + 1) / 2  # Squared, they crowd where the cdf is steep.
    first = second = 0.0  # Moments of the distance to the longest length.
    for law, share in duration.parts.items():
        reach = max_length - law.offset
        for root, weight in zip(roots.tolist(), weights.tolist(), strict=True):
            part = share * weight * root * reach * law.symbolic_cdf(law.offset + reach * root**2)
            first, second = first + part, second + 2 * reach * (1 - root**2) * part
    interior_weight = first**2 / second
    last_weight = duration.symbolic_cdf(max_length) - interior_weight
    return LengthRule(max_length - second / first, interior_weight, last_weight)


class DateRule(NamedTuple):
    """The trapezoid rule over outage starts on one leg. A `span` is its start and its cut-off."""

    start: Law
    is_last: bool
    gives_up_until: float | None = None  # Outages from the cut-off until this date are lost.

    def weight(self, span: Symbolic, neighbours: Symbolic) -> Symbolic:
        """Return the probability that a node stands for: half of that between its neighbours.

        `neighbours` has three positions, as shares of `span`: the node before, the node after, and
        a point from which the stretch up to the node after counts in full, and not by half.
        """
        dates = ca.vertsplit(span[0] + neighbours * (span[1] - span[0]))
        cdf = ca.vertcat(*map(self.start.symbolic_cdf, dates))
        return ca.dot(ca.DM(NEIGHBOUR_WEIGHTS), cdf)

    def undisturbed(self, span: Symbolic) -> Symbolic:
        """Return this leg's term in the probability of flying the nominal plan to its end."""
        # Outages that start before thrust may are counted as harmless; measuring corrects that.
        until = span[1] if self.gives_up_until is None else ca.SX(self.gives_up_until)
        return int(self.is_last) - self.start.symbolic_cdf(until) + self.start.symbolic_cdf(span[0])


def date_rules(mission: Mission, waits: Sequence[bool]) -> list[DateRule]:
    """Return a rule for each leg, given whether it waits after its cut-off."""
    return [
        DateRule(mission.laws.start, leg == len(waits), None if own else mission.thrust_end)
        for leg, own in enumerate(waits, start=1)
    ]
