"""What may happen next to a flight: an outage, or a fault that it has not had yet.

These are competing risks. Kind 0 is the outage, and the mission's faults follow in their order.
"""

from typing import NamedTuple, Self

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.laws import Law
from robust_lt.mission.model.mission import Mission

OUTAGE = 0


class Hazards(NamedTuple):
    """The waits that are running at some point of a flight, one for each kind of setback."""

    laws: tuple[Law, ...]  # The law of the wait for each kind.
    origins: tuple[float, ...]  # When each wait began. Infinite if that kind cannot come again.
    seen: float = 0.0  # None of them had come by this date.

    @classmethod
    def of(cls, mission: Mission) -> Self:
        """Return the hazards at departure, when every wait begins."""
        laws = mission.laws.start, *(one.start for one in mission.faults)
        return cls(laws, (0.0,) * len(laws))

    def after(self, kind: int, date: float, origin: float = np.inf) -> Self:
        """Return the hazards after a setback of this `kind` has come on `date`.

        The wait for the next of that kind begins at `origin`. By default none comes again.
        """
        origins = *self.origins[:kind], origin, *self.origins[kind + 1 :]
        return self._replace(origins=origins, seen=date)

    def chances(self, edges: Array, end: float) -> Array:
        """Return, for each kind and cell, the chance that it comes there and none came earlier.

        The cells lie between the dates `edges`, and only dates before `end` count. Other kinds are
        ruled out only until the cell begins, and `chance_first` covers the rest.
        """
        begun = self._begun(np.minimum(edges, end))
        own = begun[:, 1:] - begun[:, :-1]
        for kind in range(len(own)) if len(own) > 1 else ():
            own[kind] *= np.delete(1 - begun[:, :-1], kind, axis=0).prod(axis=0)
        return own

    def none_by(self, date: float) -> float:
        """Return the chance that no setback comes by `date`."""
        return float((1 - self._begun(np.array([date]))).prod())

    def date_within(self, kind: int, first: float, last: float, uniform: float) -> float:
        """Draw the date of a setback of that kind, given that it is between `first` and `last`."""
        law, origin = self.laws[kind], self.origins[kind]
        before, after = law.cdf(np.maximum([first, last], self.seen) - origin).tolist()
        return min(origin + float(law.quantile(before + uniform * (after - before))), last)

    def chance_first(self, kind: int, edge: float, date: float) -> float:
        """Return the chance that no other kind comes by `date`, if none had come by `edge`."""
        if len(self.laws) == 1:
            return 1.0
        before, after = np.delete(1 - self._begun(np.array([edge, date])), kind, axis=0).prod(0)
        return float(after / before)

    def _begun(self, dates: Array) -> Array:
        """Return the chance that each kind has come by each date."""
        dates = np.append(self.seen, np.maximum(dates, self.seen))
        pairs = zip(self.laws, self.origins, strict=True)
        begun = np.array([law.cdf(dates - origin) for law, origin in pairs])
        return np.asarray((begun[:, 1:] - begun[:, :1]) / np.maximum(1 - begun[:, :1], 1e-300))
