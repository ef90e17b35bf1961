"""The first and the last event of a mission. Those between them are in `encounters.py`.

Dates count from the launch. The engine is off during the forced coasts next to each event.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import coast
from robust_lt.mission.model.launcher import Launcher
from robust_lt.mission.model.target import Intercept, Target

_AT_A_LIMIT = 1e-5


@dataclass(frozen=True, eq=False)
class Departure:
    """The start of the first leg: the launch, a state in flight, or the start of an outage."""

    date: float
    state: Array
    coast: float = 0.0
    max_v_infinity: float = 0.0  # The launcher may add this speed to `state`, in any direction.
    launcher: Launcher | None = None  # With one, the mass in `state` is to be chosen too.
    # In flight it may be too late for thrust to change the next event. The first leg is then an
    # instant with no thrust, and a forced coast.
    is_committed: bool = False

    @property
    def thrust_start(self) -> float:
        return self.date + self.coast

    def binding_normals(self, v_infinity: Array, mass: float) -> Array:
        """Return the directions in which a launch cannot change, because it is at a limit.

        Each row has three entries for the excess velocity, and one for the mass. A limit that does
        not bind gives a row of zeros.
        """
        if self.max_v_infinity == 0:
            return np.eye(4)
        is_fastest = np.linalg.norm(v_infinity) > self.max_v_infinity * (1 - _AT_A_LIMIT)
        fastest = np.append(is_fastest * v_infinity, 0.0)
        if self.launcher is None:
            return np.array([fastest, np.eye(4)[3]])
        launch = ca.SX.sym("launch", 4)
        limits = self.launcher.limits(launch[:3], launch[3])
        linearised = ca.Function("limits", [launch], [limits, ca.jacobian(limits, launch)])
        values, normals = (one.full() for one in linearised([*v_infinity, mass]))
        binds = values > -_AT_A_LIMIT * np.linalg.norm(normals, axis=1, keepdims=True)
        return np.vstack([fastest, binds * normals])

    def within_limits(self, v_infinity: Array, mass: float) -> tuple[Array, float]:
        """Return the excess velocity and the mass, moved back within the launch's limits.

        An optimiser may exceed those a little.
        """
        if (speed := float(np.linalg.norm(v_infinity))) > self.max_v_infinity:
            v_infinity = v_infinity * (self.max_v_infinity / speed)
        if self.launcher is None:
            return v_infinity, mass
        v_infinity = self.launcher.within_declination(v_infinity)
        return v_infinity, min(mass, self.launcher.mass_for(v_infinity))


@dataclass(frozen=True, eq=False)
class Arrival:
    """The end of the last leg."""

    date: float
    target: Target
    coast: float = 0.0
    max_delay: float = 0.0  # How much later a recovery may arrive.

    @property
    def thrust_end(self) -> float:
        return self.date - self.coast

    @cached_property
    def elements(self) -> Array:
        """The target's elements on the date of arrival."""
        return self.target.at(self.date)

    @cached_property
    def aim(self) -> Array:
        """The elements that the craft needs when its engine stops, to coast to the target."""
        return coast(self.elements, -self.coast) if self.coast else self.elements

    def violation(self, final: Array) -> tuple[Array, Array]:
        """Return how the state at `thrust_end` fails the arrival condition, and the derivative."""
        return self.target.condition.violation(final, self.aim, self.coast)

    def coasting_longer(self, by: float) -> "Arrival":
        """Return the arrival with a forced coast that is this much longer."""
        coast, target = max(self.coast + by, 0.0), self.target
        if isinstance(target.condition, Intercept):
            target = replace(target, condition=replace(target.condition, after_coast=coast > 0))
        return replace(self, coast=coast, target=target)

    def delayed(self, delay: float) -> "Arrival":
        """Return the arrival this much later, with that much less delay still allowed."""
        return replace(self, date=self.date + delay, max_delay=max(0.0, self.max_delay - delay))
