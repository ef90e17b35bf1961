"""A program's cost, constraints and derivatives, gathered from those of its kernels."""

from collections.abc import Iterable

import casadi as ca
import numpy as np

from robust_lt._arrays import Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel
from robust_lt.transcription.program import COST, Block, Program

_Entries = tuple[Symbolic, Indices, Indices]  # Values, with their rows and columns.
# A pull along the radial axis leaves a direction on the edge of a band with no curvature, and its
# steps would run away. So the sideways part counts as at least this share of the pull.
_LEAST_SIDEWAYS = 0.15


class Expressions:
    """A program's cost, constraints and their derivatives, as CasADi expressions.

    `variables` and `rows` list the slots and the rows in the order that the solver wants.
    """

    def __init__(self, program: Program, variables: Indices, rows: Indices) -> None:
        size, row_count = int(program.is_variable.sum()), program.row_count
        self.x, self.p = ca.MX.sym("x", size), ca.MX.sym("p", len(program.is_variable) - size)
        self.cost_weight, self.multipliers = ca.MX.sym("weight"), ca.MX.sym("lam", row_count)
        # This is where each slot sits in [x; p].
        self._place = np.argsort(np.append(variables, np.flatnonzero(~program.is_variable)))
        self._row_place = np.append(np.argsort(rows), COST)
        self._slots = ca.vertcat(self.x, self.p)
        costs = _merged(block for block in program.blocks if block.rows[0, 0] == COST)
        constraints = _merged(block for block in program.blocks if block.rows[0, 0] != COST)
        self.cost = ca.densify(_summed(map(self._value, costs), 1, 1))
        self.constraints = ca.densify(_summed(map(self._value, constraints), row_count, 1))
        self.gradient = ca.densify(_summed(map(self._jacobian, costs), 1, size)).T
        self.jacobian = _summed(map(self._jacobian, constraints), row_count, size)
        self.hessian = _summed(map(self._hessian, costs + constraints), size, size)
        for width in sorted({polar.shape[1] for polar in program.polars}):
            polars = np.vstack([one for one in program.polars if one.shape[1] == width])
            self._convexify(polars, program.has_band)

    def _convexify(self, polars: Indices, has_band: bool) -> None:
        """Change the Hessian, so that each direction has at least the curvature of a solution.

        Each row of `polars` is a vector that `Program.polar` declared. At a solution the
        Lagrangian's gradient in the vector, g, is opposite to the direction, so the cross terms
        vanish on the sphere and its curvature is size * |g|. Away from a solution the exact terms
        are indefinite: IPOPT then damps every variable, and can leave a coast pointing the wrong
        way, which is a false optimum. These terms turn each direction towards -g whatever its size,
        and keep the fast convergence at the end.

        On the edge of a band, the bound takes up a part of g. Only the sideways part is then left
        to steer by, and the curvature is that of a turn along the edge.
        """
        sizes, directions = self._place[polars[:, 1:2]], self._place[polars[:, 2:]]
        pattern, size = self.hessian.sparsity(), self.x.numel()
        first, second = (np.array(part) for part in pattern.get_triplet())
        cells = second * size + first
        cross = np.searchsorted(cells, directions * size + sizes)
        diagonal = np.searchsorted(cells, directions * size + directions)
        values = _nonzeros(self.hessian)
        gradient_size = ca.sqrt(ca.sum1(_gather(values, cross) ** 2))
        if has_band:
            pull, length = (
                ca.sum1(_gather(*one) ** 2)
                for one in ((values, cross[:, 1:]), (self.x, directions[:, 1:]))
            )
            sideways = ca.fmax(ca.sqrt(pull / (length + 1e-12)), _LEAST_SIDEWAYS * gradient_size)
            gradient_size = ca.fmin(gradient_size, sideways)
        extra = _gather(self.x, sizes) * gradient_size - 2 * _gather(
            self.multipliers, self._row_place[polars[:, :1]]
        )
        bent = _gather(values, diagonal) + ca.repmat(ca.fmax(extra, 0), diagonal.shape[1], 1)
        values.nz[diagonal.ravel().tolist()] = ca.vec(bent)
        values.nz[cross.ravel().tolist()] = 0
        self.hessian = ca.sparsity_cast(values, pattern)

    def _call(self, function: ca.Function, block: Block, *extra: Symbolic) -> Symbolic:
        """Apply `function` to every use of a block, and return the nonzeros of all the results."""
        inputs = _gather(self._slots, self._place[block.slots])
        return _nonzeros(function.map(len(block.slots))(inputs, *extra))

    def _value(self, block: Block) -> _Entries:
        """Return a block's entries in the cost or the constraints."""
        rows = np.maximum(self._row_place[block.rows], 0)
        return self._call(block.kernel.value, block), rows, np.zeros_like(rows)

    def _jacobian(self, block: Block) -> _Entries:
        """Return a block's entries in the gradient or the Jacobian."""
        outputs, inputs = block.kernel.jacobian.sparsity_out(0).get_triplet()
        rows = np.maximum(self._row_place[block.rows[:, outputs]], 0)
        columns = self._place[block.slots[:, inputs]]
        return self._call(block.kernel.jacobian, block), rows, columns

    def _hessian(self, block: Block) -> _Entries:
        """Return a block's entries in the upper triangle of the Lagrangian's Hessian."""
        weights = _gather(
            ca.vertcat(self.cost_weight, self.multipliers), self._row_place[block.rows] + 1
        )
        first, second = (
            self._place[block.slots[:, inputs]]
            for inputs in block.kernel.hessian.sparsity_out(0).get_triplet()
        )
        values = self._call(block.kernel.hessian, block, weights)
        return values, np.minimum(first, second), np.maximum(first, second)


def _merged(blocks: Iterable[Block]) -> list[Block]:
    """Make one block for each kernel, so that the expression graph does not grow with the legs."""
    groups: dict[Kernel, list[Block]] = {}
    for block in blocks:
        groups.setdefault(block.kernel, []).append(block)
    return [
        Block(
            kernel,
            np.vstack([block.slots for block in group]),
            np.vstack([block.rows for block in group]),
        )
        for kernel, group in groups.items()
    ]


def _nonzeros(matrix: Symbolic) -> Symbolic:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))


def _gather(vector: Symbolic, places: Indices) -> Symbolic:
    """Pick entries of `vector` into a matrix, with one column for each row of `places`."""
    return ca.reshape(vector.nz[places.ravel().tolist()], places.shape[1], places.shape[0])


def _summed(parts: Iterable[_Entries], height: int, width: int) -> Symbolic:
    """Sum entries into a sparse matrix, and drop those in the columns of parameters."""
    values, row_parts, column_parts = zip(*parts, strict=True)
    rows = np.concatenate([part.ravel() for part in row_parts])
    columns = np.concatenate([part.ravel() for part in column_parts])
    kept = columns < width
    cells, cell_of = np.unique(columns[kept] * height + rows[kept], return_inverse=True)
    column_starts = np.searchsorted(cells // height, np.arange(width + 1))
    pattern = ca.Sparsity(height, width, column_starts.tolist(), (cells % height).tolist())
    adder = ca.Sparsity(len(cells), len(kept), [0, *np.cumsum(kept).tolist()], cell_of.tolist())
    total = ca.mtimes(ca.DM(adder, 1.0), ca.vertcat(*values))
    return ca.sparsity_cast(total, pattern)
