"""A thruster's settings, from a CSV table with units in its header or an EMTG throttle table."""

import re
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.catalog.performance import require_possible
from robust_lt.mission.formats.tables import Table, Title, parse_table
from robust_lt.mission.values import quantities
from robust_lt.mission.values.quantities import FLOW, FORCE, G0_KM_S2, ISP, POWER, Dimension
from robust_lt.mission.values.text import read_table

_EMTG_TITLES = ("label", "flow", "current", "voltage", "thrust", "isp", "efficiency", "power")
_EMTG_KEY = re.compile(r"ppu |high_|2dpoly", re.IGNORECASE)
_WORDS = {
    "power": {"power", "p", "pin"},
    "thrust": {"thrust", "force", "t", "f"},
    "flow": {"flow", "flowrate", "massflow", "mdot"},
}
_ISP = {"isp", "impulse"}
_ISP_AGREES = 0.03
_PARTS = {"anode", "cathode", "neutralizer", "neutraliser", "main", "keeper", "discharge"}
_ROUNDED_SUM = 2e-3


def read_settings(path: Path) -> tuple[Array, bool]:
    """Read rows of kW, mN and mg/s by rising power, and say whether the table is EMTG's.

    A setting that gives no more thrust for more power is left out. The powers of an EMTG table are
    divided by its PPU efficiency.
    """
    wanted = 'power, thrust and flow, such as "power (kW), thrust (mN), flow (mg/s)"'
    table = parse_table(read_table(path, limits.CASE_BYTES), _is_header, wanted)
    efficiency = 1.0
    if is_emtgs := table.titles[0].words[:2] == ["throttle", "level"]:
        efficiency = _ppu_efficiency(table)
        settings = [
            row for row in table.rows if len(row.cells) > 2 and not _EMTG_KEY.match(row.cells[0])
        ]
        table = replace(table, rows=settings)
        if not settings:
            raise InputError("has no settings under its header")
    if _is_by_position(table.titles):
        rows = table.numbers(*(Title(_EMTG_TITLES.index(name), name) for name in _WORDS))
    else:
        rows = _by_titles(table, is_emtgs)
    _require_no_sum(table, rows)
    for row, (power, thrust, flow) in zip(table.rows, rows.tolist(), strict=True):
        try:
            if power or thrust or flow:  # Some tables start with a row for "off".
                require_possible(power, thrust, flow, at_full_power=power == rows[:, 0].max())
        except ValueError as error:
            raise InputError(f"line {row.line}: {error}") from None
    if not rows.any():
        raise InputError("has no setting that gives thrust")
    return _useful(rows[rows.any(axis=1)] / np.array([efficiency, 1, 1])), is_emtgs


def _is_by_position(titles: list[Title]) -> bool:
    """Tell whether to read the columns by their places, as EMTG does.

    That is so for a table with EMTG's header, unless its titles give the units or another order.
    """
    if titles[0].words[:2] != ["throttle", "level"] or len(titles) != len(_EMTG_TITLES):
        return False
    named = {name: _named(titles, words) for name, words in _WORDS.items()}
    moved = any(
        found and titles[_EMTG_TITLES.index(name)] not in found for name, found in named.items()
    )
    return not moved and not all(found and found[0].bracketed for found in named.values())


def _is_header(titles: list[Title]) -> bool:
    """Tell whether these titles name the power, the thrust, and the flow or the Isp."""
    found = [
        _named(titles, one) for one in (_WORDS["power"], _WORDS["thrust"], _WORDS["flow"] | _ISP)
    ]
    return _is_by_position(titles) or (all(found) and len(set().union(*found)) > 2)


def _named(titles: list[Title], words: set[str]) -> list[Title]:
    """Return the titles that have one of these words."""
    return [title for title in titles if words & {*title.words, "".join(title.words[:2])}]


def _column(table: Table, words: set[str], dimension: Dimension) -> tuple[Title, Dimension]:
    """Find the one column of a quantity for the whole thruster, or refuse the table."""
    titles = _named(table.titles, words)
    titles = [title for title in titles if title.unit(dimension)] or titles[:1]
    titles = _named(titles, {"total"}) or titles
    if dimension in (POWER, ISP):
        if not (whole := [one for one in titles if not _is_of_a_part(one)]):
            raise InputError(
                f"column {titles[0].text!r}: is for a part of the thruster; give the "
                f'{dimension.name} of the whole, in a column with "total" in its title'
            )
        titles = whole
    if len(titles) > 1:
        both = " and ".join(repr(title.text) for title in titles)
        raise InputError(f"columns {both}: each could be the {dimension.name}; keep one, the total")
    return titles[0], dimension


def _is_of_a_part(title: Title) -> bool:
    """Tell whether a title is of a part of the thruster, such as its anode."""
    return "total" not in title.words and not _PARTS.isdisjoint(title.words)


def _require_whole_flow(table: Table, flow: Title) -> None:
    """Refuse a flow that may be only a part, which would overstate the specific impulse."""
    parts = [
        one
        for one in _named(table.titles, _PARTS)
        if one.unit(FLOW) or {*_WORDS["flow"], "sccm"} & set(one.all_words)
    ]
    if parts and "total" not in flow.words:
        named = " and ".join(repr(one.text) for one in parts)
        raise InputError(
            f'{named}: may be only part of the propellant; add a column "total flow (mg/s)" that '
            "counts the anode's and every cathode's"
        )


def _require_no_sum(table: Table, rows: Array) -> None:
    """Refuse a last row that is the sum of the others, but has no label to say so."""
    if len(rows) > 3 and np.allclose(rows[-1], rows[:-1].sum(axis=0), rtol=_ROUNDED_SUM, atol=0):
        raise InputError(
            f"line {table.rows[-1].line}: is the sum of the rows above, and no setting; remove it"
        )


def _by_titles(table: Table, is_emtgs: bool) -> Array:
    """Read rows of kW, mN and mg/s from the columns that are titled as power, thrust and flow.

    A column of Isp may stand in for the flow. If there are both they must agree, except in EMTG's
    format, where the flow is the total whatever the Isp beside it.
    """
    flows = [one for one in _named(table.titles, _WORDS["flow"]) if one.unit(FLOW)]
    impulses = [one for one in _named(table.titles, _ISP) if one.unit(ISP)]
    by_isp = not _named(table.titles, _WORDS["flow"]) or bool(impulses and not flows)
    third = (_ISP, ISP) if by_isp else (_WORDS["flow"], FLOW)
    wanted = (_WORDS["power"], POWER), (_WORDS["thrust"], FORCE), third
    columns = [_column(table, *one) for one in wanted]
    if not by_isp:
        _require_whole_flow(table, columns[2][0])
    rows = table.measured(*columns)
    if by_isp:
        rows[:, 2] = rows[:, 1] / (G0_KM_S2 * np.maximum(rows[:, 2], 1e-9))
    for isp in [] if by_isp or is_emtgs else impulses:
        if not (_is_of_a_part(isp) or _agrees(table, isp, rows)):
            raise InputError(
                f"columns {isp.text!r} and {columns[2][0].text!r}: give different thrusts; "
                "keep the one that counts all the propellant"
            )
    return np.round(
        rows / np.array([quantities.KILOWATT, quantities.MILLINEWTON, quantities.MILLIGRAM]), 12
    )


def _agrees(table: Table, isp: Title, rows: Array) -> bool:
    """Tell whether a column of Isp and the flows give the thrusts, wherever it has a number."""
    is_filled = [
        bool(re.search("[0-9]", "".join(row.cells[isp.place :][:1]))) for row in table.rows
    ]
    filled = replace(table, rows=list(compress(table.rows, is_filled)))
    thrust = filled.measured((isp, ISP))[:, 0] * G0_KM_S2 * rows[is_filled, 2]
    return np.allclose(thrust, rows[is_filled, 1], rtol=_ISP_AGREES, atol=0)


def _ppu_efficiency(table: Table) -> float:
    """Return the table's PPU efficiency, by which EMTG multiplies the array's power."""
    named = [
        row
        for row in table.above + table.rows
        if " ".join(row.cells).lower().split()[:2] == ["ppu", "efficiency"]
    ]
    if not named:
        return 1.0
    row = named[-1]
    place = 2 if table.separator == " " else 1
    mark = row._replace(cells=[cell.replace(",", ".") for cell in row.cells])
    efficiency = replace(table, rows=[mark]).numbers(Title(place, "PPU efficiency")).item()
    if not 0.3 <= efficiency <= 1 or len(row.cells) > place + 1:
        raise InputError(f"line {row.line}: its PPU efficiency must be one share, such as 0.93")
    return float(efficiency)


def _useful(rows: Array) -> Array:
    """Keep the settings that give more thrust than any other at no more power."""
    rows = rows[np.lexsort((rows[:, 2], -rows[:, 1], rows[:, 0]))]
    kept = rows[np.append(True, rows[1:, 1] > np.maximum.accumulate(rows[:-1, 1]))]
    if len(kept) > limits.SETTINGS:
        raise InputError(f"has {len(kept)} settings; keep at most {limits.SETTINGS}, or use a fit")
    return kept
