"""A real body, known by its states on some dates: where it is on others, and how surely."""

import bisect
import contextlib
import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.catalog.ephemeris import built_in_error_km, is_the_sun
from robust_lt.mission.catalog.planets_pull import NearAPlanetError, carried_by_planets, planet_at
from robust_lt.mission.catalog.two_body import Carry, Orbit
from robust_lt.mission.values.quantities import rounded

# Both errors are shares of the body's distance and speed. A state that may err by more than the
# first is refused: at 1 au that is 75,000 km and 15 m/s. Below the second, two-body motion will do.
_MOST_ERROR, _NO_ERROR = 5e-4, 1e-7
# In km/s^2, what the planets' pull leaves out: relativity and the asteroids, or a comet's jets.
_STRAY_PULL, _COMETS_JETS = 4e-13, 1e-11
_UNMODELLED = 0.01  # A planet's bulge, its moons and the Sun may add this share to its pull.
_ROUNDING_KM = 1.0  # So much of a miss between two rows may come from their printed digits.
_OTHER_TIME_SCALE = timedelta(seconds=90)  # A row in UTC is about this far from its date in TDB.
_YEAR = timedelta(days=365.25)


@dataclass(frozen=True, eq=False)
class RealOrbit(Orbit):
    """An orbit that follows the planets' pull about the Sun, and is refused where too uncertain.

    A force that is left out moves a body as the square of the time. A table shows the size of that
    force by how far one row, carried to another's date, misses that row.
    """

    is_conic = False

    @classmethod
    def of(cls, orbit: Orbit) -> "RealOrbit":
        return cls(**vars(orbit))

    def state_at(self, moment: datetime) -> Array:
        """Return the state at `moment`, or raise ValueError if it is too uncertain.

        The message says which table to fetch.
        """
        return self._estimate(moment)[0]

    def error_km(self, moment: datetime) -> float:
        return self._estimate(moment)[1]

    def _estimate(self, moment: datetime) -> tuple[Array, float]:
        """Return the state at `moment`, and how many km its position may be off."""
        after = bisect.bisect_left(self.epochs, moment)
        if self.epochs[after : after + 1] == [moment]:
            return self.states[after], 0.0
        if 0 < after < len(self.epochs):
            return self._between(after - 1, moment)
        if abs(moment - self.epochs[edge := max(after - 1, 0)]) < _OTHER_TIME_SCALE:
            return self.by_two_bodies(edge, moment), 0.0
        try:
            return self._beyond(edge, moment)
        except ValueError as error:
            days = abs(moment - self.epochs[edge]) / timedelta(1)
            raise ValueError(
                f"{moment.date()} is {days:.4g} days from its nearest known state, and {error}; "
                f"save a table of vectors from Horizons that covers {moment.date()}, and name it "
                "under horizons, or give such an OEM"
            ) from None

    def _between(self, row: int, moment: datetime) -> tuple[Array, float]:
        """Estimate the state and its error between two rows, or refuse rows too far apart."""
        span = self.epochs[row + 1] - self.epochs[row]
        carry: Carry = self.by_two_bodies
        error = self._error_between(row, carry)
        if error > _NO_ERROR and is_the_sun(self.mu):
            with contextlib.suppress(NearAPlanetError):  # Rows that are close may still serve.
                error, carry = self._error_between(row, pulled := self._by_planets(span)), pulled
        share, state = (moment - self.epochs[row]) / span, self.blended(row, moment, carry)
        if (error := error * share * (1 - share)) > _MOST_ERROR:
            raise ValueError(
                f"{moment.date()} is between rows that are {span / timedelta(1):.4g} days apart, "
                "too far for this body; save a table from Horizons with a shorter step, or with a "
                "row on that date"
            )
        return state, error * math.hypot(*state[:3])

    def _error_between(self, row: int, carry: Carry) -> float:
        """Return how far `carry` misses the row after `row`, when it starts from `row`.

        The result is the larger of the relative errors in position and in velocity.
        """
        seconds = (self.epochs[row + 1] - self.epochs[row]).total_seconds()
        position, velocity = (carry(row, self.epochs[row + 1]) - self.states[row + 1]).reshape(2, 3)
        # Blending two rows cancels a steady force's error in velocity, but not a moon's.
        unsteady = 4 * (position / seconds - velocity / 2)
        sizes = np.linalg.norm(self.states[row].reshape(2, 3), axis=1)
        return float((np.linalg.norm([position, unsteady], axis=1) / sizes).max())

    def _beyond(self, edge: int, moment: datetime) -> tuple[Array, float]:
        """Estimate the state and its error past the row `edge`, or refuse if that is too large."""
        known, epoch = self.states[edge], self.epochs[edge]
        carry = self._by_planets(_YEAR) if is_the_sun(self.mu) else self.by_two_bodies
        if is_the_sun(self.mu) and (planet := planet_at(known, epoch)):
            return carry(edge, moment), built_in_error_km(planet)
        least = _COMETS_JETS if self.is_comet else _STRAY_PULL
        if len(self.epochs) == 1 and not is_the_sun(self.mu):
            least = _UNMODELLED * self.mu / float(known[:3] @ known[:3])
        pull = max(least, self._seen_pull(edge, moment, carry))
        km = pull * (moment - epoch).total_seconds() ** 2 / 2
        if km > _MOST_ERROR * math.hypot(*known[:3]):
            raise ValueError(f"it may be {rounded(km, 1)} km from where that would put it")
        return carry(edge, moment), km

    def _seen_pull(self, edge: int, moment: datetime, carry: Carry) -> float:
        """Estimate the acceleration that `carry` leaves out, in km/s^2.

        The row `edge` is carried into the table, about as far as `moment` is outside it, and is
        compared with the row there.
        """
        if len(self.epochs) == 1:
            return 0.0
        epoch, last = self.epochs[edge], len(self.epochs) - 1
        mirrored = bisect.bisect(self.epochs, epoch - moment, key=lambda one: one - epoch)
        row = min(mirrored, last - 1) if edge else max(mirrored - 1, 1)
        try:
            miss = math.dist(carry(edge, self.epochs[row])[:3], self.states[row][:3])
        except NearAPlanetError:  # That pass is behind it, and says nothing of what is ahead.
            return 0.0
        return 2 * (miss - _ROUNDING_KM) / (self.epochs[row] - epoch).total_seconds() ** 2

    def _by_planets(self, step: timedelta) -> Carry:
        """Return the function that carries a row under the planets' pull."""
        return lambda row, to: carried_by_planets(self.states[row], self.epochs[row], to, step)
