"""The inner solvers that shoot on the costate: by itself, or ahead of the NLP for speed."""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.direct import Direct, Recovery, flown_guess, is_short
from robust_lt.problems.inner.shooting import Shooting, Shot
from robust_lt.problems.nlp import FOR_ITERATIONS, PathNLP, PathSolution
from robust_lt.transcription.arc import Arc, unit
from robust_lt.transcription.flight_path import FlightPath
from robust_lt.transcription.mesh import split

_STEPS_AN_INTERVAL = 8
# Fuel errs as the square of the final smoothing, but the gradient of a brief burn errs far more.
_THOROUGH, _QUICK = (2e-5, 2e-3, 0.02, 0.3, 1.5), (5e-4, 0.02, 0.5)


class IndirectShooting(Assisted):
    def hit(self, remaining: Mission, guess: FlightPath) -> PathSolution:
        if not guess.is_warm:
            return PathSolution(False, guess)
        arc = guess.arc
        finer = arc.resampled(split(arc.times, np.full(len(arc.steps), _STEPS_AN_INTERVAL)))
        shooting = Shooting(remaining, finer, _THOROUGH)
        if (shot := shooting.least_fuel()) is None:
            return PathSolution(False, guess, shooting.iterations)
        found = _solution(remaining, replace(shot, arc=_on_mesh(shot, arc.times)))
        return replace(found, iterations=shooting.iterations)


@dataclass(frozen=True)
class ShootingFirst(Direct):
    """For measuring. Shooting is much quicker than the NLP, which solves what it cannot."""

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        found = None if expect_miss else self.quick_recovery(remaining, guess)
        if not (found or expect_miss) and is_short(guess) and _can_shoot(remaining, guess):
            # On a short leg shooting seldom fails unless there is no hit.
            guess, expect_miss = flown_guess(remaining, fallback), True
        return found or super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: FlightPath) -> Recovery | None:
        if _can_shoot(remaining, guess) and (
            shot := Shooting(remaining, guess.arc, _QUICK).least_fuel()
        ):
            found = Recovery.of(_solution(remaining, shot))
            return found if found.fuel <= remaining.tank else None
        return None

    def quick_latest_restart(self, remaining: Mission, guess: FlightPath) -> PathSolution | None:
        if _can_shoot(remaining, guess) and (
            shot := Shooting(remaining, guess.arc, _QUICK).latest_restart()
        ):
            return _solution(remaining, shot)
        return None


def _can_shoot(remaining: Mission, guess: FlightPath) -> bool:
    """Shooting serves the last leg alone, and needs a costate to start from."""
    duals = guess.arcs[0].duals
    has_costate = duals is not None and duals[0, :7].any()
    return bool(
        has_costate and not remaining.encounters and remaining.arrival.target.condition.can_shoot
    )


def _solution(remaining: Mission, shot: Shot) -> PathSolution:
    path = FlightPath.of(remaining, shot.arc)
    return PathSolution(
        True, path, gradient=shot.costates[0] @ remaining.coast_jacobian(path.start)
    )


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

    @property
    def nlp(self) -> PathNLP:
        return PathNLP(self.scheme, FOR_ITERATIONS)

    def prefers_nlp(self, guess: FlightPath) -> bool:
        return is_short(guess)

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        if guess is not fallback and self.prefers_nlp(guess):
            return Direct.recover(self, remaining, guess, fallback, expect_miss)
        return super().recover(remaining, guess, fallback, expect_miss)

    def quick_recovery(self, remaining: Mission, guess: FlightPath) -> Recovery | None:
        predicted = super().quick_recovery(remaining, guess)
        if predicted is None or predicted.path is None:
            return None
        found = self.nlp.least_fuel(remaining, predicted.path)
        return Recovery.of(found) if found.converged else None

    def quick_latest_restart(self, remaining: Mission, guess: FlightPath) -> PathSolution | None:
        predicted = super().quick_latest_restart(remaining, guess)
        if predicted is None:
            return None
        restart, end = predicted.path.start, predicted.path.end
        window = restart - (end - restart) / 2, (restart + end) / 2
        found = self.nlp.latest_restart(remaining, predicted.path, window, strict_tank=True)
        return found if found.converged else None
