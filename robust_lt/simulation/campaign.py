"""Monte Carlo flights in which outages recur and faults happen, with a new plan after each."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.job import Job
from robust_lt.mission.model.faults import Occurrence, Setback
from robust_lt.mission.model.mission import Mission, Spacecraft
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.late_arrival import earliest_arrival
from robust_lt.problems.recourse.policies import Policy, Replan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.verdicts import what_is_missed
from robust_lt.simulation.causes import Causes
from robust_lt.transcription.arc import FlightPath

ARRIVED, LOST, UNRESOLVED = 1.0, 0.0, -1.0
# The columns of a table of flights. PEAK_FUEL is the most that any of its plans needed, and
# EVENTS_BEYOND how many events follow the one that a lost flight misses, or -1. The next two count
# re-plans that gave up their reserve, and those that the fast re-planner left to the NLP. CAUSE is
# that of a loss, as `causes.py` numbers them.
OUTCOME, OUTAGES, FUEL, DELAY, PEAK_FUEL, EVENTS_BEYOND, NO_RESERVE, BY_NLP, CAUSE = range(9)
ERROR_RATE = 0.025  # Of each end of a 95% interval.
_MOST_UNRESOLVED, _MOST_UNRESOLVED_RISK = 0.05, 0.2  # Of the flights, and of those not arriving.
_TASKS_A_WORKER = 8  # In a batch. Each is sent the plan, and the last keeps the others waiting.
_CHECKPOINTS = 100  # At most, since each rewrites the whole file.


class Response(NamedTuple):
    """What a flight did about one outage or fault."""

    setback: Setback
    cause: int
    recourse: Recourse
    replan: Replan


@dataclass(frozen=True)
class Campaign:
    """Flights of one plan under one policy.

    Run k meets the same outages and faults under any plan and policy, so comparisons are paired.
    """

    mission: Mission
    nominal: FlightPath
    solver: InnerSolver
    policy: Policy
    seed: int
    max_outages: int = limits.OUTAGES
    columns: ClassVar[int] = CAUSE + 1
    batch: ClassVar[int] = 100

    @property
    def identity(self) -> str:
        """A digest of all that decides these flights, within one case."""
        arc, mission = self.nominal.table, self.mission
        plan = np.concatenate([arc.states[0], arc.times, arc.thrust.ravel(), [mission.tank]])
        rest = mission.laws, self.policy.identity, self.seed, self.max_outages, *mission.faults
        return hashlib.sha256(plan.tobytes() + repr(rest).encode()).hexdigest()[:20]

    def fly(self, runs: range) -> Array:
        return np.array([self._flight(run) for run in runs])

    def outages(self, run: int) -> list[tuple[float, float]]:
        """The wait for each outage starts at departure, or when the last one ends."""
        rng, laws = np.random.default_rng([self.seed, run]), self.mission.laws
        drawn: list[tuple[float, float]] = []
        clock = 0.0
        while len(drawn) < self.max_outages:
            start = clock + float(laws.start.quantile(rng.random()))
            if start >= self.mission.deadline.duration:
                break
            drawn.append((start, float(laws.duration.quantile(rng.random()))))
            clock = sum(drawn[-1])
        return drawn

    def faults(self, run: int) -> list[Occurrence]:
        """The date of each of the mission's. One that comes in an outage counts from its end."""
        rng, outages, drawn = np.random.default_rng([self.seed, run, 3]), self.outages(run), []
        for law, loss in self.mission.faults:
            date = float(law.quantile(rng.random()))
            date = max([date, *(start + length for start, length in outages if start <= date)])
            drawn.append(Occurrence(date, loss))
        return drawn

    def steps(self, run: int) -> Iterator[Response]:
        """Yield what one flight does about each setback, until it has arrived or found no plan."""
        plan, craft = self.nominal, self.mission.spacecraft
        rng = np.random.default_rng([self.seed, run, 4])
        outages = [(Setback(*one), -1) for one in self.outages(run)]
        faults = [(Setback(one.date, fault=one), at) for at, one in enumerate(self.faults(run))]
        for setback, place in sorted(outages + faults, key=lambda one: one[0].start):
            if setback.start >= plan.last_burn_end:
                return
            recourse = self.recourse(plan, craft)
            found = self.policy.replan(recourse, recourse.state_after(setback), setback.end)
            causes = Causes(self.mission, bool(craft.history))
            cause = causes.of_outage(setback.length, rng.random())
            yield Response(
                setback, causes.of_fault(place) if setback.fault else cause, recourse, found
            )
            if found.path is None:
                return
            plan, craft = found.path, craft.after(setback.fault)

    def _flight(self, run: int) -> tuple[float, ...]:
        plan, peak, fallbacks = self.nominal, self.nominal.fuel, np.zeros(2)
        count = sum(start < self.mission.duration for start, _ in self.outages(run))
        for setback, cause, recourse, found in self.steps(run):
            fallbacks += found.fell_back, found.by_nlp
            if found.judged and found.verdict is Verdict.MISS:
                state = recourse.state_after(setback)
                beyond, closest = what_is_missed(found.judged, state, setback.end)
                remaining = recourse.remaining(state)
                resume = max(setback.end, remaining.thrust_start)
                guess, scheme = closest if remaining.encounters else None, self.solver.scheme
                late = earliest_arrival(remaining, resume, scheme, guess) if beyond == 0 else None
                delay = self.delay(late) if late else np.nan
                missed = -1 if beyond is None else beyond
                return LOST, count, np.nan, delay, peak, missed, *fallbacks, cause
            if found.path is None:
                return UNRESOLVED, count, np.nan, np.nan, peak, -1, *fallbacks, cause
            plan, peak = found.path, max(peak, found.path.fuel)
        return ARRIVED, count, plan.fuel, self.delay(plan), peak, -1, *fallbacks, 0

    def recourse(self, plan: FlightPath, craft: Spacecraft | None = None) -> Recourse:
        """Return the recourse of a flight that now follows `plan`, with `craft` as it is now."""
        mission = (
            replace(self.mission, spacecraft=craft) if craft and craft.history else self.mission
        )
        mission = mission.with_thrust_spans(plan.spans)
        return Recourse(mission.thrusting_until(plan.end), plan, self.solver)

    def delay(self, plan: FlightPath) -> float:
        return self.mission.thrusting_until(plan.end).duration - self.mission.duration


def stream(seed: int, number: int) -> int:
    """A seed for flights that no other stream, and no `simulate`, will meet."""
    return int(np.random.default_rng([seed, number, 2]).integers(2**62))


def is_too_unresolved(unresolved: float, risk: float, resolution: float = 0.0) -> bool:
    """Whether the solver's failures, which `risk` includes, leave too much of it in doubt.

    Plain flights cannot tell a risk to better than one flight: that is their `resolution`.
    """
    return unresolved > min(_MOST_UNRESOLVED, max(_MOST_UNRESOLVED_RISK * risk, resolution))


class Flights(Protocol):
    columns: ClassVar[int]
    batch: ClassVar[int]  # The fewest between checkpoints.

    @property
    def identity(self) -> str:
        """The flights' key in a journal, so that a resumed run never mixes different plans."""

    def fly(self, runs: range) -> Array: ...


def simulate_flights(flights: Flights, runs: range, job: Job) -> Array:
    """The rows of all `runs`, in batches that are each kept in the journal."""

    def fly(batch: range) -> Array:
        each = -(-len(batch) // (_TASKS_A_WORKER * job.workers.count))
        tasks = [(batch[at : at + each],) for at in range(0, len(batch), each)]
        return np.vstack(job.workers.map(flights.fly, tasks))

    size, tables = max(flights.batch, -(-len(runs) // _CHECKPOINTS)), []
    for batch in (runs[first : first + size] for first in range(0, len(runs), size)):
        key = f"{flights.identity}/{batch[0]} to {batch[-1]}"
        table = job.once(key, partial(fly, batch))
        missing = flights.columns - table.shape[1]  # From the table of an older release.
        tables.append(np.pad(table, ((0, 0), (0, missing))) if missing else table)
        job.report.advanced(len(batch))
    return np.vstack(tables)
