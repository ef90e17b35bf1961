"""Cases and helpers for the tests. Their flights share no code with the product."""

import contextlib
import io
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from robust_lt.cli.commands import app

TESTS = Path(__file__).parent
ROOT = TESTS.parent
SUN_MU = 132712440018.0
AU = 149597870.7
PAPER_DAY = 1 / 58.066119  # In the paper's time unit.
COMMAND = [sys.executable, "-m", "robust_lt"]


def bundled(name):
    return tomllib.loads((ROOT / "cases" / f"{name}.toml").read_text())


def with_thruster(**thruster):
    """The solar case with another thruster, on all the time."""
    case = bundled("earth-mars-solar")
    craft = case["spacecraft"]
    del craft["thrust"], craft["isp"], craft["duty_cycle"], craft["solar_power"]["thruster_max"]
    craft["thruster"] = thruster
    return case


def arriving(name, **arrival):
    case = bundled(name)
    case["arrival"] |= arrival
    return case


def run(*arguments, cwd=None, env=None):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, cwd=cwd, env=env, check=False)


def invoke(*arguments, cwd="."):
    """Run a command as `run` does, but in this process, which saves a second of imports."""
    words = list(map(str, arguments))
    takes_jobs = words[0] in (
        "nominal",
        "assess",
        "solve",
        "sweep",
        "study",
        "simulate",
        "compare",
        "replan",
    )
    out, errors = io.StringIO(), io.StringIO()
    with contextlib.chdir(cwd), contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        try:
            app(words + ["--jobs", "1"] * takes_jobs, prog_name="robust-lt")
        except SystemExit as end:
            return subprocess.CompletedProcess(words, end.code, out.getvalue(), errors.getvalue())


def fly_in_km(flight, newtons, exhaust_km_s):
    """The final state of a result's table, given full thrust as `newtons(km, days)`."""

    def slope(seconds, state, push):
        r, v, mass = state[:3], state[3:6], state[6]
        radial = r / np.linalg.norm(r)
        normal = np.cross(r, v) / np.linalg.norm(np.cross(r, v))
        force = newtons(*(place := (np.linalg.norm(r), seconds / 86400))) / 1000
        thrust = force * push @ np.array([radial, np.cross(normal, radial), normal])
        gravity = -SUN_MU * r / np.linalg.norm(r) ** 3
        speed = exhaust_km_s(*place) if callable(exhaust_km_s) else exhaust_km_s
        return [*v, *(gravity + thrust / mass), -np.linalg.norm(thrust) / speed]

    state = [*flight.position_km[0], *flight.velocity_km_s[0], flight.mass_kg[0]]
    seconds = flight.time_days * 86400
    for index, push in enumerate(flight.thrust_rtn):
        span = seconds[index : index + 2]
        options = {"rtol": 1e-11, "atol": 1e-9, "first_step": min(span[1] - span[0], 1e5)}
        state = solve_ivp(slope, span, state, args=(push,), **options).y[:, -1]
    return state


def central_difference(function, point, step):
    shifts = step * np.eye(len(point))
    return np.array([function(point + one) - function(point - one) for one in shifts]) / (2 * step)


def circles(radius, start, sweep, days, inclination=0, thrust=0.5, **arrival):
    def orbit(size, longitude):
        angles = {"i": f"{inclination} deg", "raan": "0 deg", "argp": "0 deg"}
        return {"a": f"{size} au", "e": 0, "true_anomaly": f"{longitude} deg", **angles}

    return {
        "spacecraft": {"mass": "1000 kg", "thrust": f"{thrust} N", "isp": "3000 s"},
        "departure": {"keplerian": orbit(1, start)},
        "arrival": {"after": f"{days} d", "keplerian": orbit(radius, start + sweep), **arrival},
    }


def assert_clean(flight):
    throttle = np.linalg.norm(flight.thrust_rtn, axis=1)
    assert np.abs(np.diff(throttle)).sum() <= 5
    assert np.diff(flight.time_days) @ ((throttle > 1e-4) & (throttle < 0.1)) < 5


def on_circle(radius, longitude, inclination=0):
    """An orbit that has that longitude on the first day of 2030."""
    angles = {"i": f"{inclination} deg", "raan": "0 deg", "argp": "0 deg"}
    return {
        "a": f"{radius} au",
        "e": 0,
        "true_anomaly": f"{longitude} deg",
        "epoch": "2030-01-01",
        **angles,
    }


def past_a_planet(**encounter):
    """Three circular orbits, of which the second is that of a planet like Mars."""
    flyby = {
        "kind": "flyby",
        "name": "Planet",
        "keplerian": on_circle(1.5, 60),
        "after": ["250 d", "450 d"],
    }
    flyby |= {"mu": "42828 km^3/s^2", "radius": "3396 km", **encounter}
    return {
        "spacecraft": {"mass": "1000 kg", "thrust": "0.25 N", "isp": "3000 s"},
        "departure": {"keplerian": on_circle(1, 0), "date": "2030-01-01"},
        "encounters": [{key: value for key, value in flyby.items() if value is not None}],
        "arrival": {"keplerian": on_circle(2.2, 175, inclination=3), "after": "950 d"},
        "outages": {
            "start": {"law": "exponential", "mean": "700 d"},
            "duration": {"law": "exponential", "offset": "2 d", "mean": "6 d"},
        },
    }


def with_long_outages(case, share=0.02, median="45 d"):
    rare = {"share": share, "law": "lognormal", "median": median, "sigma": 0.5}
    duration = [case["outages"]["duration"] | {"share": 1 - share}, rare]
    return case | {"outages": case["outages"] | {"duration": duration}}


def with_faults(case, *faults, mean="25 yr"):
    start = {"law": "exponential", "mean": mean}
    return case | {"faults": [{"start": start} | one for one in faults or [{"thrust_left": 0.9}]]}
