"""Indirect shooting: Newton's method on the costate at the restart, continued to bang-bang.

Least fuel:      the target is met, and the final mass costate is -1.
Latest restart:  the target is met, the costate has length one, and either the final mass costate
                 is zero or the tank is empty. The restart is an unknown too.

Whatever it finds is a flight to the target. Its failure proves nothing.
"""

import math
from collections.abc import Callable

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.extremals import Extremal, Extremals
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import PathSolution
from robust_lt.transcription.arc import Arc, FlightPath, midpoints, unit

_SHARPENING = 5.0  # The fall of the smoothing from one solve to the next.
_ITERATIONS, _HALVINGS = 14, 6  # A solve that needs more seldom ends well.
# The first tolerance is for the final smoothing, and the second for those on the way.
_ON_TARGET, _ROUGHLY = 1e-8, 1e-4
_NUDGE = 1e-7  # The step of finite differences.
_SINGULAR = 1e-10  # Directions in which the equations respond less than this are left alone.

Residuals = Callable[[Array, float], Array]  # It takes rows of unknowns, and the smoothing.


class Shooting:
    """Indirect shooting on the mesh of `guess`, starting from its costate.

    `smoothings` round off the throttle's switches, and are in rising order. A solve starts with
    each in turn until one works, and is always sharpened to the first.
    """

    def __init__(self, mission: Mission, guess: Arc, smoothings: tuple[float, ...]) -> None:
        times, departure = guess.times, mission.departure
        shares = (times - times[0]) / (times[-1] - times[0])
        origin = departure.state, departure.date
        self._flights = Extremals(mission.dynamics, *origin, times[-1], shares)
        self._mission, self._guess, self._smoothings = mission, guess, smoothings
        self._arrival_errors = mission.arrival.target.condition.shooting_errors
        self._sharp, self.iterations = smoothings[0], 0

    def least_fuel(self) -> PathSolution | None:
        """Shoot for the least-fuel flight with the guess's restart, or return None on failure."""
        restart, arrival = self._guess.times[0], self._mission.arrival

        def equations(costates: Array, smoothing: float) -> Array:
            choices = np.full((len(costates), 8), restart)
            choices[:, :7] = costates
            ends = self._flights.ends(choices, smoothing)
            ends[:, :6] = self._arrival_errors(ends, arrival.aim, arrival.coast)
            ends[:, MASS] = ends[:, 13] + 1
            return ends[:, :7]

        costate = self._continued(equations, self._guess.costates_at(self._guess.times[:1])[0])
        if costate is None:
            return None
        return self._solution(self._flights.whole(np.append(costate, restart), self._sharp))

    def latest_restart(self) -> PathSolution | None:
        """Shoot for the flight that restarts latest, or return None on failure.

        The multipliers are those of a cost of minus the restart time, times the full flow.
        """
        end, length, arrival = self._guess.times[-1], self._guess.steps.sum(), self._mission.arrival

        def choices(unknowns: Array) -> Array:
            """Turn rows of unknowns into rows of a costate and a date of restart.

            The eighth unknown is the logarithm of the leg's length over that of the guess.
            """
            table = unknowns.copy()
            table[:, 7] = end - length * np.exp(unknowns[:, 7])
            return table

        def equations(unknowns: Array, smoothing: float) -> Array:
            ends = self._flights.ends(choices(unknowns), smoothing)
            spare_fuel, fuel_price = ends[:, MASS] - self._mission.spacecraft.dry_mass, -ends[:, 13]
            ends[:, :6] = self._arrival_errors(ends, arrival.aim, arrival.coast)
            ends[:, 6] = spare_fuel + fuel_price - np.hypot(spare_fuel, fuel_price)
            ends[:, 7] = (unknowns[:, :7] ** 2).sum(axis=1) - 1
            return ends[:, :8]

        costate = self._guess.costates_at(self._guess.times[:1])[0]
        found = self._continued(equations, np.append(costate / _length(costate), 0.0))
        if found is None:
            return None
        flight = self._flights.whole(choices(found[None])[0], self._sharp)
        if not flight.surplus[0] > 0:  # It starts with a coast, so it could restart later.
            return None
        return self._solution(flight, self._mission.thruster.flow / flight.surplus[0])

    def _solution(self, flight: Extremal, scale: float = 1.0) -> PathSolution:
        """Return an extremal as a path, with costates at mid-interval, as in collocation."""
        primer, throttle = midpoints(flight.primer), flight.throttle
        turning = throttle * np.linalg.norm(primer, axis=1) / 2
        duals = np.column_stack([midpoints(flight.costates), turning, midpoints(flight.surplus)])
        times, mission = np.append(flight.times[:-1], self._guess.times[-1]), self._mission
        arc = Arc(times, flight.states, throttle, unit(-primer), scale * duals)
        gradient = scale * flight.costates[0] @ mission.coast_jacobian(times[0])
        return PathSolution(True, FlightPath.of(mission, arc), self.iterations, gradient=gradient)

    def _continued(self, equations: Residuals, start: Array) -> Array | None:
        """Solve with the least smoothing that works, and then sharpen that step by step."""
        for smoothing in self._smoothings:
            found = self._newton(equations, start, smoothing)
            while found is not None and smoothing > self._sharp:
                smoothing = max(smoothing / _SHARPENING, self._sharp)
                found = self._newton(equations, found, smoothing)
            if found is not None:
                return found
        return None

    def _newton(self, equations: Residuals, point: Array, smoothing: float) -> Array | None:
        """Solve the equations by a damped Newton's method, or return None if that fails."""
        tolerance = _ON_TARGET if smoothing == self._sharp else _ROUGHLY
        inverse = None
        with np.errstate(all="ignore"):
            error = equations(point[None], smoothing)[0]
            for _ in range(_ITERATIONS):
                size = _length(point)
                if inverse is not None:
                    point, error = _chord_steps(equations, point, error, inverse, smoothing)
                if np.abs(error).max() < tolerance:
                    return point
                self.iterations += 1
                nudged = equations(point + _NUDGE * size * np.eye(len(point)), smoothing)
                jacobian = (nudged - error).T / (_NUDGE * size)
                if not np.isfinite(jacobian).all():
                    return None
                inverse = _pseudo_inverse(jacobian)
                step = -inverse @ error
                length = _length(step)
                # Progress is measured in Newton steps, since the errors have unlike units.
                for share in min(1.0, size / max(length, 1e-300)) * 0.4 ** np.arange(_HALVINGS):
                    trial = equations((point + share * step)[None], smoothing)[0]
                    if _length(inverse @ trial) < (1 - share / 4) * length:
                        break
                else:
                    return None
                point, error = point + share * step, trial
                inverse = inverse if _length(inverse @ error) < 0.1 * length else None
        return None


def _pseudo_inverse(matrix: Array) -> Array:
    # NumPy's pinv spends longer on its checks than on a matrix this small.
    left, sizes, right = np.linalg.svd(matrix)
    return (right.T / np.where(sizes > _SINGULAR * sizes[0], sizes, np.inf)) @ left.T


def _chord_steps(
    equations: Residuals, point: Array, error: Array, inverse: Array, smoothing: float
) -> tuple[Array, Array]:
    """Step with the last Jacobian's `inverse` while that converges quickly.

    Return the point reached, and its error.
    """
    step = -inverse @ error
    while np.abs(error).max() >= _ON_TARGET:
        trial = equations((point + step)[None], smoothing)[0]
        following = -inverse @ trial
        if not _length(following) < 0.3 * _length(step):
            break
        point, error, step = point + step, trial, following
    return point, error


def _length(vector: Array) -> float:
    return math.sqrt(vector @ vector)
