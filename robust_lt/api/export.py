"""`export`: a trajectory for other tools."""

import os
from datetime import timedelta
from pathlib import Path

from robust_lt.api import arguments
from robust_lt.api.assembly import command
from robust_lt.api.plans import flown_again
from robust_lt.api.questions import margin_days, question_of
from robust_lt.errors import InputError
from robust_lt.output.exports.oem import oem_text
from robust_lt.output.exports.table import csv_text
from robust_lt.output.stored import files
from robust_lt.output.stored.results import NominalResult, RecoveryResult, Result, SweepResult


@command
def export(
    result: arguments.ResultLike,
    out: str | os.PathLike[str],
    *,
    p: float | str | None = None,
    margin: str | timedelta | None = None,
) -> Path:
    """Write the nominal plan, or the recovery of a `recover` result, for other tools.

    Args:
        result: A result, or its file.
        out: The file to write. Its ending chooses the format: .oem (CCSDS; km, km/s, ICRF, TDB),
            .csv (units in the header), or .json for one point of a sweep as a result of its own.
        p: Which point of a sweep.
        margin: The same, for a sweep over margins.

    Returns:
        The path of the file.

    Raises:
        InputError: `out` cannot be written, the plan misses its target, or an OEM is asked for
            and the case has no departure date.
    """
    loaded, path = arguments.result_of(result), Path(out)
    kind = arguments.choice(f"{path}: its ending", path.suffix, (".oem", ".csv", ".json"))
    files.require_writable(path, result)
    with arguments.naming(result):
        chosen = flown_again(_point(loaded, p, margin))
        text = files.document_text(chosen) if kind == ".json" else _exported(chosen, kind)
    return files.write_atomically(path, text)


def _exported(chosen: NominalResult, kind: str) -> str:
    flight, remark = chosen.nominal, f"Nominal plan. Status: {chosen.status}."
    if isinstance(chosen, RecoveryResult):
        found = chosen.recovery
        if not (found.recoverable and found.trajectory):
            raise InputError("recovery: this outage has none to export; export the plan instead")
        flight = found.trajectory
        remark = (
            f"Recovery from an outage of {found.duration_days:g} d from day {found.start_days:g}."
        )
    if not flight.verified:
        raise InputError("nominal: misses its target; export a result whose status is converged")
    if kind == ".csv":
        return csv_text(chosen.case, flight)
    return oem_text(chosen.case, flight, remark)


def _point(result: Result, p: float | str | None, margin: str | timedelta | None) -> NominalResult:
    if isinstance(result, NominalResult):
        if p is not None or margin is not None:
            name = "margin" if p is None else "p"
            raise InputError(
                f"{name}: picks a point of a sweep, but this result has one plan; drop it"
            )
        return result
    points = result.points if isinstance(result, SweepResult) else ()
    asked = {question_of(one): one for one in points}
    level = None if p is None else arguments.level_or_highest(p)
    days = None if margin is None else round(margin_days(margin), 10)
    picked = [
        point
        for one, point in asked.items()
        if level in (None, one.probability) and days in (None, one.margin_days)
    ]
    if len(picked) == 1 and (level or days):
        return picked[0]
    if len({one.probability for one in asked}) == len(asked) and next(iter(asked)).probability:
        name, listed = "p", [str(one.settings["p"]) for one in asked]
    else:
        name, listed = "margin", [f"{one.margin_days:g} d".replace("inf d", "max") for one in asked]
    raise InputError(f"{name}: must pick one point of this sweep; use one of: {', '.join(listed)}")
