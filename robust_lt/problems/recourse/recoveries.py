"""The recovery of a craft that has left its plan, from whatever state it is in."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.faults import Setback
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.costates import with_costates
from robust_lt.problems.flight.plan import Plan, as_planned, cartesian_state, engine_along, state_on
from robust_lt.problems.inner.direct import (
    FUEL_GRADIENT,
    InnerSolver,
    Recovery,
    Verdict,
    flown_guess,
)
from robust_lt.problems.inner.indirect import ShootingFirst
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.mesh import leg_mesh, refocused

# Intervals a turn in a recovery leg. Fuel errs high, as the inverse square of this.
ROUGH, STANDARD, FINE = 24.0, 48.0, 96.0

NO_TIME = 1e-4  # Under this share of the flight is too short for a leg, and leaves no margin.
# Thrust for under this share of the flight can change nothing of an encounter.
_LEAST_REOPENED = 1e-3
_INSTANT = 1e-6
# No other path needs so little of a plan's impulse, or finds so much more sunlight.
_FAR_LESS = 0.7
_ROOM = 0.1  # Radians for which a guess may thrust, if its encounter has to be put off.
# A wait as long as the flight has so many intervals. They only guide meshes and guesses.
_WAIT_INTERVALS = 60


@dataclass(frozen=True)
class Recourse:
    """Recoveries for a craft that was flying the plan `nominal`.

    Each starts from a `FlightState`, which `state_at` makes for an outage on the plan. They meet
    the target by the mission's deadline, and `within` gives those that must be sooner. An argument
    `near` is always an earlier answer for a similar outage, and only makes a solve quicker.
    """

    mission: Mission
    nominal: FlightPath
    inner: InnerSolver
    density: float = STANDARD
    # How often a hit's mesh is moved onto its switches, whose place decides the gradient.
    refocusings: int = 0
    # A margin beyond this multiple of the longest likely outage need not be exact.
    far_longer: float = 2.0

    @property
    def last_burn_end(self) -> float:
        """The date after which an outage costs nothing."""
        return self.nominal.last_burn_end

    @property
    def is_reported(self) -> bool:
        """Whether its recoveries are handed to the user, and not only counted."""
        return self.refocusings > 0

    def state_at(self, start: float, legs: int = 1) -> FlightState:
        """Return the state of the craft when an outage begins on the plan at the date `start`.

        At least the last `legs` legs are planned again, even if the plan has no thrust on them.
        """
        return state_on(self.mission, self.nominal, start, legs)

    def state_after(self, setback: Setback) -> FlightState:
        """Return the state in which an outage or a fault on the plan leaves the craft."""
        if setback.fault is None:
            return self.state_at(setback.start)
        state = self.state_at(setback.start, self.legs_with_time(setback.end))
        return replace(state, faults=(setback.fault,))

    def legs_with_time(self, restart: float) -> int:
        """Count the legs that still have time for thrust at `restart`, even after their last burn.

        An outage in such a coast takes nothing from that leg. A lasting loss changes what the later
        legs need, so another date or aim of its encounter may save the mission.
        """
        least, spans = _LEAST_REOPENED * self.mission.duration, self.nominal.spans
        has_time = [end - max(start, restart) > least for start, end in spans[:-1]]
        return len(spans) - [*has_time, True].index(True)

    def remaining(self, state: FlightState) -> Mission:
        """Return the mission that is left from `state`, with the last date of arrival allowed."""
        return self.mission.deadline.remaining(state)

    def has_arrived(self, state: FlightState) -> bool:
        """Tell whether the craft is on its plan and past its last burn, and so is safe."""
        return state.outage_start is not None and state.outage_start >= self.last_burn_end

    def loses_no_thrust(self, state: FlightState, restart: float) -> bool:
        """Tell whether neither the outage until `restart` nor a new fault touches a burn."""
        table, start = self.nominal.table, state.engine_stopped
        if table.impulse_between(start, restart) > 0:
            return False
        if not state.faults:
            return True
        burns = np.flatnonzero((table.throttle > 0) & (table.times[1:] > start))
        nodes = np.union1d(burns, burns + 1)
        old, new = (
            engine_along(one.thruster, table)[nodes]
            for one in (self.mission, self.remaining(state))
        )
        return np.allclose(old, new, 1e-12, 0)

    def looks_too_weak(self, remaining: Mission) -> bool:
        """Tell whether a fault leaves far less impulse than the plan still needs.

        It proves nothing alone. But the NLPs that ask for a hit take long to fail then, where the
        closest approach is quick.
        """
        if remaining.spacecraft.history == self.mission.spacecraft.history:
            return False
        table = self.waiting.table
        steps = np.diff(np.maximum(table.times, remaining.departure.date))
        old, new = (engine_along(one.thruster, table)[1:, 0] for one in (self.mission, remaining))
        return bool(new @ steps < _FAR_LESS * (old * table.throttle) @ steps)

    @cached_property
    def waiting(self) -> FlightPath:
        """The plan, with a wait at the target until the deadline added to it."""
        deadline, delay = self.mission.deadline, self.mission.arrival.max_delay
        intervals = math.ceil(_WAIT_INTERVALS * delay / self.mission.duration)
        waiting = self.nominal.coasting_until(deadline.dynamics, deadline.thrust_end, intervals)
        return FlightPath.of(deadline, *waiting.cold().arcs)

    @cached_property
    def _with_costates(self) -> FlightPath:
        """The waiting plan with fitted costates, which make it a warm guess."""
        return self.waiting.map(partial(with_costates, self.mission.deadline))

    def next_burn(self, date: float) -> float:
        """Return when the plan next thrusts, from `date` on."""
        table = self.nominal.table
        later = (table.times[1:] > date) & (table.throttle > 0)
        return max(date, float(table.times[:-1][later][0])) if later.any() else np.inf

    def harmless_length(self, start: float) -> float:
        """Return how long an outage from `start` can be, and still end before the next burn."""
        return self.next_burn(start) - start

    @property
    def for_a_curve(self) -> "Recourse":
        """The recourse that solves even very long margins exactly, for a plot.

        Most margins of a whole mission are long, and lower bounds would show nothing of them.
        """
        return replace(self, far_longer=math.inf) if self.mission.encounters else self

    def within(self, delay: float) -> "Recourse":
        """Return the recourse whose recoveries arrive at most this late."""
        if delay >= self.mission.arrival.max_delay:
            return self
        return replace(self, mission=self.mission.with_arrival(max_delay=delay))

    @cached_property
    def on_time(self) -> "Recourse":
        """The recourse whose recoveries may not be late."""
        return self.within(0.0)

    def fits(self, guess: FlightPath, remaining: Mission) -> bool:
        """Tell whether a path can be a guess for a recovery of `remaining`.

        It must have every leg that is left and, if a delay is allowed, end after the planned date.
        """
        in_time = not self.mission.arrival.max_delay or guess.end > self.mission.thrust_end + 1e-9
        return in_time and len(guess.arcs) > len(remaining.encounters)

    def __getstate__(self) -> dict[str, object]:
        # Fitted once here, and not again by each task that goes to a worker.
        return vars(self) | {"_with_costates": self._with_costates}

    def costate_at(self, times: Array) -> Array:
        """Return the plan's costate at each of `times`, in rows of seven.

        It is near the gradient of the fuel of a recovery from a short outage on that date.
        """
        arcs, plan, mass_price = self._with_costates.arcs, self.nominal, 1.0
        dates, costates = (
            np.array([plan.felt_from(time) for time in times]),
            np.zeros((len(times), 7)),
        )
        for arc in reversed(arcs):  # Each was fitted as if its leg were the last.
            own = dates >= arc.times[0]
            costates[own], dates[own] = mass_price * arc.costates_at(dates[own]), -np.inf
            mass_price *= -arc.costates_at(arc.times[:1])[0, MASS]
        return costates

    def restarting(self, guess: FlightPath, remaining: Mission, resume: float) -> FlightPath:
        """Move `guess` onto the meshes of a recovery whose engine restarts at `resume`.

        It keeps its own encounters' dates, unless the restart is too late for those.
        """
        plan = self.waiting.arcs[-len(remaining.legs) :]
        if not remaining.encounters:
            return guess.resampled([leg_mesh(plan[0], resume, self.density)])
        first, *later = arcs = postponed(guess.arcs[-len(plan) :], remaining, resume)
        meshes = [leg_mesh(first, resume, self.density)]
        # The sizes are the same for every guess.
        for arc, planned in zip(later, plan[1:], strict=True):
            guide = planned.retimed(*arc.times[[0, -1]])
            meshes.append(leg_mesh(guide, guide.times[0], self.density))
        return guess.with_arcs(*arcs).resampled(meshes)

    def recover(self, start: float, length: float, near: Recovery | None = None) -> Recovery:
        """Find the least-fuel recovery from an outage on the plan, or else the closest approach."""
        return self.recover_from(self.state_at(start), start + length, near)

    def recover_from(
        self, state: FlightState, restart: float, near: Recovery | None = None
    ) -> Recovery:
        """Find the least-fuel recovery from `state`, with the engine off until `restart`.

        If there is none, it is the closest approach.
        """
        if self.has_arrived(state):
            return Recovery(Verdict.HIT, None, self.nominal.fuel, 0.0, FUEL_GRADIENT)
        remaining = self.remaining(state)
        found = self._on_the_cheaper_date(remaining, restart, near)
        for _ in range(self.refocusings):
            if not (found.hit and self.fits(found.hit, remaining)):
                break
            guess = found.hit.resampled([refocused(arc) for arc in found.hit.arcs])
            finer = self.inner.recover(remaining, guess, guess.cold(), expect_miss=False)
            if finer.verdict is Verdict.HIT:
                iterations = found.iterations + finer.iterations
                leaned_on = found.leaned_on or finer.leaned_on
                found = replace(finer, iterations=iterations, leaned_on=leaned_on)
        return found

    def _on_the_cheaper_date(
        self, remaining: Mission, resume: float, near: Recovery | None
    ) -> Recovery:
        """Find the recovery that arrives by the deadline, or on time if that is cheaper."""
        found = self.recover_at_deadline(remaining, resume, near)
        if not self.mission.may_be_early:
            return found
        on_time = replace(remaining, arrival=self.on_time.mission.arrival)
        is_late = near and near.path and self.fits(near.path, remaining)
        timely = self.on_time.recover_at_deadline(on_time, resume, None if is_late else near)
        cheaper = found.verdict is not Verdict.HIT or timely.fuel < found.fuel
        return timely if timely.verdict is Verdict.HIT and cheaper else found

    def recover_at_deadline(
        self, remaining: Mission, resume: float, near: Recovery | None = None, direct: bool = False
    ) -> Recovery:
        """Find the least-fuel recovery on the last date allowed, or else the closest approach.

        The engine restarts at `resume`. If `direct`, the solver is `inner.direct`, not `inner`.
        """
        resume = max(resume, remaining.thrust_start)
        inner = self.inner.direct if direct else self.inner
        if remaining.leaves_no_thrust(resume + _INSTANT):
            return _coasting_to_the_end(remaining)
        fallback = self.nominal_from(remaining, resume)
        if not (near and near.path and self.fits(near.path, remaining)):
            if not self.looks_too_weak(remaining):
                return inner.recover(remaining, fallback, fallback, expect_miss=False)
            return inner.recover(remaining, flat_out(remaining, fallback), fallback, True)
        guess = self.restarting(near.path, remaining, resume)
        return inner.recover(remaining, guess, fallback, near.verdict is Verdict.MISS)

    def nominal_from(self, remaining: Mission, resume: float) -> FlightPath:
        """Return the rest of the nominal plan, with its costates, as a guess for a recovery."""
        return self.restarting(self._with_costates, remaining, resume)


def flat_out(remaining: Mission, guess: FlightPath) -> FlightPath:
    """Return `guess` at full throttle, as a start for a closest approach that misses by far."""
    return flown_guess(remaining, guess.cold(throttle=1.0))


def postponed(arcs: tuple[Arc, ...], remaining: Mission, resume: float) -> list[Arc]:
    """Put off the encounters of `arcs`, so that each leg has some time after the date `resume`."""
    room = min(_ROOM, (remaining.last_restart - resume) / (2 * len(arcs)))
    moved, start = list[Arc](), resume
    for arc, following, is_flown in zip(arcs, [*arcs[1:], None], remaining.flown_legs, strict=True):
        if not is_flown:  # The stay before it takes up any delay.
            moved.append(arc)
            start = following.times[0] if following else start
            continue
        longer = arc.coasting_until(remaining.dynamics, start + room) if following else arc
        moved.append(
            longer.stretched(start, longer.times[-1]) if moved and start > arc.times[0] else longer
        )
        if following:
            start = following.times[0] + (longer.times[-1] - arc.times[-1])
    return moved


def _coasting_to_the_end(remaining: Mission) -> Recovery:
    """Return the miss of a craft whose outage outlasts the leg, so that it only coasts."""
    if remaining.encounters:
        first = remaining.encounters[0]
        error = first.error(cartesian_state(remaining.coasted_to(first.date)))
        return Recovery(Verdict.MISS, None, remaining.fuel_without_thrust, math.hypot(*error))
    final = remaining.coasted_to(remaining.thrust_end)
    error, by_final = remaining.arrival.violation(final)
    miss, fuel = float(np.linalg.norm(error)), remaining.spacecraft.fuel_at(final[MASS])
    by_state = by_final @ remaining.coast_jacobian(remaining.thrust_end)[:6]
    by_miss = error @ by_state / max(miss, 1e-300)
    return Recovery(Verdict.MISS, None, fuel, miss, FUEL_GRADIENT, by_miss)


def measuring(
    mission: Mission, plan: FlightPath, inner: InnerSolver, density: float = STANDARD
) -> Recourse:
    """Return the recourse with which a plan's margins and probability are measured."""
    recourse = Recourse(as_planned(mission, plan), plan, ShootingFirst(inner.scheme), density)
    return recourse.for_a_curve


def exact_recourse(
    mission: Mission, plan: FlightPath, inner: InnerSolver, density: float = FINE
) -> Recourse:
    """Return the recourse for a recovery that is reported, and not only counted."""
    return Recourse(mission, plan, replace(inner, is_patient=True), density, refocusings=2)


def for_one_margin(plan: Plan, inner: InnerSolver) -> Recourse:
    """Return the recourse for a margin that is reported alone, however long it is."""
    return replace(measuring(plan.mission, plan.path, inner, FINE), far_longer=math.inf)
