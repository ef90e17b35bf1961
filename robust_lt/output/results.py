"""What the commands return."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import ConfigDict, Discriminator, Field, PlainSerializer, PlainValidator, Tag

from robust_lt.errors import notify, printable
from robust_lt.mission.case_file.case import (
    Case,
    mission_of,
    progress_of,
    restored_case,
    stored_form,
)
from robust_lt.output import tables
from robust_lt.output.sampling import state_at
from robust_lt.output.stored import files, overwriting, records
from robust_lt.output.stored.budget import budget
from robust_lt.output.text import (
    board,
    encounters,
    failures,
    faults,
    flight,
    mission,
    reliability,
    summary,
)
from robust_lt.problems.status import Status
from robust_lt.turns import in_turn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _read_case(stored: Any) -> Case:
    """Rebuild a `Case` from the table that a result stores, or raise a ValueError."""
    if not isinstance(stored, dict):
        raise ValueError("must be a table of keys")
    return restored_case(stored)


StoredCase = Annotated[Case, PlainValidator(_read_case), PlainSerializer(stored_form)]
Settings = Annotated[Mapping[str, Any], PlainSerializer(dict)]
Counts = Annotated[Mapping[str, int], PlainSerializer(dict)]


class _ReadOnly(dict[str, Any]):
    """A dict that refuses changes. Unlike a MappingProxyType, it can be copied and pickled."""

    def _refuse(self, *_: object, **__: object) -> Any:
        raise TypeError("results cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """What every command returns. Attributes have the names of the saved document's keys.

    Attributes:
        status: "converged" for a verified answer; otherwise what went wrong.
        case: The mission.
        settings: The options of the run.
        versions: The versions of robust-lt and its libraries.
        timings: Seconds spent building problems, solving them and verifying the answer.
        leaned_on: The solvers that were used as fallbacks, and what for.
        reason: Why the status is not "converged", where more can be said.
        cautions: Why a figure that an older release stored is less sure than one of today.
        failures: How many solves of each kind failed on the way. None in older results.
        windows: Where dates were searched for, the map of `fuel_kg` over them.
    """

    __pydantic_config__ = ConfigDict(allow_inf_nan=False)
    format: ClassVar[int] = files.FORMAT
    kind: ClassVar[str]
    status: str
    case: StoredCase
    settings: Settings
    versions: Settings
    timings: records.Timings
    leaned_on: tuple[str, ...] = ()
    reason: str | None = records.optional()
    cautions: tuple[str, ...] | None = records.optional()
    failures: Counts | None = records.optional()
    windows: records.FuelMap | None = records.optional()

    def __post_init__(self) -> None:
        for name in ("settings", "versions", "failures"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _ReadOnly(getattr(self, name)))

    def __reduce__(self) -> tuple[Any, ...]:
        return files.parsed_document, (files.document_text(self), {self.kind: type(self)})

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as JSON, and return the path. No half-written file is ever left.

        A result that has not converged never replaces a better one. It is saved beside that, under
        a name that ends in ".failed.json".

        Raises:
            InputError: `path` cannot be written, or holds anything but a result, or holds an
                answer of another command.
        """
        document = files.document_text(self)
        place = files.write_atomically(overwriting.place_for(Path(path), document), document)
        if place != Path(path):
            notify(f"{path}: holds a better result, which is kept; this one is in {place}")
        return place

    @in_turn
    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the result as a Matplotlib figure. With `path` (.png, .svg, .pdf), save it too.

        Raises:
            InputError: `path` cannot be written, or has another ending.
        """
        from robust_lt.output.plots import figures  # Matplotlib is slow to import.

        return figures.overview(self, path)

    @in_turn
    def table(self) -> tables.Table:
        """Return the result as columns of equal length, with their units in their names.

        `pandas.DataFrame` takes it as it is. A plan or a recovery has a row for each time of its
        flight, and a sweep or a study has one for each point.
        """
        return self._columns()

    @abstractmethod
    def _columns(self) -> tables.Table:
        """Return what `table` does."""

    @abstractmethod
    def _rows(self) -> summary.Rows:
        """Return the summary's rows that belong to this kind of result."""

    def _notes(self) -> summary.Rows:
        """Return the rows that only a reader of the paper needs, and that therefore come last."""
        return []

    @in_turn
    def _summary(self) -> summary.Rows:
        """Return all the rows of the summary."""
        heading = summary.heading(self.case, self.status, self.reason)
        # The orbits show a mistake in a new case, which may also be why there is no answer.
        shows_orbits = self.kind == "nominal" or self.status != Status.CONVERGED
        shows_orbits &= progress_of(self.case) is None
        return (
            heading
            + mission.notices(self.case)
            + summary.cautions(self.cautions or ())
            + flight.in_flight(self.case, self._rows())
            + mission.dates(self.case, self.windows)
            + mission.orbits(self.case) * shows_orbits
            + summary.fallbacks(self.leaned_on)
            + failures.rows(self.failures or {})
            + self._notes()
        )

    def _background(self) -> summary.Rows:
        """Return the rows that a report always has, and that a summary may leave out."""
        return mission.orbits(self.case)

    def __repr__(self) -> str:
        return summary.as_text(self._summary())

    def _repr_html_(self) -> str:
        style = 'style="text-align:left;white-space:pre-wrap;font-family:monospace"'
        cells = (
            f"<tr><th {style}>{html.escape(label)}</th><td {style}>{html.escape(text)}</td></tr>"
            for label, text in self._summary()
        )
        return f"<table>{''.join(cells)}</table>"


def _give_its_case(flight: records.Trajectory, case: Case) -> None:
    """Let a flight find its states between its rows, which takes the engine of its case."""
    object.__setattr__(flight, "_sampler", partial(state_at, case))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NominalResult(Result):
    """The result of `nominal`, and the base of every result that holds one plan.

    Attributes:
        nominal: The flight with no outage: `fuel_kg`, `time_days`, `thrust_rtn`, the states
            flown, and `miss_km`.
        imported: From `import_plan`: the `change` that was made to the table.
        policy: How to plan again after an outage, if that was designed with this plan.
        search: With encounters: the best distinct `plans`, and how often each was found.
        legs: For a design with encounters: each leg's `risk`, `least_margin_days`, `fuel_kg`,
            `extra_fuel_kg` and `wait_days`.
        old_plan: The plan that this one was made from, which its plots show behind it.
        budget: The propellant from the nominal fuel to the `load_kg` and the `tank_kg`, and the
            `dry_mass_kg` that this leaves. It is worked out from the other fields.
    """

    kind: ClassVar[str] = "nominal"
    nominal: records.Trajectory
    imported: records.Imported | None = records.optional()
    policy: records.DesignedPolicy | None = records.optional()
    search: records.SearchRecord | None = records.optional()
    legs: tuple[records.LegRecord, ...] | None = records.optional()
    old_plan: records.OldPlan | None = records.optional()
    budget: records.Budget | None = records.optional()

    _risk_name: ClassVar[str] = "one-outage risk"

    def __post_init__(self) -> None:
        super().__post_init__()
        _give_its_case(self.nominal, self.case)
        if self.nominal.burns is not None:
            object.__setattr__(self, "budget", budget(self.case, self.nominal, *self._loads_kg))

    @property
    def _loads_kg(self) -> tuple[float | None, float | None]:
        """The loads for one setback and for any number, where this result has them."""
        found = (getattr(self, name, None) for name in ("propellant", "reliability"))
        one, repeated = (part and part.load_kg for part in found)
        return one, repeated

    def _columns(self) -> tables.Table:
        return tables.of_flight(self.case, self.nominal)

    @property
    def _risk_error(self) -> float:
        """The error of the risk that the legs share among them."""
        return 0.0

    def _rows(self) -> summary.Rows:
        flown = mission_of(self.case)
        rows = summary.fuel_burned(self.nominal, self.case)
        if self.settings.get("objective") == "time" and self.status == Status.CONVERGED:
            rows = summary.earliest(self.nominal, self.search) + rows
        if self.kind != "assess":  # That is about a plan that its reader knows.
            rows += summary.route(self.nominal) + board.engine_use(self.nominal)
        if flown.departure.launcher and self.kind != "nominal":
            rows += board.dry_mass(self.budget)
        rows += summary.verification(self.nominal, self.case)
        if "duty" in self.settings:
            rule = summary.rule(self.settings["duty"], self.settings.get("early_days"))
            rows.append(("Rule of thumb", rule))
        rows += encounters.legs(
            flown.event_names, self.legs or (), self._risk_name, self._risk_error
        )
        rows += encounters.search(self.search, by_mass=bool(flown.departure.launcher))
        return rows + summary.imported(self.imported, self.nominal)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecoveryResult(NominalResult):
    """The result of `recover`.

    Attributes:
        recovery: Whether it is `recoverable`, with `fuel_kg`, `margin_days` and the `trajectory`.
    """

    kind: ClassVar[str] = "recover"
    recovery: records.RecoveryRecord

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recovery.trajectory:
            _give_its_case(self.recovery.trajectory, self.case)

    def _columns(self) -> tables.Table:
        return tables.of_flight(self.case, self.recovery.trajectory or self.nominal)

    @property
    def _loads_kg(self) -> tuple[float | None, float | None]:
        return self.recovery.fuel_kg, None

    def _rows(self) -> summary.Rows:
        return summary.recovery(self.recovery, self.nominal, self.case)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReplanResult(NominalResult):
    """The result of `replan`. Its `nominal` is the plan from the measured state on.

    Attributes:
        flight: The `day` since the launch, `fuel_used_kg` and `fuel_left_kg`, and how far the
            state is from the old plan. If no plan hits, it has the miss and `delay_needed_days`.
        margin: The longest outage from now that can be recovered (`today_days`), and when that
            would end (`last_restart_date`).
        reliability: The probability of arriving from here, as `assess` gives it, if the case has
            outage laws.
    """

    kind: ClassVar[str] = "replan"
    flight: records.FlightRecord
    margin: records.MarginToday
    reliability: records.Reliability | None = records.optional()

    def _answer(self) -> summary.Rows:
        """Return the rows that answer what an operator asks."""
        is_known = self.nominal.verified or self.status == Status.OUT_OF_REACH
        parts = self.nominal, self.flight, self.margin, self.reliability
        return flight.answer(self.case, *parts, is_known)

    def _rows(self) -> summary.Rows:
        rows = self._answer()
        if self.nominal.verified:
            rows += summary.route(self.nominal) + board.engine_use(self.nominal)
            rows += summary.verification(self.nominal, self.case)
        return rows + reliability.basis(self.reliability, self.policy)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareResult(NominalResult):
    """The result of `compare`.

    Attributes:
        comparison: The outages, and how each of the `solvers` did on them.
    """

    kind: ClassVar[str] = "compare"
    comparison: records.Comparison

    def _rows(self) -> summary.Rows:
        return summary.comparison(self.comparison)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SimulateResult(NominalResult):
    """The result of `simulate`.

    Attributes:
        simulations: One for each policy, with `success_rate` and `success_interval`.
    """

    kind: ClassVar[str] = "simulate"
    # One for each policy.
    simulations: Annotated[tuple[records.Simulation, ...], Field(min_length=1)]

    def _rows(self) -> summary.Rows:
        names = mission_of(self.case).event_names
        rows = [row for one in self.simulations for row in summary.simulation(one, names)]
        if self.policy and self.settings.get("policy") == "designed":
            rows.append(reliability.policy(self.policy))
        return [*rows, summary.outage_counts(self.simulations[0], self.settings.get("max_outages"))]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AssessResult(NominalResult):
    """The result of `assess`: a plan under any number of outages, and under one at most.

    Attributes:
        reliability: The probability of arriving under any number of outages, and faults
            (`estimate`), its 95% interval (`low`, `high`), and the `load_kg` that goes with it.
            None in older results, and where a flight would meet hundreds of outages.
        probability: The chance of arriving under one outage at most and no fault (`recoverable`),
            with its numerical `error`. It is not the mission's reliability.
        margin: The longest recoverable outage (`days`) against its start (`time_days`).
        propellant: The fuel of successful flights, and the load for one outage (`load_kg`).
        delay: The `probability` of arriving at most so many `days` late. None unless the case
            has an `arrival.max_delay`.
        thrust_margin: The `share` of the thrust that can be lost for good from each date
            (`time_days`), and the `least` of those. Only `assess` gives it.
    """

    kind: ClassVar[str] = "assess"
    probability: records.Probability
    margin: records.Margins
    propellant: records.Propellant
    delay: records.Delays | None = records.optional()
    thrust_margin: records.ThrustMargins | None = records.optional()
    reliability: records.Reliability | None = records.optional()

    @property
    def _risk_error(self) -> float:
        return self.probability.error

    def _rows(self) -> summary.Rows:
        answer = reliability.answer(self.reliability) if self.reliability else []
        answer += summary.answer(self.probability, self.margin, self.propellant, self.delay)
        answer += faults.thrust_margin(self.thrust_margin)
        if not self.reliability:
            answer += summary.caveat(self.probability) + faults.left_out(self.case)
        answer += encounters.risks(mission_of(self.case).event_names, self.probability, self.margin)
        rows = [*answer, *super()._rows(), summary.fuel_spread(self.propellant)]
        return rows + reliability.basis(self.reliability, self.policy)

    def _background(self) -> summary.Rows:
        return summary.route(self.nominal) + board.engine_use(self.nominal) + super()._background()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolveResult(AssessResult):
    """The result of `solve`. Its `probability.achieved` is the one that meets the level.

    Attributes:
        multiplier_kg: The paper's mu. A recovery is flown only if its total fuel is at most this.
        lemma: The mean fuel of successful flights, and whether mu is at least that.
        deterministic: The fuel and probability of the least-fuel plan.
        history: Mu, fuel and the estimated probability at each iteration.
    """

    kind: ClassVar[str] = "solve"
    multiplier_kg: float
    lemma: records.Lemma
    deterministic: records.Baseline
    history: records.History

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.probability.achieved is None:
            raise ValueError("probability.achieved is missing")

    def _rows(self) -> summary.Rows:
        name = printable(str(self.settings.get("method")))
        method = name if len(self.history.fuel_kg) else "none: this is the deterministic plan"
        price = summary.price(self.nominal, self.deterministic)
        rows = [*super()._rows(), price, ("Method", method)]
        by_mass = self.deterministic.final_mass_kg is not None
        hint = summary.smaller_load(self.nominal, self.propellant, by_mass)
        could_save = self.nominal.tank_kg is None and self.probability.requested
        return rows + (hint if could_save and not progress_of(self.case) else [])

    @property
    def _for_mean_fuel(self) -> bool:
        """Whether the objective was the mean fuel, to which mu and the lemma belong."""
        return self.nominal.tank_kg is None and self.margin.guaranteed_days is None

    def _notes(self) -> summary.Rows:
        if not self._for_mean_fuel:
            return []
        return summary.multiplier(self.multiplier_kg, self.lemma, self.probability)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarginResult(NominalResult):
    """The result of `solve` for a margin in days or in thrust, which needs no outage laws.

    Attributes:
        margin: The longest recoverable outage (`days`) against its start (`time_days`), and its
            least over all dates (`least_days`).
        thrust_margin: If one was asked for: the `share` of the thrust that can be lost for good
            from each date, and what is `guaranteed` on all of them.
        propellant: The `load_kg` that the worst recovery needs.
        deterministic: The fuel of the least-fuel plan.
        reliability: As `assess` gives it, if the case has outage laws.
    """

    kind: ClassVar[str] = "margin"
    margin: records.Margins
    propellant: records.Load
    deterministic: records.LeastFuel
    thrust_margin: records.ThrustMargins | None = records.optional()
    reliability: records.Reliability | None = records.optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.margin.guaranteed_days is None and self.thrust_margin is None:
            raise ValueError("margin.guaranteed_days is missing")

    def _rows(self) -> summary.Rows:
        covered = faults.covered(self.margin, self.thrust_margin)
        answer = [
            *(reliability.answer(self.reliability) if self.reliability else []),
            ("Least margin", summary.least_margin(self.margin)),
            *faults.thrust_margin(self.thrust_margin),
            (summary.MARGIN_LOAD, f"{summary.load(self.propellant.load_kg)} for {covered}"),
        ]
        method = "Method", printable(str(self.settings.get("method")))
        rows = [*answer, *super()._rows(), summary.price(self.nominal, self.deterministic), method]
        return rows + reliability.basis(self.reliability, self.policy)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReliabilityResult(NominalResult):
    """The result of `solve` with `repeated`: a plan and a policy for any number of outages.

    Attributes:
        reliability: The probability of arriving (`estimate`), its 95% interval (`low`, `high`),
            that of arriving `on_time`, and the least tank that keeps the level (`load_kg`).
        policy: How to plan again after an outage. `recover` and `simulate` fly it by default.
        margin: The nominal plan's longest recoverable outage against its start.
        propellant: The `load_kg`. For the least load, it is the tank that was minimised.
        deterministic: The fuel of the least-fuel plan.
    """

    kind: ClassVar[str] = "reliability"
    reliability: records.Reliability
    policy: records.DesignedPolicy = field()  # Required here, and so with no default.
    margin: records.Margins
    propellant: records.Load
    deterministic: records.LeastFuel

    _risk_name: ClassVar[str] = "risk"

    @property
    def _risk_error(self) -> float:
        return (self.reliability.high - self.reliability.low) / 2

    @property
    def _loads_kg(self) -> tuple[float | None, float | None]:
        return None, self.propellant.load_kg

    def _rows(self) -> summary.Rows:
        return [
            *reliability.answer(self.reliability, self.propellant),
            ("Least margin", summary.least_margin(self.margin)),
            *super()._rows(),
            summary.price(self.nominal, self.deterministic),
            *reliability.basis(self.reliability, self.policy),
            *reliability.alternatives(self.reliability),
        ]


DesignResult = SolveResult | MarginResult | ReliabilityResult


def _point_kind(point: Any) -> str:
    """Return the kind of a sweep's point, whether that is a document or a result."""
    return str(
        point.get("kind", "solve") if isinstance(point, dict) else getattr(point, "kind", "")
    )


Point = Annotated[
    Annotated[SolveResult, Tag("solve")]
    | Annotated[MarginResult, Tag("margin")]
    | Annotated[ReliabilityResult, Tag("reliability")],
    Discriminator(_point_kind),
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(Result):
    """The result of `sweep`.

    Attributes:
        points: The result of `solve` for each level or margin, in the order asked for.
    """

    kind: ClassVar[str] = "sweep"
    points: Annotated[tuple[Point, ...], Field(min_length=1)]

    def _columns(self) -> tables.Table:
        return tables.of_plans([one.status for one in self.points], self.points)

    def _rows(self) -> summary.Rows:
        rows, by_mass = [], bool(mission_of(self.case).departure.launcher)
        for one in self.points:
            chance = one.probability if isinstance(one, SolveResult) else None
            if isinstance(one, ReliabilityResult):
                parts = one.status, one.nominal, one.reliability, one.propellant
                rows.append(reliability.point(*parts, by_mass))
                continue
            mu = one.multiplier_kg if isinstance(one, SolveResult) and one._for_mean_fuel else None
            figures = one.nominal, chance, one.margin, one.propellant.load_kg, mu
            rows.append(summary.point(one.status, *figures, by_mass))
            rows += reliability.under_a_point(one.reliability)
        rows += encounters.search(self.points[0].search, by_mass)
        if chance and not self.points[-1].reliability:
            rows += summary.caveat(chance) + faults.left_out(self.case)
        return rows


# The kinds of result that hold one plan.
PLAN_KINDS: dict[str, type[NominalResult]] = {
    kind.kind: kind
    for kind in (
        NominalResult,
        RecoveryResult,
        ReplanResult,
        CompareResult,
        SimulateResult,
        AssessResult,
        SolveResult,
        MarginResult,
        ReliabilityResult,
    )
}


def rows_of(result: Result) -> summary.Rows:
    """Return a result's summary rows, with the background rows that only a report always has."""
    rows = result._summary()
    return rows + [row for row in result._background() if row not in rows]
