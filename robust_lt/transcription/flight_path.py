"""A flight from a mission's departure to its arrival, as one arc for each leg."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.equations import Dynamics
from robust_lt.dynamics.orbits import MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import ENGINE_OFF, Arc


@dataclass(frozen=True, eq=False)
class FlightPath:
    """Everything that is chosen for a flight, with the states that it gives.

    A recovery is one too. Its first arc starts when the engine does, after the outage.
    """

    arcs: tuple[Arc, ...]
    launch_mass: float
    v_infinity: Array = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def of(cls, mission: Mission, *arcs: Arc, v_infinity: Array | None = None) -> "FlightPath":
        excess = np.zeros(3) if v_infinity is None else v_infinity
        return cls(arcs, mission.spacecraft.launch_mass, excess)

    @property
    def arc(self) -> Arc:
        """The only one. Code that reads this serves missions of one leg alone."""
        (only,) = self.arcs
        return only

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
        """Total from the launch: the paper's K."""
        return self.launch_mass - float(self.arcs[-1].states[-1, MASS])

    @functools.cached_property
    def last_burn_end(self) -> float:
        """When the engine stops for good, or zero if it is never on."""
        burning = np.flatnonzero(self.table.throttle > ENGINE_OFF)
        return float(self.table.times[burning[-1] + 1]) if len(burning) else 0.0

    @property
    def meshes(self) -> list[Array]:
        return [arc.times for arc in self.arcs]

    @property
    def intervals(self) -> tuple[int, ...]:
        return tuple(len(arc.throttle) for arc in self.arcs)

    @property
    def is_warm(self) -> bool:
        """Whether it has multipliers, from which a solver can start warm."""
        return all(arc.duals is not None for arc in self.arcs)

    def arcs_from(self, time: float) -> tuple[Arc, ...]:
        """Those that have not ended by `time`; always the last."""
        return self.arcs[sum(bool(arc.times[-1] <= time) for arc in self.arcs[:-1]) :]

    def with_arcs(self, *arcs: Arc) -> "FlightPath":
        return replace(self, arcs=arcs)

    def map(self, change: Callable[[Arc], Arc]) -> "FlightPath":
        return self.with_arcs(*map(change, self.arcs))

    def cold(self, throttle: float | None = None) -> "FlightPath":
        """The same guess without multipliers, and perhaps at one constant throttle."""

        def changed(arc: Arc) -> Arc:
            levels = arc.throttle if throttle is None else np.full_like(arc.throttle, throttle)
            return replace(arc, throttle=levels, duals=None)

        return self.map(changed)

    def repriced(self, factor: float) -> "FlightPath":
        """With the multipliers for a cost `factor` times as large."""
        return self.map(
            lambda arc: arc if arc.duals is None else replace(arc, duals=factor * arc.duals)
        )

    def resampled(self, meshes: Sequence[Array]) -> "FlightPath":
        """A guess on other meshes. Fewer meshes than arcs are for the last legs."""
        pairs = zip(self.arcs[-len(meshes) :], meshes, strict=True)
        return self.with_arcs(*(arc.resampled(mesh) for arc, mesh in pairs))

    def coasting_until(self, dynamics: Dynamics, end: float, intervals: int = 1) -> "FlightPath":
        return self.with_arcs(
            *self.arcs[:-1], self.arcs[-1].coasting_until(dynamics, end, intervals)
        )
