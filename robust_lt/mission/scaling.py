"""From a validated case file to the scaled mission that the solvers work on."""

import math

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission import schema
from robust_lt.mission.endpoints import flight_seconds
from robust_lt.mission.laws import Law, Lognormal, Outages, Weibull
from robust_lt.mission.model import DAY_S, DEFAULT_TANK, LONGITUDE, Mission, Scales
from robust_lt.mission.orbits import TURN, natural_turns, to_equinoctial
from robust_lt.mission.quantities import AU_KM
from robust_lt.mission.target import Target
from robust_lt.mission.thrusters import ConstantPower, SolarElectric, Thruster

_G0_KM_S2 = 9.80665e-3
_YEAR_DAYS = 365.25
_LARGEST_TANK = 0.98  # Of the initial mass.
_MAX_ECCENTRICITY = 0.98
_MAX_THRUST = 20.0  # Over the craft's weight at departure.


def scaled_mission(file: schema.CaseFile, states: Array) -> Mission:
    """The unit of length is the departure orbit's p, so no file's own units affect the answer."""
    momenta = np.cross(states[:, :3], states[:, 3:])
    for key, state, momentum in zip(("departure", "arrival"), states, momenta, strict=True):
        _require_ellipse(key, state, momentum, file.mu)
    length = float(momenta[0] @ momenta[0]) / file.mu
    second = math.sqrt(file.mu / length**3)
    scales = Scales(length, 1 / (second * DAY_S), file.spacecraft.mass)
    frame = _frame(momenta)
    turned = (states.reshape(2, 2, 3) @ frame).reshape(2, 6)
    departure, target = map(to_equinoctial, turned / np.repeat([scales.km, scales.km_s], 3))
    # Rounding must not turn a sweep of exactly whole turns into one of almost a turn more.
    sweep = (target[LONGITUDE] - departure[LONGITUDE] + 1e-9) % TURN - 1e-9
    target[LONGITUDE] = departure[LONGITUDE] + sweep
    duration, tank = flight_seconds(file) * second, file.spacecraft.propellant
    laws = file.outages
    mission = Mission(
        scales=scales,
        frame=frame,
        departure=np.append(departure, 1.0),
        target=Target(target, duration),
        revolutions=None,
        duration=duration,
        thrust_start=file.departure.coast * second,
        thrust_end=duration - file.arrival.coast * second,
        thruster=_thruster(file.spacecraft, scales),
        tank=min(tank / scales.kg, _LARGEST_TANK) if tank else DEFAULT_TANK,
        max_v_infinity=file.departure.max_v_infinity / scales.km_s,
        outages=Outages(_law(laws.start, second), _law(laws.duration, second)) if laws else None,
        max_delay=file.arrival.max_delay * second,
    )
    _require_sense(mission)
    count = file.arrival.revolutions
    return mission if count is None else mission.with_revolutions(int(count))


def _require_ellipse(key: str, state: Array, momentum: Array, mu: float) -> None:
    eccentricity = 1.0
    if momentum.any():
        outward = state[:3] / np.linalg.norm(state[:3])
        eccentricity = float(np.linalg.norm(np.cross(state[3:], momentum) / mu - outward))
    if not eccentricity <= _MAX_ECCENTRICITY:
        raise InputError(
            f"{key}: the orbit's eccentricity is {eccentricity:.4g}, above the limit of "
            f"{_MAX_ECCENTRICITY}; check the state, its units and central_body.mu"
        )


def _frame(momenta: Array) -> Array:
    """The ecliptic, or for steep orbits their mean plane: the elements fail at 180 degrees."""
    poles = momenta / np.linalg.norm(momenta, axis=1, keepdims=True)
    if poles[:, 2].min() > 0.5:
        return np.eye(3)
    from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

    mean = poles.sum(axis=0)
    if np.linalg.norm(mean) < 1e-6:
        mean = np.cross(poles[0], np.eye(3)[np.argmin(np.abs(poles[0]))])
    return np.asarray(Rotation.align_vectors(mean, [0, 0, 1])[0].as_matrix())


def _thruster(craft: schema.Spacecraft, scales: Scales) -> Thruster:
    force = scales.kg * scales.km_s / (scales.days * DAY_S)
    exhaust = craft.exhaust_velocity or (craft.isp or 0.0) * _G0_KM_S2
    full_power = craft.duty_cycle * craft.thrust / force, exhaust / scales.km_s
    if (power := craft.solar_power) is None:
        return ConstantPower(*full_power)
    return SolarElectric(
        *full_power,
        supply=power.at_1au / power.thruster_max * (AU_KM / scales.km) ** 2,
        bus=power.bus / power.thruster_max,
        decay=-math.log1p(-power.decay_per_year) * scales.days / _YEAR_DAYS,
    )


def _law(law: schema.Law, second: float) -> Law:
    scale = (law.mean or law.scale or law.median or 0.0) * second
    kind = Lognormal if law.law == "lognormal" else Weibull
    return kind(law.offset * second, scale, law.shape or law.sigma or 1.0)


def _require_sense(mission: Mission) -> None:
    turns = natural_turns(mission.departure, mission.target.elements, mission.duration)
    escape = math.sqrt(2) - 1
    problems = {
        f"arrival: the flight spans about {turns:.3g} revolutions, above the limit of "
        f"{limits.REVOLUTIONS}; check the time and its unit": turns > limits.REVOLUTIONS,
        "arrival: the flight is far too short for these orbits; check the time and its unit": (
            mission.duration < 1e-4
        ),
        "arrival: its orbit is over 50 times the size of departure's, or under a fiftieth; "
        "check the units": not 0.02 < mission.target.elements[0] < 50,
        "arrival.max_delay: is over three times the flight itself; check its unit": (
            mission.max_delay > 3 * mission.duration
        ),
        "departure.coast and arrival.coast: together they leave no time to thrust; shorten them": (
            mission.thrust_end - mission.thrust_start < 1e-3 * mission.duration
        ),
        f"spacecraft.thrust: is over {_MAX_THRUST:.0f} times the craft's weight in orbit, which is "
        "not low thrust; check its unit (mN, not MN)": mission.thruster.thrust > _MAX_THRUST,
        "departure.max_v_infinity: is enough to escape the central body; check its unit": (
            mission.max_v_infinity > escape
        ),
    }
    for message, found in problems.items():
        if found:
            raise InputError(message)
