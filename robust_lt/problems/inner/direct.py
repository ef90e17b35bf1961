"""The recovery from one outage, and the inner solver that finds it with the NLP."""

from dataclasses import dataclass, field, replace
from enum import Enum
from typing import ClassVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import fly_through
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.laws import NEGLIGIBLE
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.nlp import (
    FOR_MOVING_ENCOUNTERS,
    FOR_RECOVERIES,
    TIE_BREAK,
    PathNLP,
    PathSolution,
)
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.leg import STATE_FLOOR
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.terms import HIT

# The gradient of total fuel in the state, where what is burned later does not depend on it.
FUEL_GRADIENT = -np.eye(7)[MASS]
AT_THE_BOUND = 1e-5  # An interior point stops about this far short of a date.
_FAR_MORE = 1.5  # A guess that burns this multiple of what the tank holds is throttled back.


def is_short(guess: FlightPath) -> bool:
    """Tell whether a guess has so few intervals that the NLP is cheap, and not worth avoiding."""
    return sum(guess.intervals) <= 40


class Verdict(Enum):
    """What is known of whether a target can be reached."""

    HIT = "hit"
    MISS = "miss"  # A solved problem shows that the target is out of reach.
    FAILED = "failed"  # Nothing is known.


@dataclass(frozen=True)
class Recovery:
    """The least-fuel hit or, failing that, the closest approach.

    Gradients are in the state at the start of the outage.
    """

    verdict: Verdict
    path: FlightPath | None = None  # None where the engine never restarts.
    fuel: float = np.nan
    miss: float = np.nan
    fuel_gradient: Array = field(default_factory=lambda: np.zeros(7))
    miss_gradient: Array = field(default_factory=lambda: np.zeros(7))
    iterations: int = 0
    leaned_on: str | None = None  # Names any other solver that was needed, and what for.

    @property
    def hit(self) -> FlightPath | None:
        """The recovery's path, if that reaches the target."""
        return self.path if self.verdict is Verdict.HIT else None

    @classmethod
    def of(cls, hit: PathSolution) -> "Recovery":
        """Make the recovery of a solution that hits the target."""
        return cls(Verdict.HIT, hit.path, hit.path.fuel, 0.0, hit.gradient)


@dataclass(frozen=True)
class InnerSolver:
    """The inner solver that uses the NLP alone. Every other one falls back on it."""

    scheme: Scheme
    # A closest approach that nearly hits is slow to converge, and is given time only if so.
    is_patient: bool = field(default=False, kw_only=True)

    # A margin that so small a share of outages exceed need not be the longest of its local optima.
    negligible: ClassVar[float] = NEGLIGIBLE
    shoots_margins: ClassVar[bool] = False  # Whether `shot_restart` is worth a guess.

    @property
    def direct(self) -> "InnerSolver":
        """The solver to use for margins: this one, unless it can only find hits (`Assisted`)."""
        return self

    @property
    def nlp(self) -> PathNLP:
        """The NLP for a least-fuel recovery."""
        return PathNLP(self.scheme, FOR_RECOVERIES)

    def nlp_for_limits(self, remaining: Mission) -> PathNLP:
        """Return the NLP for a margin or a closest approach."""
        is_slow = self.is_patient or remaining.encounters
        return PathNLP(self.scheme, FOR_MOVING_ENCOUNTERS) if is_slow else self.nlp

    def quick_recovery(self, remaining: Mission, guess: FlightPath) -> Recovery | None:
        """Find a hit by a cheap method. Return None if that fails or is not offered."""
        return None

    def shot_restart(self, remaining: Mission, guess: FlightPath) -> PathSolution | None:
        """Find the latest restart by shooting. Return None if that fails or is not offered."""
        return None

    def linearised_restart(
        self, remaining: Mission, guess: FlightPath, window: Window
    ) -> PathSolution | None:
        """Find the latest restart in `window` by the fast re-planner, which may not converge.

        Return None if this solver does not use the fast re-planner.
        """
        return None

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        """Find the least-fuel recovery that restarts where `guess` does, or the closest miss.

        `guess` comes from a nearby recovery, which missed if `expect_miss`. `fallback` is the
        nominal plan on the same mesh. Only a closest approach can show that there is no hit.
        """
        tried: list[PathSolution] = []

        def hit_from(start: FlightPath) -> Recovery | None:
            """Solve for least fuel from `start`, and return the recovery if that converges."""
            tried.append(found := self.nlp.least_fuel(remaining, start))
            return Recovery.of(found) if found.converged else None

        def closest_from(start: FlightPath) -> Recovery | None:
            """Solve for the closest approach from `start`, and go on to least fuel if it hits."""
            tried.append(
                closest := self.nlp_for_limits(remaining).closest_approach(remaining, start)
            )
            if not closest.converged:
                return None
            if closest.miss > HIT:
                return _missed(remaining, closest)
            # It hits, and its small price on fuel has already made that nearly the least.
            hit = replace(closest, path=closest.path.repriced(1 / TIE_BREAK))
            hit = replace(hit, gradient=closest.gradient / TIE_BREAK)
            return hit_from(hit.path) or Recovery.of(hit)

        # The nominal plan's multipliers are too far from a recovery's for a warm start to pay.
        first = guess.cold() if guess is fallback else guess
        found = closest_from(guess) if expect_miss else hit_from(first)
        found = found or closest_from(flown_guess(remaining, fallback))
        # A closest approach of zero has no direction, so that NLP often fails when there is a hit.
        found = found or hit_from(fallback.cold(throttle=0.9)) or closest_from(fallback)
        iterations = sum(one.iterations for one in tried)
        return replace(found or Recovery(Verdict.FAILED), iterations=iterations)


def flown_guess(remaining: Mission, guess: FlightPath) -> FlightPath:
    """Fly the first leg of a guess, which gives a feasible start for the closest approach."""
    (arc, *later), state = guess.arcs, remaining.coasted_to(guess.start)
    ends = fly_through(remaining.dynamics, state, arc.thrust, arc.times).end
    burned, aboard = state[MASS] - ends[-1, MASS], state[MASS] - remaining.spacecraft.dry_mass
    if not later and burned > _FAR_MORE * aboard > 0:
        arc = replace(arc, throttle=arc.throttle * aboard / burned)
        ends = fly_through(remaining.dynamics, state, arc.thrust, arc.times).end
    if np.isfinite(ends).all() and (ends > STATE_FLOOR).all():
        arc = replace(arc, states=np.vstack([state, ends]))
    return guess.with_arcs(arc, *later).cold()


def _missed(remaining: Mission, closest: PathSolution) -> Recovery:
    """Make the `Recovery` of a closest approach that misses, with its gradients."""
    # A closest approach thrusts flat out, so its fuel is set by the clock or by the tank.
    # The small effect of the path on solar power is left out of the fuel's gradient.
    emptied = closest.path.fuel > remaining.tank - 1e-6
    by_fuel = np.zeros(7) if emptied else FUEL_GRADIENT
    by_miss = closest.gradient - TIE_BREAK * by_fuel
    return Recovery(Verdict.MISS, closest.path, closest.path.fuel, closest.miss, by_fuel, by_miss)
