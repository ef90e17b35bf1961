"""The recovery from any one outage on a given plan."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.costates import with_costates
from robust_lt.problems.flight.plan import state_at
from robust_lt.problems.inner.direct import FUEL_GRADIENT, InnerSolver, Recovery, Verdict
from robust_lt.problems.inner.indirect import ShootingFirst
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.mesh import leg_mesh, refocused

# Intervals a turn in a recovery leg. Fuel errs high, as the inverse square of this.
ROUGH, STANDARD, FINE = 24.0, 48.0, 96.0

ENGINE_OFF = 1e-4  # Throttle that an interior-point solver leaves in a coast.
_INSTANT = 1e-6
_WAIT_INTERVALS = 60  # For a wait as long as the flight. They only guide meshes and guesses.


@dataclass(frozen=True)
class Recourse:
    """Recoveries from outages on the plan `nominal`.

    They meet the target by the mission's deadline. `within` gives those that must be sooner.
    `near` is always an earlier answer for a similar outage, and only makes a solve quicker.
    """

    mission: Mission
    nominal: Arc
    inner: InnerSolver
    density: float = STANDARD

    @cached_property
    def last_burn_end(self) -> float:
        """When the nominal path stops thrusting for good: later outages cost nothing."""
        burning = np.flatnonzero(self.nominal.throttle > ENGINE_OFF)
        return float(self.nominal.times[burning[-1] + 1]) if len(burning) else 0.0

    @cached_property
    def _with_costates(self) -> Arc:
        """The plan, and then the wait at the target until the deadline."""
        deadline = self.mission.deadline
        intervals = math.ceil(
            _WAIT_INTERVALS * self.mission.arrival.max_delay / self.mission.duration
        )
        return with_costates(
            deadline, self.nominal.coasting_until(deadline.dynamics, deadline.thrust_end, intervals)
        )

    def next_burn(self, date: float) -> float:
        """When the plan next thrusts, from `date` on."""
        later = (self.nominal.times[1:] > date) & (self.nominal.throttle > 0)
        return max(date, float(self.nominal.times[:-1][later][0])) if later.any() else np.inf

    def within(self, delay: float) -> "Recourse":
        """The recoveries that arrive at most this late."""
        if delay >= self.mission.arrival.max_delay:
            return self
        return replace(self, mission=self.mission.with_arrival(max_delay=delay))

    @cached_property
    def on_time(self) -> "Recourse":
        return self.within(0.0)

    def fits(self, guess: Arc | None) -> bool:
        """Whether a leg can be a guess for these: if they may be late, it must be late too."""
        if guess is None or not self.mission.arrival.max_delay:
            return guess is not None
        return bool(guess.times[-1] > self.mission.thrust_end + 1e-9)

    def __getstate__(self) -> dict[str, object]:
        # Fitted once here, and not again by each task that goes to a worker.
        return vars(self) | {"_with_costates": self._with_costates}

    @cached_property
    def direct(self) -> "Recourse":
        """With the solver that finds this one's margins."""
        return self if self.inner is self.inner.direct else replace(self, inner=self.inner.direct)

    def costate_at(self, times: Array) -> Array:
        """The plan's own, which is close to the fuel gradient of a recovery from a short outage."""
        return self._with_costates.costates_at(times)

    def mesh_from(self, resume: float) -> Array:
        return leg_mesh(self._with_costates, resume, self.density)

    def remaining(self, start: float) -> Mission:
        """The mission that is left when an outage starts, with the last date allowed."""
        # An outage that begins before thrust is allowed changes nothing until then.
        start = max(start, float(self.nominal.times[0]))
        return self.mission.deadline.remaining(start, state_at(self.mission, self.nominal, start))

    def recover(self, start: float, length: float, near: Recovery | None = None) -> Recovery:
        if start >= self.last_burn_end:
            return Recovery(Verdict.HIT, None, self.nominal.fuel, 0.0, FUEL_GRADIENT)
        return self.recover_from(self.remaining(start), start + length, near)

    def recover_from(
        self, remaining: Mission, resume: float, near: Recovery | None = None
    ) -> Recovery:
        """By the deadline; or on time, where that may be cheaper, and is."""
        found = self.recover_at_deadline(remaining, resume, near)
        if not self.mission.may_be_early:
            return found
        on_time = replace(remaining, arrival=self.on_time.mission.arrival)
        timely = self.on_time.recover_from(
            on_time, resume, None if near and self.fits(near.arc) else near
        )
        cheaper = found.verdict is not Verdict.HIT or timely.fuel < found.fuel
        return timely if timely.verdict is Verdict.HIT and cheaper else found

    def recover_at_deadline(
        self, remaining: Mission, resume: float, near: Recovery | None = None
    ) -> Recovery:
        resume = max(resume, remaining.departure.date)
        if resume > remaining.thrust_end - _INSTANT:
            return _coasting_to_the_end(remaining)
        fallback = self.nominal_from(resume)
        if near is None or near.arc is None or not self.fits(near.arc):
            return self.inner.recover(remaining, fallback, fallback, expect_miss=False)
        missed = near.verdict is Verdict.MISS
        return self.inner.recover(remaining, near.arc.resampled(fallback.times), fallback, missed)

    def recover_finely(self, start: float, length: float, near: Recovery | None = None) -> Recovery:
        """With the mesh then gathered at the switches, whose place decides the gradient."""
        found, remaining = self.recover(start, length, near), self.remaining(start)
        for _ in range(2):
            if found.verdict is not Verdict.HIT or found.arc is None or not self.fits(found.arc):
                break
            guess = found.arc.resampled(refocused(found.arc))
            finer = self.inner.recover(remaining, guess, guess.cold(), expect_miss=False)
            if finer.verdict is Verdict.HIT:
                iterations = found.iterations + finer.iterations
                found = replace(
                    finer, iterations=iterations, leaned_on=found.leaned_on or finer.leaned_on
                )
        return found

    def nominal_from(self, resume: float, fineness: float = 1.0) -> Arc:
        """The rest of the nominal plan, with its costates, as a guess for a recovery."""
        return self._with_costates.resampled(
            leg_mesh(self._with_costates, resume, fineness * self.density)
        )


def _coasting_to_the_end(remaining: Mission) -> Recovery:
    """The outage outlasts the flight, so the craft coasts to wherever it ends."""
    mission, state = remaining, remaining.departure.state
    final = remaining.coasted_to(mission.thrust_end)
    error, by_final = mission.arrival.violation(final)
    miss = float(np.linalg.norm(error))
    by_state = remaining.coast_jacobian(mission.thrust_end)[:6]
    by_miss = error @ by_final @ by_state / max(miss, 1e-300)
    return Recovery(Verdict.MISS, None, 1 - float(state[MASS]), miss, FUEL_GRADIENT, by_miss)


def measuring(
    mission: Mission, plan: Arc, inner: InnerSolver, density: float = STANDARD
) -> Recourse:
    """The recourse with which a plan's margins and probability are measured."""
    return Recourse(mission, plan, ShootingFirst(inner.direct.scheme), density)
