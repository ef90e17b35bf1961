"""States as navigation would give them, and a craft that flies with an engine of its own."""

from datetime import datetime, timedelta

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import AU, SUN_MU

import robust_lt
from robust_lt.api.plans import planned

ASKEW = np.array([0.6, -0.64, 0.48])


def state_on(result, day, km=0.0, m_s=0.0, kg=0.0):
    """The state on that day of a result's plan, plus these errors."""
    plan = planned(result, may_miss=True)[1]
    scales, state = plan.mission.scales, plan.cartesian_at(day / plan.mission.scales.days)
    position, velocity = plan.mission.in_km(state).reshape(2, 3)
    return {
        "date": f"{day} d",
        "position": position + km * ASKEW,
        "velocity": velocity + m_s / 1000 * ASKEW[::-1],
        "mass": state[6] * scales.kg + kg,
    }


def best_plan(*arguments, **options):
    """The result of `replan`, even if that is only a closest approach."""
    try:
        return robust_lt.replan(*arguments, **options)
    except robust_lt.NoAnswerError as error:
        assert not error.result.nominal.verified
        return error.result


def total_fuel(result):
    return result.flight.fuel_used_kg + result.nominal.fuel_kg


def opm(epoch, state, mass=None, centre="SUN", frame="ECLIPJ2000", clock="TDB"):
    values = zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True)
    lines = [*_header("OPM"), *_about(centre, frame, clock), f"EPOCH = {epoch}"]
    lines += [f"{key} = {value:.9f}" for key, value in values]
    return "\n".join(lines + [f"MASS = {mass}"] * (mass is not None)) + "\n"


def oem(*segments, centre="SUN", frame="ECLIPJ2000", clock="TDB"):
    """Each segment is a dict of states by their epochs."""
    lines = _header("OEM")
    for rows in segments:
        span = f"START_TIME = {min(rows)}", f"STOP_TIME = {max(rows)}"
        lines += ["META_START", *_about(centre, frame, clock), *span, "META_STOP"]
        lines += [" ".join([epoch, *(f"{x:.9f}" for x in rows[epoch])]) for epoch in rows]
    return "\n".join(lines) + "\n"


def _header(kind):
    return [f"CCSDS_{kind}_VERS = 2.0", "CREATION_DATE = 2026-01-01T00:00:00", "ORIGINATOR = TEST"]


def _about(centre, frame, clock):
    names = ["OBJECT_NAME = CRAFT", "OBJECT_ID = 2028-001A"]
    return [*names, f"CENTER_NAME = {centre}", f"REF_FRAME = {frame}", f"TIME_SYSTEM = {clock}"]


class Craft:
    """A solar-electric craft whose engine is weak and points askew. It shares no code with ours."""

    def __init__(self, case, launch, date, state, weak=0.015, degrees=0.5):
        def number(table, key):
            return float(str(table.get(key, 0)).split()[0])

        craft, array = case["spacecraft"], case["spacecraft"]["solar_power"]
        self.newtons = (1 - weak) * craft["duty_cycle"] * number(craft, "thrust") / 1000
        self.exhaust = number(craft, "isp") * 9.80665e-3
        self.power = [number(array, key) for key in ("at_1au", "bus", "thruster_max")]
        self.decay, self.degrees = number(array, "decay_per_year"), degrees
        self.launch, self.date, self.state = launch, date, np.array(state)

    @property
    def measured(self):
        position, velocity, (mass,) = np.split(self.state, [3, 6])
        return {"date": self.date, "position": position, "velocity": velocity, "mass": mass}

    def fly(self, plan, until):
        """Follow the thrust of a result's `nominal` until a date."""
        start = datetime.fromisoformat(plan.departure_date)
        for day, push in zip(plan.time_days[1:], plan.thrust_rtn, strict=True):
            if (end := min(start + timedelta(day), until)) > self.date:
                span = [(one - self.launch).total_seconds() for one in (self.date, end)]
                options = {"args": (self._askew(push),), "rtol": 1e-11, "atol": 1e-9}
                self.state = solve_ivp(self._slope, span, self.state, "DOP853", **options).y[:, -1]
                self.date = end

    def _askew(self, push):
        across = np.cross(push, ASKEW)
        axis = across / max(np.linalg.norm(across), 1e-300)
        return Rotation.from_rotvec(self.degrees * axis, degrees=True).apply(push.copy())

    def _slope(self, seconds, state, push):
        r, v, mass = state[:3], state[3:6], state[6]
        distance, pole = np.linalg.norm(r), np.cross(r, v)
        radial, normal = r / distance, pole / np.linalg.norm(pole)
        at_1au, bus, most = self.power
        supply = at_1au * (AU / distance) ** 2 * (1 - self.decay) ** (seconds / 86400 / 365.25)
        force = self.newtons * np.clip((supply - bus) / most, 0, 1) / 1000
        thrust = force * push @ np.array([radial, np.cross(normal, radial), normal])
        gravity = -SUN_MU * r / distance**3
        return [*v, *(gravity + thrust / mass), -np.linalg.norm(thrust) / self.exhaust]
