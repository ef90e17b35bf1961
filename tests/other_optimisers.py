"""An invented mission, flown by SciPy and written as EMTG, GMAT and STK would write it."""

import functools
from typing import NamedTuple

import numpy as np
import spiceypy
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import AU, SUN_MU

TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)
EPOCH, UTC, DAY = 2462502.5, "31 Dec 2029 23:58:50.816", 86400.0
KG, DUTY, EXHAUST_KM_S, STEP = 900.0, 0.9, 30.0, 20.0
THROTTLES = [1, 1, 0.6, 0, 0, 1, 1, 0.8]
TITLES = (
    "# | JulianDate | event type | location | step size | x | y | z | xdot | ydot | zdot | "
    "T_x | T_y | T_z | |dV| (km/s) | mass | throttle level | "
)


def newtons(position):
    """At full throttle, before the duty cycle."""
    return 0.2 * min(1.0, 1.1 * AU**2 / (position @ position))


class Row(NamedTuple):
    day: float
    event: str
    step: float
    state: np.ndarray
    control: np.ndarray = np.zeros(3)

    @property
    def thrust(self):
        return newtons(self.state[:3]) * self.control


def flown(state, control, days, duty=DUTY):
    def slope(_, at):
        force = duty * newtons(at[:3]) / 1000 * control
        gravity = -SUN_MU * at[:3] / np.linalg.norm(at[:3]) ** 3
        return [*at[3:6], *(gravity + force / at[6]), -np.linalg.norm(force) / EXHAUST_KM_S]

    return solve_ivp(slope, (0, days * DAY), state, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]


def leg(day, state, last_event):
    rows = []
    for place, throttle in enumerate(THROTTLES):
        if place == 4:
            rows.append(Row(day, "match_point", 0, state))
        direction = state[3:6] + np.array([0, 0, 6.0])
        control = throttle * direction / np.linalg.norm(direction)
        event, middle = "FBLTthrust" if throttle else "coast", flown(state, control, STEP / 2)
        rows.append(Row(day + STEP / 2, event, STEP, middle, control))
        day, state = day + STEP, flown(state, control, STEP)
    return [*rows, Row(day, last_event, 0, state)]


def with_navigation_coasts(state):
    """Rows of a leg that has the whole engine, but for the last tenth of each step."""
    rows, day = [Row(0, "launch", 0, state)], 0.0
    for _ in range(6):
        burn = "PSFBthrust", DUTY * STEP, state[3:6] / np.linalg.norm(state[3:6])
        for event, days, control in burn, ("nav-coast", (1 - DUTY) * STEP, np.zeros(3)):
            rows.append(
                Row(day + days / 2, event, days, flown(state, control, days / 2, 1), control)
            )
            day, state = day + days, flown(state, control, days, 1)
    return [*rows, Row(day + 40, "LT_rndzvs", 0, flown(state, np.zeros(3), 40))]


def typed(state, day):
    position, velocity = state[:3].tolist(), state[3:6].tolist()
    vectors = {
        "position": [f"{x} km" for x in position],
        "velocity": [f"{x} km/s" for x in velocity],
    }
    return vectors | {"date": f"JD {EPOCH + day}", "frame": "ecliptic"}


@functools.cache
def mission(whole):
    """Returns the case and the journeys. A whole one has a flyby, and then a stay."""
    start = np.array([AU, 0, 0, 0, 29.8, 0.3, KG])
    launched = start + np.array([0, 0, 0, 0.3, 1.2, 0, 0])
    journeys, events = [[Row(0, "launch", 0, launched), *leg(0, launched, "LT_rndzvs")]], []
    if whole:
        day, _, _, state, _ = journeys[0].pop()
        excess = np.array([2.0, -3.0, 0.5])
        planet = np.append(state[:3], state[3:6] - excess)
        turned = Rotation.from_rotvec([0.12, 0.08, 0]).apply(excess)
        state = np.concatenate([state[:3], planet[3:] + turned, state[6:]])
        journeys[0] += [Row(day, "upwr_flyby", 0, state), *leg(day, state, "LT_rndzvs")]
        events.append(
            {"kind": "flyby", "mu": "42828 km^3/s^2", "radius": "3396 km"} | typed(planet, day)
        )
        day, _, _, state, _ = journeys[0][-1]
        events.append({"kind": "stay", "stay": "40 d"} | typed(state, day))
        state = flown(state, np.zeros(3), 50)
        journeys.append([Row(day + 50, "departure", 0, state), *leg(day + 50, state, "LT_rndzvs")])
    craft = {"mass": f"{KG} kg", "thrust": "0.2 N", "exhaust_velocity": f"{EXHAUST_KM_S} km/s"}
    craft |= {"duty_cycle": DUTY, "solar_power": {"at_1au": "5.5 kW", "thruster_max": "5 kW"}}
    end = journeys[-1][-1]
    case = {"spacecraft": craft, "encounters": events, "arrival": typed(end.state, end.day)}
    return case | {"departure": typed(start, 0) | {"max_v_infinity": "1.3 km/s"}}, journeys


def emtg(journeys, frame="J2000_BCI", mus=(SUN_MU, SUN_MU)):
    lines = ["Mission: Invented", "Written by EMTG_v9 core program compiled Jan 1 2030 00:00:00"]
    axes = TO_ICRF if frame == "ICRF" else np.eye(3)
    for number, (rows, mu) in enumerate(zip(journeys, mus, strict=False)):
        lines += ["", f"Journey: {number}", f"Journey name: Part_{number}"]
        lines += [f"Central Body: {'Sun' if mu == SUN_MU else 'Rock'}", f"mu (km^3/s^2): {mu}"]
        lines += [f"Frame: {frame}", "alpha0: -1.5707963267949", "delta0: 1.1617035225725"]
        lines += [
            f"Thruster duty cycle: {DUTY}",
            "",
            TITLES,
            " | (ET/TDB) | | | (days) |",
            "-" * 90,
        ]
        for row in rows:
            state = [f"{x:.8f}" for x in (row.state[:6].reshape(2, 3) @ axes.T).ravel()]
            thrust = [f"{x:.12f}" if "thrust" in row.event else "-" for x in axes @ row.thrust]
            cells = [
                1,
                f"{EPOCH + row.day:.8f}",
                row.event,
                "deep-space",
                row.step,
                *state,
                *thrust,
            ]
            size = 0.0 if row.event == "departure" else 0.5
            lines.append(" | ".join(map(str, [*cells, size, f"{row.state[6]:.4f}", "-", ""])))
        lines += ["", "Boundary states:", "End journey"]
    return "\n".join([*lines, "", "Xdescriptions,j0p0: |a| b", ""])


def samples():
    """Of the first leg, every two days: rows with the control that led to them."""
    launch, *steps, _ = mission(False)[1][0]
    rows = [launch]
    for step in (one for one in steps if one.step):
        for _ in range(10):
            state = flown(rows[-1].state, step.control, STEP / 10)
            rows.append(Row(rows[-1].day + STEP / 10, "", 0, state, step.control))
    return rows


def stk():
    lines = ["stk.v.9.0", "#Invented", "BEGIN Ephemeris", f"ScenarioEpoch {UTC}", "CentralBody SUN"]
    lines += [
        "CoordinateSystem J2000",
        "",
        "EphemerisTimePos(3)Vel(3)MassControl(3)Thrust(3)MdotIsp",
    ]
    for row in samples():
        state = 1000 * row.state[:6].reshape(2, 3) @ TO_ICRF.T
        vectors = [*TO_ICRF @ row.control, *TO_ICRF @ (DUTY * row.thrust)]
        cells = [row.day * DAY, *state.ravel(), row.state[6], *vectors, 0, 3000]
        lines.append(" ".join(f"{x:.14E}" for x in cells))
    return "\n".join([*lines, "END Ephemeris", ""])


def thf(model="Thrust", method="Linear", axes="SunMJ2000Ec"):
    """A segment for each step that thrusts."""
    lines, rows = [], samples()
    for first in range(0, len(rows) - 1, 10):
        if not (control := rows[first + 1].control).any():
            continue
        lines += [f"BeginThrust {{Step{first}}}", f"Start_Epoch = {UTC}"]
        lines += [f"Thrust_Vector_Coordinate_System = {axes}"]
        lines += [f"Thrust_Vector_Interpolation_Method  = {method}", f"Model{model}Only"]
        for row in rows[first : first + 11]:
            vector = DUTY * newtons(row.state[:3]) * control
            vector /= row.state[6] if model == "Accel" else 1
            lines.append("\t".join(f"{x:.10e}" for x in [row.day * DAY, *vector]))
        lines.append(f"EndThrust {{Step{first}}}")
    return "\n".join(lines)
