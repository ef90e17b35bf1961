"""The two quadrature rules, as kernels: over the outage's start, and over its length.

Starts use the trapezoid rule in probability, on dates that stretch with the cut-off. Lengths use
the two-point Gauss-Radau rule for the duration law cut at the longest length. It is exact for
fuel quadratic in the length, and its weight at the end fades with the law's tail, so accepting
a rare long outage is charged its true, small cost.
"""

import functools
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.mission.laws import Law, Outages

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class LengthRule(NamedTuple):
    inner_length: Symbolic
    inner_weight: Symbolic
    last_weight: Symbolic  # At the longest length. The two weights add up to its cdf.


def length_rule(duration: Law, max_length: Symbolic) -> LengthRule:
    reach = max_length - duration.offset
    roots = (_POINTS + 1) / 2  # Squared, they crowd where the cdf is steep.
    first = second = 0.0  # Moments of the distance to the longest length.
    for root, weight in zip(roots.tolist(), _WEIGHTS.tolist(), strict=True):
        part = weight * root * reach * duration.symbolic_cdf(duration.offset + reach * root**2)
        first, second = first + part, second + 2 * reach * (1 - root**2) * part
    inner_weight = first**2 / second
    last_weight = duration.symbolic_cdf(max_length) - inner_weight
    return LengthRule(max_length - second / first, inner_weight, last_weight)


class Kernels(NamedTuple):
    node_rows: Kernel  # The node's three times, then its share of the probability.
    node_cost: Kernel
    calm_probability: Kernel  # Of the flights that follow the nominal plan to the end.
    calm_cost: Kernel


@functools.cache
def kernels(laws: Outages, first: float, last: float, arrives_early: bool) -> Kernels:
    """Thrust is allowed from `first` to `last`. Costs count fuel beyond `prices[1]`."""

    def weight(cutoff: Symbolic, shares: Symbolic) -> Symbolic:
        before, after = (
            laws.start.symbolic_cdf(first + shares[i] * (cutoff - first)) for i in (0, 2)
        )
        return (after - before) / 2

    def node_rows(
        cutoff: Symbolic, max_length: Symbolic, times: Symbolic, shares: Symbolic
    ) -> Symbolic:
        return ca.vertcat(
            times[0] - first - shares[1] * (cutoff - first),
            times[1] - times[0] - length_rule(laws.duration, max_length).inner_length,
            times[2] - times[0] - max_length,
            weight(cutoff, shares) * laws.duration.symbolic_cdf(max_length),
        )

    def node_cost(
        cutoff: Symbolic, max_length: Symbolic, masses: Symbolic, shares: Symbolic, prices: Symbolic
    ) -> Symbolic:
        rule, extra = length_rule(laws.duration, max_length), 1 - masses - prices[1]
        mean = rule.inner_weight * extra[0] + rule.last_weight * extra[1]
        return prices[0] * weight(cutoff, shares) * mean

    def calm(cutoff: Symbolic) -> Symbolic:
        # Outages that start before thrust may are counted as harmless; measuring corrects that.
        until = laws.start.symbolic_cdf(cutoff if arrives_early else ca.SX(last))
        return 1 - until + float(laws.start.cdf(first))

    def calm_cost(cutoff: Symbolic, mass: Symbolic, prices: Symbolic) -> Symbolic:
        return prices[0] * calm(cutoff) * (1 - mass - prices[1])

    return Kernels(
        make_kernel(node_rows, (1, 1, 3), (3,)),
        make_kernel(node_cost, (1, 1, 2), (3, 2)),
        make_kernel(calm, (1,)),
        make_kernel(calm_cost, (1, 1), (2,)),
    )
