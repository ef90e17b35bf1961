"""The NLP for the flight with no outage: least fuel, closest approach, or a projection.

Variables:   one leg; the launch excess velocity; the miss.
Objective:   a weighted sum of the final mass and the miss; or, in a projection, a linear term in
             the thrust plus its squared distance from the current thrust.
Constraints: the leg starts from the launch, and meets the target to within the miss; its fuel
             fits in the tank.
"""

import functools
from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel, weighted_sum_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.arrival import TIE_BREAK, ElasticArrival
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import Leg, LegModel, cost_scale
from robust_lt.transcription.program import COST, Program, Setup
from robust_lt.transcription.proximal import Proximal
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import ROUGH_OPTIONS, Solver

TANK_RESERVE = 2e-5  # Room for the corrections that make a flown plan hit.


@dataclass(frozen=True, eq=False)
class NominalPath:
    """Everything that is chosen before the flight, with the states that it gives."""

    arc: Arc
    v_infinity: Array = field(default_factory=lambda: np.zeros(3))


@dataclass(frozen=True)
class NominalSolution:
    converged: bool
    path: NominalPath
    miss: float
    iterations: int
    reachable: bool = False  # An earlier solve hit the target, even if this one failed.


@dataclass(frozen=True)
class Step:
    """A gradient of the cost in a path, and the metric of a proximal step along it."""

    by_thrust: Array  # (N, 3)
    by_throttle: Array  # (N,), through the mass flow
    by_v_infinity: Array  # (3,)
    stiffness: Array  # (N,): a change du of one interval's thrust costs stiffness * |du|^2 / 2
    launch_stiffness: float
    ceilings: Array | None = None  # (N,): limits on the throttle

    def shortened(self, factor: float) -> "Step":
        stiffer = factor * self.stiffness
        return replace(self, stiffness=stiffer, launch_stiffness=factor * self.launch_stiffness)


class NominalNLP:
    """Each solve starts warm if its guess has multipliers."""

    @setting_up()
    def __init__(self, model: LegModel, intervals: int, proximal: bool) -> None:
        self._program = program = Program()
        self._launch, self._arrival = (
            Launch(model.equations, model.free_launch),
            ElasticArrival(model.condition),
        )
        span = program.parameters(2)
        self._leg = leg = Leg(program, model, intervals, span, self._launch, self._arrival)
        self._weights = program.parameters(2)
        program.add(weighted_sum_kernel(2), COST, leg.final_mass, self._arrival.miss, self._weights)
        if proximal:
            self._proximal, self._launch_proximal = Proximal(program, leg), program.parameters(4)
            if model.free_launch:
                program.add(_launch_proximal(), COST, self._launch.boost, self._launch_proximal)
        self.solver = Solver(
            program, cold={"max_iter": 250}, warm=ROUGH_OPTIONS if proximal else None
        )

    def least_fuel(
        self, mission: Mission, guess: NominalPath, ceilings: Array | None = None
    ) -> NominalSolution:
        """`ceilings` limit the throttle of each interval."""
        scale = cost_scale(mission.thruster, guess.arc)
        setup = self._setup(mission, guess, scale)
        setup.values[self._weights] = -scale, 0.0
        if ceilings is not None:
            self._leg.limit_throttle(setup, ceilings)
        return self._solve(mission, guess, setup, scale)

    def closest_approach(
        self, mission: Mission, guess: NominalPath, fuel_weight: float = TIE_BREAK
    ) -> NominalSolution:
        scale = cost_scale(mission.thruster, guess.arc)
        setup = self._setup(mission, guess, scale)
        setup.values[self._weights] = -scale * fuel_weight, scale
        self._arrival.allow_miss(setup, mission)
        return self._solve(mission, guess, setup, scale)

    def project(self, mission: Mission, current: NominalPath, step: Step) -> NominalSolution:
        """The paper's projection of `current - gradient / stiffness` on the ball and the target.

        The gradient's fuel term stays a price on the throttle. That is the same step where the
        engine is on, and its subgradient where the norm of the thrust has no derivative.
        """
        scale = 1 / (1 / cost_scale(mission.thruster, current.arc) + step.stiffness.mean())
        setup = self._setup(mission, current, scale)
        if step.ceilings is not None:
            self._leg.limit_throttle(setup, step.ceilings)
        self._proximal.write(
            setup, scale, current.arc.thrust, step.stiffness, step.by_throttle, step.by_thrust
        )
        limit = mission.departure.max_v_infinity
        linear = limit * (step.by_v_infinity - step.launch_stiffness * current.v_infinity)
        launch = np.append(step.launch_stiffness * limit**2, linear)
        setup.values[self._launch_proximal] = scale * launch
        return self._solve(mission, current, setup, scale)

    def _setup(self, mission: Mission, guess: NominalPath, scale: float) -> Setup:
        setup = self._program.setup()
        self._leg.write(setup, mission, guess.arc, scale)
        self._launch.guess(setup, mission, guess.v_infinity)
        setup.lower[self._leg.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
        return setup

    def _solve(
        self, mission: Mission, guess: NominalPath, setup: Setup, scale: float
    ) -> NominalSolution:
        solution = self.solver.solve(setup, warm=guess.arc.duals is not None)
        found = solution.point
        path = NominalPath(self._leg.read(found, scale), self._launch.read(found, mission))
        miss = self._arrival.read(found)
        return NominalSolution(solution.converged, path, miss, solution.iterations)


def nominal_nlp(
    scheme: Scheme, mission: Mission, intervals: int, proximal: bool = False
) -> NominalNLP:
    return _cached(LegModel.of(mission, scheme), intervals, proximal)


_cached = functools.lru_cache(maxsize=8)(NominalNLP)


@functools.cache
def _launch_proximal() -> Kernel:
    def formula(boost: Symbolic, terms: Symbolic) -> Symbolic:
        return terms[0] * ca.sumsqr(boost) / 2 + ca.dot(terms[1:], boost)

    return make_kernel(formula, (3,), (4,))
