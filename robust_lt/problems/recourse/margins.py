"""The margin: the longest outage from a given date that can still be recovered."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import MASS
from robust_lt.problems.inner.direct import Recovery, Verdict, is_short
from robust_lt.problems.nlp import PathSolution
from robust_lt.problems.recourse.margin_search import search_margin
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.flight_path import FlightPath

_OVER_THE_CAP, _AT_THE_CAP = 1e-7, 1e-4
_WALK_FAILURES = 3  # Each shortens the step by which an outage is lengthened.
# With only this share of outages left in doubt, the slow fallbacks are not worth their time.
_NOT_WORTH_MORE = 1e-3
_FAR_FROM_THE_END = 20  # In longest likely outages. With more time left, most are recovered.
_NO_TIME = 1e-4  # Of the flight. With less left, the margin is taken as zero.
# The restart's range, in the time left. A negative length keeps the NLP feasible inside a final
# burn, and counts as no margin.
_RESTART_RANGE = (-0.2, 0.999)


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
    unresolved: bool = False  # It failed on outages that are likely enough to matter.


def margin_at(
    recourse: Recourse, start: float, cap: float = np.inf, near: Margin | None = None
) -> Margin:
    """The margin when only recoveries of total fuel at most `cap` count."""
    mission, nominal = recourse.mission, recourse.nominal
    cap = min(cap, mission.tank)
    if start >= recourse.nominal.last_burn_end:
        return Margin(start, np.inf if nominal.fuel <= cap else 0.0, nominal.fuel)
    problem = _MarginProblem(recourse, start, cap, near)
    if (
        mission.spacecraft.fuel_at(problem.remaining.departure.state[MASS]) >= cap
        or problem.left < _NO_TIME * mission.duration
    ):
        return Margin(start, 0.0)
    margin = next(found for found in problem.attempts() if found)
    # It takes fuel to follow a target that drifts, so under a cap the planned date may be better.
    capped = margin.length == 0 or margin.fuel > cap * (1 - _AT_THE_CAP)
    sooner = mission.may_be_early or (
        capped and mission.arrival.max_delay and mission.arrival.target.drift
    )
    if sooner and (margin.unresolved or not margin.at_least):
        return _longer(margin, margin_at(recourse.on_time, start, cap))
    return margin


def _longer(first: Margin, second: Margin) -> Margin:
    """If either solve failed, the true margin may be longer than both."""
    best = max(first, second, key=lambda one: one.length)
    if (first.unresolved or second.unresolved) and not best.at_least:
        return replace(best, at_least=True, unresolved=True)
    return best


class _MarginProblem:
    def __init__(self, recourse: Recourse, start: float, cap: float, near: Margin | None) -> None:
        self._recourse = recourse.direct
        self._solver, self._mission = recourse.inner.direct, recourse.mission.deadline
        self.remaining = recourse.remaining(start)
        fits = near and near.path and recourse.fits(near.path, self.remaining)
        self._start, self._cap, self._near = start, cap, near if fits else None
        self.left = self.remaining.legs[0].thrust_end - self.remaining.departure.date
        earliest, latest = (
            self.remaining.departure.date + share * self.left for share in _RESTART_RANGE
        )
        self._window = earliest, latest
        self._longest = self._mission.laws.longest_likely if self._mission.outages else np.inf
        self._proof_restart = max(start + self._longest, self.remaining.departure.date)

    @property
    def _far_from_the_end(self) -> bool:
        return self._near is None and self.left > _FAR_FROM_THE_END * self._longest

    def attempts(self) -> Iterator[Margin | None]:
        """The cheapest first. Very long margins are hard to solve, and need only a lower bound."""
        warm, near = self._from_neighbour(), self._near
        if warm and near and near.length < self._longest and self._solver.prefers_nlp(warm):
            yield self._by_nlp(warm)
        if warm:
            yield self._by_quick_solver(warm)
        proof = near.path if near and near.at_least else None
        if long_nearby := near is not None and near.length > 0.999 * self._longest:
            yield self._quick_lower_bound(proof)
        rest = self._recourse.nominal_from(self.remaining, self.remaining.departure.date)
        yield self._by_quick_solver(rest)
        if cheap := is_short(rest) and self.left < 2 * self._longest:
            yield self._by_nlp(warm or rest.cold())
        # On a long leg the margin's own NLP is slow, and often fails.
        if likely_long := not is_short(rest) and (long_nearby or self._far_from_the_end):
            yield self._lower_bound(proof)
        if walked := self._longest_quick_recovery(rest):
            yield self._proved_by(walked)
            yield self._by_quick_solver(walked)
        if not cheap:
            yield self._by_nlp(warm or (walked or rest).cold())
        if walked and self._share_beyond(walked) < _NOT_WORTH_MORE:
            yield self._unresolved_beyond(walked)
        if warm:
            yield self._by_nlp(warm.cold())
        if warm or (cheap and walked):
            yield self._by_nlp((walked or rest).cold())
        if not likely_long:
            yield self._lower_bound(None)
        # Under a tight cap the margin's NLP is nearly flat, and more guesses seldom help.
        if self._cap == self._mission.tank:
            yield self._by_nlp(rest.cold(throttle=0.9))
            yield self._by_nlp(
                self._recourse.nominal_from(
                    self.remaining, self.remaining.departure.date, 1.6
                ).cold(0.5)
            )
        searched = self.by_search()
        shown_more = walked and searched.unresolved and walked.start > self._start + searched.length
        yield self._unresolved_beyond(walked) if walked and shown_more else searched

    def _share_beyond(self, recovery: FlightPath) -> float:
        laws = self._mission.outages
        return 1 - float(laws.duration.cdf(recovery.start - self._start)) if laws else 1.0

    def _unresolved_beyond(self, recovery: FlightPath) -> Margin:
        length = float(recovery.start) - self._start
        return Margin(
            self._start, length, recovery.fuel, path=recovery, at_least=True, unresolved=True
        )

    def _from_neighbour(self) -> FlightPath | None:
        near, start = self._near, self.remaining.departure.date
        if near is None or near.path is None or near.at_least:
            return None
        # Thrust flown in between buys about as much time; a coast buys none.
        gained = self._recourse.nominal.table.impulse_between(near.start, start)
        restart = float(np.clip(near.path.start + gained, start, start + 0.98 * self.left))
        return near.path.resampled(self._recourse.meshes_from(self.remaining, restart))

    def _by_quick_solver(self, guess: FlightPath) -> Margin | None:
        found = self._solver.quick_latest_restart(self.remaining.with_tank(self._cap), guess)
        inside = found and self._window[0] < found.path.start < self._window[1]
        return self._margin_of(found) if found and inside else None

    def _by_nlp(self, guess: FlightPath) -> Margin | None:
        nlp, remaining = self._solver.nlp, self.remaining
        found = nlp.latest_restart(remaining.with_tank(self._cap), guess, self._window)
        too_costly = found.converged and found.excess_fuel > _OVER_THE_CAP
        if too_costly and found.path.start > remaining.departure.date:
            # Either nothing fits under the cap, or the price of exceeding it was too low. The
            # shortest outage tells which.
            least = self._recourse.recover_at_deadline(remaining, remaining.departure.date)
            if least.fuel > self._cap:
                return Margin(self._start, 0.0, least.fuel, path=found.path)
            found = nlp.latest_restart(
                remaining.with_tank(self._cap), found.path, self._window, strict_tank=True
            )
        return self._margin_of(found) if found.converged else None

    def _margin_of(self, found: PathSolution) -> Margin:
        restart = float(found.path.start)
        if restart < self.remaining.departure.date:
            return Margin(self._start, 0.0, found.path.fuel, path=found.path)
        gradient = -found.gradient / self._mission.thruster.flow
        return Margin(self._start, restart - self._start, found.path.fuel, gradient, found.path)

    def _proved_by(self, recovery: FlightPath | None) -> Margin | None:
        """One recovery from the longest likely outage proves all that the probability needs."""
        if (
            recovery is None
            or recovery.fuel > self._cap
            or recovery.start < self._proof_restart - 1e-12
        ):
            return None
        length = float(recovery.start) - self._start
        return Margin(self._start, length, recovery.fuel, path=recovery, at_least=True)

    def _lower_bound(self, guess: FlightPath | None) -> Margin | None:
        if self._proof_restart > self._window[1]:
            return None
        found = self._recourse.recover_at_deadline(
            self.remaining, self._proof_restart, Recovery(Verdict.HIT, guess)
        )
        return self._proved_by(found.path) if found.verdict is Verdict.HIT else None

    def _quick_lower_bound(self, guess: FlightPath | None) -> Margin | None:
        if self._proof_restart > self._window[1]:
            return None
        guess = guess or self._recourse.nominal_from(self.remaining, self._proof_restart)
        return self._proved_by(self._quick_recovery(guess, self._proof_restart))

    def _quick_recovery(self, guess: FlightPath, restart: float) -> FlightPath | None:
        found = self._solver.quick_recovery(
            self.remaining, guess.resampled(self._recourse.meshes_from(self.remaining, restart))
        )
        return found.path if found and found.fuel <= self._cap else None

    def _longest_quick_recovery(self, rest: FlightPath) -> FlightPath | None:
        """Lengthen the outage step by step, each recovery from the one before."""
        goal = min(self._proof_restart, self._window[1])
        best, step = (
            self._quick_recovery(rest, self.remaining.departure.date),
            (goal - self.remaining.departure.date) / 4,
        )
        for _ in range(_WALK_FAILURES):
            while best and best.start < goal - 1e-12:
                longer = self._quick_recovery(best, min(best.start + step, goal))
                if longer is None:
                    break
                best = longer
            step /= 3
        return best

    def by_search(self) -> Margin:
        mission, remaining, waited = (
            self._mission,
            self.remaining,
            self.remaining.departure.date - self._start,
        )

        def recover(length: float, near: Recovery | None) -> Recovery:
            return self._recourse.recover_at_deadline(
                remaining, remaining.departure.date + length, near
            )

        typical = mission.laws.typical_length if mission.outages else 0.01 * self.left
        bracket = search_margin(recover, self._cap, typical, self.left, self._longest)
        length, path = bracket.length and bracket.length + waited, bracket.recovery.path
        if bracket.slope and path:
            priced = path.repriced(mission.thruster.flow / bracket.slope)
            return Margin(self._start, length, self._cap, path=priced)
        found = Margin(self._start, length, bracket.recovery.fuel, path=path and path.cold())
        return replace(
            found, at_least=bracket.open, unresolved=bracket.open and length < self._longest
        )
