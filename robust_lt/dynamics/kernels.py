"""Small functions with their derivatives, from which every NLP is assembled."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.compiler import compiled

Formula = Callable[..., Symbolic]
_PARTS = ("value", "jacobian", "hessian")


@dataclass(frozen=True, eq=False)
class Kernel:
    """A function c(z), with its derivatives in the leading entries of z; the rest are data."""

    value: ca.Function  # z -> c
    jacobian: ca.Function  # z -> dc/dz, sparse
    hessian: ca.Function  # z, weights -> upper triangle of d2(weights . c)/dz2, sparse


def make_kernel(
    formula: Formula,
    free: tuple[int, ...],
    data: tuple[int, ...] = (),
    label: str | None = None,
    symbol: Any = ca.SX,
) -> Kernel:
    """Make the kernel of `formula`, whose arguments have the sizes in `free` and then in `data`.

    Derivatives are taken in the `free` arguments only. A kernel with a `label` is compiled to C.
    One that reads a spline needs `ca.MX` as its `symbol`.
    """

    def build() -> list[ca.Function]:
        arguments = [symbol.sym(f"z{place}", size) for place, size in enumerate(free + data)]
        inputs, varied = ca.vertcat(*arguments), ca.vertcat(*arguments[: len(free)])
        value = ca.densify(ca.cse(formula(*arguments)))
        weights = symbol.sym("weights", value.numel())
        hessian = ca.triu(ca.hessian(ca.dot(weights, value), varied)[0])
        return [
            ca.Function("value", [inputs], [value]),
            ca.Function("jacobian", [inputs], [ca.jacobian(value, varied)], {"cse": True}),
            ca.Function("hessian", [inputs, weights], [hessian], {"cse": True}),
        ]

    return Kernel(*(compiled(label, _PARTS, build) if label else build()))


def evaluated(function: ca.Function, *arguments: ArrayLike) -> list[Array]:
    """Evaluate a function, and return its dense outputs, flat.

    Each column of a matrix is a row here, in and out. CasADi's own conversion of arrays would take
    longer than most functions.
    """
    buffer, evaluate, sizes = _buffer(function)
    given = [np.ascontiguousarray(one, float).ravel() for one in arguments]
    found: list[Array] = [np.empty(size) for size in sizes]
    for place, array in enumerate(given):
        buffer.set_arg(place, array.data)
    for place, array in enumerate(found):
        buffer.set_res(place, array.data)
    evaluate()
    return found


@functools.lru_cache(maxsize=512)
def _buffer(function: ca.Function) -> tuple[Any, Callable[[], None], list[int]]:
    """Return a function's buffer, its call and the sizes of its outputs.

    The buffer is shared, since commands on several threads take turns.
    """
    buffer, evaluate = function.buffer()
    return buffer, evaluate, [function.numel_out(place) for place in range(function.n_out())]


class Workspace:
    """A set of CasADi functions that share arrays, one for each name of an input or output.

    The arrays are used again by every call, which makes a call far quicker than `evaluated`.
    Each column of a matrix is a row of its array, and a vector is flat.
    """

    def __init__(self, *functions: ca.Function) -> None:
        self.arrays: dict[str, Array] = {}
        self.run: dict[str, Callable[[], None]] = {}
        self._kept = [(function, *function.buffer()) for function in functions]
        for function, buffer, evaluate in self._kept:
            self.run[function.name()] = evaluate
            for place, name in enumerate(function.name_in()):
                buffer.set_arg(place, self._array(name, *function.size_in(place)).data)
            for place, name in enumerate(function.name_out()):
                buffer.set_res(place, self._array(name, *function.size_out(place)).data)

    def _array(self, name: str, rows: int, columns: int) -> Array:
        """Return the array of that name, and make it if it is new."""
        return self.arrays.setdefault(name, np.zeros((columns, rows) if columns > 1 else rows))


def named_function(name: str, given: list[Symbolic], **found: Symbolic) -> ca.Function:
    """Make a function for a `Workspace`, from the symbols `given` to the expressions `found`.

    Each input has the name of its symbol, and each output the name of its keyword.
    """
    outputs = [ca.densify(one) for one in found.values()]
    return ca.Function(name, given, outputs, [one.name() for one in given], list(found))


@functools.cache
def weighted_sum_kernel(size: int) -> Kernel:
    """Return the kernel for the dot product of variables with given weights."""
    return make_kernel(ca.dot, (size,), (size,))


@functools.cache
def difference_kernel(size: int) -> Kernel:
    """Return the kernel for one vector of variables less another."""
    return make_kernel(ca.minus, (size, size))
