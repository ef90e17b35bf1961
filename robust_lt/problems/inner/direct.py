"""The interface that every inner solver offers, and its direct NLP implementation."""

from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Protocol

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import fly_through
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.nlp import RecoveryNLP, RecoverySolution, recovery_nlp
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.arrival import HIT, TIE_BREAK
from robust_lt.transcription.leg import STATE_FLOOR
from robust_lt.transcription.schemes import Scheme

# The gradient of total fuel in the state, where what is burned later does not depend on it.
FUEL_GRADIENT = -np.eye(7)[MASS]


def is_short(guess: Arc) -> bool:
    """On so few intervals the NLP is cheap, and not worth much effort to avoid."""
    return len(guess.steps) <= 40


class Verdict(Enum):
    HIT = "hit"
    MISS = "miss"  # A solved problem shows that the target is out of reach.
    FAILED = "failed"  # Nothing is known.


@dataclass(frozen=True)
class Recovery:
    """The least-fuel hit or, failing that, the closest approach.

    Gradients are in the state at the start of the outage.
    """

    verdict: Verdict
    arc: Arc | None = None  # None where the engine never restarts.
    fuel: float = np.nan
    miss: float = np.nan
    fuel_gradient: Array = field(default_factory=lambda: np.zeros(7))
    miss_gradient: Array = field(default_factory=lambda: np.zeros(7))
    iterations: int = 0
    leaned_on: str | None = None  # Another solver, and what for.


class InnerSolver(Protocol):
    @property
    def direct(self) -> "Direct":
        """What solves the margins and the projections for this solver."""

    def recover(self, remaining: Mission, guess: Arc, fallback: Arc, expect_miss: bool) -> Recovery:
        """Resume at the start of `guess`, on its mesh.

        `guess` comes from a nearby recovery, which missed if `expect_miss`. `fallback` is the
        nominal plan on the same mesh.
        """


@dataclass(frozen=True)
class Direct:
    """Collocation or multiple shooting, solved by IPOPT."""

    scheme: Scheme

    @property
    def direct(self) -> "Direct":
        return self

    def nlp(self, remaining: Mission, guess: Arc) -> RecoveryNLP:
        return recovery_nlp(self.scheme, remaining, guess)

    def prefers_nlp(self, guess: Arc) -> bool:
        """Whether a neighbour's solution should go straight to the NLP."""
        return False

    def quick_recovery(self, remaining: Mission, guess: Arc) -> Recovery | None:
        """A hit by a method that is cheap to try, if this solver has one."""
        return None

    def quick_latest_restart(
        self, remaining: Mission, guess: Arc, cap: float
    ) -> RecoverySolution | None:
        """The same for the margin."""
        return None

    def recover(self, remaining: Mission, guess: Arc, fallback: Arc, expect_miss: bool) -> Recovery:
        nlp = self.nlp(remaining, guess)
        tried: list[RecoverySolution] = []

        def hit_from(*starts: Arc) -> Recovery | None:
            for start in starts:
                tried.append(answer := nlp.least_fuel(remaining, start))
                if answer.converged:
                    return Recovery(Verdict.HIT, answer.arc, answer.arc.fuel, 0.0, answer.gradient)
            return None

        # The nominal plan's multipliers are too far from a recovery's for a warm start to pay.
        found = None if expect_miss else hit_from(guess.cold() if guess is fallback else guess)
        # A failed hit proves nothing, so the closest approach, always feasible, gives the verdict.
        others = (
            []
            if found
            else [flown_guess(remaining, fallback), fallback, fallback.cold(throttle=0.5)]
        )
        for start in [guess] * expect_miss + others:
            if found:
                break
            tried.append(closest := nlp.closest_approach(remaining, start))
            if closest.converged and closest.miss > HIT:
                found = _missed(remaining, closest)
            elif closest.converged:
                found = hit_from(closest.arc.repriced(1 / TIE_BREAK), closest.arc.cold())
        found = found or hit_from(fallback.cold(throttle=0.9)) or Recovery(Verdict.FAILED)
        return replace(found, iterations=sum(answer.iterations for answer in tried))


def flown_guess(remaining: Mission, guess: Arc) -> Arc:
    """Where the thrust of `guess` really leads: a feasible start for the closest approach."""
    state = remaining.coasted_to(guess.times[0])
    ends = fly_through(remaining.dynamics, state, guess.thrust, guess.times).end
    sound = np.isfinite(ends).all() and (ends > STATE_FLOOR).all()
    return replace(guess, states=np.vstack([state, ends]) if sound else guess.states).cold()


def _missed(remaining: Mission, closest: RecoverySolution) -> Recovery:
    # A closest approach thrusts flat out, so its fuel is set by the clock or by the tank.
    # The small effect of the path on solar power is left out of the fuel's gradient.
    emptied = closest.arc.fuel > remaining.tank - 1e-6
    by_fuel = np.zeros(7) if emptied else FUEL_GRADIENT
    by_miss = closest.gradient - TIE_BREAK * by_fuel
    return Recovery(Verdict.MISS, closest.arc, closest.arc.fuel, closest.miss, by_fuel, by_miss)
