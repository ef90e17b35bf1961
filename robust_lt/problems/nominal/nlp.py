"""The flight with no outage as an NLP: least fuel, closest approach, or a projection."""

import functools
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.mission.model import MASS, Mission
from robust_lt.mission.thrusters import ThrusterModel
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import Leg, cost_scale, weighted_sum_kernel
from robust_lt.transcription.program import COST, Point, Program
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import Solver
from robust_lt.transcription.target import TIE_BREAK, ElasticTarget

TANK_RESERVE = 2e-5  # Room for the corrections that make a plan land.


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


@dataclass(frozen=True)
class Step:
    """A gradient of the cost in a path, and the metric of a proximal step along it."""

    by_push: Array  # (N, 3)
    by_throttle: Array  # (N,), through the mass flow
    by_v_infinity: Array  # (3,)
    stiffness: Array  # (N,): a change du of one interval's thrust costs stiffness * |du|^2 / 2
    launch_stiffness: float


class NominalProgram:
    """Each question starts warm if its guess has multipliers."""

    @setting_up()
    def __init__(
        self, scheme: Scheme, model: ThrusterModel, boosted: bool, intervals: int, proximal: bool
    ) -> None:
        self._program = program = Program()
        self._leg = leg = Leg(program, scheme, model, intervals, program.parameters(2))
        self._launch = Launch(program, leg.states[0], boosted)
        self._target = ElasticTarget(program, leg.states[-1])
        self._mass, self._prices = leg.states[-1, MASS:], program.parameters(2)
        program.add(weighted_sum_kernel(2), COST, self._mass, self._target.miss, self._prices)
        if proximal:
            self._pull, self._launch_pull = program.parameters(intervals, 5), program.parameters(4)
            program.add(_thrust_pull(), COST, leg.throttle, leg.direction, self._pull)
            if boosted:
                program.add(_launch_pull(), COST, self._launch.boost, self._launch_pull)
        self.solver = Solver(program, cold={"max_iter": 250})

    def least_fuel(self, mission: Mission, guess: NominalPath) -> NominalSolution:
        scale = cost_scale(mission.thruster, guess.arc)
        return self._solve(mission, guess, self._program.blank(), scale, fuel=1.0)

    def least_fuel_under(
        self, mission: Mission, guess: NominalPath, ceilings: Array
    ) -> NominalSolution:
        """With a ceiling on the throttle of each interval."""
        with self._leg.held(self._program, ceilings):
            return self.least_fuel(mission, guess)

    def closest_approach(self, mission: Mission, guess: NominalPath) -> NominalSolution:
        scale = cost_scale(mission.thruster, guess.arc)
        return self._solve(mission, guess, self._program.blank(), scale, fuel=TIE_BREAK, miss=1.0)

    def project(self, mission: Mission, current: NominalPath, step: Step) -> NominalSolution:
        """The paper's projection of `current - gradient / stiffness` on the ball and the target.

        The gradient's fuel term stays a price on the throttle. That is the same step where the
        engine is on, and its subgradient where the norm of the thrust has no derivative.
        """
        point = self._program.blank()
        scale = 1 / (1 / cost_scale(mission.thruster, current.arc) + step.stiffness.mean())
        linear = step.by_push - step.stiffness[:, None] * current.arc.thrust
        table = np.column_stack([step.stiffness, step.by_throttle, linear])
        point.values[self._pull] = scale * table
        limit = mission.max_v_infinity
        linear = limit * (step.by_v_infinity - step.launch_stiffness * current.v_infinity)
        launch = np.append(step.launch_stiffness * limit**2, linear)
        point.values[self._launch_pull] = scale * launch
        return self._solve(mission, current, point, scale)

    def _solve(
        self,
        mission: Mission,
        guess: NominalPath,
        point: Point,
        scale: float,
        fuel: float = 0.0,
        miss: float = 0.0,
    ) -> NominalSolution:
        arc = guess.arc
        self._program.lower[self._mass] = 1 - mission.tank + TANK_RESERVE
        first, last = self._leg.write(point, mission.thruster, arc, scale)
        self._launch.write(point, mission, guess.v_infinity, first)
        self._target.write(point, mission.aim, arc.states[-1], last, elastic=miss > 0)
        point.values[self._prices] = -scale * fuel, scale * miss
        solution = self.solver.solve(point, warm=arc.duals is not None)
        found = solution.point
        path = NominalPath(self._leg.read(found, scale), self._launch.read(found, mission))
        return NominalSolution(
            solution.converged, path, self._target.read(found), solution.iterations
        )


def nominal_program(
    scheme: Scheme, mission: Mission, intervals: int, proximal: bool = False
) -> NominalProgram:
    model, boosted = mission.thruster.model, mission.max_v_infinity > 0
    return _program(scheme, model, boosted, intervals, proximal)


_program = functools.lru_cache(maxsize=8)(NominalProgram)


@functools.cache
def _thrust_pull() -> Kernel:
    def formula(throttle: Symbolic, direction: Symbolic, pull: Symbolic) -> Symbolic:
        return throttle * (pull[0] * throttle / 2 + pull[1] + ca.dot(pull[2:], direction))

    return make_kernel(formula, (1, 3), (5,))


@functools.cache
def _launch_pull() -> Kernel:
    def formula(boost: Symbolic, pull: Symbolic) -> Symbolic:
        return pull[0] * ca.sumsqr(boost) / 2 + ca.dot(pull[1:], boost)

    return make_kernel(formula, (3,), (4,))
