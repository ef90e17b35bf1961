"""What a launcher can lift, and in which directions."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robust_lt._arrays import Array, Symbolic


@dataclass(frozen=True)
class Lift:
    """The mass that a launcher lifts against C3, in any units.

    Each piece is a polynomial in the C3 past that piece's start.
    """

    starts: tuple[float, ...]  # The first is zero.
    pieces: tuple[tuple[float, ...], ...]  # Constant term first.
    c3_range: tuple[float, float]  # The lift is known over this range of C3.

    def __call__(self, c3: Symbolic) -> Symbolic:
        """Return the mass that is lifted to this C3, which may be a number or a symbol."""
        ends = [*self.starts[1:], math.inf]
        return sum(
            (c3 >= start) * (c3 < end) * sum(k * (c3 - start) ** n for n, k in enumerate(terms))
            for start, end, terms in zip(self.starts, ends, self.pieces, strict=True)
        )

    def usable(self, margin: float, adapter: float) -> "Lift":
        """Return the lift that is left for the spacecraft, after a margin and the adapter."""
        pieces = [[(1 - margin) * term for term in terms] for terms in self.pieces]
        lighter = tuple((terms[0] - adapter, *terms[1:]) for terms in pieces)
        return Lift(self.starts, lighter, self.c3_range)

    def in_units(self, c3: float, mass: float) -> "Lift":
        """Return the same lift, in units of this C3 and this mass."""
        pieces = (tuple(k * c3**n / mass for n, k in enumerate(terms)) for terms in self.pieces)
        least, most = self.c3_range
        return Lift(tuple(one / c3 for one in self.starts), tuple(pieces), (least / c3, most / c3))


@dataclass(frozen=True)
class Launcher:
    """A launch vehicle, with the limits that it sets on the mass and the excess velocity."""

    lift: Lift  # The margin and the adapter are already taken off.
    least_mass: float  # A tank of given size must be launched, with something to hold it.
    most_mass: float  # The spacecraft's own limit.
    pole: tuple[float, ...]  # The unit vector to the Earth's north pole.
    max_declination: float  # This limits the declination of the excess velocity.

    def limits(self, v_infinity: Symbolic, mass: Symbolic) -> Symbolic:
        """Return three constraints on a launch, none of which may be above zero.

        They keep the mass within the lift, the mass within `most_mass`, and the declination within
        `max_declination`. The third is in units of speed squared.
        """
        c3, north = ca.sumsqr(v_infinity), ca.dot(ca.DM(self.pole), v_infinity)
        steep = north**2 - math.sin(self.max_declination) ** 2 * c3
        is_limited = self.max_declination < math.pi / 2
        return ca.vertcat(mass - self.lift(c3), mass - self.most_mass, steep if is_limited else -1)

    def mass_for(self, v_infinity: Array) -> float:
        """Return the most mass that may be launched with this excess velocity."""
        return min(self.most_mass, float(self.lift(float(v_infinity @ v_infinity))))

    def declination(self, v_infinity: Array) -> float:
        """Return the angle of an excess velocity from the Earth's equator, in radians."""
        across = float(np.linalg.norm(np.cross(self.pole, v_infinity)))
        return math.atan2(v_infinity @ self.pole, across)

    def within_declination(self, v_infinity: Array) -> Array:
        """Shorten the polar part of an excess velocity until its declination is allowed.

        The equatorial part is kept, so the speed falls.
        """
        if abs(self.declination(v_infinity)) <= self.max_declination:
            return v_infinity
        north = float(v_infinity @ self.pole)
        level = v_infinity - north * np.array(self.pole)
        allowed = np.linalg.norm(level) * math.tan(self.max_declination)
        return level + math.copysign(allowed, north) * np.array(self.pole)
