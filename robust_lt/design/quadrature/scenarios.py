r"""The legs of the scenario NLP: the nominal plan, and recoveries that branch off it.

    launch --o----o---o--o-o-| cut-off ------> target      o: a node, where an outage starts
             \     \ ...
              outage, then a recovery leg ---> target

The nominal plan is two legs that meet at the cut-off. The first one's mesh stretches with the
cut-off, so each node stays on its mesh point. Every node has the recovery from the longest outage
that is accepted there; an objective may add others.
"""

import functools
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices, Symbolic
from robust_lt.design.quadrature.layout import Layout, OutageNode
from robust_lt.design.starts import latest_cutoff
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nominal.nlp import TANK_RESERVE, NominalPath
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.arrival import Arrival, FreeDateArrival
from robust_lt.transcription.boundaries import AfterOutage, Joint
from robust_lt.transcription.launch import Launch
from robust_lt.transcription.leg import Leg, LegModel
from robust_lt.transcription.program import Point, Program, Setup
from robust_lt.transcription.schemes import Scheme

# How far one solve may move the cut-off, as a share of the flight. Any further, and the nodes no
# longer sit where the risk is.
CUTOFF_TRAVEL = 0.06
_EARLIEST_CUTOFF = 0.02  # Of the time when thrust is allowed: the first leg must not vanish.


@dataclass(frozen=True)
class Branch:
    """The slots of one node."""

    node: OutageNode
    start: Indices  # When the outage starts.
    max_length: Indices  # The longest outage that is recovered.
    position: Indices  # Parameters: the node's position,
    neighbours: Indices  # and those of the nodes on either side.
    longest: Leg  # The recovery from an outage of `max_length`.


class Scenarios:
    def __init__(self, mission: Mission, scheme: Scheme, layout: Layout) -> None:
        self.mission, self.layout, self.program = mission, layout, Program()
        self._model = LegModel.of(mission, scheme)
        self._guesses: dict[Leg, Arc] = {}
        self._first = self.program.parameters(1)
        self.cutoff = self.program.variables(1)
        self._launch = Launch(self._model.equations, self._model.free_launch)
        span, intervals = np.append(self._first, self.cutoff), len(layout.before.throttle)
        self._before = Leg(self.program, self._model, intervals, span, self._launch, None)
        self._guesses[self._before] = layout.before
        self._after = self._leg_to_target(Joint(self._before.states[-1]), self.cutoff, layout.after)
        self.final_mass = self._after.final_mass  # Of the nominal plan.
        self.directions = self._before.direction  # Of its thrust, up to the cut-off.
        self.branches = [self._add_branch(node) for node in layout.nodes]

    def add_recovery(self, node: OutageNode, start: Indices, guess: Arc) -> Leg:
        """A leg after an outage at `node`. The caller must constrain its restart, `span[0]`."""
        outage = AfterOutage(self._model.equations, self._before.states[node.mesh_index], start)
        restart = self.program.variables(1)
        if not self.mission.may_be_early:
            return self._leg_to_target(outage, restart, guess)
        # A craft that arrives at speed cannot wait for the deadline, so its date is a variable.
        end, shortest = (
            self.program.variables(1),
            self.mission.deadline.thrust_end - self.layout.latest_restart,
        )
        self.program.add(
            difference_kernel(1), self.program.rows(1, lower=shortest, upper=np.inf), end, restart
        )
        span, arrival = np.append(restart, end), FreeDateArrival(self._model.condition)
        leg = Leg(self.program, self._model, len(guess.throttle), span, outage, arrival)
        self._guesses[leg] = guess
        return leg

    def write(self, setup: Setup, scale: float) -> None:
        """Start from the layout's guesses, with their multipliers times `scale`."""
        mission, layout = self.mission, self.layout
        for leg, guess in self._guesses.items():
            nominal = leg in (self._before, self._after)
            leg.write(
                setup,
                mission if nominal else mission.thrusting_until(guess.times[-1]),
                guess,
                scale,
            )
            if mission.may_be_early and not nominal:
                setup.lower[leg.span[1]] = mission.thrust_end
                setup.upper[leg.span[1]] = mission.deadline.thrust_end
        self._launch.guess(setup, mission, layout.warm_start.path.v_infinity)
        setup.values[self._first] = mission.thrust_start
        setup.values[self.cutoff] = layout.warm_start.cutoff
        setup.lower[self.cutoff], setup.upper[self.cutoff] = self._cutoff_range()
        setup.lower[self.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
        if layout.warm_start.arrives_early:
            self._after.limit_throttle(setup, np.zeros_like(layout.after.throttle))
        for branch in self.branches:
            node = branch.node
            setup.values[branch.start], setup.values[branch.max_length] = node.date, node.max_length
            setup.values[branch.position] = node.position
            setup.values[branch.neighbours] = node.neighbours
            setup.lower[branch.longest.final_mass] = mission.spacecraft.dry_mass
            setup.upper[branch.longest.span[0]] = layout.latest_restart

    def nominal_path(self, point: Point, scale: float) -> NominalPath:
        arc = self._before.read(point, scale).followed_by(self._after.read(point, scale))
        return NominalPath(arc, self._launch.read(point, self.mission))

    def _leg_to_target(self, start: Joint | AfterOutage, time: Indices, guess: Arc) -> Leg:
        span, arrival = np.append(time, self.program.parameters(1)), Arrival(self._model.condition)
        leg = Leg(self.program, self._model, len(guess.throttle), span, start, arrival)
        self._guesses[leg] = guess
        return leg

    def _add_branch(self, node: OutageNode) -> Branch:
        program, (shortest, longest) = self.program, self.layout.length_range
        start, max_length = (
            program.variables(1),
            program.variables(1, lower=shortest, upper=longest),
        )
        position, neighbours = program.parameters(1), program.parameters(2)
        leg = self.add_recovery(node, start, node.longest)
        times = self.cutoff, start, max_length, leg.span[:1]
        program.add(_timing_kernel(), program.rows(2), *times, position, self._first)
        return Branch(node, start, max_length, position, neighbours, leg)

    def _cutoff_range(self) -> tuple[float, float]:
        mission, layout, now = self.mission, self.layout, self.layout.warm_start.cutoff
        travel = CUTOFF_TRAVEL * mission.duration
        window = mission.thrust_end - mission.thrust_start
        earliest = mission.thrust_start + _EARLIEST_CUTOFF * window
        latest = min(layout.latest_restart - layout.length_range[0], latest_cutoff(mission))
        upper = max(min(now + travel, latest), earliest)
        return max(min(now, upper) - travel, earliest), upper


@functools.cache
def _timing_kernel() -> Kernel:
    """An outage starts at its node's place before the cut-off, and ends after its length."""

    def formula(
        cutoff: Symbolic,
        start: Symbolic,
        length: Symbolic,
        restart: Symbolic,
        position: Symbolic,
        first: Symbolic,
    ) -> Symbolic:
        return ca.vertcat(start - first - position * (cutoff - first), restart - start - length)

    return make_kernel(formula, (1, 1, 1, 1), (1, 1))
