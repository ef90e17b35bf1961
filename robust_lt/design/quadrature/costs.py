"""What the scenario NLP can minimise."""

import functools
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices, Symbolic
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.rules import DateRule, length_rule
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import WarmStart
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel, weighted_sum_kernel
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.laws import Law
from robust_lt.transcription.program import COST, Point, Program, Setup


class Cost(ABC):
    """An objective of the scenario NLP. `most_mass` is the deterministic plan's final mass."""

    settled: ClassVar[float]  # A solve has settled when the cost changes by less than this share.

    def __init__(self, most_mass: float) -> None:
        self.most_mass = most_mass

    @abstractmethod
    def attach(self, scenarios: Scenarios) -> None:
        """Add the cost, with any variables and legs that only it needs."""

    @abstractmethod
    def write(self, setup: Setup, scale: float) -> None:
        """Set this objective's data, for a cost that is multiplied by `scale`."""

    def read(self, point: Point, solved: WarmStart) -> WarmStart:
        """Return `solved`, updated with the values of this objective's own variables."""
        return solved


class NominalFuel(Cost):
    """The fuel of the flight with no outage, plus a small price on the recoveries' fuel."""

    settled = 2e-6  # It is a whole mass, and some hundred times the price of safety.

    def attach(self, scenarios: Scenarios) -> None:
        program, guesses = scenarios.program, (one.node.longest for one in scenarios.every_branch)
        self._guesses = [path.arcs[-1] for path in (scenarios.layout.nominal, *guesses)]
        chains = scenarios.nominal, *(one.longest for one in scenarios.every_branch)
        self._masses = np.array([chain.final_mass for chain in chains])
        self._kept_mass, self._prices = self._mass_to_keep(program), program.parameters(2)
        program.add(weighted_sum_kernel(1), COST, self._kept_mass, self._prices[:1])
        program.add(weighted_sum_kernel(1), COST, self._masses, self._prices[1:])

    def _mass_to_keep(self, program: Program) -> Indices:
        """Return the slot of the mass that is maximised."""
        return self._masses[0]

    def write(self, setup: Setup, scale: float) -> None:
        setup.values[self._prices] = -scale, -scale * tuning.LEG_PRICE / len(self._masses)


class LeastLoad(NominalFuel):
    """The tank: a variable that bounds the fuel of the plan and of each longest recovery."""

    def _mass_to_keep(self, program: Program) -> Indices:
        dry_mass = program.variables(1)
        self._spare = program.rows(len(self._masses), 1, upper=np.inf)
        program.add(difference_kernel(1), self._spare, self._masses, dry_mass)
        return dry_mass

    def write(self, setup: Setup, scale: float) -> None:
        super().write(setup, scale)
        setup.values[self._kept_mass] = setup.values[self._masses].min()
        costates = np.array(
            [0.0 if one.duals is None else one.duals[-1, MASS] for one in self._guesses]
        )
        beyond_price = scale * costates - setup.values[self._prices[1]]
        setup.row_duals[self._spare[:, 0]] = np.minimum(beyond_price, 0.0)

    def read(self, point: Point, solved: WarmStart) -> WarmStart:
        return replace(solved, tank=solved.path.fuel_at(point.values[self._kept_mass].item()))


class MeanFuel(Cost):
    """The paper's cost: the expectation of fuel times success.

    Each node gets a second recovery, at the interior point of the rule over lengths. Fuel is
    counted beyond the least, which keeps the cost small beside its changes.
    """

    settled = 2e-4

    def attach(self, scenarios: Scenarios) -> None:
        program, spans, mission = scenarios.program, scenarios.spans, scenarios.mission
        rules = scenarios.date_rules
        kernels = [_mean_fuel_kernels(dates, mission.laws.duration) for dates in rules]
        self._data = program.parameters(2)
        for (nominal_cost, _, _), span in zip(kernels, spans, strict=True):
            program.add(nominal_cost, COST, span, scenarios.nominal.final_mass, self._data)
        for branch in scenarios.branches:
            assert branch.node.interior is not None
            interior = scenarios.add_recovery(branch.node, branch.start, branch.node.interior)
            length, span = branch.max_length, spans[branch.node.leg]
            _, node_cost, interior_restart = kernels[branch.node.leg]
            program.add(interior_restart, program.rows(1), branch.start, length, interior.start)
            masses = np.append(interior.final_mass, branch.longest.final_mass)
            program.add(node_cost, COST, span, length, masses, branch.neighbours, self._data)

    def write(self, setup: Setup, scale: float) -> None:
        setup.values[self._data] = scale, self.most_mass


@functools.cache
def _mean_fuel_kernels(dates: DateRule, duration: Law) -> tuple[Kernel, Kernel, Kernel]:
    """Return the kernels of the plan's cost, a node's cost, and a node's interior restart."""

    def nominal_cost(span: Symbolic, mass: Symbolic, data: Symbolic) -> Symbolic:
        scale, most_mass = ca.vertsplit(data)
        return scale * dates.undisturbed(span) * (most_mass - mass)

    def node_cost(times: Symbolic, masses: Symbolic, data: Symbolic) -> Symbolic:
        span, max_length, (scale, most_mass) = times[:2], times[2], ca.vertsplit(data[3:])
        rule, extra = length_rule(duration, max_length), most_mass - masses
        mean = rule.interior_weight * extra[0] + rule.last_weight * extra[1]
        return scale * dates.weight(span, neighbours=data[:3]) * mean

    def interior_restart(start: Symbolic, max_length: Symbolic, restart: Symbolic) -> Symbolic:
        return restart - start - length_rule(duration, max_length).interior_length

    costs = make_kernel(nominal_cost, (2, 1), (2,)), make_kernel(node_cost, (3, 2), (5,))
    return *costs, make_kernel(interior_restart, (1, 1, 1))
