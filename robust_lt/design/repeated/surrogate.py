"""The one-outage problem whose plans serve under repeated outages.

The policy restores the plan's margin after each outage, so the risk is about the sum of every
outage's own. A date therefore weighs by the rate of all outages, and not of the first. Those that
come before the margin is back act as one longer outage. Each fault adds a risk of its own.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt.design.chance import clean_flight
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature.fault_risk import fault_risk
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.quadrature.tuning import MEDIUM
from robust_lt.design.repeated import tuning
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.design.tuning import NEAR_LIMIT
from robust_lt.job import Report
from robust_lt.mission.model.faults import Fault
from robust_lt.mission.model.laws import Outages, Power
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.mixture import mixed
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.reserve import usual_reserve
from robust_lt.transcription.mesh import longest_burn


def surrogate_laws(laws: Outages, flight: float, burn: float) -> tuple[Outages, float]:
    """Return one-outage laws that stand for repeated outages, and a factor on the risk.

    The factor turns a risk under repeated outages into one under these laws. `flight` is the
    mission's duration, and `burn` is that of the plan's longest burn. A long burn holds back a
    small share of its thrust, so a margin is slow to come back there.
    """
    counts = np.maximum(laws.expected_counts(flight), 1e-12)
    # It has the true count at the end, and the true share of that in the last tenth of the flight.
    last_tenth = np.log(counts[-len(counts) // 10] / counts[-1]) / np.log(0.9)
    shape = float(np.clip(last_tenth, *tuning.SHAPES))
    chance = min(float(counts[-1]), tuning.MOST_OUTAGES)
    typical, usual = laws.typical_length, laws.duration.usual
    meanwhile = shape * counts[-1] / flight * typical / usual_reserve(burn, typical)
    stretch = min(1 + meanwhile * typical / max(typical - usual.offset, 1e-12), tuning.MOST_STRETCH)
    start = Power(0.0, flight / chance ** (1 / shape), shape)
    # Other outages add little to a rare, long one.
    stretched, parts = replace(usual, scale=float(stretch) * usual.scale), laws.duration.parts
    longer = mixed((stretched if law == usual else law, share) for law, share in parts.items())
    together = max(1.0, float(meanwhile))  # Each of those outages counts the same loss.
    return Outages(start, longer), together * chance / float(counts[-1])


def _surrogate_faults(mission: Mission) -> tuple[Fault, ...]:
    """Return the faults, each made larger by the thrust that later outages will take.

    A weakened craft wins no margin back.
    """
    laws, flight = mission.laws, mission.duration
    idle = min(float(laws.expected_counts(flight)[-1]) * laws.typical_length / flight, 0.5)
    return tuple(
        Fault(start, replace(loss, thrust_left=(1 - idle) * loss.thrust_left))
        for start, loss in mission.faults
    )


@dataclass
class Surrogate:
    """The one-outage problem that proposes plans for the `real` goal."""

    real: Goal
    search: ProbabilitySearch
    risk_factor: float
    failures: Counter[str] = field(default_factory=Counter)
    limit_doubt: str | None = None  # Set by `safest_plans`.
    _last: WarmStart | None = None
    _laid_out_for: float = 1.0  # The risk for which the nodes of the last NLP were placed.

    @classmethod
    def of(cls, goal: Goal, least: Deterministic) -> "Surrogate":
        """Build the surrogate problem for a goal, with the deterministic plan under its laws."""
        burn = longest_burn(least.path.table)
        laws, factor = surrogate_laws(goal.mission.laws, goal.mission.duration, burn)
        mission = replace(least.plan.mission, outages=laws, faults=_surrogate_faults(goal.mission))
        plan = replace(least.plan, mission=mission)
        under_them = replace(least, plan=plan)
        # Least-fuel recoveries are not what the policy flies, so their mean would be no guide.
        own = replace(goal.for_rough_design(), mission=under_them.mission, report=Report())
        if goal.mission.faults:
            risk = factor * fault_risk(under_them.curve, goal.workers)
            own, under_them = replace(own, fault_weight=factor), under_them.with_fault_risk(risk)
        return cls(goal, ProbabilitySearch(own, under_them), factor)

    @property
    def most_risk(self) -> float:
        """The most risk that can be asked for: just under that of the deterministic plan."""
        return max(1 - self.search.least.probability, 1e-9) / NEAR_LIMIT

    def first_risk(self, allowed: float) -> float:
        """Return the surrogate's risk to try first, where `allowed` is the real risk allowed."""
        return min(tuning.FIRST_SHARE * allowed * self.risk_factor, self.most_risk)

    def plan_for(self, risk: float, early: bool, known: WarmStart | None) -> WarmStart | None:
        """Solve for `risk` under the surrogate laws, or return None if that fails.

        `early` and `known` are as in `ProbabilitySearch.plan_for`. A small step from the last plan
        keeps its NLP. That is quicker, and new nodes would move the risk by as much as the step.
        """
        search, last, solution = self.search, self._last, None
        search.goal = search.goal.at_level(1 - risk)
        self.real.report.stage("solving")
        is_near = abs(math.log(risk / self._laid_out_for)) < tuning.SAME_NODES
        if search.last_nlp and last and known is last and is_near:
            solution = search.solve(search.last_nlp, Levels(1 - risk))
        if not (solution and solution.converged and not solution.is_moving):
            # Flights judge the plan, so these nodes can be few.
            solution, self._laid_out_for = search.plan_for(early, known, MEDIUM), risk
        self._last = solution.warm_start if solution else None
        return self._last

    def safest_plans(self) -> list[WarmStart]:
        """Solve for the safest plans of each family under the surrogate laws."""
        self.real.report.stage("solving for the safest plans")
        self.search.goal = self.search.goal.for_highest_probability().for_rough_design()
        solved, self.limit_doubt = self.search.safest_plans(None)
        return solved

    def real_plan(self, start: WarmStart) -> Plan:
        """Fly a solution as a plan of the real mission, with the tank that it was solved for."""
        plan, counts = clean_flight(self.search.goal, start.path)
        self.failures.update(counts, plans=int(not plan.verified))
        tank = self.real.cap_for(plan, start.tank) if start.tank else plan.mission.tank
        real = self.real.mission
        mission = replace(plan.mission.with_tank(tank), outages=real.laws, faults=real.faults)
        return replace(plan, mission=mission)
