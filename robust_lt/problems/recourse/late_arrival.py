"""The earliest arrival that is still possible once the planned date is lost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.convex import solver as convex
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import as_flown
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.nlp import FOR_FLIGHTS, PathNLP
from robust_lt.problems.nominal.guess import first_guess
from robust_lt.problems.recourse.recoveries import NO_TIME, Recourse
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.schemes import Scheme

_DELAYS = (0.05, 0.2, 0.5, 1.0)  # First guesses, in periods of the target's orbit.
_BISECTIONS = 8  # Where the NLP fails, the delay is bisected this many times.
# These shares of the thrust are held back, since a minimum-time path has none left for its
# correction. The fast re-planner integrates more finely, and needs less.
_SPARE, _QUICK_SPARE = 1e-3, 2e-4
# The most solves for a target that drifts, and a change of date that its linear model can span.
_AIMS, _SETTLED = 5, 2e-3


def timeliest_recovery(
    recourse: Recourse, recover: Callable[[Recourse, Recovery | None], Recovery], state: FlightState
) -> tuple[Recourse, Recovery]:
    """Find a recovery that is late only if it must be, and then as little as it can be.

    Return the recourse whose deadline it meets, and the recovery. `recover(recourse, near)` must
    find the least-fuel recovery by that recourse's deadline, starting from any similar one, `near`.
    """
    on_time, mission = recourse.on_time, recourse.mission
    found = recover(on_time, None)
    if found.verdict is Verdict.HIT or on_time is recourse:
        return on_time, found
    latest = recover(recourse, None)
    if latest.hit is None:
        return recourse, latest
    scheme = recourse.inner.scheme
    path = earliest_arrival(on_time.remaining(state), latest.hit.start, scheme, latest.hit)
    if path and (delay := path.end - mission.thrust_end) <= mission.arrival.max_delay:
        return recourse.within(delay), replace(latest, path=path, fuel=path.fuel)
    too_soon, best = 0.0, recourse
    for _ in range(_BISECTIONS):
        sooner = recourse.within((too_soon + best.mission.arrival.max_delay) / 2)
        if (found := recover(sooner, latest)).verdict is Verdict.HIT:
            best, latest = sooner, found
        else:
            too_soon = sooner.mission.arrival.max_delay
    return best, replace(latest, leaned_on="bisection, for the earliest arrival")


def quick_late_arrival(recourse: Recourse, state: FlightState, resume: float) -> FlightPath | None:
    """Find the earliest arrival by the fast re-planner, or return None if that fails.

    The engine restarts at `resume`, and the arrival is between the plan's date and the deadline.
    The path has not been flown.
    """
    remaining, by_deadline = recourse.on_time.remaining(state), recourse.remaining(state)
    if by_deadline.leaves_no_thrust(resume + NO_TIME * remaining.duration):
        return None
    weaker = as_flown(remaining.with_thruster(remaining.thruster.derated(1 - _QUICK_SPARE)))
    guess = recourse.restarting(recourse.waiting, by_deadline, resume)
    soonest = max(remaining.thrust_end, resume + NO_TIME * remaining.duration)
    found = convex.earliest_arrival(weaker, guess, (soonest, guess.end))
    return _eased(found.path, _QUICK_SPARE) if found.converged else None


def _eased(path: FlightPath, spare: float) -> FlightPath:
    """Scale the throttles of an engine weakened by the share `spare` to those of the real one."""
    return path.map(lambda arc: replace(arc, throttle=arc.throttle * (1 - spare)))


def earliest_arrival(
    remaining: Mission, resume: float, scheme: Scheme, later: FlightPath | None = None
) -> FlightPath | None:
    """Find the earliest arrival by the NLP, and fly it. Return None if no flight hits.

    The engine restarts at `resume`. Any `later` is the guess: a path with that restart which gets
    to the target, or near it, on a later date.
    """
    if remaining.thruster.thrust == 0:
        return None
    weaker = remaining.with_thruster(remaining.thruster.derated(1 - _SPARE))
    for guess in _guesses_from(later) if later else _guesses(weaker, resume):
        found = _earliest(PathNLP(scheme, FOR_FLIGHTS), weaker, guess)
        if (
            found
            and (
                flown := corrected_plan(remaining.thrusting_until(found.end), _eased(found, _SPARE))
            ).verified
        ):
            return flown.path
    return None


def _earliest(nlp: PathNLP, remaining: Mission, guess: FlightPath) -> FlightPath | None:
    """Solve for the earliest arrival from one guess, or return None if the solver fails.

    A target that drifts is aimed at again from the date found, until that date settles.
    """
    last = guess.arcs[-1]
    not_before = max(remaining.thrust_end, last.times[0] + 1e-3 * last.steps.sum())
    for count in range(1 + _AIMS if remaining.arrival.target.drift else 1):
        aimed = remaining.thrusting_until(guess.end) if count else remaining
        found = nlp.earliest_arrival(aimed, guess, not_before, follow_drift=count > 0)
        if not found.converged:
            return None
        moved, guess = abs(found.path.end - guess.end), found.path.cold()
        if count and moved < _SETTLED:
            break
    return found.path


def _guesses_from(path: FlightPath) -> list[FlightPath]:
    """Make cold guesses for the earliest arrival from a path that arrives later.

    For a single leg the first is at full thrust, which is quickest unless the tank binds.
    """
    return [path.cold(throttle=1.0)] * (len(path.arcs) == 1) + [path.cold()]


def _guesses(remaining: Mission, resume: float) -> Iterator[FlightPath]:
    """Yield spirals to the target on later and later dates, or none if an encounter is left."""
    if remaining.encounters:
        return
    aim, there = remaining.arrival.aim, remaining.coasted_to(resume)
    restarted = remaining.remaining(FlightState(resume, there[:MASS], there[MASS]))
    period = TURN * (aim[0] / (1 - aim[1] ** 2 - aim[2] ** 2)) ** 1.5
    for delay in _DELAYS:
        later = restarted.delayed(max(resume - remaining.thrust_end, 0.0) + delay * period)
        turns = (later.arrival.aim[LONGITUDE] - later.departure.state[LONGITUDE]) / TURN
        guess = first_guess(later, 24 * math.ceil(0.7 + 1.5 * abs(turns)), throttle=0.9)
        if delay == _DELAYS[0]:
            yield guess.cold(throttle=1.0)
        yield guess
