"""Whether a checkpoint's stored case is the one that is given now."""

import os
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.case_file import resolved as keys


def is_same_case(first: Any, second: dict[str, Any]) -> bool:
    """Tell whether two stored cases are the same.

    Notices are ignored and states need agree only closely, since another release may word the
    former and round the latter differently.
    """
    first, second = map(_without_between_settings, (first, second))
    derived = {keys.STATES, keys.NOTICES, keys.LATER, keys.TRACKS, keys.ERRORS}
    others = (first.keys() | second.keys()) - derived
    old, new = (_every_vector(one) for one in (first, second))
    if old.shape != new.shape or any(first.get(key) != second.get(key) for key in others):
        return False
    return bool((np.linalg.norm(old - new, axis=1) <= 1e-10 * np.linalg.norm(new, axis=1)).all())


def what_has_changed(old: Any, new: dict[str, Any], source: object) -> str | None:
    """Explain why `source` now gives the stored case `new`, where it once gave `old`.

    Return None if the user has simply asked for another case.
    """
    is_bundled = isinstance(source, str) and not os.path.isfile(source)
    if is_bundled and old["name"] == new["name"]:
        return "it ran with another version of this bundled case"
    if all(old.get(key) == new.get(key) for key in (old.keys() | new.keys()) - set(keys.ALL)):
        return "the same case now gives other states or other hardware"
    return None


def _without_between_settings(stored: Any) -> Any:
    """Drop `between_settings`, since a resolved key says the same, even where it was left out."""
    craft = dict(stored["spacecraft"])
    if thruster := craft.get("thruster"):
        craft["thruster"] = {key: thruster[key] for key in thruster if key != "between_settings"}
    return stored | {"spacecraft": craft}


def _every_vector(stored: Any) -> Array:
    """Return a stored case's positions and velocities, at both ends and along any tracks."""
    along = [row[1:] for rows in stored.get(keys.TRACKS, ()) for row in rows]
    return np.array([*stored[keys.STATES], *along], float).reshape(-1, 3)
