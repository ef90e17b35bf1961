"""A trajectory as a CSV table."""

import csv
import io

import numpy as np

from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.values.dates import iso_date
from robust_lt.output.sampling import full_throttle
from robust_lt.output.stored.records import Trajectory


def csv_text(case: Case, flight: Trajectory) -> str:
    """Return a flight as CSV text, with a row for each time. It holds none of the user's text."""
    full = full_throttle(mission_of(case), flight, flight.time_days, flight.position_km)
    thrust = np.vstack([flight.thrust_rtn, np.zeros(3)])
    columns = {
        "time_days": flight.time_days,
        **{f"{axis}_km": flight.position_km[:, i] for i, axis in enumerate("xyz")},
        **{f"v{axis}_km_s": flight.velocity_km_s[:, i] for i, axis in enumerate("xyz")},
        "mass_kg": flight.mass_kg,
        **{f"thrust_{axis}_fraction": thrust[:, i] for i, axis in enumerate("rtn")},
        "available_thrust_N": full[:, 0],
    }
    table = {name: one.tolist() for name, one in columns.items()}
    if case.departure_date:
        table["date_tdb"] = [iso_date(case.departure_date, day) for day in flight.time_days]
    text = io.StringIO()
    csv.writer(text).writerows([list(table), *zip(*table.values(), strict=True)])
    return text.getvalue()
