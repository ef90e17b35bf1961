"""Thrusters that hold each setting of a throttle table until there is power for the next."""

import bisect
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.smoothing import by_its_series, step
from robust_lt.dynamics.thrusters import (
    IDLE_FLOW,
    SolarElectric,
    ThrustAndFlow,
    ThrusterModel,
    ThrusterSet,
    available_power,
    solar_share,
    step_width,
)

_INTERVALS = 2.0  # The smooth law spreads a stair over this many intervals of the mesh.
# A stair's least width is this share of that of other steps. Best plans tend to linger by a stair,
# where its width costs most.
_SHARPER = 0.1
_ROUNDING = 1e-12  # A power that is this little short of a setting reaches it.


@dataclass(frozen=True)
class SteppedSet(ThrusterSet):
    """Thrusters that run only at set powers: the ends and the knots of their curves.

    Whatever the count, the whole set's thrust and flow are a staircase in the power.
    """

    has_stairs = True

    @cached_property
    def _settings(self) -> list[float]:
        """The powers at which one thruster can run, in rising order."""
        return sorted({self.least_power, *self.thrust_curve.knots, 1.0})

    def running(self, power: float) -> tuple[int, float]:
        count, each = super().running(power)
        place = bisect.bisect(self._settings, each + _ROUNDING)
        return count, self._settings[place - 1] if count else 0.0

    @cached_property
    def _stairs(self) -> Array:
        """A row for each stair: the power at which it starts, its thrust, and flow over thrust."""
        rows = list[list[float]]()
        for start in np.unique(np.outer(np.arange(1, self.count + 1), self._settings)).tolist():
            count, each = self.running(start * (1 + 1e-9))
            thrust, flow = self.thrust_curve(each), self.flow_curve(each)
            stair = [count / self.count * thrust, flow / thrust]
            if not rows or stair != rows[-1][1:]:
                rows.append([start, *stair])
        return np.array(rows)

    @cached_property
    def model(self) -> ThrusterModel:
        return _Staircase(len(self._stairs))

    @cached_property
    def parameters(self) -> Array:
        changes = np.diff(self._stairs[:, 1:], axis=0, prepend=0)
        return np.append(self._of_the_array(), np.column_stack([self._stairs[:, 0], changes]))


@dataclass(frozen=True)
class _Staircase:
    """The `ThrusterModel` of a `SteppedSet` with this many stairs."""

    stairs: int

    def label(self) -> str:
        return f"stairs-{self.stairs}"

    def parameter_count(self) -> int:
        return SolarElectric.parameter_count() + 3 * self.stairs

    def exact(self, parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow:
        power, thrust, ratio = available_power(parameters, distance, time), 0, 0
        for start, rise, costlier in self._rows(parameters):
            is_on = power > start - _ROUNDING
            thrust, ratio = thrust + is_on * rise, ratio + is_on * costlier
        return parameters[0] * thrust, parameters[0] / parameters[1] * thrust * ratio

    def smooth(
        self, parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> ThrustAndFlow:
        power = available_power(parameters, distance, time)
        # An array's power follows the inverse square law.
        spread = _INTERVALS * 2 * blur * (power + parameters[3]) * solar_share(parameters)
        rounded = by_its_series(self._rounded, ca.vertcat(power, spread), parameters)
        thrust, flow = ca.vertsplit(rounded)
        return parameters[0] * thrust, parameters[0] / parameters[1] * flow

    def _rounded(self, point: Symbolic, parameters: Symbolic) -> Symbolic:
        """Return the staircase's thrust and flow, with each stair smoothed.

        `point` holds the available power, and the range of power over which to spread a stair. A
        stair that is narrower than the mesh would make the cost rough, with false optima. So one
        that the craft passes is spread evenly to both sides, which keeps the impulse. One by which
        it lingers keeps a small width, on the side where the real thrust is higher.
        """
        (power, spread), rows, shares = ca.vertsplit(point), self._rows(parameters), []
        for start, rise, _ in rows:
            least = step_width(start, _SHARPER * parameters[5])
            width = ca.sqrt(least**2 + spread**2)
            shares.append(step(power - start + width / 2 + least * ((rise < 0) - 0.5), width))
        thrust = sum(share * row[1] for share, row in zip(shares, rows, strict=True))
        changes = (share * row[2] for share, row in zip(shares[1:], rows[1:], strict=True))
        return ca.vertcat(thrust, thrust * sum(changes, rows[0][2]) + (1 - shares[0]) * IDLE_FLOW)

    def _rows(self, parameters: Symbolic) -> list[list[Symbolic]]:
        """Return each stair's parameters: its power, and its rises in thrust and in flow ratio."""
        own = ca.vertsplit(parameters[SolarElectric.parameter_count() :])
        return [own[place : place + 3] for place in range(0, len(own), 3)]
