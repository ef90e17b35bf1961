"""A recovery as controls in unit balls, and its constraints as linear functions of them.

The controls are, in this order:

    the thrust of each interval, leg after leg
    vectors:  each encounter's aim, and the arrival's spare vector
    numbers:  the restart; each encounter's date and stay; the end; the final mass; and one for
              each inequality, which must equal it

A number is the middle of its range, plus the first entry of its control times half that range.
Each interval is linearised about its own first state, so the states need not join until the end
(multiple shooting). They are eliminated, and only the events' rows and the tank's are left.
"""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import Sensitivity
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex import events
from robust_lt.problems.convex.dual import DIRECTION, applied, bands_of
from robust_lt.problems.convex.passes import Shape, workspace
from robust_lt.problems.flight.costates import with_multipliers
from robust_lt.transcription.arc import Arc, FlightPath, unit
from robust_lt.transcription.limited import along

SLACK = 10.0  # More than any inequality has to spare.


class LinearRecovery:
    """A flight that is improved in passes: `linearise` it, choose controls, and `move` to them.

    `restarts` and `ends` bound its first and last dates of thrust, and `reserve` is the fuel that
    must stay in the tank. The next flight of the same shape overwrites its arrays.
    """

    def __init__(
        self, mission: Mission, guess: FlightPath, restarts: Window, ends: Window, reserve: float
    ) -> None:
        self._mission, self._end_is_free = mission, ends[1] > ends[0]
        arcs, encounters, dynamics = guess.arcs, mission.encounters, along(mission, guess).dynamics
        kinds, condition = tuple(map(type, encounters)), mission.arrival.target.condition
        shape, space = workspace(Shape(dynamics.equations, guess.intervals, kinds, condition))
        self._shape, self._run, self._arrays = shape, space.run, (arrays := space.arrays)
        self.intervals, self.first_intervals = shape.parts[-1].stop, shape.parts[0].stop
        self.first_number, self.date_count = self.intervals + len(arcs), 2 * len(arcs)
        self.row_count = shape.matched[0] + 1
        self.controls, self.middles, self.halves = (
            arrays[name] for name in ("controls", "middles", "halves")
        )
        self.spans = arrays["spans"]  # Each leg's first and last time of thrust, in turn.
        self.squares = arrays["squares"]  # (K, rows): of each control's effects on each row.

        is_thrust = np.arange(len(self.controls)) < self.intervals
        self.bands = bands_of(mission.limits, is_thrust)

        coasts = [coast for one in encounters for coast in (-one.coast_before, one.coast_after)]
        arrays["coasts"][1:-1], ranges = coasts, [restarts]
        dates = np.ravel(guess.spans) - arrays["coasts"]
        dates[2:-1:2] -= dates[1:-1:2]  # This turns the dates of leaving into stays.
        for one in encounters:
            ranges += [one.window, (one.stays[0], min(one.stays[1], mission.duration))]
        heaviest = mission.departure.state[MASS] + mission.most_mass_gain
        ranges += [ends, (mission.spacecraft.dry_mass + reserve, heaviest)]
        ranges += [(-SLACK, 0.0)] * (len(shape.matched) - 1)
        self.middles[:] = [(least + most) / 2 for least, most in ranges]
        self.halves[:] = [max(most - least, 1e-100) / 2 for least, most in ranges]
        self.guessed = np.array([*dates, guess.final_mass, *[0.0] * (len(shape.matched) - 1)])

        vectors = arrays["vectors"]
        vectors[:], arrays["if_off"][:] = 0.0, 0.0
        vectors[self.first_number :, 0] = ((self.guessed - self.middles) / self.halves).clip(-1, 1)
        self._shares = [(arc.times - arc.times[0]) / (arc.times[-1] - arc.times[0]) for arc in arcs]
        for leg, (arc, part, shares) in enumerate(
            zip(arcs, shape.parts, self._shares, strict=True)
        ):
            vectors[part], arrays["states"][shape.nodes[leg]] = arc.thrust, arc.states
            cells = arrays["shares"].reshape(-1, 2)[part]
            cells[:, 0], cells[:, 1] = shares[:-1], shares[1:]
            if leg:
                vectors[self.intervals + leg - 1] = arc.aim
        arrays["departure"][:7], arrays["departure"][7] = (
            mission.departure.state,
            mission.departure.date,
        )
        arrays["parameters"][:] = dynamics.parameters
        self._run["take"]()
        self._follow_arrival()

    def _follow_arrival(self) -> None:
        """Update the target's data for the date on which the thrust now ends."""
        data = events.arrival_data(self._mission.arrival, self.spans.item(-1), self._end_is_free)
        self._arrays[f"data{len(self._mission.encounters)}"][:] = data

    def linearise(self) -> Array:
        """Linearise about the present flight, and return a row for each constraint.

        It holds the four effects of each control, and then the constraint's value with no controls.
        """
        arrays = self._arrays
        for leg, one in enumerate(self._mission.encounters):
            near = arrays["states"][self._shape.nodes[leg + 1].start, LONGITUDE]
            end, start = self.spans[2 * leg + 1 : 2 * leg + 3]
            arrays[f"data{leg}"][:] = events.crossing_data(one, end, start, near)
        self._run["linearise"]()
        return arrays["rows"]

    def move(self, chosen: Array) -> float:
        """Move towards the chosen controls, and return the largest change of a state.

        That is infinity if the step was too long to take whole.
        """
        arrays = self._arrays
        arrays["chosen"][:], arrays["if_off"][:] = applied(chosen), chosen[:, DIRECTION]
        self._run["move"]()
        arrays["states"][:] = arrays["moved"]
        self._run["take"]()
        if self._end_is_free:
            self._follow_arrival()
        return arrays["size"].item()

    def path(self) -> FlightPath:
        """Return the present flight as a path."""
        arcs, arrays = [], self._arrays
        for leg, (start, end) in enumerate(self.spans.reshape(-1, 2).tolist()):
            times, part = start + self._shares[leg] * (end - start), self._shape.parts[leg]
            times[-1], throttle = end, np.minimum(self.controls[part, 3], 1)
            states = arrays["states"][self._shape.nodes[leg]].copy()
            aim = self.controls[self.intervals + leg - 1, :3] * bool(leg)
            arcs.append(Arc(times, states, throttle, unit(arrays["directions"][part]), aim=aim))
        return FlightPath.of(self._mission, *arcs)

    def priced(self, multipliers: Array) -> FlightPath:
        """Return the path, with the costates that go with these multipliers."""
        arcs, arrays = list(self.path().arcs), self._arrays
        for leg, arc in enumerate(arcs):
            by_last = arrays[f"by_last{leg}"]
            by_state = np.concatenate([arrays[f"by_states{leg}"].reshape(-1, 7, 7), [np.eye(7)]])
            by_control = arrays[f"by_controls{leg}"].reshape(-1, 4, 7).transpose(0, 2, 1)
            effect = Sensitivity(
                by_state.transpose(0, 2, 1), by_control[..., :3], by_control[..., 3]
            )
            arcs[leg] = with_multipliers(arc, effect, by_last @ multipliers[-by_last.shape[1] :])
        return FlightPath.of(self._mission, *arcs)
