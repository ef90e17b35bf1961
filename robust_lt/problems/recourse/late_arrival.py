"""The earliest rendezvous that is still possible once the planned date is lost.

Variables:   one leg, and the time when it ends.
Objective:   that time.
Constraints: the leg starts where the outage ends, and meets the moving target within the tank.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.kernels import weighted_sum_kernel
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN
from robust_lt.mission.model.events import Departure
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.correction import correct_to_target
from robust_lt.problems.flight.plan import is_verified_leg
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.nominal.guess import first_guess
from robust_lt.problems.nominal.nlp import TANK_RESERVE
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.setup_clock import setting_up
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.arrival import FreeDateArrival
from robust_lt.transcription.boundaries import Joint
from robust_lt.transcription.leg import Leg, LegModel, cost_scale
from robust_lt.transcription.program import COST, Program
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.solver import ROUGH_OPTIONS, Solver

_DELAYS = (0.05, 0.2, 0.5, 1.0)  # First guesses, in periods of the target's orbit.
_BISECTIONS = 8  # Of the delay, where the NLP fails.
_SPARE = 1e-3  # Of the thrust. A minimum-time path has none left for its correction.
# The most solves for a target that drifts, and a change of date that its linear model can span.
_AIMS, _SETTLED = 5, 2e-3


def timeliest_recovery(
    recourse: Recourse, recover: Callable[[Recourse, Recovery | None], Recovery], start: float
) -> tuple[Recourse, Recovery]:
    """A recovery that is late only if it must be, and the recourse whose deadline it meets.

    `recover` finds the one of least fuel by a recourse's deadline, from a similar one.
    """
    on_time = recourse.on_time
    found = recover(on_time, None)
    if found.verdict is Verdict.HIT or on_time is recourse:
        return on_time, found
    latest = recover(recourse, None)
    if latest.verdict is not Verdict.HIT or latest.arc is None:
        return recourse, latest
    mission, resume = recourse.mission, float(latest.arc.times[0])
    scheme = recourse.inner.direct.scheme
    arc = earliest_arrival(on_time.remaining(start), resume, scheme, latest.arc)
    if arc and (delay := float(arc.times[-1]) - mission.thrust_end) <= mission.arrival.max_delay:
        return recourse.within(delay), replace(latest, arc=arc, fuel=arc.fuel)
    too_soon, best = 0.0, recourse
    for _ in range(_BISECTIONS):
        sooner = recourse.within((too_soon + best.mission.arrival.max_delay) / 2)
        if (found := recover(sooner, latest)).verdict is Verdict.HIT:
            best, latest = sooner, found
        else:
            too_soon = sooner.mission.arrival.max_delay
    return best, latest


def earliest_arrival(
    remaining: Mission, resume: float, scheme: Scheme, later: Arc | None = None
) -> Arc | None:
    """A leg that has been flown to the target, or None. `later` is one that gets there."""
    mission, state = (remaining, remaining.coasted_to(resume))
    weaker = mission.with_thruster(mission.thruster.derated(1 - _SPARE))
    guesses = (later.cold(throttle=1.0), later.cold()) if later else _guesses(weaker, state, resume)
    for guess in guesses:
        nlp = _cached(LegModel.of(mission, scheme), len(guess.throttle))
        if arc := nlp.earliest(weaker, state, guess):
            met = mission.thrusting_until(float(arc.times[-1]))
            flown = correct_to_target(met, replace(arc, throttle=arc.throttle * (1 - _SPARE)))
            if is_verified_leg(met, flown):
                return flown
    return None


def _guesses(mission: Mission, state: Array, resume: float) -> Iterator[Arc]:
    period = (
        TURN
        * (mission.arrival.aim[0] / (1 - mission.arrival.aim[1] ** 2 - mission.arrival.aim[2] ** 2))
        ** 1.5
    )
    for delay in _DELAYS:
        later = mission.delayed(max(resume - mission.thrust_end, 0.0) + delay * period)
        turns = (later.arrival.aim[LONGITUDE] - state[LONGITUDE]) / TURN
        rest = replace(
            later, departure=Departure(0.0, mission.dynamics.coast(state, resume, 0.0), resume)
        )
        guess = first_guess(rest, 24 * math.ceil(0.7 + 1.5 * abs(turns)), throttle=0.9).arc
        guess.states[:, MASS] *= state[MASS]
        if delay == _DELAYS[0]:
            yield guess.cold(throttle=1.0)
        yield guess


class _LateArrivalNLP:
    @setting_up()
    def __init__(self, model: LegModel, intervals: int) -> None:
        self._program = program = Program()
        self._end, self._state = program.variables(1), program.parameters(7)
        span, self._weight = np.append(program.parameters(1), self._end), program.parameters(1)
        self._arrival = FreeDateArrival(model.condition)
        self._leg = Leg(program, model, intervals, span, Joint(self._state), self._arrival)
        program.add(weighted_sum_kernel(1), COST, self._end, self._weight)
        self._solver = Solver(program, cold={"max_iter": 100} | ROUGH_OPTIONS)

    def earliest(self, mission: Mission, state: Array, guess: Arc) -> Arc | None:
        """A target that drifts is aimed at again from the date found, until that date settles."""
        found = self._solve(mission, state, guess, again=False)
        for _ in range(_AIMS if mission.arrival.target.drift else 0):
            if found is None:
                break
            before, found = found, self._solve(mission, state, found, again=True)
            if found and abs(found.times[-1] - before.times[-1]) < _SETTLED:
                break
        return found

    def _solve(self, mission: Mission, state: Array, guess: Arc, again: bool) -> Arc | None:
        setup = self._program.setup()
        aimed = mission.thrusting_until(float(guess.times[-1])) if again else mission
        self._leg.write(setup, aimed, guess, 1.0)
        if again:
            self._arrival.follow_drift(setup, aimed)
        setup.lower[self._end] = max(mission.thrust_end, guess.times[0] + 1e-3 * guess.steps.sum())
        setup.lower[self._leg.final_mass] = mission.spacecraft.dry_mass + TANK_RESERVE
        setup.values[self._state] = state
        if guess.throttle.min() == 1:  # As the answer is unless the tank binds, and far quicker.
            setup.lower[self._leg.throttle] = 1.0
        setup.values[self._weight] = mission.thruster.flow * cost_scale(mission.thruster, guess)
        solution = self._solver.solve(setup, warm=False)
        return self._leg.read(solution.point) if solution.converged else None


_cached = functools.lru_cache(maxsize=16)(_LateArrivalNLP)
