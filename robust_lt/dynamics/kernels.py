"""Small functions with their derivatives, from which every NLP is assembled."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca

from robust_lt._arrays import Symbolic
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


@functools.cache
def weighted_sum_kernel(size: int) -> Kernel:
    return make_kernel(ca.dot, (size,), (size,))


@functools.cache
def difference_kernel(size: int) -> Kernel:
    return make_kernel(ca.minus, (size, size))
