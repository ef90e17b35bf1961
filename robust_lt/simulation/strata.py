"""Sorting linear flights by their danger, and picking some of each sort to fly in full.

There are four *strata* of the flights that a setback strikes: those that are lost, the closest
calls, the next closest, and the rest. True flights nearly always end as the linear ones do, so few
are needed to show what share of each stratum is lost. A poor linear model adds noise, but no bias.
"""

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.simulation.linear.flights import Outcomes

AS_LINEAR = np.array([1.0, 0.0, 0.0, 0.0])  # The share of each stratum that linear flights lose.
_CLOSE_CALLS = 0.5, 2.0  # The sizes of the two strata of close calls, over that of the lost.
_LEAST_LOST = 2e-3  # Those sizes are as if at least this share of the flights were lost.
# True flights are shared out by this power of the strata's sizes (Bankier, 1988). So the small
# strata, where the doubt lies, get more than their share.
_POWER = 0.7


def sizes_of(losses: int, struck: int) -> Indices:
    """Return the number of flights in each stratum, if so many are lost and so many struck."""
    close_calls = max(losses, _LEAST_LOST * struck) * np.array(_CLOSE_CALLS)
    ends = np.ceil(np.cumsum([0, losses, *close_calls, struck])).clip(0, struck)
    return np.diff(ends).astype(int)


def shared_out(runs: int, shares: Array) -> Array:
    """Share `runs` true flights among strata of these sizes. Only an empty one gets none."""
    wanted = shares**_POWER
    counts = np.ceil(runs * wanted / max(wanted.sum(), 1e-300))
    counts[counts.argmax()] -= max(counts.sum() - runs, 0)
    return np.asarray(counts)


def picked(linear: Outcomes, counts: Array, rng: np.random.Generator) -> list[Indices]:
    """Pick so many flights from each stratum, and return their places in `linear`.

    Each stratum is cut into as many equal parts, and one flight is drawn from each. Lost flights
    are in order of date and the others in order of fuel, so the picks spread over both.
    """
    # A flight is as close a call as the worse of its ranks: in strain, and in the fuel it needed.
    ranks = [np.sort(one).searchsorted(one) for one in (linear.strains, linear.peak_fuels)]
    order = np.lexsort([-np.maximum(*ranks), ~linear.is_lost])
    strata = np.split(order, sizes_of(linear.losses, len(order)).cumsum()[:-1])
    found = []
    for places, count in zip(strata, counts.astype(int), strict=True):
        places = places[np.lexsort([linear.peak_fuels[places], linear.lost_on[places]])]
        draws = (np.arange(count) + rng.random(count)) / max(count, 1)
        found.append(places[(draws * len(places)).astype(int)])
    return found
