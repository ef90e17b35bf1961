"""Seeded missions to the planets: `assess`, then `solve` to half the risk.

Each stated probability is checked by a small Monte Carlo of flown recoveries. Two missions run at
once. Seeds may be given as arguments; their table is not written to the manual. With --questions,
each mission is asked for its least load, a margin and a late arrival instead. From seed 100 on,
real thrusters, windows and arrival speeds are mixed in.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from datetime import date, timedelta
from operator import attrgetter

import numpy as np
from common import header, published, row, say
from scipy import stats

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.mission.catalog.performance import BUNDLED
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.policies import MinFuel
from robust_lt.problems.recourse.recoveries import Recourse, measuring

SEEDS = [0, 1, 2, 3, 4, 7, 8, 9, 100, 107]  # Mercury to Saturn, with each law and kind of power.
FLOWN = 20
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
    """A case and its least-fuel plan. Dates on which the planet is out of reach are drawn again."""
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


def flown_check(case, result, seed, count=FLOWN):
    """The probability from `count` outages, each recovered and flown; and its standard error.

    Half are drawn where the result says that outages are lost, and weighted back. That guides the
    draws only: a wrong claim gives a larger variance, and no bias.
    """
    start, length = start_and_length_laws(case)
    total = start.cdf(result.nominal.time_days[-1])
    picks, side = stats.qmc.LatinHypercube(1, seed=seed).random(count)[:, 0], 400
    quantiles = (np.arange(side) + 0.5) / side
    edges = 1 - np.linspace(1, 0, side + 1) ** 4  # Of the length's quantile, finer in the tail.
    dates, lengths = start.ppf(total * quantiles), length.ppf((edges[:-1] + edges[1:]) / 2)
    margins = np.interp(dates, result.margin.time_days, np.minimum(result.margin.days, 1e9))
    chance = (np.tile(np.diff(edges), (side, 1)) * total / side).ravel()
    claimed_lost = (lengths > margins[:, None]).ravel()
    shares = sum(part / part.sum() for part in (chance, chance * claimed_lost) if part.any())
    order = np.argsort(claimed_lost, kind="stable")
    cells = order[np.searchsorted(np.cumsum(shares[order]) / shares.sum(), picks)]
    # The NLP finds these recoveries, where the measurement mostly shoots for them.
    plan, losses, unknown = planned(result)[1], [], 0
    recourse, days = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    for cell in cells:
        outage = dates[cell // side] / days, lengths[cell % side] / days
        arrived = outage[0] >= recourse.nominal.last_burn_end
        verdict = Verdict.HIT if arrived else MinFuel().replan(recourse, *outage)[0]
        if verdict is Verdict.FAILED:
            verdict = MinFuel().replan(measuring(plan.mission, plan.path, inner_solver()), *outage)[
                0
            ]
        unknown += verdict is Verdict.FAILED
        losses.append((verdict is not Verdict.HIT) * chance[cell] * shares.sum() / shares[cell])
    return 1 - np.mean(losses), stats.sem(losses), unknown


def half_the_risk(probability):
    digits = 2 - math.floor(math.log10(max(1 - probability, 1e-5)))
    return round(1 - max(1 - probability, 1e-5) / 2, digits)


def whole_job(seed, count=FLOWN):
    """The result of `solve`, or of the step that failed; the seconds; and the Monte Carlo."""
    begun = time.perf_counter()
    try:
        case, plan = random_mission(seed)
        risk = robust_lt.assess(plan)
        result = robust_lt.solve(case, half_the_risk(risk.probability.recoverable))
    except robust_lt.NoAnswerError as error:
        result = error.result
    seconds = time.perf_counter() - begun
    assessed = isinstance(result, robust_lt.AssessResult)
    return result, seconds, flown_check(case, result, seed, count) if assessed else None


def agrees(result, check):
    estimate, deviation, _ = check
    return (
        abs(estimate - result.probability.recoverable) <= 3 * deviation + result.probability.error
    )


def main(seeds):
    titles = ("Seed", "Target", "Status", "Before", "Asked", "Achieved", "Price, kg", "s")
    header(*titles, "Stated", "Flown", "Failed on the way")
    converged = agreeing = 0
    with ProcessPoolExecutor(2) as pool:
        for seed, (result, seconds, check) in zip(seeds, pool.map(whole_job, seeds), strict=True):
            cells = [seed, result.case.name, result.status, "", "", "", "", f"{seconds:.0f}"]
            if isinstance(result, robust_lt.SolveResult):
                chance, before = result.probability, result.deterministic
                price = f"{result.nominal.fuel_kg - before.fuel_kg:.2f}"
                cells[3:7] = (
                    f"{before.probability:.5f}",
                    chance.requested,
                    f"{chance.achieved:.5f}",
                    price,
                )
            if check:
                flown = f"{check[0]:.5f} ± {check[1]:.0e}" + f", {check[2]} unknown" * bool(
                    check[2]
                )
                cells += [f"{result.probability.recoverable:.5f}", flown]
                agreeing += agrees(result, check)
            converged += result.status == "converged"
            row(*cells, ", ".join(f"{count} {kind}" for kind, count in result.failures.items()))
    say(f"\n{converged} of {len(seeds)} converge, and the flown outages agree on {agreeing}.")


def other_questions(seed):
    """Cells for the least load at half the risk, a margin of a median outage, and a 5% delay."""
    case, plan = random_mission(seed)
    level = half_the_risk(robust_lt.assess(plan).probability.recoverable)
    margin = f"{start_and_length_laws(case)[1].median():.1f} d"
    delay = {"max_delay": f"{0.05 * plan.nominal.time_days[-1]:.0f} d"}
    cells = [seed, case["name"], f"{plan.nominal.fuel_kg:.1f}"]
    for ask, figure in (
        (lambda: robust_lt.solve(case, level, objective="load"), "propellant.load_kg"),
        (lambda: robust_lt.solve(case, margin=margin), "margin.least_days"),
        (
            lambda: robust_lt.assess(case | {"arrival": case["arrival"] | delay}),
            "probability.recoverable",
        ),
    ):
        begun = time.perf_counter()
        try:
            result = ask()
        except robust_lt.NoAnswerError as error:
            result = error.result
        cells += [
            result.status,
            f"{attrgetter(figure)(result):.5g}",
            f"{time.perf_counter() - begun:.0f}",
        ]
    return cells


def main_for_questions(seeds):
    titles = ("Least load", "kg", "s", "Margin", "days", "s", "Delay", "Probability", "s")
    header("Seed", "Target", "Least fuel, kg", *titles)
    with ProcessPoolExecutor(2) as pool:
        for job in as_completed([pool.submit(other_questions, seed) for seed in seeds]):
            row(*job.result())


if __name__ == "__main__":
    chosen = [int(word) for word in sys.argv[1:] if word != "--questions"]
    with published(unless=sys.argv[1:]):
        (main_for_questions if "--questions" in sys.argv else main)(chosen or SEEDS)
