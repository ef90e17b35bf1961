"""The NLP of one flight: the nominal plan, or a recovery. Each solve is an objective on it.

Variables:   a chain of legs; the miss at its events; the excess, by which the mass may fall short.
Objective:   a weighted sum of the final mass, the first and last dates, the miss and the excess;
             the distance from a given thrust; or a ceiling on the throttle.
Constraints: the chain's own, with its events met to within the miss; and the final mass plus the
             excess is at least the dry mass, which may depend on the launch mass.

The miss and the excess are zero, and the first and last dates are those of the guess, unless a
method frees them. Each solve starts warm if its guess has multipliers.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.chain import Chain, ChainModel, cost_scale
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import ROUGH_OPTIONS, WARM_ITERATIONS, Solver
from robust_lt.transcription.terms import Ceiling, Miss, Proximal, Step

TANK_RESERVE = 2e-5  # Room for the corrections that make a flown plan hit.
# In a closest approach fuel only breaks ties: it is worth far less than any miss it could close.
TIE_BREAK = 1e-4
DATE_TIE_BREAK = 2e-3  # The weight of fuel where a date or the thrust is the objective.
# A search prices a miss at this many times the fuel of as large a change of speed. That is enough
# for most plans to hit if they can, and the cost still leads from dates with no plan to the others.
_MISS_PRICE, ROUGH_HIT = 12.0, 1e-5
_USUAL_LEGS = 4  # More legs are allowed more iterations, in proportion.
_SMALL_MISS, _BEYOND_FUEL = 5e-3, 20.0


class Effort(NamedTuple):
    """How hard IPOPT tries, and how much fuel its answer leaves in the tank."""

    iterations: int  # The most iterations from a cold start.
    rough: bool = False
    reserve: float = 0.0  # The fuel that must stay in the tank.


FOR_PLANS = Effort(250, reserve=TANK_RESERVE)
FOR_RECOVERIES = Effort(80)
# A margin or a closest approach may move encounters by months, and always has an answer.
FOR_MOVING_ENCOUNTERS = Effort(250)
FOR_ITERATIONS = Effort(80, rough=True)  # A design's iterations are far noisier than this.
FOR_FLIGHTS = Effort(100, rough=True, reserve=TANK_RESERVE)  # Each is corrected when it is flown.


@dataclass(frozen=True)
class PathSolution:
    """The outcome of one solve: a path, and whether it can be trusted."""

    converged: bool
    path: FlightPath
    iterations: int = 0
    miss: float = 0.0
    excess_fuel: float = 0.0  # The fuel burned beyond what the tank holds.
    # The gradient of the optimal cost in the state at the departure. It leaves out any launch
    # excess.
    gradient: Array = field(default_factory=lambda: np.zeros(7))
    level: float = 1.0  # The share of the thrust that `least_thrust` found.


@dataclass(frozen=True)
class PathNLP:
    """The NLP of one flight, with a method for each objective."""

    scheme: Scheme
    effort: Effort = FOR_PLANS

    def least_fuel(
        self, mission: Mission, guess: FlightPath, ceilings: Array | None = None
    ) -> PathSolution:
        """Find the flight of least fuel that hits. Any `ceilings` limit the throttles."""
        return _Solve(self, mission, guess, _Weights(mass=-1.0), ceilings=ceilings).run()

    def closest_approach(
        self,
        mission: Mission,
        guess: FlightPath,
        fuel_weight: float = TIE_BREAK,
        time_weight: float = 0.0,
    ) -> PathSolution:
        """Find the flight that comes closest to all the events together.

        The cost is the miss, plus the fuel and the date of an open arrival at these weights.
        """
        weights = _for_open_arrival(mission, time_weight)._replace(mass=-fuel_weight, miss=1.0)
        solve = _Solve(self, mission, guess, weights)
        solve.built.miss.allow(solve.setup)
        return solve.run()

    def soonest(self, mission: Mission, guess: FlightPath) -> PathSolution:
        """Find the flight that hits earliest in the window of an open arrival."""
        weights = _for_open_arrival(mission, mission.thruster.flow)
        return _Solve(self, mission, guess, weights._replace(mass=-DATE_TIE_BREAK)).run()

    def closest_to_event(self, mission: Mission, guess: FlightPath, event: int) -> PathSolution:
        """Find the flight that is closest to one event, counted from zero, and meets the rest.

        A miss so small that it only saves fuel is reported as zero.
        """
        solve = _Solve(self, mission, guess, _Weights(mass=-TIE_BREAK))
        # The cost starts with a slope of about one in the miss, as that of a closest approach has.
        error = float(np.linalg.norm(solve.chain.violations(solve.setup)[event]))
        weight = 0.5 / max(error, _SMALL_MISS)
        solve.built.miss.allow_squared(solve.setup, event, weight * solve.scale)
        found = solve.run()
        # Where the event can be met, a little miss still saves fuel. Its slope shows which it is.
        return (
            found
            if 2 * weight * found.miss > _BEYOND_FUEL * TIE_BREAK
            else replace(found, miss=0.0)
        )

    def latest_restart(
        self, mission: Mission, guess: FlightPath, window: tuple[float, float], strict: bool = False
    ) -> PathSolution:
        """Find the flight that starts to thrust latest in `window`, and still hits.

        The cost is minus that time, times the full flow. Unless `strict`, fuel beyond the tank is
        allowed at a high price.
        """
        solve = _Solve(
            self, mission, guess, _Weights(_idle_legs(mission), start=-mission.thruster.flow)
        )
        solve.setup.bound(solve.chain.start, *window)
        solve.setup.bound(solve.built.excess, 0.0, 0.0 if strict else np.inf)
        return solve.run()

    def least_thrust(self, mission: Mission, guess: FlightPath) -> PathSolution:
        """Find the least share of its engine with which the craft still hits the target.

        That share is the answer's `level`, and may be above one. The throttles of the answer are
        shares of it. The guess must be cold: multipliers of another level mislead the solver.
        """
        solve = _Solve(self, mission, guess, _Weights(mass=-DATE_TIE_BREAK), term=Ceiling)
        fuel = mission.thruster.flow * guess.steps.sum()  # This is what full thrust would burn.
        assert isinstance(solve.built.term, Ceiling)
        solve.built.term.write(solve.setup, solve.scale * fuel)
        return solve.run()

    def earliest_arrival(
        self, mission: Mission, guess: FlightPath, not_before: float, follow_drift: bool
    ) -> PathSolution:
        """Find the flight that meets the moving target with its thrust ending soonest.

        The thrust may not end before the date `not_before`. With `follow_drift`, the target's drift
        from two-body motion is modelled too, which helps only near the mission's date of arrival.
        """
        solve = _Solve(
            self, mission, guess, _Weights(_idle_legs(mission), end=mission.thruster.flow)
        )
        solve.setup.bound(solve.chain.end, not_before)
        if follow_drift:
            solve.chain.arrival.follow_drift(solve.setup, mission.arrival)
        # The answer is full thrust unless the tank binds, and holding it there is far quicker.
        if guess.table.throttle.min() == 1:
            solve.setup.lower[solve.chain.throttle] = 1.0
        return solve.run()

    def nearest(
        self, mission: Mission, current: FlightPath, step: Step, scale: float | None = None
    ) -> PathSolution:
        """Take the gradient `step` from `current`, to the nearest flight that hits.

        This is the paper's projection of `current - gradient / stiffness` on the thrust ball and
        the target. The gradient's fuel term stays a price on the throttle. That is the same step
        where the engine is on, and its subgradient where the norm of the thrust has no derivative.
        `scale` multiplies the cost, for the solver's sake only.
        """
        scale = scale or 1 / (1 / cost_scale(mission, current.table) + step.stiffness.mean())
        solve = _Solve(self, mission, current, _Weights(), scale, step.ceilings, Proximal)
        assert isinstance(solve.built.term, Proximal)
        solve.built.term.write(solve.setup, mission, current, step, scale)
        return solve.run()

    def pattern(self, mission: Mission, guess: FlightPath) -> Array:
        """Return the row and column of each nonzero in the Jacobian of `least_fuel`."""
        solve = _Solve(self, mission, guess, _Weights())
        return solve.built.solver.pattern(solve.setup)


_Term = type[Proximal] | type[Ceiling] | None  # A part that only one objective needs.


class _Weights(NamedTuple):
    """The cost's weights on the final mass, the first and last dates, the miss and the launch."""

    mass: float = 0.0
    start: float = 0.0
    end: float = 0.0
    miss: float = 0.0
    launch: float = 0.0


def _for_open_arrival(mission: Mission, weight: float) -> _Weights:
    """Return the weights that put this one on how late in its window the arrival is."""
    dates = mission.open_dates
    return _Weights(end=weight, launch=weight * bool(dates and dates.arrival.on_calendar))


def fuel_weight(mission: Mission) -> float:
    """Return the weight of the fuel, against the miss, in the closest approaches of a search."""
    return mission.thruster.exhaust_velocity / _MISS_PRICE


def _idle_legs(mission: Mission) -> float:
    """Return the cost's small weight on the final mass, for an objective that is a date.

    Without it, a leg that sets no limit on that date would have many optima.
    """
    return -DATE_TIE_BREAK if mission.encounters else 0.0


class _Built:
    """A program and its solver. They depend on no numbers, so a process builds each once."""

    @setting_up()
    def __init__(
        self, model: ChainModel, intervals: tuple[int, ...], effort: Effort, term: _Term
    ) -> None:
        self.program = program = Program()
        self.chain = chain = Chain(program, model, intervals)
        self.miss, self.excess = Miss(program, chain), program.variables(1, lower=0, upper=0)
        self.mass_row, self.mass_weights = program.rows(1, upper=np.inf), program.parameters(3)
        masses = chain.final_mass, self.excess, chain.departure.mass, self.mass_weights
        program.add(weighted_sum_kernel(3), self.mass_row, *masses)
        self.weights = program.parameters(6)
        terms = chain.final_mass, chain.start, chain.end, self.miss.size, chain.epoch, self.excess
        program.add(weighted_sum_kernel(6), COST, *terms, self.weights)
        self.term = term(program, chain) if term else None
        size = max(1.0, len(intervals) / _USUAL_LEGS)
        cold = {"max_iter": round(size * effort.iterations)} | (
            ROUGH_OPTIONS if effort.rough else {}
        )
        warm = {"max_iter": round(size * WARM_ITERATIONS)} | (
            ROUGH_OPTIONS if term is Proximal else {}
        )
        self.solver = Solver(program, cold, warm)


_built: Callable[..., _Built] = functools.lru_cache(maxsize=24)(_Built)  # Each takes up to 10 MB.


class _Solve:
    """One solve, set up from its guess. Change the bounds in `setup`, and then `run` it."""

    def __init__(
        self,
        nlp: PathNLP,
        mission: Mission,
        guess: FlightPath,
        weights: _Weights,
        scale: float | None = None,
        ceilings: Array | None = None,
        term: _Term = None,
    ) -> None:
        model = ChainModel.of(mission, nlp.scheme)
        self.built = built = _built(model, guess.intervals, nlp.effort, term)
        self.chain, self.setup = chain, setup = built.chain, built.program.setup()
        self._mission, self._warm = mission, guess.is_warm
        self.scale = scale = scale or cost_scale(mission, guess.table)
        final_costate = chain.write(setup, mission, guess, scale)
        if not (model.has_excess or model.open_ends):
            # Bend the guess onto this mission's own starting state.
            first = guess.arcs[0]
            fading = np.outer(np.linspace(1, 0, len(first.times)), np.ones(7))
            fading[:, MASS] = 1
            gap = mission.coasted_to(guess.start) - first.states[0]
            setup.values[chain.legs[0].states] += fading * gap
        if ceilings is not None:
            chain.limit_throttle(setup, ceilings)
        # The excess's unit is what costs 1: a larger gradient upsets IPOPT's first multipliers.
        self._excess_unit = 1 / (scale * _excess_fuel_price(mission))
        craft = mission.spacecraft
        share = craft.dry_share if model.launcher else 0.0
        setup.values[built.mass_weights] = 1.0, self._excess_unit, -share
        setup.values[built.weights] = *(scale * np.array(weights)), 1.0
        least_mass = craft.dry_mass - share * craft.launch_mass
        setup.row_lower[built.mass_row] = least_mass + nlp.effort.reserve
        setup.row_duals[built.mass_row] = min(0.0, final_costate[MASS] - scale * weights.mass)
        setup.bound_duals[built.excess] = -1.0

    def run(self) -> PathSolution:
        """Solve, and read the path and its figures from the solution."""
        solution = self.built.solver.solve(self.setup, self._warm)
        # A craft that gains by being lighter may have used short directions to throw fuel away.
        if sum(leg.require_unit_directions(self.setup, solution.point) for leg in self.chain.legs):
            solution = self.built.solver.solve(self.setup, self._warm)
        point, term, level = solution.point, self.built.term, 1.0
        if isinstance(term, Ceiling):
            point, level = term.as_shares(point), point.values[term.level].item()
        path = self.chain.read(point, self._mission, self.scale)
        first_costate = -point.row_duals[self.chain.departure.rows[:7]] / self.scale
        miss, excess = self.built.miss.at(point), point.values[self.built.excess].item()
        gradient = first_costate @ self._mission.coast_jacobian(path.start)
        excess *= self._excess_unit
        figures = solution.iterations, miss, excess, gradient, level
        return PathSolution(solution.converged, path, *figures)


def _excess_fuel_price(mission: Mission) -> float:
    """Return the price of fuel beyond the tank, which keeps the NLP feasible.

    A strong engine needs a higher one.
    """
    return max(100.0, 20 * mission.thruster.flow * mission.duration / mission.tank)
