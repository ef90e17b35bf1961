"""The parts of results. Field names are the keys of the result document, and name their units."""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, PlainSerializer, PlainValidator

from robust_lt._arrays import Array
from robust_lt.mission.values.dates import parse_date


def _read_array(value: Any) -> Array:
    """Convert a JSON list to an array, with infinity for each null."""
    try:
        array = np.array(value, float)
    except (TypeError, OverflowError):
        raise ValueError("must be a list of numbers") from None
    if array.ndim == 0:
        raise ValueError("must be a list of numbers")
    return np.where(np.isnan(array), np.inf, array)


def _write_array(array: Array) -> Any:
    """Convert an array to a JSON list, with null for each number that is not finite."""
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


# Strict JSON has no infinity, so null stands for it.
Numbers = Annotated[Array, PlainValidator(_read_array), PlainSerializer(_write_array)]


def optional() -> Any:
    """Declare a key that a document may lack. It is then None, and is not written."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, eq=False)
class Record:
    """A part of a result. Its arrays cannot be changed, and are checked when it is made."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False)

    def __post_init__(self) -> None:
        for part in fields(self):
            value = getattr(self, part.name)
            if isinstance(value, np.ndarray):
                frozen = np.array(value, float)
                frozen.flags.writeable = False
                object.__setattr__(self, part.name, frozen)
        self._check()

    def _check(self) -> None:
        """Refuse arrays that do not fit together, as those of a damaged file may not."""

    def _require(self, shape: tuple[int, ...], *names: str, finite: bool = True) -> None:
        """Raise a ValueError unless each named array has `shape` and, if `finite`, is finite."""
        for name in names:
            array = getattr(self, name)
            fits = array.shape == shape or (array.size == 0 == shape[0])
            if not fits or (finite and not np.isfinite(array).all()):
                raise ValueError(f"{name} must hold finite numbers in the shape {shape}")


@dataclass(frozen=True, eq=False)
class EncounterRecord(Record):
    """A flyby or a stay, as it was flown. The keys of the other kind are absent."""

    kind: str
    name: str
    day: float
    date: str | None  # ISO 8601, TDB. None if the case has no dates.
    mass_kg: float  # The mass on getting there.
    miss_km: float  # The distance from the body.
    v_infinity_km_s: float | None = optional()
    # Only a flyby that turns the craft has these.
    altitude_km: float | None = optional()
    turn_deg: float | None = optional()
    b_dot_t_km: float | None = optional()
    b_dot_r_km: float | None = optional()
    # How far a turn that takes no time misdates the pass.
    date_error_days: float | None = optional()
    leave_day: float | None = optional()
    leave_date: str | None = optional()


@dataclass(frozen=True, eq=False)
class FaultRecord(Record):
    """A lasting loss, from that day on."""

    day: float
    thrust_left: float
    power_left: float
    thrusters_lost: int

    def _check(self) -> None:
        shares = self.thrust_left, self.power_left
        if not (0 <= min(shares) <= max(shares) <= 1 and self.thrusters_lost >= 0):
            raise ValueError("a fault must leave a share from 0 to 1, and add no thruster")


@dataclass(frozen=True, eq=False)
class Burn(Record):
    """A time in which the engine is on without a break, at full throttle or less."""

    start_day: float
    end_day: float
    start_date: str | None  # ISO 8601, TDB. None if the case has no dates.
    end_date: str | None
    fuel_kg: float
    delta_v_km_s: float

    @property
    def days(self) -> float:
        return self.end_day - self.start_day


@dataclass(frozen=True, eq=False)
class Trajectory(Record):
    """A thrust table and its flight by the independent integrator, in the case file's axes."""

    fuel_kg: float
    revolutions: int
    time_days: Numbers  # (N + 1,)
    thrust_rtn: Numbers  # (N, 3)
    v_infinity_km_s: Numbers  # (3,)
    switch_days: Numbers
    position_km: Numbers  # (N + 1, 3)
    velocity_km_s: Numbers  # (N + 1, 3)
    mass_kg: Numbers  # (N + 1,)
    miss_km: float
    miss_m_s: float
    verified: bool
    tank_kg: float | None = optional()  # The load, where it was minimised. It binds every recovery.

    departure_date: str | None = optional()  # ISO 8601, TDB.
    arrival_date: str | None = optional()
    arrival_speed_km_s: float | None = optional()  # Relative to the target.
    launch_mass_kg: float | None = optional()
    final_mass_kg: float | None = optional()
    c3_km2_s2: float | None = optional()
    # The launch excess's angle from the Earth's equator.
    declination_deg: float | None = optional()
    encounters: tuple[EncounterRecord, ...] | None = optional()
    # From each of these on, `thrust_rtn` is a share of what the weaker craft has.
    faults: tuple[FaultRecord, ...] | None = optional()
    # An imported plan may keep the duty cycle by coasts of its own, and thrust above one between.
    has_duty_coasts: bool | None = optional()

    delta_v_km_s: float | None = optional()  # That of the thrust alone.
    # An entry for each thruster, if the first runs whenever any does, and so on.
    thruster_hours: Numbers | None = optional()
    thruster_throughput_kg: Numbers | None = optional()
    burns: tuple[Burn, ...] | None = optional()
    # The first and the last day of each time without thrust that `[operations]` made.
    no_thrust_days: tuple[tuple[float, float], ...] | None = optional()

    def state_at(self, date: object) -> dict[str, Any]:
        """Return the craft's state on a date of this flight, flown from the row before it.

        Args:
            date: A date, or a time since the departure such as "100 d".

        Returns:
            A state as `replan` takes it: the `date`, the `position` in km, the `velocity` in km/s,
            the `mass` in kg, and the `frame`, which is "ecliptic".

        Raises:
            InputError: The date is outside the flight.
        """
        return dict(vars(self)["_sampler"](self, date))  # The result that holds it has set that.

    def _check(self) -> None:
        nodes = max(2, len(self.time_days))
        self._require((nodes,), "time_days", "mass_kg")
        self._require((nodes - 1, 3), "thrust_rtn")
        self._require((nodes, 3), "position_km", "velocity_km_s")
        self._require((3,), "v_infinity_km_s")
        self._require((len(self.switch_days),), "switch_days")
        if self.tank_kg is not None and self.tank_kg <= 0:
            raise ValueError("tank_kg must be above zero")
        steps, days = np.diff(self.time_days), [one.day for one in self.encounters or ()]
        if not ((steps > 0) | ((steps == 0) & np.isin(self.time_days[1:], days))).all():
            raise ValueError("time_days must increase, and may repeat only at an encounter")
        if np.linalg.norm(self.thrust_rtn, axis=1).max() > 1 + 1e-9 and not self.has_duty_coasts:
            raise ValueError("thrust_rtn asks for more thrust than is available")


@dataclass(frozen=True, eq=False)
class Probability(Record):
    """The probability of success with at most one outage."""

    recoverable: float  # The probability if every possible recovery is flown.
    error: float  # The error of `achieved` if there is one, or else of `recoverable`.
    unresolved: float  # The part of `error` from outages on which the solver failed.
    # The probability if every unresolved outage is lost, and if none is.
    range: tuple[float, float]
    no_outage: float
    two_or_more_outages: float  # How often the one-outage model does not apply.
    requested: float | None = None
    achieved: float | None = None  # A design's probability, with only recoveries of at most mu.
    recoverable_error: float | None = optional()
    # Where the case allows a delay: the part of the probability that needs none, and its error.
    on_time: float | None = optional()
    on_time_error: float | None = optional()
    # With encounters: the probability of missing each of them first, and then the arrival.
    lost_by_event: Numbers | None = optional()


@dataclass(frozen=True, eq=False)
class Delays(Record):
    """The probability of arriving at most so many days late, from none to `arrival.max_delay`."""

    days: Numbers
    probability: Numbers

    def _check(self) -> None:
        self._require((max(2, len(self.days)),), "days", "probability")


@dataclass(frozen=True, eq=False)
class Margins(Record):
    """The longest outage that can be recovered, against the date on which it starts."""

    time_days: Numbers
    days: Numbers  # Infinite once the craft has arrived.
    unresolved_days: Numbers
    least_days: float | None = optional()  # Absent where no outage can do harm.
    lower_bound_days: Numbers | None = optional()  # Dates on which the margin is at least `days`.
    # Where a margin was asked for: that, or None for the largest; and what was verified.
    requested_days: float | None = optional()
    guaranteed_days: float | None = optional()
    # With encounters: the index of the event that a slightly longer outage misses, arrival last.
    missed_event: Numbers | None = optional()

    def _check(self) -> None:
        self._require((len(self.days),), "time_days")
        self._require((len(self.time_days),), "days", finite=False)
        self._require((len(self.unresolved_days),), "unresolved_days")
        if self.missed_event is not None:
            self._require((len(self.days),), "missed_event")
        if self.lower_bound_days is not None:
            self._require((len(self.lower_bound_days),), "lower_bound_days")


@dataclass(frozen=True, eq=False)
class ThrustMargins(Record):
    """The share of its thrust that the craft can lose for good from each date, and still arrive."""

    time_days: Numbers
    share: Numbers  # One once the craft has arrived.
    least: float
    unresolved_days: Numbers  # The solver failed on these. They are not in `time_days`.
    # Where a thrust margin was asked for: that, or None for the largest; and what was verified.
    requested: float | None = optional()
    guaranteed: float | None = optional()

    def _check(self) -> None:
        self._require((len(self.share),), "time_days", "share")
        self._require((len(self.unresolved_days),), "unresolved_days")


@dataclass(frozen=True, eq=False)
class Propellant(Record):
    """Total fuel over successful flights, recoveries included."""

    mean_kg: float
    p50_kg: float
    p95_kg: float
    p99_kg: float
    load_probability: float
    load_kg: float | None  # None where no load gives `load_probability`.
    curve_kg: Numbers  # The loads of the curve.
    curve_probability: Numbers  # The probability of success with each load.
    # Total fuel against the outage: a row for each start, of lengths up to the margin there.
    map_start_days: Numbers
    map_length_days: Numbers
    map_fuel_kg: Numbers

    def _check(self) -> None:
        self._require((len(self.curve_kg),), "curve_kg", "curve_probability")
        self._require((len(self.map_start_days),), "map_start_days")
        shape = len(self.map_start_days), max(1, self.map_length_days.shape[-1])
        self._require(shape, "map_length_days", "map_fuel_kg")


@dataclass(frozen=True, eq=False)
class Load(Record):
    """The propellant to load, for the margin or the reliability that was asked."""

    load_kg: float


@dataclass(frozen=True, eq=False)
class Budget(Record):
    """What the propellant is for. The first four parts add up to `load_kg`."""

    thrust_kg: float  # With no outage.
    stays_kg: float
    one_setback_kg: float | None  # What one outage or fault adds. None if that is not known.
    repeated_kg: float | None  # What any number of them add to that.
    load_kg: float
    tank_kg: float | None  # None if the case sets no limit.
    dry_mass_kg: float  # The launch mass less the load.


@dataclass(frozen=True, eq=False)
class LeastFuel(Record):
    """The deterministic plan, where no outage law gives it a probability."""

    fuel_kg: float
    final_mass_kg: float | None = optional()  # A launcher prices safety in the final mass.


@dataclass(frozen=True, eq=False)
class LegRecord(Record):
    """A design's figures on one leg, which takes the outages since the encounter before it."""

    fuel_kg: float  # Without what a stay uses.
    extra_fuel_kg: float  # The fuel over that of the same leg of the deterministic plan.
    wait_days: float  # The time from its last thrust to the forced coast before its event.
    least_margin_days: float | None  # None where no outage can do harm.
    margin_is_lower_bound: bool  # Longer outages were not tried, or the solver failed on them.
    # The probability of an outage on it that is lost or unresolved. None for a margin alone.
    risk: float | None


@dataclass(frozen=True, eq=False)
class RecoveryRecord(Record):
    """The answer to one outage or fault: whether it is recovered, and by which flight."""

    start_days: float
    duration_days: float
    recoverable: bool | None  # None if the solver failed.
    fuel_kg: float | None
    margin_days: float | None  # None if the craft has `arrived`, or the solver failed.
    arrived: bool
    trajectory: Trajectory | None  # The whole flight, or the closest approach.
    margin_is_lower_bound: bool | None = optional()
    delay_days: float | None = optional()  # How late the recovery arrives, if there is one.
    # The start and length of each outage that was recovered before this one.
    earlier_days: tuple[tuple[float, float], ...] | None = optional()
    # With encounters, of an outage that is lost: the first event missed, from zero, and how far.
    missed_event: int | None = optional()
    missed_by_km: float | None = optional()
    missed_by_m_s: float | None = optional()
    # The last fault before this outage or during it. With no outage, `duration_days` is zero.
    fault: FaultRecord | None = optional()
    earlier_faults: tuple[FaultRecord, ...] | None = optional()

    @property
    def faults(self) -> tuple[FaultRecord, ...]:
        """Every fault of this flight, in order."""
        return *(self.earlier_faults or ()), *filter(None, [self.fault])

    @property
    def has_outage(self) -> bool:
        """Whether the last setback includes an outage, and so is not a fault alone."""
        return not (self.fault and self.fault.day == self.start_days and not self.duration_days)

    @property
    def outages(self) -> tuple[tuple[float, float], ...]:
        """The start and the length of every outage of this flight, in order."""
        return *(self.earlier_days or ()), *[
            (self.start_days, self.duration_days)
        ] * self.has_outage

    @property
    def end_day(self) -> float:
        """The day on which the last setback ends."""
        return self.start_days + self.duration_days

    def _check(self) -> None:
        if self.recoverable and (self.fuel_kg is None or self.trajectory is None):
            raise ValueError("a recoverable outage must have its fuel_kg and trajectory")


@dataclass(frozen=True, eq=False)
class FlightRecord(Record):
    """How far a craft has got at a measured state, and what it misses if no plan hits."""

    day: float  # Since the launch.
    fuel_used_kg: float
    fuel_left_kg: float
    delay_days: float  # How much later the new plan arrives than the one that was launched.
    # The state less the old plan's on that date.
    off_plan_km: float
    off_plan_m_s: float
    off_plan_kg: float
    # The first event that is missed, counted from the next, and how far.
    missed_event: int | None = optional()
    missed_by_km: float | None = optional()
    missed_by_m_s: float | None = optional()
    delay_needed_days: float | None = optional()  # With so late an arrival, a plan would hit.


@dataclass(frozen=True, eq=False)
class MarginToday(Record):
    """The longest outage from a measured state that can be recovered, and when it would end."""

    today_days: float | None  # None if the craft has `arrived`, or if it is not known.
    last_restart_date: str | None  # ISO 8601, TDB. None also if the case has no dates.
    arrived: bool  # No more thrust is needed.
    is_lower_bound: bool


@dataclass(frozen=True, eq=False)
class OldPlan(Record):
    """The plan that a new one replaces, to draw behind it. Its days are on the new plan's clock."""

    time_days: Numbers  # (N + 1,)
    throttle: Numbers  # (N,)
    position_km: Numbers  # (M, 3), evenly enough to draw.

    def _check(self) -> None:
        self._require((max(2, len(self.time_days)),), "time_days")
        self._require((len(self.time_days) - 1,), "throttle")
        self._require((max(1, len(self.position_km)), 3), "position_km")


@dataclass(frozen=True, eq=False)
class Lemma(Record):
    """The paper's a posteriori condition: mu is at least the mean fuel of successful flights."""

    expected_fuel_kg: float
    holds: bool


@dataclass(frozen=True, eq=False)
class Baseline(Record):
    """The deterministic plan, against which safety is priced."""

    fuel_kg: float
    probability: float
    final_mass_kg: float | None = optional()  # A launcher prices safety in the final mass.


@dataclass(frozen=True, eq=False)
class History(Record):
    """A method's figures at each iteration. The probability is its own estimate."""

    multiplier_kg: Numbers
    fuel_kg: Numbers
    probability: Numbers

    def _check(self) -> None:
        self._require((len(self.fuel_kg),), "multiplier_kg", "fuel_kg", "probability")


@dataclass(frozen=True, eq=False)
class SolverRecord(Record):
    """One solver on every outage. Errors are infinite where there was no hit to compare."""

    inner: str
    right: Numbers  # 1 where its verdict is the reference's.
    leaned: Numbers  # 1 where it needed collocation.
    fuel_error_kg: Numbers
    gradient_error: Numbers  # Relative.
    iterations: Numbers
    time_s: Numbers

    def _check(self) -> None:
        self._require((len(self.right),), "right", "leaned", "iterations", "time_s")
        self._require((len(self.right),), "fuel_error_kg", "gradient_error", finite=False)


@dataclass(frozen=True, eq=False)
class Comparison(Record):
    """The outages of a comparison, and how each inner solver did on them."""

    groups: tuple[str, ...]  # The group of each outage.
    start_days: Numbers
    duration_days: Numbers
    solvers: tuple[SolverRecord, ...]

    def _check(self) -> None:
        self._require((len(self.groups),), "start_days", "duration_days")
        if {len(solver.right) for solver in self.solvers} != {len(self.groups)}:
            raise ValueError("solvers must each have one entry an outage")


@dataclass(frozen=True, eq=False)
class LoadCheck(Record):
    """The chance that a simulation's flights arrive on only the load that the result states.

    A flight that ever planned on more fuel counts as lost, though less might have done.
    """

    load_kg: float
    success_rate: float
    success_interval: tuple[float, float]
    stated: float | None  # The reliability that the load is for, if these flights test that.


@dataclass(frozen=True, eq=False)
class Cause(Record):
    """The probability of a loss whose last setback was of this kind."""

    kind: str  # "outage", "fault" or "outage after a fault".
    name: str
    probability: float


@dataclass(frozen=True, eq=False)
class Simulation(Record):
    """Flights under one policy. Percentiles run from the 0th to the 100th, or are empty."""

    policy: str
    runs: int
    arrived: int
    lost: int
    unresolved: int  # The solver failed, so the flight's fate is not known.
    success_rate: float  # Unresolved flights count as not arriving.
    success_interval: tuple[float, float]  # 95%, wide enough for the unresolved ones.
    fuel_percentiles_kg: Numbers
    mean_outages: float
    flights_by_outages: Numbers
    arrived_by_outages: Numbers
    late_percentiles_days: Numbers  # How late lost flights could arrive, with no further outage.
    no_late_arrival: int  # Lost flights for which no later rendezvous was found.
    # Where the case allows a delay: how many flights needed none, and the delays of the others.
    on_time: int | None = optional()
    delay_percentiles_days: Numbers | None = optional()
    weighted: bool | None = optional()  # Then counts are probabilities times `runs`, rounded.
    # For weighted flights: the probability on which the solver failed, with no rounding.
    unresolved_probability: float | None = optional()
    with_load: LoadCheck | None = optional()
    # With encounters: the share of flights that miss each of them first, and then the arrival.
    lost_by_event: Numbers | None = optional()
    lost_by_cause: tuple[Cause, ...] | None = optional()  # It needs a mixture of laws, or faults.

    def _check(self) -> None:
        for name in ("fuel_percentiles_kg", "late_percentiles_days", "delay_percentiles_days"):
            if getattr(self, name) is not None:
                self._require((101 if len(getattr(self, name)) else 0,), name)
        self._require((len(self.flights_by_outages),), "flights_by_outages", "arrived_by_outages")
        if self.runs < 1:
            raise ValueError("runs must be at least 1")


@dataclass(frozen=True, eq=False)
class DesignedPolicy(Record):
    """A policy that returns to the nominal plan after an outage. `stiffness` says how soon.

    `thrift` says how much it saves fuel as the tank runs down. Older results have none.
    """

    stiffness: float
    thrift: float | None = optional()

    def _check(self) -> None:
        if self.stiffness <= 0:
            raise ValueError("stiffness must be above zero")
        if (self.thrift or 0) < 0:
            raise ValueError("thrift must not be negative")


@dataclass(frozen=True, eq=False)
class Alternative(Record):
    """The reliability of another plan, or of this one under other laws."""

    name: str
    policy: str
    fuel_kg: float
    estimate: float
    low: float
    high: float
    on_time: float
    # A rule of thumb has these, in the form that `nominal` takes.
    duty: float | None = optional()
    early_days: float | None = optional()
    final_mass_kg: float | None = optional()  # Only a plan with a launcher has it.


@dataclass(frozen=True, eq=False)
class LoadCurve(Record):
    """The reliability and its interval, with only so much propellant on board.

    A flight that ever planned on more counts as lost, though less might have done.
    """

    load_kg: Numbers
    estimate: Numbers
    low: Numbers
    high: Numbers

    def _check(self) -> None:
        self._require((max(1, len(self.load_kg)),), "load_kg", "estimate", "low", "high")


@dataclass(frozen=True, eq=False)
class ThrottleHistory(Record):
    """The throttle of one simulated flight with outages."""

    time_days: Numbers
    throttle: Numbers
    lost_day: float | None  # The date of an outage or a fault that was not recovered.

    def _check(self) -> None:
        self._require((max(1, len(self.time_days) - 1),), "throttle")
        self._require((len(self.throttle) + 1,), "time_days")


@dataclass(frozen=True, eq=False)
class Reliability(Record):
    """The chance of arriving under any number of outages, from flights new to the plan."""

    estimate: float
    low: float
    high: float
    requested: float | None  # None for the highest, or if the plan was not designed for one.
    on_time: float
    unresolved: float  # The probability on which the solver failed. It is counted as lost.
    flights: int  # The true flights.
    load_kg: float
    load_probability: float
    mean_fuel_kg: float
    loss_days: Numbers  # The N + 1 dates between periods.
    loss_probability: Numbers  # Two rows: each period's loss to a first outage, and to others.
    other_plans: tuple[Alternative, ...]
    other_laws: tuple[Alternative, ...]
    histories: tuple[ThrottleHistory, ...]
    # The confidence that `load_kg` is enough. Older results lack it, and promise less.
    load_confidence: float | None = optional()
    by_load: LoadCurve | None = optional()
    lost_by_cause: tuple[Cause, ...] | None = optional()  # It needs a mixture of laws, or faults.
    fault_loss_probability: Numbers | None = optional()  # Each period's loss to faults.
    # The linear flights that the true ones were chosen from, and how many of the true ones ended
    # as their linear ones did. Older results have neither.
    linear_flights: int | None = optional()
    agreed: int | None = optional()

    def _check(self) -> None:
        self._require((max(2, len(self.loss_days)),), "loss_days")
        self._require((2, len(self.loss_days) - 1), "loss_probability")
        if self.fault_loss_probability is not None:
            self._require((len(self.loss_days) - 1,), "fault_loss_probability")


@dataclass(frozen=True, eq=False)
class Imported(Record):
    """What it took to bring a table from elsewhere onto the target."""

    change: float  # The impulse of the change in thrust, over the table's own.
    fuel_before_kg: float
    miss_before_km: float
    interpolated: bool  # Whether straight lines joined its rows.
    rows: Literal["held", "joined", "centred", "ending"]  # When each row's thrust acts.
    extra_mass_kg: float | None = optional()  # The plan's less the table's own, at its last row.
    # The propellant of its chemical burns: before the first thrust, which the plan starts without;
    # and after that, which the plan still carries and `extra_mass_kg` leaves out.
    first_burns_kg: float | None = optional()
    later_burns_kg: float | None = optional()
    was_rejected: bool | None = optional()  # Whether the optimiser that wrote it rejected it.


@dataclass(frozen=True, eq=False)
class FuelMap(Record):
    """Rough least fuel over a case's windows, and the dates on which it is least."""

    first_departure: str
    departure_days: Numbers  # (M,) after that date.
    arrival_days: Numbers  # (N,) after that date too or, if `by_flight_time`, after each departure.
    by_flight_time: bool
    fuel_kg: Numbers  # (M, N). Infinite where no plan was found.
    best_departure_days: float
    best_arrival_days: float
    least_fuel_kg: float | None
    # With a launcher, each "fuel" here is what the final mass falls short of this.
    reference_mass_kg: float | None = optional()

    def _check(self) -> None:
        parse_date(self.first_departure)
        shape = max(1, len(self.departure_days)), max(1, len(self.arrival_days))
        self._require(shape[:1], "departure_days")
        self._require(shape[1:], "arrival_days")
        self._require(shape, "fuel_kg", finite=False)


@dataclass(frozen=True, eq=False)
class FoundPlan(Record):
    """One local optimum of a search. It has been flown and verified."""

    fuel_kg: float
    final_mass_kg: float
    departure_date: str | None
    encounter_days: Numbers
    flight_days: float
    starts: int  # How many of the search's starts ended at it.
    hops: int  # How many of the search's hops found it.
    route: str | None = optional()  # If the search chose among routes, such as "by Mars".


@dataclass(frozen=True, eq=False)
class SearchRecord(Record):
    """The effort of a global search, and the best plans that it found."""

    starts: int
    hops: int
    plans: tuple[FoundPlan, ...]  # The best first.
    # Which of the plans a design started at, counted from zero.
    designed_from: int | None = optional()
    dates_moved: bool | None = optional()  # Whether the design took another launch or arrival.
    ballistic_starts: int | None = optional()  # The other starts were random.
    routes: int | None = optional()  # How many there were to choose from, if several.


@dataclass(frozen=True, eq=False)
class Timings(Record):
    """The seconds spent building problems, solving them, and verifying the answer."""

    setup_s: float
    solve_s: float
    verify_s: float = 0.0


@dataclass(frozen=True, eq=False)
class LaunchPeriod(Record):
    """What a study over dates of departure says of them all, at one value of each other key."""

    others: dict[str, Any]  # The values of the other keys.
    worst_date: str  # The first day that has no answer, or else the one that leaves least dry mass.
    worst_point: int  # It counts from 1.
    failed_days: int
    # The propellant that is enough on every day. None if a day has no answer, or if a launcher
    # lifts another mass on each.
    load_kg: float | None
    dry_mass_kg: float | None  # That of the worst day.
