"""The inner solvers that shoot on the costate: by itself, or ahead of the NLP for speed."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.assisted import Assisted, Found
from robust_lt.problems.inner.direct import Direct, Recovery, Verdict, flown_guess, is_short
from robust_lt.problems.inner.nlp import RecoveryNLP, RecoverySolution, recovery_nlp
from robust_lt.problems.inner.shooting import Shooting, Shot
from robust_lt.transcription.arc import Arc, unit
from robust_lt.transcription.mesh import split

_STEPS_AN_INTERVAL = 8
# Fuel errs as the square of the final smoothing, but the gradient of a brief burn errs far more.
_THOROUGH, _QUICK = (2e-5, 2e-3, 0.02, 0.3, 1.5), (5e-4, 0.02, 0.5)


class IndirectShooting(Assisted):
    def hit(self, remaining: Mission, state: Array, guess: Arc) -> Found:
        if guess.duals is None:
            return Found(None, 0)
        finer = guess.resampled(split(guess.times, np.full(len(guess.steps), _STEPS_AN_INTERVAL)))
        shooting = Shooting(remaining, finer, _THOROUGH)
        if (shot := shooting.least_fuel()) is None:
            return Found(None, shooting.iterations)
        arc = _on_mesh(shot, guess.times)
        return Found(arc, shooting.iterations, arc.fuel, shot.costates[0])


@dataclass(frozen=True)
class ShootingFirst(Direct):
    """For measuring. Shooting is much quicker than the NLP, which solves what it cannot."""

    def recover(self, remaining: Mission, guess: Arc, fallback: Arc, expect_miss: bool) -> Recovery:
        found = None if expect_miss else self.quick_recovery(remaining, guess)
        if not (found or expect_miss) and is_short(guess) and _can_shoot(remaining, guess):
            # On a short leg shooting seldom fails unless there is no hit.
            guess, expect_miss = flown_guess(remaining, fallback), True
        return found or super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: Arc) -> Recovery | None:
        shot = (
            Shooting(remaining, guess, _QUICK).least_fuel()
            if _can_shoot(remaining, guess)
            else None
        )
        if shot is None or shot.arc.fuel > remaining.tank:
            return None
        return Recovery(
            Verdict.HIT, shot.arc, shot.arc.fuel, 0.0, _by_outage_state(remaining, shot)
        )

    def quick_latest_restart(
        self, remaining: Mission, guess: Arc, cap: float
    ) -> RecoverySolution | None:
        possible = _can_shoot(remaining, guess)
        if shot := Shooting(remaining, guess, _QUICK).latest_restart(cap) if possible else None:
            return RecoverySolution(True, shot.arc, 0.0, 0.0, _by_outage_state(remaining, shot), 0)
        return None


def _can_shoot(remaining: Mission, guess: Arc) -> bool:
    has_costate = guess.duals is not None and guess.duals[0, :7].any()
    return bool(has_costate and remaining.arrival.target.condition.can_shoot)


def _by_outage_state(remaining: Mission, shot: Shot) -> Array:
    return shot.costates[0] @ remaining.coast_jacobian(shot.arc.times[0])


def _on_mesh(shot: Shot, times: Array) -> Arc:
    """The extremal as constant thrust on the mesh `times`, with the costate at interval ends."""
    fine, every = shot.arc, _STEPS_AN_INTERVAL
    throttle = fine.throttle.reshape(-1, every).mean(axis=1)
    direction = unit(fine.thrust.reshape(-1, every, 3).mean(axis=1))
    duals = np.pad(shot.costates[every::every], ((0, 0), (0, 2)))
    return Arc(times, fine.states[::every], throttle, direction, duals)


@dataclass(frozen=True)
class Predicted(ShootingFirst):
    """For Arrow-Hurwicz: IPOPT gives every answer, and shooting only gives it a close start."""

    def nlp(self, remaining: Mission, guess: Arc) -> RecoveryNLP:
        return recovery_nlp(self.scheme, remaining, guess, rough=True)

    def prefers_nlp(self, guess: Arc) -> bool:
        return is_short(guess)

    def recover(self, remaining: Mission, guess: Arc, fallback: Arc, expect_miss: bool) -> Recovery:
        if guess is not fallback and self.prefers_nlp(guess):
            return Direct.recover(self, remaining, guess, fallback, expect_miss)
        return super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: Arc) -> Recovery | None:
        predicted = super().quick_recovery(remaining, guess)
        if predicted is None or predicted.arc is None:
            return None
        found = self.nlp(remaining, guess).least_fuel(remaining, predicted.arc)
        hit = Recovery(Verdict.HIT, found.arc, found.arc.fuel, 0.0, found.gradient)
        return hit if found.converged else None

    def quick_latest_restart(
        self, remaining: Mission, guess: Arc, cap: float
    ) -> RecoverySolution | None:
        predicted = super().quick_latest_restart(remaining, guess, cap)
        if predicted is None:
            return None
        restart, end = predicted.arc.times[[0, -1]]
        window = restart - (end - restart) / 2, (restart + end) / 2
        nlp = self.nlp(remaining, guess)
        found = nlp.latest_restart(remaining, predicted.arc, window, cap, strict_cap=True)
        return found if found.converged else None
