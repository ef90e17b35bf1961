"""The scenario NLP: the nominal plan and all its recoveries in one sparse problem.

Variables:   the nominal legs and the cut-off; at each node, the longest outage that is recovered
             and its recovery leg (`scenarios.py`).
Objective:   a `Cost`, such as the mean fuel (`costs.py`).
Constraints: the plan and every recovery end at the target; the tank bounds the plan and each
             longest recovery; and each `Requirement`, such as the probability (`requirements.py`).
"""

from dataclasses import dataclass, replace

import numpy as np

from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.costs import Cost
from robust_lt.design.quadrature.requirements import Levels, Requirement
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import NEAR_LIMIT, NO_RISK
from robust_lt.setup_clock import setting_up
from robust_lt.transcription import solver
from robust_lt.transcription.chain import cost_scale


@dataclass(frozen=True)
class ScenarioSolution:
    """The outcome of one solve of the scenario NLP."""

    converged: bool
    warm_start: WarmStart  # It holds the probability that this NLP's own nodes give.
    cost: float  # The objective, plus the priced shortfall.
    is_moving: bool  # A cut-off or a date was held back, so a new layout must follow it.
    iterations: int
    is_feasible: bool  # Then its plan is worth going on from, even if it has not converged.


class ScenarioNLP:
    """The NLP of a plan and all its recoveries. Each solve starts from the last that converged."""

    @setting_up()
    def __init__(self, scenarios: Scenarios, objective: Cost, *requirements: Requirement) -> None:
        self._scenarios, self._objective, self._requirements = scenarios, objective, requirements
        objective.attach(scenarios)
        of_flights = scenarios.program.row_count
        for requirement in requirements:
            requirement.attach(scenarios, objective.most_mass)
        options = solver.LARGE_OPTIONS
        feasible = np.full(scenarios.program.row_count, solver.FEASIBLE)
        if scenarios.mission.encounters:
            options = options | solver.settled_options(objective.settled)
            feasible[:of_flights] = solver.NEARLY_FEASIBLE
            feasible[of_flights:] = NO_RISK
        self._solver = solver.Solver(
            scenarios.program, options, solver.LARGE_WARM_OPTIONS, feasible
        )
        longest = max(scenarios.layout.nominal.arcs[::2], key=lambda arc: len(arc.steps))
        fuel_scale = cost_scale(scenarios.mission, longest)
        self._scale = tuning.COST_SCALE * fuel_scale / max(one.cost_ratio() for one in requirements)
        self._setup = scenarios.program.setup()
        scenarios.write(self._setup, self._scale)
        objective.write(self._setup, self._scale)
        for part in requirements:
            part.write(self._setup, self._scale)

    def solve(self, levels: Levels) -> ScenarioSolution:
        """Solve for these levels, and read the nominal plan and its figures from the answer."""
        scenarios, start = self._scenarios, self._scenarios.layout.warm_start
        for requirement in self._requirements:
            requirement.ask_for(self._setup, levels)
        solution = self._solver.solve(self._setup, warm=True)
        point = solution.point
        if solution.converged:
            self._setup = self._setup.starting_from(point)
        path = scenarios.nominal_path(point, self._scale)
        cutoffs = point.values[scenarios.cutoffs[:, 0]]
        tank = start.tank and scenarios.mission.with_launch_mass(path.launch_mass).tank
        solved = replace(start, path=path, cutoff=cutoffs[-1].item(), tank=tank)
        solved = self._objective.read(point, solved)
        for requirement in self._requirements:
            solved = requirement.read(point, self._scale, levels, solved)
        moves = zip(cutoffs.tolist(), scenarios.layout.cutoffs, strict=True)
        travelled = max(abs(date - was.date) * (not was.is_idle) for date, was in moves)
        travelled /= scenarios.mission.duration
        at_bound = NEAR_LIMIT * travelled > tuning.CUTOFF_TRAVEL  # An interior point stops short.
        if held := scenarios.plan_dates:
            typical = scenarios.mission.laws.typical_length
            at_bound |= held.furthest_move(point) > tuning.HELD_BACK * typical
        cost = solution.cost / self._scale
        iterations, is_feasible = solution.iterations, solution.is_feasible
        return ScenarioSolution(solution.converged, solved, cost, at_bound, iterations, is_feasible)
