"""The nominal plan and all its recoveries in one sparse NLP."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.design.certificate import MAX_MULTIPLIER_RATIO, Goal
from robust_lt.design.quadrature.layout import Layout, Node, length_range
from robust_lt.design.quadrature.rules import kernels
from robust_lt.design.starts import WarmStart
from robust_lt.mission.model import MASS
from robust_lt.problems.nominal.nlp import TANK_RESERVE, NominalPath
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import (
    Leg,
    cost_scale,
    difference_kernel,
    outage_kernel,
    weighted_sum_kernel,
)
from robust_lt.transcription.program import COST, Point, Program
from robust_lt.transcription.solver import Solver

_STRETCH = 0.06  # How far one solve may move the cut-off, as a share of the flight.
_SHORTFALL_COST = 10.0  # The shortfall's unit is the probability that costs this much.
_COST_SCALE = 30.0  # Recovery legs carry small weights, and must still count against the barrier.
_OPTIONS = {
    "tol": 1e-4,
    # What lingers is the length of a direction with next to no thrust. Landing removes the rest.
    "constr_viol_tol": 1e-5,
    "acceptable_tol": 1e-2,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_compl_inf_tol": 5e-5,
    "acceptable_obj_change_tol": 1e-5,
    "max_resto_iter": 0,
    "barrier_tol_factor": 30.0,
}
_START = {
    "max_iter": 150,
    "mu_init": 1e-2,
    "mu_strategy": "monotone",
    "fast_step_computation": "no",
    "warm_start_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-3,
}


@dataclass(frozen=True)
class ScenarioSolution:
    converged: bool
    warm_start: WarmStart  # With the probability by this NLP's own nodes.
    cost: float  # Expected fuel beyond the least, plus the priced shortfall.
    stretched: bool  # The cut-off stopped at its limit, so the layout must move on.
    iterations: int


@dataclass(frozen=True)
class _Branch:
    """One recovery leg, and the rows that tie it to the outage and the target."""

    leg: Leg
    outage: Indices
    target: Indices


@dataclass(frozen=True)
class _NodeSlots:
    max_length: Indices
    start: Indices
    shares: Indices
    branches: list[_Branch]  # The inner recovery, then that of the longest length.


class ScenarioNLP:
    """Least expected fuel of successful flights, with their probability held at a level.

    A shortfall is allowed at the dearest price, so a level out of reach gives the
    highest one. Each solve starts from the last that converged.
    """

    @setting_up()
    def __init__(self, goal: Goal, layout: Layout, least_fuel: float) -> None:
        self._mission = mission = goal.mission
        self._scheme, self._layout, self._least = goal.inner.direct.scheme, layout, least_fuel
        self._program = program = Program()
        early = layout.warm_start.arrives_early
        self._kernels = kernels(mission.laws, mission.thrust_start, mission.thrust_end, early)
        self._ends, self._aim = program.parameters(2), program.parameters(6)
        self._prices, self._shortfall_prices = program.parameters(2), program.parameters(2)
        self._cutoff, self._shortfall = program.variables(1), program.variables(1, lower=0.0)
        self._level = program.rows(1)
        self._before = self._leg(layout.before, np.append(self._ends[0], self._cutoff))
        self._after = self._leg(layout.after, np.append(self._cutoff, self._ends[1]))
        self._launch = Launch(program, self._before.states[0], mission.max_v_infinity > 0)
        self._joint = program.rows(7)
        program.add(
            difference_kernel(7), self._joint, self._after.states[0], self._before.states[-1]
        )
        self._target = self._hit(self._after)
        program.add(self._kernels.calm_probability, self._level, self._cutoff)
        final_mass = self._after.states[-1, MASS:]
        program.add(self._kernels.calm_cost, COST, self._cutoff, final_mass, self._prices)
        for row, price in ((self._level, 0), (COST, 1)):
            price_slot = self._shortfall_prices[price : price + 1]
            program.add(weighted_sum_kernel(1), row, self._shortfall, price_slot)
        self._nodes = [self._add_node(node) for node in layout.nodes]
        self._set_bounds()
        self._solver = Solver(program, _OPTIONS, _START)
        # The cost is scaled for the multiplier expected, which decides how large it gets.
        outage_rate = float(mission.laws.start.density(layout.warm_start.cutoff))
        at_stake = max(0.0, layout.warm_start.multiplier - least_fuel) * outage_rate
        dearness = 1 + at_stake / mission.thruster.flow
        self._scale = _COST_SCALE * cost_scale(mission.thruster, layout.before) / dearness
        self._point = self._starting_point()

    def solve(self, level: float) -> ScenarioSolution:
        program, warm_start = self._program, self._layout.warm_start
        program.row_lower[self._level] = program.row_upper[self._level] = level
        solution = self._solver.solve(self._point, warm=True)
        point = solution.point
        if solution.converged:
            self._point = point
        before, after = (leg.read(point, self._scale) for leg in (self._before, self._after))
        path = NominalPath(_joined(before, after), self._launch.read(point, self._mission))
        # The cost counts fuel beyond the least, which takes that much off the multiplier.
        multiplier = self._least - float(point.row_duals[self._level[0]]) / self._scale
        cutoff = float(point.values[self._cutoff[0]])
        shortfall = float(
            point.values[self._shortfall[0]] * point.values[self._shortfall_prices[0]]
        )
        return ScenarioSolution(
            solution.converged,
            WarmStart(path, cutoff, warm_start.arrives_early, multiplier, level - shortfall),
            solution.cost / self._scale,
            abs(cutoff - warm_start.cutoff) > 0.95 * _STRETCH * self._mission.duration,
            solution.iterations,
        )

    def _leg(self, arc: Arc, span: Indices) -> Leg:
        model = self._mission.thruster.model
        return Leg(self._program, self._scheme, model, len(arc.throttle), span)

    def _hit(self, leg: Leg) -> Indices:
        rows = self._program.rows(6)
        self._program.add(difference_kernel(6), rows, leg.states[-1, :6], self._aim)
        return rows

    def _add_node(self, node: Node) -> _NodeSlots:
        program, mission = self._program, self._mission
        shortest, longest = length_range(mission.laws.duration)
        max_length = program.variables(1, lower=shortest, upper=longest)
        shares = program.parameters(3)
        latest = self._layout.latest_restart
        times = program.variables(3, upper=[np.inf, np.inf, latest])  # Start, and two restarts.
        branches = []
        for arc, resume in ((node.inner, times[1]), (node.last, times[2])):
            leg, rows = self._leg(arc, np.array([resume, self._ends[1]])), program.rows(7)
            state, span = self._before.states[node.index], np.array([times[0], resume])
            program.add(outage_kernel(), rows, state, leg.states[0], span)
            branches.append(_Branch(leg, rows, self._hit(leg)))
        masses = np.array([branch.leg.states[-1, MASS] for branch in branches])
        rows = np.append(program.rows(3), self._level)
        program.add(self._kernels.node_rows, rows, self._cutoff, max_length, times, shares)
        program.add(
            self._kernels.node_cost, COST, self._cutoff, max_length, masses, shares, self._prices
        )
        return _NodeSlots(max_length, times[:1], shares, branches)

    def _set_bounds(self) -> None:
        program, mission, warm_start = self._program, self._mission, self._layout.warm_start
        room = _STRETCH * mission.duration
        window = mission.thrust_end - mission.thrust_start
        last = self._layout.latest_restart - length_range(mission.laws.duration)[0]
        earliest = mission.thrust_start + 0.02 * window
        latest = max(min(warm_start.cutoff + room, last), earliest)
        program.lower[self._cutoff] = max(min(warm_start.cutoff, latest) - room, earliest)
        program.upper[self._cutoff] = latest
        program.lower[self._after.states[-1, MASS]] = 1 - mission.tank + TANK_RESERVE
        for slots in self._nodes:
            program.lower[slots.branches[-1].leg.states[-1, MASS]] = 1 - mission.tank
        if warm_start.arrives_early:
            self._after.hold(program, np.zeros(len(self._after.throttle)))

    def _starting_point(self) -> Point:
        mission, layout, scale = self._mission, self._layout, self._scale
        point, cutoff = self._program.blank(), layout.warm_start.cutoff
        for node, slots in zip(layout.nodes, self._nodes, strict=True):
            dates = mission.thrust_start + node.shares * (cutoff - mission.thrust_start)
            weight = scale * float(np.diff(mission.laws.start.cdf(dates[::2]))[0]) / 2
            for branch, arc in zip(slots.branches, (node.inner, node.last), strict=True):
                first, last = branch.leg.write(point, mission.thruster, arc, weight)
                point.row_duals[branch.outage], point.row_duals[branch.target] = -first, last[:6]
            point.values[slots.start], point.values[slots.shares] = dates[1], node.shares
            point.values[slots.max_length] = node.max_length
        first, _ = self._before.write(point, mission.thruster, layout.before, scale)
        joint, last = self._after.write(point, mission.thruster, layout.after, scale)
        self._launch.write(point, mission, layout.warm_start.path.v_infinity, first)
        point.row_duals[self._joint], point.row_duals[self._target] = -joint, last[:6]
        point.values[self._ends] = mission.thrust_start, mission.thrust_end
        point.values[self._aim], point.values[self._prices] = mission.aim, (scale, self._least)
        dearest = scale * (MAX_MULTIPLIER_RATIO - 1) * self._least
        point.values[self._shortfall_prices] = _SHORTFALL_COST / dearest, _SHORTFALL_COST
        point.row_duals[self._level] = -scale * (layout.warm_start.multiplier - self._least)
        point.bound_duals[self._shortfall] = -_SHORTFALL_COST * (
            1 + point.row_duals[self._level] / dearest
        )
        return point


def _joined(before: Arc, after: Arc) -> Arc:
    def both(name: str, skipped: int) -> Array:
        return np.concatenate([getattr(before, name), getattr(after, name)[skipped:]])

    return Arc(
        both("times", 1),
        both("states", 1),
        both("throttle", 0),
        both("direction", 0),
        both("duals", 0),
    )
