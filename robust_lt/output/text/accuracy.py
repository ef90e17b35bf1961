"""How near a flight comes to its bodies, and how well the model knows where those are."""

from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of, position_errors_km
from robust_lt.mission.values.quantities import rounded
from robust_lt.output.stored.records import Trajectory

# No ephemeris is better than these, so a smaller miss says nothing more.
_LEAST_KM, _LEAST_M_S = 1.0, 0.01
_NOTABLE_KM = 100.0  # About the miss that a verified flight is allowed.


def miss(flight: Trajectory) -> str:
    """Describe the worst miss. Each leg starts from its body, so misses do not add up."""
    km = max([flight.miss_km, *(one.miss_km for one in flight.encounters or ())])
    distance, speed = _or_under(km, _LEAST_KM), _or_under(flight.miss_m_s, _LEAST_M_S)
    return f"{distance} km and {speed} m/s"


def of_bodies(case: Case) -> str | None:
    """Say how far the model may misplace each body, or return None if no error is notable."""
    encounters = [printable(one.name) for one in mission_of(case).encounters]
    errors = dict[str, float]()
    for name, km in zip(
        ["the departure", *encounters, "the target"], position_errors_km(case), strict=False
    ):
        errors[name] = max(km, errors.get(name, 0.0))
    notable = [f"{name} by {rounded(km, 2)} km" for name, km in errors.items() if km > _NOTABLE_KM]
    return f"the model may misplace {', '.join(notable)}" if notable else None


def _or_under(value: float, least: float) -> str:
    """Write a value to two digits or, if it is too small to mean anything, as under `least`."""
    return rounded(value, 2) if value >= least else f"under {least:g}"
