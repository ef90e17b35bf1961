"""Parts that an objective can add to a chain: a miss, a ceiling on thrust, a proximal step."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.dynamics.kernels import Kernel, difference_kernel, make_kernel, weighted_sum_kernel
from robust_lt.mission.model.mission import Mission
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.chain import Chain
from robust_lt.transcription.program import COST, Point, Program, Setup

HIT = 1e-8  # A miss below this is the solver's own tolerance.


class Miss:
    """A variable miss of the target: the paper's C(x) equals `size` times a direction.

    This makes `size` the Euclidean norm of C, but smooth at zero where that norm is not. It is held
    at zero until `allow` is called. C has the rows of every encounter too, so that a closest
    approach exists whichever event is missed.
    """

    def __init__(self, program: Program, chain: Chain) -> None:
        self._chain, self._rows = chain, np.concatenate(chain.event_rows)
        self.size = program.variables(1, lower=0.0, upper=0.0)
        self._bearing = program.variables(len(self._rows), lower=0.0, upper=0.0)
        self._length = program.rows(1, lower=-np.inf, upper=1.0)
        rows = np.append(self._rows, self._length)
        program.add(_miss_kernel(len(self._rows)), rows, self.size, self._bearing)
        self._weight = program.parameters(1)
        program.add(
            square_kernel(), COST, self._bearing[:, None], self._weight, program.parameters(1)
        )
        program.polar(self.size[None], self._bearing[None], self._length[None])

    def allow(self, setup: Setup) -> None:
        """Let the miss be above zero. Call it once the chain's guess has been written."""
        error = np.concatenate(self._chain.violations(setup))
        setup.bound(self.size, 0.0)
        setup.bound(self._bearing)
        setup.row_lower[self._length] = 1.0
        # From a wrong bearing the miss can shrink to zero and stick there, infeasible.
        bearing = setup.row_duals[self._rows]
        if not bearing.any():
            bearing = error if np.linalg.norm(error) > 1e-6 else -np.ones_like(error)
        setup.values[self._bearing] = bearing / np.linalg.norm(bearing)
        setup.values[self.size] = np.linalg.norm(error)

    def allow_squared(self, setup: Setup, event: int, weight: float) -> None:
        """Allow a miss at one event only, and add `weight` times its square to the cost.

        `event` is an index into the chain's `event_rows`. The square is smooth even if the miss is
        zero.
        """
        own = self._bearing[np.isin(self._rows, self._chain.event_rows[event])]
        setup.values[own], setup.values[self._weight] = self._chain.violations(setup)[event], weight
        setup.values[self.size] = 1.0
        setup.bound(self.size, 1.0, 1.0)
        setup.bound(own)
        setup.bound_rows(self._length)

    def at(self, point: Point) -> float:
        """Return the size of the miss in a solution."""
        size, is_squared = point.values[self.size].item(), point.values[self._weight].item() > 0
        return float(np.linalg.norm(point.values[self._bearing])) if is_squared else size


class Ceiling:
    """A variable `level` that no throttle may exceed. It may be above one.

    Throttle scales thrust and flow alike, so the flight needs an engine `level` times as strong.
    """

    def __init__(self, program: Program, chain: Chain, level: Indices | None = None) -> None:
        """Add the ceiling to `program`. Several chains may share one `level`."""
        self._throttle = chain.throttle[:, 0]
        self.level = program.variables(1) if level is None else level
        self._rows, self._weight = program.rows(len(self._throttle), 1), program.parameters(1)
        program.add(difference_kernel(1), self._rows, chain.throttle, self.level)
        program.add(weighted_sum_kernel(1), COST, self.level, self._weight)

    def write(self, setup: Setup, weight: float, level: float = 1.0) -> None:
        """Add `weight` times the ceiling to the cost, and start the ceiling at `level`.

        Call it once the chain's guess is written. The guess's throttles are read as shares of
        `level`.
        """
        throttle, duals = self._throttle, setup.bound_duals[self._throttle] / level
        setup.values[self.level], setup.values[self._weight] = level, weight
        setup.values[throttle] *= level
        setup.upper[throttle] = np.where(setup.upper[throttle] > 0, np.inf, 0.0)
        setup.bound_rows(self._rows, upper=0.0)
        setup.row_duals[self._rows[:, 0]] = duals.clip(min=0)
        setup.bound_duals[throttle] = duals.clip(max=0)

    def as_shares(self, point: Point) -> Point:
        """Return the point with each throttle as a share of the level, and bounded by one."""
        values, duals = point.values.copy(), point.bound_duals.copy()
        values[self._throttle] = np.minimum(values[self._throttle] / values[self.level], 1.0)
        duals[self._throttle] += point.row_duals[self._rows[:, 0]]
        return replace(point, values=values, bound_duals=duals)


class EventSlopes(NamedTuple):
    """A gradient in what a plan chooses at its events."""

    launch: Array  # (4,): the excess velocity and the mass.
    dates: Array  # (E, 2): at each encounter, when thrust must end and when it may start again.
    aims: Array  # (E, 3)


@dataclass(frozen=True)
class Step:
    """A gradient of the cost in a path, and the metric of a proximal step along it.

    Each array has a row for every interval of the path, leg after leg.
    """

    by_throttle: Array  # The gradient in each throttle, through the mass flow alone.
    stiffness: Array  # A change du of one interval's thrust costs stiffness * |du|^2 / 2.
    by_thrust: Array | float = 0.0
    by_events: EventSlopes | None = None
    launch_stiffness: float = 0.0
    ceilings: Array | None = None  # Limits on the throttle.
    date_stiffness: float = 0.0  # The stiffness of each encounter's date and stay.
    mass_stiffness: float = 0.0  # The stiffness of the final mass.

    def shortened(self, factor: float) -> "Step":
        """Return a step that is `factor` times as stiff, and so that much shorter.

        The stiffness of the final mass is left as it is.
        """
        return replace(
            self,
            stiffness=factor * self.stiffness,
            launch_stiffness=factor * self.launch_stiffness,
            date_stiffness=factor * self.date_stiffness,
        )


class Proximal:
    """A cost on each interval: stiffness |u - current|^2 / 2 + by_throttle |u| + by_thrust . u.

    The launch and the encounters' dates have a quadratic and a linear term too. The final mass has
    only a quadratic term, and a flyby's aim only a linear one.
    """

    def __init__(self, program: Program, chain: Chain) -> None:
        self._terms = program.parameters(len(chain.throttle), 5)
        self._launch = program.parameters(4)
        program.add(_thrust_kernel(), COST, chain.throttle, chain.direction, self._terms)
        encounters = len(chain.legs) - 1
        self._dates, self._mass = program.parameters(encounters, 3), program.parameters(2)
        program.add(square_kernel(), COST, chain.final_mass, self._mass)
        self._by_dates, self._by_aims = (program.parameters(encounters, size) for size in (2, 3))
        if encounters:
            times = np.ravel([leg.span for leg in chain.legs])[1:-1].reshape(-1, 2)
            program.add(_dates_kernel(), COST, times, self._dates)
            program.add(weighted_sum_kernel(2), COST, times, self._by_dates)
        for aim, slopes in zip(chain.aims, self._by_aims, strict=True):
            if len(aim):
                program.add(weighted_sum_kernel(3), COST, aim, slopes)
        self._launch_mass, self._launched = program.parameters(2), chain.departure.mass
        if chain.departure.chooses_mass:
            program.add(square_kernel(), COST, chain.departure.mass, self._launch_mass)
        if len(chain.departure.boost):
            program.add(_boost_kernel(), COST, chain.departure.boost, self._launch)

    def write(
        self, setup: Setup, mission: Mission, current: FlightPath, step: Step, scale: float
    ) -> None:
        """Set the cost of one step from `current`, multiplied by `scale`."""
        linear = step.by_thrust - step.stiffness[:, None] * current.thrust
        terms = np.column_stack([step.stiffness, step.by_throttle, linear])
        setup.values[self._terms] = scale * terms
        setup.values[self._mass] = scale * step.mass_stiffness / 2, current.final_mass
        setup.values[self._dates[:, 0]] = scale * step.date_stiffness / 2
        setup.values[self._dates[:, 1:]] = np.ravel(current.spans)[1:-1].reshape(-1, 2)
        by_launch, by_dates, by_aims = step.by_events or (np.zeros(4), 0.0, 0.0)
        setup.values[self._by_dates], setup.values[self._by_aims] = (
            scale * by_dates,
            scale * by_aims,
        )
        # A change of the launch mass changes every acceleration, as one of the throttle would.
        heavy = step.stiffness.sum() / current.launch_mass**2
        setup.values[self._launch_mass] = (
            scale * heavy / 2,
            current.launch_mass - by_launch[3] / heavy,
        )
        if step.by_events is None:  # With no reward, the barrier would leave mass unlaunched.
            setup.bound(self._launched, current.launch_mass, current.launch_mass)
        limit = mission.departure.max_v_infinity
        linear = limit * (by_launch[:3] - step.launch_stiffness * current.v_infinity)
        setup.values[self._launch] = scale * np.append(step.launch_stiffness * limit**2, linear)


@functools.cache
def _miss_kernel(rows: int) -> Kernel:
    """Return the kernel that subtracts a size times a bearing from so many rows.

    Its last output is the bearing's squared length.
    """
    return make_kernel(
        lambda size, bearing: ca.vertcat(-size * bearing, ca.sumsqr(bearing)), (1, rows)
    )


@functools.cache
def square_kernel() -> Kernel:
    """Return the kernel for a weight times the squared distance from a given value."""
    return make_kernel(lambda value, given: given[0] * (value - given[1]) ** 2, (1,), (2,))


@functools.cache
def _dates_kernel() -> Kernel:
    """Return the kernel that prices a change of an encounter's date and of its stay."""

    def formula(times: Symbolic, weight: Symbolic, wanted: Symbolic) -> Symbolic:
        end, start = ca.vertsplit(times - wanted)
        return weight * (end**2 + (start - end) ** 2)

    return make_kernel(formula, (2,), (1, 2))


@functools.cache
def _thrust_kernel() -> Kernel:
    """Return the kernel for the proximal cost of one interval's thrust."""

    def formula(throttle: Symbolic, direction: Symbolic, terms: Symbolic) -> Symbolic:
        return throttle * (terms[0] * throttle / 2 + terms[1] + ca.dot(terms[2:], direction))

    return make_kernel(formula, (1, 3), (5,))


@functools.cache
def _boost_kernel() -> Kernel:
    """Return the kernel for the proximal cost of the launch excess."""

    def formula(boost: Symbolic, terms: Symbolic) -> Symbolic:
        return terms[0] * ca.sumsqr(boost) / 2 + ca.dot(terms[1:], boost)

    return make_kernel(formula, (3,), (4,))
