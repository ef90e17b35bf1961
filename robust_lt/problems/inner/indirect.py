"""Indirect shooting: Newton's method on the initial costate, continued to bang-bang."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.extremals import Extremals
from robust_lt.mission.model import MASS
from robust_lt.problems.inner.assisted import Assisted, Found
from robust_lt.problems.inner.nlp import Outage
from robust_lt.transcription.arc import Arc, unit
from robust_lt.transcription.mesh import split

_STEPS_AN_INTERVAL = 8
_FIRST_SMOOTHINGS = (0.01, 0.1, 1.0)  # Each is tried when the sharper one before it fails.
_SHARPEST, _SHARP_ENOUGH = 2e-4, 2e-3  # Fuel errs as the square of the smoothing.


class IndirectShooting(Assisted):
    def hit(self, outage: Outage, state: Array, guess: Arc) -> Found:
        if guess.duals is None:
            return Found(None, 0)
        grid = split(guess.times, np.full(len(guess.throttle), _STEPS_AN_INTERVAL))
        extremals = Extremals(outage.mission.thruster, grid)
        shooting = _Shooting(extremals, state, outage.mission.aim)
        for smoothing in _FIRST_SMOOTHINGS:
            costate = shooting.solve(guess.duals[0, :7], smoothing)
            if costate is not None:
                costate, smoothing = shooting.sharpen(costate, smoothing)
                if smoothing <= _SHARP_ENOUGH:
                    arc = _table(
                        guess.times, *extremals.whole(np.append(state, costate), smoothing)
                    )
                    return Found(arc, shooting.iterations, arc.fuel, costate)
        return Found(None, shooting.iterations)


class _Shooting:
    """Seven equations: the target's six elements, and a final mass costate of -1."""

    def __init__(self, extremals: Extremals, state: Array, aim: Array) -> None:
        self._extremals, self._state, self._wanted = extremals, state, np.append(aim, -1.0)
        self.iterations = 0

    def sharpen(self, costate: Array, smoothing: float) -> tuple[Array, float]:
        ratio = 0.25
        while smoothing > _SHARPEST and ratio < 0.8:
            sharper = self.solve(costate, smoothing * ratio, limit=10)
            if sharper is None:
                ratio = ratio**0.5
            else:
                costate, smoothing = sharper, smoothing * ratio
        return costate, smoothing

    def solve(self, costate: Array, smoothing: float, limit: int = 25) -> Array | None:
        error = self._errors(costate[None], smoothing)[0]
        for _ in range(limit):
            if np.abs(error).max() < 1e-9:
                return costate
            self.iterations += 1
            size = np.linalg.norm(costate)
            nudged = self._errors(costate + 1e-8 * size * np.eye(7), smoothing)
            jacobian = (nudged - error).T / (1e-8 * size)
            if not np.isfinite(jacobian).all():
                return None
            inverse = np.linalg.pinv(jacobian, rcond=1e-9)
            step = -inverse @ error
            length = float(np.linalg.norm(step))
            # Progress is measured in Newton steps, since the errors have unlike units.
            for share in min(1.0, size / max(length, 1e-300)) * 0.4 ** np.arange(7):
                trial = self._errors((costate + share * step)[None], smoothing)[0]
                if np.linalg.norm(inverse @ trial) < (1 - share / 4) * length:
                    break
            else:
                return None
            costate, error = costate + share * step, trial
        return None

    def _errors(self, costates: Array, smoothing: float) -> Array:
        starts = np.hstack([np.tile(self._state, (len(costates), 1)), costates])
        errors = (
            np.delete(self._extremals.ends(starts, smoothing), np.s_[MASS:13], 1) - self._wanted
        )
        return np.where(np.abs(errors) < 1e6, errors, np.nan)


def _table(times: Array, points: Array, thrust: Array) -> Arc:
    """The extremal as constant thrust on the intervals of `times`."""
    grouped = thrust.reshape(len(times) - 1, _STEPS_AN_INTERVAL, 3)
    throttle = np.minimum(np.linalg.norm(grouped, axis=2).mean(axis=1), 1.0)
    duals = np.pad(points[_STEPS_AN_INTERVAL::_STEPS_AN_INTERVAL, 7:], ((0, 0), (0, 2)))
    return Arc(times, points[::_STEPS_AN_INTERVAL, :7], throttle, unit(grouped.mean(axis=1)), duals)
