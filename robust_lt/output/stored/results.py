"""What the commands return."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator

from robust_lt.mission.case import Case, restored_case, stored_form
from robust_lt.output.stored import files, records
from robust_lt.output.text import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _read_case(stored: Any) -> Case:
    if not isinstance(stored, dict):
        raise ValueError("must be a table of keys")
    return restored_case(stored)


StoredCase = Annotated[Case, PlainValidator(_read_case), PlainSerializer(stored_form)]
Settings = Annotated[Mapping[str, Any], PlainSerializer(dict)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """Attributes have the names of the keys of the saved document."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False)
    format: ClassVar[int] = files.FORMAT
    kind: ClassVar[str]
    status: str
    case: StoredCase
    settings: Settings
    versions: Settings
    timings: records.Timings
    leaned_on: tuple[str, ...] = ()  # Other solvers that the chosen one needed, and what for.

    def __post_init__(self) -> None:
        for name in ("settings", "versions"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __reduce__(self) -> tuple[Any, ...]:
        return files.parsed_document, (files.document_text(self), {self.kind: type(self)})

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as JSON, atomically."""
        return files.write_atomically(Path(path), files.document_text(self))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the result, and save the picture if `path` is given."""
        from robust_lt.output.plots import figures  # Matplotlib is slow to import.

        return figures.overview(self, path)

    @abstractmethod
    def _rows(self) -> summary.Rows: ...

    def _table(self) -> summary.Rows:
        return summary.heading(self.case, self.status, self.leaned_on) + self._rows()

    def __repr__(self) -> str:
        return summary.as_text(self._table())

    def _repr_html_(self) -> str:
        style = 'style="text-align:left;white-space:pre-wrap;font-family:monospace"'
        cells = (
            f"<tr><th {style}>{html.escape(label)}</th><td {style}>{html.escape(text)}</td></tr>"
            for label, text in self._table()
        )
        return f"<table>{''.join(cells)}</table>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NominalResult(Result):
    """The minimum-fuel plan. Every result with one nominal plan is of this type."""

    kind: ClassVar[str] = "nominal"
    nominal: records.Trajectory

    def _rows(self) -> summary.Rows:
        return summary.plan(self.nominal)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecoveryResult(NominalResult):
    kind: ClassVar[str] = "recover"
    recovery: records.RecoveryRecord

    def _rows(self) -> summary.Rows:
        return summary.recovery(self.recovery, self.nominal)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareResult(NominalResult):
    kind: ClassVar[str] = "compare"
    comparison: records.Comparison

    def _rows(self) -> summary.Rows:
        return summary.comparison(self.comparison)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SimulateResult(NominalResult):
    kind: ClassVar[str] = "simulate"
    simulations: Annotated[tuple[records.Simulation, ...], Field(min_length=1)]  # By policy.

    def _rows(self) -> summary.Rows:
        rows = [row for one in self.simulations for row in summary.simulation(one)]
        return [summary.outage_counts(self.simulations[0]), *rows]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AssessResult(NominalResult):
    kind: ClassVar[str] = "assess"
    probability: records.Probability
    margin: records.Margins
    propellant: records.Propellant

    def _rows(self) -> summary.Rows:
        return super()._rows() + summary.risk(self.probability, self.margin, self.propellant)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolveResult(AssessResult):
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
        design = summary.design(self.nominal, self.multiplier_kg, self.lemma, self.deterministic)
        return super()._rows() + design


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(Result):
    kind: ClassVar[str] = "sweep"
    points: Annotated[tuple[SolveResult, ...], Field(min_length=1)]  # In the order asked for.

    def _rows(self) -> summary.Rows:
        rows = [
            summary.point(
                one.status, one.nominal, one.probability, one.propellant, one.multiplier_kg
            )
            for one in self.points
        ]
        return rows + summary.caveat(self.points[0].probability)


KINDS: dict[str, type[Result]] = {
    kind.kind: kind
    for kind in (
        NominalResult,
        RecoveryResult,
        CompareResult,
        SimulateResult,
        AssessResult,
        SolveResult,
        SweepResult,
    )
}


def rows_of(result: Result) -> summary.Rows:
    return result._table()


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result. It is only parsed as JSON: nothing in it is run."""
    return files.read_document(Path(path), KINDS)
