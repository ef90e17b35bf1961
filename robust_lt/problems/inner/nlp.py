"""One NLP for an outage and the leg after it. Its prices and bounds choose the question."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model import MASS, Mission
from robust_lt.mission.orbits import coast
from robust_lt.mission.thrusters import ThrusterModel
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.leg import (
    Leg,
    coast_jacobian,
    cost_scale,
    outage_kernel,
    weighted_sum_kernel,
)
from robust_lt.transcription.program import COST, Point, Program
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import Solver
from robust_lt.transcription.target import TIE_BREAK, ElasticTarget


class _Prices(NamedTuple):
    mass: float = 0.0
    resume: float = 0.0
    miss: float = 0.0


@dataclass(frozen=True)
class Outage:
    mission: Mission
    start: float
    state: Array  # When the engine stops.


@dataclass(frozen=True)
class RecoverySolution:
    converged: bool
    arc: Arc
    miss: float
    overdraft: float  # Fuel beyond the cap.
    gradient: Array  # Of the optimal cost, in the state at the start of the outage.
    iterations: int


class RecoveryProgram:
    """Each question starts warm if its guess has multipliers."""

    @setting_up()
    def __init__(self, scheme: Scheme, model: ThrusterModel, intervals: int) -> None:
        self._program = program = Program()
        self._state, self._start = program.parameters(7), program.parameters(1)
        self._resume, self._overdraft = program.variables(1), program.variables(1, lower=0.0)
        span = np.append(self._resume, program.parameters(1))
        self._leg = leg = Leg(program, scheme, model, intervals, span)
        self._target = ElasticTarget(program, leg.states[-1])
        inputs = np.concatenate([self._state, leg.states[0], self._start, span[:1]])
        self._outage = program.rows(7)
        program.add(outage_kernel(), self._outage, inputs)
        mass = leg.states[-1, MASS:]
        self._cap, self._cap_weights = program.rows(1, upper=np.inf), program.parameters(2)
        program.add(weighted_sum_kernel(2), self._cap, mass, self._overdraft, self._cap_weights)
        self._prices = program.parameters(4)
        terms = np.concatenate([mass, self._resume, self._target.miss, self._overdraft])
        program.add(weighted_sum_kernel(4), COST, terms, self._prices)
        self._solver = Solver(program, cold={"max_iter": 80})

    def least_fuel(self, outage: Outage, guess: Arc) -> RecoverySolution:
        """Hit the target, resuming where `guess` begins. The cost is fuel."""
        return self._solve(outage, guess, _Prices(mass=-1.0), outage.mission.tank)

    def least_fuel_under(self, outage: Outage, guess: Arc, ceilings: Array) -> RecoverySolution:
        with self._leg.held(self._program, ceilings):
            return self.least_fuel(outage, guess)

    def closest_approach(self, outage: Outage, guess: Arc) -> RecoverySolution:
        """The cost is the miss."""
        return self._solve(outage, guess, _Prices(mass=-TIE_BREAK, miss=1.0), outage.mission.tank)

    def latest_resume(
        self,
        outage: Outage,
        guess: Arc,
        window: tuple[float, float],
        cap: float,
        firm: bool = False,
    ) -> RecoverySolution:
        """Hit the target on at most `cap` of fuel. The cost is minus the time, in full flow.

        Unless `firm`, the cap may be overdrawn at a price.
        """
        prices = _Prices(resume=-outage.mission.thruster.flow)
        return self._solve(outage, guess, prices, cap, window, firm)

    def _solve(
        self,
        outage: Outage,
        guess: Arc,
        prices: _Prices,
        cap: float,
        window: tuple[float, float] | None = None,
        firm: bool = True,
    ) -> RecoverySolution:
        program, scale = self._program, cost_scale(outage.mission.thruster, guess)
        program.lower[self._resume], program.upper[self._resume] = window or guess.times[[0, 0]]
        program.upper[self._overdraft] = 0.0 if firm else np.inf
        program.row_lower[self._cap] = 1 - cap
        start = self._starting_point(outage, guess, scale, prices)
        solution = self._solver.solve(start, warm=guess.duals is not None)
        found = solution.point
        by_state = -coast_jacobian(outage.state, found.values[self._resume[0]] - outage.start)
        return RecoverySolution(
            solution.converged,
            self._leg.read(found, scale),
            self._target.read(found),
            float(found.values[self._overdraft[0]]) * found.values[self._cap_weights[1]],
            found.row_duals[self._outage] @ by_state / scale,
            solution.iterations,
        )

    def _starting_point(self, outage: Outage, guess: Arc, scale: float, prices: _Prices) -> Point:
        mission, point = outage.mission, self._program.blank()
        first, last = self._leg.write(point, mission.thruster, guess, scale)
        point.values[self._state], point.values[self._start] = outage.state, outage.start
        # The overdraft's unit is what costs 1: a larger gradient upsets IPOPT's first multipliers.
        point.values[self._cap_weights] = 1.0, 1 / (scale * _overdraft_price(mission))
        point.values[self._prices] = *(scale * np.array(prices)), 1.0
        # Bend the guess onto this outage's own starting state.
        gap = coast(outage.state, guess.times[0] - outage.start) - guess.states[0]
        fading = np.outer(np.linspace(1, 0, len(guess.times)), np.ones(7))
        fading[:, MASS] = 1
        point.values[self._leg.states] += fading * gap
        point.row_duals[self._outage] = -first
        point.row_duals[self._cap] = min(0.0, last[MASS] - scale * prices.mass)
        point.bound_duals[self._overdraft] = -1.0
        self._target.write(point, mission.aim, guess.states[-1], last, elastic=prices.miss > 0)
        return point


def _overdraft_price(mission: Mission) -> float:
    """Keeps the NLP feasible under a cap that no recovery meets. A strong engine needs more."""
    return max(100.0, 20 * mission.thruster.flow * mission.duration / mission.tank)


def recovery_program(scheme: Scheme, mission: Mission, guess: Arc) -> RecoveryProgram:
    return _program(scheme, mission.thruster.model, len(guess.throttle))


_program = functools.lru_cache(maxsize=32)(RecoveryProgram)
