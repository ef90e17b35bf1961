"""The one-outage problem whose plans serve under repeated outages.

The policy restores the plan's margin after each outage, so the risk is about the sum of every
outage's own. A date therefore weighs by the rate of all outages, and not of the first. Those that
come before the margin is back act as one longer outage.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt.design.certificate import Goal, clean_flight
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.design.quadrature.requirements import Levels
from robust_lt.design.seeds import Family, families, first_plan
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.mission.model.laws import Outages, Power
from robust_lt.problems.flight.plan import Plan
from robust_lt.reporting import Report

_MOST_OUTAGES = 0.9  # The mean count is scaled down to this, so that it can be a probability.
_SHAPES = (0.5, 4.0)  # Of the law that is fitted to that count.
_SPARE_THRUST = 0.1  # About what a safe plan has in hand, to make up for an outage.
_MOST_STRETCH = 2.0
_LEAST_GAIN = 0.95  # Of the deterministic plan's risk. Beyond this the problem has no optimum.
_FIRST_SHARE = 0.75  # Of the risk allowed. The rest is for the interval and the surrogate's bias.
_NODES = 0.8  # Relative to the usual number. Flights, not these nodes, judge the plan.


def surrogate_laws(laws: Outages, flight: float) -> tuple[Outages, float]:
    """With the factor from a risk under repeated outages to one under these laws."""
    counts = np.maximum(laws.expected_counts(flight), 1e-12)
    # It has the true count at the end, and the true share of that in the last tenth of the flight.
    shape = float(np.clip(np.log(counts[-len(counts) // 10] / counts[-1]) / np.log(0.9), *_SHAPES))
    chance = min(float(counts[-1]), _MOST_OUTAGES)
    typical, duration = laws.typical_length, laws.duration
    meanwhile = shape * counts[-1] / flight * typical / _SPARE_THRUST
    stretch = min(1 + meanwhile * typical / (typical - duration.offset), _MOST_STRETCH)
    start = Power(0.0, flight / chance ** (1 / shape), shape)
    longer = replace(duration, scale=float(stretch) * duration.scale)
    return Outages(start, longer), chance / float(counts[-1])


@dataclass
class Surrogate:
    real: Goal
    search: ProbabilitySearch
    risk_factor: float
    failures: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, goal: Goal, least: Deterministic) -> "Surrogate":
        laws, factor = surrogate_laws(goal.mission.laws, goal.mission.duration)
        mission = replace(least.plan.mission, outages=laws)
        under_them = replace(least, plan=replace(least.plan, mission=mission))
        return cls(
            goal,
            ProbabilitySearch(replace(goal, mission=mission, report=Report()), under_them),
            factor,
        )

    @property
    def most_risk(self) -> float:
        return _LEAST_GAIN * max(1 - self.search.least.probability, 1e-9)

    def first_risk(self, allowed: float) -> float:
        return min(_FIRST_SHARE * allowed * self.risk_factor, self.most_risk)

    def families(self, risk: float) -> list[Family]:
        return families(replace(self.search.goal, probability=1 - risk), self.search.least)

    def plan_for(
        self, number: int, risk: float, early: bool, known: WarmStart | None
    ) -> list[WarmStart]:
        """The solution at that risk under the surrogate laws, if one is found."""
        search = self.search
        self.real.report.stage("solving")
        search.goal = replace(search.goal, probability=1 - risk)

        def solve() -> list[WarmStart]:
            for other in [known, None] if known else [None]:
                if start := first_plan(search.goal, search.least, early, other):
                    solution = search.lay_out_and_solve(start, Levels(1 - risk), _NODES)[1]
                    if solution.converged:
                        return [solution.warm_start]
            return []

        return search.journalled(f"plan {number}, risk {risk:.6g}", solve)

    def safest_plans(self) -> list[WarmStart]:
        self.real.report.stage("solving for the safest plans")
        self.search.goal = replace(self.search.goal, probability=0.999, least_load=False)
        return self.search.safest_plans(None)

    def flown(self, start: WarmStart) -> Plan:
        """The plan for the real mission, with the tank that it was solved for."""
        plan, counts = clean_flight(self.search.goal, start.path)
        self.failures["cleanings"] = self.failures.get("cleanings", 0) + counts["cleanings"]
        tank = self.real.cap_for(plan, start.tank) if start.tank else self.real.mission.tank
        return replace(
            plan, mission=replace(plan.mission.with_tank(tank), outages=self.real.mission.laws)
        )
