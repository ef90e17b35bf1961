"""A sparse NLP assembled from kernels.

Variables and parameters share one vector of *slots*. A block applies one kernel to many rows of
slots and adds its outputs to constraint rows or to the cost. Derivatives are gathered from the
kernels', so only those small functions are ever differentiated or compiled, whatever the mesh.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.kernels import Kernel

COST = -1  # The row that stands for the objective.


@dataclass(frozen=True)
class Block:
    """One kernel, applied to many rows of slots."""

    kernel: Kernel
    slots: Indices  # (uses, inputs)
    rows: Indices  # (uses, outputs)


@dataclass(frozen=True)
class Point:
    """A value and a multiplier for every slot, and a multiplier for every row."""

    values: Array
    bound_duals: Array
    row_duals: Array


@dataclass(frozen=True)
class Setup(Point):
    """Everything that one solve is given: its starting point, parameters and bounds."""

    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array

    def bound(self, slots: Indices, lower: float = -np.inf, upper: float = np.inf) -> None:
        """Set the bounds of variables. Equal bounds fix them, and the defaults free them."""
        self.lower[slots], self.upper[slots] = lower, upper

    def bound_rows(self, rows: Indices, lower: float = -np.inf, upper: float = np.inf) -> None:
        self.row_lower[rows], self.row_upper[rows] = lower, upper

    def violation(self, block: Block) -> Array:
        """Return how far each row of `block` is outside its bounds at the starting point.

        The block must be used once. A row that holds gives zero.
        """
        residual, rows = block.kernel.value(self.values[block.slots[0]]).full()[:, 0], block.rows[0]
        return residual - np.clip(residual, self.row_lower[rows], self.row_upper[rows])

    def starting_from(self, point: Point) -> "Setup":
        """Return this setup with another starting point."""
        return replace(
            self, values=point.values, bound_duals=point.bound_duals, row_duals=point.row_duals
        )


class _Ranges:
    """Consecutive indices, each with a lower and an upper bound."""

    def __init__(self) -> None:
        self.count = 0
        self._parts: list[Array] = []

    def add(self, shape: tuple[int, ...], lower: ArrayLike, upper: ArrayLike) -> Indices:
        """Return new indices of this shape, and remember their bounds."""
        indices = self.count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.count += indices.size
        self._parts.append(np.array([np.full(shape, end, float).ravel() for end in (lower, upper)]))
        return indices

    @cached_property
    def bounds(self) -> Array:
        return np.hstack(self._parts)


class Program:
    """The structure of an NLP. Declare everything first; no solve changes it afterwards."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.polars: list[Indices] = []
        self.has_band = False  # The first entry of each direction of `polars` may have bounds.
        self._slots, self._rows = _Ranges(), _Ranges()
        self._parameters: list[Indices] = []

    def variables(
        self, *shape: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Indices:
        """Declare an array of variables, and return their slots."""
        return self._slots.add(shape, lower, upper)

    def parameters(self, *shape: int) -> Indices:
        """Declare an array of parameters, and return their slots."""
        slots = self.variables(*shape)
        self._parameters.append(slots.ravel())
        return slots

    def rows(self, *shape: int, lower: ArrayLike = 0.0, upper: ArrayLike = 0.0) -> Indices:
        """Declare an array of constraints, and return their rows. By default each must be zero."""
        return self._rows.add(shape, lower, upper)

    @cached_property
    def is_variable(self) -> NDArray[np.bool_]:
        return ~np.isin(np.arange(self._slots.count), np.concatenate(self._parameters))

    @property
    def row_count(self) -> int:
        return self._rows.count

    def add(self, kernel: Kernel, rows: Indices | int, *arguments: Indices) -> Block:
        """Add the kernel's outputs to `rows`, once for each line of the 2-D `arguments`.

        A 1-D argument is the same for every use. No slot may appear twice in one use.
        """
        tables = [np.atleast_2d(argument) for argument in arguments]
        uses = max(len(table) for table in tables)
        slots = np.hstack([np.broadcast_to(table, (uses, table.shape[1])) for table in tables])
        outputs = np.broadcast_to(rows, (uses, kernel.value.numel_out(0)))
        self.blocks.append(block := Block(kernel, slots, outputs))
        return block

    def polar(self, sizes: Indices, directions: Indices, length_rows: Indices) -> None:
        """Declare vectors written as a size times a direction that `length_rows` hold to one."""
        self.polars.append(np.column_stack([length_rows, sizes, directions]))

    def setup(self) -> Setup:
        """Return a fresh setup for one solve: all zeros, with a copy of the declared bounds."""
        zeros = np.zeros(self._slots.count), np.zeros(self._slots.count), np.zeros(self.row_count)
        return Setup(*zeros, *self._slots.bounds.copy(), *self._rows.bounds.copy())
