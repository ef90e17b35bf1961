"""A mission's legs in a program, joined at its events. Every NLP is an objective on such chains.

Variables:   each leg (`leg.py`), the times when its thrust may start and end, and any launch
             excess and launch mass.
Constraints: each leg's own; and the departure, the encounters and the arrival (`boundaries.py`).

Bounds alone say which dates are free. `write` fixes the first and the last at those of the guess,
and leaves each encounter free within its window. An objective may then change any of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.events import Encounter
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import ArrivalCondition
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.boundaries import ArrivalRows, DepartureRows, EncounterRows, LegEnd
from robust_lt.transcription.leg import Leg
from robust_lt.transcription.program import Point, Program, Setup
from robust_lt.transcription.schemes import Scheme


@dataclass(frozen=True)
class ChainModel:
    """What of a mission decides the structure of its NLPs, and so is the key to cached ones."""

    scheme: Scheme
    equations: Equations
    has_excess: bool  # A launch's excess velocity is to be chosen.
    launcher: Launcher | None
    encounters: tuple[type[Encounter], ...]
    condition: ArrivalCondition

    @classmethod
    def of(cls, mission: Mission, scheme: Scheme) -> "ChainModel":
        launch = mission.departure.max_v_infinity > 0, mission.departure.launcher
        kinds, condition = tuple(map(type, mission.encounters)), mission.arrival.target.condition
        return cls(scheme, mission.dynamics.equations, *launch, kinds, condition)


class Chain:
    def __init__(
        self,
        program: Program,
        model: ChainModel,
        intervals: Sequence[int],
        origin: LegEnd | None = None,
        staged: bool = False,
    ) -> None:
        """`intervals` has a count for each leg.

        A chain with an `origin` branches off that state of another chain, after a coast. A `staged`
        one is for Fatrop, which takes no date as a variable.
        """
        equations = model.equations
        spans = (program.parameters if staged else program.variables)(len(intervals), 2)
        self.legs = [
            Leg(program, model.scheme, equations, count, span, staged)
            for count, span in zip(intervals, spans, strict=True)
        ]
        firsts = [LegEnd(leg.states[0], leg.span[:1]) for leg in self.legs]
        lasts = [LegEnd(leg.states[-1], leg.span[1:]) for leg in self.legs]
        self.departure = DepartureRows(
            program, equations, firsts[0], model.has_excess, model.launcher, origin
        )
        meetings = zip(model.encounters, firsts[1:], lasts[:-1], strict=True)
        self._encounters = [
            EncounterRows(program, equations, kind, np.concatenate([*first, *last]))
            for kind, first, last in meetings
        ]
        self.arrival = ArrivalRows(program, model.condition, lasts[-1])
        self.event_rows = np.hstack([*(one.rows for one in self._encounters), self.arrival.rows])
        self.start, self.end = firsts[0].time, lasts[-1].time
        self.final_mass = lasts[-1].state[MASS:]
        self.throttle = np.vstack([leg.throttle for leg in self.legs])
        self.direction = np.vstack([leg.direction for leg in self.legs])

    def write(self, setup: Setup, mission: Mission, guess: FlightPath, scale: float) -> Array:
        """Start from `guess`, its multipliers times `scale`. Returns the final costate."""
        pairs = zip(self.legs, guess.arcs, strict=True)
        costates = np.array([leg.write(setup, mission.dynamics, arc, scale) for leg, arc in pairs])
        setup.bound(self.start, guess.start, guess.start)
        setup.bound(self.end, guess.end, guess.end)
        self.departure.write(setup, mission.departure, guess, costates[0][0])
        for place, rows in enumerate(self._encounters):
            rows.write(setup, mission.encounters[place], costates[place + 1, 0])
        self.arrival.write(setup, mission.arrival, costates[-1][1])
        return costates[-1][1]

    def violation(self, setup: Setup, mission: Mission) -> Array:
        """How the guess that has been written fails each of `event_rows`."""
        at_arrival = mission.arrival.violation(setup.values[self.legs[-1].states[-1]])[0]
        return np.concatenate([*(one.violation(setup) for one in self._encounters), at_arrival])

    def limit_throttle(self, setup: Setup, ceilings: Array) -> None:
        """Keep the throttle at or below its ceiling, which is given for every interval in turn."""
        ends = np.cumsum([len(leg.throttle) for leg in self.legs])
        for leg, own in zip(self.legs, np.split(ceilings, ends[:-1]), strict=True):
            leg.limit_throttle(setup, own)

    def read(self, point: Point, mission: Mission, scale: float) -> FlightPath:
        """The path at `point`, with its multipliers divided by `scale`."""
        arcs = tuple(leg.read(point, scale) for leg in self.legs)
        return FlightPath(arcs, *self.departure.read(point, mission))


def cost_scale(mission: Mission, arc: Arc) -> float:
    """Makes the fuel of one interval cost about 1 in every NLP, as IPOPT's barrier expects."""
    return 1 / (mission.thruster.flow * float(arc.steps.mean()))
