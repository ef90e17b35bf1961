"""The arithmetic of one pass, as three CasADi functions for each size of problem.

NumPy would take longer to be called than to do it. `model.py` describes the controls and the rows.
"""

import functools
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.equations import Equations
from robust_lt.dynamics.kernels import Workspace, named_function
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.target import ArrivalCondition
from robust_lt.problems.convex import events, legs

# No state moves further in one pass. This mostly limits the longitude, in radians.
_LONGEST_MOVE = 0.5
# A leg shrinks by at most this share in one pass, since the model overrates thrust on a leg that
# shrinks.
_MOST_SHRINKING = 0.6


@dataclass(frozen=True)
class Shape:
    """The sizes and kinds of a flight, which are all that its compiled functions depend on."""

    equations: Equations
    intervals: tuple[int, ...]
    encounters: tuple[type[Encounter], ...]
    condition: ArrivalCondition

    @cached_property
    def parts(self) -> list[slice]:
        """The slice of the controls that belongs to each leg."""
        return [slice(*pair) for pair in pairwise([0, *accumulate(self.intervals)])]

    @cached_property
    def nodes(self) -> list[slice]:
        """The slice of the states that belongs to each leg."""
        return [slice(one.start + leg, one.stop + leg + 1) for leg, one in enumerate(self.parts)]

    @cached_property
    def matched(self) -> list[int]:
        """The indices of the constraints that must each equal a scalar control of their own.

        The final mass, which is the last row, is listed first. The inequalities follow, and their
        controls are slack variables.
        """
        lower = [bound for kind in self.encounters for bound in events.crossing_limits(kind)]
        lower += self.condition.lower_with_spare
        return [len(lower), *(row for row, bound in enumerate(lower) if bound)]

    @cached_property
    def to_times(self) -> Array:
        """The matrix that turns dates and stays into the legs' times, before forced coasts."""
        matrix = np.eye(2 * len(self.intervals))
        for stay in range(2, len(matrix), 2):
            matrix[stay, stay - 1] = 1.0
        return matrix


@functools.lru_cache(maxsize=48)  # Each takes about 2 MB.
def workspace(shape: Shape) -> tuple[Shape, Workspace]:
    """Return the cached shape that equals this one, and the workspace of its three functions."""
    passes = _Passes(shape)
    linearise = passes.linearise()
    return shape, Workspace(passes.take(), linearise, passes.move(linearise))


class _Passes:
    """The builder of the three functions for one shape."""

    def __init__(self, shape: Shape) -> None:
        self._shape, symbol = shape, ca.MX.sym
        self._first_vector, self._dates = sum(shape.intervals), 2 * len(shape.intervals)
        self._first_number = self._first_vector + len(shape.intervals)
        numbers = self._dates + len(shape.matched)
        self._count = count = self._first_number + numbers
        self._states = symbol("states", 7, shape.nodes[-1].stop)
        self._controls, self._spans = symbol("controls", 4, count), symbol("spans", self._dates)
        self._middles, self._halves = symbol("middles", numbers), symbol("halves", numbers)
        crossings = [events.crossing(shape.equations, kind) for kind in shape.encounters]
        self._events = [*crossings, events.arrival(shape.condition)]

    def take(self) -> ca.Function:
        """Build the function that derives controls, directions and times from the chosen vectors.

        An interval with no thrust points along `if_off`.
        """
        vectors, if_off = (ca.MX.sym(name, 3, self._count) for name in ("vectors", "if_off"))
        coasts, lengths = ca.MX.sym("coasts", self._dates), ca.sqrt(ca.sum1(vectors**2))
        each = ca.repmat(lengths, 3, 1)
        return named_function(
            "take",
            [vectors, if_off, self._middles, self._halves, coasts],
            controls=ca.vertcat(vectors, lengths),
            directions=vectors / ca.fmax(each, 1e-300) + (each == 0) * if_off,
            spans=self._shape.to_times @ self._numbers(vectors)[: self._dates] + coasts,
        )

    def _numbers(self, controls: Symbolic) -> Symbolic:
        """Return the dates and other numbers that the last controls stand for."""
        return self._middles + self._halves * controls[0, self._first_number :].T

    def linearise(self) -> ca.Function:
        """Build the backward pass, which gives the constraints as linear functions of the controls.

        As it goes back from the arrival, `onward` holds the later rows' derivatives in a leg's
        first state.
        """
        shape, spans, symbol = self._shape, self._spans, ca.MX.sym
        shares, departure = symbol("shares", 2, self._first_vector), symbol("departure", 8)
        parameters = symbol("parameters", shape.equations.parameter_count)
        directions = symbol("directions", 3, self._count)
        data = [symbol(f"data{leg}", one.size1_in(1)) for leg, one in enumerate(self._events)]
        total = shape.matched[0] + 1
        by_time, kept = ca.MX(total, self._dates), {}
        by_thrust, by_vector = list[Symbolic](), list[Symbolic]()
        onward, values, following = ca.MX(0, 7), ca.MX(0, 1), ca.MX.zeros(7)
        for leg in reversed(range(len(shape.intervals))):
            states, part = self._states[:, shape.nodes[leg]], shape.parts[leg]
            own, at_event = self._times(leg)
            nodes = ca.vertcat(
                states[:, :-1], states[:, 1:], self._controls[:, part], shares[:, part]
            )
            linear = legs.linearised(shape.equations, nodes, spans[own], parameters)
            vector = self._controls[:3, self._first_vector + leg]
            table = self._events[leg](ca.vertcat(states[:, -1], spans[at_event], vector), data[leg])
            if by_thrust:
                crossed = ca.horzcat(table[:7, 0] - following, table[:7, 1:])
                later = onward @ crossed + ca.horzcat(values, ca.MX(values.numel(), 12))
                table, kept[f"crossed{leg}"] = ca.vertcat(table[7:, :], later), crossed
            by_ends, earlier = table[:, 1:8] @ linear.by_ends, total - table.size1()
            onward, values, following = by_ends[:, :7], table[:, 0] + by_ends[:, 9], states[:, 0]
            by_time[earlier:, own] += by_ends[:, 7:9]
            by_time[earlier:, at_event] += table[:, 8:-3]
            by_thrust.insert(0, _padded(table[:, 1:8] @ linear.by_controls, total, 0))
            by_vector.insert(0, _padded(table[:, -3:], total, 1))
            kept |= {f"{name}{leg}": one for name, one in linear._asdict().items()}
            kept[f"by_last{leg}"] = table[:, 1:8]
        start = events.restart(shape.equations)(spans[0], departure)
        start = ca.horzcat(start[:, 0] - following, start[:, 1])
        by_time[:, 0] += onward @ start[:, 1]
        matched = ca.DM.eye(total)[:, shape.matched]
        values += onward @ start[:, 0] - matched @ self._numbers(self._controls)[self._dates :]
        by_number = ca.horzcat(by_time @ shape.to_times, -matched) @ ca.diag(self._halves)
        by_number = ca.reshape(
            ca.vertcat(by_number, ca.MX(3 * total, by_number.size2())), total, -1
        )
        effects = _steered(ca.horzcat(*by_thrust, *by_vector, by_number), directions)
        given = [self._states, self._controls, directions, spans, self._middles, self._halves]
        return named_function(
            "linearise",
            [*given, shares, departure, parameters, *data],
            rows=ca.horzcat(effects, values - effects @ ca.vec(self._controls)).T,
            squares=sum(ca.vertsplit(ca.reshape(effects**2, 4 * total, -1), total)),
            start=start,
            **kept,
        )

    def _times(self, leg: int) -> tuple[slice, slice]:
        """Return the slices of a leg's own two times, and of those around the event at its end."""
        return slice(2 * leg, 2 * leg + 2), slice(2 * leg + 1, min(2 * leg + 3, self._dates))

    def move(self, linearise: ca.Function) -> ca.Function:
        """Build the forward pass, which moves the states towards those of the `chosen` controls."""
        shape, chosen = self._shape, ca.MX.sym("chosen", 4, self._count)
        kept = {
            name: ca.MX.sym(name, *linearise.size_out(name))
            for name in linearise.name_out()
            if name.startswith(("start", "crossed", "intervals"))
        }
        step = chosen - self._controls
        later = shape.to_times @ (self._halves * step[0, self._first_number :].T)[: self._dates]
        first, changes, size = kept["start"] @ ca.vertcat(1, later[0]), [], 0
        for leg, part in enumerate(shape.parts):
            own, at_event = self._times(leg)
            given = kept[f"intervals{leg}"], first, step[:, part], later[own]
            changes.append(change := legs.changes(shape.equations, *given))
            by_size = ca.norm_inf(change[0, :]) / self._states[0, shape.nodes[leg].stop - 1]
            size = ca.mmax(ca.vertcat(size, by_size, ca.norm_inf(change[1:, :])))
            if leg < len(shape.encounters):
                aim = step[:3, self._first_vector + leg]
                first = kept[f"crossed{leg}"] @ ca.vertcat(1, change[:, -1], later[at_event], aim)
        shrinking = ca.mmax((later[::2] - later[1::2]) / (self._spans[1::2] - self._spans[::2]))
        share = 1 / ca.mmax(ca.vertcat(1, size / _LONGEST_MOVE, shrinking / _MOST_SHRINKING))
        return named_function(
            "move",
            [self._states, self._controls, self._spans, self._halves, chosen, *kept.values()],
            moved=self._states + share * ca.horzcat(*changes),
            vectors=(self._controls + share * step)[:3, :],
            size=ca.if_else(share == 1, size, np.inf),
        )


def _padded(block: Symbolic, rows: int, more_columns: int) -> Symbolic:
    """Pad a block with zeros: above, to `rows` rows in all, and by `more_columns` on the right."""
    block = ca.vertcat(ca.MX(rows - block.size1(), block.size2()), block)
    return ca.horzcat(block, ca.MX(rows, more_columns))


def _steered(effects: Symbolic, directions: Symbolic) -> Symbolic:
    """Return `effects` with each derivative in |u| moved onto u, along that control's direction.

    Thrust lightens the craft, so the events' rows depend on |u|. That is not convex, so |u| is
    replaced by direction . u in them. The last row, the final mass, keeps its term in |u|.
    """
    rows = effects.size1()
    *by_axis, by_length = ca.vertsplit(ca.reshape(ca.densify(effects), 4 * rows, -1), rows)
    steering, none = by_length[:-1, :], ca.MX(1, directions.size2())
    for axis in range(3):
        by_axis[axis] += ca.vertcat(steering * ca.repmat(directions[axis, :], rows - 1, 1), none)
    by_length = ca.vertcat(ca.MX(*steering.shape), by_length[-1, :])
    return ca.reshape(ca.densify(ca.vertcat(*by_axis, by_length)), rows, -1)
