"""Many linear flights of one plan, moved on together from one setback to the next.

Nothing is integrated. A flight is its controls, the share of each that is still to come, and the
effect that it still owes to its events. After a setback a new plan must have that effect, in less
time or on a weaker engine.
"""

from itertools import product

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import engine_along
from robust_lt.simulation.branches import Branches, Ending
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.hazards import OUTAGE
from robust_lt.simulation.linear.model import LinearPlan
from robust_lt.simulation.linear.replans import Demands, Replanner, Replans
from robust_lt.transcription.arc import ENGINE_OFF, midpoints

_AT_ONCE = 256  # So many re-plans are solved together. Their arrays then stay in the cache.
# A flight that must be late gets the first of these further delays that may do, in typical outages.
_FURTHER_DELAYS = 0.25, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0, 9.0, 13.0, 20.0, np.inf
# A re-plan does not foresee all that a lighter craft gains past a stay. So as each stay is to end,
# the flight is planned again, as if for a setback of this kind.
_REVIEW = -1
_MOST_DELAYS = 30  # A re-plan that is put off more often than this is left unresolved.


class Fleet:
    """Many flights of one plan, each between two of its setbacks."""

    def __init__(self, mission: Mission, model: LinearPlan, count: int) -> None:
        self._mission, self._model, self._controls = mission, model, (controls := model.controls)
        self._replanners = [Replanner(controls, leg) for leg in range(len(model.arcs))]
        self._thrust = np.tile(controls.planned.T, (count, 1, 1))  # The plan in force: (n, 3, K).
        self._shares = np.ones((count, len(controls.leg)))  # How much of each control is to come.
        self._owed = self._effect_of(self._thrust, np.ones((1, 2, 1)))  # What that must do.
        self._faults = np.zeros(count, int)  # A bit for each fault that the craft has had.
        self._known_engines = {0: np.ones((2, len(controls.leg)))}  # The keys are such bits.
        self._delays = np.zeros((count, len(model.arcs)))  # How late each leg's thrust may end.
        self._longest_delays = np.array(
            [arc.times[-1] - end for arc, (_, end) in zip(model.arcs, model.spans, strict=True)]
        )
        self._endings, self._dates = np.full(count, Ending.ARRIVED), np.zeros(count)
        self._least_masses = model.final_mass(self._thrust[:, 0, -1])

    def fly(self, draws: Draws) -> None:
        """Take each flight through all its setbacks."""
        stays = [one.leaves for one in self._mission.encounters if one.takes_time]
        draws = draws.with_instants(stays, np.full(len(stays), _REVIEW))
        for setbacks in zip(draws.starts.T, draws.lengths.T, draws.kinds.T, strict=True):
            self._meet_next(*setbacks)

    def _meet_next(self, starts: Array, lengths: Array, kinds: Indices) -> None:
        """Let each flight that is still under way meet one setback, and plan again if it must."""
        flights = np.flatnonzero((self._endings == Ending.ARRIVED) & (starts < np.inf))
        flights = flights[starts[flights].argsort()]
        for first in range(0, len(flights), _AT_ONCE):
            some = flights[first : first + _AT_ONCE]
            self._meet(some, starts[some], starts[some] + lengths[some], kinds[some])

    def record(self, table: Branches) -> None:
        """Write each flight's ending, fuel and delay into its row of the table."""
        model, has_arrived = self._model, self._endings == Ending.ARRIVED
        all_the_mass = self._mission.spacecraft.fuel_at(0.0)
        table.ending, table.date = self._endings, self._dates * ~has_arrived
        table.fuel = all_the_mass - model.final_mass(self._thrust[:, 0, -1])
        table.peak_fuel = all_the_mass - self._least_masses
        table.delay = np.where(has_arrived, self._lateness(), np.nan)

    def _meet(self, flights: Indices, starts: Array, restarts: Array, kinds: Indices) -> None:
        """Find what these flights' setbacks take from their plans, and re-plan those that lose."""
        controls, thrust = self._controls, self._thrust[flights]
        is_burn = (np.linalg.norm(thrust, axis=1) > ENGINE_OFF) & controls.is_thrust
        ahead = np.minimum(self._shares[flights], self._shares_after(starts))
        is_ahead, is_fault = is_burn & (ahead > 0), kinds != OUTAGE
        is_missed = is_burn & (ahead > self._shares_after(restarts))
        is_struck = np.where(is_fault, is_ahead.any(axis=1), is_missed.any(axis=1))
        # After an outage, the legs that have no burn left stay as planned.
        # A fault opens any leg that still has time, since another date or aim may then help.
        has_time = (ahead > 0) & controls.is_thrust & ~controls.is_late
        legs = controls.leg[(is_ahead | has_time & is_fault[:, None]).argmax(axis=1)]
        ahead *= controls.leg >= legs[:, None]
        flown = self._shares[flights] - ahead
        self._owed[flights] -= self._effect_of(thrust, flown[:, None] * self._engines(flights))
        self._shares[flights] = ahead
        self._faults[flights] |= (kinds > OUTAGE) << kinds.clip(0)
        for leg in np.unique(legs[is_struck]).tolist():
            own = is_struck & (legs == leg)
            self._dates[flights[own]] = starts[own]
            self._replan(flights[own], leg, restarts[own])

    def _effect_of(self, thrust: Array, weights: Array) -> Array:
        """Sum the effects of controls (n, 3, K), with these weights (n, 2, K) on u and on |u|."""
        throttles = np.linalg.norm(thrust, axis=1, keepdims=True)
        applied = np.concatenate([thrust * weights[:, :1], throttles * weights[:, 1:]], axis=1)
        return np.tensordot(applied, self._controls.effects, ([1, 2], [1, 0]))

    def _replan(self, flights: Indices, leg: int, restarts: Array) -> None:
        """Plan these flights again from `leg` on, so that their controls do what is still owed.

        A flight that is lost is allowed to be later, step by step, for as long as that may help.
        """
        for _ in range(_MOST_DELAYS):
            shares = self._open_shares(leg, restarts, self._delays[flights])
            demands = Demands(self._owed[flights], shares, self._engines(flights))
            found = self._replanners[leg].solve(demands)
            is_met = found.endings == Ending.REPLANNED
            self._adopt(flights[is_met], found.thrust[is_met], shares[is_met])
            delays = self._longer_delays(leg, restarts, self._delays[flights], found)
            again = (delays > self._delays[flights]).any(axis=1)
            self._endings[flights[~is_met & ~again]] = found.endings[~is_met & ~again]
            self._delays[flights] = delays
            flights, restarts = flights[again], restarts[again]
            if not again.any():
                return
        self._endings[flights] = Ending.UNRESOLVED

    def _adopt(self, flights: Indices, thrust: Array, shares: Array) -> None:
        """Put new plans in force."""
        self._thrust[flights], self._shares[flights] = thrust * (shares > 0)[:, None], shares
        masses = self._model.final_mass(thrust[:, 0, -1])
        self._least_masses[flights] = np.minimum(self._least_masses[flights], masses)

    def _longer_delays(self, leg: int, restarts: Array, delays: Array, found: Replans) -> Array:
        """Return `delays`, with the least increase that undoes the proof of each flight's loss.

        An earlier event is put off in preference to a later one. If no single delay is enough,
        the arrival gets its longest.
        """
        longest, typical = self._longest_delays, self._mission.laws.typical_length
        longer, lost = delays.copy(), np.flatnonzero(found.endings == Ending.LOST)
        for late_leg, further in product(leg + np.flatnonzero(longest[leg:]), _FURTHER_DELAYS):
            if not len(lost):
                break
            trial = delays[lost]
            trial[:, late_leg] = np.minimum(
                trial[:, late_leg] + further * typical, longest[late_leg]
            )
            shares = self._open_shares(leg, restarts[lost], trial)
            may_do = np.vecdot(shares, found.worths[lost]) > found.debts[lost]
            longer[lost[may_do]], lost = trial[may_do], lost[~may_do]
        longer[lost, -1] = longest[-1]
        return longer

    def _open_shares(self, leg: int, restarts: Array, delays: Array) -> Array:
        """Return the share (n, K) of each control that a re-plan from `leg` on may use.

        A leg that ends late takes that time from the stay after it, and then from the next leg.
        """
        opens, closes = np.transpose(self._model.spans)[:, None] + np.zeros_like(delays)
        closes += delays
        for before, one in enumerate(self._mission.encounters):
            opens[:, before + 1] += np.maximum(delays[:, before] - (one.stay - one.stays[0]), 0)
        legs = self._controls.leg
        after_opening = self._shares_after(np.maximum(opens, restarts[:, None])[:, legs])
        after_closing = self._shares_after(closes[:, legs]) * self._controls.is_thrust
        return np.maximum(after_opening - after_closing, 0) * (legs >= leg)

    def _lateness(self) -> Array:
        """Return how long after the planned end of the last leg each flight still thrusts."""
        controls, thrust, leg = self._controls, self._thrust, len(self._model.arcs) - 1
        if not (is_late := controls.is_late & (controls.leg == leg)).any():
            return np.zeros(len(thrust))
        throttles, starts = np.linalg.norm(thrust[..., is_late], axis=1), controls.start[is_late]
        ends = starts - starts[0] + throttles * (controls.end[is_late] - starts)
        return (ends * (throttles > ENGINE_OFF)).max(axis=1)

    def _shares_after(self, dates: Array) -> Array:
        """Return the share (n, K) of each interval that is after `dates`: (n,), or (n, K)."""
        controls, dates = self._controls, dates.reshape(len(dates), -1)
        steps = np.ones(len(controls.leg))
        np.subtract(controls.end, controls.start, out=steps, where=controls.is_thrust)
        return np.clip((controls.end - dates) / steps, 0, 1)

    def _engines(self, flights: Indices) -> Array:
        """Return the thrust and the flow (n, 2, K) of each craft, as shares of the plan's."""
        faults, places = np.unique(self._faults[flights], return_inverse=True)
        return np.array([self._engine_after(one) for one in faults.tolist()])[places]

    def _engine_after(self, faults: int) -> Array:
        """Return the thrust and the flow (2, K) that are left by the faults with these bits."""
        known = self._known_engines
        if faults not in known:
            whole = weaker = self._mission.thruster
            for kind, fault in enumerate(self._mission.faults, start=1):
                weaker = fault.loss.applied_to(weaker) if faults >> kind & 1 else weaker
            before, after = (
                np.vstack([midpoints(engine_along(one, arc)) for arc in self._model.arcs])
                for one in (whole, weaker)
            )
            known[faults] = known[0].copy()
            known[faults][:, self._controls.is_thrust] = (after / np.maximum(before, 1e-300)).T
        return known[faults]
