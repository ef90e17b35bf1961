"""The thruster and the launcher that a case names, each from its catalogue, fit or table."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robust_lt.errors import InputError
from robust_lt.mission.case_file import resolved as keys
from robust_lt.mission.case_file import schema
from robust_lt.mission.catalog.launchers import LAUNCHERS, lift_of_polynomial, lift_of_table
from robust_lt.mission.catalog.performance import Performance
from robust_lt.mission.formats.launcher_table import read_lift
from robust_lt.mission.formats.throttle_table import read_settings
from robust_lt.mission.model.launcher import Lift
from robust_lt.mission.values.text import beside


class Hardware(NamedTuple):
    engine: Performance | None
    lift: Lift | None  # In kg against km^2/s^2, less the margin and the adapter.


def hardware_of(file: schema.CaseFile, folder: Path, resolved: dict[str, Any]) -> Hardware:
    """A table is taken from `resolved`. If it is not there, its file is read and it is added."""
    launcher = file.departure.launcher
    lift = (
        _lift(launcher, folder, resolved).usable(launcher.margin, launcher.adapter)
        if launcher
        else None
    )
    if lift:
        _require_launch(file, lift)
    return Hardware(_engine(file.spacecraft.thruster, folder, resolved), lift)


def max_declination(launcher: schema.Launcher) -> float:
    usual = LAUNCHERS[launcher.model].max_declination_degrees if launcher.model else 90.0
    return launcher.max_declination or math.radians(usual)


def _engine(
    thruster: schema.Thruster | None, folder: Path, resolved: dict[str, Any]
) -> Performance | None:
    if thruster is None or thruster.table is None:
        return thruster.fit if thruster else None
    path = beside(folder, thruster.table)
    try:
        if keys.SETTINGS not in resolved:
            resolved[keys.SETTINGS] = read_settings(path).tolist()
        with np.errstate(all="ignore"):
            engine = Performance.of_table(keys.rows(resolved, keys.SETTINGS, 3))
        engine.require_sense()
    except ValueError as error:
        raise InputError(f"spacecraft.thruster.table: {path}: {error}") from None
    return engine


def _lift(launcher: schema.Launcher, folder: Path, resolved: dict[str, Any]) -> Lift:
    if launcher.model:
        return LAUNCHERS[launcher.model].lift
    key = "mass_kg" if launcher.mass_kg else "table"
    try:
        if launcher.mass_kg:
            return lift_of_polynomial(launcher.mass_kg)
        if not isinstance(launcher.table, str):
            return lift_of_table(np.reshape(launcher.table, (-1, 2)))
        key = f"table: {(path := beside(folder, launcher.table))}"
        if keys.LIFT not in resolved:
            resolved[keys.LIFT] = read_lift(path).tolist()
        return lift_of_table(keys.rows(resolved, keys.LIFT, 2))
    except ValueError as error:
        raise InputError(f"departure.launcher.{key}: {error}") from None


def _require_launch(file: schema.CaseFile, lift: Lift) -> None:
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
