"""`import`: a plan made elsewhere, as a result that every other command takes."""

import os
from pathlib import Path

from robust_lt import limits
from robust_lt.analysis.imported_table import adopted, on_its_dates
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.formats.thrust_table import parse_thrust_table
from robust_lt.mission.values.frames import FRAMES
from robust_lt.mission.values.text import read_text
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.output.stored.records import Imported
from robust_lt.problems.status import Status


@command
def import_plan(
    case: arguments.CaseLike, table: str | os.PathLike[str], *, frame: str | None = None
) -> NominalResult:
    """Read a thrust table from another optimiser, and correct it onto the target.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        table: A CSV file of times or dates, and thrust in RTN or inertial axes.
        frame: Of its inertial columns: "ecliptic" (the default) or "icrf".

    Returns:
        The plan, flown by an independent integrator. Its `imported` says how much was changed.

    Raises:
        InputError: The table cannot be read, or needs a large change. The message gives the likely
            cause.
    """
    watch, case = Stopwatch(), arguments.case_of(case)
    frame = frame and arguments.choice("frame", frame, FRAMES)
    with arguments.naming(table):
        given = parse_thrust_table(read_text(Path(table), limits.TABLE_BYTES))
        case = on_its_dates(case, given)
        flight, plan = adopted(mission_of(case), given, FRAMES[frame or given.frame or "ecliptic"])
    scales = plan.mission.scales
    imported = Imported(
        change=flight.change_to(plan),
        fuel_before_kg=flight.plan.fuel * scales.kg,
        miss_before_km=flight.plan.miss_position * scales.km,
        interpolated=flight.reading.interpolated,
    )
    parts = common(case, Status.CONVERGED, {"table": Path(table).name, "frame": frame}, watch)
    return NominalResult(nominal=flights.trajectory(plan), imported=imported, **parts)
