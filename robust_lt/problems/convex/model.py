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

from itertools import accumulate, pairwise, starmap

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex import events
from robust_lt.problems.convex.dual import Choice
from robust_lt.problems.convex.legs import LinearLeg
from robust_lt.problems.flight.costates import with_multipliers
from robust_lt.transcription.arc import Arc, FlightPath, unit

_MOST_SHRINKING = 0.6
_SLACK = 10.0  # More than any inequality has to spare.


class LinearFlight:
    """It holds the flight so far. `linearise` it, choose controls, and `move` to them."""

    def __init__(
        self, mission: Mission, guess: FlightPath, restarts: Window, ends: Window, reserve: float
    ) -> None:
        self._mission, self._end_is_free = mission, ends[1] > ends[0]
        arcs, encounters = guess.arcs, mission.encounters
        self._shares = [(arc.times - arc.times[0]) / (arc.times[-1] - arc.times[0]) for arc in arcs]
        self._cells = [np.column_stack([own[:-1], own[1:]]) for own in self._shares]
        self._states = [arc.states for arc in arcs]
        self._parts = list(starmap(slice, pairwise([0, *accumulate(guess.intervals)])))
        self.intervals, self.first_intervals = self._parts[-1].stop, self._parts[0].stop
        self.first_number, self.date_count = self.intervals + len(arcs), 2 * len(arcs)
        lower = [bound for one in encounters for bound in events.crossing_limits(type(one))]
        lower += mission.arrival.target.condition.lower_with_spare
        inequalities = [row for row, bound in enumerate(lower) if bound]
        self.row_count, self._matched = len(lower) + 1, np.array([-1, *inequalities])

        # Each leg's two times are `_to_times` of the first numbers, plus the forced coasts.
        coasts = [coast for one in encounters for coast in (-one.coast_before, one.coast_after)]
        self._coasts, self._to_times = np.array([0.0, *coasts, 0.0]), np.eye(self.date_count)
        dates = np.ravel(guess.spans) - self._coasts
        for stay in range(2, self.date_count, 2):
            self._to_times[stay, stay - 1], dates[stay] = 1.0, dates[stay] - dates[stay - 1]
        ranges = [restarts]
        for one in encounters:
            ranges += [one.window, (one.stays[0], min(one.stays[1], mission.duration))]
        heaviest = mission.departure.state[MASS] + sum(max(one.mass_gain, 0) for one in encounters)
        ranges += [ends, (mission.spacecraft.dry_mass + reserve, heaviest)]
        least, most = np.array(ranges + [(-_SLACK, 0.0)] * len(inequalities)).T
        self.middles, self.halves = (least + most) / 2, np.maximum(most - least, 1e-100) / 2
        self.guessed = np.array([*dates, guess.final_mass, *[0.0] * len(inequalities)])

        controls = np.zeros((self.first_number + len(least), 4))
        for leg, (arc, part) in enumerate(zip(arcs, self._parts, strict=True)):
            controls[part, :3] = arc.thrust
            controls[self.intervals + leg - 1, :3] += bool(leg) * arc.aim
        shares = (self.guessed - self.middles) / self.halves
        controls[self.first_number :, 0] = np.minimum(np.maximum(shares, -1), 1)
        self._take(controls, 0.0)

        # Each linear function is a row of coefficients of the change of the flattened controls,
        # and then its value. These are the changes of the numbers, and of the legs' two times.
        by_number = np.zeros((len(least), controls.size + 1))
        by_number[:, 4 * self.first_number : -1 : 4] = np.diag(self.halves)
        self._by_time = self._to_times @ by_number[: self.date_count]
        self._by_matched = by_number[self.date_count :]

    def _take(self, controls: Array, if_off: Array | float) -> None:
        vectors = controls[:, :3]
        controls[:, 3] = np.sqrt(np.einsum("kj,kj->k", vectors, vectors))
        self.controls, lengths = controls, controls[:, 3:]
        self._directions = np.where(lengths > 0, vectors / np.maximum(lengths, 1e-300), if_off)
        self._numbers = self.middles + self.halves * controls[self.first_number :, 0]
        # Each leg's first and last time of thrust, in turn.
        self.spans: Array = self._to_times @ self._numbers[: self.date_count] + self._coasts

    def linearise(self) -> Array:
        """Returns the rows of a `BallProblem`."""
        mission, controls, spans = self._mission, self.controls, self.spans
        start = events.restarted(mission, spans[0])
        change, rows = start[:, 1:] * self._by_time[0], list[Array]()
        change[:, -1] = start[:, 0]
        self._legs: list[tuple[LinearLeg, Array, Array]] = []  # With the change of its first state.
        for leg, (states, part) in enumerate(zip(self._states, self._parts, strict=True)):
            span, times = slice(2 * leg, 2 * leg + 2), slice(2 * leg + 1, 2 * leg + 3)
            linear = LinearLeg(
                mission.dynamics, states, controls[part], self._cells[leg], spans[span]
            )
            change[:, -1] -= states[0]
            last = linear.by_ends[:, :9] @ np.concatenate([change, self._by_time[span]])
            last[:, -1] += linear.by_ends[:, 9]
            last[:, 4 * part.start : 4 * part.stop] += linear.by_controls
            vector, is_last = self.intervals + leg, leg == len(mission.encounters)
            given = np.concatenate([states[-1], spans[times], controls[vector, :3]])
            if is_last:
                table = events.arrived(mission, given, self._end_is_free)
            else:
                near = self._states[leg + 1][0, LONGITUDE]
                table = events.crossed(mission, mission.encounters[leg], given, near)
            self._legs.append((linear, change, table[:, 1:8]))
            found = table[:, 1:-3] @ np.concatenate([last, self._by_time[times]])
            found[:, 4 * vector : 4 * vector + 3] += table[:, -3:]
            found[:, -1] += table[:, 0]
            change = found[:7]
            rows.append(found if is_last else found[7:])
        every = np.concatenate(rows)
        self._by_matched[:, -1] = self._numbers[self.date_count :]
        every[self._matched] -= self._by_matched
        effects = every[:, :-1]
        # A lighter craft steers better. That reward for |u| is not convex, so it is linearised too.
        steering = effects[:-1].reshape(len(every) - 1, -1, 4)
        steering[:, :, :3] += steering[:, :, 3:] * self._directions
        steering[:, :, 3] = 0.0
        every[:, -1] -= effects @ controls.ravel()
        return every

    def move(self, choice: Choice, longest: float) -> float:
        """Go towards its controls, but change no state by more than `longest`.

        Returns the largest change, or infinity if it stopped short.
        """
        step = choice.controls - self.controls
        flat = np.concatenate([step.ravel(), [1.0]])
        later, changes, size, shrinking = self._by_time @ flat, [], 0.0, 0.0
        for leg, (linear, first, _) in enumerate(self._legs):
            (start, end), span = self.spans[2 * leg : 2 * leg + 2], later[2 * leg : 2 * leg + 2]
            changes.append(change := linear.changes(first @ flat, step[self._parts[leg]], span))
            largest = np.abs(change).max(axis=0)
            largest[0] /= self._states[leg][-1, 0]
            size = max(largest.max(), size)
            shrinking = max((span[0] - span[1]) / (end - start), shrinking)
        # The model overrates a change of thrust on a leg that shrinks, so that must be gradual.
        share = 1 / max(1.0, size / longest, shrinking / _MOST_SHRINKING)
        self._states = [old + share * new for old, new in zip(self._states, changes, strict=True)]
        self._take(self.controls + share * step, choice.directions)
        return size if share == 1 else np.inf

    def path(self) -> FlightPath:
        arcs = []
        for leg, (start, end) in enumerate(self.spans.reshape(-1, 2)):
            times, part = start + self._shares[leg] * (end - start), self._parts[leg]
            times[-1], throttle = end, np.minimum(self.controls[part, 3], 1)
            aim = self.controls[self.intervals + leg - 1, :3] * bool(leg)
            arcs.append(
                Arc(times, self._states[leg], throttle, unit(self._directions[part]), aim=aim)
            )
        return FlightPath.of(self._mission, *arcs)

    def priced(self, multipliers: Array) -> FlightPath:
        """With the costates that go with these multipliers."""
        arcs, costate = list(self.path().arcs), np.zeros(0)
        for leg, (linear, _, event) in reversed(list(enumerate(self._legs))):
            multipliers, own = np.split(multipliers, [len(costate) - len(event)])
            final = np.append(costate, own) @ event
            arcs[leg] = with_multipliers(arcs[leg], linear.sensitivity, final)
            costate = final @ linear.by_ends[:, :7]
        return FlightPath.of(self._mission, *arcs)
