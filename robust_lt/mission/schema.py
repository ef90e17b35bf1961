"""The case file. Validated quantities are in km, s, kg and radians."""

import math
from typing import Annotated, Self

from pydantic import StrictStr, model_validator

from robust_lt import limits
from robust_lt.mission import fields as f
from robust_lt.mission.ephemeris import BODIES

SUN_MU = 132_712_440_018.0
_LAW_KEYS = {
    "exponential": ("mean",),
    "weibull": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
}


def is_the_sun(mu: float) -> bool:
    return math.isclose(mu, SUN_MU, rel_tol=1e-3)


class Units(f.Table):
    length: Annotated[f.Length, f.POSITIVE]
    time: f.Span
    mass: f.Mass


class CentralBody(f.Table):
    mu: f.Gravity


class Ephemeris(f.Table):
    spk: StrictStr


class SolarPower(f.Table):
    at_1au: Annotated[f.Power, f.POSITIVE]
    bus: Annotated[f.Power, f.NOT_NEGATIVE] = 0.0
    thruster_max: Annotated[f.Power, f.POSITIVE]
    decay_per_year: Annotated[f.Number, f.must_be(lambda x: 0 <= x < 1, "from 0 to below 1")] = 0.0


class Spacecraft(f.Table):
    mass: f.Mass
    thrust: f.Force
    isp: f.Span | None = None
    exhaust_velocity: Annotated[f.Speed, f.POSITIVE] | None = None
    propellant: f.Mass | None = None
    duty_cycle: Annotated[f.Number, f.must_be(lambda x: 0 < x <= 1, "above 0, at most 1")] = 1.0
    solar_power: SolarPower | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("isp", "exhaust_velocity")
        if self.propellant and self.propellant >= self.mass:
            raise ValueError("propellant must be less than mass, which includes it")
        return self


class Equinoctial(f.Table):
    p: Annotated[f.Length, f.POSITIVE]
    ex: f.Number
    ey: f.Number
    hx: f.Number
    hy: f.Number
    l: f.Angle  # noqa: E741 (the paper's name, and the file's key)

    @model_validator(mode="after")
    def _closed(self) -> Self:
        if math.hypot(self.ex, self.ey) >= 1:
            raise ValueError(
                "ex and ey give an eccentricity of 1 or more; the orbit must be closed"
            )
        return self


class Keplerian(f.Table):
    a: Annotated[f.Length, f.POSITIVE]
    e: Annotated[f.Number, f.must_be(lambda x: 0 <= x < 1, "from 0 to below 1")]
    i: Annotated[f.Angle, f.must_be(lambda x: 0 <= x <= math.pi + 1e-6, "from 0 to 180 deg")]
    raan: f.Angle
    argp: f.Angle
    mean_anomaly: f.Angle | None = None
    true_anomaly: f.Angle | None = None
    epoch: f.Date | None = None

    @model_validator(mode="after")
    def _one_anomaly(self) -> Self:
        self.exactly_one("mean_anomaly", "true_anomaly")
        return self


class Endpoint(f.Table):
    position: Annotated[list[f.Length], f.THREE] | None = None
    velocity: Annotated[list[f.Speed], f.THREE] | None = None
    equinoctial: Equinoctial | None = None
    keplerian: Keplerian | None = None
    body: Annotated[str, f.one_of(BODIES)] | None = None
    date: f.Date | None = None
    coast: f.Wait = 0.0

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        if (self.position is None) != (self.velocity is None):
            raise ValueError("position and velocity go together; give both")
        self.exactly_one("position", "equinoctial", "keplerian", "body")
        return self


class Departure(Endpoint):
    max_v_infinity: Annotated[f.Speed, f.NOT_NEGATIVE] = 0.0


_COUNT = f.must_be(
    lambda x: x == int(x) and 0 <= x <= limits.REVOLUTIONS,
    f"a whole number from 0 to {limits.REVOLUTIONS}",
)


class Arrival(Endpoint):
    after: f.Span | None = None
    revolutions: Annotated[f.Number, _COUNT] | None = None
    max_delay: f.Wait = 0.0

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        self.exactly_one("after", "date")
        return self


_SHAPE = f.must_be(lambda x: 0.05 <= x <= 20, "from 0.05 to 20")


class Law(f.Table):
    law: Annotated[str, f.one_of(_LAW_KEYS)]
    offset: f.Wait = 0.0
    mean: f.Span | None = None
    shape: Annotated[f.Number, _SHAPE] | None = None
    scale: f.Span | None = None
    median: f.Span | None = None
    sigma: Annotated[f.Number, _SHAPE] | None = None

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        given, needed = self.model_fields_set - {"law", "offset"}, _LAW_KEYS[self.law]
        if given != set(needed):
            found = " and ".join(sorted(given)) or "none"
            raise ValueError(f"the {self.law} law takes {' and '.join(needed)}, but has {found}")
        return self


class Outages(f.Table):
    start: Law
    duration: Law


class CaseFile(f.Table):
    name: StrictStr | None = None
    units: dict[str, object] | None = None  # Read first, since the other tables depend on it.
    central_body: CentralBody | None = None
    ephemeris: Ephemeris | None = None
    spacecraft: Spacecraft
    departure: Departure
    arrival: Arrival
    outages: Outages | None = None

    @property
    def mu(self) -> float:
        return self.central_body.mu if self.central_body else SUN_MU

    @model_validator(mode="after")
    def _sunlit(self) -> Self:
        if self.spacecraft.solar_power and not is_the_sun(self.mu):
            raise ValueError(
                "spacecraft.solar_power: needs the Sun as the central body; "
                "leave it out, and give the thrust that the power allows"
            )
        return self
