"""A table as CSV."""

import csv
import io
import math

from robust_lt.errors import printable
from robust_lt.output.tables import Table


def csv_text(table: Table) -> str:
    """Return a table as CSV text, with an empty cell for each number that is not known."""
    columns = ([name, *map(_cell, column)] for name, column in table.items())
    text = io.StringIO()
    csv.writer(text).writerows(zip(*columns, strict=True))
    return text.getvalue()


def _cell(value: float | str) -> str:
    """Write one cell. A quote before a text keeps a spreadsheet from running it as a formula."""
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return "" if math.isnan(value) else str(value)
