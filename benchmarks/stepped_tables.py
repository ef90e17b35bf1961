"""The whole job with a throttle table in steps, beside the same table with straight lines.

Two run at once.
"""

import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import OUT, header, measured, published, row

from robust_lt.mission.case_file.bundled import bundled_cases

# Invented thrusters, as rows of kW, mN and mg/s.
TABLES = {
    "hall": [(2.7, 170, 9.7), (6.3, 400, 20.6), (8.3, 480, 21), (10.4, 545, 21.4), (13, 630, 22)],
    "small hall": [(2.5, 150, 9.6), (3, 185, 11.4), (4, 240, 14.4), (5, 285, 16.5)],
    "ion": [(kw, 7 + 33 * kw, 1 + 0.7 * kw) for kw in np.linspace(0.6, 7, 12)],
}
# The bundled case that gives the dates; the table, the thrusters, and the array's kW.
CRAFT = [
    ("earth-mars-solar", "hall", 1, 18),
    ("earth-mars-solar", "small hall", 2, 14),
    ("earth-mars-solar", "ion", 2, 15),
    ("dawn-vesta-ceres", "ion", 1, 20),
    ("dawn-vesta-ceres", "small hall", 1, 26),
]


def case_file(name, table, count, kilowatts, law):
    text, stem = bundled_cases()[name].read_text(), f"{name}-{table.replace(' ', '-')}-{law}"
    rows = "".join("{:g},{:g},{:g}\n".format(*one) for one in TABLES[table])
    OUT.mkdir(exist_ok=True)
    (OUT / f"{stem}.csv").write_text(f"power (kW),thrust (mN),flow (mg/s)\n{rows}")
    craft = f"""[spacecraft]
mass = "{tomllib.loads(text)["spacecraft"]["mass"]}"
thruster = {{ table = "{stem}.csv", count = {count}, between_settings = "{law}" }}
solar_power = {{ at_1au = "{kilowatts} kW", bus = "1 kW" }}
"""
    (path := OUT / f"{stem}.toml").write_text(craft + text[text.index("[departure]") :])
    return path.name


def cells(craft, law):
    case = case_file(*craft, law)
    assessed = measured(f"assess {case} --jobs 1")
    level = (1 + assessed.result.probability.recoverable) / 2
    runs = [
        assessed,
        *(measured(f"solve {case} {one} --jobs 1") for one in (f"--p {level:.4f}", "--margin 5d")),
    ]
    found = [
        f"{one.result.nominal.fuel_kg:.2f}"
        + f" ({one.result.status})" * (one.result.status != "converged")
        for one in runs
    ]
    found = [f"`{craft[0]}`", f"{craft[2]} {craft[1]}", law, *found]
    print(found := [*found, f"{sum(one.cpu_seconds for one in runs):.0f}"], flush=True)
    return found


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(cells, craft, law) for craft in CRAFT for law in ("steps", "straight")]
    rows = [job.result() for job in jobs]
    with published():
        header("Dates", "Thrusters", "Law", "Least fuel, kg", "Half the risk", "5 days", "CPU s")
        for one in rows:
            row(*one)
