"""Thruster models: how much thrust and propellant flow full throttle gives, in scaled units.

A new model is a subclass of `Thruster`. `scaling.py` makes it from the case file.
"""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import astuple, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self, cast

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.curves import PowerCurve
from robust_lt.dynamics.kernels import evaluated
from robust_lt.dynamics.smoothing import lower_switch, ramp, step

# The widths of the smooth law. Wider converges more surely, and gives up more of the real thrust.
_CORNER = 0.005  # Corners are rounded over this share of one thruster's full power.
# A step is spread over this share of its power. With up to `limits.THRUSTERS`, no two steps
# overlap.
_STEP_WIDTH = 0.01
# Where there is no power, the throttle costs this share of full flow, so that it is set to zero.
IDLE_FLOW = 1e-3

INVERSE_SQUARE = (1.0, 0.0, 0.0, 0.0, 0.0)  # The array curve that changes nothing.
# An array curve's divisor is kept above this, since a fit may have a pole far from its data.
_LEAST_DIVISOR = 0.1

ThrustAndFlow = tuple[Symbolic, Symbolic]


def array_gain(curve: Symbolic, distance: Symbolic, larger: Callable[..., Any] = max) -> Symbolic:
    """Return a solar array's power at `distance`, over that of the inverse square law.

    `curve` holds g0 to g4 of (g0 + g1/r + g2/r^2) / (1 + g3 r + g4 r^2). For symbols, pass
    `ca.fmax` as `larger`.
    """
    divisor = larger(1 + distance * (curve[3] + distance * curve[4]), _LEAST_DIVISOR)
    return (curve[0] + (curve[1] + curve[2] / distance) / distance) / divisor


def available_power(parameters: Symbolic, distance: Symbolic, time: Symbolic) -> Symbolic:
    """Return the power that the thrusters may have, over the full power of one."""
    supply, bus, decay = ca.vertsplit(parameters[2:5])
    sunlight = array_gain(parameters[6:11], distance, ca.fmax) / distance**2
    return supply * ca.exp(-decay * time) * (1 + solar_share(parameters) * (sunlight - 1)) - bus


def solar_share(parameters: Symbolic) -> Symbolic:
    """Return one for a solar array, and zero for a source whose power is the same everywhere."""
    return parameters[11]


class ThrusterModel(Hashable, Protocol):
    """The formulas of a thruster, which decide its compiled kernels.

    For most thrusters the class itself is the model.
    """

    def exact(self, parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow: ...

    def smooth(
        self, parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> tuple[Symbolic, Symbolic]: ...

    def label(self) -> str: ...

    def parameter_count(self) -> int: ...


@dataclass(frozen=True)
class Thruster:
    """The propulsion system. Its fields are numbers, which the NLPs take as parameters.

    So one compiled kernel serves every thruster of a model. Throttle scales thrust and flow alike.
    """

    thrust: float  # The thrust at full power, duty cycle included.
    exhaust_velocity: float  # The exhaust velocity at full power.
    has_jumps: ClassVar[bool] = False  # Its real thrust jumps at some powers.
    has_stairs: ClassVar[bool] = False  # Its smooth law needs a mesh, so shooting cannot fly it.

    def at(self, distance: float, time: float) -> tuple[float, float]:
        """Return the thrust and the mass flow at full throttle, by the exact law."""
        thrust, flow = evaluated(_exact_law(self.model), self.parameters, distance, time)
        return thrust.item(), flow.item()

    @staticmethod
    def exact(parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow:
        """Return the thrust and the flow by the law that flights use, which may have steps.

        `parameters` holds the thruster's fields, in their order.
        """
        raise NotImplementedError("a thruster needs this, or a `model` of its own")

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        """Return the thrust and the flow of `exact` as smooth expressions, for the optimisers.

        `blur` is the share by which the distance changes in one interval of the mesh. The law must
        be twice differentiable, and never give more thrust than `exact` if `blur` is zero.
        """
        raise NotImplementedError("a thruster needs this, or a `model` of its own")

    @classmethod
    def label(cls) -> str:
        """Return the name of the model's compiled kernels."""
        return cls.__name__.lower()

    @classmethod
    def parameter_count(cls) -> int:
        return len(fields(cls))

    @cached_property
    def parameters(self) -> Array:
        return np.array(astuple(self))

    @property
    def model(self) -> ThrusterModel:
        """The formulas that read `parameters`. Thrusters of equal models share their kernels."""
        return cast(ThrusterModel, type(self))

    @property
    def flow(self) -> float:
        """The fuel that is burned in unit time at full power."""
        return self.thrust / self.exhaust_velocity

    def derated(self, share: float) -> Self:
        """Return the same thruster with only this share of its thrust and flow."""
        return replace(self, thrust=share * self.thrust)

    def aged(self, time: float) -> Self:
        """Return the thruster as it is after `time`, for a clock that starts then."""
        return self

    @property
    def carried(self) -> int:
        """The number of thrusters that the craft has."""
        return 1

    def running_at(self, distance: float, time: float) -> int:
        """Return how many thrusters run at full throttle."""
        return 1

    def without(self, lost: int) -> Self:
        """Return the set with that many thrusters fewer. Once none is left there is no thrust."""
        return self.derated(0.0) if lost else self

    def sharpened(self, share: float) -> Self | None:
        """Return the thruster with its smoothing cut to this share, or None if it has none."""
        return None


@dataclass(frozen=True)
class ConstantPower(Thruster):
    """The paper's engine: the same thrust everywhere."""

    @staticmethod
    def exact(parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow:
        thrust, exhaust_velocity = ca.vertsplit(parameters)
        return thrust, thrust / exhaust_velocity

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> ThrustAndFlow:
        return ConstantPower.exact(parameters, distance, time)


@dataclass(frozen=True)
class SolarElectric(Thruster):
    """A thruster whose thrust follows the power of its source, up to its own full power.

    That source is a solar array if it `is_solar`, and otherwise a radioisotope one or a reactor.
    """

    supply: float  # The array's power at unit distance and time zero, over a thruster's full power.
    bus: float  # The power that the rest of the craft takes, in the same unit.
    decay: float  # The rate at which the array's power falls, exponentially.
    smoothing: float = field(default=1.0, kw_only=True)  # Scales the widths of the smooth law.
    array_curve: tuple[float, ...] = field(default=INVERSE_SQUARE, kw_only=True)
    is_solar: bool = field(default=True, kw_only=True)

    @classmethod
    def parameter_count(cls) -> int:
        return 7 + len(INVERSE_SQUARE)

    @cached_property
    def parameters(self) -> Array:
        return self._of_the_array()

    def _of_the_array(self) -> Array:
        """Return the parameters that every solar-electric thruster has."""
        first = self.thrust, self.exhaust_velocity, self.supply, self.bus, self.decay
        return np.array([*first, self.smoothing, *self.array_curve, self.is_solar])

    def sharpened(self, share: float) -> Self:
        return replace(self, smoothing=share * self.smoothing)

    def with_power(self, share: float) -> Self:
        """Return the thruster with only this share of the array's power. The bus's need stays."""
        return replace(self, supply=share * self.supply)

    def aged(self, time: float) -> Self:
        return self.with_power(math.exp(-self.decay * time))

    def power(self, distance: float, time: float) -> float:
        """Return the power that the thrusters may have, over the full power of one."""
        return evaluated(_power_law(), self._of_the_array(), distance, time)[0].item()

    def running_at(self, distance: float, time: float) -> int:
        return self.running(self.power(distance, time))[0]

    def running(self, power: float) -> tuple[int, float]:
        """Return how many thrusters run on the available `power`, and the power of each.

        Both powers are in units of one thruster's full power.
        """
        return (1, min(power, 1.0)) if power > 0 else (0, 0.0)

    @staticmethod
    def exact(parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow:
        thrust = parameters[0] * ca.fmin(1, ca.fmax(0, available_power(parameters, distance, time)))
        return thrust, thrust / parameters[1]

    @staticmethod
    def smooth(
        parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        full, exhaust_velocity, smoothing = parameters[0], parameters[1], parameters[5]
        power = available_power(parameters, distance, time)
        used = power - ramp(power - 1, smoothing * _CORNER)
        thrust, flow = _switched_on(used, used, power, 0.0, smoothing)
        return full * thrust, full / exhaust_velocity * flow


@dataclass(frozen=True)
class ThrusterSet(SolarElectric):
    """A set of like thrusters whose thrust and flow depend on power. Curves are 1 at full power.

    The fewest that can take the power share it equally, and none runs below `least_power`.
    """

    least_power: float
    count: int
    thrust_curve: PowerCurve
    flow_curve: PowerCurve
    has_jumps = True

    @property
    def carried(self) -> int:
        return self.count

    def without(self, lost: int) -> Self:
        left = max(self.count - lost, 0)
        return replace(self.derated(left / self.count), count=max(left, 1)) if lost else self

    def running(self, power: float) -> tuple[int, float]:
        count, each = _sharing(power, self.count, self.least_power)
        return int(count), float(each)

    @cached_property
    def model(self) -> ThrusterModel:
        return _SetModel(self.count, self._terms, len(self.thrust_curve.knots))

    @property
    def _terms(self) -> int:
        """The number of polynomial coefficients in the longer of the two curves."""
        return max(len(self.thrust_curve.terms), len(self.flow_curve.terms))

    @cached_property
    def parameters(self) -> Array:
        """The numbers that `_SetModel` reads.

        The solar-electric parameters come first, then `least_power` and the knots. The thrust curve
        and the flow curve follow, each as its coefficients, padded with zeros, and then its bends.
        """
        curves = [
            [*curve.terms, *[0.0] * (self._terms - len(curve.terms)), *curve.bends]
            for curve in (self.thrust_curve, self.flow_curve)
        ]
        solar = self._of_the_array()
        return np.concatenate([solar, [self.least_power], self.thrust_curve.knots, *curves])


@dataclass(frozen=True)
class _SetModel:
    """The `ThrusterModel` of a `ThrusterSet` with so many thrusters, terms and knots."""

    count: int
    terms: int
    knots: int

    def label(self) -> str:
        return "set-{}-{}-{}".format(*astuple(self))

    def parameter_count(self) -> int:
        return SolarElectric.parameter_count() + 1 + 3 * self.knots + 2 * self.terms

    def exact(self, parameters: Symbolic, distance: Symbolic, time: Symbolic) -> ThrustAndFlow:
        own = parameters[SolarElectric.parameter_count() :]
        count, each = _sharing(available_power(parameters, distance, time), self.count, own[0])
        thrust, flow = self._curves(own[1:], each, lambda excess, _: ca.fmax(excess, 0))
        share = count / self.count * parameters[0]
        return share * thrust, share / parameters[1] * flow

    def smooth(
        self, parameters: Symbolic, distance: Symbolic, time: Symbolic, blur: Symbolic
    ) -> tuple[Symbolic, Symbolic]:
        full, exhaust_velocity, smoothing = parameters[0], parameters[1], parameters[5]
        own = parameters[SolarElectric.parameter_count() :]
        least, curves = own[0], own[1:]
        power, corner = available_power(parameters, distance, time), smoothing * _CORNER

        def switch_after(count: Symbolic) -> Symbolic:
            """Return the power at which one more thruster comes on."""
            return ca.fmax(count, (count + 1) * least)

        # Only the nearest switch is smoothed: it is from `fewer` thrusters to one more.
        fewer = 1 + sum(
            2 * power > switch_after(count) + switch_after(count + 1)
            for count in range(1, self.count - 1)
        )
        # A fit means nothing below its range, and has no weight there.
        thrust, flow = self._running(curves, fewer, ca.fmax(power, least), corner)
        if self.count > 1:
            switch = switch_after(fewer)
            width = step_width(switch, smoothing)
            more = self._running(curves, fewer + 1, ca.fmax(power, switch - width), corner)
            thrust, flow = _across_switch((thrust, flow), more, power - switch, width, corner)
        thrust, flow = _switched_on(thrust, flow, power, least, smoothing)
        return full / self.count * thrust, full / self.count / exhaust_velocity * flow

    def _running(
        self, parameters: Symbolic, count: Symbolic, power: Symbolic, corner: Symbolic
    ) -> ThrustAndFlow:
        """Return the smooth thrust and flow of `count` thrusters that share `power` equally.

        Both are in units of one thruster at full power. `parameters` holds only the knots and
        curves. Their corners are rounded over the width `corner`, towards less thrust and more
        flow.
        """
        each = power / count - ramp(power / count - 1, corner)
        thrust, flow = self._curves(parameters, each, lambda at, above: ramp(at, corner, above))
        return count * thrust, count * flow

    def _curves(
        self, parameters: Symbolic, each: Symbolic, bent: Callable[..., Symbolic]
    ) -> ThrustAndFlow:
        """Return one thruster's thrust and flow at the power `each`, as shares of their most.

        `parameters` holds only the knots and curves. `bent(x, above)` gives max(x, 0) at each knot.
        If it rounds that corner, it must err upward when `above` is true, and otherwise downward.
        """
        knots, curves = ca.vertsplit(parameters)[: self.knots], parameters[self.knots :]
        values = []
        for curve, side in zip(ca.vertsplit_n(curves, 2), (-1, 1), strict=True):
            terms = ca.vertsplit(curve)
            value = sum(term * each**order for order, term in enumerate(terms[: self.terms]))
            for knot, bend in zip(knots, terms[self.terms :], strict=True):
                value += bend * bent(each - knot, side * bend > 0)
            values.append(value)
        return values[0], values[1]


def _sharing(power: Symbolic, most: int, least: Symbolic) -> tuple[Symbolic, Symbolic]:
    """Return how many thrusters run on the available `power`, and the power of each.

    At most `most` run, and none below the power `least`. One thruster's full power is 1.
    """
    count = ca.fmin(most, ca.ceil(power))
    count = ca.fmax(count - (power < count * least), 0)
    return count, (count > 0) * ca.fmin(power / ca.fmax(count, 1), 1)


@functools.cache
def _power_law() -> ca.Function:
    """Build the function that gives `available_power` in numbers."""
    given = [ca.SX.sym("given", size) for size in (SolarElectric.parameter_count(), 1, 1)]
    return ca.Function("power", given, [available_power(*given)])


@functools.cache
def _exact_law(model: ThrusterModel) -> ca.Function:
    """Build a model's exact law as a function of numbers."""
    given = [ca.SX.sym("data", model.parameter_count()), ca.SX.sym("distance"), ca.SX.sym("time")]
    return ca.Function("exact", given, model.exact(*given))


def _across_switch(
    before: ThrustAndFlow, after: ThrustAndFlow, excess: Symbolic, width: Symbolic, corner: Symbolic
) -> ThrustAndFlow:
    """Blend the thrust and flow `before` a thruster comes on into those `after` it.

    `excess` is the power above that of the switch, and `lower_switch` takes `width` and `corner`.
    The blend has no more thrust than the real side of the switch, and no less flow for that thrust.
    """
    thrust = lower_switch(before[0], after[0], excess, width, corner)
    # The floor on the thrust acts only far from the switch, where these ratios cancel.
    first, second = (flow / ca.fmax(force, _CORNER) for force, flow in (before, after))
    flow_per_thrust = -lower_switch(-first, -second, excess, width, corner)
    return thrust, before[1] + thrust * flow_per_thrust - before[0] * first


def _switched_on(
    thrust: Symbolic, flow: Symbolic, power: Symbolic, least: Symbolic, smoothing: Symbolic
) -> ThrustAndFlow:
    """Fade the thrust in from zero, and the flow from `IDLE_FLOW`, as the power passes `least`."""
    on = step(power - least, step_width(least, smoothing))
    return on * thrust, on * flow + (1 - on) * IDLE_FLOW


def step_width(power: Symbolic, smoothing: Symbolic) -> Symbolic:
    """Return the range of power over which the smooth law spreads a step at this power."""
    return smoothing * (_STEP_WIDTH * (power + 0.1))
