"""Tables as spreadsheets save them: any separator, either decimal mark, titles and empty rows."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.values import quantities
from robust_lt.mission.values.text import plain

_SEPARATORS = "\t;,| "
_HEADER_WITHIN, _LONGEST_HEADER = 2000, 5000  # Rows, and characters.
_LONGEST_ROW = 100_000
# A spreadsheet's errors, such as #DIV/0!, start like a comment and must not be skipped.
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]$|N/A$|#+$)|#+ ")
_STARTS_A_ROW = re.compile(r"[^#%0-9]*[0-9]")
# These are clear in a header, if not elsewhere: no electric thruster gives meganewtons.
_SPELLINGS = {"mn": "mN", "Mn": "mN", "MN": "mN", "MG": "mg", "Mg": "mg", "kWe": "kW", "KWE": "kW"}
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)
_AVERAGE = re.compile(r"average:?|avg\.?:?|mean:?", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Title:
    """The head of one column, such as "Thrust (mN)" or "flow_mg_s"."""

    place: int
    text: str

    @property
    def words(self) -> list[str]:
        """The title's words in lower case, without any in brackets. "ElapsedDays" is two."""
        bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=UTC)", " ", _BRACKETED.sub(" ", self.text))
        return re.findall(r"[^\W_]+", bare.lower())

    @property
    def all_words(self) -> list[str]:
        """The title's words, with those in brackets."""
        return Title(self.place, re.sub(r"[()\[\]]", " ", self.text)).words

    @property
    def bracketed(self) -> list[str]:
        return _BRACKETED.findall(self.text)

    def unit(self, dimension: quantities.Dimension) -> float | None:
        """Return the size of the unit that the title names, if that is one of `dimension`."""
        parts = [one for one in re.split(r"[\s_,/]+", self.text) if one != "per"]
        bracketed = [unit for one in self.bracketed for unit in (one, one.split(" ")[0])]
        for unit in bracketed or ["/".join(parts[-2:]), *parts[-1:]]:
            try:
                first, *rest = unit.split("/")
                is_clear = rest or dimension is not quantities.MASS  # "Mg" alone may be tonnes.
                spelled = _SPELLINGS.get(first, first) if is_clear else first
                return quantities.quantity("1 " + "/".join([spelled, *rest]), dimension)
            except ValueError:
                continue
        return None


@dataclass(frozen=True)
class Table:
    """The rows of a table as text, under their titles."""

    titles: list[Title]
    rows: list[Row]
    above: list[Row]  # Titles and comments.
    separator: str

    def texts(self, title: Title) -> list[str]:
        """Return the cells under a title, and refuse a row that has none."""
        for line, cells in self.rows:
            if len(cells) <= title.place or not cells[title.place]:
                raise InputError(f"line {line}: has no value under {title.text!r}; fill it in")
        return [row.cells[title.place] for row in self.rows]

    def numbers(self, *titles: Title) -> Array:
        """Return the numbers under these titles, with one column for each."""
        columns = [self.texts(title) for title in titles]
        mark = _decimal_mark([cell for column in columns for cell in column])
        mark = mark or _decimal_mark([cell for row in self.rows for cell in row.cells])
        usual = mark or ("," if self.separator == ";" else ".")
        values = [
            [
                _number(cell, usual, bool(mark), row.line, title)
                for cell, row in zip(one, self.rows, strict=True)
            ]
            for one, title in zip(columns, titles, strict=True)
        ]
        return np.array(values).T

    def measured(self, *columns: tuple[Title, quantities.Dimension]) -> Array:
        """Return the numbers in these columns in km, s and kg, by the unit in each title."""
        sizes = []
        for title, dimension in columns:
            if (size := title.unit(dimension)) is None:
                example = f"{' '.join(title.words[:2])} ({dimension.example.split()[1]})"
                raise InputError(
                    f"column {title.text!r}: names no unit of {dimension.name}; "
                    f'write it like "{example}"'
                )
            sizes.append(size)
        return self.numbers(*(title for title, _ in columns)) * np.array(sizes)


def parse_table(
    text: str, is_header: Callable[[list[Title]], bool], wanted: str, most_rows: int | None = None
) -> Table:
    """Read the table under the first row whose titles pass `is_header`.

    `wanted` describes such a header, for the error if there is none. A table with more than
    `most_rows` rows is refused.
    """
    lines = unicodedata.normalize("NFKC", plain(text)).split("\n")
    for separator in _SEPARATORS:
        for place, line in enumerate(lines[:_HEADER_WITHIN]):
            cells = _cells(line.lstrip("#% "), separator) if len(line) < _LONGEST_HEADER else []
            if len(cells) > 1 and is_header([Title(*one) for one in enumerate(cells)]):
                if most_rows:  # Splitting the rows takes far longer than counting them.
                    count = sum(1 for one in lines[place + 1 :] if _STARTS_A_ROW.match(one))
                    limits.whole_number("the number of rows", max(count, 2), 2, most_rows)
                rows = [Row(n, _cells(one, separator)) for n, one in enumerate(lines, start=1)]
                return _under(cells, rows[:place], rows[place + 1 :], separator)
    raise InputError(f"has no header row with {wanted}")


def _cells(line: str, separator: str) -> list[str]:
    """Split a line into cells, without the marks that a spreadsheet adds."""
    if len(line) > _LONGEST_ROW:
        raise InputError(f"has a line of {len(line):,} characters; is it the right file?")
    if separator == " ":
        return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]{0,20}[)\]])?", line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    # A spreadsheet marks a cell as text with a leading apostrophe, or writes it as ="text".
    cells = [re.sub(r'^\'|^="(.*)"$', r"\1", cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _under(header: list[str], above: list[Row], below: list[Row], separator: str) -> Table:
    """Make a table of the rows below a header, without comments, totals and a row of units."""
    rows = [
        row
        for row in below
        if row.cells
        and not re.fullmatch("#+", "".join(row.cells))
        and not _COMMENT.match(row.cells[0])
        and row.cells != header
        and not any(map(_TOTAL.fullmatch, row.cells))
    ]
    while rows and any(map(_AVERAGE.fullmatch, rows[-1].cells)):  # Higher up it names a setting.
        rows.pop()
    if rows and not any(re.match(r"[-+.]*[0-9]", cell) for cell in rows[0].cells):  # Units.
        units = [cell.strip("()[]-") for cell in rows.pop(0).cells] + [""] * len(header)
        header = [f"{a} ({b})" if b else a for a, b in zip(header, units, strict=False)]
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"line {line}: has {len(cells)} values under {len(header)} titles; "
                "with decimal commas, separate the columns by semicolons"
            )
    if not rows:
        raise InputError("has no rows under its header")
    return Table([Title(*one) for one in enumerate(header)], rows, above, separator)


def _grouped(mark: str) -> str:
    """Return a pattern for a whole number with `mark` or a space between its thousands."""
    return rf"[1-9][0-9]{{0,2}}(?:[{mark} '\u2019][0-9]{{3}})+"


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the mark that some cell shows to be decimal, since it cannot separate thousands."""
    for mark in ".,":
        might_group = re.compile(rf"[-+]?{_grouped(mark)}")
        decimal = re.compile(rf"[-+]?[0-9 .,'\u2019]*[{mark}][0-9]*(?:[eEdD][-+]?[0-9]+)?")
        if any(decimal.fullmatch(cell) and not might_group.fullmatch(cell) for cell in cells):
            return mark
    return None


def _number(cell: str, mark: str, is_shown: bool, line: int, title: Title) -> float:
    """Read a cell whose decimal mark is `mark`, or raise an InputError.

    `is_shown` says that some cell has proved the mark. If none has, a cell with the other mark is
    refused as ambiguous.
    """
    place = f"line {line}: {cell[:40]!r} under {title.text!r}"
    other = "." if mark == "," else ","
    if other in cell and not is_shown:
        raise InputError(
            f"{place} is ambiguous, since its {'point' if other == '.' else 'comma'} may separate "
            "thousands; leave it out if it does, and add a zero at the end if it does not"
        )
    bare = re.sub(
        rf"^([-+]?)({_grouped(other)})(?![0-9])",
        lambda found: found[1] + re.sub(r"\D", "", found[2]),
        cell,
    )
    if "%" in title.text:  # The title's unit is applied later, and must count only once.
        bare = bare.removesuffix("%")
    try:
        if other not in bare:
            return quantities.pure_number(re.sub(r"(?<=[0-9])[dD]", "e", bare.replace(",", ".")))
    except ValueError:
        pass
    raise InputError(f"{place} is not a number like the others; correct it, or remove the row")
