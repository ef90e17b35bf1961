"""Random missions with encounters, each made from a flight. It shares no code with the product.

Every body is put where that flight passes, so a plan exists, on no more than its fuel.
"""

from datetime import datetime, timedelta

import numpy as np
from scipy.integrate import solve_ivp

MU, AU, G0, DAY = 132712440018.0, 149597870.7, 9.80665e-3, 86400.0
LAUNCH = datetime(2030, 1, 1)


def keplerian(state, day):
    position, velocity = state[:3], state[3:6]
    pole = np.cross(position, velocity)
    pointer = np.cross(velocity, pole) / MU - position / np.linalg.norm(position)
    node, e = np.cross([0, 0, 1], pole), np.linalg.norm(pointer)

    def angle(first, second):
        return np.arctan2(np.cross(first, second) @ pole / np.linalg.norm(pole), first @ second)

    angles = {
        "i": np.arccos(pole[2] / np.linalg.norm(pole)),
        "raan": np.arctan2(node[1], node[0]),
        "argp": angle(node, pointer),
        "true_anomaly": angle(pointer, position),
    }
    orbit = {"q": f"{pole @ pole / MU / (1 + e)} km", "e": float(e), "epoch": date(day)}
    return orbit | {key: f"{value} rad" for key, value in angles.items()}


def date(day):
    return (LAUNCH + timedelta(day)).isoformat()


def flown(state, days, force=(0, 0, 0), exhaust=1.0):
    """Under a force in kN along the radial, tangential and normal axes."""

    def slope(_, state):
        position, velocity = state[:3], state[3:6]
        normal = np.cross(position, velocity)
        axes = np.array([position, np.cross(normal, position), normal])
        thrust = force @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
        gravity = -MU * position / np.linalg.norm(position) ** 3
        return [*velocity, *(gravity + thrust / state[6]), -np.linalg.norm(force) / exhaust]

    return solve_ivp(slope, (0, days * DAY), state, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]


def random_tour(seed, count=None):
    """A case with one to three encounters, and the fuel of the flight that made it."""
    rng = np.random.default_rng(seed)
    count, size = count or 1 + seed % 3, AU * rng.uniform(0.8, 1.4)
    newtons, isp = rng.uniform(0.1, 0.25) * (AU / size) ** 2, rng.uniform(2000, 4000)
    newtons *= min(1, 3 / count) ** 1.5  # Or a long tour would burn all its mass.

    def random_vector(length):
        vector = rng.normal(size=3) * [1, 1, 0.3]
        return length * vector / np.linalg.norm(vector)

    def window(day):
        return [date(day - rng.uniform(0, 70)), date(day + rng.uniform(0, 70))]

    def leg(state, first_coast, last_coast):
        year = 365.25 * (np.linalg.norm(state[:3]) / AU) ** 1.5
        days, drift = year * rng.uniform(0.5, 1.2), random_vector(1.0)
        state = flown(state, first_coast)
        for _ in range(4):
            push = drift + 0.7 * random_vector(1.0)
            push *= rng.uniform(0.1, 0.8) / np.linalg.norm(push)
            state = flown(state, days / 4, newtons / 1000 * push, isp * G0)
        return flown(state, last_coast), first_coast + days + last_coast

    state = np.array([size, 0, 0, *np.add([0, np.sqrt(MU / size), 0], random_vector(1.0)), 1000.0])
    launch, coast = rng.choice([0.0, rng.uniform(0.5, 3)]), 20.0
    departure = {"keplerian": keplerian(state, 0), "date": window(0) if seed % 2 else date(0)}
    departure |= {"max_v_infinity": f"{1.1 * launch} km/s", "coast": f"{coast} d"}
    state[3:6] += random_vector(launch)
    day, left_behind, encounters = 0.0, 0.0, []
    for _ in range(count):
        kind = rng.choice(["planet", "asteroid", "stay"], p=[0.5, 0.2, 0.3])
        state, days = leg(state, coast, before := rng.choice([0.0, 30.0]))
        day, coast = day + days, rng.choice([0.0, 7.0])
        excess = random_vector(rng.uniform(1.5, 5) * (kind != "stay"))
        one = {"kind": "stay" if kind == "stay" else "flyby", "date": window(day)}
        one |= {"keplerian": keplerian(state[:6] - np.pad(excess, (3, 0)), day)}
        one |= {"coast_before": f"{before} d", "coast_after": f"{coast} d"}
        if kind == "stay":
            state = flown(state, stay := rng.uniform(30, 200))
            state[6] -= 25
            day, left_behind = day + stay, left_behind + 20
            one |= {"stay": f"{0.8 * stay} d", "propellant": "5 kg", "mass_change": "-20 kg"}
        elif kind == "planet":
            mu, radius = [(398600.0, 6378.0), (42828.0, 3396.0)][rng.integers(2)]
            periapsis = (radius + 300) * rng.uniform(1, 4)
            turn = 2 * np.arcsin(1 / (1 + periapsis * (excess @ excess) / mu))
            side = np.cross(excess, np.cross(excess, random_vector(1.0)))
            side *= np.linalg.norm(excess) / np.linalg.norm(side)
            state[3:6] += (np.cos(turn) - 1) * excess + np.sin(turn) * side
            one |= {"mu": f"{mu} km^3/s^2", "radius": f"{radius} km"}
        encounters.append(one)
    state, days = leg(state, coast, 0.0)
    day += days
    arrival = {
        "keplerian": keplerian(state, day),
        "date": window(day) if seed % 4 > 1 else date(day),
    }
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": f"{newtons} N", "isp": f"{isp} s"},
        "departure": departure,
        "encounters": encounters,
        "arrival": arrival,
        "outages": {
            "start": {"law": "exponential", "mean": "900 d"},
            "duration": {"law": "exponential", "offset": "2 d", "mean": "5 d"},
        },
    }
    return case, 1000 - left_behind - state[6]
