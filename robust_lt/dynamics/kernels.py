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
    """Differentiate `formula`, whose arguments have sizes `free` and then `data`.

    A kernel with a `label` is compiled to C. One that reads a spline needs the `symbol` MX.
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
    """Its dense outputs, flat. Each column of a matrix is a row here, in and out.

    CasADi's own conversion of arrays would take longer than most functions.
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
    """With the sizes of the outputs. It is shared, since commands on several threads take turns."""
    buffer, evaluate = function.buffer()
    return buffer, evaluate, [function.numel_out(place) for place in range(function.n_out())]


@functools.cache
def weighted_sum_kernel(size: int) -> Kernel:
    return make_kernel(ca.dot, (size,), (size,))


@functools.cache
def difference_kernel(size: int) -> Kernel:
    return make_kernel(ca.minus, (size, size))
