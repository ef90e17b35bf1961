"""Cases: loaded from a file or by name, and stored whole inside results."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission import schema
from robust_lt.mission.bundled import bundled_cases
from robust_lt.mission.endpoints import endpoint_states
from robust_lt.mission.fields import first_problem, suggestion
from robust_lt.mission.model import Mission
from robust_lt.mission.scaling import scaled_mission
from robust_lt.mission.text import parse_toml, read_text

_STATES = "resolved_states_km_km_s"


@dataclass(frozen=True)
class Case:
    """A checked mission. Make one with `load_case`.

    Attributes:
        name: The case's own, or else that of its file.
        departure_date: On the TDB scale; None if the case has no dates.
    """

    name: str
    departure_date: datetime | None  # TDB
    _mission: Mission = field(repr=False, compare=False)
    _stored: str = field(repr=False)


def load_case(source: str | os.PathLike[str] | Mapping[str, Any]) -> Case:
    """Read and check a mission.

    Args:
        source: A TOML file, a bundled case's name, or a mapping laid out like the file.
            Quantities carry their units, such as "0.5 N".

    Returns:
        The case, which every command takes.

    Raises:
        InputError: It cannot be read, or a value is wrong. The message names the key.
    """
    if isinstance(source, Mapping):
        return _validated(dict(source), "case", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"case: is a {type(source).__name__}; give a path, a name or a mapping")
    path, bundled = Path(source), bundled_cases()
    try:
        if not os.path.isfile(path) and str(source).lower() in bundled:
            path = bundled[str(source).lower()]
        elif not os.path.exists(path):
            raise InputError(f"no such file or bundled case; {suggestion(path.stem, bundled)}")
        return _validated(parse_toml(read_text(path, limits.CASE_BYTES)), path.stem, path.parent)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def mission_of(case: Case) -> Mission:
    return case._mission


def stored_form(case: Case) -> dict[str, Any]:
    """The file's own keys, with its two states, so that no ephemeris is needed to reopen it."""
    return dict(json.loads(case._stored))


def restored_case(stored: Mapping[str, Any]) -> Case:
    document = {key: value for key, value in stored.items() if key != _STATES}
    return _validated(document, "case", Path(), stored.get(_STATES))


def _validated(document: dict[str, Any], name: str, folder: Path, known: Any = None) -> Case:
    if _STATES in document:
        return restored_case(document)
    try:
        file = schema.CaseFile.model_validate(document, context=_declared_units(document))
    except ValidationError as error:
        raise InputError(first_problem(error)) from None
    states = endpoint_states(file, folder) if known is None else _two_states(known)
    name = file.name or name
    stored = json.dumps(document | {"name": name, _STATES: states.tolist()}, default=str)
    return Case(name, file.departure.date, scaled_mission(file, states), stored)


def _two_states(known: Any) -> np.ndarray:
    try:
        return np.array(known, float).reshape(2, 6)
    except (TypeError, ValueError):
        raise InputError(f"{_STATES}: must be two rows of six numbers") from None


def _declared_units(document: dict[str, Any]) -> tuple[float, float, float] | None:
    if "units" not in document:
        return None
    try:
        units = schema.Units.model_validate(document["units"])
    except ValidationError as error:
        joint = "." if error.errors()[0]["loc"] else ": "
        raise InputError(f"units{joint}{first_problem(error)}") from None
    return units.length, units.time, units.mass
