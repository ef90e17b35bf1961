"""From a case's [[encounters]] to the scaled ones that the solvers work on."""

import math
from dataclasses import replace
from typing import Any

from robust_lt.errors import InputError
from robust_lt.mission.case_file import schema
from robust_lt.mission.case_file.fields import encounter_key
from robust_lt.mission.case_file.itinerary import timings
from robust_lt.mission.catalog.ephemeris import BODIES
from robust_lt.mission.catalog.gravity import PLANETS, Gravity
from robust_lt.mission.model.encounters import Encounter, Flyby, Stay
from robust_lt.mission.model.mission import Scales
from robust_lt.mission.model.track import Track
from robust_lt.mission.values.quantities import DAY_S

_MOST_MU = 0.02  # A patched conic needs a body with under this share of the central body's mu.
_NEWTONS_CONSTANT = 6.674e-8  # The units are km, s and g/cm^3.
_DENSITIES = (0.01, 100.0)  # Any real body is well within these densities.


def scaled_encounters(
    file: schema.CaseFile, tracks: list[Track], scales: Scales, launch_days: float
) -> tuple[Encounter, ...]:
    """Make the encounters of a case, for a launch that is `launch_days` into its window.

    Each is on the first date of its own window, until a plan gives it a date.
    """
    found: list[Encounter] = []
    for place, timing in enumerate(timings(file, scales.days, launch_days)[:-1]):
        given = file.encounters[place]
        common: dict[str, Any] = vars(timing) | {
            "name": given.name or (given.body or "").title() or f"encounter {place + 1}",
            "body": tracks[place],
            "date": timing.window[0],
            "epoch": launch_days / scales.days,
            "max_shift": given.max_shift / (scales.days * DAY_S),
            "is_revisited": file.is_revisited(place),
            "stays_on": file.stays_on(place),
        }
        if given.kind == "stay":
            used, change = given.propellant / scales.kg, given.mass_change / scales.kg
            found.append(Stay(**common, stay=timing.stays[0], propellant=used, mass_change=change))
            continue
        flyby = Flyby(**common, max_v_infinity=given.max_v_infinity / scales.km_s)
        if gravity := _gravity(place, given, file.mu):
            periapsis = (gravity.radius + gravity.min_altitude) / scales.km
            mu, radius = gravity.mu / file.mu, gravity.radius / scales.km
            p, ex, ey = flyby.body.at(flyby.epoch + flyby.date)[:3].tolist()
            sphere = p / (1 - ex**2 - ey**2) * mu**0.4  # Laplace's.
            flyby = replace(flyby, mu=mu, radius=radius, least_periapsis=periapsis, sphere=sphere)
        found.append(flyby)
    return tuple(found)


def missing_gravity(file: schema.CaseFile) -> list[str]:
    """Return a notice for each flyby that seems meant to turn the craft, and does not."""
    notices = []
    for place, one in enumerate(file.encounters):
        if one.kind != "flyby" or _gravity(place, one, file.mu):
            continue
        remedy = "this body has no gravity; give its mu and radius if it should turn the craft"
        if one.min_altitude is not None:
            notices.append(f"{encounter_key(place)}.min_altitude: is not used, since {remedy}")
        elif BODIES.get((one.name or "").strip().lower()) in PLANETS:
            notices.append(f"{encounter_key(place)}: is named like a planet, but {remedy}")
    return notices


def _gravity(place: int, given: schema.Encounter, central_mu: float) -> Gravity | None:
    """Return a flyby body's gravity, built in or given, after a check that it is plausible."""
    planet = PLANETS.get(BODIES.get(given.body) or int(given.body)) if given.body else None
    if planet is None and (given.mu is None) != (given.radius is None):
        raise InputError(f"{encounter_key(place)}: mu and radius go together; give both")
    if not (gravity := planet or (given.mu and given.radius and Gravity(given.mu, given.radius))):
        return None
    altitude = gravity.min_altitude if given.min_altitude is None else given.min_altitude
    gravity = Gravity(given.mu or gravity.mu, given.radius or gravity.radius, altitude)
    if gravity.mu > _MOST_MU * central_mu:
        raise InputError(
            f"{encounter_key(place)}.mu: is {gravity.mu / central_mu:.3g} of the central body's, "
            "too much for a flyby; check its unit"
        )
    density = gravity.mu / _NEWTONS_CONSTANT / (4 / 3 * math.pi * gravity.radius**3)
    if not _DENSITIES[0] < density < _DENSITIES[1]:
        raise InputError(
            f"{encounter_key(place)}: its mu and radius give a density of {density:.3g} g/cm^3; "
            "check their units"
        )
    return gravity


def require_masses(file: schema.CaseFile, mass: float, tank: float) -> None:
    """Refuse stays that use more than the `tank` holds, or leave more than the craft has."""
    is_sized = bool(file.spacecraft.propellant or file.spacecraft.dry_mass)
    dry, left = mass - tank if is_sized else mass, tank
    for place, one in enumerate(file.encounters):
        if (left := left - one.propellant) <= 0:
            raise InputError(
                f"{encounter_key(place)}.propellant: uses up all {tank:.6g} kg that the tank holds"
            )
        if (dry := dry + one.mass_change) <= 0:
            raise InputError(
                f"{encounter_key(place)}.mass_change: leaves behind more than the "
                f"{dry - one.mass_change:.6g} kg that the craft has besides its propellant"
            )
