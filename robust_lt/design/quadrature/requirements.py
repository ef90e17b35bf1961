"""What the scenario NLP can be required to achieve."""

import functools
from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Symbolic
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.fault_risk import FaultRisk
from robust_lt.design.quadrature.rules import DateRule
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import WarmStart
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel, weighted_sum_kernel
from robust_lt.mission.model.laws import Law
from robust_lt.transcription.program import COST, Point, Setup
from robust_lt.transcription.terms import Ceiling


class Levels(NamedTuple):
    """The levels that one solve aims at. Each requirement reads its own."""

    probability: float = 0.0
    margin: float = 0.0
    thrust_margin: float = 0.0


class Requirement(ABC):
    """A figure that the NLP holds at a level. It may fall short, but at a high price."""

    @abstractmethod
    def attach(self, scenarios: Scenarios, most_mass: float) -> None:
        """Add the constraint, for a cost that counts the final mass from `most_mass`."""

    @abstractmethod
    def cost_ratio(self) -> float:
        """Return the rough size of the gradients with this requirement, over those of fuel."""

    @abstractmethod
    def write(self, setup: Setup, scale: float) -> None:
        """Set this requirement's data and multiplier, for a cost multiplied by `scale`."""

    @abstractmethod
    def ask_for(self, setup: Setup, levels: Levels) -> None:
        """Set the bounds that hold this requirement at its level."""

    @abstractmethod
    def read(self, point: Point, scale: float, levels: Levels, solved: WarmStart) -> WarmStart:
        """Return `solved`, updated with the level that was reached."""


class ChanceConstraint(Requirement):
    """The requirement that the one-outage probability equals its level, or is at least that.

    Losses to faults are taken off it, times `fault_weight`.
    """

    def __init__(self, highest_multiplier: float, may_exceed: bool, fault_weight: float) -> None:
        self._fault_weight = fault_weight
        self._highest_multiplier, self._may_exceed = highest_multiplier, may_exceed

    def attach(self, scenarios: Scenarios, most_mass: float) -> None:
        program, spans = scenarios.program, scenarios.spans
        self._mission, self._start = scenarios.mission, scenarios.layout.warm_start
        self._most_mass, self._least_fuel = most_mass, self._start.path.fuel_at(most_mass)
        rules = scenarios.date_rules
        kernels = [_probability_kernels(dates, self._mission.laws.duration) for dates in rules]
        self._row, self._shortfall = program.rows(1), program.variables(1, lower=0.0)
        self._shortfall_unit, self._shortfall_cost = program.parameters(1), program.parameters(1)
        for (undisturbed, _), span in zip(kernels, spans, strict=True):
            program.add(undisturbed, self._row, span)
        for branch in scenarios.branches:
            recovered, span = kernels[branch.node.leg][1], spans[branch.node.leg]
            program.add(recovered, self._row, span, branch.max_length, branch.neighbours)
        self._faults = (
            FaultRisk(scenarios, self._row, self._fault_weight) if self._fault_weight else None
        )
        program.add(weighted_sum_kernel(1), self._row, self._shortfall, self._shortfall_unit)
        program.add(weighted_sum_kernel(1), COST, self._shortfall, self._shortfall_cost)

    def cost_ratio(self) -> float:
        outage_rate = float(self._mission.laws.start.density(self._start.cutoff))
        at_stake = max(0.0, self._start.multiplier - self._least_fuel) * outage_rate
        return 1 + at_stake / self._mission.thruster.flow

    def write(self, setup: Setup, scale: float) -> None:
        if self._faults:
            self._faults.write(setup)
        price = scale * (self._start.multiplier - self._least_fuel)
        highest_price = scale * (self._highest_multiplier - self._least_fuel)
        setup.values[self._shortfall_unit] = tuning.SHORTFALL_COST / highest_price
        setup.values[self._shortfall_cost] = tuning.SHORTFALL_COST
        setup.row_duals[self._row] = -price
        setup.bound_duals[self._shortfall] = -tuning.SHORTFALL_COST * (1 - price / highest_price)

    def ask_for(self, setup: Setup, levels: Levels) -> None:
        setup.row_lower[self._row] = levels.probability
        setup.row_upper[self._row] = np.inf if self._may_exceed else levels.probability

    def read(self, point: Point, scale: float, levels: Levels, solved: WarmStart) -> WarmStart:
        # The cost counts fuel beyond the least, which takes that much off the multiplier.
        price = -point.row_duals[self._row].item() / scale
        multiplier = solved.path.fuel_at(self._most_mass) + price
        shortfall = point.values[self._shortfall] @ point.values[self._shortfall_unit]
        reached = levels.probability - float(shortfall)
        return replace(solved, multiplier=multiplier, probability=reached)


class GuaranteedMargin(Requirement):
    """The requirement that every node recovers an outage of one common length.

    That length is rewarded up to its level, and `priority` scales the reward. With `may_exceed` a
    node may recover longer outages too, for the probability's sake.
    """

    def __init__(self, may_exceed: bool = False, priority: float = 1.0) -> None:
        self._may_exceed, self._price = may_exceed, priority * tuning.HIGHEST_MARGIN_PRICE

    def attach(self, scenarios: Scenarios, most_mass: float) -> None:
        program, self._layout = scenarios.program, scenarios.layout
        self._flow = scenarios.mission.thruster.flow
        self._lengths = np.array([one.max_length for one in scenarios.branches])
        self._margin, self._reward = program.variables(1), program.parameters(1)
        rows = program.rows(len(self._lengths), 1, upper=np.inf if self._may_exceed else 0.0)
        program.add(difference_kernel(1), rows, self._lengths, self._margin)
        program.add(weighted_sum_kernel(1), COST, self._margin, self._reward)
        # The last node is before the cut-off, so the wait after that needs bounds of its own.
        mission, self._signs = scenarios.mission, program.parameters(3)
        shifts = [*(one.max_shift for one in mission.encounters), np.inf]
        waits = zip(
            scenarios.cutoffs,
            scenarios.ends,
            mission.deadline.latest_thrust_ends,
            shifts,
            strict=True,
        )
        has_nodes = [not one.is_idle for one in self._layout.cutoffs]
        for cutoff, end, latest, shift in compress(waits, has_nodes):
            row = program.rows(1, lower=-np.inf, upper=latest)
            program.add(weighted_sum_kernel(2), row, cutoff, self._margin, self._signs[:2])
            if shift < np.inf:
                row = program.rows(1, lower=-np.inf, upper=shift)
                program.add(weighted_sum_kernel(3), row, cutoff, self._margin, end, self._signs)

    def cost_ratio(self) -> float:
        return tuning.USUAL_MARGIN_PRICE

    def write(self, setup: Setup, scale: float) -> None:
        setup.values[self._margin] = self._layout.warm_start.margin
        setup.values[self._signs] = 1.0, 1.0, -1.0
        setup.values[self._reward] = -scale * self._price * self._flow
        setup.bound_duals[self._margin] = -setup.values[self._reward]
        if not self._may_exceed:
            setup.lower[self._lengths], setup.upper[self._lengths] = -np.inf, np.inf
        setup.lower[self._margin] = 0.0

    def ask_for(self, setup: Setup, levels: Levels) -> None:
        setup.upper[self._margin] = levels.margin

    def read(self, point: Point, scale: float, levels: Levels, solved: WarmStart) -> WarmStart:
        return replace(solved, margin=point.values[self._margin].item())


class GuaranteedThrustMargin(Requirement):
    """The requirement that every node recovers on a common share of the thrust."""

    def __init__(self, priority: float = 1.0) -> None:
        self._price = priority * tuning.HIGHEST_THRUST_PRICE

    def attach(self, scenarios: Scenarios, most_mass: float) -> None:
        program, mission = scenarios.program, scenarios.mission
        self._start, self._fuel = (
            scenarios.layout.warm_start,
            mission.thruster.flow * mission.duration,
        )
        self._level = program.variables(1, upper=1.0)
        self._ceilings = [
            Ceiling(program, one.longest, self._level) for one in scenarios.after_faults
        ]

    def cost_ratio(self) -> float:
        return 1 + tuning.USUAL_THRUST_PRICE

    def write(self, setup: Setup, scale: float) -> None:
        price = scale * self._price * self._fuel
        for ceiling in self._ceilings:
            ceiling.write(setup, price / len(self._ceilings), 1 - self._start.thrust_margin)
        setup.bound_duals[self._level] = -price

    def ask_for(self, setup: Setup, levels: Levels) -> None:
        setup.lower[self._level] = 1 - levels.thrust_margin

    def read(self, point: Point, scale: float, levels: Levels, solved: WarmStart) -> WarmStart:
        return replace(solved, thrust_margin=1 - point.values[self._level].item())


@functools.cache
def _probability_kernels(dates: DateRule, duration: Law) -> tuple[Kernel, Kernel]:
    """Return the kernels for the chance of an undisturbed flight, and of a node's recovery."""

    def recovered(span: Symbolic, max_length: Symbolic, neighbours: Symbolic) -> Symbolic:
        return dates.weight(span, neighbours) * duration.symbolic_cdf(max_length)

    return make_kernel(dates.undisturbed, (2,)), make_kernel(recovered, (2, 1), (3,))
