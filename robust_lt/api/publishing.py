"""From a result to files for people and for other tools."""

import os
from pathlib import Path

from robust_lt.api import arguments
from robust_lt.api.assembly import command
from robust_lt.api.examining import assess
from robust_lt.api.planning import nominal
from robust_lt.design.front import HIGHEST
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.mission.case import mission_of
from robust_lt.output.exports.oem import oem_text
from robust_lt.output.exports.table import csv_text
from robust_lt.output.stored import convert, files
from robust_lt.output.stored.results import (
    AssessResult,
    NominalResult,
    RecoveryResult,
    Result,
    SolveResult,
    SweepResult,
)
from robust_lt.problems.status import Status


@command
def report(result: arguments.ResultLike, out: str | os.PathLike[str]) -> Path:
    """Write one self-contained HTML page. A plan that has not been assessed is assessed first."""
    from robust_lt.output.exports.report import page  # Matplotlib is slow to import.

    loaded, path = arguments.result_of(result), Path(out)
    arguments.choice(f"{path}: its ending", path.suffix, (".html", ".htm"))
    files.require_writable(path, result)
    with arguments.naming(result):
        _fly_again(loaded)
    detail = _detail(loaded)
    return files.write_atomically(path, page(loaded, detail, _least_fuel_kg(detail)))


@command
def export(
    result: arguments.ResultLike, out: str | os.PathLike[str], *, p: float | str | None = None
) -> Path:
    """Write the trajectory, or a result's recovery, as .oem or .csv.

    `p` picks a point of a sweep, which .json then saves as a result of its own.
    """
    loaded, path = arguments.result_of(result), Path(out)
    kind = arguments.choice(f"{path}: its ending", path.suffix, (".oem", ".csv", ".json"))
    files.require_writable(path, result)
    with arguments.naming(result):
        _fly_again(chosen := _point(loaded, p))
        text = files.document_text(chosen) if kind == ".json" else _exported(chosen, kind)
    return files.write_atomically(path, text)


def _fly_again(result: Result) -> None:
    """A file's word that a flight was verified is not enough: the file may have been edited."""
    for part in result.points if isinstance(result, SweepResult) else [result]:
        flights = [part.nominal] if isinstance(part, NominalResult) else []
        if isinstance(part, RecoveryResult) and part.recovery.trajectory:
            flights.append(part.recovery.trajectory)
        for flight in flights:
            if flight.verified:
                convert.plan_of(mission_of(part.case), flight)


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


def _point(result: Result, p: float | str | None) -> NominalResult:
    if isinstance(result, NominalResult):
        if p is not None:
            raise InputError("p: picks a point of a sweep, but this result has one plan; drop it")
        return result
    points = result.points if isinstance(result, SweepResult) else ()
    levels = {one.probability.requested or HIGHEST: one for one in points}
    if p is None or arguments.level_or_highest(p) not in levels:
        listed = ", ".join(str(one.probability.requested or "max") for one in points)
        raise InputError(f"p: must pick one point of this sweep; use one of: {listed}")
    return levels[arguments.level_or_highest(p)]


def _detail(result: Result) -> NominalResult | None:
    if isinstance(result, AssessResult):
        return result
    if isinstance(result, NominalResult):
        if not (result.nominal.verified and mission_of(result.case).outages):
            return result if result.kind == "nominal" else None
        try:
            return assess(result)
        except NoAnswerError as error:
            return error.result
    points = result.points if isinstance(result, SweepResult) else ()
    return max(points, key=_rank, default=None)


def _rank(point: SolveResult) -> tuple[bool, float]:
    return point.status == Status.CONVERGED, point.probability.achieved or 0.0


def _least_fuel_kg(detail: NominalResult | None) -> float | None:
    if isinstance(detail, SolveResult):
        return detail.deterministic.fuel_kg
    try:
        return nominal(detail.case).nominal.fuel_kg if detail and detail.nominal.verified else None
    except NoAnswerError:
        return None
