"""An encounter as constraints between two legs, and the bodies whose dates can move."""

import functools

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.kernels import Kernel, make_kernel, weighted_sum_kernel
from robust_lt.dynamics.orbits import LONGITUDE, whole_turns
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.track import Track
from robust_lt.transcription.boundaries import LegEnd, coast_kernel
from robust_lt.transcription.leg import STATE_FLOOR
from robust_lt.transcription.program import Block, Point, Program, Setup

_SLACK = 1e-4  # An inequality that holds by more than this is taken not to bind.


class BodyRows:
    """Variables for a body's elements, which equal those of its track on a variable date."""

    def __init__(self, program: Program, track: Track, date: Indices, epoch: Indices) -> None:
        """Add the body's elements to `program`.

        `date` counts from the launch, and `epoch` is the launch on the track's clock.
        """
        self._track, self._times = track, np.append(date, epoch)
        self.elements, self._data = program.variables(6), program.parameters(2)
        kernel = _track_kernel(track)
        self.block = program.add(kernel, program.rows(6), self.elements, self._times, self._data)

    def at_guess(self, setup: Setup, later: float = 0.0) -> Array:
        """Return the track's elements on the date of the written guess, plus `later`."""
        return self._track.at(setup.values[self._times].sum() + later)

    def write(self, setup: Setup, turns: float, later: float = 0.0) -> None:
        """Write the guess, with `turns` added to the longitude and `later` to the date."""
        setup.values[self._data] = later, turns
        setup.values[self.elements] = self.at_guess(setup, later) + turns * np.eye(6)[LONGITUDE]


class SumRow:
    """A constraint that holds one variable, plus a multiple of another, within a window."""

    def __init__(self, program: Program, first: Indices, second: Indices) -> None:
        self._row, self._weights = program.rows(1), program.parameters(2)
        program.add(weighted_sum_kernel(2), self._row, first, second, self._weights)

    def write(self, setup: Setup, multiple: float, least: float, most: float) -> None:
        """Require `first` plus `multiple` times `second` to lie from `least` to `most`."""
        setup.values[self._weights] = 1.0, multiple
        setup.bound_rows(self._row, least, most)


class EncounterRows:
    """The constraints of an encounter: one leg coasts to it, and the next coasts from it.

    Variables: its dates, the body's elements on each, the craft's state on each, and any aim.
    """

    def __init__(
        self,
        program: Program,
        equations: Equations,
        kind: type[Encounter],
        track: Track,
        before: LegEnd,
        after: LegEnd,
        epoch: Indices,
    ) -> None:
        self._before, self._after = before, after
        self._dates = dates = program.variables(1 + kind.takes_time)
        self._craft = arriving, leaving = program.variables(2, 7, lower=STATE_FLOOR)
        self.aim, self._data = (
            program.variables(3 * kind.is_aimed),
            program.parameters(kind.data_size),
        )
        self._bodies = [BodyRows(program, track, date, epoch) for date in dates[:, None]]
        body = np.concatenate([one.elements for one in self._bodies])
        own = program.rows(len(kind.lower), lower=kind.lower)
        self.rows = own[: kind.reaching]
        self.block = program.add(_kernel(kind), own, arriving, leaving, body, self.aim, self._data)
        coast = coast_kernel(equations)
        self._blocks = [
            self.block,
            program.add(coast, program.rows(7), *before, arriving, dates[:1]),
            program.add(coast, program.rows(7), leaving, dates[-1:], *after),
            *(one.block for one in self._bodies),
        ]
        self._balanced = np.concatenate(
            [before.state, after.state, arriving, leaving, body, self.aim]
        )
        self._window = SumRow(program, dates[:1], epoch)
        self._coasts = (
            SumRow(program, dates[:1], before.time),
            SumRow(program, after.time, dates[-1:]),
        )
        self._stay = SumRow(program, dates[1:], dates[:1]) if kind.takes_time else None

    def write(self, setup: Setup, dynamics: Dynamics, encounter: Encounter, aim: Array) -> None:
        """Write the encounter's data and guess. Call it once both legs have been written."""
        values = setup.values
        end, start = values[np.append(self._before.time, self._after.time)].tolist()
        date, leaves = end + encounter.coast_before, start - encounter.coast_after
        values[self._dates] = (date, leaves)[: len(self._dates)]
        values[self._craft[0]] = dynamics.coast(values[self._before.state], end, date)
        values[self._craft[1]] = leaving = dynamics.coast(values[self._after.state], start, leaves)
        values[self.aim], values[self._data] = aim[: len(self.aim)], encounter.data
        turns = whole_turns(leaving[LONGITUDE] - self._bodies[-1].at_guess(setup)[LONGITUDE])
        for body in self._bodies:
            body.write(setup, turns)
        moves = float(encounter.on_calendar)
        self._window.write(setup, moves, *np.add(encounter.window, moves * encounter.epoch))
        for row, coast in zip(
            self._coasts, (encounter.coast_before, encounter.coast_after), strict=True
        ):
            row.write(setup, -1.0, coast, coast)
        if self._stay:
            self._stay.write(setup, -1.0, *encounter.stays)

    def fit_multipliers(self, setup: Setup, arriving: Array, leaving: Array) -> None:
        """Write the multipliers that best join the costates of the two legs that meet here."""
        rows = np.concatenate([block.rows[0] for block in self._blocks])
        gradients = np.vstack([self._gradients(setup, block) for block in self._blocks])
        wanted = np.pad(np.append(arriving, -leaving), (0, len(self._balanced) - 14))
        setup.row_duals[rows] = np.linalg.lstsq(gradients.T, wanted)[0]

    def read_aim(self, point: Point) -> Array:
        return point.values[self.aim]

    def _gradients(self, setup: Setup, block: Block) -> Array:
        """Return the gradient of each binding row, in the variables whose costates must balance."""
        given = setup.values[block.slots[0]]
        jacobian, residual = block.kernel.jacobian(given).full(), block.kernel.value(given).full()
        binds = (setup.row_lower[block.rows.T] == 0) | (residual > -_SLACK)
        return binds * jacobian @ (block.slots.T[: jacobian.shape[1]] == self._balanced)


@functools.lru_cache(maxsize=64)
def _track_kernel(track: Track) -> Kernel:
    """Return the kernel that holds six elements on a track."""

    def formula(elements: Symbolic, times: Symbolic, data: Symbolic) -> Symbolic:
        turned = ca.vertcat(elements[:5], elements[LONGITUDE] - data[1])
        return turned - track.symbolic(times[0] + times[1] + data[0])

    return make_kernel(formula, (6, 2), (2,), symbol=ca.MX)


@functools.cache
def _kernel(kind: type[Encounter]) -> Kernel:
    """Return the kernel of one kind of encounter's residual."""
    free = 7, 7, 6 * (1 + kind.takes_time), 3 * kind.is_aimed
    return make_kernel(kind.residual, free, (kind.data_size,), label=kind.__name__.lower())
