"""`export`: a trajectory for other tools."""

import os
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.on_off import switched
from robust_lt.api.plans import flown_again, is_closest_approach
from robust_lt.api.questions import margin_level, probability_level, question_of
from robust_lt.errors import InputError, notify
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.catalog.ephemeris import is_the_sun
from robust_lt.mission.values.dates import J2000
from robust_lt.output.exports.gmat_script import GMAT_YEARS, script_text
from robust_lt.output.exports.oem import oem_text
from robust_lt.output.exports.table import csv_text
from robust_lt.output.exports.thrust_history import script_lines, thrust_history_text
from robust_lt.output.results import NominalResult, RecoveryResult, Result, SweepResult
from robust_lt.output.stored import files, overwriting
from robust_lt.output.stored.records import Trajectory
from robust_lt.output.studies import StudyResult
from robust_lt.output.tables import of_flight
from robust_lt.output.text import accuracy
from robust_lt.output.text.summary import setback
from robust_lt.problems.status import Status

_ENDINGS = (".oem", ".script", ".thf", ".csv", ".json")


@dataclass(frozen=True)
class Pick:
    """The arguments that pick one plan out of a sweep or a study."""

    p: float | str | None = None
    margin: str | timedelta | None = None
    point: int | None = None


@command
def export(
    result: arguments.ResultLike,
    out: str | os.PathLike[str],
    *,
    p: float | str | None = None,
    margin: str | timedelta | None = None,
    point: int | None = None,
    on_off: str | timedelta | None = None,
    oem_version: str | None = None,
    time_scale: str | None = None,
) -> Path:
    """Write the nominal plan, or the recovery of a `recover` result, for other tools.

    Args:
        result: A result, or its file.
        out: The file to write. Its ending chooses the format: .oem (CCSDS; km, km/s, ICRF),
            .script (a whole GMAT script), .thf (GMAT's thrust history), .csv (units in the
            header), or .json for a result of its own.
        p: For a sweep, the probability of the point to export.
        margin: For a sweep over margins, the margin of the point to export.
        point: For a study, the point to export, counted from 1. With none, a .csv file has a row
            for each point.
        on_off: The length of a cycle, such as "7 d". Each cycle gets at most one period of full
            thrust and one coast. The change in fuel and margin is printed on standard error.
        oem_version: "2.0" (the default), or "1.0" for GMAT.
        time_scale: An OEM's time scale: "tdb" (the default), or "utc" for GMAT.

    Returns:
        The path of the file.

    Raises:
        InputError: `out` cannot be written, the plan misses its target, or an OEM is asked for
            and the case has no departure date.
        NoAnswerError: No plan that hits was found in such cycles.
    """
    path, notes = exported(
        result, Path(out), Pick(p, margin, point), on_off, oem_version, time_scale
    )
    for note in notes:
        notify(note)
    return path


@command
def exported(
    result: arguments.ResultLike,
    path: Path,
    pick: Pick,
    on_off: str | timedelta | None,
    oem_version: str | None,
    time_scale: str | None,
) -> tuple[Path, list[str]]:
    """Do what `export` does, and return the notes for the user as well as the path."""
    loaded, notes = arguments.result_of(result), list[str]()
    kind = arguments.choice(f"{path}: its ending", path.suffix, _ENDINGS)
    version = arguments.choice("oem_version", oem_version or "2.0", ("1.0", "2.0"))
    usual = "utc" if kind == ".thf" else "tdb"
    scale = arguments.choice("time_scale", time_scale or usual, ("tdb", "utc"))
    if kind != ".oem" and (oem_version or scale != usual):
        raise InputError(f"oem_version and time_scale: apply to an OEM, and not to a {kind} file")
    if isinstance(loaded, StudyResult) and (kind, pick, on_off) == (".csv", Pick(), None):
        overwriting.require_room_for_export(path)
        return files.write_atomically(path, csv_text(flown_again(loaded).table())), []
    with arguments.naming(result):
        chosen = flown_again(_picked(loaded, pick))
    if on_off is not None or kind == ".thf":
        what = "a .thf file" if on_off is None else "on_off"
        arguments.require_one_leg(
            mission_of(chosen.case), what, "export the plan as .oem, .script or .csv"
        )
    if kind != ".json":
        overwriting.require_room_for_export(path)
    elif on_off is None:
        overwriting.require_other_than(result, path)
        return chosen.save(path), []
    else:
        overwriting.require_room_for_result(path, overwriting.ON_OFF, result)
    with arguments.naming(result):
        flight, remark = _flight(chosen)
        notes += [remark] * (not flight.verified)
        departure = _departure(chosen.case, kind) if kind not in (".csv", ".json") else None
        if kind == ".json" and isinstance(chosen, RecoveryResult):
            raise InputError("on_off: a recovery is written as .oem, .script, .thf or .csv")
    if on_off is not None:
        flight, notes = switched(chosen, flight, on_off)
        remark = f"{remark} {notes[0]}"
    if departure and kind == ".oem":
        text = oem_text(chosen.case, departure, flight, remark, version, scale == "utc")
    elif departure and kind == ".script":
        if chosen.case.departure_date is None:
            notes.append("The case has no date, so the script starts at J2000.")
        text = script_text(chosen.case, departure, flight, remark)
    elif departure:
        text = thrust_history_text(mission_of(chosen.case), departure, flight)
        notes += ["% For the GMAT script in the manual:", *script_lines(departure, flight)]
    elif kind == ".csv":
        text = csv_text(of_flight(chosen.case, flight))
    else:  # The old result's probability and margin are not this plan's.
        parts = common(chosen.case, Status.CONVERGED, {"on_off": str(on_off)}, Stopwatch())
        text = files.document_text(NominalResult(nominal=flight, policy=chosen.policy, **parts))
    return files.write_atomically(path, text), notes


def _flight(chosen: NominalResult) -> tuple[Trajectory, str]:
    """Return the flight to export, and a remark that says what it is."""
    flight, remark = chosen.nominal, f"Nominal plan. Status: {chosen.status}."
    if isinstance(chosen, RecoveryResult):
        found = chosen.recovery
        if not (found.recoverable and found.trajectory):
            raise InputError("recovery: this outage has none to export; export the plan instead")
        flight = found.trajectory
        remark = f"Recovery from {setback(found)}."
    if is_closest_approach(chosen):  # In a last burn there may be nothing better to fly.
        return flight, f"The closest flight found, which misses by {accuracy.miss(flight)}."
    if not flight.verified:
        raise InputError("nominal: misses its target; export a result whose status is converged")
    return flight, remark


def _departure(case: Case, kind: str) -> datetime:
    """Return the date at which an export starts, or refuse a case that its format cannot hold."""
    mission, departure = mission_of(case), case.departure_date
    scales = mission.scales
    if kind == ".script":  # Only the Sun pulls in it, so any date will do.
        departure = departure or J2000
        end = departure + timedelta(mission.deadline.duration * scales.days)
        if departure.year not in GMAT_YEARS or end.year not in GMAT_YEARS:
            raise InputError(
                f"departure.date: GMAT flies only from {GMAT_YEARS[0]} to {GMAT_YEARS[-1]}; "
                "export CSV"
            )
    if departure is None:
        raise InputError(
            f"departure.date: a {kind} file needs one; add it and plan again, or export CSV"
        )
    if not is_the_sun(scales.km * scales.km_s**2):
        raise InputError(
            f"central_body.mu: is not the Sun's, on which a {kind} file is centred; export CSV"
        )
    return departure


def _picked(result: Result, pick: Pick) -> NominalResult:
    """Return the one plan that `result` holds, or the point of it that is picked."""
    if not isinstance(result, StudyResult):
        if pick.point is not None:
            raise InputError("point: picks a point of a study, and this result is none; drop it")
        return _point(result, pick.p, pick.margin)
    if pick.point is None or pick != Pick(point=pick.point):
        raise InputError(
            f"point: must pick one of this study, from 1 to {len(result.points)}, and alone; "
            "or export them all as .csv"
        )
    chosen = result.points[limits.whole_number("point", pick.point, 1, len(result.points)) - 1]
    if chosen.result is None:
        raise InputError(f"point: {pick.point} has no result; its status is {chosen.status!r}")
    return chosen.result


def _point(result: Result, p: float | str | None, margin: str | timedelta | None) -> NominalResult:
    """Return the one plan that `result` holds, or the sweep's point at `p` or `margin`."""
    if isinstance(result, NominalResult):
        if p is not None or margin is not None:
            name = "margin" if p is None else "p"
            raise InputError(
                f"{name}: picks a point of a sweep, but this result has one plan; drop it"
            )
        return result
    points = result.points if isinstance(result, SweepResult) else ()
    asked = {question_of(one): one for one in points}
    level = None if p is None else probability_level(p).value
    days = None if margin is None else round(margin_level(margin).value, 10)
    pairs = [(*one.figures, point) for one, point in asked.items()]
    picked = [
        point for own, length, point in pairs if level in (None, own) and days in (None, length)
    ]
    if len(picked) == 1 and (level or days):
        return picked[0]
    if len({one.probability for one in asked}) == len(asked) and next(iter(asked)).probability:
        name, listed = "p", [str(one.settings["p"]) for one in asked]
    else:
        name, listed = "margin", [f"{one.figures[1]:g} d".replace("inf d", "max") for one in asked]
    raise InputError(f"{name}: must pick one point of this sweep; use one of: {', '.join(listed)}")
