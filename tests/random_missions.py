"""Seeded missions to the planets: `assess`, then `solve` to half the risk.

Each stated probability is checked by a small Monte Carlo of flown recoveries. Two missions run at
once. Seeds may be given as arguments; their table is not written to the manual. With --questions,
each mission is asked for its least load, a margin and a late arrival instead. From seed 100 on,
real thrusters, windows and arrival speeds are mixed in.
"""

import itertools
import math
import resource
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

SEEDS = [*range(40), *range(100, 140)]
FLOWN = 20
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


def random_mission(seed, begin=lambda: None):
    """A case and its least-fuel plan. Dates on which the planet is out of reach are drawn again.

    `begin` is called before each new case is planned.
    """
    rng = np.random.default_rng(seed)
    while True:
        case = drawn_case(rng, seed)
        begin()
        try:
            plan = robust_lt.nominal(case)
        except robust_lt.NoAnswerError as error:
            if error.result.status == "target out of reach":
                continue
            raise
        if seed % 5 < 2:
            case["spacecraft"]["propellant"] = f"{TIGHT_TANK * plan.nominal.fuel_kg:.1f} kg"
            begin()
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
    plan, losses, unknown = planned(result)[1], [], 0
    recourse, days = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    for cell in cells:
        outage = dates[cell // side] / days, lengths[cell % side] / days
        arrived = outage[0] >= recourse.nominal.last_burn_end
        verdict = Verdict.HIT if arrived else MinFuel().replan(recourse, *outage).verdict
        if verdict is Verdict.FAILED:
            shooting = measuring(plan.mission, plan.path, inner_solver())
            verdict = MinFuel().replan(shooting, *outage).verdict
        unknown += verdict is Verdict.FAILED
        losses.append((verdict is not Verdict.HIT) * chance[cell] * shares.sum() / shares[cell])
    return 1 - np.mean(losses), stats.sem(losses), unknown


def half_the_risk(probability):
    digits = 2 - math.floor(math.log10(max(1 - probability, 1e-5)))
    return round(1 - max(1 - probability, 1e-5) / 2, digits)


def whole_job(seed, count=FLOWN):
    """The result of `solve`, or of the step that failed; the seconds; and the Monte Carlo.

    The seconds are CPU time, of the slowest case drawn, whether it was refused or designed.
    """
    starts = []
    try:
        case, plan = random_mission(seed, lambda: starts.append(time.process_time()))
        risk = robust_lt.assess(plan)
        result = robust_lt.solve(case, half_the_risk(risk.probability.recoverable))
    except robust_lt.NoAnswerError as error:
        result = error.result
    seconds = np.diff([*starts, time.process_time()]).max()
    assessed = isinstance(result, robust_lt.AssessResult)
    return result, seconds, flown_check(case, result, seed, count) if assessed else None


def agrees(result, check):
    estimate, deviation, _ = check
    return (
        abs(estimate - result.probability.recoverable) <= 3 * deviation + result.probability.error
    )


def described(seed, result, seconds, check):
    cells = [seed, result.case.name, result.status, f"{seconds:.0f} s"]
    if isinstance(result, robust_lt.SolveResult):
        chance, before = result.probability, result.deterministic
        price = result.nominal.fuel_kg - before.fuel_kg
        cells.append(f"{before.probability:.5f} to {chance.achieved:.5f} for {price:.2f} kg")
    if check:
        stated = result.probability.recoverable
        cells.append(f"stated {stated:.5f}, flown {check[0]:.5f} ± {check[1]:.0e}")
        cells += [f"{check[2]} unknown"] * bool(check[2])
    return ", ".join(map(str, [*cells, *(f"{n} {kind}" for kind, n in result.failures.items())]))


def job_and_megabytes(seed):
    """Each mission has a process of its own, so the peak is that mission's."""
    return whole_job(seed), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main(seeds):
    """Prints each mission as it ends. The table has a row for each planet and kind of hardware."""
    done, megabytes = {}, {}
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        jobs = {pool.submit(job_and_megabytes, seed): seed for seed in reversed(seeds)}
        for job in as_completed(jobs):
            seed = jobs[job]
            done[seed], megabytes[seed] = job.result()
            print(f"{described(seed, *done[seed])}, {megabytes[seed]:.0f} MB", flush=True)
    header("Real hardware", "Target", "Missions", "Converge", "Agree", "Median s", "Longest s")
    for is_real, planet in itertools.product((False, True), [*PLANETS, "all"]):
        own = [
            one
            for seed, one in done.items()
            if (seed >= 100) == is_real and planet in (one[0].case.name, "all")
        ]
        if own:
            converged = sum(result.status == "converged" for result, _, _ in own)
            agreeing = sum(bool(check and agrees(result, check)) for result, _, check in own)
            seconds = [f"{one([job[1] for job in own]):.0f}" for one in (np.median, max)]
            row("yes" if is_real else "no", planet, len(own), converged, agreeing, *seconds)
    say(f"\nThe most memory that one takes is {max(megabytes.values()):.0f} MB.")
    for seed, (result, _, _) in sorted(done.items()):
        if result.status != "converged":
            say(f"\nSeed {seed}, to {result.case.name}, ends as `{result.status}`.")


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
    titles = (
        "Least load",
        "kg",
        "s",
        "Margin",
        "days",
        "s",
        "Delay",
        "One-outage probability",
        "s",
    )
    header("Seed", "Target", "Least fuel, kg", *titles)
    with ProcessPoolExecutor(2) as pool:
        for job in as_completed([pool.submit(other_questions, seed) for seed in seeds]):
            row(*job.result())


if __name__ == "__main__":
    chosen = [int(word) for word in sys.argv[1:] if word != "--questions"]
    with published(unless=sys.argv[1:]):
        (main_for_questions if "--questions" in sys.argv else main)(chosen or SEEDS)
