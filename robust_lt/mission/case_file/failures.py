"""The tables of a case that say what may go wrong, and the laws that they state."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import PlainValidator, TypeAdapter, ValidationInfo, model_validator

from robust_lt import limits
from robust_lt.dynamics.thrusters import Thruster
from robust_lt.errors import InputError
from robust_lt.mission.case_file import fields as f
from robust_lt.mission.model import faults, laws
from robust_lt.mission.model.mixture import mixed

_LAW_KEYS = {
    "exponential": ("mean",),
    "weibull": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
}
_SHAPE = f.must_be(lambda x: 0.05 <= x <= 20, "from 0.05 to 20")
_Fraction = Annotated[f.Number, f.must_be(lambda x: 0 <= x <= 1, "from 0 to 1")]
_ROUNDING = 1e-6  # A sum of shares may miss 1 by this much.


class Law(f.Section):
    """The keys of one law, as a case writes them."""

    law: Annotated[str, f.one_of(_LAW_KEYS)]
    offset: f.Wait = 0.0
    mean: f.Span | None = None
    shape: Annotated[f.Number, _SHAPE] | None = None
    scale: f.Span | None = None
    median: f.Span | None = None
    sigma: Annotated[f.Number, _SHAPE] | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_law(cls, data: Any) -> Any:
        """Refuse a list, which only a mixture may be."""
        if isinstance(data, list | tuple):
            raise ValueError("must be one law; only outages.duration may be a mixture")
        return data

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        """Refuse a law that lacks its own keys, or has another law's."""
        given, needed = self.model_fields_set - {"law", "offset", "share"}, _LAW_KEYS[self.law]
        if given != set(needed):
            found = " and ".join(sorted(given)) or "none"
            raise ValueError(f"the {self.law} law takes {' and '.join(needed)}, but has {found}")
        return self

    def scaled(self, second: float) -> laws.ScaledLaw:
        """Make the law in scaled time, in which one second is `second`."""
        scale = (self.mean or self.scale or self.median or 0.0) * second
        kind = laws.Lognormal if self.law == "lognormal" else laws.Weibull
        return kind(self.offset * second, scale, self.shape or self.sigma or 1.0)


class Part(Law):
    """One law of a mixture, with its share."""

    share: _Fraction


def _mixture(value: Any, info: ValidationInfo) -> list[Part]:
    """Read the parts of a mixture of laws. A single law is a mixture of one part."""
    if not isinstance(value, list | tuple):
        whole = {"share": 1} | value if isinstance(value, dict) else value
        parts = [Part.model_validate(whole, context=info.context)]
    elif len(value) > limits.PARTS:
        raise ValueError(f"mixes {len(value)} laws, above the limit of {limits.PARTS}")
    else:
        parts = TypeAdapter(list[Part]).validate_python(value, context=info.context)
    if abs((total := sum(part.share for part in parts)) - 1) > _ROUNDING:
        raise ValueError(f"its shares add up to {total:.7g}; they must add up to 1")
    return parts


class Outages(f.Section):
    """The case's `[outages]` table."""

    start: Law
    duration: Annotated[list[Part], PlainValidator(_mixture)]

    def scaled(self, second: float) -> laws.Outages:
        """Make the laws in scaled time, in which one second is `second`."""
        duration = mixed((part.scaled(second), part.share) for part in self.duration)
        return laws.Outages(self.start.scaled(second), duration)


class Fault(f.Section):
    """One of the case's `[[faults]]`."""

    start: Law
    thrust_left: _Fraction | None = None
    power_left: _Fraction | None = None
    thrusters_lost: Annotated[f.Number, f.whole(0, limits.THRUSTERS)] | None = None

    @model_validator(mode="after")
    def _one_loss(self) -> Self:
        """Refuse a fault that does not take exactly one thing."""
        if len(given := self._losses) != 1:
            raise ValueError(
                "needs exactly one of thrust_left, power_left and thrusters_lost, "
                f"but has {' and '.join(given) or 'none'}"
            )
        return self

    @property
    def _losses(self) -> dict[str, float]:
        return {key: value for key, value in self if key != "start" and value is not None}

    @property
    def loss(self) -> faults.Loss:
        shares = (self._losses.get(key, 1.0) for key in ("thrust_left", "power_left"))
        return faults.Loss(next(shares), next(shares), int(self.thrusters_lost or 0))


def scaled_faults(
    tables: Sequence[Fault], thruster: Thruster, second: float
) -> tuple[faults.Fault, ...]:
    """Make the faults of a case, without those that take nothing away.

    All of them may happen in one flight.
    """
    lost = 0
    for place, table in enumerate(tables):
        lost += table.loss.thrusters_lost
        try:
            replace(table.loss, thrusters_lost=lost).require_possible(thruster)
        except ValueError as error:
            raise InputError(f"{f.listed_key('faults', place)}.{error}") from None
    return tuple(faults.Fault(one.start.scaled(second), one.loss) for one in tables if one.loss)
