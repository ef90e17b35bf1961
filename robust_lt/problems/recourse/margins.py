"""The margin: the longest outage from a given date that can still be recovered.

It is the optimum of one problem: restart the engine as late as possible, and still meet the target
within a cap on fuel. A measurement needs hundreds of margins, so the quickest ways to solve that
problem come first: shooting, linearising, the NLP, and last a bracket of recoveries.

Linearising alone would find nearly every margin as quickly. Shooting goes before it on the legs
that suit it, since its margins are exact: linearised ones lower a probability by up to 1e-4.

The exact value of a very long margin is hard to find, and changes no probability. So one recovery
from the longest likely outage is an answer too: the margin is then *at least* that long.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.state import FlightState
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.flight.missed_event import cut_short
from robust_lt.problems.inner.direct import AT_THE_BOUND, Recovery, Verdict
from robust_lt.problems.nlp import DATE_TIE_BREAK, PathSolution
from robust_lt.problems.recourse.recoveries import NO_TIME, Recourse
from robust_lt.problems.recourse.thrust_margins import thrust_margin_from
from robust_lt.transcription.arc import FlightPath

_OVER_THE_CAP = 1e-7  # Less fuel than this over the cap is rounding.
_AT_THE_CAP = 1e-4  # With fuel within this share of the cap, the cap sets the margin.
_FULL, _MOST_REMESHES = 0.95, 4  # A throttle above the first counts as full.
_SAME_DATE = 0.05  # Dates are the same within this share of the longest usual outage.
_WELL_BEYOND = 3.0  # A restart is well beyond another after so many times that.
MOST_OUTAGES = 0.999  # With this share of outages recovered, the rest are left unresolved.
_PRECISION = 2e-3  # A bracket ends at this share of the margin plus a typical outage.
# Bounds on the restart, as shares of the time left. A restart before the outage keeps the NLP
# feasible inside a final burn, and is reported as no margin.
_RESTART_RANGE, _LATEST_GUESS = (-0.2, 0.999), 0.98


class FoundBy(Enum):
    """The ways to find a margin, in the order in which they are tried."""

    SHOOTING = auto()
    LINEARISING = auto()
    NLP = auto()
    BRACKETING = auto()


@dataclass(frozen=True)
class Margin:
    """The longest outage from `start` that can be recovered.

    An outage of `length` has been recovered, unless that is zero. It is infinite once the craft
    has arrived.
    """

    start: float
    length: float
    fuel: float = np.nan  # The fuel of that recovery.
    # The gradient of `length` in the state.
    gradient: Array = field(default_factory=lambda: np.zeros(7))
    path: FlightPath | None = None
    at_least: bool = False  # Longer outages were not tried, or the solver failed on them.
    unresolved: bool = False  # Nothing is known of longer outages, and they may matter.
    found_by: FoundBy | None = None  # None if no solve was needed.
    # How many events follow the first that a slightly longer outage misses. None if not known.
    events_beyond: int | None = None
    by_coast: float = 0.0  # How much the plan's own coast adds to the length that was solved for.

    @property
    def size(self) -> float:
        """The length, under the name that both kinds of margin share."""
        return self.length

    def is_set_by(self, cap: float) -> bool:
        """Tell whether its recovery burns all of this `cap`, so that more would lengthen it."""
        return self.fuel > cap * (1 - _AT_THE_CAP)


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
    # An outage that ends before the next burn needs no recovery, whatever a solver finds.
    harmless = recourse.harmless_length(margin.start)
    if state.is_as_planned and nominal.fuel <= cap and margin.length < harmless:
        margin = replace(margin, length=harmless, by_coast=harmless - margin.length)
    # This margin is for the last date allowed. The planned date can do better if the craft cannot
    # wait at the target, or if following the target takes fuel that the cap forbids.
    arrival, capped = mission.arrival, margin.length == 0 or margin.is_set_by(cap)
    drifts = arrival.max_delay and arrival.target.drift
    on_time_may_win = mission.may_be_early or (capped and drifts)
    if on_time_may_win and (margin.unresolved or not margin.at_least):
        return _longer(margin, margin_from(recourse.on_time, state, cap))
    return margin


def margins_to_earlier_events(recourse: Recourse, state: FlightState, margin: Margin) -> Array:
    """Return, for each event before the one that sets `margin`, the longest outage that meets it.

    The events are in the order flown, starting with the next. NaN marks a failure of the solver.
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
    """Count the events after the one that sets a margin, or return None if that is not known.

    It is read from the multipliers of `recovery`, the flight at the margin. On a leg that sets no
    limit on the restart, mass is worth only the tie-break.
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
    """The margin from one state. Each `by_` method returns it, or None if that method fails."""

    def __init__(
        self, recourse: Recourse, state: FlightState, cap: float, near: Margin | None
    ) -> None:
        self._recourse, self._solver, self._state = recourse, recourse.inner.direct, state
        self._start, self._cap = state.engine_stopped, cap
        self.remaining = remaining = recourse.remaining(state)
        self._capped = remaining.with_tank(cap)
        guess = near.path if near else None
        fits = guess and len(guess.arcs) == len(remaining.legs) and recourse.fits(guess, remaining)
        self._near = near if fits else None
        self._off = remaining.departure.date  # When thrust is first lost: after any forced coast.
        self._time_left = remaining.last_restart - self._off
        earliest, latest = (self._off + share * self._time_left for share in _RESTART_RANGE)
        self._window = earliest, latest
        self._lengths = recourse.mission.laws.duration if remaining.outages else None
        self._longest_likely = self._lengths.longest_likely if self._lengths else np.inf
        # The scale of time for the methods. A rare, long part of the law must not set it.
        self._usual = remaining.laws.duration.usual.longest_likely if remaining.outages else np.inf
        self._same_date = _SAME_DATE * min(self._usual, self._time_left)

    def solve(self) -> Margin:
        """Return the margin of the first method that finds it."""
        if self.remaining.fuel_without_thrust >= self._cap:
            return Margin(self._start, 0.0, events_beyond=0)
        if self.remaining.leaves_no_thrust(self._off + NO_TIME * self.remaining.duration):
            return Margin(self._start, 0.0, events_beyond=len(self.remaining.encounters))
        methods = {
            FoundBy.SHOOTING: self.by_shooting,
            FoundBy.LINEARISING: self.by_linearising,
            FoundBy.NLP: self.by_nlp,
            FoundBy.BRACKETING: self.by_bracketing,
        }
        answers = ((name, method()) for name, method in methods.items())
        margin = next(replace(found, found_by=name) for name, found in answers if found)
        return replace(margin, events_beyond=_events_beyond(self.remaining, margin.path))

    def by_shooting(self) -> Margin | None:
        """Shoot on the costate of a nearby margin's recovery, or else on the plan's own."""
        if self.remaining.encounters or not self._solver.shoots_margins:
            return None
        guess = self._neighbours_recovery or self._recourse.nominal_from(self.remaining, self._off)
        found = self._solver.shot_restart(self._capped, guess)
        earliest, latest = self._window
        return self._exactly(found) if found and earliest < found.path.start < latest else None

    def by_linearising(self) -> Margin | None:
        """Find the margin with the fast re-planner, which stops at one far longer than is needed.

        If that does not converge where the margin may be very long, a lower bound serves.
        """
        if self._nlp_is_quicker:
            return None
        earliest, latest = self._window
        enough = self._start + self._recourse.far_longer * self._longest_likely
        latest = min(latest, max(enough, self._off + NO_TIME))
        restart = min(self._next_burn, latest)
        guess = self._neighbours_recovery or self._restarting(self._recourse.waiting, restart)
        found = self._linearised_restart(guess, (earliest, latest))
        if found is None:  # This solver does not linearise.
            return None
        if not found.converged:
            near = self._near
            may_be_long = near is None or near.length >= 0.999 * self._longest_likely
            return self._lower_bound(near.path if near else None) if may_be_long else None
        is_bounded = found.path.start > latest - AT_THE_BOUND
        if self.remaining.encounters and self._may_matter(found.path.start - self._start):
            # With no curvature it may stay on the plan's dates, or slide to far worse ones.
            return None
        return self._at_least(found.path.cold()) if is_bounded else self._exactly(found)

    def _linearised_restart(self, guess: FlightPath, window: Window) -> PathSolution | None:
        """Find the latest restart by linearising, and again on a new mesh while it starts idle.

        A mesh stretches as its restart moves. If it is uneven, a node may catch on the edge of a
        time without thrust. The first interval then has thrust to spare, as no margin has.
        """
        found = self._solver.linearised_restart(self._capped, guess, window)
        for _ in range(_MOST_REMESHES if self.remaining.limits.slots else 0):
            if not (found and found.converged) or (arc := found.path.arcs[0]).throttle[0] > _FULL:
                break
            later = min(arc.times[1] - arc.throttle[0] * arc.steps[0], window[1])
            if later < found.path.start + AT_THE_BOUND:
                break
            guess = self._restarting(found.path, later)
            again = self._solver.linearised_restart(self._capped, guess, window)
            if not (again and again.converged and again.path.start > found.path.start):
                break
            found = again
        return found

    def by_nlp(self) -> Margin | None:
        """Solve the margin's own NLP, from a nearby margin's recovery and then from the plan."""
        if not self._state.is_as_planned and self._lacks_thrust():
            return Margin(self._start, 0.0)
        guess, near = self._neighbours_recovery, self._near
        if self.remaining.encounters and near and near.found_by is FoundBy.LINEARISING:
            guess = None  # A warm NLP would stay on its dates too.
        found = self._solved_by_nlp(guess) if guess else None
        return found or self._solved_by_nlp(self._from_next_burn())

    def by_bracketing(self) -> Margin:
        """Double the length of the outage until it is not recovered, and then bisect.

        This always answers. If a recovery fails, the margin is unresolved beyond the last one.
        """
        laws = self.remaining.outages
        typical = laws.typical_length if laws else 0.01 * self._time_left
        nearly_all = float(laws.duration.quantile(MOST_OUTAGES)) if laws else np.inf
        recovered, too_long, best = 0.0, self._time_left, self._recover(self._off)
        failed, capped, has_quick_method = best.verdict is Verdict.FAILED, False, False
        while best.path and self._counts(best) and not failed:
            if too_long - recovered <= _PRECISION * (recovered + typical):
                break
            length = min((recovered + too_long) / 2, 2 * recovered + typical)
            quick = self._quick_recovery(self._off + length, best.path)
            has_quick_method |= quick is not None
            if quick is None and has_quick_method and recovered > nearly_all:
                # The NLP would take seconds to go further, and could change little.
                shown = replace(self._at_least(best.path.cold()), unresolved=True)
                return self._lower_bound(best.path) or shown
            found = quick or self._recover(self._off + length, best)
            if found.verdict is Verdict.FAILED:  # Perhaps the step from the last hit was too long.
                found = self._recover(self._off + (length := (recovered + length) / 2), best)
            failed = found.verdict is Verdict.FAILED
            if self._counts(found):
                best, recovered = found, length
            else:
                too_long, capped = length, capped or bool(found.hit)
            if best.hit and recovered >= self._longest_likely:
                return self._at_least(best.hit.cold())
        length = self._off + recovered - self._start if recovered else 0.0
        fuel = self._cap if capped and not failed else best.fuel
        path = best.path and best.path.cold()
        return Margin(self._start, length, fuel, path=path, at_least=failed, unresolved=failed)

    @property
    def _nlp_is_quicker(self) -> bool:
        """Whether the nearby margin shows that linearising is not worth trying."""
        near = self._near  # With encounters a linearised margin that matters is thrown away.
        return bool(near and self.remaining.encounters and self._may_matter(near.length))

    def _may_matter(self, length: float) -> bool:
        """Tell whether enough outages outlast a margin of `length` for its exact value to count."""
        return not self._lengths or bool(self._lengths.cdf(length) < 1 - self._solver.negligible)

    def _lower_bound(self, guess: FlightPath | None) -> Margin | None:
        """Try to show, by one quick recovery, that the margin covers the longest likely outage.

        Return that lower bound, or None if no such recovery is found.
        """
        restart = max(self._start + self._longest_likely, self._off)
        found = self._quick_recovery(restart, guess) if restart <= self._window[1] else None
        return self._at_least(found.hit) if found and found.hit and self._counts(found) else None

    def _lacks_thrust(self) -> bool:
        """Tell whether the craft is lost even with no outage. The NLP is slow to show that."""
        return thrust_margin_from(self._recourse, self._state, self._cap).is_lost

    def _quick_recovery(self, restart: float, guess: FlightPath | None) -> Recovery | None:
        """Try a quick method for the recovery from `restart`, from `guess` or the plan."""
        if guess is None:
            start = self._recourse.nominal_from(self.remaining, restart)
        else:
            start = self._restarting(guess, restart)
        return self._solver.quick_recovery(self.remaining, start)

    def _recover(self, restart: float, near: Recovery | None = None) -> Recovery:
        """Find the least-fuel recovery from `restart`, or else the closest approach."""
        return self._recourse.recover_at_deadline(self.remaining, restart, near, direct=True)

    @cached_property
    def _next_burn(self) -> float:
        """The date on which the plan itself would restart.

        A mesh that starts on an earlier date leads to a false optimum.
        """
        return min(self._recourse.next_burn(self._off), self._off + _LATEST_GUESS * self._time_left)

    def _from_next_burn(self) -> FlightPath:
        """Return the rest of the plan, from its next burn, as a cold guess."""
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
        """Move `guess` onto the meshes of a recovery from `restart`."""
        return self._recourse.restarting(guess, self.remaining, restart)

    def _counts(self, recovery: Recovery) -> bool:
        """Tell whether a recovery hits the target within the cap on fuel."""
        return recovery.verdict is Verdict.HIT and recovery.fuel <= self._cap

    def _solved_by_nlp(self, guess: FlightPath) -> Margin | None:
        """Solve the NLP from one guess. Return None if it fails, or ends in a false optimum."""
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
        """Tell whether a path restarts before the outage, though the craft could fly on.

        With an encounter ahead, the NLP has such false optima.
        """
        can_fly_on = self._state.is_as_planned and self._recourse.nominal.fuel <= self._cap
        is_earlier = path.start < self._off - self._same_date
        return bool(self.remaining.encounters and can_fly_on and is_earlier)

    def _is_the_plan(self, path: FlightPath) -> bool:
        """Tell whether a path merely repeats the plan, which may be a false optimum.

        It then restarts no later, and keeps the date of a next encounter that could be put off.
        """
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
        """Make the margin that a solved latest restart shows."""
        path = found.path
        if path.start < self._off:
            return Margin(self._start, 0.0, path.fuel, path=path)
        gradient = -found.gradient / self.remaining.thruster.flow
        return Margin(self._start, path.start - self._start, path.fuel, gradient, path)

    def _at_least(self, recovery: FlightPath) -> Margin:
        """Make the lower bound on the margin that one recovery shows."""
        length = recovery.start - self._start
        return Margin(self._start, length, recovery.fuel, path=recovery, at_least=True)
