"""The loop that every design method runs, and the status of the plan that it chooses.

A method never judges its own plan. It proposes one, which is flown and measured as a `Candidate`.
If that is off its level, the method corrects its aim by the measured gap. If no correction helps,
it refines its model and starts again. The cheapest candidate that meets the goal is the answer.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

from robust_lt.design.goal import Goal
from robust_lt.job import Iterate
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.status import Status, total


class Outcome(NamedTuple):
    """A status, and the reason for it."""

    status: Status
    reason: str | None = None


@dataclass(eq=False)
class Candidate(ABC):
    """A flown plan. Each of its measurements is made when first asked for."""

    goal: Goal
    plan: Plan
    # Why the search that led here cannot be trusted to have found the best plan.
    doubt: str | None = field(default=None, kw_only=True)
    # The counts of failed steps in making this plan, by kind.
    failures: Mapping[str, int] = field(default_factory=dict, kw_only=True)
    not_best: ClassVar[Status] = Status.NOT_LEAST_FUEL  # If it meets the goal, but is in doubt.

    @property
    @abstractmethod
    def meets(self) -> bool:
        """Whether the plan has been shown to reach every level of the goal."""

    @property
    def meets_its_figures(self) -> bool:
        """Whether the plan reaches each level that is asked for as a number, beside a `max`."""
        return True

    @property
    @abstractmethod
    def propellant(self) -> float:
        """The fuel or the load that its goal minimises."""

    @property
    def cost(self) -> float:
        """What the goal minimises: the propellant, plus any mass that a launcher leaves unused."""
        return self.propellant + self.plan.path.unlaunched

    @property
    @abstractmethod
    def safety(self) -> tuple[float, ...]:
        """A key that orders candidates that fall short. More is nearer to the goal."""

    @abstractmethod
    def flaw(self) -> Outcome | None:
        """Return why the measurements are not good enough for an answer, or None if they are."""

    @abstractmethod
    def shortfall(self) -> Outcome:
        """Return the status of a candidate that does not meet the goal."""

    @abstractmethod
    def measurement_failures(self) -> Mapping[str, int]:
        """Count the solves that failed while the plan was measured, by kind."""

    def doubted(self, doubt: str | None) -> Self:
        """Record why the search that found this plan cannot be trusted, and return it."""
        self.doubt = doubt
        return self


Found = TypeVar("Found", bound=Candidate)


class Method(ABC, Generic[Found]):
    """A design method, as the loop sees it."""

    @abstractmethod
    def propose(self, refinement: int) -> Found | None:
        """Find a first plan, on a model refined so many times. Return None if that fails."""

    @abstractmethod
    def is_final(self, measured: list[Found]) -> bool:
        """Tell whether to stop, now that the last of `measured` has been found."""

    @abstractmethod
    def correct(self, found: Found) -> Found | None:
        """Correct the aim by how far `found` is off its level, and find a plan for the new aim.

        Return None if no correction can help.
        """


def refine_and_correct(
    method: Method[Found], refinements: int = 1, earlier: Iterable[Found] = ()
) -> list[Found]:
    """Run a method until it stops, and return every plan measured, `earlier` ones first.

    While no plan meets the goal, the method starts again on a finer model, up to `refinements`
    models in all.
    """
    measured = list(earlier)
    for refinement in range(refinements):
        found = method.propose(refinement)
        while found:
            measured.append(found)
            if method.is_final(measured):
                return measured
            found = method.correct(found)
        if any(one.meets for one in measured):
            break
    return measured


def best_of(measured: list[Found]) -> Found:
    """Return the cheapest candidate that meets the goal or, if none does, the nearest."""
    meeting = [one for one in measured if one.meets]
    if not meeting:
        return max(measured, key=lambda one: one.safety)
    # A cost takes a measurement, so one plan alone is not asked for it.
    return min(meeting, key=lambda one: one.cost) if meeting[1:] else meeting[0]


@dataclass(frozen=True)
class Provenance:
    """How a plan was found."""

    method: str | None = None  # None if no method has changed the deterministic plan.
    history: tuple[Iterate, ...] = ()
    failures: Mapping[str, int] = field(default_factory=dict)  # The failed solves, by kind.


@dataclass(frozen=True)
class Design(Generic[Found]):
    """A method's answer: the chosen candidate, how it was found, and its status."""

    found: Found
    provenance: Provenance
    status: Status
    reason: str | None = None

    def after(self, *others: "Design[Found]", **counts: int) -> Self:
        """Return this design with the failures of `others`, the earlier attempts, added.

        `counts` are further failures, by kind.
        """
        earlier = (total(one.provenance.failures, one.found.failures) for one in others)
        failures = total(self.provenance.failures, *earlier, counts)
        return replace(self, provenance=replace(self.provenance, failures=failures))

    @property
    def failures(self) -> Counter[str]:
        found = self.found
        return total(self.provenance.failures, found.failures, found.measurement_failures())


def conclude(found: Found, provenance: Provenance, ran_out: bool = False) -> Design[Found]:
    """Make a design of a candidate, with the status that its measurements justify.

    `ran_out` says that the method was stopped before it settled.
    """
    # Any plan answers `max`, but not the deterministic one in place of a search that failed.
    is_limit = found.goal.asks_for_limit and (provenance.method or not found.doubt)
    is_limit = is_limit and found.meets_its_figures
    if not found.plan.verified:
        outcome = Outcome(Status.UNVERIFIED)
    elif ran_out:
        outcome = Outcome(Status.NOT_CONVERGED)
    elif found.meets or is_limit:
        outcome = found.flaw() or Outcome(found.not_best if found.doubt else Status.CONVERGED)
    elif found.doubt:  # A level is out of reach only if a search ended well, and still short of it.
        outcome = found.shortfall()._replace(status=Status.SOLVER_FAILED)
    else:
        outcome = found.shortfall()
    reason = "; ".join(filter(None, [found.doubt, outcome.reason])) or None
    return Design(found, provenance, outcome.status, reason)


def stand_in(deterministic: Found, failures: Mapping[str, int]) -> Design[Found]:
    """Offer the deterministic plan as the answer of a method that found none of its own."""
    doubt = "the method found no plan, so this is the deterministic one"
    return conclude(deterministic.doubted(doubt), Provenance(failures=failures))
