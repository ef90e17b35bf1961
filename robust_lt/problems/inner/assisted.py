"""Inner solvers that can find a hit but cannot prove a miss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.direct import InnerSolver, Recovery, Verdict
from robust_lt.problems.nlp import PathSolution
from robust_lt.transcription.arc import FlightPath

FOR_VERDICT = "collocation, for the verdict and the closest approach"
FOR_START = "collocation, for a start"


@dataclass(frozen=True)
class Assisted(InnerSolver, ABC):
    """An inner solver that tries alone first, and asks collocation if it finds no hit.

    Collocation then gives the verdict and, if there is a hit, a new start.
    """

    @property
    def direct(self) -> InnerSolver:
        return InnerSolver(self.scheme)

    @abstractmethod
    def hit(self, remaining: Mission, guess: FlightPath) -> PathSolution:
        """Find the least-fuel hit on one leg, with the engine off until `guess` starts."""

    def recover(
        self, remaining: Mission, guess: FlightPath, fallback: FlightPath, expect_miss: bool
    ) -> Recovery:
        spent = 0

        def attempt(start: FlightPath, leaned_on: str | None) -> Recovery | None:
            """Try this solver from `start`, and return its recovery if it hits within the tank."""
            nonlocal spent
            found = self.hit(remaining, start)
            spent += found.iterations
            if not found.converged or found.path.fuel > remaining.tank:
                return None
            return replace(Recovery.of(found), iterations=spent, leaned_on=leaned_on)

        if not expect_miss and (alone := attempt(guess, None)):
            return alone
        start = guess if expect_miss else fallback
        second = self.direct.recover(remaining, start, fallback, expect_miss)
        spent += second.iterations
        if second.hit is None:
            return replace(second, iterations=spent, leaned_on=FOR_VERDICT)
        helped = attempt(second.hit, FOR_START)
        return helped or Recovery(Verdict.FAILED, iterations=spent, leaned_on=FOR_START)
