"""Sizes beyond which a request is refused at once. All are far above real use."""

from numbers import Integral

from robust_lt.errors import InputError

CASE_BYTES = 1_000_000
TABLE_BYTES = 20_000_000  # The largest table of states or of thrust.
RESULT_BYTES = 200_000_000
LINES = 500_000  # The most lines in any table, without the empty ones at its end.
SETTINGS = 100  # The most settings in a throttle table.
THRUSTERS = 20
ENCOUNTERS = 10
PARTS = 10  # The most parts in a mixture of laws.
FAULTS = 20
NO_THRUST_TIMES = 200
EFFORT = 1_000
REVOLUTIONS = 50
ECCENTRICITY = 0.98
INTERVALS = 20_000
RUNS = 1_000_000
OUTAGES = 1_000
EXPECTED_OUTAGES = 200  # Laws that give more in a flight could reach the limit above.
JOBS = 512
LEVELS = 200
ROUTES = 64
STUDY_KEYS = 3
STUDY_POINTS = 1_000
ITERATIONS = 10_000_000


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """Check that the argument `name` is a whole number in this range, and return it."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name}: {value!r} is not a whole number")
    if not lowest <= int(value) <= highest:
        raise InputError(f"{name}: {value} is out of range; use {lowest} to {highest:,}")
    return int(value)


def too_eccentric(eccentricity: float) -> str:
    """Return the error message for an orbit whose eccentricity is above `ECCENTRICITY`."""
    return (
        f"the orbit's eccentricity is {eccentricity:.6g}, above the limit of {ECCENTRICITY}; "
        "robust-lt cannot follow a body on so long an orbit, as that of a long-period comet"
    )
