"""A sparse NLP assembled from kernels.

Variables and parameters share one vector of *slots*. A block applies one kernel to many rows of
slots and adds its outputs to constraint rows or to the cost. Derivatives are gathered from the
kernels', so only those small functions are ever differentiated or compiled, whatever the mesh.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.kernels import Kernel

COST = -1  # The row that stands for the objective.


@dataclass(frozen=True)
class Block:
    kernel: Kernel
    slots: Indices  # (uses, inputs)
    rows: Indices  # (uses, outputs)


@dataclass(frozen=True)
class Point:
    """A value and a multiplier for every slot, and a multiplier for every row."""

    values: Array
    bound_duals: Array
    row_duals: Array


class Program:
    def __init__(self) -> None:
        self.is_variable = np.zeros(0, bool)
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self.row_lower, self.row_upper = np.zeros(0), np.zeros(0)
        self.blocks: list[Block] = []
        self.polars: list[Indices] = []

    def variables(
        self, *shape: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Indices:
        slots = len(self.lower) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.is_variable = np.append(self.is_variable, np.ones(slots.size, bool))
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        return slots

    def parameters(self, *shape: int) -> Indices:
        slots = self.variables(*shape)
        self.is_variable[slots] = False
        return slots

    def rows(self, *shape: int, lower: ArrayLike = 0.0, upper: ArrayLike = 0.0) -> Indices:
        rows = len(self.row_lower) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, shape))
        self.row_upper = np.append(self.row_upper, np.broadcast_to(upper, shape))
        return rows

    def add(self, kernel: Kernel, rows: Indices | int, *arguments: Indices) -> None:
        """Add the kernel's outputs to `rows`, once for each line of the 2-D `arguments`.

        A 1-D argument is the same for every use. No slot may appear twice in one use.
        """
        tables = [np.atleast_2d(argument) for argument in arguments]
        uses = max(len(table) for table in tables)
        slots = np.hstack([np.broadcast_to(table, (uses, table.shape[1])) for table in tables])
        outputs = np.broadcast_to(rows, (uses, kernel.value.numel_out(0)))
        self.blocks.append(Block(kernel, slots, outputs))

    def polar(self, sizes: Indices, directions: Indices, length_rows: Indices) -> None:
        """Declare vectors written as a size times a direction that `length_rows` hold to one."""
        self.polars.append(np.column_stack([length_rows, sizes, directions]))

    def blank(self) -> Point:
        slots = len(self.lower)
        return Point(np.zeros(slots), np.zeros(slots), np.zeros(len(self.row_lower)))
