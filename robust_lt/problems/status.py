"""How a computation ended."""

from collections import Counter
from collections.abc import Mapping
from enum import StrEnum


class Status(StrEnum):
    """The ways in which a command can end. Only `CONVERGED` is a success."""

    CONVERGED = "converged"
    OUT_OF_REACH = "target out of reach"
    SOLVER_FAILED = "solver failed"
    UNVERIFIED = "flight misses the target"
    NOT_ATTAINED = "probability not attained"
    MARGIN_NOT_ATTAINED = "margin not attained"
    MARGIN_NOT_BEST = "margin verified, but the search did not end well"
    NOT_CONVERGED = "not converged"
    NOT_LEAST_FUEL = "probability met, but not at least fuel"
    INCOMPLETE = "some points missing or failed"
    NOT_SOLVED = "not solved yet"  # Only a point of an unfinished study has it.
    UNRESOLVED = "outages unresolved"
    INACCURATE = "numerical error too large"


_REMEDIES: dict[str, str] = {
    Status.OUT_OF_REACH: "allow more time, thrust, solar power or propellant, or other revolutions",
    Status.SOLVER_FAILED: "this says nothing about feasibility; try another mesh or inner solver",
    Status.UNVERIFIED: "the mesh is too coarse for the plan to be flown; use more intervals",
    Status.NOT_ATTAINED: "this is the safest plan found; ask for less, or add time or thrust",
    Status.MARGIN_NOT_ATTAINED: "this is that plan; ask for less, or add thrust, fuel or a delay",
    Status.MARGIN_NOT_BEST: "a better plan may exist; try a slightly different margin",
    Status.NOT_CONVERGED: "allow more iterations, or try the quadrature method",
    Status.NOT_LEAST_FUEL: "a cheaper plan may exist; try another p or method",
    Status.INCOMPLETE: "each point has a status of its own",
    Status.UNRESOLVED: "the solver failed on some outages, so their fate is not known",
    Status.INACCURATE: "the probability is known only to within its stated error",
}


def explained(status: str, reason: str | None = None) -> str:
    """Join a status, its reason and its remedy into one message."""
    details = "; ".join(filter(None, [reason, _REMEDIES.get(status)]))
    return f"{status}: {details}" if details else status


def total(*counts: Mapping[str, int]) -> Counter[str]:
    """Add up the failures of several computations, by kind."""
    return sum(map(Counter, counts), Counter())
