"""Which controls a linear flight may still use, and how late it must be to have enough."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.simulation.linear.model import LinearPlan

# A flight that must be late gets the first of these further delays that may do, in typical outages.
_FURTHER_DELAYS = np.array([0.25, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0, 9.0, 13.0, 20.0, np.inf])


class Calendar:
    """The dates of a linear plan's controls.

    A leg may end later than planned, by its *delay*. It takes that time from the stay after it, and
    then from the next leg.
    """

    def __init__(self, mission: Mission, model: LinearPlan) -> None:
        self._controls = controls = model.controls
        self._times = [arc.times for arc in model.arcs]
        self._firsts = np.searchsorted(controls.leg, range(len(model.arcs) + 1))
        self._opens, self._closes = np.transpose(model.spans)
        self._longest = np.array([times[-1] for times in self._times]) - self._closes
        self._spare_stays = np.array([one.stay - one.stays[0] for one in mission.encounters])
        self._further = _FURTHER_DELAYS * mission.laws.typical_length
        self._steps = np.ones(len(controls.leg))
        np.subtract(controls.end, controls.start, out=self._steps, where=controls.is_thrust)

    def shares_after(self, dates: Array) -> Array:
        """Return the share (n, K) of each control that is after each of `dates`."""
        return np.asarray(((self._controls.end - dates[:, None]) / self._steps).clip(0, 1))

    def open_shares(self, leg: int, restarts: Array, delays: Array) -> Array:
        """Return the share of each control, from the first of `leg` on, that a re-plan may use."""
        first = self._firsts[leg]
        shares = np.ones((len(delays), self._firsts[-1] - first))
        for own, opening, closing in self._windows(leg, restarts, delays):
            places = np.arange(own.start, own.stop)
            shares[:, own] = np.minimum(closing[:, None], places + 1)
            shares[:, own] -= np.maximum(opening[:, None], places)
        return np.maximum(shares, 0, out=shares)

    def longer_delays(
        self, leg: int, restarts: Array, delays: Array, worths: Array, debts: Array
    ) -> Array:
        """Return `delays`, with the least increase that undoes the proof of each flight's loss.

        The proof is that the `worths` of the open controls add up to less than the flight's debt.
        An earlier event is put off in preference to a later one. If no single delay is enough, the
        arrival gets its longest.
        """
        may_be_late = leg + np.flatnonzero(self._longest[leg:])
        more = np.zeros((len(may_be_late), len(self._further), delays.shape[1]))
        more[range(len(may_be_late)), :, may_be_late] = self._further
        last_resort = np.append(np.zeros(delays.shape[1] - 1), np.inf)
        more = np.vstack([more.reshape(-1, delays.shape[1]), last_resort])
        trials = np.minimum(delays[:, None] + more, self._longest)
        may_do = self._open_worth(leg, restarts[:, None], trials, worths) > debts[:, None]
        may_do[:, -1] = True
        return np.asarray(trials[range(len(trials)), may_do.argmax(axis=1)])

    def used(self, delays: Array) -> Array:
        """Add up, for each flight, the shares that it has used of the longest delays."""
        return np.asarray(delays @ (1 / np.maximum(self._longest, 1e-12)))

    def _open_worth(self, leg: int, restarts: Array, delays: Array, worths: Array) -> Array:
        """Add up the `worths` (n, K) that are open, for each of some `delays` (n, any, legs)."""
        before, flights = worths.cumsum(axis=1) - worths, np.arange(len(worths))[:, None]

        def until(places: Array) -> Array:
            whole = places.astype(int)
            return np.asarray(before[flights, whole] + (places - whole) * worths[flights, whole])

        total = worths @ ~self._controls.is_thrust[self._firsts[leg] :, None]
        for _, opening, closing in self._windows(leg, restarts, delays):
            total = total + np.maximum(until(closing) - until(opening), 0)
        return np.asarray(total)

    def _windows(
        self, leg: int, restarts: Array, delays: Array
    ) -> list[tuple[slice, Array, Array]]:
        """Return, for each leg from `leg` on, its thrust's places and where that opens and closes.

        A place is counted from the first control of `leg`, and has a fraction within an interval.
        """
        found = []
        for own, times in list(enumerate(self._times))[leg:]:
            lost = np.maximum(delays[..., own - 1] - self._spare_stays[own - 1], 0) if own else 0.0
            dates = (
                np.maximum(self._opens[own] + lost, restarts),
                self._closes[own] + delays[..., own],
            )
            places = self._firsts[own] - self._firsts[leg] + np.arange(len(times))
            opening, closing = (np.interp(one, times, places) for one in dates)
            found.append((slice(places[0], places[-1]), opening, closing))
        return found
