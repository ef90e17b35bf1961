"""A mission's legs in a program, joined at its events. Every NLP is an objective on such chains.

Variables:   each leg (`leg.py`), the times when its thrust may start and end, any launch excess
             and launch mass, and those of the encounters. With open dates, the launch date too.
Constraints: each leg's own; the departure and the arrival (`boundaries.py`); and the encounters
             (`encounters.py`).

Bounds alone say which dates are free. `write` fixes the first and the last at those of the guess,
unless the mission leaves them open, and frees each encounter within its window. An objective may
then change any of them.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import difference_kernel
from robust_lt.dynamics.orbits import LONGITUDE, MASS, coast, whole_turns
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import Anywhere, ArrivalCondition
from robust_lt.mission.model.timetable import LEAST_THRUST_TIME
from robust_lt.mission.model.track import Track
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.boundaries import ArrivalRows, DepartureRows, LegEnd
from robust_lt.transcription.encounters import BodyRows, EncounterRows, SumRow
from robust_lt.transcription.leg import Leg
from robust_lt.transcription.limited import along
from robust_lt.transcription.program import Point, Program, Setup
from robust_lt.transcription.schemes import Scheme

# How nearly rows must hold that may repeat others. It is a thirtieth of a verified miss.
_REPEATED = 3e-8


@dataclass(frozen=True)
class ChainModel:
    """The parts of a mission that decide the structure of its NLPs. It is their cache's key."""

    scheme: Scheme
    equations: Equations
    has_band: bool  # The thrust's angle from the Sun is limited.
    has_excess: bool  # A launch's excess velocity is to be chosen.
    launcher: Launcher | None
    encounters: tuple[tuple[type[Encounter], Track], ...]
    condition: ArrivalCondition
    open_ends: tuple[Track, Track] | None  # The departure and the target, if their dates are open.

    @classmethod
    def of(cls, mission: Mission, scheme: Scheme) -> "ChainModel":
        departure, dates = mission.departure, mission.open_dates
        return cls(
            scheme,
            mission.dynamics.equations,
            mission.limits.has_band,
            departure.max_v_infinity > 0,
            departure.launcher,
            tuple((type(one), one.body) for one in mission.encounters),
            mission.arrival.target.condition,
            (dates.departure, dates.target) if dates else None,
        )


class Chain:
    """The variables and constraints of one whole flight: its legs, joined at its events."""

    def __init__(
        self,
        program: Program,
        model: ChainModel,
        intervals: Sequence[int],
        origin: LegEnd | None = None,
        staged: bool = False,
        cuts: Collection[int] = (),
    ) -> None:
        """Add a flight to `program`, with so many `intervals` in each arc.

        An arc ends at an event, unless its index is in `cuts`. In that case the next arc continues
        the same leg, from a date that the caller may bound.

        A chain with an `origin` branches off that state of another chain, after a coast. A `staged`
        one is for Fatrop, which takes no date as a variable.
        """
        equations = model.equations
        program.has_band |= model.has_band
        spans = (program.parameters if staged else program.variables)(len(intervals), 2)
        self.legs = [
            Leg(program, model.scheme, equations, count, span, staged)
            for count, span in zip(intervals, spans, strict=True)
        ]
        firsts = [LegEnd(leg.states[0], leg.span[:1]) for leg in self.legs]
        lasts = [LegEnd(leg.states[-1], leg.span[1:]) for leg in self.legs]
        self.start, self.end = firsts[0].time, lasts[-1].time
        # How far into its window the launch is.
        self.epoch = (program.variables if model.open_ends else program.parameters)(1)
        self._open = model.open_ends and _OpenEnds(program, model.open_ends, self.end, self.epoch)
        home, target = (one.elements for one in self._open.bodies) if self._open else (None, None)
        launch, self._departs = (model.has_excess, model.launcher), origin is None
        self.departure = DepartureRows(program, equations, firsts[0], *launch, origin, home)
        self._cuts = {arc: program.rows(8) for arc in cuts}
        for arc, rows in self._cuts.items():
            program.add(difference_kernel(8), rows, *firsts[arc + 1], *lasts[arc])
        leg_ends = [arc for arc in range(len(intervals) - 1) if arc not in cuts]
        self._encounters = {
            arc: EncounterRows(program, equations, *event, lasts[arc], firsts[arc + 1], self.epoch)
            for arc, event in zip(leg_ends, model.encounters, strict=True)
        }

        self._lengths = [
            SumRow(program, end[None], start[None]) for start, end in spans if model.encounters
        ]
        self.arrival = ArrivalRows(program, model.condition, lasts[-1], target)
        # For each event after the departure, the rows that say that the craft has got there.
        self.event_rows = [*(one.rows for one in self._encounters.values()), self.arrival.rows]
        self.aims = [one.aim for one in self._encounters.values()]  # A stay has an empty one.
        self.final_mass = lasts[-1].state[MASS:]
        self.throttle = np.vstack([leg.throttle for leg in self.legs])
        self.direction = np.vstack([leg.direction for leg in self.legs])

    def write(self, setup: Setup, mission: Mission, guess: FlightPath, scale: float) -> Array:
        """Write the mission's data and bounds into `setup`, with `guess` as the starting point.

        The guess's multipliers are multiplied by `scale`. Return the costate of its last interval,
        scaled in the same way.
        """
        mission, pairs = along(mission, guess), zip(self.legs, guess.arcs, strict=True)
        costates = np.array([leg.write(setup, mission, arc, scale) for leg, arc in pairs])
        setup.bound(self.start, guess.start, guess.start)
        setup.bound(self.end, guess.end, guess.end)
        self.departure.write(setup, mission.departure, guess, costates[0][0])
        if self._open:
            self._open.write(setup, mission, guess)
        elif mission.encounters:
            setup.values[self.epoch] = mission.encounters[0].epoch
        for (arc, rows), one in zip(self._encounters.items(), mission.encounters, strict=True):
            rows.write(setup, mission.dynamics, one, guess.arcs[arc + 1].aim)
            if guess.is_warm:
                rows.fit_multipliers(setup, costates[arc, 1], costates[arc + 1, 0])
        for arc, joining in self._cuts.items():
            setup.row_duals[joining[:7]] = -costates[arc + 1, 0]
        for length in self._lengths:
            length.write(setup, -1.0, LEAST_THRUST_TIME * mission.duration, np.inf)
        if isinstance(
            mission.arrival.target.condition, Anywhere
        ):  # Nothing would steer its thrust.
            self.legs[-1].limit_throttle(setup, np.zeros(guess.intervals[-1]))
        self.arrival.write(setup, mission.arrival, costates[-1][1])
        self._allow_for_revisits(setup, mission)
        if self._departs and mission.departure.is_committed:
            # No thrust can change how the first event is met.
            setup.bound_rows(self.event_rows[0])
            for leg in self.legs[: next(iter(self._encounters), len(self.legs)) + 1]:
                leg.limit_throttle(setup, np.zeros(len(leg.throttle)))
        return costates[-1][1]

    def _allow_for_revisits(self, setup: Setup, mission: Mission) -> None:
        """Keep the NLP regular where a leg that ends at its own body may need no thrust at all.

        Such a leg's costate is zero, so nothing would steer its directions, and the rows of the
        event at its end repeat those of the one before.
        """
        firsts = [arc + 1 for arc in self._encounters]
        spans = pairwise([*firsts, len(self.legs)])
        for one, arcs, rows in zip(mission.encounters, spans, self.event_rows[1:], strict=True):
            for arc in range(*arcs):
                if one.stays_on:
                    self.legs[arc].limit_throttle(setup, np.zeros(len(self.legs[arc].throttle)))
                    instant = LEAST_THRUST_TIME * mission.duration
                    self.limit_length(setup, arc, instant, instant)
                    setup.bound_rows(rows)
                elif one.is_revisited and not one.turns:
                    self.legs[arc].allow_short_directions(setup)
                    lower = np.minimum(setup.row_lower[rows], -_REPEATED)
                    setup.row_lower[rows], setup.row_upper[rows] = lower, _REPEATED

    def limit_length(self, setup: Setup, arc: int, least: float, most: float = np.inf) -> None:
        """Bound the time that one arc takes, if there are encounters. Call it after `write`."""
        for length in self._lengths[arc : arc + 1]:
            length.write(setup, -1.0, least, most)

    def violations(self, setup: Setup) -> list[Array]:
        """Return, for each event after the departure, how far the written guess is from meeting it.

        Each array has an entry for each of that event's `event_rows`, which is zero if the row
        holds.
        """
        events: list[EncounterRows | ArrivalRows] = [*self._encounters.values(), self.arrival]
        return [setup.violation(one.block)[: len(one.rows)] for one in events]

    def limit_throttle(self, setup: Setup, ceilings: Array) -> None:
        """Keep the throttle at or below its ceiling, which is given for every interval in turn."""
        ends = np.cumsum([len(leg.throttle) for leg in self.legs])
        for leg, own in zip(self.legs, np.split(ceilings, ends[:-1]), strict=True):
            leg.limit_throttle(setup, own)

    def read(self, point: Point, mission: Mission, scale: float) -> FlightPath:
        """Read the path from a solution, with its multipliers divided by `scale`."""
        arcs = [leg.read(point, scale) for leg in self.legs]
        for (arc, rows), one in zip(self._encounters.items(), mission.encounters, strict=True):
            aim = rows.read_aim(point) if one.turns else np.zeros(3)
            arcs[arc + 1] = replace(arcs[arc + 1], aim=aim)

        launch, change = self.departure.read(point, mission), mission.spacecraft.mass_change
        delay = point.values[self.epoch].item() if self._open else 0.0
        return FlightPath(tuple(arcs), *launch, change, delay)


class _OpenEnds:
    """The bodies of the departure and the arrival, on dates that are free within their windows."""

    def __init__(
        self, program: Program, tracks: tuple[Track, Track], end: Indices, epoch: Indices
    ) -> None:
        self._end, self._epoch = end, epoch
        self.bodies = [
            BodyRows(program, track, date, epoch)
            for track, date in zip(tracks, (program.parameters(1), end), strict=True)
        ]
        self._window = SumRow(program, end, epoch)

    def write(self, setup: Setup, mission: Mission, guess: FlightPath) -> None:
        """Free the launch and the arrival within their windows, from the guess's dates."""
        dates = mission.open_dates
        assert dates
        (home, target), wait = self.bodies, mission.arrival.coast
        setup.values[self._epoch] = guess.launch_delay
        setup.bound(self._epoch, 0.0, dates.latest_launch)
        setup.bound(self._end)
        self._window.write(
            setup, dates.arrival.on_calendar, *np.subtract(dates.arrival.window, wait)
        )
        home.write(setup, 0.0)
        aim = coast(target.at_guess(setup, wait), -wait)
        target.write(
            setup, whole_turns(guess.arcs[-1].states[-1, LONGITUDE] - aim[LONGITUDE]), wait
        )


def cost_scale(mission: Mission, arc: Arc) -> float:
    """Return the factor that makes one interval's fuel cost about 1, as IPOPT's barrier expects."""
    return 1 / (mission.thruster.flow * float(arc.steps.mean()))
