"""The inner solvers that shoot on the costate: by itself, or ahead of the NLP for speed."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt.dynamics.orbits import LONGITUDE, TURN
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex import solver as convex
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import InnerSolver, Recovery, flown_guess, is_short
from robust_lt.problems.inner.shooting import Shooting
from robust_lt.problems.nlp import FOR_ITERATIONS, PathNLP, PathSolution
from robust_lt.transcription.arc import FlightPath, unit
from robust_lt.transcription.mesh import resizing, split

_STEPS_AN_INTERVAL = 8
# Fuel errs as the square of the final smoothing, but the gradient of a brief burn errs far more.
_THOROUGH, _QUICK = (2e-5, 2e-3, 0.02, 0.3, 1.5), (5e-4, 0.02, 0.5)
_MANY_TURNS, _STRONG_BURN = 1.5, 0.1  # The second is a `resizing`.


class IndirectShooting(Assisted):
    """The inner solver that shoots on the costate, on a mesh finer than the guess's."""

    def hit(self, remaining: Mission, guess: FlightPath) -> PathSolution:
        finer = split(guess.arc.times, np.full(guess.intervals, _STEPS_AN_INTERVAL))
        shooting = _shooting(remaining, guess.resampled([finer]), _THOROUGH)
        if not (shooting and (found := shooting.least_fuel())):
            return PathSolution(False, guess, shooting.iterations if shooting else 0)
        # The extremal as constant thrust on the mesh of the guess, with costates at interval ends.
        fine, times = found.path.arc, guess.arc.times
        direction = unit(fine.thrust.reshape(-1, _STEPS_AN_INTERVAL, 3).mean(axis=1))
        duals = np.pad(fine.costates_at(times[1:]), ((0, 0), (0, 2)))
        arc = replace(fine.resampled(times), direction=direction, duals=duals)
        return replace(found, path=found.path.with_arcs(arc))


def _shooting(
    remaining: Mission, guess: FlightPath, smoothings: tuple[float, ...] = _QUICK
) -> Shooting | None:
    """Set up shooting from the costate of `guess`, or return None where it cannot serve.

    It serves only the last leg, and needs a costate to start from.
    """
    duals, can_shoot = guess.arcs[0].duals, remaining.arrival.target.condition.can_shoot
    can_shoot &= not (remaining.thruster.has_stairs or remaining.limits)
    if remaining.encounters or not can_shoot or duals is None or not duals[0, :7].any():
        return None
    return Shooting(remaining, guess.arc, smoothings)


def _is_better_linearised(remaining: Mission, guess: FlightPath) -> bool:
    """Tell whether the flight is one that shooting cannot follow.

    That is one with an encounter, stairs of thrust, limits on thrust, many turns, or a burn that is
    stronger than gravity.
    """
    if remaining.encounters or remaining.thruster.has_stairs or remaining.limits:
        return True
    swept = guess.final_longitude - guess.arc.states[0, LONGITUDE]
    return bool(swept > _MANY_TURNS * TURN or resizing(guess.arc)[-1] > _STRONG_BURN)


@dataclass(frozen=True)
class ShootingFirst(InnerSolver):
    """The solver for measuring a plan: it shoots or linearises, and leaves the rest to the NLP."""

    shoots_margins = True

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        found = None if expect_miss else self.quick_recovery(remaining, guess)
        if not (found or expect_miss) and is_short(guess) and _shooting(remaining, guess):
            # On a short leg shooting seldom fails unless there is no hit.
            guess, expect_miss = flown_guess(remaining, fallback), True
        return found or super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: FlightPath) -> Recovery | None:
        found: PathSolution | None
        if _is_better_linearised(remaining, guess):
            found = convex.least_fuel(remaining, guess)
        else:
            found = shooting.least_fuel() if (shooting := _shooting(remaining, guess)) else None
        fits = found and found.converged and found.path.fuel <= remaining.tank + 1e-12
        return Recovery.of(found) if found and fits else None

    def shot_restart(self, remaining: Mission, guess: FlightPath) -> PathSolution | None:
        shooting = None if _is_better_linearised(remaining, guess) else _shooting(remaining, guess)
        return shooting.latest_restart() if shooting else None

    def linearised_restart(
        self, remaining: Mission, guess: FlightPath, window: Window
    ) -> PathSolution | None:
        return convex.latest_restart(remaining, guess, window, priced=True)


class ForFlights(ShootingFirst):
    """The solver for simulated flights. Each plan is met once, so no margin has a neighbour."""

    negligible = 1e-3
    shoots_margins = False  # With no neighbour to start from, linearising is surer.

    def linearised_restart(
        self, remaining: Mission, guess: FlightPath, window: Window
    ) -> PathSolution:
        # The multipliers tell which encounter sets the margin.
        return convex.latest_restart(remaining, guess, window, priced=bool(remaining.encounters))


@dataclass(frozen=True)
class Predicted(ShootingFirst):
    """The solver for Arrow-Hurwicz: IPOPT gives every recovery, and quick methods its start."""

    shoots_margins = False  # Linearising is quicker, and errs far less than the draws do.

    @property
    def nlp(self) -> PathNLP:
        return PathNLP(self.scheme, FOR_ITERATIONS)

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        if guess is not fallback and is_short(guess):
            return InnerSolver.recover(self, remaining, guess, fallback, expect_miss)
        return super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: FlightPath) -> Recovery | None:
        predicted = super().quick_recovery(remaining, guess)
        if predicted is None or predicted.path is None:
            return None
        found = self.nlp.least_fuel(remaining, predicted.path)
        return Recovery.of(found) if found.converged else None
