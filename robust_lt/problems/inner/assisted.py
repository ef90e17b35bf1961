"""Inner solvers that can find a hit but cannot prove a miss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.direct import Direct, Recovery, Verdict
from robust_lt.transcription.arc import Arc

FOR_VERDICT = "collocation, for the verdict and the closest approach"
FOR_START = "collocation, for a start"


@dataclass(frozen=True)
class Found:
    arc: Arc | None  # None if the solver did not converge.
    iterations: int
    fuel: float = 0.0
    costate: Array | None = None  # Where the engine restarts.


@dataclass(frozen=True)
class Assisted(ABC):
    """Tries by itself first. Then collocation gives the verdict and, if there is a hit, a start."""

    direct: Direct

    @abstractmethod
    def hit(self, remaining: Mission, state: Array, guess: Arc) -> Found:
        """Least fuel to the target, from `state` at the first time of `guess`."""

    def recover(self, remaining: Mission, guess: Arc, fallback: Arc, expect_miss: bool) -> Recovery:
        dynamics, restart = remaining.dynamics, float(guess.times[0])
        state, spent = (
            dynamics.coast(remaining.departure.state, remaining.departure.date, restart),
            0,
        )

        def attempt(start: Arc, leaned_on: str | None) -> Recovery | None:
            nonlocal spent
            found = self.hit(remaining, state, start)
            spent += found.iterations
            if found.costate is None or found.fuel > remaining.tank:
                return None
            gradient = found.costate @ dynamics.coast_jacobian(
                remaining.departure.state, remaining.departure.date, restart
            )
            hit = Recovery(Verdict.HIT, found.arc, found.fuel, 0.0, gradient)
            return replace(hit, iterations=spent, leaned_on=leaned_on)

        if not expect_miss and (alone := attempt(guess, None)):
            return alone
        second = self.direct.recover(
            remaining, guess if expect_miss else fallback, fallback, expect_miss
        )
        spent += second.iterations
        if second.verdict is not Verdict.HIT or second.arc is None:
            return replace(second, iterations=spent, leaned_on=FOR_VERDICT)
        helped = attempt(second.arc, FOR_START)
        return helped or Recovery(Verdict.FAILED, iterations=spent, leaned_on=FOR_START)
