"""The margin: the longest outage from a given date that can still be recovered.

It is the optimum of one problem: restart the engine as late as possible, and still meet the target
within a cap on fuel. A measurement needs hundreds of margins, so the quickest ways to solve that
problem are tried first. `_MarginProblem.methods` lists them, and a margin says which one found it.

The exact value of a very long margin is hard to find, and changes no probability. So one recovery
from the longest likely outage is an answer too: the margin is then *at least* that long.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.missed_event import cut_short
from robust_lt.problems.inner.direct import AT_THE_BOUND, Recovery, Verdict, is_short
from robust_lt.problems.nlp import DATE_TIE_BREAK, PathSolution
from robust_lt.problems.recourse.recoveries import NO_TIME, Recourse
from robust_lt.problems.recourse.thrust_margins import thrust_margin_from
from robust_lt.transcription.arc import FlightPath

_OVER_THE_CAP = 1e-7  # Less fuel than this over the cap is rounding.
_AT_THE_CAP = 1e-4  # With fuel within this share of the cap, the cap sets the margin.
_AMPLE = 4.0  # Times the longest likely outage.
_SAME_DATE, _WELL_BEYOND = 0.05, 3.0  # Of the longest usual outage; and times that.
_SHORTER_STEPS = 3  # How often the step by which an outage is lengthened may be cut.
MOST_OUTAGES = 0.999  # With this share of them recovered, the rest are left unresolved.
_PRECISION = 2e-3  # Of a bracket, relative to its length plus a typical outage.
# Bounds on the restart, as shares of the time left. A restart before the outage keeps the NLP
# feasible inside a final burn, and is reported as no margin.
_RESTART_RANGE, _LATEST_GUESS = (-0.2, 0.999), 0.98


@dataclass(frozen=True)
class Margin:
    """M(t) at t = `start`. An outage of `length` has been recovered, unless that is zero.

    `length` is infinite once the craft has arrived.
    """

    start: float
    length: float
    fuel: float = np.nan  # Of that recovery.
    gradient: Array = field(default_factory=lambda: np.zeros(7))  # Of `length`, in the state.
    path: FlightPath | None = None
    at_least: bool = False  # Longer outages were not tried, or the solver failed on them.
    unresolved: bool = False  # Nothing is known of longer outages, and they may matter.
    found_by: str | None = None  # The name of a method of `_MarginProblem`, if one was needed.
    # How many events follow the first that a slightly longer outage misses. None if not known.
    events_beyond: int | None = None

    @property
    def size(self) -> float:
        return self.length


def margin_at(
    recourse: Recourse, start: float, cap: float = np.inf, near: Margin | None = None
) -> Margin:
    """Find the plan's margin at `start`. Only recoveries of total fuel at most `cap` count.

    `near` is the margin on a nearby date, or of a similar plan. It makes the solve quicker.
    """
    return margin_from(recourse, recourse.state_at(start), cap, near)


def margin_from(
    recourse: Recourse, state: FlightState, cap: float = np.inf, near: Margin | None = None
) -> Margin:
    """Find the margin of a craft in `state`. The other arguments are those of `margin_at`."""
    mission, nominal = recourse.mission, recourse.nominal
    cap = min(cap, mission.tank)
    if recourse.has_arrived(state):
        return Margin(state.engine_stopped, np.inf if nominal.fuel <= cap else 0.0, nominal.fuel)
    margin = _MarginProblem(recourse, state, cap, near).solve()
    # That is for the last date allowed. The planned date can do better if the craft cannot wait at
    # the target, or if following the target takes fuel that the cap forbids.
    arrival, capped = mission.arrival, margin.length == 0 or margin.fuel > cap * (1 - _AT_THE_CAP)
    drifts = arrival.max_delay and arrival.target.drift
    on_time_may_win = mission.may_be_early or (capped and drifts)
    if on_time_may_win and (margin.unresolved or not margin.at_least):
        return _longer(margin, margin_from(recourse.on_time, state, cap))
    return margin


def margins_to_earlier_events(recourse: Recourse, state: FlightState, margin: Margin) -> Array:
    """Return, for each event before the one that sets `margin`, the longest outage that meets it.

    They are in the order flown, from the next. NaN stands for a failure of the solver.
    """
    remaining, path = recourse.remaining(state), margin.path
    lengths = np.full(len(remaining.encounters) - (margin.events_beyond or 0), np.nan)
    off = remaining.departure.date
    earliest, latest = off + np.array(_RESTART_RANGE) * (remaining.last_restart - off)
    guess = (path or recourse.nominal_from(remaining, off)).cold()
    nlp = recourse.inner.direct.nlp_for_limits(remaining)
    for event in range(len(lengths)):
        found = nlp.latest_restart(*cut_short(remaining, guess, event), (earliest, latest))
        if found.converged:
            lengths[event] = max(found.path.start - margin.start, margin.length)
    return lengths


def _longer(first: Margin, second: Margin) -> Margin:
    """Return the longer of two margins.

    If either solve failed, the true one may be longer still.
    """
    best = max(first, second, key=lambda one: one.length)
    if (first.unresolved or second.unresolved) and not best.at_least:
        return replace(best, at_least=True, unresolved=True)
    return best


def _events_beyond(remaining: Mission, recovery: FlightPath | None) -> int | None:
    """Count the events after the one that sets a margin, if the multipliers show it.

    On a leg that sets no limit on the restart, mass is worth only the tie-break.
    """
    if not remaining.encounters:
        return 0
    if recovery is None or not recovery.is_warm:
        return None
    legs = reversed(list(zip(recovery.arcs, remaining.flown_legs, strict=False)))
    prices = [
        is_flown * np.abs(arc.costates_at(arc.times)[:, MASS]).max() for arc, is_flown in legs
    ]
    return next(
        (at for at, price in enumerate(prices) if price > 2 * DATE_TIE_BREAK), len(prices) - 1
    )


class _MarginProblem:
    """The margin on one date. Each of the `methods` returns it, or None if it fails."""

    def __init__(
        self, recourse: Recourse, state: FlightState, cap: float, near: Margin | None
    ) -> None:
        self._recourse, self._solver = recourse, recourse.inner.direct
        self._state, self._start, self._cap = state, (start := state.engine_stopped), cap
        self.remaining = remaining = recourse.remaining(state)
        self._capped = remaining.with_tank(cap)
        guess = near.path if near else None
        fits = guess and len(guess.arcs) == len(remaining.legs) and recourse.fits(guess, remaining)
        self._near = near if fits else None
        self._off = remaining.departure.date  # When thrust is first lost: after any forced coast.
        self._time_left = remaining.last_restart - self._off
        earliest, latest = (self._off + share * self._time_left for share in _RESTART_RANGE)
        self._window = earliest, latest
        self._lengths = recourse.lengths_that_matter if remaining.outages else None
        self._longest_likely = self._lengths.longest_likely if self._lengths else np.inf
        self._late_enough = max(start + self._longest_likely, self._off)  # For a lower bound.
        # The scale of time for the methods. A rare, long part of the law must not set it.
        self._usual = remaining.laws.duration.usual.longest_likely if remaining.outages else np.inf
        self._same_date = _SAME_DATE * min(self._usual, self._time_left)
        self._latest_recovery: FlightPath | None = None  # Left by `by_longer_outages`.
        self._is_too_curved = False  # `by_linearising` was tried, and failed.

    def solve(self) -> Margin:
        if self.remaining.fuel_without_thrust >= self._cap:
            return Margin(self._start, 0.0, events_beyond=0)
        if self.remaining.leaves_no_thrust(self._off + NO_TIME * self.remaining.duration):
            return Margin(self._start, 0.0, events_beyond=len(self.remaining.encounters))
        answers = ((method.__name__, method()) for method in self.methods())
        margin = next(replace(found, found_by=name) for name, found in answers if found)
        return replace(margin, events_beyond=_events_beyond(self.remaining, margin.path))

    def methods(self) -> Iterator[Callable[[], Margin | None]]:
        """The quickest first. The last always answers, if only with a lower bound."""
        if not (self.remaining.encounters and self._near and self._may_matter(self._near.length)):
            yield self.by_linearising
        if not self._state.is_as_planned:
            yield self.by_thrust_margin
        if self._recourse.mission.encounters:
            yield from (self.from_neighbour, self.by_cold_nlp, self.by_longer_outages)
            yield from (self.by_nlp, self.by_bracketing)
            return
        yield from (self.from_neighbour, self.as_lower_bound, self.from_plan)
        # Near the end of the flight the NLP is small, and shooting seldom succeeds.
        if is_short(self._rest_of_plan) and self._time_left < 2 * self._usual:
            yield from (self.by_nlp, self.by_longer_outages)
        else:
            yield from (self.by_longer_outages, self.with_time_to_spare, self.by_nlp)
        yield self.by_bracketing

    def by_linearising(self) -> Margin | None:
        """Sequential convex programming, which stops at a margin that is far longer than needed."""
        earliest, latest = self._window
        enough = max(
            self._start + self._recourse.far_longer * self._longest_likely, self._off + NO_TIME
        )
        latest = min(latest, enough)
        restart = min(self._next_burn, latest)
        guess = self._neighbours_recovery or self._restarting(self._recourse.waiting, restart)
        found = self._solver.linearised_restart(self._capped, guess, (earliest, latest))
        if not (found and found.converged):
            self._is_too_curved = found is not None
            return None
        is_bounded = found.path.start > latest - AT_THE_BOUND
        if self.remaining.encounters and self._may_matter(found.path.start - self._start):
            # With no curvature it may stay on the plan's dates, or slide to far worse ones.
            return None
        is_bounded |= bool(self.remaining.encounters) and self._recourse.usual_only
        return self._at_least(found.path.cold()) if is_bounded else self._exactly(found)

    def by_thrust_margin(self) -> Margin | None:
        """A craft that lacks the thrust even with no outage has no margin."""
        is_lost = thrust_margin_from(self._recourse, self._state, self._cap).is_lost
        return Margin(self._start, 0.0) if is_lost else None

    def _may_matter(self, length: float) -> bool:
        return not self._lengths or bool(self._lengths.cdf(length) < 1 - self._solver.negligible)

    def from_neighbour(self) -> Margin | None:
        """Shoot from the recovery at a nearby margin, or give it to the NLP if that is quicker."""
        if not (self._near and (guess := self._neighbours_recovery)):
            return None
        if self.remaining.encounters and self._near.found_by == self.by_linearising.__name__:
            return None  # A warm NLP would stay on its dates too.
        by_nlp = self._near.length < self._usual and self._solver.prefers_nlp(guess)
        by_nlp |= bool(self.remaining.encounters)  # Shooting serves the last leg alone.
        return (self._solved_by_nlp(guess) if by_nlp else None) or self._shot_from(guess)

    def by_cold_nlp(self) -> Margin | None:
        """The margin's own NLP, from the plan."""
        return self._solved_by_nlp(self._from_next_burn())

    def as_lower_bound(self) -> Margin | None:
        """Recover from just the longest likely outage, where the nearby margin is very long."""
        near = self._near
        return self._longest_likely_recovered if near and self._is_long(near) else None

    def with_time_to_spare(self) -> Margin | None:
        """Recover from just the longest likely outage, where the plan has ample time to spare.

        The margin's own NLP mostly fails there too, since its whole mesh moves with the restart.
        """
        if self._latest_recovery or not self._is_too_curved:
            return None
        table = self._recourse.nominal.table
        spare = self._time_left - table.impulse_between(self._off, table.times[-1])
        is_ample = spare > _AMPLE * self._longest_likely
        is_known_short = self._near and not (self._near.unresolved or self._is_long(self._near))
        return self._longest_likely_recovered if is_ample and not is_known_short else None

    def _is_long(self, margin: Margin) -> bool:
        return margin.length >= 0.999 * self._longest_likely

    @cached_property
    def _longest_likely_recovered(self) -> Margin | None:
        if self._late_enough > self._window[1]:
            return None
        near = self._near
        guess = Recovery(Verdict.HIT, near.path if near and near.at_least else None)
        found = self._recover(self._late_enough, guess)
        return self._at_least(found.hit) if found.hit and self._counts(found) else None

    def from_plan(self) -> Margin | None:
        """Shoot from the plan's own costate, which serves where the margin is short."""
        return self._shot_from(self._rest_of_plan)

    def by_longer_outages(self) -> Margin | None:
        """Shoot for the recoveries from longer and longer outages, and then for the margin."""
        goal = min(self._late_enough, self._window[1])
        best, step = self._shot_recovery(self._rest_of_plan, self._off), (goal - self._off) / 4
        if best is None:
            return None
        for _ in range(_SHORTER_STEPS):
            while best.start < goal - 1e-12 and (
                longer := self._shot_recovery(best, min(best.start + step, goal))
            ):
                best = longer
            step /= 3
        self._latest_recovery = best
        is_enough = best.start >= self._late_enough - 1e-12
        return self._at_least(best) if is_enough else self._shot_from(best)

    def by_nlp(self) -> Margin | None:
        """The margin's own NLP, from the best guess that the methods before it have left."""
        shot = self._latest_recovery and self._latest_recovery.cold()
        return self._solved_by_nlp(self._neighbours_recovery or shot or self._from_next_burn())

    def by_bracketing(self) -> Margin:
        """Double the length of the outage until it is not recovered, and then bisect."""
        laws, shot = self.remaining.outages, self._latest_recovery
        if shot and laws and laws.duration.cdf(shot.start - self._start) > MOST_OUTAGES:
            return replace(self._at_least(shot), unresolved=True)
        typical = laws.typical_length if laws else 0.01 * self._time_left
        recovered, too_long, best = 0.0, self._time_left, self._recover(self._off)
        failed, capped = best.verdict is Verdict.FAILED, False
        while self._counts(best) and not failed:
            if too_long - recovered <= _PRECISION * (recovered + typical):
                break
            length = min((recovered + too_long) / 2, 2 * recovered + typical)
            found = self._recover(self._off + length, best)
            if found.verdict is Verdict.FAILED:  # Perhaps the step from the last hit was too long.
                found = self._recover(self._off + (length := (recovered + length) / 2), best)
            failed = found.verdict is Verdict.FAILED
            if self._counts(found):
                best, recovered = found, length
            else:
                too_long, capped = length, capped or bool(found.hit)
            if best.hit and recovered >= self._longest_likely:
                return self._at_least(best.hit.cold())
        if failed and shot and shot.start > self._off + recovered:
            return replace(self._at_least(shot), unresolved=True)
        length = self._off + recovered - self._start if recovered else 0.0
        fuel = self._cap if capped and not failed else best.fuel
        path = best.path and best.path.cold()
        return Margin(self._start, length, fuel, path=path, at_least=failed, unresolved=failed)

    def _recover(self, restart: float, near: Recovery | None = None) -> Recovery:
        return self._recourse.recover_at_deadline(self.remaining, restart, near, direct=True)

    @cached_property
    def _next_burn(self) -> float:
        """The plan itself restarts then. A mesh from an earlier date gives a false optimum."""
        return min(self._recourse.next_burn(self._off), self._off + _LATEST_GUESS * self._time_left)

    @cached_property
    def _rest_of_plan(self) -> FlightPath:
        return self._recourse.nominal_from(self.remaining, self._off)

    def _from_next_burn(self) -> FlightPath:
        return self._recourse.nominal_from(self.remaining, self._next_burn).cold()

    @cached_property
    def _neighbours_recovery(self) -> FlightPath | None:
        """The recovery at the nearby margin, moved to where this one is likely to restart."""
        near = self._near
        if near is None or near.path is None or near.at_least:
            return None
        # The restart moves later by about the time spent thrusting between the two dates.
        gained = self._recourse.nominal.table.impulse_between(near.start, self._off)
        restart = min(near.path.start + gained, self._off + _LATEST_GUESS * self._time_left)
        return self._restarting(near.path, max(restart, self._next_burn))

    def _restarting(self, guess: FlightPath, restart: float) -> FlightPath:
        return self._recourse.restarting(guess, self.remaining, restart)

    def _counts(self, recovery: Recovery) -> bool:
        return recovery.verdict is Verdict.HIT and recovery.fuel <= self._cap

    def _shot_recovery(self, guess: FlightPath, restart: float) -> FlightPath | None:
        found = self._solver.quick_recovery(self.remaining, self._restarting(guess, restart))
        return found.path if found and self._counts(found) else None

    def _shot_from(self, guess: FlightPath) -> Margin | None:
        found = self._solver.quick_latest_restart(self._capped, guess)
        earliest, latest = self._window
        return self._exactly(found) if found and earliest < found.path.start < latest else None

    def _solved_by_nlp(self, guess: FlightPath) -> Margin | None:
        nlp = self._solver.nlp_for_limits(self.remaining)
        found = nlp.latest_restart(self._capped, guess, self._window)
        if found.converged and self._is_the_plan(found.path) and (later := self._overshooting):
            found = nlp.latest_restart(self._capped, later, self._window)
            if found.path.start < later.start:
                return None
        if found.converged and found.excess_fuel > _OVER_THE_CAP and found.path.start > self._off:
            # Either nothing fits under the cap, or the price of exceeding it was too low. The
            # shortest outage tells which.
            least = self._recover(self._off)
            if least.fuel > self._cap:
                return Margin(self._start, 0.0, least.fuel, path=found.path)
            found = nlp.latest_restart(self._capped, found.path, self._window, strict=True)
        is_optimum = found.converged and not self._is_worse_than_the_plan(found.path)
        return self._exactly(found) if is_optimum else None

    def _is_worse_than_the_plan(self, path: FlightPath) -> bool:
        """Flying on restarts at once. Past an encounter, the NLP has false optima before that."""
        can_fly_on = self._state.is_as_planned and self._recourse.nominal.fuel <= self._cap
        is_earlier = path.start < self._off - self._same_date
        return bool(self.remaining.encounters and can_fly_on and is_earlier)

    def _is_the_plan(self, path: FlightPath) -> bool:
        """Whether it keeps the plan's restart, and the date of an encounter that could be later."""
        end, remaining = path.arcs[0].times[-1], self.remaining
        is_free = remaining.encounters and end < remaining.last_restart - AT_THE_BOUND
        moved = max(path.start - self._next_burn, abs(end - remaining.legs[0].thrust_end))
        return bool(is_free and moved < self._same_date)

    @cached_property
    def _overshooting(self) -> FlightPath | None:
        """The recovery from an outage well beyond the plan's own restart, if there is one.

        A craft that loses thrust in its last braking must pass the body and come back. No small
        change leads to that, so the plan is a false optimum.
        """
        restart = self._next_burn + _WELL_BEYOND * self._same_date
        found = self._recover(min(restart, self._window[1]))
        return found.hit if self._counts(found) else None

    def _exactly(self, found: PathSolution) -> Margin:
        path = found.path
        if path.start < self._off:
            return Margin(self._start, 0.0, path.fuel, path=path)
        gradient = -found.gradient / self.remaining.thruster.flow
        return Margin(self._start, path.start - self._start, path.fuel, gradient, path)

    def _at_least(self, recovery: FlightPath) -> Margin:
        length = recovery.start - self._start
        return Margin(self._start, length, recovery.fuel, path=recovery, at_least=True)
