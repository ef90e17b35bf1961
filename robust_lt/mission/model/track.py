"""Where a body is over a span of time, as a function that an optimiser can differentiate."""

import functools
import hashlib
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.orbits import LONGITUDE, coast, to_cartesian, to_equinoctial

_DEGREE = 5


@dataclass(frozen=True)
class Track:
    """A body's six elements against time, as a spline. Past its ends only the longitude moves.

    Equal tracks share their NLPs, also after they have been sent to a worker.
    """

    digest: str
    knots: Array = field(compare=False)
    coefficients: Array = field(compare=False)

    @classmethod
    def through(cls, times: Array, states: Array) -> "Track":
        """Fit a track through Cartesian states that are less than half a turn apart.

        With too few states for the spline, the track follows the first one's two-body motion, for a
        short time on either side of it.
        """
        from scipy.interpolate import make_interp_spline  # Slow to import.

        elements = to_equinoctial(states)
        elements[:, LONGITUDE] = np.unwrap(elements[:, LONGITUDE])
        if len(times) <= _DEGREE:
            nearby = np.linspace(-0.03, 0.03, 7) * elements[0, 0] ** 1.5
            times, elements = times[0] + nearby, np.array([coast(elements[0], t) for t in nearby])
        spline = make_interp_spline(times, elements, k=_DEGREE)
        digest = hashlib.sha256(spline.t.tobytes() + spline.c.tobytes()).hexdigest()
        return cls(digest, spline.t, spline.c)

    def at(self, time: float) -> Array:
        """Return the body's six elements at `time`."""
        return evaluated(_function(self), time)[0]

    def at_each(self, times: Array) -> Array:
        """Return a row of the six elements for each of `times`."""
        return evaluated(_function(self, len(times)), times)[0].reshape(-1, 6)

    def cartesian_at(self, time: float) -> Array:
        """Return the body's position and velocity at `time`."""
        return _cartesian(self, float(time)).copy()

    def symbolic(self, time: Symbolic) -> Symbolic:
        """Return the six elements as a CasADi expression of `time`, which must be an MX."""
        known = ca.fmin(ca.fmax(time, self.knots[0] + 1e-12), self.knots[-1] - 1e-12)
        weights = ca.DM(self.coefficients.ravel())
        elements = ca.bspline(known, weights, [self.knots.tolist()], [_DEGREE], 6, {})
        swept = np.ptp(self.coefficients[:, LONGITUDE]) / np.ptp(self.knots) * (time - known)
        return elements + ca.vertcat(ca.MX.zeros(5), swept)


@functools.lru_cache(maxsize=16)
def _cartesian(track: Track, time: float) -> Array:
    """Find a body's position and velocity. A flight asks for the same few dates many times."""
    return to_cartesian(track.at(time))


@functools.lru_cache(maxsize=64)
def _function(track: Track, count: int = 1) -> ca.Function:
    """Build a track's elements as a function of `count` times."""
    if count > 1:
        return _function(track).map(count)
    time = ca.MX.sym("time")
    return ca.Function("track", [time], [track.symbolic(time)])
