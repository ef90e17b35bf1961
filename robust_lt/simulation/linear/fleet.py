"""Many linear flights of one plan, moved on together from one setback to the next.

Nothing is integrated. A flight is its controls, the share of each that is still to come, and the
effect that it still owes to its events. After a setback a new plan must have that effect, in less
time or on a weaker engine.
"""

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.convex.dual import FLOW, SHARE, THRUST, DualStatus, applied
from robust_lt.problems.flight.plan import engine_along
from robust_lt.simulation.draws import OUTAGE, Draws
from robust_lt.simulation.linear.calendar import Calendar
from robust_lt.simulation.linear.model import LinearPlan
from robust_lt.simulation.linear.replans import Replanner
from robust_lt.transcription.arc import ENGINE_OFF, midpoints

# A re-plan does not foresee all that a lighter craft gains past a stay. So as each stay is to end,
# the flight is planned again, as if for a setback of this kind.
_REVIEW = -1
_MOST_DELAYS = 30  # A re-plan that is put off more often than this counts as lost.


class Fleet:
    """Many flights of one plan, each between two of its setbacks.

    Attributes:
        lost_on: When the setback began that each flight did not recover from, or infinity.
        strains: The most that any of its re-plans has asked of it. It is about 1 for a close call,
            and more by the share that it has used of each delay.
    """

    def __init__(self, mission: Mission, model: LinearPlan, count: int) -> None:
        self._mission, self._model, self._controls = mission, model, (controls := model.controls)
        self._calendar = Calendar(mission, model)
        self._replanners = [
            Replanner(controls, leg, mission.limits) for leg in range(len(model.arcs))
        ]
        planned = np.column_stack([controls.planned, np.linalg.norm(controls.planned, axis=1)])
        self._plans = np.tile(planned, (count, 1, 1))  # The u and |u| in force: (n, K, 4).
        self._shares = np.ones((count, len(planned)))  # How much of each control is to come.
        self._owed = np.tile(np.tensordot(planned, controls.effects), (count, 1))
        self._faults = np.zeros(count, int)  # A bit for each fault that the craft has had.
        self._known_engines = {0: np.ones((len(planned), 2))}  # The keys are such bits.
        self._delays = np.zeros((count, len(model.arcs)))  # How late each leg's thrust may end.
        self._least_masses = model.final_mass(self._plans[:, -1, 0])
        self.lost_on, self.strains = np.full(count, np.inf), np.zeros(count)

    def fly(self, draws: Draws) -> None:
        """Take each flight through all its setbacks."""
        stays = [one.leaves for one in self._mission.encounters if one.takes_time]
        draws = draws.with_instants(stays, np.full(len(stays), _REVIEW))
        for starts, lengths, kinds in zip(*(one.T for one in draws[1:]), strict=True):
            some = np.flatnonzero((self.lost_on == np.inf) & (starts < np.inf))
            self._meet(some, starts[some], starts[some] + lengths[some], kinds[some])

    @property
    def fuels(self) -> Array:
        """What each flight's plan in force burns in all."""
        masses = self._model.final_mass(self._plans[:, -1, 0])
        return self._mission.spacecraft.fuel_at(0.0) - masses

    @property
    def peak_fuels(self) -> Array:
        """The most that any of each flight's plans has needed."""
        return self._mission.spacecraft.fuel_at(0.0) - self._least_masses

    def _meet(self, flights: Indices, starts: Array, restarts: Array, kinds: Indices) -> None:
        """Find what these flights' setbacks take from their plans, and re-plan those that lose."""
        controls, plans, shares = self._controls, self._plans[flights], self._shares[flights]
        is_burn = (plans[..., 3] > ENGINE_OFF) & controls.is_thrust
        ahead = np.minimum(shares, self._calendar.shares_after(starts))
        is_ahead, is_fault = is_burn & (ahead > 0), kinds != OUTAGE
        is_missed = is_burn & (ahead > self._calendar.shares_after(restarts))
        is_struck = np.where(is_fault, is_ahead.any(axis=1), is_missed.any(axis=1))
        # After an outage, the legs that have no burn left stay as planned.
        # A fault opens any leg that still has time, since another date or aim may then help.
        has_time = (ahead > 0) & (controls.is_thrust & ~controls.is_late)
        legs = controls.leg[(is_ahead | has_time & is_fault[:, None]).argmax(axis=1)]
        ahead *= controls.leg >= legs[:, None]
        plans *= (shares - ahead)[..., None]
        if self._faults[flights].any():
            plans *= self._engines(flights)[..., [0, 0, 0, 1]]
        self._owed[flights] -= np.tensordot(plans, controls.effects)
        self._shares[flights] = ahead
        self._faults[flights] |= (kinds > OUTAGE) << kinds.clip(0)
        if not self._model.keeps_reserve:
            is_struck = is_ahead.any(axis=1)
        for leg in np.unique(legs[is_struck]).tolist():
            own = np.flatnonzero(is_struck & (legs == leg))
            lost = own[~self._replan(flights[own], leg, restarts[own])]
            self.lost_on[flights[lost]] = starts[lost]

    def _replan(self, flights: Indices, leg: int, restarts: Array) -> np.ndarray:
        """Plan these flights again from `leg` on, and mark those that get a plan.

        A flight with none is allowed to be later, step by step, for as long as that may help.
        """
        replanner, calendar = self._replanners[leg], self._calendar
        has_plan, left = np.zeros(len(flights), bool), np.arange(len(flights))
        for _ in range(_MOST_DELAYS):
            own, delays = flights[left], self._delays[flights[left]]
            uses = np.ones((len(own), len(self._controls.leg) - replanner.first, 3))
            uses[..., SHARE] = calendar.open_shares(leg, restarts[left], delays)
            if self._faults[own].any():
                uses[..., [THRUST, FLOW]] = self._engines(own)[:, replanner.first :]
            found = replanner.solve(uses, self._owed[own])
            has_plan[left] = is_met = found.statuses == DualStatus.SOLVED
            strains = found.debts / np.maximum(found.worths, 1e-300) + calendar.used(delays)
            self._adopt(
                own[is_met], found.controls[is_met], uses[is_met, :, SHARE], strains[is_met]
            )
            if is_met.all():
                break
            left, delays, debts = left[~is_met], delays[~is_met], found.debts[~is_met]
            worths = replanner.worths(found.multipliers[~is_met], uses[~is_met])
            longer = calendar.longer_delays(leg, restarts[left], delays, worths, debts)
            self._delays[flights[left]] = longer
            if not len(left := left[(longer > delays).any(axis=1)]):
                break
        return has_plan

    def _adopt(self, flights: Indices, controls: Array, shares: Array, strains: Array) -> None:
        """Put new plans in force. They have only the controls of the legs that are left."""
        left = slice(-shares.shape[1], None)
        self._plans[flights, left], self._shares[flights, left] = applied(controls), shares
        self.strains[flights] = np.maximum(self.strains[flights], strains)
        masses = self._model.final_mass(self._plans[flights, -1, 0])
        self._least_masses[flights] = np.minimum(self._least_masses[flights], masses)

    def _engines(self, flights: Indices) -> Array:
        """Return the thrust and the flow (n, K, 2) of each craft, as shares of the plan's."""
        faults, places = np.unique(self._faults[flights], return_inverse=True)
        return np.array([self._engine_after(one) for one in faults.tolist()])[places]

    def _engine_after(self, faults: int) -> Array:
        """Return the thrust and the flow (K, 2) that are left by the faults with these bits."""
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
            known[faults][self._controls.is_thrust] = after / np.maximum(before, 1e-300)
        return known[faults]
