"""A first minimum-fuel path on a coarse mesh, with no guess from the user."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE
from robust_lt.mission.model.mission import DEFAULT_TANK, Mission
from robust_lt.problems.nlp import TANK_RESERVE, TIE_BREAK, PathNLP, PathSolution
from robust_lt.problems.nominal.guess import first_guess, flown_guess, turns_flown
from robust_lt.problems.nominal.outbound import outbound_guess, outbound_turns
from robust_lt.problems.nominal.reach import looks_hopeless, mission_natural_turns
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.mesh import even_in, progress
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.terms import HIT

_INTERVALS_A_TURN = 24
_REMESHES, _LONGEST_STEP = 3, 0.8  # The step is in radians.
_NARROW = 0.02
_GUESSES = ((0.5, 1.0), (0.8, 0.5), (0.8, 2.0))  # Throttle and bend.


@dataclass(frozen=True)
class ColdStart:
    """A path that hits or, with `attempt.miss` above zero, the closest approach found."""

    mission: Mission  # The mission, with its count of revolutions set.
    attempt: PathSolution
    reachable: bool = False  # An earlier solve hit the target, even if `attempt` failed.
    failed_counts: tuple[int, ...] = ()  # The counts of revolutions for which nothing is known.

    @property
    def hit(self) -> bool:
        return self.attempt.converged and self.attempt.miss <= HIT

    @property
    def missed(self) -> bool:
        return self.attempt.converged and not self.hit

    @property
    def rank(self) -> tuple[int, float]:
        """A key that sorts hits first, by cost; then misses, by distance; and failures last."""
        if self.hit:
            return 0, self.attempt.path.cost
        return (1, self.attempt.miss) if self.missed else (2, 0.0)


def cold_start(mission: Mission, scheme: Scheme) -> ColdStart:
    """Find a first plan with no guess. If that misses, try again with a larger tank.

    A small tank can block the way to a plan that fits in it.
    """
    start = _best_count(mission, scheme)
    if start.hit or mission.tank >= DEFAULT_TANK or looks_hopeless(start.mission):
        return start
    roomy = _best_count(mission.with_tank(DEFAULT_TANK), scheme)
    path = roomy.attempt.path
    if not roomy.hit or path.fuel > mission.with_launch_mass(path.launch_mass).tank - TANK_RESERVE:
        return start
    return replace(roomy, mission=replace(roomy.mission, spacecraft=mission.spacecraft))


def likely_counts(mission: Mission) -> tuple[int, ...]:
    """Return the counts of revolutions on each side of the natural one, or the case's own."""
    if mission.revolutions is not None:
        return (mission.revolutions,)
    natural = outbound_turns(mission) or mission_natural_turns(mission)
    below = max(0, math.floor(natural - turns_flown(mission)))
    return below, below + 1


def _best_count(mission: Mission, scheme: Scheme) -> ColdStart:
    """Return the best cold start over the counts of revolutions.

    The counts are tried outward from the natural one, for as long as the answer improves.
    """
    if mission.revolutions is not None:
        return _start(mission, scheme)
    counts = likely_counts(mission)
    starts = {count: _start(mission.with_revolutions(count), scheme) for count in counts}
    while True:
        best = min(starts, key=lambda count: starts[count].rank)
        untried = [count for count in (best - 1, best + 1) if count >= 0 and count not in starts]
        if not untried or not starts[best].attempt.converged:
            break
        starts[untried[0]] = _start(mission.with_revolutions(untried[0]), scheme)
    failed = (count for count, start in starts.items() if not start.attempt.converged)
    return replace(starts[best], failed_counts=tuple(sorted(failed)))


def retry_narrow_miss(start: ColdStart, scheme: Scheme, meshes: list[Array]) -> ColdStart:
    """Try a narrow miss again on finer `meshes`, since coarse ones waste fuel and thrust."""
    if not start.missed or start.attempt.miss > _NARROW:
        return start
    guess = start.attempt.path.resampled(meshes).cold()
    return replace(start, attempt=through_closest_approach(start.mission, scheme, guess).attempt)


def _start(mission: Mission, scheme: Scheme) -> ColdStart:
    """Find a first plan for one count of revolutions, by trying several guesses in turn."""
    if outbound := outbound_guess(mission, _INTERVALS_A_TURN):
        return _from_outbound_guess(mission, scheme, outbound)
    natural = mission_natural_turns(mission)

    def from_a_flight() -> ColdStart:
        """Start from a flown guess, which is feasible however far away the target is."""
        guess = flown_guess(mission, math.ceil(_INTERVALS_A_TURN * (0.5 + 1.5 * natural)))
        return through_closest_approach(mission, scheme, guess)

    tried: list[ColdStart] = []
    if looks_hopeless(mission):
        tried.append(from_a_flight())
        if tried[0].attempt.converged:
            return tried[0]
    intervals = math.ceil(_INTERVALS_A_TURN * (0.5 + max(turns_flown(mission), natural / 2)))
    for throttle, bend in _GUESSES:
        guess = first_guess(mission, intervals, throttle, bend)
        tried.append(start := _from_guess(mission, scheme, guess))
        misses = sorted(one.attempt.miss for one in tried if one.missed)
        # Two guesses that end at the same closest approach settle the matter.
        if start.hit or (len(misses) > 1 and math.isclose(misses[0], misses[1], rel_tol=1e-2)):
            break
    if not (looks_hopeless(mission) or any(one.attempt.converged for one in tried)):
        tried.append(from_a_flight())
    # Once a guess has hit the target, the misses of the others show nothing.
    reaching = [one for one in tried if one.hit or one.reachable]
    return min(reaching or tried, key=lambda start: start.rank)


def _from_outbound_guess(mission: Mission, scheme: Scheme, guess: FlightPath) -> ColdStart:
    """Solve from the guess for a far target, and fit the mesh again if the turns move."""
    for _ in range(_REMESHES):
        attempt = _from_guess(mission, scheme, guess).attempt
        arc = attempt.path.arc
        if attempt.converged and np.diff(arc.states[:, LONGITUDE]).max() < _LONGEST_STEP:
            break
        mesh = even_in(progress(arc), arc.times, arc.times[0], len(arc.steps))
        guess = attempt.path.resampled([mesh]).cold()
    return ColdStart(mission, attempt)


def _from_guess(mission: Mission, scheme: Scheme, guess: FlightPath) -> ColdStart:
    """Solve for least fuel from `guess`, or by way of the closest approach if that fails."""
    attempt = least_fuel_from(scheme, mission, guess)
    if attempt.converged:
        return ColdStart(mission, attempt)
    return through_closest_approach(mission, scheme, guess)


def through_closest_approach(mission: Mission, scheme: Scheme, guess: FlightPath) -> ColdStart:
    """Solve for the closest approach, which is always feasible, and then least fuel if it hits."""
    closest = PathNLP(scheme).closest_approach(mission, guess)
    if not closest.converged or closest.miss > HIT:
        return ColdStart(mission, closest)
    hit = closest.path.repriced(1 / TIE_BREAK)
    return ColdStart(mission, least_fuel_from(scheme, mission, hit), reachable=True)


def least_fuel_from(scheme: Scheme, mission: Mission, guess: FlightPath) -> PathSolution:
    """Solve for least fuel: warm if the guess has multipliers, and cold if that fails."""
    attempt = PathNLP(scheme).least_fuel(mission, guess)
    if attempt.converged or not guess.is_warm:
        return attempt
    return PathNLP(scheme).least_fuel(mission, guess.cold())
