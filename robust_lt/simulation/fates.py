"""The table in which simulated flights are recorded, with a row for each."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class Ending(IntEnum):
    """How a flight has ended. The numbers are stored in checkpoints."""

    UNRESOLVED = -1  # The solver failed, so the flight's fate is not known.
    LOST = 0
    ARRIVED = 1


class Fate(NamedTuple):
    """What became of one flight. It is one row of the table."""

    ending: Ending
    weight: float = 1.0  # For a paired flight, the probability that it stands for.
    run: int = 0  # The number of the flight.
    outages: int = 0
    date: float = 0.0  # When the setback began that it did not recover from.
    fuel: float = 0.0  # What the plan in force burns in all.
    peak_fuel: float = 0.0  # The most that any of the flight's plans needed.
    # How late that plan arrives. For a lost plain flight, how late it could have arrived, or NaN.
    delay: float = 0.0
    events_beyond: int = -1  # How many events follow the one that is missed, if that is known.
    cause: int = 0  # What a loss is put down to, as `causes.py` numbers it.
    no_reserve: int = 0  # How many re-plans had to give up their reserve.
    by_nlp: int = 0  # How many re-plans the fast re-planner left to the NLP.


# Many rows, with each field of `Fate` as a column: `table.weight[table.ending == Ending.LOST]`.
Fates: TypeAlias = np.recarray[Any, Any]
_COLUMNS = np.dtype([(name, float) for name in Fate._fields])


def table_of(rows: Iterable[tuple[float, ...]]) -> Fates:
    """Make a table of these rows."""
    return np.array(list(rows), _COLUMNS).view(np.recarray)


def joined(tables: Iterable[Fates]) -> Fates:
    """Join tables, one below the other."""
    return np.concatenate(list(tables)).view(np.recarray)


def rows_where(table: Fates, is_kept: np.ndarray) -> Fates:
    """Return the rows that `is_kept` marks."""
    # Indexing would copy each column in turn, which is several times as slow.
    return table.compress(is_kept).view(np.recarray)


def ending_in(table: Fates, *endings: Ending) -> Fates:
    """Return the rows that have one of these endings."""
    return rows_where(table, np.isin(table.ending, endings))


def failure_counts(table: Fates) -> dict[str, int]:
    """Count the flights on which the solver failed, and the re-plans that needed a fallback."""
    return {
        "flights": int(np.sum(table.ending == Ending.UNRESOLVED)),
        "reserves": int(table.no_reserve.sum()),
        "fast re-plans": int(table.by_nlp.sum()),
    }
