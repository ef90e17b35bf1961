"""The paper's own inner solver: deterministic Arrow-Hurwicz on an augmented Lagrangian.

Each iteration flies the thrust, runs the adjoint back, takes a projected gradient step on the
thrust, and a gradient step on the target's multiplier. The paper gives no constants. Here the
miss is weighted by the inverse of the controllability Gramian, so one step size suits any leg.
"""

import numpy as np

from robust_lt.dynamics.flow import fly_through, sensitivity
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.nlp import PathSolution
from robust_lt.transcription.arc import Arc, FlightPath, unit

_ITERATIONS, _WINDOW = 3000, 200
_STEP = 0.4  # The mean change that the target's pull alone may make to the thrust.
_PENALTY = 0.6  # The penalty times the step. The iteration is stable if that is below one.
_MISS, _CHANGE = 1e-5, 1e-4


class AugmentedLagrangian(Assisted):
    """The paper's inner solver, whose steps this module's docstring describes."""

    def hit(self, mission: Mission, guess: FlightPath) -> PathSolution:
        arc, state = guess.arc, mission.coasted_to(guess.start)
        times, steps, thrust, misses = arc.times, arc.steps, arc.thrust, []
        multiplier = np.zeros(6) if arc.duals is None else arc.duals[-1, :MASS].copy()
        for count in range(1, _ITERATIONS + 1):
            flight = fly_through(mission.dynamics, state, thrust, times)
            error = flight.end[-1, :MASS] - mission.arrival.aim
            misses.append(miss := float(np.linalg.norm(error)))
            if not miss < 10 or _stalled(misses):
                break
            effect = sensitivity(flight)
            reach = effect.by_thrust[:, :MASS]
            # A steep primer makes the Lagrangian stiff, so the step shrinks with it.
            primer = float(np.linalg.norm(multiplier @ reach, axis=1).sum() / steps.sum())
            rates = _STEP / (max(mission.thruster.flow, primer) * steps)
            gramian = np.einsum("kij,klj,k->il", reach, reach, rates)
            change = _PENALTY * np.linalg.lstsq(gramian, error, rcond=1e-13)[0]
            multiplier = multiplier + change
            final = np.append(multiplier + change, -1.0)
            # The fuel term has no gradient at zero thrust, so it shrinks the step's result.
            moved = thrust - rates[:, None] * (final @ effect.by_thrust)
            size = np.linalg.norm(moved, axis=1) - rates * (effect.by_flow @ final)
            updated = np.clip(size, 0, 1)[:, None] * unit(moved)
            if miss < _MISS and np.linalg.norm(updated - thrust, axis=1).mean() < _CHANGE:
                costates = final @ effect.by_state
                duals = np.pad(costates[1:], ((0, 0), (0, 2)))
                throttle = np.minimum(np.linalg.norm(thrust, axis=1), 1.0)
                states = np.vstack([state, flight.end])
                states[-1, MASS] -= multiplier @ error  # The fuel that the last of the miss takes.
                path = guess.with_arcs(Arc(times, states, throttle, unit(moved), duals))
                gradient = costates[0] @ mission.coast_jacobian(guess.start)
                return PathSolution(True, path, count, gradient=gradient)
            thrust = updated
        return PathSolution(False, guess, count)


def _stalled(misses: list[float]) -> bool:
    """Tell whether the miss has stopped falling, as it does where there is no hit."""
    if len(misses) % _WINDOW or len(misses) < 2 * _WINDOW:
        return False
    before, now = np.reshape(misses[-2 * _WINDOW :], (2, _WINDOW)).mean(axis=1)
    return bool(now > max(0.9 * before, 10 * _MISS))
