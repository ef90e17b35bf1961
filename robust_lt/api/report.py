"""`report`: a result as one HTML page."""

import os
from pathlib import Path

from robust_lt.api import arguments
from robust_lt.api.assembly import command
from robust_lt.api.assess import assess
from robust_lt.api.nominal import nominal
from robust_lt.api.plans import flown_again
from robust_lt.api.questions import question_of
from robust_lt.api.solve import solve
from robust_lt.errors import InputError, NoAnswerError, notify
from robust_lt.mission.case_file.case import mission_of, progress_of
from robust_lt.output.results import (
    AssessResult,
    DesignResult,
    NominalResult,
    RecoveryResult,
    ReliabilityResult,
    Result,
    SweepResult,
)
from robust_lt.output.stored import files, overwriting
from robust_lt.output.stored.records import Baseline, LeastFuel
from robust_lt.problems.status import Status


@command
def report(result: arguments.ResultLike, out: str | os.PathLike[str]) -> Path:
    """Write a result as one self-contained HTML page.

    Args:
        result: Any result, or its file. A plan that has not been assessed is assessed first, and
            a recovery is shown alone. For a design for repeated outages, the least load under one
            outage is solved as its floor, unless it has encounters or a launcher.
        out: The page to write, ending in .html.

    Returns:
        The path of the page.

    Raises:
        InputError: `out` cannot be written, or a stored plan no longer meets its target.
    """
    from robust_lt.output.exports.report import page  # Matplotlib is slow to import.

    loaded, path = arguments.result_of(result), Path(out)
    arguments.choice(f"{path}: its ending", path.suffix, (".html", ".htm"))
    overwriting.require_room_for_export(path)
    with arguments.naming(result):
        loaded = flown_again(loaded)
    detail = _detail(loaded)
    text = page(loaded, detail, _deterministic(detail), _floor_kg(detail))
    return files.write_atomically(path, text)


def _floor_kg(detail: NominalResult | None) -> float | None:
    """Solve for the least one-outage load at the level of a design for repeated outages.

    The report shows it as a floor for that design's load. Return None for other results, or if
    there is no such floor.
    """
    if not (isinstance(detail, ReliabilityResult) and detail.reliability.by_load):
        return None
    mission = mission_of(detail.case)
    # Another plan or another launch is no floor, and in flight the load is fixed.
    if mission.encounters or mission.departure.launcher or progress_of(detail.case):
        return None
    notify("solving for the least load under one outage, which the report shows as the floor")
    try:
        return solve(
            detail.case, detail.reliability.load_probability, objective="load"
        ).propellant.load_kg
    except (InputError, NoAnswerError):
        notify("no least load was found for one outage, so the report shows no floor")
        return None


def _detail(result: Result) -> NominalResult | None:
    """Return the plan that the page describes, and assess it first if that can be done.

    For a sweep it is the safest point, converged if any is. For a recovery it is None.
    """
    if isinstance(result, RecoveryResult):
        return None
    if isinstance(result, AssessResult | DesignResult):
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


def _rank(point: DesignResult) -> tuple[bool, tuple[float, float]]:
    """Return a key that puts a sweep's safest converged point last."""
    return point.status == Status.CONVERGED, question_of(point).figures


def _deterministic(detail: NominalResult | None) -> Baseline | LeastFuel | None:
    """Return the least-fuel plan to price `detail` against, if it is known or quick to find."""
    if isinstance(detail, DesignResult):
        return detail.deterministic
    if not (detail and detail.nominal.verified):
        return None
    mission = mission_of(detail.case)
    if mission.encounters or progress_of(detail.case):  # That would take a whole search.
        return None
    try:
        least = nominal(detail.case).nominal
    except NoAnswerError:
        return None
    return LeastFuel(least.fuel_kg, least.final_mass_kg if mission.departure.launcher else None)
