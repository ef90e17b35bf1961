"""How a computation ended."""

from enum import StrEnum


class Status(StrEnum):
    CONVERGED = "converged"
    OUT_OF_REACH = "target out of reach"
    SOLVER_FAILED = "solver failed"
    UNVERIFIED = "flight misses the target"
    NOT_ATTAINED = "probability not attained"
    NOT_CONVERGED = "not converged"
    NOT_LEAST_FUEL = "probability met, but not at least fuel"
    INCOMPLETE = "some points missing or failed"
    UNRESOLVED = "outages unresolved"


REMEDIES: dict[str, str] = {
    Status.OUT_OF_REACH: "allow more time, thrust, solar power or propellant, or other revolutions",
    Status.SOLVER_FAILED: "this says nothing about feasibility; try another mesh or inner solver",
    Status.UNVERIFIED: "the mesh is too coarse for the plan to be flown; use more intervals",
    Status.NOT_ATTAINED: "this is the safest plan found; ask for less, or add time or thrust",
    Status.NOT_CONVERGED: "allow more iterations, or try the quadrature method",
    Status.NOT_LEAST_FUEL: "this is the safest plan found; try the other method",
    Status.INCOMPLETE: "each point has a status of its own",
    Status.UNRESOLVED: "the solver failed at some dates; the probability's error counts them",
}
