"""The state that `replan` is given: read from a file or a mapping, and checked against the plan."""

import math
import os
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.dynamics.orbits import MASS
from robust_lt.errors import InputError, notify, printable
from robust_lt.mission.case_file import fields as f
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import Case, mission_of, progress_of
from robust_lt.mission.formats.ccsds import parse_ccsds
from robust_lt.mission.model.encounters import Encounter, Flyby
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values import quantities
from robust_lt.mission.values.frames import FRAMES, from_icrf, to_icrf
from robust_lt.mission.values.quantities import DAY_S, rounded
from robust_lt.mission.values.text import read_table
from robust_lt.problems.flight.plan import VERIFIED_MISS, Plan

StateLike = str | os.PathLike[str] | Mapping[str, Any]

# This share of the plan's distance and speed is beyond any outage. Equatorial axes that are taken
# for ecliptic ones give twice as much.
_FAR = 0.2
# A craft is with its body within this share of their distance from the Sun: 150,000 km at 1 au.
_WITH_THE_BODY = 1e-3
# A mass is stale if it lacks these shares of the fuel burned and of the mass, and the state shows
# under the last share of the speed that this would have lost.
_STALE, _NOTABLE_MASS, _SHOWN = 0.3, 0.01, 0.05
_ROUNDING_DAYS, _ROUNDING_KG = 0.01 / DAY_S, 0.05


class _Typed(f.Section):
    """A state as a mapping. Bare numbers are in km, km/s and kg."""

    date: Any
    position: Annotated[list[f.Length], f.THREE]
    velocity: Annotated[list[f.Speed], f.THREE]
    mass: f.Mass | None = None
    frame: Annotated[str, f.one_of(FRAMES)] = "ecliptic"


class Measured(NamedTuple):
    """A state in the units, the axes and the clock of a plan."""

    date: float
    state: Array  # Position, velocity and mass.
    planned: Array  # The plan's own, on that date.

    @property
    def offset(self) -> tuple[float, float]:
        """How far the state is from the plan's, in position and in velocity."""
        distance, speed = np.linalg.norm((self.state - self.planned)[:6].reshape(2, 3), axis=1)
        return float(distance), float(speed)


def measured_state(case: Case, plan: Plan, state: StateLike, at: Any, mass: Any) -> Measured:
    """Read the arguments `state`, `at` and `mass`, and refuse what cannot belong to `plan`."""
    mission, scales = plan.mission, plan.mission.scales
    if not isinstance(state, Mapping | str | os.PathLike):
        raise InputError(f"state: is a {type(state).__name__}; give an OPM, an OEM or a mapping")
    with arguments.naming("state" if isinstance(state, Mapping) else state):
        day, vectors, kg = (
            _typed(case, state, at) if isinstance(state, Mapping) else _read(case, state, at)
        )
        date = _in_flight(case, plan, day)
        planned = plan.cartesian_at(date)
        if mass is None and kg is None:
            raise InputError(
                f"has no mass; give it as mass (the plan's is {planned[MASS] * scales.kg:.2f} kg)"
            )
        found = Measured(date, np.append(mission.scaled(vectors), 0.0), planned)
        _require_near(mission, found, vectors)
        _require_clear_of_encounters(case, mission, found)
    found.state[MASS] = _checked_mass(plan, found, _mass(kg if mass is None else mass)) / scales.kg
    return found


def _typed(case: Case, state: Mapping[str, Any], at: Any) -> tuple[float, Array, float | None]:
    """Return the day, the state in ecliptic axes and any mass that a mapping gives."""
    if at is not None:
        raise InputError("has a date of its own, so at is not used; leave that out")
    try:
        given = _Typed.model_validate(dict(state), context=(1.0, 1.0, 1.0))
    except ValidationError as error:
        raise InputError(f.first_problem(error)) from None
    vectors = np.array(given.position + given.velocity)
    day = moments.day_of(case, given.date, "date")
    return day, from_icrf(vectors) if FRAMES[given.frame] else vectors, given.mass


def _read(case: Case, path: str | os.PathLike[str], at: Any) -> tuple[float, Array, float | None]:
    """Return the day, the state in ecliptic axes and any mass that an OPM or an OEM gives."""
    mission, text = mission_of(case), read_table(Path(path), limits.TABLE_BYTES)
    if (start := case.departure_date) is None:
        raise InputError("has dates, but the case has none; add departure.date, and plan again")
    centres = {one.name: partial(_body_in_km, mission, one) for one in mission.encounters}
    message = parse_ccsds(text, mission.scales.km * mission.scales.km_s**2, centres)
    if message.manoeuvres:
        notify(f"{path}: its manoeuvres are left out, since the new plan replaces them")
    moment = message.segments[-1].last
    if at is not None:
        day = moments.day_of(case, at, "at")
        moment = start + timedelta(min(day, (datetime.max - start).days))
    return (moment - start) / timedelta(1), message.state_at(moment), message.mass_kg


def _body_in_km(mission: Mission, encounter: Encounter, moment: datetime) -> Array:
    """Return the state of an encounter's body, in the case's axes."""
    assert mission.departure_date
    date = (moment - mission.departure_date) / timedelta(mission.scales.days)
    return mission.in_km(encounter.body_at(date))


def _in_flight(case: Case, plan: Plan, day: float) -> float:
    """Convert a day to the plan's clock, and refuse one that is not within its flight."""
    days = plan.mission.scales.days
    if day < -_ROUNDING_DAYS:
        start = "the start of this plan" if progress_of(case) else "the launch"
        remedy = "; give the result that was flown then" * bool(progress_of(case))
        raise InputError(f"its date is {-day:.6g} days before {start}{_on(case, 0)}{remedy}")
    if day > (last := plan.mission.duration * days) - _ROUNDING_DAYS:
        raise InputError(
            f"its date is {max(day - last, 0):.6g} days after the arrival{_on(case, last)}; give "
            "an earlier state, or pick one from an OEM with at"
        )
    return max(day, 0.0) / days


def _on(case: Case, day: float) -> str:
    """Write the calendar date of a day of the plan, to follow the name of an event."""
    return f" on {(case.departure_date + timedelta(day)).date()}" if case.departure_date else ""


def _require_near(mission: Mission, found: Measured, vectors: Array) -> None:
    """Refuse a state that no outage can explain, and name the slip that would."""

    def is_near(vectors: Array) -> bool:
        errors = (mission.scaled(vectors) - found.planned[:6]).reshape(2, 3)
        sizes = np.linalg.norm(found.planned[:6].reshape(2, 3), axis=1, keepdims=True)
        return bool(np.linalg.norm(errors / sizes) < _FAR)

    if is_near(vectors):
        return
    slips = {
        "its axes were equatorial, and not ecliptic": from_icrf(vectors),
        "its axes were ecliptic, and not equatorial": to_icrf(vectors),
        "it were in m and m/s": vectors / 1000,
        "its velocity were in m/s": vectors / np.repeat([1, 1000], 3),
        "it were in au and au/day": vectors * quantities.AU_KM / np.repeat([1, DAY_S], 3),
    }
    cause = next((f"it would fit if {one}" for one in slips if is_near(slips[one])), None)
    km, km_s = np.multiply(found.offset, [mission.scales.km, mission.scales.km_s])
    raise InputError(
        f"is {rounded(km, 2)} km and {rounded(km_s, 2)} km/s from the plan, so its axes or units "
        f"must be wrong; {cause or 'check those, and its centre and its date'}"
    )


def _require_clear_of_encounters(case: Case, mission: Mission, found: Measured) -> None:
    """Refuse a state within a flyby, and one that is not at the body that it should stay with."""
    scales, date = mission.scales, found.date
    for one in mission.encounters:
        distance, name = math.dist(found.state[:3], one.body_at(date)[:3]), printable(one.name)
        away = f"is {rounded(distance * scales.km, 2)} km from {name}"
        is_apart = distance > _WITH_THE_BODY * math.hypot(*found.state[:3])
        if one.date <= date < one.leaves and is_apart:
            raise InputError(
                f"{away}, where the plan arrives{_on(case, one.date * scales.days)} to stay; give "
                "a state from before that, with restart if the engine has been off since"
            )
        is_inside = isinstance(one, Flyby) and one.turns and distance < one.sphere
        if is_inside and found.offset[0] > VERIFIED_MISS:
            raise InputError(
                f"{away}, inside its sphere of influence, where a two-body plan does not hold; "
                "give a state from after the flyby"
            )


def _mass(value: Any) -> float:
    """Read the argument `mass`, in kg."""
    try:
        return f.in_usual_unit(value, quantities.MASS)
    except ValueError as error:
        raise InputError(f"mass: {error}") from None


def _checked_mass(plan: Plan, found: Measured, kg: float) -> float:
    """Refuse a mass that the craft cannot have had since its plan began."""
    mission, unit = plan.mission, plan.mission.scales.kg
    begun = [one for one in mission.encounters if one.date <= found.date]
    most = (plan.path.launch_mass + sum(max(one.mass_gain, 0) for one in begun)) * unit
    if kg > most + _ROUNDING_KG:
        raise InputError(
            f"mass: {kg:.6g} kg is above the {most:.6g} kg that the last plan started with; "
            "check it, and its unit"
        )
    # Fuel that was not burned is speed that was not gained, and that would show in the state.
    unburned, burned = (one - found.planned[MASS] for one in (kg / unit, plan.path.launch_mass))
    speed = mission.thruster.exhaust_velocity * unburned
    if (
        unburned > max(_STALE * burned, _NOTABLE_MASS)
        and math.hypot(*found.offset) < _SHOWN * speed
    ):
        raise InputError(
            f"mass: {kg:.6g} kg is {unburned * unit:.4g} kg above the plan's, but the craft is "
            "where that fuel would have taken it; is this the mass of an earlier date?"
        )
    return kg
