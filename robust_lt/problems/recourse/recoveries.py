"""What can be done about any one outage on a given nominal path."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model import MASS, Mission
from robust_lt.mission.orbits import coast
from robust_lt.problems.flight.costates import with_costates
from robust_lt.problems.flight.plan import state_at
from robust_lt.problems.inner.direct import FUEL_GRADIENT, InnerSolver, Recovery, Verdict
from robust_lt.problems.inner.nlp import Outage, recovery_nlp
from robust_lt.problems.recourse.margin_search import search_margin
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.boundaries import coast_jacobian
from robust_lt.transcription.mesh import leg_mesh, refocused

# Intervals a turn in a recovery leg. Fuel errs high, as the inverse square of this.
ROUGH, STANDARD, FINE = 24.0, 48.0, 96.0

_ENGINE_OFF = 1e-4  # Throttle that an interior-point solver leaves in a coast.
_INSTANT = 1e-6
_OVER_THE_CAP = 1e-7


@dataclass(frozen=True)
class Margin:
    """The longest recoverable outage that begins at `start`: M(t).

    `length` is infinite once the craft has arrived, and NaN if the solver failed.
    """

    start: float
    length: float
    fuel: float = np.nan  # Of the recovery from that longest outage.
    gradient: Array = field(default_factory=lambda: np.zeros(7))  # Of `length`, in the state.
    arc: Arc | None = None


@dataclass(frozen=True)
class Recourse:
    """Recoveries and margins for outages on the plan `nominal`.

    `near` is always an earlier answer for a similar outage, and only makes a solve quicker.
    """

    mission: Mission
    nominal: Arc
    inner: InnerSolver
    density: float = STANDARD

    @cached_property
    def last_burn_end(self) -> float:
        """When the nominal path stops thrusting for good: later outages cost nothing."""
        burning = np.flatnonzero(self.nominal.throttle > _ENGINE_OFF)
        return float(self.nominal.times[burning[-1] + 1]) if len(burning) else 0.0

    @cached_property
    def _with_costates(self) -> Arc:
        return with_costates(self.mission, self.nominal)

    def mesh_from(self, resume: float) -> Array:
        return leg_mesh(self.nominal, resume, self.density)

    def outage(self, start: float) -> Outage:
        # An outage that begins before thrust is allowed changes nothing until then.
        start = max(start, float(self.nominal.times[0]))
        return Outage(self.mission, start, state_at(self.mission, self.nominal, start))

    def recover(self, start: float, length: float, near: Recovery | None = None) -> Recovery:
        if start >= self.last_burn_end:
            return Recovery(Verdict.HIT, None, self.nominal.fuel, 0.0, FUEL_GRADIENT)
        return self.recover_from(self.outage(start), start + length, near)

    def recover_from(self, outage: Outage, resume: float, near: Recovery | None = None) -> Recovery:
        resume = max(resume, outage.start)
        if resume > self.mission.thrust_end - _INSTANT:
            return _coasting_to_the_end(outage)
        fallback = self._nominal_from(resume)
        if near is None or near.arc is None:
            return self.inner.recover(outage, fallback, fallback, expect_miss=False)
        missed = near.verdict is Verdict.MISS
        return self.inner.recover(outage, near.arc.resampled(fallback.times), fallback, missed)

    def recover_finely(self, start: float, length: float, near: Recovery | None = None) -> Recovery:
        """With the mesh then gathered at the switches, whose place decides the gradient."""
        found, outage = self.recover(start, length, near), self.outage(start)
        for _ in range(2):
            if found.verdict is not Verdict.HIT or found.arc is None:
                break
            guess = found.arc.resampled(refocused(found.arc))
            finer = self.inner.recover(outage, guess, guess.cold(), expect_miss=False)
            if finer.verdict is Verdict.HIT:
                iterations = found.iterations + finer.iterations
                found = replace(
                    finer, iterations=iterations, leaned_on=found.leaned_on or finer.leaned_on
                )
        return found

    def margin(self, start: float, cap: float = np.inf, near: Margin | None = None) -> Margin:
        """The margin when only recoveries of total fuel at most `cap` count."""
        cap, end = min(cap, self.mission.tank), self.mission.thrust_end
        if start >= self.last_burn_end:
            return Margin(start, np.inf if self.nominal.fuel <= cap else 0.0, self.nominal.fuel)
        outage = self.outage(start)
        left = end - outage.start
        if 1 - outage.state[MASS] >= cap or left < 1e-4 * self.mission.duration:
            return Margin(start, 0.0)
        # Under a tight cap the margin's NLP is nearly flat, and more guesses seldom help.
        tries = None if cap == self.mission.tank else 3 if near else 1
        for guess in islice(self._margin_guesses(outage.start, near), tries):
            if found := self._margin_by_nlp(start, outage, guess, cap):
                return found
        return self._margin_by_search(start, outage, cap)

    def _margin_by_nlp(self, start: float, outage: Outage, guess: Arc, cap: float) -> Margin | None:
        end, solver = self.mission.thrust_end, self.inner.direct
        # A negative length keeps the NLP feasible inside a final burn. It counts as no margin.
        window = (outage.start - 0.2 * (end - outage.start), end - 1e-3 * (end - outage.start))
        nlp = recovery_nlp(solver.scheme, self.mission, guess)
        answer = nlp.latest_restart(outage, guess, window, cap)
        if (
            answer.converged
            and answer.excess_fuel > _OVER_THE_CAP
            and answer.arc.times[0] > outage.start
        ):
            # Either nothing fits under the cap, or the price of exceeding it was too
            # low. The shortest outage tells which.
            rest = self._nominal_from(outage.start)
            least = solver.recover(outage, rest, rest, expect_miss=False)
            if least.fuel > cap:
                return Margin(start, 0.0, least.fuel, arc=answer.arc)
            answer = nlp.latest_restart(outage, answer.arc, window, cap, strict_cap=True)
        if not answer.converged:
            return None
        resume = float(answer.arc.times[0])
        if resume < outage.start:
            return Margin(start, 0.0, answer.arc.fuel, arc=answer.arc)
        gradient = -answer.gradient / self.mission.thruster.flow
        return Margin(start, resume - start, answer.arc.fuel, gradient, answer.arc)

    def _margin_by_search(self, start: float, outage: Outage, cap: float) -> Margin:
        direct = replace(self, inner=self.inner.direct)
        left = self.mission.thrust_end - outage.start
        bracket = search_margin(
            lambda length, near: direct.recover_from(outage, outage.start + length, near),
            cap,
            self.mission.laws.typical_length if self.mission.outages else 0.01 * left,
            left,
        )
        if bracket is None:
            return Margin(start, np.nan)
        length, arc = bracket.length and bracket.length + outage.start - start, bracket.recovery.arc
        if bracket.slope and arc:
            return Margin(
                start, length, cap, arc=arc.repriced(self.mission.thruster.flow / bracket.slope)
            )
        return Margin(start, length, bracket.recovery.fuel, arc=arc and arc.cold())

    def _margin_guesses(self, start: float, near: Margin | None) -> Iterator[Arc]:
        left, nominal = self.mission.thrust_end - start, self.nominal
        if near is not None and near.arc is not None:
            # Thrust flown in between buys about as much time; a coast buys none.
            gained = nominal.impulse_between(near.start, start)
            resume = float(np.clip(near.arc.times[0] + gained, start, start + 0.98 * left))
            warm = near.arc.resampled(self.mesh_from(resume))
            yield from (warm, warm.cold())
        rest = self._nominal_from(start)
        yield from (rest.cold(), rest.cold(throttle=0.9))
        finer = self._with_costates.resampled(leg_mesh(nominal, start, 1.6 * self.density))
        yield finer.cold(throttle=0.5)

    def _nominal_from(self, start: float) -> Arc:
        return self._with_costates.resampled(self.mesh_from(start))


def _coasting_to_the_end(outage: Outage) -> Recovery:
    """The outage outlasts the flight, so the craft coasts to wherever it ends."""
    mission, state = outage.mission, outage.state
    final = coast(state, mission.thrust_end - outage.start)
    error, by_final = mission.violation(final)
    miss = float(np.linalg.norm(error))
    by_state = coast_jacobian(state, mission.thrust_end - outage.start)[:6]
    by_miss = error @ by_final @ by_state / max(miss, 1e-300)
    return Recovery(Verdict.MISS, None, 1 - float(state[MASS]), miss, FUEL_GRADIENT, by_miss)
