"""Names and dates as other tools take them."""

import unicodedata

from robust_lt.errors import printable

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def ascii_line(text: str) -> str:
    """Make text into one short line of printable ASCII, as an OEM and a GMAT script need."""
    parts = unicodedata.normalize("NFKD", printable(text))
    bare = "".join(char for char in parts if not unicodedata.combining(char))
    bare = bare.translate(str.maketrans("[]", "()"))  # Orekit takes a final [...] for a unit.
    return bare.encode("ascii", "replace").decode()[:200].strip()


def gregorian(iso_date: str) -> str:
    """Write a date as GMAT does: "29 Jan 2019 16:35:00.000"."""
    day, clock = iso_date.split("T")
    year, month, number = day.split("-")
    return f"{number} {_MONTHS[int(month) - 1]} {year} {clock}"
