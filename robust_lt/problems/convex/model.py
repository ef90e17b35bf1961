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

from itertools import pairwise

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import Sensitivity, Steps, advance, carried, sensitivity
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex import events
from robust_lt.problems.convex.dual import Choice
from robust_lt.problems.flight.costates import with_multipliers
from robust_lt.transcription.arc import Arc, FlightPath, unit

_MOST_SHRINKING = 0.6
_SLACK = 10.0  # More than any inequality has to spare.


class LinearFlight:
    """It holds the flight so far. `linearise` it, choose controls, and `move` to them."""

    def __init__(
        self, mission: Mission, guess: FlightPath, restarts: Window, ends: Window, reserve: float
    ) -> None:
        self._mission, self._guess, self._end_is_free = mission, guess, ends[1] > ends[0]
        arcs, encounters = guess.arcs, mission.encounters
        self._shares = [(arc.times - arc.times[0]) / np.ptp(arc.times) for arc in arcs]
        self._states = [arc.states.copy() for arc in arcs]
        self._edges = np.cumsum([0, *guess.intervals]).tolist()
        self.intervals, self.first_intervals = self._edges[-1], self._edges[1]
        self.first_number = self.intervals + len(arcs)
        lower = [bound for one in encounters for bound in events.crossing_limits(type(one))]
        lower += mission.arrival.target.condition.lower_with_spare
        self._inequalities, self.row_count = np.flatnonzero(lower), len(lower) + 1
        self.date_count = 2 * len(arcs)

        self._coasts = np.array(
            [0.0, *(c for e in encounters for c in (-e.coast_before, e.coast_after)), 0.0]
        )
        dates = np.ravel(guess.spans) - self._coasts
        dates[2:-1:2] -= dates[1:-1:2]  # From the dates of leaving to the stays.
        ranges = [restarts]
        for one in encounters:
            ranges += [one.window, (one.stays[0], min(one.stays[1], mission.duration))]
        heaviest = mission.departure.state[MASS] + sum(max(one.mass_gain, 0) for one in encounters)
        ranges += [ends, (mission.spacecraft.dry_mass + reserve, heaviest)]
        ranges += [(-_SLACK, 0.0)] * len(self._inequalities)
        least, most = np.transpose(ranges)
        self.middles, self.halves = (least + most) / 2, np.maximum(most - least, 0) / 2
        self.guessed = np.concatenate(
            [dates, [guess.final_mass], np.zeros(len(self._inequalities))]
        )

        self.controls = controls = np.zeros((4, self.first_number + len(ranges)))
        controls[:3, : self.intervals] = np.vstack([arc.thrust for arc in arcs]).T
        for place, arc in enumerate(arcs[1:], start=self.intervals):
            controls[:3, place] = arc.aim
        shares = (self.guessed - self.middles) / np.maximum(self.halves, 1e-300)
        controls[0, self.first_number :] = np.clip(shares, -1, 1)
        controls[3] = np.linalg.norm(controls[:3], axis=0)
        self._directions = controls[:3] / np.maximum(controls[3], 1e-300)

        # Each linear function is a row of coefficients of the change of the flattened controls,
        # and then its value. These are the changes of the numbers, and of the legs' two times.
        self._by_number = np.zeros((len(ranges), controls.size + 1))
        self._by_number[:, self.first_number : controls.shape[1]] = np.diag(self.halves)
        self._by_time = self._by_number[: len(dates)].copy()
        self._by_time[2:-1:2] += self._by_time[1:-1:2]

    @property
    def numbers(self) -> Array:
        return self.middles + self.halves * self.controls[0, self.first_number :]

    @property
    def spans(self) -> Array:
        """Each leg's first and last time of thrust, in turn."""
        dates = self.numbers[: len(self._coasts)]
        dates[2:-1:2] += dates[1:-1:2]
        return dates + self._coasts

    def linearise(self) -> tuple[Array, Array]:
        """Returns the effects (rows, 4, K) of the controls, and the rows' present values."""
        mission, controls, spans = self._mission, self.controls, self.spans
        state, rate = events.restarted(mission, spans[0]).T
        change, rows = rate[:, None] * self._by_time[0], list[Array]()
        change[:, -1] = state
        self._legs: list[tuple[Steps, Sensitivity, Array, Array]] = []
        self._events: list[Array] = []
        for leg, states in enumerate(self._states):
            change[:, -1] -= states[0]
            change = self._through_leg(leg, change, spans[2 * leg : 2 * leg + 2])
            times = slice(2 * leg + 1, 2 * leg + 3)
            given = np.concatenate([states[-1], spans[times], controls[:3, self.intervals + leg]])
            if leg < len(mission.encounters):
                near = self._states[leg + 1][0, LONGITUDE]
                table = events.crossed(mission, mission.encounters[leg], given, near)
            else:
                table = events.arrived(mission, given, self._end_is_free)
                table = np.vstack([table, np.append(given[MASS], np.eye(len(given))[MASS])])
            self._events.append(table[:, 1:8])
            found = table[:, 1:8] @ change + table[:, 8:-3] @ self._by_time[times]
            found[:, self.intervals + leg : 3 * controls.shape[1] : controls.shape[1]] += table[
                :, -3:
            ]
            found[:, -1] += table[:, 0]
            state_rows = 7 * (leg < len(mission.encounters))
            change, own = found[:state_rows], found[state_rows:]
            rows.append(own)
        every, matched = np.concatenate(rows), [-1, *self._inequalities]
        every[matched] -= self._by_number[len(spans) :]
        every[matched, -1] -= self.numbers[len(spans) :]
        effects = every[:, :-1].reshape(len(every), 4, -1)
        # A lighter craft steers better. That reward for |u| is not convex, so it is linearised too.
        effects[:-1, :3] += effects[:-1, 3:] * self._directions
        effects[:-1, 3] = 0.0
        return effects, every[:, -1]

    def _through_leg(self, leg: int, first: Array, span: Array) -> Array:
        """From the change of its first state to that of its last."""
        states, shares, own = (
            self._states[leg],
            self._shares[leg],
            slice(*self._edges[leg : leg + 2]),
        )
        times = span[0] + shares * (span[1] - span[0])
        thrust = self.controls[:3, own].T
        steps = advance(self._mission.dynamics, states[:-1], thrust, times[:-1], times[1:])
        effect, gaps = sensitivity(steps), steps.end - states[1:]
        self._legs.append((steps, effect, first, gaps))
        by_start, by_end = steps.by_times.transpose(2, 0, 1)
        by_last = by_start * shares[:-1, None] + by_end * shares[1:, None]
        local = np.stack([by_start + by_end - by_last, by_last, gaps], axis=2)
        summed = (effect.by_state[1:] @ local).sum(axis=0)
        last = effect.by_state[0] @ first + summed[:, :2] @ self._by_time[2 * leg : 2 * leg + 2]
        last[:, -1] += summed[:, 2]
        width = self.controls.shape[1]
        for axis, column in enumerate([*effect.by_thrust.transpose(2, 1, 0), effect.by_flow.T]):
            last[:, axis * width + own.start : axis * width + own.stop] += column
        return last

    def move(self, choice: Choice, longest: float) -> float:
        """Go towards its controls, but change no state by more than `longest`.

        Returns the largest change, or infinity if it stopped short.
        """
        step = choice.controls - self.controls
        flat, changes = np.append(step, 1.0), []
        later = self._by_time @ flat
        for leg, (steps, _, first, gaps) in enumerate(self._legs):
            own, shares = step[:, slice(*self._edges[leg : leg + 2])], self._shares[leg]
            times = later[2 * leg] + shares * (later[2 * leg + 1] - later[2 * leg])
            added = gaps + np.einsum("kij,jk->ki", steps.by_thrust, own[:3])
            added += steps.by_throttle * own[3, :, None]
            added += (
                steps.by_times[:, :, 0] * times[:-1, None]
                + steps.by_times[:, :, 1] * times[1:, None]
            )
            changes.append(carried(steps, first @ flat, added))
        relative = np.concatenate(changes)
        relative[:, 0] /= np.concatenate(self._states)[:, 0]
        size = float(np.abs(relative).max())
        # The model overrates a change of thrust on a leg that shrinks, so that must be gradual.
        shrinking = (-np.diff(later)[::2] / np.diff(self.spans)[::2]).max()
        share = 1 / max(1.0, size / longest, shrinking / _MOST_SHRINKING)
        for states, change in zip(self._states, changes, strict=True):
            states += share * change
        self.controls = self.controls + share * step
        self.controls[3] = np.sqrt((self.controls[:3] ** 2).sum(axis=0))
        # A coast takes the direction in which it would thrust.
        pointing = np.where(self.controls[3] > 0, self.controls[:3], choice.pull)
        self._directions = pointing / np.sqrt((pointing**2).sum(axis=0) + 1e-200)
        return size if share == 1 else np.inf

    def path(self) -> FlightPath:
        arcs, spans = [], self.spans.reshape(-1, 2)
        for leg, (first, last) in enumerate(pairwise(self._edges)):
            times = spans[leg, 0] + self._shares[leg] * np.ptp(spans[leg])
            times[-1], thrust = spans[leg, 1], self.controls[:, first:last]
            aim = self.controls[:3, self.intervals + leg - 1] * bool(leg)
            direction = np.where(
                thrust[3, :, None] > 0, unit(thrust[:3].T), self._guess.arcs[leg].direction
            )
            arcs.append(Arc(times, self._states[leg], np.minimum(thrust[3], 1), direction, aim=aim))
        return FlightPath.of(self._mission, *arcs)

    def priced(self, multipliers: Array) -> FlightPath:
        """With the costates that go with these multipliers."""
        arcs, costate = list(self.path().arcs), np.zeros(0)
        for leg in reversed(range(len(arcs))):
            multipliers, own = np.split(multipliers, [len(costate) - len(self._events[leg])])
            final, effect = np.append(costate, own) @ self._events[leg], self._legs[leg][1]
            arcs[leg], costate = (
                with_multipliers(arcs[leg], effect, final),
                final @ effect.by_state[0],
            )
        return FlightPath.of(self._mission, *arcs)
