"""Simulated flights of one plan under one policy, and the step that each takes at a setback.

These are *true* flights: each re-plan is solved in full, and flown by the independent integrator.
"""

import hashlib
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt.mission.model.faults import Setback
from robust_lt.mission.model.mission import Mission, Spacecraft
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.inner.direct import InnerSolver, Verdict
from robust_lt.problems.recourse.policies import Policy, Replan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.verdicts import Missed, missed_by_the_margin, what_is_missed
from robust_lt.simulation.fates import Ending, Fate
from robust_lt.transcription.arc import FlightPath


class SimulatedFlight(NamedTuple):
    """A flight between two setbacks."""

    plan: FlightPath  # The one in force.
    craft: Spacecraft  # It carries the faults that it has had.
    peak_fuel: float  # The most that any of its plans has needed.


class Response(NamedTuple):
    """One step of a flight: a setback, and what the policy did about it."""

    setback: Setback
    before: SimulatedFlight
    state: FlightState  # The state in which the setback found the craft.
    replan: Replan
    by_the_margin: Missed | None = None  # What is missed, if the margin alone showed the loss.

    @property
    def after(self) -> SimulatedFlight | None:
        """The flight as it goes on, or None if it has no plan."""
        if (plan := self.replan.path) is None:
            return None
        craft = self.before.craft.after(self.setback.fault)
        return SimulatedFlight(plan, craft, max(self.before.peak_fuel, plan.fuel))

    @property
    def ending(self) -> Ending:
        """How the flight ends, if this is its last step."""
        if self.replan.path is not None:
            return Ending.ARRIVED
        return Ending.LOST if self.replan.verdict is Verdict.MISS else Ending.UNRESOLVED

    def missed(self) -> Missed:
        """Find which event a lost flight misses. Nothing is known of any other flight."""
        if self.ending is not Ending.LOST or self.replan.judged is None:
            return self.by_the_margin or Missed(None, None)
        return what_is_missed(self.replan.judged, self.state, self.setback.end)


@dataclass(frozen=True)
class Campaign:
    """All that decides a set of flights: the plan, the policy, the laws and the seed."""

    mission: Mission
    nominal: FlightPath
    solver: InnerSolver
    policy: Policy
    seed: int
    max_outages: int = limits.OUTAGES

    @property
    def identity(self) -> str:
        """A digest of all that decides these flights, within one case."""
        arc, mission = self.nominal.table, self.mission
        plan = np.concatenate([arc.states[0], arc.times, arc.thrust.ravel(), [mission.tank]])
        rest = mission.laws, self.policy.identity, self.seed, self.max_outages, *mission.faults
        return hashlib.sha256(plan.tobytes() + repr(rest).encode()).hexdigest()[:20]

    def identity_with(self, flights: np.ndarray) -> str:
        """Return a digest of the campaign and of a table that chooses some of its flights."""
        return hashlib.sha256(self.identity.encode() + flights.tobytes()).hexdigest()[:20]

    @property
    def at_launch(self) -> SimulatedFlight:
        """The flight before any setback, on the nominal plan."""
        return SimulatedFlight(self.nominal, self.mission.spacecraft, self.nominal.fuel)

    def respond(
        self, flight: SimulatedFlight, setback: Setback, expects_loss: bool = False
    ) -> Response:
        """Let the policy plan again after a setback. Every true flight moves by this step.

        If the caller `expects_loss`, the margin is solved first. It may show the loss alone.
        """
        recourse = self.recourse(flight)
        state = recourse.state_after(setback)
        if expects_loss and (missed := missed_by_the_margin(recourse, state, setback.end)):
            return Response(setback, flight, state, Replan(Verdict.MISS), missed)
        return Response(setback, flight, state, self.policy.replan(recourse, state, setback.end))

    def recourse(self, flight: SimulatedFlight) -> Recourse:
        """Return the `Recourse` for the plan that `flight` now follows, with its craft's faults."""
        mission, plan = self.mission, flight.plan
        if flight.craft.history:
            mission = replace(mission, spacecraft=flight.craft)
        mission = mission.with_thrust_spans(plan.spans).thrusting_until(plan.end)
        return Recourse(mission, plan, self.solver)

    def delay(self, plan: FlightPath) -> float:
        """Return how much later than the nominal plan this one arrives."""
        return self.mission.thrusting_until(plan.end).duration - self.mission.duration

    def fate(self, flight: SimulatedFlight, ending: Ending, **others: Any) -> Fate:
        """Return a row that records the flight's fuel and delay as they now stand."""
        fuel, delay = flight.plan.fuel, self.delay(flight.plan)
        return Fate(ending, fuel=fuel, peak_fuel=flight.peak_fuel, delay=delay, **others)


class Stream(IntEnum):
    """What each stream of random numbers is for. The checks of a design have those from 1 to 4."""

    CHOOSING = 0
    RIVALS = 5
    DELAY = 6
    ASSESSMENT = 7


def stream(seed: int, number: int) -> int:
    """Return the seed of the random stream `number`, derived from the user's `seed`.

    Its flights are independent of other streams', and of those that `simulate` flies with `seed`.
    """
    return int(np.random.default_rng([seed, number, 2]).integers(2**62))
