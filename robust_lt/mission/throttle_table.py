"""A thruster's settings, from a CSV table with units in its header or an EMTG throttle table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError, notify
from robust_lt.mission.performance import require_possible
from robust_lt.mission.quantities import (
    FLOW,
    FORCE,
    G0_KM_S2,
    ISP,
    KILOWATT,
    MILLIGRAM,
    MILLINEWTON,
    POWER,
)
from robust_lt.mission.tables import Table, Title, parse_table
from robust_lt.mission.text import read_text

_EMTG_TITLES = ("label", "flow", "current", "voltage", "thrust", "isp", "efficiency", "power")
_EMTG_KEY = re.compile(r"ppu |high_|2dpoly", re.IGNORECASE)
_WORDS = {"power": {"power", "p"}, "thrust": {"thrust", "force"}, "flow": {"flow", "mdot"}}


def read_settings(path: Path) -> Array:
    """Rows of kW, mN and mg/s by rising power, without those that give less thrust for more."""
    wanted = 'power, thrust and flow, such as "power (kW), thrust (mN), flow (mg/s)"'
    table = parse_table(read_text(path, limits.CASE_BYTES), _is_header, wanted)
    if _is_emtg(table.titles):
        _note_efficiency(path, table)
        table = replace(table, rows=[row for row in table.rows if not _EMTG_KEY.match(row[1][0])])
        if not table.rows:
            raise InputError("has no settings under its header")
        rows = table.numbers(*(Title(_EMTG_TITLES.index(name), name) for name in _WORDS))
    else:
        rows = _by_titles(table)
    for row, (power, thrust, flow) in zip(table.rows, rows.tolist(), strict=True):
        try:
            if power or thrust or flow:  # Some tables start with a row for "off".
                require_possible(power, thrust, flow, at_full_power=power == rows[:, 0].max())
        except ValueError as error:
            raise InputError(f"line {row.line}: {error}") from None
    if not rows.any():
        raise InputError("has no setting that gives thrust")
    return _useful(rows[rows.any(axis=1)])


def _is_emtg(titles: list[Title]) -> bool:
    """Other tables start with those words too, but not with these eight columns."""
    return titles[0].words[:2] == ["throttle", "level"] and len(titles) == len(_EMTG_TITLES)


def _is_header(titles: list[Title]) -> bool:
    return _is_emtg(titles) or (
        all(_named(titles, _WORDS[name]) for name in ("power", "thrust"))
        and bool(_named(titles, _WORDS["flow"] | {"isp", "impulse"}))
        and len(_named(titles, set().union(*_WORDS.values(), {"isp", "impulse"}))) > 2
    )


def _named(titles: list[Title], words: set[str]) -> list[Title]:
    return [title for title in titles if words & set(title.words)]


def _by_titles(table: Table) -> Array:
    flows = _named(table.titles, _WORDS["flow"])
    third = (_WORDS["flow"], FLOW) if flows else ({"isp", "impulse"}, ISP)
    columns = []
    for words, dimension in (_WORDS["power"], POWER), (_WORDS["thrust"], FORCE), third:
        titles = _named(table.titles, words)
        titles = [title for title in titles if title.unit(dimension)] or titles[:1]
        if len(titles) > 1:
            both = " and ".join(repr(title.text) for title in titles)
            raise InputError(f"columns {both}: each could be the {dimension.name}; keep one")
        columns.append((titles[0], dimension))
    rows = table.measured(*columns)
    if not flows:
        rows[:, 2] = rows[:, 1] / (G0_KM_S2 * np.maximum(rows[:, 2], 1e-9))
    return np.round(rows / np.array([KILOWATT, MILLINEWTON, MILLIGRAM]), 12)


def _note_efficiency(path: Path, table: Table) -> None:
    for _, cells in table.above + table.rows:
        if cells[:1] == ["PPU efficiency"] and not re.fullmatch(r"1[.,]?0*", cells[-1]):
            notify(f"{path}: its PPU efficiency is not applied; its powers are taken as input")


def _useful(rows: Array) -> Array:
    """Of several settings at one power, that of most thrust is kept."""
    rows = rows[np.lexsort((rows[:, 2], -rows[:, 1], rows[:, 0]))]
    kept = rows[np.append(True, rows[1:, 1] > np.maximum.accumulate(rows[:-1, 1]))]
    if len(kept) > limits.SETTINGS:
        raise InputError(f"has {len(kept)} settings; keep at most {limits.SETTINGS}, or use a fit")
    return kept
