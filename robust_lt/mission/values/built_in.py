"""NumPy's values as Python's own, so that no reader of an argument need know of both."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np


def built_in(value: Any) -> Any:
    """Return `value` with each of NumPy's numbers, dates and arrays replaced by Python's own."""
    if isinstance(value, Mapping):
        return {key: built_in(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [built_in(part) for part in value]
    if isinstance(value, np.datetime64 | np.timedelta64):
        # "Not a time" would become None, which means that an argument was left out.
        return str(value) if np.isnat(value) else value.astype(f"{value.dtype.char}8[us]").item()
    if isinstance(value, np.floating):
        return float(str(value))  # So a single-precision 0.97 stays 0.97.
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return built_in(list(array) if array.ndim else array[()])
    return value


def as_typed(value: object) -> str:
    """Write a date or a length of time as a case file would have it."""
    if isinstance(value, timedelta):
        return f"{value / timedelta(1)!r} d"
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else str(value)
