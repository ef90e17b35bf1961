"""The argument `vary` of a study, checked and turned into its points."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.design.grid import Grid
from robust_lt.errors import InputError
from robust_lt.mission.case_file.changes import usual_form
from robust_lt.mission.values.built_in import as_typed
from robust_lt.mission.values.series import axis_of, values_in

Varied = dict[str, list[Any]]  # The values of each key, as JSON has them.
_EXAMPLE = '"spacecraft.mass=1100 kg,1200 kg"'


def varied(vary: Any) -> Varied:
    """Read the keys and their values, from a mapping or from texts such as "KEY=V1,V2"."""
    pairs = list(vary.items()) if isinstance(vary, Mapping) else list(map(_pair, _texts(vary)))
    if not 1 <= len(pairs) <= limits.STUDY_KEYS:
        raise InputError(f"vary: give from 1 to {limits.STUDY_KEYS} keys, each like {_EXAMPLE}")
    found = Varied()
    for key, values in pairs:
        if (name := usual_form(key)) in found:
            raise InputError(f"vary: {name} is there twice; give all its values at once")
        try:
            found[name] = _distinct(values_in(values) if isinstance(values, str) else values)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
    if (count := math.prod(map(len, found.values()))) > limits.STUDY_POINTS:
        raise InputError(
            f"vary: the grid has {count:,} points, above the limit of {limits.STUDY_POINTS:,}; "
            "take longer steps, or split it"
        )
    return found


def _texts(vary: Any) -> Iterable[Any]:
    """Return an argument that is one text or several as a list."""
    return vary if isinstance(vary, list) else [] if vary is None else [vary]


def _pair(text: Any) -> tuple[str, str]:
    """Split "KEY=VALUES" at its equals sign."""
    key, sign, values = str(text).partition("=")
    if not sign:
        raise InputError(f"vary: {text!r} has no values; write it like {_EXAMPLE}")
    return key.strip(), values


def _distinct(values: Any) -> list[Any]:
    """Return each value once, as JSON has it, or raise ValueError if there is none."""
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise ValueError(f"{values!r} is not a list of values")
    first = itertools.islice(values, limits.STUDY_POINTS + 1)
    listed = [*map(json.loads, dict.fromkeys(json.dumps(one, default=as_typed) for one in first))]
    if not listed:
        raise ValueError("has no values")
    if axis := axis_of(listed):  # "1 t" is "1000 kg".
        places = np.unique([f"{one:z.12g}" for one in axis.numbers], return_index=True)[1]
        return [listed[place] for place in sorted(places)]
    return listed


def points_of(vary: Varied) -> list[dict[str, Any]]:
    """Return the values of each point by key. The last key changes fastest."""
    return [dict(zip(vary, one, strict=True)) for one in itertools.product(*vary.values())]


def grid_of(vary: Varied) -> Grid:
    """Return the grid of the points. A body's number is a name, and so gives them no order."""
    axes = {key: None if key.endswith(".body") else axis_of(one) for key, one in vary.items()}
    return Grid(
        [one.numbers if one else np.full(len(vary[key]), np.nan) for key, one in axes.items()]
    )
