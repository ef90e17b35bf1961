"""Seeded missions to the planets, and a check of a stated probability by flown recoveries.

From seed 100 on, real thrusters, windows and arrival speeds are mixed in.
"""

import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from scipy import stats

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.mission.catalog.performance import BUNDLED
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.policies import MinFuel
from robust_lt.problems.recourse.recoveries import Recourse, measuring

CLOSE_CALL = 0.05  # An outage within this share of the margin may go either way.
STARTS, LENGTHS = 10_000, 400  # They are drawn from. All the risk of years may lie in a few weeks.
TIGHT_TANK = 1.1  # Times the least fuel. With 3%, half the risk is often not attainable at all.
# Orbit size in au, and the ranges of flight days, launch excess in km/s, and thrust in mN a tonne.
PLANETS = {
    "mercury": (0.387, (500, 800), (2, 4), (350, 500)),
    "venus": (0.723, (300, 600), (1, 3), (200, 350)),
    "mars": (1.524, (400, 700), (1, 3), (200, 400)),
    "jupiter": (5.203, (1500, 2200), (5, 8), (200, 300)),
    "saturn": (9.537, (2600, 3400), (7, 9), (150, 250)),
    "uranus": (19.19, (5000, 6500), (8, 10), (120, 200)),
    "neptune": (30.07, (7000, 9000), (9, 11), (120, 200)),
}


def outage_laws(rng, kind, days):
    wait = f"{days * rng.uniform(0.5, 2.5):.0f} d"
    offset, length = (
        f"{rng.uniform(0, 3):.1f} d",
        f"{rng.uniform(2, 5) * (days / 400) ** 0.5:.1f} d",
    )
    start, duration = [
        ({"law": "exponential", "mean": wait}, {"law": "exponential", "mean": length}),
        (
            {"law": "weibull", "shape": 0.87, "scale": wait},
            {"law": "weibull", "shape": 1.14, "scale": length},
        ),
        (
            {"law": "lognormal", "median": wait, "sigma": 1.0},
            {"law": "lognormal", "median": length, "sigma": 0.6},
        ),
    ][kind]
    return {"start": start, "duration": duration | {"offset": offset}}


def drawn_case(rng, seed):
    """The planet, the law and each feature cycle with the seed, so that all mixes occur."""
    planet = list(PLANETS)[seed % len(PLANETS)]
    size, days, excess, thrust = PLANETS[planet]
    days = rng.uniform(*days)
    leaving = date(2028, 1, 1) + timedelta(int(rng.integers(3650)))
    case = {
        "name": planet,
        "spacecraft": {
            "mass": "1000 kg",
            "thrust": f"{rng.uniform(*thrust):.0f} mN",
            "isp": f"{rng.uniform(2500, 4200):.0f} s",
        },
        "departure": {"body": "earth", "date": leaving.isoformat()},
        "arrival": {"body": planet, "after": f"{days:.0f} d"},
        "outages": outage_laws(rng, seed % 3, days),
    }
    if seed % 2:
        power = f"{5 * max(size, 1) ** 2 * rng.uniform(0.6, 1.2) + 0.5:.1f} kW"
        case["spacecraft"]["solar_power"] = {
            "at_1au": power,
            "bus": "0.5 kW",
            "thruster_max": "5 kW",
        }
    if seed % 4 < 2:
        case["departure"]["max_v_infinity"] = f"{rng.uniform(*excess):.1f} km/s"
    return with_hardware_and_dates(case, rng, seed, leaving, days) if seed >= 100 else case


def with_hardware_and_dates(case, rng, seed, leaving, days):
    craft = case["spacecraft"]
    if "solar_power" in craft:
        model = list(BUNDLED)[seed // 2 % len(BUNDLED)]
        one, array = BUNDLED[model], craft["solar_power"]
        count = math.ceil(float(craft["thrust"].split()[0]) / one.thrust(one.most_power))
        larger = count * one.most_power / 5
        array |= {"at_1au": f"{float(array['at_1au'].split()[0]) * larger:.1f} kW", "margin": 0.1}
        del craft["thrust"], craft["isp"], array["thruster_max"]
        craft["thruster"] = {"model": model, "count": count}
    if seed // 3 % 2:
        case["arrival"]["max_v_infinity"] = f"{rng.uniform(0.2, 1.5):.1f} km/s"
    if seed % 3 == 0:
        case["departure"]["date"] = [leaving, leaving + timedelta(60)]
        case["arrival"]["after"] = [f"{0.95 * days:.0f} d", f"{days:.0f} d"]
    return case


def random_mission(seed):
    """Return a case and its least-fuel plan. Dates that are out of reach are drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        case = drawn_case(rng, seed)
        try:
            plan = robust_lt.nominal(case)
        except robust_lt.NoAnswerError as error:
            if error.result.status == "target out of reach":
                continue
            raise
        if seed % 5 < 2:
            case["spacecraft"]["propellant"] = f"{TIGHT_TANK * plan.nominal.fuel_kg:.1f} kg"
            plan = robust_lt.nominal(case)
        return case, plan


def start_and_length_laws(case):
    def law(table):
        days = {key: float(str(value).split()[0]) for key, value in table.items() if key != "law"}
        offset = days.get("offset", 0.0)
        if table["law"] == "lognormal":
            return stats.lognorm(days["sigma"], offset, days["median"])
        return stats.weibull_min(days.get("shape", 1), offset, days.get("mean") or days["scale"])

    return law(case["outages"]["start"]), law(case["outages"]["duration"])


class FlownCheck(NamedTuple):
    stated: float
    flown: float
    error: float  # Three standard errors, and the stated probability's own.
    wrong: int  # Outages whose fate is clearly not the one that the stated margins give them.
    unknown: int

    @property
    def agrees(self):
        return abs(self.flown - self.stated) <= self.error


def flown_check(case, result, seed, count=20):
    """Estimate a result's probability from `count` outages, each recovered and flown.

    Half are drawn where the result says that outages are lost, and weighted back. That guides the
    draws only: a wrong claim gives a larger variance, and no bias.
    """
    start, length = start_and_length_laws(case)
    total = start.cdf(result.nominal.time_days[-1])
    picks, side = stats.qmc.LatinHypercube(1, seed=seed).random(count)[:, 0], LENGTHS
    quantiles = (np.arange(STARTS) + 0.5) / STARTS
    edges = 1 - np.linspace(1, 0, side + 1) ** 4  # Of the length's quantile, finer in the tail.
    dates, lengths = start.ppf(total * quantiles), length.ppf((edges[:-1] + edges[1:]) / 2)
    margins = np.interp(dates, result.margin.time_days, np.minimum(result.margin.days, 1e9))
    chance = (np.tile(np.diff(edges), (STARTS, 1)) * total / STARTS).ravel()
    claimed_lost = (lengths > margins[:, None]).ravel()
    shares = sum(part / part.sum() for part in (chance, chance * claimed_lost) if part.any())
    order = np.argsort(claimed_lost, kind="stable")
    cells = order[np.searchsorted(np.cumsum(shares[order]) / shares.sum(), picks)]
    # The NLP finds these recoveries, where the measurement mostly shoots for them.
    plan, losses, wrong, unknown = planned(result)[1], [], 0, 0
    recourse, days = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    for cell in cells:
        day, length, margin = dates[cell // side], lengths[cell % side], margins[cell // side]
        outage = recourse.state_at(day / days), (day + length) / days
        verdict = MinFuel().replan(recourse, *outage).verdict
        if verdict is Verdict.FAILED:
            shooting = measuring(plan.mission, plan.path, inner_solver())
            verdict = MinFuel().replan(shooting, *outage).verdict
        is_lost, is_close = verdict is not Verdict.HIT, abs(length - margin) < CLOSE_CALL * margin
        # Just beyond the margin, the miss is too small to prove.
        unknown += verdict is Verdict.FAILED and not 0 < length - margin < 0.002 * margin
        wrong += bool(is_lost != claimed_lost[cell] and not is_close)
        losses.append(is_lost * chance[cell] * shares.sum() / shares[cell])
    stated, error = result.probability.recoverable, 3 * stats.sem(losses) + result.probability.error
    return FlownCheck(stated, float(1 - np.mean(losses)), float(error), wrong, unknown)


def half_the_risk(probability):
    digits = 2 - math.floor(math.log10(max(1 - probability, 1e-5)))
    return round(1 - max(1 - probability, 1e-5) / 2, digits)
