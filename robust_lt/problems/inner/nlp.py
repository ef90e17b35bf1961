"""The NLP for one outage and the leg after it.

Objective weights and bounds select least fuel, closest approach, latest restart, or the thrust
nearest to a given one.

Variables:   the leg; the time when the engine restarts; the miss; the fuel beyond the cap.
Objective:   a weighted sum of the final mass, the restart time, the miss and that excess fuel.
Constraints: the leg starts where the outage's coast ends, and meets the target to within the
             miss; total fuel is at most the cap plus the excess.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nominal.nlp import TANK_RESERVE
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.arrival import TIE_BREAK, ElasticArrival
from robust_lt.transcription.boundaries import AfterOutage
from robust_lt.transcription.leg import Leg, LegModel, cost_scale
from robust_lt.transcription.program import COST, Program, Setup
from robust_lt.transcription.proximal import Proximal
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import ROUGH_OPTIONS, Solver


class _Weights(NamedTuple):
    mass: float = 0.0
    restart: float = 0.0
    miss: float = 0.0


@dataclass(frozen=True)
class RecoverySolution:
    converged: bool
    arc: Arc
    miss: float
    excess_fuel: float  # Beyond the cap.
    gradient: Array  # Of the optimal cost, in the state at the start of the outage.
    iterations: int


class RecoveryNLP:
    """Each solve starts warm if its guess has multipliers."""

    @setting_up()
    def __init__(self, model: LegModel, intervals: int, rough: bool, proximal: bool) -> None:
        self._program = program = Program()
        self._state, self._start = program.parameters(7), program.parameters(1)
        self._restart, self._excess = program.variables(1), program.variables(1, lower=0, upper=0)
        self._outage = AfterOutage(model.equations, self._state, self._start)
        self._arrival = ElasticArrival(model.condition)
        span = np.append(self._restart, program.parameters(1))
        self._leg = Leg(program, model, intervals, span, self._outage, self._arrival)
        mass = self._leg.final_mass
        self._cap, self._cap_weights = program.rows(1, upper=np.inf), program.parameters(2)
        program.add(weighted_sum_kernel(2), self._cap, mass, self._excess, self._cap_weights)
        self._weights = program.parameters(4)
        terms = np.concatenate([mass, self._restart, self._arrival.miss, self._excess])
        program.add(weighted_sum_kernel(4), COST, terms, self._weights)
        if proximal:
            self._proximal = Proximal(program, self._leg)
        self._solver = Solver(program, cold={"max_iter": 80} | (ROUGH_OPTIONS if rough else {}))

    def least_fuel(
        self, remaining: Mission, guess: Arc, ceilings: Array | None = None
    ) -> RecoverySolution:
        """Hit the target, restarting where `guess` begins. `ceilings` limit each throttle."""
        setup = self._setup(remaining, guess, _Weights(mass=-1.0), remaining.tank)
        if ceilings is not None:
            self._leg.limit_throttle(setup, ceilings)
        return self._solve(remaining, guess, setup)

    def nearest(
        self, remaining: Mission, guess: Arc, thrust: Array, stiffness: Array, price: Array
    ) -> RecoverySolution:
        """Hit the target near `thrust`. The two weights are relative to the fuel of each interval.

        An interval costs its fuel at full thrust, times stiffness |u - thrust|^2 / 2 + price |u|.
        """
        setup = self._setup(remaining, guess, _Weights(), remaining.tank - TANK_RESERVE)
        # The first intervals move most, so their stiffness sets the scale.
        scale = 1 / (guess.steps.mean() * (1 + stiffness.min()))
        self._proximal.write(setup, scale, thrust, guess.steps * stiffness, guess.steps * price)
        return self._solve(remaining, guess, setup)

    def closest_approach(self, remaining: Mission, guess: Arc) -> RecoverySolution:
        """Minimise the miss, restarting where `guess` begins."""
        setup = self._setup(remaining, guess, _Weights(mass=-TIE_BREAK, miss=1.0), remaining.tank)
        self._arrival.allow_miss(setup, remaining)
        return self._solve(remaining, guess, setup)

    def latest_restart(
        self,
        remaining: Mission,
        guess: Arc,
        window: tuple[float, float],
        cap: float,
        strict_cap: bool = False,
    ) -> RecoverySolution:
        """Restart as late in `window` as still hits the target on at most `cap` of fuel.

        The cost is minus that time, times the full flow. Unless `strict_cap`, fuel beyond the cap
        is allowed at a high price.
        """
        setup = self._setup(remaining, guess, _Weights(restart=-remaining.thruster.flow), cap)
        setup.lower[self._restart], setup.upper[self._restart] = window
        setup.upper[self._excess] = 0.0 if strict_cap else np.inf
        return self._solve(remaining, guess, setup)

    def _solve(self, remaining: Mission, guess: Arc, setup: Setup) -> RecoverySolution:
        solution = self._solver.solve(setup, warm=guess.duals is not None)
        found, scale = solution.point, cost_scale(remaining.thruster, guess)
        by_state = -remaining.coast_jacobian(found.values[self._restart[0]])
        return RecoverySolution(
            solution.converged,
            self._leg.read(found, scale),
            self._arrival.read(found),
            float(found.values[self._excess[0]]) * found.values[self._cap_weights[1]],
            found.row_duals[self._outage.rows] @ by_state / scale,
            solution.iterations,
        )

    def _setup(self, remaining: Mission, guess: Arc, weights: _Weights, cap: float) -> Setup:
        mission, setup = remaining, self._program.setup()
        scale = cost_scale(mission.thruster, guess)
        final_costate = self._leg.write(setup, mission, guess, scale)
        setup.lower[self._restart] = setup.upper[self._restart] = guess.times[0]
        setup.row_lower[self._cap] = 1 - cap
        setup.values[self._state], setup.values[self._start] = (
            remaining.departure.state,
            remaining.departure.date,
        )
        # The excess's unit is what costs 1: a larger gradient upsets IPOPT's first multipliers.
        setup.values[self._cap_weights] = 1.0, 1 / (scale * _excess_fuel_price(mission))
        setup.values[self._weights] = *(scale * np.array(weights)), 1.0
        # Bend the guess onto this outage's own starting state.
        gap = remaining.coasted_to(guess.times[0]) - guess.states[0]
        fading = np.outer(np.linspace(1, 0, len(guess.times)), np.ones(7))
        fading[:, MASS] = 1
        setup.values[self._leg.states] += fading * gap
        setup.row_duals[self._cap] = min(0.0, final_costate[MASS] - scale * weights.mass)
        setup.bound_duals[self._excess] = -1.0
        return setup


def _excess_fuel_price(mission: Mission) -> float:
    """Keeps the NLP feasible under a cap that no recovery meets. A strong engine needs more."""
    return max(100.0, 20 * mission.thruster.flow * mission.duration / mission.tank)


def recovery_nlp(
    scheme: Scheme, mission: Mission, guess: Arc, rough: bool = False, proximal: bool = False
) -> RecoveryNLP:
    return _cached(LegModel.of(mission, scheme), len(guess.throttle), rough, proximal)


_cached = functools.lru_cache(maxsize=48)(RecoveryNLP)
