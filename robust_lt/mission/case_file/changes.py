"""A stored case with new values under dotted keys, such as "encounters[1].min_altitude"."""

import difflib
import functools
import re
from collections.abc import Iterator
from typing import Any, get_args

from robust_lt.errors import InputError
from robust_lt.mission.case_file import resolved, schema
from robust_lt.mission.case_file.fields import Section

Steps = list[str | int]  # The names of a key, and its places in lists, counted from zero.

# A place may be an ordinal, since messages write it so.
_PLACE = r"\[\s*([0-9]{1,6})(?:st|nd|rd|th)?\s*\]"
# Each pair says one thing in two ways, so a new value for either replaces the other.
_PAIRS = (
    ("date", "after"),
    ("propellant", "dry_mass"),
    ("max_c3", "max_v_infinity"),
    ("isp", "exhaust_velocity"),
)
_OTHER_WAY = dict(_PAIRS) | {second: first for first, second in _PAIRS}
# What a case has read from files or ephemerides, by the keys whose values decide it.
_DECIDED_BY = {
    r"spacecraft(\.thruster(?!\.count).*)?": (resolved.SETTINGS, resolved.IN_STEPS),
    r"departure(\.launcher(\.table|\.model)?)?": (
        resolved.LIFT,
        resolved.VEHICLE,
        resolved.DECLINATION,
    ),
    r"(?!spacecraft|outages|faults|operations|name|.*\.(launcher|min_altitude|max_c3|max_v)).*": (
        resolved.BODIES
    ),
}


def set_value(stored: dict[str, Any], key: str, value: Any) -> None:
    """Put a value into a stored case, and drop whatever was resolved from the old one.

    A value of None takes the key out.
    """
    *way, last = steps = steps_of(key)
    holder: Any = stored
    for step, following in zip(way, steps[1:], strict=True):
        _require_room(key, holder, step)
        if isinstance(step, str) and step not in holder:
            holder[step] = {} if isinstance(following, str) else []
        holder = holder[step]
    _require_room(key, holder, last)
    if isinstance(last, str):
        holder.pop(last if value is None else _OTHER_WAY.get(last), None)
    elif value is None:
        del holder[last]
    if value is not None:
        holder[last] = value
    for pattern, names in _DECIDED_BY.items():
        for name in names if re.fullmatch(pattern, _names_of(steps)) else ():
            stored.pop(name, None)


def steps_of(key: object) -> Steps:
    """Split a dotted key into its steps, or refuse one that no case has."""
    found = re.findall(rf"{_PLACE}|([^.\[\s]+|\[)", str(key))
    steps: Steps = [name or int(place) - 1 for place, name in found]
    if (names := _names_of(steps)) not in (known := _every_key()):
        raise InputError(f"{key}: is not a key of a case; did you mean {_nearest(names, known)!r}?")
    if -1 in steps:
        raise InputError(f"{key}: places in a list count from 1")
    return steps


def usual_form(key: object) -> str:
    """Check a dotted key, and write it in the one way that results have it."""
    parts = (f".{one}" if isinstance(one, str) else f"[{one + 1}]" for one in steps_of(key))
    return "".join(parts).removeprefix(".")


def _names_of(steps: Steps) -> str:
    """Return a dotted key without its places in lists."""
    return ".".join(step for step in steps if isinstance(step, str))


def _nearest(names: str, known: list[str]) -> str:
    """Return the known key that is most like a mistyped one, which may lack its first names."""

    def likeness(key: str) -> float:
        endings = (key.split(".", count)[-1] for count in range(key.count(".") + 1))
        return max(difflib.SequenceMatcher(None, names.lower(), one).ratio() for one in endings)

    return max(known, key=likeness)


def _require_room(key: str, holder: object, step: str | int) -> None:
    """Refuse a step of `key` that the case's table or list, `holder`, cannot take."""
    if isinstance(step, int):
        if not isinstance(holder, list):
            raise InputError(f"{key}: the case has no list there; leave out [{step + 1}]")
        if step >= len(holder):
            raise InputError(f"{key}: the case has only {len(holder)} of those")
    elif isinstance(holder, list):
        raise InputError(f"{key}: the case has a list before {step}; name one of it, as in [1]")
    elif not isinstance(holder, dict):
        raise InputError(f"{key}: the case has no table that could hold {step}")


@functools.cache
def _every_key() -> list[str]:
    """List every dotted key that a case may have, without places in lists."""
    units = (f"units.{name}" for name in schema.Units.model_fields)
    return [*_keys_within(schema.CaseFile), *units]


def _keys_within(kind: Any) -> Iterator[str]:
    """Yield the dotted keys of every table within a type of the schema."""
    for part in get_args(kind):
        yield from _keys_within(part)
    if isinstance(kind, type) and issubclass(kind, Section):
        for name, field in kind.model_fields.items():
            yield name
            yield from (f"{name}.{inner}" for inner in _keys_within(field.annotation))
