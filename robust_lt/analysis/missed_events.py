"""Which event the outages that are lost miss first.

Let M_k(t) be the longest outage from t after which event k can still be met, in time for the
later ones' least stays and windows, but with no need to reach them. It falls with k, down to the
margin. An outage misses k first if its length lies between M_k and M_(k-1).
"""

from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.job import Workers
from robust_lt.problems.recourse.margins import Margin, margins_to_earlier_events
from robust_lt.problems.recourse.recoveries import Recourse

_DATES = 24  # The losses are shared out on so many dates. Each stands for an equal part of them.


class EventLosses(NamedTuple):
    """The risk under one outage, shared among the events that are missed first."""

    probabilities: Array  # The probability of missing each encounter, and then the arrival.
    failures: int  # The failed solves. Each leaves an event's share with the next event.


def losses_by_event(curve: MarginCurve, workers: Workers) -> EventLosses | None:
    """Share the risk among the events that are missed first, or return None with one leg."""
    recourse, mission = curve.recourse, curve.recourse.mission
    if not mission.encounters:
        return None
    dates, lost = curve.losses()
    found, events = np.zeros(len(mission.legs)), curve.missed_events(dates).astype(int)
    next_events = np.array(
        [len(mission.legs) - len(recourse.nominal.arcs_burning_after(date)) for date in dates]
    )
    # Where the next event sets the margin, no other can be missed before it.
    is_plain = events <= next_events
    np.add.at(found, events[is_plain], lost[is_plain])
    if not (left := lost[~is_plain]).sum() > 0:
        return EventLosses(found, 0)
    picks = np.searchsorted(np.cumsum(left), left.sum() * (np.arange(_DATES) + 0.5) / _DATES)
    known = [one for one in curve.solved if one.events_beyond is not None] or curve.solved
    nearest = np.abs(dates[~is_plain][picks, None] - [one.start for one in known]).argmin(axis=1)
    places, counts = np.unique(nearest, return_counts=True)
    margins = [known[place] for place in places]
    shared = workers.map(shares_of_loss, [(recourse, one) for one in margins])
    for (shares, _), count in zip(shared, counts, strict=True):
        found[-len(shares) :] += left.sum() * count / _DATES * shares
    return EventLosses(found, sum(failures for _, failures in shared))


def shares_of_loss(recourse: Recourse, margin: Margin) -> tuple[Array, int]:
    """Share the outages longer than `margin` among the events that they miss first.

    Return the shares of the events that are left, in order, and the number of failed solves.
    """
    lengths = margins_to_earlier_events(recourse, recourse.state_at(margin.start), margin)
    falling = np.fmin.accumulate([np.inf, *lengths, margin.length])
    shares = np.diff(1 - recourse.mission.laws.duration.cdf(falling))
    shares[-1] += shares.sum() == 0
    failures = int(np.isnan(lengths).sum())
    return np.pad(shares / shares.sum(), (0, margin.events_beyond or 0)), failures
