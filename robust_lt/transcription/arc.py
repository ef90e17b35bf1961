"""States and piecewise-constant thrust on a mesh."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.orbits import LONGITUDE

ENGINE_OFF = 1e-4  # Throttle that an interior-point solver leaves in a coast.
_SAME_TIME = 1e-8  # A solver holds two dates together this closely.


@dataclass(frozen=True, eq=False)
class Arc:
    """One leg as a table: a guess, a solution or a flight."""

    times: Array  # (N + 1,)
    states: Array  # (N + 1, 7)
    throttle: Array  # (N,), from 0 to 1
    direction: Array  # (N, 3): radial, tangential, normal
    # From a solver, for warm starts. (N, 9): the costate, then the multipliers of the
    # direction's length and of the throttle's bounds, both per unit time.
    duals: Array | None = None

    @property
    def thrust(self) -> Array:
        """The paper's u, shape (N, 3)."""
        return self.throttle[:, None] * self.direction

    @property
    def steps(self) -> Array:
        return np.diff(self.times)

    @property
    def impulse(self) -> Array:
        """Time at full thrust spent by each node."""
        return np.append(0.0, np.cumsum(self.throttle * self.steps))

    def impulse_between(self, first: float, last: float) -> float:
        return float(np.diff(np.interp([first, last], self.times, self.impulse))[0])

    def coasting_until(self, dynamics: Dynamics, end: float, intervals: int = 1) -> "Arc":
        if end <= self.times[-1]:
            return self
        times = np.linspace(self.times[-1], end, intervals + 1)
        states = np.array([dynamics.coast(self.states[-1], times[0], time) for time in times])
        return self.followed_by(self._idle(times, states))

    def _idle(self, times: Array, states: Array) -> "Arc":
        count = len(times) - 1
        return Arc(times, states, np.zeros(count), np.tile(self.direction[-1], (count, 1)))

    def followed_by(self, later: "Arc") -> "Arc":
        """Any time between the two becomes one interval with no thrust."""
        if later.times[0] > self.times[-1] + _SAME_TIME:
            times = np.array([self.times[-1], later.times[0]])
            gap = self._idle(times, np.array([self.states[-1], later.states[0]]))
            return self.followed_by(gap).followed_by(later)
        duals = None
        if self.duals is not None and later.duals is not None:
            duals = np.vstack([self.duals, later.duals])
        return Arc(
            np.append(self.times, later.times[1:]),
            np.vstack([self.states, later.states[1:]]),
            np.append(self.throttle, later.throttle),
            np.vstack([self.direction, later.direction]),
            duals,
        )

    def costates_at(self, times: Array) -> Array:
        """From those at the middles of the intervals, extrapolated a little at the two ends."""
        if self.duals is None:
            raise ValueError("this arc has no multipliers")
        return _interpolated(times, midpoints(self.times), self.duals[:, :7], beyond=2.0)

    def interval_at(self, times: Array) -> Indices:
        return np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self.throttle) - 1)

    def rough_states(self, times: Array) -> Array:
        """Linear interpolation, good enough for a guess."""
        states = _interpolated(times, self.times, self.states)
        rate = np.diff(self.states[:2, LONGITUDE]) / self.steps[0]
        states[:, LONGITUDE] += rate * np.minimum(times - self.times[0], 0)
        return states

    def resampled(self, times: Array) -> "Arc":
        """A guess on another mesh that spends the same impulse."""
        edges = np.clip(times, self.times[0], None)
        impulse = np.interp(edges, self.times, self.impulse)
        impulse += self.throttle[0] * (times - edges)
        throttle = np.clip(np.diff(impulse) / np.diff(times), 0, 1)
        new, old = midpoints(times), midpoints(self.times)
        direction = unit(_interpolated(new, old, self.direction))
        duals = None if self.duals is None else _interpolated(new, old, self.duals)
        if duals is not None:
            duals[:, :7] = self.costates_at(new)
        return Arc(times, self.rough_states(times), throttle, direction, duals)


def midpoints(times: Array) -> Array:
    return (times[:-1] + times[1:]) / 2


def _interpolated(new: Array, old: Array, table: Array, beyond: float = 0.0) -> Array:
    """Rows of `table`, extrapolated for at most `beyond` of a step at each end."""
    if len(old) == 1:
        return np.repeat(table, len(new), axis=0)
    left = np.clip(np.searchsorted(old, new, "right") - 1, 0, len(old) - 2)
    share = (new - old[left]) / np.maximum(old[left + 1] - old[left], 1e-300)
    return table[left] + np.clip(share, -beyond, 1 + beyond)[:, None] * (
        table[left + 1] - table[left]
    )


def unit(vectors: Array) -> Array:
    """Rows of length one; a row of zeros becomes tangential."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 0, vectors / np.maximum(lengths, 1e-300), [0.0, 1.0, 0.0])
