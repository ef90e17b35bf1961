"""What the scenario NLP can be required to achieve."""

import functools
from abc import ABC, abstractmethod

from robust_lt._arrays import Symbolic
from robust_lt.design.certificate import MAX_MULTIPLIER_RATIO
from robust_lt.design.quadrature.rules import DateRule, date_rule
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.dynamics.kernels import Kernel, make_kernel, weighted_sum_kernel
from robust_lt.mission.laws import Law
from robust_lt.transcription.program import COST, Point, Setup

# The shortfall is counted in units that cost this much. A much larger gradient upsets IPOPT's
# first multipliers.
_SHORTFALL_COST = 10.0


class Requirement(ABC):
    """One number, held at a level. It may fall short at a high price, so the NLP is feasible."""

    @abstractmethod
    def attach(self, scenarios: Scenarios, least_fuel: float) -> None:
        """Add the constraint, for a cost that counts fuel beyond `least_fuel`."""

    @abstractmethod
    def cost_ratio(self) -> float:
        """About how much larger than fuel alone the requirement makes the gradients."""

    @abstractmethod
    def write(self, setup: Setup, scale: float) -> None:
        """Set this requirement's data and multiplier, for a cost multiplied by `scale`."""

    @abstractmethod
    def ask_for(self, setup: Setup, level: float) -> None: ...

    @abstractmethod
    def read(self, point: Point, scale: float, level: float) -> tuple[float, float]:
        """The multiplier, and the level that was reached."""


class ChanceConstraint(Requirement):
    """The probability of success under one outage equals the level."""

    def attach(self, scenarios: Scenarios, least_fuel: float) -> None:
        program, cutoff = scenarios.program, scenarios.cutoff
        self._mission, self._start = scenarios.mission, scenarios.layout.warm_start
        self._least_fuel = least_fuel
        dates = date_rule(self._mission, self._start.arrives_early)
        undisturbed, recovered = _probability_kernels(dates, self._mission.laws.duration)
        self._row, self._shortfall = program.rows(1), program.variables(1, lower=0.0)
        self._shortfall_unit, self._shortfall_cost = program.parameters(1), program.parameters(1)
        program.add(undisturbed, self._row, cutoff)
        for branch in scenarios.branches:
            program.add(recovered, self._row, cutoff, branch.max_length, branch.neighbours)
        program.add(weighted_sum_kernel(1), self._row, self._shortfall, self._shortfall_unit)
        program.add(weighted_sum_kernel(1), COST, self._shortfall, self._shortfall_cost)

    def cost_ratio(self) -> float:
        outage_rate = float(self._mission.laws.start.density(self._start.cutoff))
        at_stake = max(0.0, self._start.multiplier - self._least_fuel) * outage_rate
        return 1 + at_stake / self._mission.thruster.flow

    def write(self, setup: Setup, scale: float) -> None:
        price = scale * (self._start.multiplier - self._least_fuel)
        highest_price = scale * (MAX_MULTIPLIER_RATIO - 1) * self._least_fuel
        setup.values[self._shortfall_unit] = _SHORTFALL_COST / highest_price
        setup.values[self._shortfall_cost] = _SHORTFALL_COST
        setup.row_duals[self._row] = -price
        setup.bound_duals[self._shortfall] = -_SHORTFALL_COST * (1 - price / highest_price)

    def ask_for(self, setup: Setup, level: float) -> None:
        setup.row_lower[self._row] = setup.row_upper[self._row] = level

    def read(self, point: Point, scale: float, level: float) -> tuple[float, float]:
        # The cost counts fuel beyond the least, which takes that much off the multiplier.
        multiplier = self._least_fuel - point.row_duals[self._row].item() / scale
        shortfall = point.values[self._shortfall] @ point.values[self._shortfall_unit]
        return multiplier, level - float(shortfall)


@functools.cache
def _probability_kernels(dates: DateRule, duration: Law) -> tuple[Kernel, Kernel]:
    def recovered(cutoff: Symbolic, max_length: Symbolic, neighbours: Symbolic) -> Symbolic:
        return dates.weight(cutoff, neighbours) * duration.symbolic_cdf(max_length)

    return make_kernel(dates.undisturbed, (1,)), make_kernel(recovered, (1, 1), (2,))
