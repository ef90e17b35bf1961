"""What `study` returns."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from robust_lt.mission.values.series import Axis, axis_of
from robust_lt.output import tables
from robust_lt.output.results import PLAN_KINDS, NominalResult, Result, Settings
from robust_lt.output.stored import files, records
from robust_lt.output.text import mission, study, summary

_WholeResult = Annotated[
    NominalResult,
    PlainValidator(partial(files.from_document, kinds=PLAN_KINDS)),
    PlainSerializer(files.document_of),
]


@dataclass(frozen=True, eq=False)
class StudyPoint:
    """One point of a study.

    Attributes:
        values: Its value of each key that is varied.
        status: That of its result. With none it is "solver failed", or "not solved yet".
        result: The whole result, whatever its status. None only if the solver broke down.
        tries: How often it was solved. More than once means that it failed, or was out of line.
        started_from: The point, counted from 1, whose plan its own was found from, if any.
    """

    values: Settings
    status: str
    result: _WholeResult | None
    tries: int
    started_from: int | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(Result):
    """The result of `study`.

    Attributes:
        points: Each has its `values`, its `status` and its `result`. The last key changes fastest.
        launch_periods: If `departure.date` is varied: the `worst_date` and the one `load_kg` that
            serves every day, for each choice of the `others` among the values.
    """

    kind: ClassVar[str] = "study"
    points: Annotated[tuple[StudyPoint, ...], Field(min_length=1)]
    launch_periods: tuple[records.LaunchPeriod, ...] | None = records.optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({tuple(one.values) for one in self.points}) > 1 or not self.points[0].values:
            raise ValueError("points must all have values of the same keys")

    @cached_property
    def _varied(self) -> Mapping[str, Axis | list[str]]:
        """Every point's value of each key, as numbers if they are that and otherwise as text."""
        listed = {key: [one.values[key] for one in self.points] for key in self.points[0].values}
        return {key: axis_of(own) or list(map(study.as_text, own)) for key, own in listed.items()}

    def _columns(self) -> tables.Table:
        table = tables.Table(point=np.arange(1, len(self.points) + 1))
        for key, column in self._varied.items():
            if isinstance(column, Axis) and not column.is_date:
                unit = re.sub(r"\W+", "_", column.unit.replace("%", "percent").replace("^", ""))
                table[f"{key}_{unit}" if unit else key] = column.numbers
            else:
                table[key] = [study.as_text(one.values[key]) for one in self.points]
        statuses, results = zip(*((one.status, one.result) for one in self.points), strict=True)
        return table | tables.of_plans(statuses, results)

    def _cells(self) -> list[list[str]]:
        """Return the table that people read. Its first row is the heading."""
        return study.cells([one.values for one in self.points], self._columns(), self.settings)

    def _rows(self) -> summary.Rows:
        statuses, tries = zip(*((one.status, one.tries) for one in self.points), strict=True)
        rows = [("Question", study.question(self.settings)), study.outcome(statuses, tries)]
        return rows + study.launch_periods(self.launch_periods or (), self.settings)

    def _summary(self) -> summary.Rows:
        # The dates and the orbits of the case need not be those of any point.
        return (
            summary.heading(self.case, self.status, self.reason) + self._rows() + self._warnings()
        )

    def _warnings(self) -> summary.Rows:
        """Return a row for each warning that any point's case has."""
        cases = (one.result.case for one in self.points if one.result)
        return list(dict.fromkeys(row for case in cases for row in mission.notices(case)))

    def _background(self) -> summary.Rows:
        return []

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{study.in_columns(self._cells())}"

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for tag, row in zip(["th", *["td"] * len(self.points)], self._cells(), strict=True)
        )
        return f"{super()._repr_html_()}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
