"""Cold starts on seeded random transfers that are feasible by construction.

Each target is where a random thrust table leads, so the answer must hit it on no more fuel.
"""

import sys
import time

import numpy as np
from common import header, published, row
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import robust_lt

MU, AU, G0 = 132712440018.0, 149597870.7, 9.80665e-3


def random_transfer(seed):
    """A case with no revolution count, and the fuel of the flight that made it."""
    rng = np.random.default_rng(seed)
    size, eccentricity = AU * rng.uniform(0.7, 2.0), rng.choice([0, 0.05, 0.2, 0.5]) * rng.random()
    tilt = rng.choice([0, rng.uniform(0, 30), rng.uniform(0, 180), 180], p=[0.2, 0.45, 0.25, 0.1])
    anomaly, p = rng.uniform(0, 2 * np.pi), size * (1 - eccentricity**2)
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    flat = [
        p / (1 + eccentricity * cos) * np.array([cos, sin, 0]),
        np.sqrt(MU / p) * np.array([-sin, eccentricity + cos, 0]),
    ]
    turn = Rotation.from_euler(
        "ZXZ", [rng.uniform(0, 360), tilt, rng.uniform(0, 360)], degrees=True
    )
    start = np.append(turn.apply(flat), 1000.0)
    seconds = np.exp(rng.uniform(np.log(0.3), np.log(5))) * 2 * np.pi * np.sqrt(size**3 / MU)
    isp = rng.uniform(1500, 4000)
    newtons = 1e6 * rng.uniform(0.1, 0.5) * np.sqrt(MU / size) / seconds
    drift = rng.normal(size=3) * [0.3, 1, 0.4]
    state, arcs = start, rng.integers(3, 9)
    for _ in range(arcs):
        push = (drift + 0.7 * rng.normal(size=3)) * [1, 1, tilt not in (0, 180)]
        push *= rng.uniform(0.2, 0.9) / np.linalg.norm(push)
        arguments = (newtons / 1000 * push, isp * G0)
        span = (0, seconds / arcs)
        state = solve_ivp(slope, span, state, "DOP853", args=arguments, rtol=1e-11).y[:, -1]
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": f"{newtons} N", "isp": f"{isp} s"},
        "departure": endpoint(start),
        "arrival": {"after": f"{seconds} s", **endpoint(state)},
    }
    return case, 1000 - state[6]


def slope(_, state, force, exhaust):
    position, velocity = state[:3], state[3:6]
    radial, normal = position, np.cross(position, velocity)
    axes = np.array([radial, np.cross(normal, radial), normal])
    thrust = force @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    gravity = -MU * position / np.linalg.norm(position) ** 3
    return [*velocity, *(gravity + thrust / state[6]), -np.linalg.norm(force) / exhaust]


def endpoint(state):
    return {
        "position": [f"{value} km" for value in state[:3]],
        "velocity": [f"{value} km/s" for value in state[3:6]],
    }


def main(seeds):
    times, good, costlier = [], 0, 0
    for seed in seeds:
        case, known = random_transfer(seed)
        begun = time.perf_counter()
        try:
            flight = robust_lt.nominal(robust_lt.load_case(case)).nominal
            good, costlier = good + flight.verified, costlier + (flight.fuel_kg > known)
        except (robust_lt.NoAnswerError, robust_lt.InputError) as error:
            print(f"seed {seed}: {error}", flush=True)
        times.append(time.perf_counter() - begun)
    header("Transfers", "Verified", "Dearer than the known flight", "Median, s", "Slowest, s")
    row(len(times), good, costlier, f"{np.median(times):.1f}", f"{max(times):.1f}")


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    with published(unless=first):
        main(range(first, first + 100))
