"""The thruster and the launcher that a case names, each from its catalogue, fit or table."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission.case_file import resolved as keys
from robust_lt.mission.case_file import schema
from robust_lt.mission.catalog.launchers import (
    LAUNCHERS,
    Vehicle,
    lift_of_polynomial,
    lift_of_table,
    lift_within,
)
from robust_lt.mission.catalog.performance import Performance
from robust_lt.mission.formats.launcher_library import is_library, parse_vehicle
from robust_lt.mission.formats.launcher_table import parse_lift
from robust_lt.mission.formats.throttle_table import read_settings
from robust_lt.mission.model.launcher import Lift
from robust_lt.mission.values.text import beside, read_table


class Hardware(NamedTuple):
    """The performance of a case's thruster and launcher, where it names them."""

    engine: Performance | None
    lift: Lift | None  # It gives kg against km^2/s^2, less the margin and the adapter.
    max_declination: float = math.pi / 2


def hardware_of(file: schema.CaseFile, folder: Path, resolved: dict[str, Any]) -> Hardware:
    """Find the thruster's and the launcher's performance.

    A table is taken from `resolved`. If it is not there, its file is read and it is added.
    """
    engine = _engine(file.spacecraft.thruster, folder, resolved)
    if (given := file.departure.launcher) is None:
        return Hardware(engine, None)
    vehicle = _vehicle(given, folder, resolved)
    adapter = vehicle.adapter if given.adapter is None else given.adapter
    _require_launch(file, lift := vehicle.lift.usable(given.margin, adapter))
    declination = given.max_declination or math.radians(vehicle.max_declination_degrees)
    return Hardware(engine, lift, declination)


def _engine(
    thruster: schema.Thruster | None, folder: Path, resolved: dict[str, Any]
) -> Performance | None:
    """Return the thruster's performance, from its fit or its table."""
    if thruster is None or thruster.table is None:
        return thruster.fit if thruster else None
    path = beside(folder, thruster.table)
    try:
        if keys.SETTINGS not in resolved:
            rows, is_emtgs = read_settings(path)
            resolved[keys.SETTINGS] = rows.tolist()
            if (thruster.between_settings or ("steps" if is_emtgs else "straight")) == "steps":
                resolved[keys.IN_STEPS] = True
        in_steps = bool(resolved.get(keys.IN_STEPS))
        with np.errstate(all="ignore"):
            engine = Performance.of_table(keys.rows(resolved, keys.SETTINGS, 3), in_steps)
        engine.require_sense()
    except ValueError as error:
        raise InputError(f"spacecraft.thruster.table: {path}: {error}") from None
    return engine


def _vehicle(launcher: schema.Launcher, folder: Path, resolved: dict[str, Any]) -> Vehicle:
    """Return the launcher, from the catalogue, a polynomial, a table or a library."""
    if launcher.model and launcher.table is None:
        return _bundled(launcher.model, resolved)
    key = "mass_kg" if launcher.mass_kg else "table"
    try:
        if launcher.mass_kg:
            return Vehicle(lift_of_polynomial(launcher.mass_kg))
        if not isinstance(launcher.table, str):
            return Vehicle(lift_of_table(np.reshape(launcher.table, (-1, 2))))
        key = f"table: {(path := beside(folder, launcher.table))}"
        if not resolved.keys() & {keys.LIFT, keys.VEHICLE}:
            resolved |= _launcher_in(read_table(path, limits.CASE_BYTES), launcher.model)
        if keys.LIFT in resolved:
            return Vehicle(lift_of_table(keys.rows(resolved, keys.LIFT, 2)))
        degrees, least, most, adapter, *terms = keys.rows(resolved, keys.VEHICLE, 1)[:, 0].tolist()
        with np.errstate(all="ignore"):
            return Vehicle(lift_within(terms, least, most), degrees, adapter)
    except ValueError as error:
        raise InputError(f"departure.launcher.{key}: {error}") from None


def _bundled(model: str, resolved: dict[str, Any]) -> Vehicle:
    """Return a bundled vehicle. A stored case keeps the limit of declination that it had."""
    vehicle = LAUNCHERS[model]
    resolved.setdefault(keys.DECLINATION, vehicle.max_declination_degrees)
    degrees = keys.rows(resolved, keys.DECLINATION, 1, count=1).item()
    return vehicle._replace(max_declination_degrees=degrees)


def _launcher_in(text: str, model: str | None) -> dict[str, Any]:
    """Read a launcher's file, a table or else a library, as the keys that a case stores."""
    try:
        rows = parse_lift(text).tolist()
    except InputError:
        if not is_library(text):
            raise
        return {keys.VEHICLE: parse_vehicle(text, model)}
    if model:
        raise InputError("is one launcher's table, and no library; leave out model")
    return {keys.LIFT: rows}


def _require_launch(file: schema.CaseFile, lift: Lift) -> None:
    """Refuse a C3, an adapter or a mass that is beyond the launcher."""
    (least, most), speed = lift.c3_range, file.departure.excess_speed
    if speed is not None and not least * (1 - 1e-4) <= speed**2 <= most * (1 + 1e-4):
        key = "max_v_infinity" if file.departure.max_c3 is None else "max_c3"
        raise InputError(
            f"departure.{key}: a C3 of {speed**2:.4g} km^2/s^2 is outside the launcher's range of "
            f"{least:.4g} to {most:.4g}; change it, or leave it out"
        )
    if (kg := lift(0.0)) <= 0:
        raise InputError("departure.launcher.adapter: is more than the launcher can lift")
    for key in ("dry_mass", "propellant"):
        if (getattr(file.spacecraft, key) or 0) >= kg:
            raise InputError(
                f"spacecraft.{key}: is more than the {kg:.0f} kg that the launcher can lift"
            )
