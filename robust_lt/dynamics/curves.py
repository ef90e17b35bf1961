"""A thruster's thrust or flow against its power."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array


@dataclass(frozen=True)
class PowerCurve:
    """A polynomial, constant term first, whose slope changes by `bends` at the powers `knots`."""

    terms: tuple[float, ...]
    knots: tuple[float, ...] = ()
    bends: tuple[float, ...] = ()

    @classmethod
    def through(cls, powers: Array, values: Array) -> "PowerCurve":
        """Make a curve of straight lines between these points."""
        slopes = np.diff(values) / np.diff(powers) if len(powers) > 1 else np.zeros(1)
        first = float(values[0] - slopes[0] * powers[0]), float(slopes[0])
        return cls(first, tuple(powers[1:-1].tolist()), tuple(np.diff(slopes).tolist()))

    def __call__(self, power: float) -> float:
        value = 0.0
        for term in reversed(self.terms):
            value = value * power + term
        for knot, bend in zip(self.knots, self.bends, strict=True):
            if power <= knot:
                break
            value += bend * (power - knot)
        return value

    def relative_to(self, power: float) -> "PowerCurve":
        """Return the same curve in units of `power` and of its value there."""
        size = self(power)
        return PowerCurve(
            tuple(term * power**order / size for order, term in enumerate(self.terms)),
            tuple(knot / power for knot in self.knots),
            tuple(bend * power / size for bend in self.bends),
        )
