"""`import`: a plan made elsewhere, as a result that every other command takes."""

import os
from pathlib import Path

from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.errors import InputError, notify
from robust_lt.importing.table import (
    adopted,
    after_first_burns,
    extra_mass_kg,
    on_its_dates,
    scope_of,
)
from robust_lt.mission.case_file.case import mission_of, routes_of, windows_of
from robust_lt.mission.formats.thrust_files import read_thrust
from robust_lt.mission.values.frames import FRAMES
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.output.stored.records import Imported
from robust_lt.output.text.summary import import_warnings
from robust_lt.problems.status import Status

_DATES_TAKEN = (
    ". Its first and last rows were taken for the departure and the arrival; if they are not, "
    "give those dates in the case in place of its windows"
)


@command
def import_plan(
    case: arguments.CaseLike, table: str | os.PathLike[str], *, frame: str | None = None
) -> NominalResult:
    """Read a thrust table from another optimiser, and correct it onto the target.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        table: An EMTG result, a GMAT thrust history, an STK ephemeris with thrust, or a CSV file
            of times or dates and thrust in RTN or inertial axes.
        frame: The axes of inertial columns, if the file names none: "ecliptic" (the default) or
            "icrf".

    Returns:
        The plan, flown by an independent integrator. Its `imported` says how much was changed.

    Raises:
        InputError: The table cannot be read, or needs a large change. The message gives the likely
            cause.
    """
    watch, case = Stopwatch(), arguments.case_of(case)
    if len(routes_of(case)) > 1:
        raise InputError("encounters: leave flybys to choose; give only those that the plan flies")
    frame = frame and arguments.choice("frame", frame, FRAMES)
    with arguments.naming(table):
        given = read_thrust(Path(table), scope_of(case))
        if frame and given.is_frame_certain:
            notify(f"frame: is not used, since {table} names its own")
            frame = None
        if given.unknown_axes and not frame:
            raise InputError(
                f"its axes {given.unknown_axes[:40]!r} are not known; give --frame icrf if they "
                "are equatorial, or --frame ecliptic"
            )
        has_windows, case = bool(windows_of(case)), on_its_dates(case, given)
        case, given = after_first_burns(case, given)
        equatorial = FRAMES[frame or given.frame or "ecliptic"]
        try:
            found = adopted(mission_of(case), given, equatorial)
        except InputError as error:
            raise InputError(f"{error}{_DATES_TAKEN * has_windows}") from None
    plan, scales = found.plan, found.plan.mission.scales
    imported = Imported(
        change=found.change,
        fuel_before_kg=found.given.fuel * scales.kg,
        miss_before_km=found.given.miss_position * scales.km,
        interpolated=found.reading.interpolated,
        rows=found.timing.value,
        extra_mass_kg=extra_mass_kg(plan, given),
        first_burns_kg=given.first_burns_kg or None,
        later_burns_kg=given.later_burns_kg or None,
        was_rejected=given.was_rejected or None,
    )
    for warning in import_warnings(imported):
        notify(f"{table}: {warning}")
    parts = common(case, Status.CONVERGED, {"table": Path(table).name, "frame": frame}, watch)
    return NominalResult(nominal=flights.trajectory(plan), imported=imported, **parts)
