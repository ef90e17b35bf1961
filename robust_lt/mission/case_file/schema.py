"""The case file. Validated quantities are in km, s, kg and radians."""

import math
import re
import unicodedata
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    StrictStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from robust_lt import limits
from robust_lt.mission.case_file import fields as f
from robust_lt.mission.case_file.failures import Fault, Outages
from robust_lt.mission.catalog.ephemeris import BODIES, is_the_sun
from robust_lt.mission.catalog.launchers import LAUNCHERS
from robust_lt.mission.catalog.performance import BUNDLED, Performance
from robust_lt.mission.values.frames import FRAMES
from robust_lt.mission.values.quantities import C3, KILOWATT, MASS, SUN_MU


class Units(f.Section):
    length: Annotated[f.Length, f.POSITIVE]
    time: f.Span
    mass: f.Mass


class CentralBody(f.Section):
    mu: f.Gravity


class Ephemeris(f.Section):
    spk: StrictStr


class PowerSource(f.Section):
    """The keys that every source of power has."""

    bus: Annotated[f.Power, f.NOT_NEGATIVE] = 0.0
    thruster_max: Annotated[f.Power, f.POSITIVE] | None = None
    decay_per_year: f.Share = 0.0
    margin: f.Share = 0.0


class ConstantPower(PowerSource):
    at_launch: Annotated[f.Power, f.POSITIVE]

    @model_validator(mode="after")
    def _some_is_left(self) -> Self:
        """Refuse a bus that takes all the power, since no distance would give more."""
        if self.bus >= self.at_launch:
            raise ValueError("bus must be less than at_launch, or nothing is left for thrust")
        return self


class SolarPower(PowerSource):
    at_1au: Annotated[f.Power, f.POSITIVE]
    array_curve: list[f.Number] | None = None

    @model_validator(mode="after")
    def _five_terms(self) -> Self:
        """Refuse an array curve that does not have its five terms."""
        if self.array_curve is not None and len(self.array_curve) != 5:
            raise ValueError(
                "array_curve must be the five numbers g0 to g4 of "
                "(g0 + g1/r + g2/r^2) / (1 + g3 r + g4 r^2), with r in au"
            )
        return self


_Fit = Annotated[list[f.Number], Field(min_length=1, max_length=10)]


class Thruster(f.Section):
    model: Annotated[str, f.one_of(BUNDLED)] | None = None
    table: StrictStr | None = None
    between_settings: Annotated[str, f.one_of(("steps", "straight"))] | None = None
    power: list[Annotated[f.Power, f.NOT_NEGATIVE]] | None = None
    thrust_mN: _Fit | None = None
    flow_mg_s: _Fit | None = None
    count: Annotated[f.Number, f.whole(1, limits.THRUSTERS)] = 1

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        """Refuse a thruster that is not exactly one of a model, a table or a whole fit."""
        if len({one is None for one in (self.power, self.thrust_mN, self.flow_mg_s)}) > 1:
            raise ValueError("power, thrust_mN and flow_mg_s go together; give all three")
        self.exactly_one("model", "table", "power")
        if self.between_settings and self.table is None:
            raise ValueError("between_settings is for a table, and this is a fit; leave it out")
        if self.power is not None and not (len(self.power) == 2 and self.power[0] < self.power[1]):
            raise ValueError('power must be the least and the most, such as ["0.6 kW", "7 kW"]')
        if self.fit:
            self.fit.require_sense()
        return self

    @property
    def fit(self) -> Performance | None:
        """The thruster's own fit or its bundled one. A table has neither."""
        if self.power and self.thrust_mN and self.flow_mg_s:
            kilowatts = [power / KILOWATT for power in self.power]
            return Performance.of_fit(kilowatts, self.thrust_mN, self.flow_mg_s)
        return BUNDLED[self.model] if self.model else None


_BAND = 'the least and the most angle, such as ["70 deg", "110 deg"]'
_NARROWEST_BAND = math.radians(0.0999999)


class Spacecraft(f.Section):
    mass: f.Mass | None = None
    thrust: f.Force | None = None
    thruster: Thruster | None = None
    isp: f.Isp | None = None
    exhaust_velocity: Annotated[f.Speed, f.POSITIVE] | None = None
    propellant: f.Mass | None = None
    dry_mass: f.Mass | None = None
    duty_cycle: Annotated[f.Number, f.must_be(lambda x: 0 < x <= 1, "above 0, at most 1")] = 1.0
    solar_power: SolarPower | None = None
    constant_power: ConstantPower | None = None
    sun_angle: Annotated[tuple[f.Angle, f.Angle], f.pair_of(_BAND)] | None = None

    @property
    def power(self) -> SolarPower | ConstantPower | None:
        return self.solar_power or self.constant_power

    @field_validator("sun_angle")
    @classmethod
    def _some_angles(cls, band: tuple[float, float] | None) -> tuple[float, float] | None:
        """Refuse a band of Sun angles that is empty, or has angles that do not exist."""
        if band and not all(0 <= angle < math.pi + 1e-6 for angle in band):
            raise ValueError("its angles must be from 0 to 180 deg; check their unit")
        if band and band[1] - band[0] < _NARROWEST_BAND:
            raise ValueError(
                "the band is empty: give the least angle first, and a most that is at least "
                "0.1 deg above it"
            )
        return band

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Refuse masses that contradict each other."""
        self.at_most_one("propellant", "dry_mass")
        for key in ("propellant", "dry_mass"):
            if (getattr(self, key) or 0) >= (self.mass or math.inf):
                raise ValueError(f"{key} must be less than mass, which includes it")
        return self

    @model_validator(mode="after")
    def _one_engine(self) -> Self:
        """Refuse an engine that is described twice, or only in part."""
        self.exactly_one("thrust", "thruster")
        if self.solar_power and self.constant_power:
            raise ValueError("solar_power and constant_power are two sources; keep one")
        power, key = self.power, "solar_power" if self.solar_power else "constant_power"
        if self.thruster is None:
            self.exactly_one("isp", "exhaust_velocity")
            if power and power.thruster_max is None:
                raise ValueError(f"{key}.thruster_max is missing; add it")
        elif power is None:
            raise ValueError(
                "a thruster needs solar_power, with at_1au; or constant_power, with at_launch"
            )
        elif self.isp or self.exhaust_velocity or power.thruster_max:
            raise ValueError("a thruster gives its own isp and thruster_max; leave them out")
        return self


class Equinoctial(f.Section):
    p: Annotated[f.Length, f.POSITIVE]
    ex: f.Number
    ey: f.Number
    hx: f.Number
    hy: f.Number
    l: f.Angle  # noqa: E741 (the paper's name, and the file's key)

    @model_validator(mode="after")
    def _closed(self) -> Self:
        """Refuse an orbit that is not closed."""
        if math.hypot(self.ex, self.ey) >= 1:
            raise ValueError(
                "ex and ey give an eccentricity of 1 or more; the orbit must be closed"
            )
        return self


class Keplerian(f.Section):
    a: Annotated[f.Length, f.POSITIVE] | None = None
    q: Annotated[f.Length, f.POSITIVE] | None = None
    e: Annotated[f.Number, f.NOT_NEGATIVE]
    i: Annotated[f.Angle, f.must_be(lambda x: 0 <= x <= math.pi + 1e-6, "from 0 to 180 deg")]
    raan: f.Angle
    argp: f.Angle
    mean_anomaly: f.Angle | None = None
    true_anomaly: f.Angle | None = None
    tp: f.Date | None = None
    epoch: f.Date | None = None

    @model_validator(mode="after")
    def _one_anomaly(self) -> Self:
        """Refuse elements without exactly one size and one anomaly, or of an open orbit."""
        if self.e >= 1:
            raise ValueError(limits.too_eccentric(self.e))
        self.exactly_one("a", "q")
        self.exactly_one("mean_anomaly", "true_anomaly", "tp")
        return self

    @property
    def periapsis(self) -> float:
        return self.q or (self.a or 0.0) * (1 - self.e)


def _body(value: object) -> str:
    """Read a body: a planet's name, or any body's number in an SPK file."""
    name = "-".join(unicodedata.normalize("NFKC", str(value)).lower().split())
    name = name.replace("barycenter", "barycentre")
    if BODIES.get(planet := name.removesuffix("-barycentre"), 399) != 399:
        return planet
    if name in BODIES or re.fullmatch(r"-?[0-9]{1,9}", name):
        return name
    raise ValueError(
        f"{value!r} is not known; {f.suggestion(name, BODIES)} (for a small body, give horizons, "
        "sbdb, mpc, oem, keplerian, or its number in an SPK file)"
    )


SAVED_STATES = ("horizons", "sbdb", "mpc", "oem", "opm")


class Endpoint(f.Section):
    """The keys that say where the body of any event is, and on which dates."""

    position: Annotated[list[f.Length], f.THREE] | None = None
    velocity: Annotated[list[f.Speed], f.THREE] | None = None
    equinoctial: Equinoctial | None = None
    keplerian: Keplerian | None = None
    body: Annotated[str, BeforeValidator(_body)] | None = None
    horizons: StrictStr | None = None
    sbdb: StrictStr | None = None
    mpc: StrictStr | None = None  # A file's name, or the line itself.
    oem: StrictStr | None = None
    opm: StrictStr | None = None
    frame: Annotated[str, f.one_of(FRAMES)] | None = None
    motion: Annotated[str, f.one_of(("planets", "two-body"))] | None = None
    date: f.DateWindow | None = None

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        """Refuse an event without exactly one state, or with keys that do not suit that one."""
        if (self.position is None) != (self.velocity is None):
            raise ValueError("position and velocity go together; give both")
        self.exactly_one("position", "equinoctial", "keplerian", "body", *SAVED_STATES)
        if self.frame and not (self.position or self.equinoctial or self.keplerian):
            raise ValueError(
                "frame is for a typed state, and this one brings its own; leave it out"
            )
        if self.motion and self.body:
            raise ValueError("motion is for a state, and a body has an ephemeris; leave it out")
        return self

    def is_same_body(self, other: "Endpoint") -> bool:
        """Tell whether two events are at one body. A typed state with no epoch names no body."""
        keys = "body", *SAVED_STATES, "keplerian", "frame", "motion"
        is_dated = not self.keplerian or self.keplerian.epoch or self.keplerian.tp
        is_named = is_dated and not (self.position or self.equinoctial)
        return bool(is_named) and all(getattr(self, key) == getattr(other, key) for key in keys)


class Launcher(f.Section):
    table: Any = None  # A file's name, or rows.
    model: str | None = None  # Bundled, or in the library that `table` names.
    mass_kg: _Fit | None = None
    margin: f.Share = 0.0
    adapter: f.Load | None = None
    max_declination: (
        Annotated[f.Angle, f.must_be(lambda x: 0.01 < x < math.pi / 2 + 1e-6, "from 1 to 90 deg")]
        | None
    ) = None

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        """Refuse a launcher that is described twice, or not at all."""
        if not (self.model and isinstance(self.table, str) and self.mass_kg is None):
            self.exactly_one("model", "mass_kg", "table")
        return self

    @field_validator("model", mode="before")
    @classmethod
    def _bundled_or_in_the_file(cls, name: Any, info: ValidationInfo) -> Any:
        """Check a model's name against the catalogue, unless a library is to be searched for it."""
        return name if name is None or info.data.get("table") else f.known_name(name, LAUNCHERS)

    @field_validator("table")
    @classmethod
    def _file_or_rows(cls, table: Any) -> Any:
        """Read a launcher's table: a file's name, or rows of C3 and mass."""
        if isinstance(table, str):
            return table
        pairs: Any = table if isinstance(table, list | tuple) else [None]
        if len(pairs) > limits.SETTINGS or not all(
            isinstance(one, list | tuple) and len(one) == 2 for one in pairs
        ):
            raise ValueError(
                f"must be a file's name, or up to {limits.SETTINGS} rows of C3 and mass, "
                "such as [[0, 3000], [20, 1840]]"
            )
        return [[f.in_usual_unit(c3, C3), f.in_usual_unit(kg, MASS)] for c3, kg in pairs]


class Departure(Endpoint):
    coast: f.Wait = 0.0
    launcher: Launcher | None = None
    max_v_infinity: Annotated[f.Speed, f.NOT_NEGATIVE] | None = None
    max_c3: f.C3 | None = None

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        """Refuse a launch excess that is limited both by its speed and by its C3."""
        self.at_most_one("max_v_infinity", "max_c3")
        return self

    @property
    def excess_speed(self) -> float | None:
        return self.max_v_infinity if self.max_c3 is None else math.sqrt(self.max_c3)


class Destination(Endpoint):
    """An event after the departure, which is dated or comes some time after it."""

    after: f.SpanWindow | None = None

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        """Refuse an event without exactly one of `after` and `date`."""
        self.exactly_one("after", "date")
        return self


_OWN_KEYS = {
    "flyby": ("min_altitude", "max_v_infinity", "mu", "radius", "optional"),
    "stay": ("stay", "propellant", "mass_change"),
}


class Encounter(Destination):
    kind: Annotated[str, f.one_of(_OWN_KEYS)]
    name: StrictStr | None = None
    coast_before: f.Wait = 0.0
    coast_after: f.Wait = 0.0
    max_shift: f.Wait = math.inf
    optional: StrictBool = False  # One that is true has been made into routes before this check.
    min_altitude: (
        Annotated[f.Length, f.must_be(lambda x: x >= 0, "zero or more: that is below the surface")]
        | None
    ) = None
    max_v_infinity: Annotated[f.Speed, f.POSITIVE] = math.inf
    mu: f.Gravity | None = None
    radius: Annotated[f.Length, f.POSITIVE] | None = None
    stay: f.StayWindow = (0.0, math.inf)
    propellant: f.Load = 0.0
    mass_change: f.MassChange = 0.0

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        """Refuse a key that belongs to the other kind of encounter."""
        for kind, keys in _OWN_KEYS.items():
            if kind != self.kind and (given := sorted(self.model_fields_set & set(keys))):
                raise ValueError(
                    f"{given[0]} is for a {kind}, and this is a {self.kind}; leave it out"
                )
        return self


class Arrival(Destination):
    coast: f.Wait = 0.0
    revolutions: Annotated[f.Number, f.whole(0, limits.REVOLUTIONS)] | None = None
    max_delay: f.Wait = 0.0
    max_v_infinity: Annotated[f.Speed, f.NOT_NEGATIVE] = 0.0


class NoThrust(f.Section):
    """A time in which the engine must be off."""

    date: Annotated[tuple[f.Date, f.Date], f.pair_of("the first and the last date")] | None = None
    after: Annotated[tuple[f.Wait, f.Wait], f.pair_of("its start and its end")] | None = None

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        """Refuse a time that is not given in exactly one way, or that does not last."""
        self.exactly_one("after", "date")
        ends: Any = self.after or self.date
        if ends[1] <= ends[0]:
            raise ValueError(
                "must end after it starts; give the earlier value first, and note that a date with "
                "no time of day is the midnight that begins it"
            )
        return self


class Operations(f.Section):
    conjunction: (
        Annotated[f.Angle, f.must_be(lambda x: 0 <= x <= math.pi / 6 + 1e-9, "from 0 to 30 deg")]
        | None
    ) = None
    no_thrust: tuple[NoThrust, ...] = ()

    @field_validator("no_thrust", mode="before")
    @classmethod
    def _listed(cls, tables: Any) -> Any:
        return _list_of(tables, "operations.no_thrust", limits.NO_THRUST_TIMES)


def _list_of(tables: Any, key: str | None, most: int) -> Any:
    """Refuse tables under `key` that are not a list, or are more than `most`."""
    if not isinstance(tables, list | tuple):
        raise ValueError(f"must be a list; start each one with [[{key}]], in two brackets")
    if len(tables) > most:
        raise ValueError(f"there are {len(tables)}, above the limit of {most}")
    return tables


class CaseFile(f.Section):
    """A whole case file."""

    name: StrictStr | None = None
    units: dict[str, object] | None = None  # Read first, since the other tables depend on it.
    central_body: CentralBody | None = None
    ephemeris: Ephemeris | None = None
    spacecraft: Spacecraft
    departure: Departure
    encounters: tuple[Encounter, ...] = ()
    arrival: Arrival
    operations: Operations = Operations()
    outages: Outages | None = None
    faults: tuple[Fault, ...] = ()

    @property
    def mu(self) -> float:
        return self.central_body.mu if self.central_body else SUN_MU

    def is_revisited(self, place: int) -> bool:
        """Tell whether the event after that encounter is at the same body."""
        return self.encounters[place].is_same_body([*self.encounters, self.arrival][place + 1])

    def stays_on(self, place: int) -> bool:
        """Tell whether that encounter is a stay, and the next event asks only that it go on."""
        kinds = {one.kind for one in self.encounters[place : place + 2]}
        return kinds == {"stay"} and self.is_revisited(place)

    def with_unbroken_stays(self) -> "CaseFile":
        """Return the case with each stay that `stays_on` lasting until the next event."""
        events: list[Any] = [*self.encounters, self.arrival]
        for place in filter(self.stays_on, range(len(self.encounters))):
            stay, following = events[place : place + 2]
            coast = "coast" if following is self.arrival else "coast_before"
            least = max(stay.stay[0], getattr(following, coast))
            events[place] = stay.model_copy(update={"stay": (least, math.inf), "coast_after": 0.0})
            events[place + 1] = following.model_copy(update={coast: 0.0})
        return self.model_copy(update={"encounters": tuple(events[:-1]), "arrival": events[-1]})

    @field_validator("encounters", "faults", mode="before")
    @classmethod
    def _listed(cls, tables: Any, info: ValidationInfo) -> Any:
        key = info.field_name
        return _list_of(tables, key, limits.FAULTS if key == "faults" else limits.ENCOUNTERS)

    @model_validator(mode="after")
    def _turns_are_searched(self) -> Self:
        """Refuse a count of revolutions for a mission with encounters."""
        if self.encounters and self.arrival.revolutions is not None:
            raise ValueError(
                "arrival.revolutions: with encounters, each leg's are searched for; leave it out"
            )
        return self

    @model_validator(mode="after")
    def _has_mass(self) -> Self:
        """Refuse a case with no mass and no launcher, or with a launcher away from the Sun."""
        if self.spacecraft.mass is None and self.departure.launcher is None:
            raise ValueError("spacecraft.mass: is missing; add it, or a departure.launcher")
        if self.departure.launcher and not is_the_sun(self.mu):
            raise ValueError("departure.launcher: needs the Sun as the central body; leave it out")
        return self

    @model_validator(mode="after")
    def _sunlit(self) -> Self:
        """Refuse solar power about any body but the Sun."""
        if self.spacecraft.solar_power and not is_the_sun(self.mu):
            raise ValueError(
                "spacecraft.solar_power: needs the Sun as the central body; "
                "use constant_power, or give the thrust that the power allows"
            )
        return self
