"""The events between two legs: flybys and stays.

A new kind is a subclass of `Encounter` in this file. `case_file/encounters.py` makes it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic
from robust_lt.dynamics.orbits import LONGITUDE, MASS, cartesian, equinoctial, relative
from robust_lt.mission.model.timetable import Timing
from robust_lt.mission.model.track import Track

_ANY_SPEED = 10.0  # This speed stands for no limit.
# The optimisers use this share of a sphere of influence, to leave room for a flight's corrections.
_INSIDE = 0.98
_NO_CHANGE = 1e-12  # A smaller change of velocity is only the rounding of a stored table.
_AT_REST = 1e-6  # Speeds are rounded by this much, so that they are smooth at zero.


@dataclass(frozen=True, eq=False, kw_only=True)
class Encounter(Timing, ABC):
    """An event at a body, which ends one leg and starts the next.

    It is written twice, so that the flight checks the optimisers: `residual` is for them, and
    `error` and `passed` are for the flight.
    """

    name: str
    body: Track
    date: float  # When the craft gets there.
    stay: float = 0.0  # It leaves this much later.
    epoch: float = 0.0  # The launch, on the clock of `body`.
    max_shift: float = math.inf  # How far a recovery may move the date of a plan.
    is_revisited: bool = False  # The next event is at the same body.
    stays_on: bool = False  # It lasts until the next event, so the leg after it takes no time.

    kind: ClassVar[str]
    # Each entry of the residual must lie between its entry of this and zero.
    lower: ClassVar[tuple[float, ...]]
    reaching: ClassVar[int]  # So many of the first entries say that the craft has got there.
    data_size: ClassVar[int]
    is_aimed: ClassVar[bool] = False  # The optimiser chooses an `aim` of three numbers for it.
    takes_time: ClassVar[bool] = False  # It may have a `stay`.

    @property
    def leaves(self) -> float:
        """The date on which the craft leaves the body."""
        return self.date + self.stay

    @property
    def mass_gain(self) -> float:
        """The craft's mass on leaving, less that on arriving."""
        return 0.0

    @property
    def free_speed(self) -> float:
        """The most speed, relative to the body, at which the craft may get there."""
        return 0.0

    def most_turn(self, speed: float) -> float:
        """Return the largest angle by which an excess velocity of that speed can be turned."""
        return 0.0

    def body_at(self, time: float) -> Array:
        """Return the body's position and velocity at `time`."""
        return self.body.cartesian_at(time + self.epoch)

    def planned(self, date: float, leaves: float) -> Self:
        """Return this encounter on the dates that a plan has chosen.

        The first call narrows `window` to within `max_shift` of `date`. Later calls leave it as it
        is.
        """
        first, last = self.window
        window = max(first, date - self.max_shift), min(last, date + self.max_shift)
        stay = leaves - date if self.takes_time else 0.0
        return replace(self, date=date, stay=stay, window=window, max_shift=math.inf)

    @property
    @abstractmethod
    def data(self) -> Array:
        """The numbers that `residual` needs. They are parameters, so one NLP serves any values."""

    @staticmethod
    @abstractmethod
    def residual(
        arriving: Symbolic, leaving: Symbolic, body: Symbolic, aim: Symbolic, data: Symbolic
    ) -> Symbolic:
        """Return the optimisers' constraints, each of which must lie between `lower` and zero.

        `body` holds the body's elements on arrival and, if `takes_time` is set, on leaving. The
        first `reaching` rows say that the craft gets there. The next seven are `leaving` less the
        state that it should be. Any rows of the subclass's own follow. If `is_aimed` is set, the
        last two rows keep the aim above its least size and inside the unit ball.
        """

    @abstractmethod
    def error(self, arriving: Array) -> Array:
        """Return the miss in position (3), and then any miss in velocity or speed.

        `arriving` is the craft's position, velocity and mass on the encounter's date.
        """

    @abstractmethod
    def passed(self, arriving: Array, aim: Array) -> Array:
        """Return the position, velocity and mass with which the craft leaves."""

    def aim_for(self, arriving: Array, leaving: Array) -> Array:
        """Return the aim that turns the state `arriving` into the state `leaving`."""
        return np.zeros(3)

    @property
    def turns(self) -> bool:
        """Whether the encounter can turn the craft, so that its aim has an effect."""
        return False

    def aimed(self, aim: Array) -> Self:
        """Return this encounter, held to turn the craft if `aim` does, and otherwise not to."""
        return self

    def can_turn(self, arriving: Array, aim: Array) -> bool:
        """Tell whether the turn that `aim` gives is valid for a craft in the state `arriving`.

        A flyby must either not turn, or have asymptotes that cross within its sphere of influence.
        """
        return True


class Hyperbola(NamedTuple):
    """The path of a craft past a planet, as a navigator would describe it."""

    turn: float
    periapsis: float
    # The B-plane: where the incoming asymptote passes the body. T lies in the reference plane.
    b_dot_t: float
    b_dot_r: float
    # The planet speeds the craft up, so that the real pass comes this much sooner than a turn that
    # takes no time, and the craft leaves as much sooner again.
    time_gained: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Flyby(Encounter):
    """A patched conic: at the body's position, the excess velocity turns at once.

    The turn changes that velocity by 2 v / e at most, where e = 1 + least_periapsis v^2 / mu. The
    `aim` is the change divided by this limit, so it lies in the unit ball. With no gravity nothing
    turns.

    The model describes a pass only if its two asymptotes cross within the body's sphere of
    influence, which rules out small turns and slow passes. So a plan either turns by at least the
    least such angle, or not at all. A search first allows the turns between, and `aimed` then
    chooses a side.
    """

    mu: float = 0.0
    radius: float = 0.0
    least_periapsis: float = 1.0
    sphere: float = 1.0  # The radius of influence.
    max_v_infinity: float = math.inf
    keeps_to_sphere: bool = False  # Whether the asymptotes must cross within `sphere`.

    kind, is_aimed, reaching, data_size = "flyby", True, 4, 4
    lower = (0.0, 0.0, 0.0, -np.inf, *[0.0] * 8, -np.inf, -np.inf)

    @property
    def turns(self) -> bool:
        return self.mu > 0

    @property
    def free_speed(self) -> float:
        return min(self.max_v_infinity, _ANY_SPEED)

    def most_turn(self, speed: float) -> float:
        return 2 * math.asin(self._most_sine(speed))

    @property
    def data(self) -> Array:
        nearness = self.keeps_to_sphere / (_INSIDE * self.sphere)
        return np.array([self.mu, self.least_periapsis, self.free_speed, nearness])

    @staticmethod
    def residual(
        arriving: Symbolic, leaving: Symbolic, body: Symbolic, aim: Symbolic, data: Symbolic
    ) -> Symbolic:
        (mu, periapsis, limit, nearness) = ca.vertsplit(data)
        offset, excess = relative(arriving, body)
        squared = ca.sumsqr(excess) + _AT_REST**2
        speed, (position, velocity) = ca.sqrt(squared), cartesian(body)
        change = 2 * speed * mu / (mu + periapsis * squared) * aim
        turned = equinoctial(position, velocity + excess + change, body[LONGITUDE])
        # The difference of the squared speeds, over the size of the change and the speed.
        gained = ca.dot(aim, excess + change / 2) / speed
        # With no turn that row has no work, and would be singular for a craft at rest on the body.
        gained = ca.if_else(mu > 0, gained, aim[0])
        # The least size of the aim is `least / squared`. This form of that limit stays finite.
        least = nearness * (mu + periapsis * squared)
        too_wide = (least**2 - ca.sumsqr(aim) * squared**2) / (least**2 + squared**2)
        too_wide = ca.if_else(nearness > 0, too_wide, -1)
        too_fast = (squared - limit**2) / (2 * limit)
        after = leaving - ca.vertcat(turned, arriving[MASS])
        return ca.vertcat(offset, too_fast, after, gained, too_wide, ca.sumsqr(aim) - 1)

    def error(self, arriving: Array) -> Array:
        """Return the miss in position, and how far the excess speed is above `max_v_infinity`."""
        offset, excess = (arriving[:6] - self.body_at(self.date)).reshape(2, 3)
        return np.append(offset, max(0.0, math.hypot(*excess) - self.max_v_infinity))

    def passed(self, arriving: Array, aim: Array) -> Array:
        position, velocity = self.body_at(self.date).reshape(2, 3)
        excess = arriving[3:6] - velocity
        turn, side = self._turn(excess, aim)
        turned = math.cos(turn) * excess + math.sin(turn) * math.hypot(*excess) * side
        return np.concatenate([position, velocity + turned, arriving[6:]])

    def aim_for(self, arriving: Array, leaving: Array) -> Array:
        speed = math.dist(arriving[3:6], self.body_at(self.date)[3:])
        most = 2 * speed * self._most_sine(speed)
        change = (leaving - arriving)[3:6]
        return change / most if most and math.hypot(*change) > _NO_CHANGE else np.zeros(3)

    def aimed(self, aim: Array) -> Self:
        """Return this flyby with its choice made: to turn by at least the least angle, or not.

        A zero `aim` switches its gravity off. A flyby whose choice is already made is unchanged.
        """
        if self.keeps_to_sphere or not self.turns:
            return self
        return replace(self, keeps_to_sphere=True) if aim.any() else replace(self, mu=0.0)

    def can_turn(self, arriving: Array, aim: Array) -> bool:
        excess = arriving[3:6] - self.body_at(self.date)[3:]
        sine = math.sin(self._turn(excess, aim)[0] / 2)
        return sine == 0 or self.mu <= self.sphere * sine * float(excess @ excess)

    def hyperbola(self, arriving: Array, aim: Array, north: Array) -> Hyperbola | None:
        """Describe the pass as a hyperbola, or return None if the craft is not turned.

        `north` is the reference plane's pole.
        """
        excess = arriving[3:6] - self.body_at(self.date)[3:]
        (turn, side), squared = self._turn(excess, aim), float(excess @ excess)
        if turn == 0:
            return None
        axis, along = self.mu / squared, excess / math.sqrt(squared)
        level = np.cross(along, north)
        level /= max(math.hypot(*level), 1e-300)
        miss = -axis / math.tan(turn / 2) * side
        periapsis = axis * (1 / math.sin(turn / 2) - 1)
        plane = float(miss @ level), float(miss @ np.cross(along, level))
        eccentricity = 1 + periapsis / axis
        anomaly = math.acosh(max((1 + self.sphere / axis) / eccentricity, 1.0))
        as_far_as = axis * (eccentricity * math.sinh(anomaly) - anomaly)
        return Hyperbola(turn, periapsis, *plane, abs(self.sphere - as_far_as) / math.sqrt(squared))

    def _most_sine(self, speed: float) -> float:
        """Return the sine of half the largest turn at that excess speed."""
        return self.mu and self.mu / (self.mu + self.least_periapsis * speed**2)

    def _turn(self, excess: Array, aim: Array) -> tuple[float, Array]:
        """Return the angle by which `aim` turns the `excess` velocity, and the side it turns to.

        The angle is never more than the body allows. The side is a unit vector at right angles to
        `excess`, or zero if there is none.
        """
        side = (excess @ excess) * aim - (excess @ aim) * excess
        if not (size := math.hypot(*side)) > 0:
            return 0.0, np.zeros(3)
        sine = min(1.0, math.hypot(*aim)) * self._most_sine(math.hypot(*excess))
        return 2 * math.asin(sine), side / size


@dataclass(frozen=True, eq=False, kw_only=True)
class Stay(Encounter):
    """A rendezvous, and a later departure from the same body."""

    propellant: float = 0.0  # It comes from the tank, and so counts as fuel.
    mass_change: float = 0.0

    kind, takes_time, reaching, data_size = "stay", True, 6, 1
    lower = (0.0,) * 13

    @property
    def mass_gain(self) -> float:
        return self.mass_change - self.propellant

    @property
    def data(self) -> Array:
        return np.array([self.mass_gain])

    @staticmethod
    def residual(
        arriving: Symbolic, leaving: Symbolic, body: Symbolic, aim: Symbolic, data: Symbolic
    ) -> Symbolic:
        return ca.vertcat(
            arriving[:6] - body[:6], leaving - ca.vertcat(body[6:], arriving[MASS] + data)
        )

    def error(self, arriving: Array) -> Array:
        return arriving[:6] - self.body_at(self.date)

    def passed(self, arriving: Array, aim: Array) -> Array:
        return np.append(self.body_at(self.leaves), arriving[MASS] + self.mass_gain)
