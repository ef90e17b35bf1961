"""Cases: loaded from a file or by name, and stored whole inside results."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError, notify
from robust_lt.mission.case_file import resolved as keys
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.bundled import bundled_cases
from robust_lt.mission.case_file.changes import set_value
from robust_lt.mission.case_file.encounters import missing_gravity
from robust_lt.mission.case_file.endpoints import End, built_in_arrival, encounter_ends, ends_of
from robust_lt.mission.case_file.fields import encounter_key, first_problem, suggestion
from robust_lt.mission.case_file.hardware import Hardware, hardware_of
from robust_lt.mission.case_file.itinerary import Sampled, sampled_tracks
from robust_lt.mission.case_file.progress import Progress, in_flight
from robust_lt.mission.case_file.routes import has_choices, route_documents
from robust_lt.mission.case_file.scaling import scaled_mission
from robust_lt.mission.case_file.windows import Windows, dates_at
from robust_lt.mission.model.mission import DEFAULT_TANK, Mission
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.mission.values.built_in import as_typed, built_in
from robust_lt.mission.values.dates import gmat_doubt
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.mission.values.text import parse_toml, read_text
from robust_lt.turns import in_turn


@dataclass(frozen=True)
class Case:
    """A checked mission. Make one with `load_case`.

    Attributes:
        name: The case's own, or else that of its file.
        departure_date: On the TDB scale; None if the case has no dates. Of a window, the first
            date. The case of a result has the dates that were chosen, and they are fixed. For a
            plan that was made in flight, it is the date of the state that it starts from.
    """

    name: str
    departure_date: datetime | None  # TDB
    _mission: Mission = field(repr=False, compare=False)
    _stored: str = field(repr=False)
    _windows: Windows | None = field(default=None, repr=False, compare=False)
    # A case in flight has these. Its `_mission` is then what is left of the one that was launched.
    _progress: Progress | None = field(default=None, repr=False, compare=False)
    _launched: Mission | None = field(default=None, repr=False, compare=False)
    _folder: Path = field(
        default=Path(), repr=False, compare=False
    )  # Its files are looked for here.
    # If it leaves flybys to choose, this has a case for each route. Its `_mission` is the first's.
    _routes: tuple["Case", ...] = field(default=(), repr=False, compare=False)

    @in_turn
    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """Return a new case with other values for some keys.

        Args:
            values: The values by their dotted keys, such as `{"spacecraft.mass": "1100 kg"}`. A
                place in a list counts from 1, as in "encounters[1].min_altitude". A value of None
                takes its key out, and one for `after`, say, takes the place of any `date`.

        Raises:
            InputError: A key is not known, or the case cannot have that value.
        """
        if self._progress:
            raise InputError("case: is in flight; change the case that was launched")
        if not isinstance(values, Mapping):
            raise InputError('values: must be a mapping, such as {"spacecraft.mass": "1100 kg"}')
        stored = stored_form(self)
        for key, value in built_in(values).items():
            set_value(stored, key, value)
        for key in keys.BODIES if self._windows else ():  # Windows are not stored.
            stored.pop(key, None)
        return _validated(stored, self.name, self._folder, notices_of(self))


@in_turn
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
        return _validated(built_in(source), "case", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"case: is a {type(source).__name__}; give a path, a name or a mapping")
    try:
        path = _path_of(source)
        if (text := read_text(path, limits.CASE_BYTES)).startswith('{"format"'):
            raise InputError("is a result, and this command takes a case; give its TOML file")
        return _validated(parse_toml(text), path.stem, path.parent)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _path_of(source: str | os.PathLike[str]) -> Path:
    """Return the file that `source` names: a path, or else a bundled case."""
    path, bundled = Path(source), bundled_cases()
    if not os.path.isfile(path) and str(source).lower() in bundled:
        return bundled[str(source).lower()]
    if not os.path.exists(path):
        raise InputError(f"no such file or bundled case; {suggestion(path.stem, bundled)}")
    return path


def mission_of(case: Case) -> Mission:
    """Return the mission that a case states, in scaled units."""
    return case._mission


def routes_of(case: Case) -> tuple[Case, ...]:
    """Return a case for each route that this one allows. With no choice that is itself."""
    return case._routes or (case,)


def progress_of(case: Case) -> Progress | None:
    """Return how far the craft of a case has flown, or None if it has not been launched."""
    return case._progress


def as_launched(case: Case) -> Mission:
    """Return a case's whole mission, from its launch."""
    return case._launched or case._mission


def has_tank(case: Case) -> bool:
    """Tell whether the size of the tank is known, and is not only the default.

    In flight it is also known if the plan that was launched had its load minimised.
    """
    if {"propellant", "dry_mass"} & stored_form(case)["spacecraft"].keys():
        return True
    if (progress := case._progress) is None:
        return False
    dry_share = (progress.mass_kg - progress.fuel_left_kg) / as_launched(case).scales.kg
    return dry_share > 1.01 - DEFAULT_TANK


def with_progress(case: Case, progress: Progress) -> Case:
    """Return the case in flight, for a craft that has made this `progress` since the launch."""
    launched = as_launched(case)
    mission = in_flight(launched, progress)
    stored = json.dumps(stored_form(case) | {keys.PROGRESS: progress.model_dump(mode="json")})
    return Case(case.name, mission.departure_date, mission, stored, None, progress, launched)


def notices_of(case: Case) -> list[str]:
    """Return the warnings that were given when the case was read."""
    notices = stored_form(case).get(keys.NOTICES)
    return [str(one) for one in notices] if isinstance(notices, list) else []


def position_errors_km(case: Case) -> list[float]:
    """Return how far each event's real body may be from the model's.

    The list is empty for the case of an older result.
    """
    stored = stored_form(case)
    errors = keys.rows(stored, keys.ERRORS, 1)[:, 0].tolist() if keys.ERRORS in stored else []
    return [0.0, *errors[1 + case._progress.passed :]] if errors and case._progress else errors


def built_in_later_states(case: Case) -> dict[str, Any]:
    """Return the stored entry that `_later_states` makes, if the case's target is built in.

    For any other target, return an empty dict.
    """
    stored = stored_form(case)
    file = _case_file({key: stored[key] for key in stored if key not in keys.ALL})
    end, point = built_in_arrival(file), np.array(stored.get(keys.POINT, np.zeros(2)))
    return _later_states(file, end, point) if end else {}


def _later_states(file: schema.CaseFile, end: End, point: Array) -> dict[str, Any]:
    """Return the stored entry with the target's states for as long as a recovery may be late.

    The dict is empty if no delay is allowed, the case has no dates, or two-body motion will do.
    """
    days, (leaving, seconds) = file.arrival.max_delay / DAY_S, dates_at(file, point)
    if not (days and leaving):
        return {}
    rows = end.later_states(leaving + timedelta(seconds=seconds), days, file.mu)
    return {} if rows is None else {keys.LATER: rows.tolist()}


def windows_of(case: Case, rule: RuleOfThumb | None = None) -> Windows | None:
    """Return the case's windows of dates, or None if its dates are fixed.

    A `rule` restricts every mission that the windows make.
    """
    return replace(case._windows, rule=rule) if case._windows and rule else case._windows


def is_searched(case: Case) -> bool:
    """Tell whether a case's least-fuel plan takes a search, over windows or encounters."""
    return bool(case._windows or case._mission.encounters)


def dated(case: Case, point: Array) -> Case:
    """Return the case with its dates fixed at that point of its windows."""
    assert case._windows
    states = case._windows.states_at(point).tolist()
    notices, stored = case._windows.notices_at(point), stored_form(case)
    stored |= _later_states(case._windows.file, case._windows.ends[1], point)
    notices += [one for one in stored.get(keys.NOTICES, ()) if one not in notices]
    if tracks := stored.get(keys.TRACKS):  # The two ends keep only the rows that set the units.
        stored[keys.TRACKS] = [tracks[0][:1], *tracks[1:-1], tracks[-1][:1]]
    _warn(notices, stored.get(keys.NOTICES, ()))
    return restored_case(
        stored | {keys.POINT: point.tolist(), keys.STATES: states, keys.NOTICES: notices}
    )


def lighter(case: Case, kg: float) -> Case:
    """Return the case for a craft that starts with `kg` less mass, and with the same tank."""
    mission, stored = mission_of(case), stored_form(case)
    craft, mass = stored["spacecraft"], mission.scales.kg - kg
    craft["mass"] = f"{mass:.10g} kg"
    if "dry_mass" in craft:
        craft["dry_mass"] = f"{mass - mission.tank * mission.scales.kg:.10g} kg"
    return restored_case(stored)


def with_max_delay(case: Case, days: float) -> Case:
    """Return a result's case with another `arrival.max_delay`.

    Beyond the states that the case has stored, only a built-in target follows its real motion.
    """
    stored = stored_form(case)
    stored["arrival"]["max_delay"] = f"{days!r} d"
    return restored_case(stored | built_in_later_states(restored_case(stored)))


def stored_form(case: Case) -> dict[str, Any]:
    """Return the case as results store it: its own keys, and all that was read from files."""
    return dict(json.loads(case._stored))


def restored_case(stored: Mapping[str, Any]) -> Case:
    """Make a case from its `stored_form`, with no need for any file."""
    return _validated(dict(stored), "case", Path())


def _validated(
    document: dict[str, Any], name: str, folder: Path, said: Collection[str] = ()
) -> Case:
    """Check a document, resolve the files that it names, and make its case.

    Any warning is printed, unless it has been `said`.
    """
    if has_choices(document):
        return _with_routes(document, name, folder, said)
    resolved = {key: document.pop(key) for key in keys.ALL if key in document}
    file = _case_file(document)
    hardware = hardware_of(file, folder, resolved)
    point = (
        keys.rows(resolved, keys.POINT, 2, count=1)[0] if keys.POINT in resolved else np.zeros(2)
    )
    windows = None
    if keys.STATES not in resolved:
        windows, found = _resolved_bodies(document, file, folder, hardware, said)
        point, resolved = windows.longest, resolved | found
    if keys.ERRORS in resolved:
        keys.rows(resolved, keys.ERRORS, 1, count=len(file.encounters) + 2)
    windows = windows if windows and windows.widths.any() else None
    dates = dates_at(file, np.maximum(np.nan_to_num(point), 0))
    states, tracks = (
        keys.rows(resolved, keys.STATES, 6, count=2),
        keys.tracks(resolved, len(file.encounters)),
    )
    later = keys.dated_rows(resolved, keys.LATER) if keys.LATER in resolved else None
    mission = scaled_mission(
        file, states, dates, hardware, tracks, later=later, is_open=bool(windows)
    )

    name, resolved = file.name or name, {key: resolved[key] for key in keys.ALL if key in resolved}
    stored = json.dumps(document | {"name": name} | resolved, default=as_typed)
    case = Case(name, dates.departure, mission, stored, windows, _folder=folder.absolute())
    if keys.PROGRESS not in resolved:
        return case
    try:
        return with_progress(case, Progress.model_validate(resolved[keys.PROGRESS]))
    except ValueError as error:
        cause = first_problem(error) if isinstance(error, ValidationError) else error
        raise InputError(f"{keys.PROGRESS}: {cause}") from None


def _with_routes(document: dict[str, Any], name: str, folder: Path, said: Collection[str]) -> Case:
    """Make the case of a document that leaves flybys to choose, and check each of its routes."""
    routes, told = list[Case](), list(said)
    document = {key: value for key, value in document.items() if key not in keys.BODIES}
    for words, own in route_documents(document):
        try:
            routes.append(_validated(own, name, folder, told))
        except InputError as error:
            # Another route numbers its encounters differently, and may be wrong for its own reason.
            raise InputError(f"with {words}: {error}" if routes else str(error)) from None
        told += notices_of(routes[-1])
    if len(routes) == 1:
        return routes[0]
    stored = stored_form(routes[0]) | {"encounters": document["encounters"]}
    return replace(routes[0], _stored=json.dumps(stored, default=as_typed), _routes=tuple(routes))


def _resolved_bodies(
    document: dict[str, Any],
    file: schema.CaseFile,
    folder: Path,
    hardware: Hardware,
    said: Collection[str],
) -> tuple[Windows, dict[str, Any]]:
    """Look up the bodies of a new case. Return its windows, and what the case stores of them."""
    doubts = list(_doubts_of_dates(document))
    _warn(doubts, said)  # These are said at once, since they may be the cause of an error.
    windows, errors_km, notices = _windows(file, folder, hardware)
    found = {keys.ERRORS: errors_km, keys.STATES: windows.states_at(windows.longest).tolist()}
    if file.encounters:
        found[keys.TRACKS] = [one.tolist() for one in windows.tracks]
    # These are asked for on the last date, so that a window is refused before it is searched.
    later_states = _later_states(file, windows.ends[1], windows.widths)
    if not windows.widths.any():  # Otherwise `dated` adds them.
        found |= later_states
    _warn(notices, said)
    if doubts or notices:
        found[keys.NOTICES] = doubts + notices
    return windows, found


def _warn(notices: list[str], said: Collection[str]) -> None:
    """Print each of the notices that has not been `said`."""
    for notice in notices:
        if notice not in said:
            notify(notice)


def _doubts_of_dates(value: Any, key: str = "") -> Iterator[str]:
    """Yield a warning for each date in a document that may be in GMAT's own count."""
    if isinstance(value, Mapping):
        for name, part in value.items():
            yield from _doubts_of_dates(part, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for place, part in enumerate(value):
            yield from _doubts_of_dates(part, encounter_key(place) if key == "encounters" else key)
    elif key.endswith((".date", ".epoch", ".tp")) and (doubt := gmat_doubt(value)):
        yield f"{key}: {doubt}"


def _windows(
    file: schema.CaseFile, folder: Path, hardware: Hardware
) -> tuple[Windows, list[float], list[str]]:
    """Return the windows, with each body's error and the notices that hold on any of the dates."""
    (departure, arrival), sampled = ends_of(file, folder), Sampled([], [], [])
    if file.encounters:
        sampled = sampled_tracks(file, [departure, *encounter_ends(file, folder), arrival])
    windows = Windows(file, (departure, arrival), hardware, sampled.tracks)
    own = windows.notices_at(None if windows.widths.any() else windows.longest)
    errors_km = [round(km, 0) for km in sampled.errors_km or windows.errors_km()]
    return windows, errors_km, own + sampled.notices + missing_gravity(file)


def _case_file(document: dict[str, Any]) -> schema.CaseFile:
    """Check a document's keys and units against the schema."""
    try:
        file = schema.CaseFile.model_validate(document, context=_declared_units(document))
    except ValidationError as error:
        raise InputError(first_problem(error)) from None
    return file.with_unbroken_stays()


def _declared_units(document: dict[str, Any]) -> tuple[float, float, float] | None:
    """Return the units of length, time and mass for bare numbers, if the case declares any."""
    if "units" not in document:
        return None
    try:
        units = schema.Units.model_validate(document["units"])
    except ValidationError as error:
        joint = "." if error.errors()[0]["loc"] else ": "
        raise InputError(f"units{joint}{first_problem(error)}") from None
    return units.length, units.time, units.mass
