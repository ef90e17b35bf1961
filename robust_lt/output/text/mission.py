"""What a summary says of the mission itself."""

import math
from datetime import datetime, timedelta

from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of, notices_of
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.frames import inclination_degrees
from robust_lt.mission.values.quantities import AU_KM
from robust_lt.output.stored.records import FuelMap
from robust_lt.output.text.summary import Rows


def dates(case: Case, searched: FuelMap | None) -> Rows:
    """Return the rows of a plan's dates, and of how they were chosen from any windows."""
    if case.departure_date is None:
        return []
    mission = mission_of(case)
    own = _span(case.departure_date, mission.duration * mission.scales.days)
    if searched is None:
        return [("Dates", own)]
    leaving = parse_date(searched.first_departure) + timedelta(searched.best_departure_days)
    days = searched.best_arrival_days - searched.best_departure_days * (not searched.by_flight_time)
    if searched.least_fuel_kg is None:
        return [("Dates", f"{own}; no plan was found on any dates of the windows")]
    if abs(leaving - case.departure_date).total_seconds() < 90 and (
        abs(days - mission.duration * mission.scales.days) < 2e-3
    ):
        best = "most final mass" if searched.reference_mass_kg else "least fuel"
        return [("Dates", f"{own}; those of {best} in the windows")]
    other = "Least-fuel dates", f"{_span(leaving, days)}, for {searched.least_fuel_kg:.2f} kg"
    if searched.reference_mass_kg:
        delivered = searched.reference_mass_kg - searched.least_fuel_kg
        other = "Dates of most mass", f"{_span(leaving, days)}, for {delivered:.2f} kg at arrival"
    return [("Dates", f"{own}; moved for safety"), other]


def _span(leaving: datetime, days: float) -> str:
    """Write the first and the last moment of a flight."""
    # This rounds to the nearest minute.
    ends = (leaving + timedelta(day, seconds=30) for day in (0, days))
    return " to ".join(end.isoformat(" ", "minutes") for end in ends) + " TDB"


def notices(case: Case) -> Rows:
    """Return a row for each warning that was given when the case was read."""
    return [("Warning", printable(text)) for text in notices_of(case)]


def orbits(case: Case) -> Rows:
    """Return the rows that describe the departure's orbit and the target's."""
    mission = mission_of(case)
    unit, size = ("au", AU_KM) if mission.scales.km > 0.1 * AU_KM else ("km", 1.0)
    rows = []
    for name, elements in (
        ("Departure", mission.departure.state),
        ("Target", mission.arrival.target.elements),
    ):
        e = math.hypot(*elements[1:3])
        state = to_cartesian(elements).reshape(2, 3) @ mission.frame.T
        a = elements[0] / (1 - e**2) * mission.scales.km / size
        i = inclination_degrees(state.ravel())
        rows.append((f"{name} orbit", f"a {a:.5g} {unit}, e {e:.3f}, inclination {i:.1f} deg"))
    return rows
