r"""The legs of the scenario NLP: the nominal plan, and recoveries that branch off it.

    launch --o----o---o--o-o-| cut-off ------> target      o: a node, where an outage starts
             \     \ ...
              outage, then a recovery leg ---> target

Each leg of the nominal plan is two arcs that meet at a cut-off of its own. The first one's mesh
stretches with the cut-off, so each node stays on its mesh point. Before an encounter the second is
a coast. Every node has the recovery from the longest outage that is accepted there, through all the
later encounters; an objective may add others. For a thrust margin, every node has a recovery that
starts at once, on less thrust.
"""

import functools
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices, Symbolic
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.layout import Cutoff, Layout, OutageNode
from robust_lt.design.quadrature.rules import date_rules
from robust_lt.design.quadrature.steadiness import HeldDates, Steadiness
from robust_lt.design.starts import latest_cutoff
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel, weighted_sum_kernel
from robust_lt.mission.model.mission import Mission, Spacecraft
from robust_lt.problems.nlp import TANK_RESERVE
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.boundaries import LegEnd
from robust_lt.transcription.chain import Chain, ChainModel
from robust_lt.transcription.program import Point, Program, Setup
from robust_lt.transcription.schemes import Scheme


@dataclass(frozen=True)
class ScenarioBranch:
    """The slots of one node's outage and recovery in the NLP."""

    node: OutageNode
    start: Indices  # When the outage starts.
    max_length: Indices  # The longest outage that is recovered.
    position: Indices  # The parameter that holds the node's position.
    neighbours: Indices  # The parameters that hold the positions of the nodes on either side.
    longest: Chain  # The recovery from an outage of `max_length`.


class Scenarios:
    """The nominal plan and the recoveries of a layout, added to one program."""

    def __init__(self, mission: Mission, scheme: Scheme, layout: Layout) -> None:
        self.mission, self.layout, self.program = mission, layout, Program()
        model = ChainModel.of(mission, scheme)
        cuts = range(0, len(layout.nominal.arcs), 2)
        self.nominal = Chain(self.program, model, layout.nominal.intervals, cuts=cuts)
        self._before_cutoff, self._after_cutoff = self.nominal.legs[::2], self.nominal.legs[1::2]
        self.spans = [one.span for one in self._before_cutoff]  # Each leg's start and cut-off.
        self.cutoffs = np.array(self.spans)[:, 1:]
        # The end of each leg's time for thrust.
        self.ends = np.array([one.span[1:] for one in self._after_cutoff])
        self.date_rules = date_rules(mission, [one.waits for one in layout.cutoffs])
        self._steadiness = [Steadiness(self.program, one) for one in self._before_cutoff]
        self._recovery_model = replace(model, has_excess=False, launcher=None)
        self._held: list[HeldDates] = []  # One entry for each recovery through an encounter.
        self._guesses: dict[Chain, FlightPath] = {}
        program, (shortest, longest) = self.program, layout.length_range
        self.branches = [self._add_branch(node, shortest, longest) for node in layout.nodes]
        self.after_faults = [self._add_branch(node, 0.0, 0.0) for node in layout.fault_nodes]
        self.every_branch = [*self.branches, *self.after_faults]
        dates = np.append(self.cutoffs, self.ends[:-1])
        self.plan_dates = HeldDates(self.program, dates) if mission.encounters else None
        self._tank = _Tank(program, self.nominal, [one.longest for one in self.every_branch])

    def add_recovery(self, node: OutageNode, start: Indices, guess: FlightPath) -> Chain:
        """Add a recovery from an outage at `node`. The caller must constrain its restart."""
        program, model, leg = self.program, self._recovery_model, node.leg
        origin = LegEnd(self._before_cutoff[leg].states[node.mesh_index], start)
        ahead = replace(model, encounters=model.encounters[leg:])
        chain = Chain(program, ahead, guess.intervals, origin)
        self._guesses[chain] = guess
        if ahead.encounters:
            self._held.append(HeldDates(program, np.ravel([one.span for one in chain.legs])[1:-1]))
        ends = zip(self.mission.encounters[leg:], chain.legs, self.ends[leg:], strict=False)
        for encounter, own, planned in ends:
            if (most := encounter.max_shift) < np.inf:
                row = program.rows(1, lower=-most, upper=most)
                program.add(difference_kernel(1), row, own.span[1:], planned)
        if self.mission.may_be_early:  # Its arrival is then free, and its leg must not vanish.
            row = program.rows(1, lower=self._shortest_leg, upper=np.inf)
            program.add(difference_kernel(1), row, chain.end, chain.start)
        return chain

    def write(self, setup: Setup, scale: float) -> None:
        """Write the layout's guesses as the start, with their multipliers times `scale`."""
        mission, layout = self.mission, self.layout
        self.nominal.write(setup, mission, layout.nominal, scale)
        for leg, cutoff in enumerate(layout.cutoffs):
            self._write_cutoff(setup, leg, cutoff, scale)
        self._tank.write(setup, mission.spacecraft)
        for chain, guess in self._guesses.items():
            ahead = mission.encounters[len(mission.legs) - len(guess.arcs) :]
            remaining = replace(mission, encounters=ahead) if mission.encounters else mission
            chain.write(setup, remaining.thrusting_until(guess.end), guess, scale)
            chain.limit_length(setup, 0, self._shortest_leg)
            setup.bound(chain.start)
            if mission.may_be_early:
                setup.bound(chain.end, mission.thrust_end, mission.deadline.thrust_end)
        for branch in self.every_branch:
            node = branch.node
            setup.values[branch.start], setup.values[branch.max_length] = node.date, node.max_length
            setup.values[branch.position] = node.position
            setup.values[branch.neighbours] = node.neighbours
        for branch in self.branches:
            setup.upper[branch.longest.start] = layout.latest_restart
        if self.plan_dates:
            self.plan_dates.write(setup, mission, scale * tuning.PLAN_DATE_PRICE)
        for held in self._held:
            held.write(setup, mission, scale * tuning.RECOVERY_DATE_PRICE / len(self._held))

    def nominal_path(self, point: Point, scale: float) -> FlightPath:
        """Read the nominal path from a solution, with one arc for each leg."""
        split = self.nominal.read(point, self.mission, scale)
        return split.with_arcs(*map(Arc.followed_by, split.arcs[::2], split.arcs[1::2]))

    @property
    def _shortest_leg(self) -> float:
        return self.mission.deadline.thrust_end - self.layout.latest_restart

    def _add_branch(self, node: OutageNode, shortest: float, longest: float) -> ScenarioBranch:
        """Add a node's outage, of a length between these limits, and the recovery from it."""
        program = self.program
        start = program.variables(1)
        max_length = program.variables(1, lower=shortest, upper=longest)
        position, neighbours = program.parameters(1), program.parameters(3)
        recovery = self.add_recovery(node, start, node.longest)
        times = self.spans[node.leg], start, max_length, recovery.start
        program.add(_timing_kernel(), program.rows(2), *times, position)
        return ScenarioBranch(node, start, max_length, position, neighbours, recovery)

    def _write_cutoff(self, setup: Setup, leg: int, cutoff: Cutoff, scale: float) -> None:
        """Set the bounds that go with one leg's cut-off: its range, and any coast after it."""
        before, after = self._before_cutoff[leg], self._after_cutoff[leg]
        arc = self.layout.nominal.arcs[2 * leg]
        self._steadiness[leg].write(setup, self.mission, arc, cutoff.waits, scale)
        if cutoff.waits:
            after.limit_throttle(setup, np.zeros(len(after.throttle)))
        if cutoff.is_idle:
            before.limit_throttle(setup, np.zeros(len(before.throttle)))
            self.nominal.limit_length(setup, 2 * leg, arc.steps.sum(), arc.steps.sum())
            return
        setup.lower[before.throttle[-1]] = tuning.LAST_THROTTLE * cutoff.waits
        setup.bound(self.cutoffs[leg], *self._cutoff_range(cutoff.date))

    def _cutoff_range(self, now: float) -> tuple[float, float]:
        """Return the dates between which one solve may move a cut-off."""
        mission, layout = self.mission, self.layout
        travel = tuning.CUTOFF_TRAVEL * mission.duration
        window = mission.thrust_end - mission.thrust_start
        earliest = min(mission.thrust_start + tuning.SHORTEST_LEG[1] * window, now)
        latest = min(layout.latest_restart - layout.length_range[0], latest_cutoff(mission))
        upper = max(min(now + travel, latest), earliest)
        return max(min(now, upper) - travel, earliest), upper


class _Tank:
    """The constraints that no flight ends below the dry mass, which may rise with the launch."""

    def __init__(self, program: Program, nominal: Chain, recoveries: list[Chain]) -> None:
        self._masses = np.array([chain.final_mass for chain in (nominal, *recoveries)])
        self._rows, self._weights = None, program.parameters(2)
        if nominal.departure.chooses_mass:
            self._rows = program.rows(len(self._masses), 1, upper=np.inf)
            masses = self._masses, nominal.departure.mass
            program.add(weighted_sum_kernel(2), self._rows, *masses, self._weights)

    def write(self, setup: Setup, craft: Spacecraft) -> None:
        least = craft.dry_mass + TANK_RESERVE * np.eye(len(self._masses), 1)
        if self._rows is None:
            setup.lower[self._masses] = least
        else:
            setup.values[self._weights] = 1.0, -craft.dry_share
            setup.row_lower[self._rows] = least - craft.dry_share * craft.launch_mass


@functools.cache
def _timing_kernel() -> Kernel:
    """Return the kernel that ties an outage's start to its node, and its end to the restart."""

    def formula(times: Symbolic, position: Symbolic) -> Symbolic:
        first, cutoff, start, length, restart = ca.vertsplit(times)
        return ca.vertcat(start - first - position * (cutoff - first), restart - start - length)

    return make_kernel(formula, (5,), (1,))
