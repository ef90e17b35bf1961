"""A flight as tables of states and piecewise-constant thrust: one arc for each of its legs."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.mission import Mission

ENGINE_OFF = 1e-4  # Throttle that an interior-point solver leaves in a coast.
_SAME_TIME = 1e-8  # A solver holds two dates together this closely.


@dataclass(frozen=True, eq=False)
class Arc:
    """One leg as a table: a guess, a solution or a flight."""

    times: Array  # (N + 1,)
    states: Array  # (N + 1, 7)
    throttle: Array  # (N,), from 0 to 1
    direction: Array  # (N, 3): radial, tangential, normal
    # A solver's multipliers (N, 9), for warm starts: the costate, then the multipliers of the
    # direction's length and of the throttle's bounds, both per unit time.
    duals: Array | None = None
    # The aim of a flyby that starts this leg.
    aim: Array = field(default_factory=lambda: np.zeros(3))
    # The excess velocity with which a flight leaves that flyby, if it is pinned (`flight/pins.py`).
    pin: Array | None = None

    @property
    def thrust(self) -> Array:
        """The throttle times the direction of each interval, (N, 3): the paper's u."""
        return self.throttle[:, None] * self.direction

    @property
    def steps(self) -> Array:
        """The length of each interval."""
        return self.times[1:] - self.times[:-1]

    @property
    def impulse(self) -> Array:
        """The impulse that has been spent by each node, as a time at full thrust."""
        return np.concatenate([[0.0], (self.throttle * self.steps).cumsum()])

    @property
    def burn_end(self) -> float:
        """The date on which the engine stops for the last time, or zero if it is never on."""
        burning = np.flatnonzero(self.throttle > ENGINE_OFF)
        return float(self.times[burning[-1] + 1]) if len(burning) else 0.0

    def impulse_between(self, first: float, last: float) -> float:
        """Return the impulse spent between two dates, as a time at full thrust."""
        before, after = np.interp([first, last], self.times, self.impulse)
        return float(after - before)

    def followed_by(self, later: "Arc") -> "Arc":
        """Join two arcs. Any time between them becomes one interval with no thrust."""
        gap = int(later.times[0] > self.times[-1] + _SAME_TIME)
        duals = None
        if not gap and self.duals is not None and later.duals is not None:
            duals = np.vstack([self.duals, later.duals])
        return Arc(
            np.append(self.times, later.times[1 - gap :]),
            np.vstack([self.states, later.states[1 - gap :]]),
            np.concatenate([self.throttle, np.zeros(gap), later.throttle]),
            np.vstack([self.direction, later.direction[:gap], later.direction]),
            duals,
            self.aim,
            self.pin,
        )

    def coasting_until(self, dynamics: Dynamics, end: float, intervals: int = 1) -> "Arc":
        """Return the arc with a coast added until `end`, if that is later than its own."""
        if end <= (last := float(self.times[-1])):
            return self
        times = np.linspace(last, end, intervals + 1)
        states = np.array([dynamics.coast(self.states[-1], last, time) for time in times])
        return self.followed_by(
            Arc(times, states, np.zeros(intervals), np.tile(self.direction[-1], (intervals, 1)))
        )

    def costates_at(self, times: Array) -> Array:
        """Return the costates at `times`, interpolated between the intervals' middles.

        They are extrapolated for up to two intervals past each end, and are constant beyond that.
        """
        if self.duals is None:
            raise ValueError("this arc has no multipliers")
        return _interpolated(times, midpoints(self.times), self.duals[:, :7], beyond=2.0)

    def interval_at(self, times: Array) -> Indices:
        """Return the index of the interval that holds each time."""
        return self.times[1:-1].searchsorted(times, "right")

    def rough_states(self, times: Array) -> Array:
        """Return the states at `times` by linear interpolation, which is good enough for a guess.

        Past either end of the arc, only the longitude moves on.
        """
        states = _interpolated(times, self.times, self.states)
        own, angles = self.times, self.states[:, LONGITUDE]
        for end, next_to, beyond in (0, 1, np.minimum), (-1, -2, np.maximum):
            rate = (angles[end] - angles[next_to]) / (own[end] - own[next_to])
            states[:, LONGITUDE] += rate * beyond(times - own[end], 0)
        return states

    def stretched(self, start: float, end: float) -> "Arc":
        """Return this arc resampled on a copy of its mesh that runs from `start` to `end`.

        The thrust and the states keep their dates. `retimed` moves them with the mesh instead.
        """
        return self.resampled(self.retimed(start, end).times)

    def turned(self, angle: float) -> "Arc":
        """Return the arc with `angle` added to every longitude."""
        return replace(self, states=self.states + angle * np.eye(7)[LONGITUDE])

    def retimed(self, start: float, end: float) -> "Arc":
        """Return the same states and thrust, with their times stretched from `start` to `end`."""
        return replace(self, times=np.interp(self.times, self.times[[0, -1]], [start, end]))

    def resampled(self, times: Array) -> "Arc":
        """Return this arc as a guess on another mesh, with the same impulse."""
        edges = np.maximum(times, self.times[0])
        impulse = np.interp(edges, self.times, self.impulse)
        impulse += self.throttle[0] * (times - edges)
        throttle = ((impulse[1:] - impulse[:-1]) / (times[1:] - times[:-1])).clip(0, 1)
        new, old = midpoints(times), midpoints(self.times)
        direction = unit(_interpolated(new, old, self.direction))
        duals = None if self.duals is None else _interpolated(new, old, self.duals)
        if duals is not None:
            duals[:, :7] = self.costates_at(new)
        return Arc(times, self.rough_states(times), throttle, direction, duals, self.aim)


def midpoints(times: Array) -> Array:
    return (times[:-1] + times[1:]) / 2


def _interpolated(new: Array, old: Array, table: Array, beyond: float = 0.0) -> Array:
    """Interpolate the rows of `table` linearly, and at most `beyond` steps past each end."""
    if len(old) == 1:
        return np.repeat(table, len(new), axis=0)
    left = old[1:-1].searchsorted(new, "right")
    share = (new - old[left]) / np.maximum(old[left + 1] - old[left], 1e-300)
    share = share.clip(-beyond, 1 + beyond)[:, None]
    before = table.take(left, axis=0)
    return before + share * (table.take(left + 1, axis=0) - before)


def unit(vectors: Array) -> Array:
    """Scale each row to a length of one. A row of zeros becomes tangential."""
    lengths = np.sqrt(np.add.reduce(vectors * vectors, axis=1, keepdims=True))
    return np.where(lengths > 0, vectors / np.maximum(lengths, 1e-300), [0.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class FlightPath:
    """Everything that is chosen for a flight, with the states that it gives.

    A recovery is one too. Its first arc starts when the engine does, after the outage.
    """

    arcs: tuple[Arc, ...]
    launch_mass: float
    v_infinity: Array = field(default_factory=lambda: np.zeros(3))
    mass_change: float = 0.0  # `Spacecraft.mass_change`
    launch_delay: float = 0.0  # How far into its window the launch is, if the dates are open.

    @classmethod
    def of(cls, mission: Mission, *arcs: Arc, v_infinity: Array | None = None) -> "FlightPath":
        """Make a path of these arcs, with the mission's launch mass."""
        excess = np.zeros(3) if v_infinity is None else v_infinity
        return cls(arcs, mission.spacecraft.launch_mass, excess, mission.spacecraft.mass_change)

    @property
    def arc(self) -> Arc:
        """The path's only arc. Code that reads this serves missions of one leg alone."""
        assert len(self.arcs) == 1, "this method serves a mission of one leg"
        return self.arcs[0]

    @functools.cached_property
    def table(self) -> Arc:
        """All the arcs as one, for what does not depend on where the legs meet."""
        return functools.reduce(Arc.followed_by, self.arcs)

    @property
    def start(self) -> float:
        return float(self.arcs[0].times[0])

    @property
    def end(self) -> float:
        return float(self.arcs[-1].times[-1])

    @property
    def fuel(self) -> float:
        """The fuel that is burned from the launch to the end: the paper's K."""
        return self.fuel_at(self.final_mass)

    def fuel_at(self, mass: float) -> float:
        """Return the fuel of a flight with this launch that ends with that much mass."""
        return self.launch_mass + self.mass_change - mass

    @property
    def final_mass(self) -> float:
        return float(self.arcs[-1].states[-1, MASS])

    @property
    def final_longitude(self) -> float:
        return float(self.arcs[-1].states[-1, LONGITUDE])

    @property
    def cost(self) -> float:
        """The cost of a nominal plan: its fuel or, with a launcher, the mass not delivered."""
        return self.fuel + self.unlaunched

    @property
    def unlaunched(self) -> float:
        """The case's mass, which is 1, less the mass that is launched. It is zero with no launcher.

        Added to a fuel or a load, it gives what is to be minimised.
        """
        return 1 - self.launch_mass

    @functools.cached_property
    def last_burn_end(self) -> float:
        """The date on which the engine stops for good, or zero if it is never on."""
        return max(arc.burn_end for arc in self.arcs)

    @property
    def steps(self) -> Array:
        """The length of every interval, leg after leg.

        Unlike `table`, it has none between two legs.
        """
        return np.concatenate([arc.steps for arc in self.arcs])

    @property
    def thrust(self) -> Array:
        """The thrust of every interval of `steps`."""
        return np.vstack([arc.thrust for arc in self.arcs])

    @property
    def aims(self) -> list[Array]:
        """The aim of each encounter."""
        return [arc.aim for arc in self.arcs[1:]]

    @property
    def pins(self) -> list[Array | None]:
        """The pin of each encounter, if it has one."""
        return [arc.pin for arc in self.arcs[1:]]

    @property
    def meshes(self) -> list[Array]:
        """The times of each arc's nodes."""
        return [arc.times for arc in self.arcs]

    @property
    def spans(self) -> list[tuple[float, float]]:
        """The first and the last time of each arc."""
        return [(float(arc.times[0]), float(arc.times[-1])) for arc in self.arcs]

    @property
    def intervals(self) -> tuple[int, ...]:
        """The number of intervals in each arc."""
        return tuple(len(arc.throttle) for arc in self.arcs)

    @property
    def is_warm(self) -> bool:
        """Whether the path has multipliers, from which a solver can start warm."""
        return all(arc.duals is not None for arc in self.arcs)

    def arcs_from(self, time: float) -> tuple[Arc, ...]:
        """Return the arcs that have not ended by `time`, and always the last."""
        return self.arcs[sum(bool(arc.times[-1] <= time) for arc in self.arcs[:-1]) :]

    def arcs_burning_after(self, time: float, at_least: int = 1) -> tuple[Arc, ...]:
        """Return the arcs from the first that has thrust after `time` to the end.

        The last arc is always included, and so are the last `at_least` arcs.
        """
        ahead = (len(self.arcs) - at for at, arc in enumerate(self.arcs) if arc.burn_end > time)
        return self.arcs[-max(next(ahead, 1), at_least) :]

    def felt_from(self, time: float, legs: int = 1) -> float:
        """Return the first date on which an outage that starts at `time` can take thrust away.

        This is `time`, or the start of the next arc with thrust still to come if that is later. So
        the encounters until then stay as planned. The last `legs` arcs count even if they have no
        thrust.
        """
        return max(time, float(self.arcs_burning_after(time, legs)[0].times[0]))

    def with_arcs(self, *arcs: Arc) -> "FlightPath":
        return replace(self, arcs=arcs)

    def map(self, change: Callable[[Arc], Arc]) -> "FlightPath":
        """Return the path with `change` applied to each arc."""
        return self.with_arcs(*map(change, self.arcs))

    def cold(self, throttle: float | None = None) -> "FlightPath":
        """Return the same guess without multipliers, and perhaps at one constant throttle."""

        def changed(arc: Arc) -> Arc:
            levels = arc.throttle if throttle is None else np.full_like(arc.throttle, throttle)
            return replace(arc, throttle=levels, duals=None)

        return self.map(changed)

    def repriced(self, factor: float) -> "FlightPath":
        """Return the path with the multipliers for a cost `factor` times as large."""
        return self.map(
            lambda arc: replace(arc, duals=factor * arc.duals) if arc.duals is not None else arc
        )

    def resampled(self, meshes: Sequence[Array]) -> "FlightPath":
        """Return the path as a guess on other meshes, one for each leg.

        With fewer meshes than arcs, only the last arcs are kept.
        """
        pairs = zip(self.arcs[-len(meshes) :], meshes, strict=True)
        return self.with_arcs(*(arc.resampled(mesh) for arc, mesh in pairs))

    def coasting_until(self, dynamics: Dynamics, end: float, intervals: int = 1) -> "FlightPath":
        """Return the path with a coast added to its last arc until `end`, if that is later."""
        return self.with_arcs(
            *self.arcs[:-1], self.arcs[-1].coasting_until(dynamics, end, intervals)
        )
