"""The routes of a case whose flybys list several bodies, or are optional."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission.case_file.fields import encounter_key

Table = dict[str, Any]
_OF_ONE_BODY = "name", "mu", "radius"


def has_choices(document: Table) -> bool:
    """Tell whether any encounter of a case's document leaves something to choose."""
    encounters = document.get("encounters")
    return isinstance(encounters, list | tuple) and any(map(_is_a_choice, encounters))


def route_documents(document: Table) -> Iterator[tuple[str, Table]]:
    """Yield the words for each route's choices, and its document. The first has every flyby."""
    options = [_options(place, one) for place, one in enumerate(document["encounters"])]
    if (count := math.prod(map(len, options))) > limits.ROUTES:
        raise InputError(
            f"encounters: allow {count:,} routes, above the limit of {limits.ROUTES}; list fewer "
            "bodies, or make fewer flybys optional"
        )
    for chosen in itertools.product(*options):
        words = [
            f"{encounter_key(place)} as {one.get('body')}" if one else f"no {encounter_key(place)}"
            for place, one in enumerate(chosen)
            if one is None or _lists_bodies(document["encounters"][place])
        ]
        yield " and ".join(words), document | {"encounters": [x for x in chosen if x is not None]}


def _is_a_choice(encounter: Any) -> bool:
    return _lists_bodies(encounter) or (
        isinstance(encounter, Mapping) and encounter.get("optional") is True
    )


def _lists_bodies(encounter: Any) -> bool:
    return isinstance(encounter, Mapping) and isinstance(encounter.get("body"), list | tuple)


def _options(place: int, encounter: Any) -> list[Any]:
    """Return the tables that one encounter may be, with None for leaving it out."""
    if not _is_a_choice(encounter):
        return [encounter]
    key, table = encounter_key(place), dict(encounter)
    if table.get("kind") == "stay":
        raise InputError(f"{key}: only a flyby can list bodies or be optional, and this is a stay")
    left_out = [None] * (is_optional := table.get("optional") is True)
    if is_optional:
        del table["optional"]
    if not _lists_bodies(table):
        return [table, *left_out]
    if not table["body"]:
        raise InputError(f'{key}.body: is an empty list; write it like ["earth", "mars"]')
    if len(table["body"]) > 1 and (own := [one for one in _OF_ONE_BODY if one in table]):
        raise InputError(f"{key}.{own[0]}: is for one body, and this flyby lists several")
    bodies = {str(one).strip().lower(): one for one in table["body"]}
    return [*(table | {"body": one} for one in bodies.values()), *left_out]
