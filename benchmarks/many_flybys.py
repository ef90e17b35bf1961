"""The global search on BepiColombo, on seeded tours with resonant returns, and among routes."""

import time
import tomllib
from concurrent.futures import ProcessPoolExecutor

from common import bundled_cases, header, published, row  # isort: skip  # It keeps NumPy to one thread.
from known_resonances import resonant_tour

import robust_lt


def searched(case, seed):
    """Search on one core with default settings, and return the cells that every row has."""
    begun = time.process_time()
    try:
        found = robust_lt.nominal(case, seed=seed)
    except robust_lt.NoAnswerError as error:
        found = error.result
    starts = found.search.plans[0].starts if found.search and found.search.plans else 0
    seconds = time.process_time() - begun
    return found.status, f"{found.nominal.fuel_kg:.2f}", starts, f"{seconds:.0f}"


def bepicolombo(seed):
    return f"`bepicolombo`, seed {seed}", 9, "", *searched("bepicolombo", seed)


def tour(seed):
    case, known_kg, returns = resonant_tour(seed)
    name = f"Tour {seed}, with {returns} returns"
    return name, len(case["encounters"]), f"{known_kg:.1f}", *searched(case, 0)


def searches():
    with published("many flybys"), ProcessPoolExecutor(2) as pool:
        header("Mission", "Flybys", "Known, kg", "Status", "Found, kg", "By starts", "CPU s")
        for rows in [pool.map(bepicolombo, range(3)), pool.map(tour, range(10))]:
            for cells in rows:
                row(*cells)


def with_flyby(name, body):
    """Return a bundled case whose first flyby is of that body, of any of several, or left out."""
    case = tomllib.loads(bundled_cases()[name].read_text())
    flyby, *later = case["encounters"]
    flyby |= {"body": body} | ({"optional": True} if isinstance(body, list) else {})
    return case | {"encounters": [flyby] * bool(body) + later}


def routes():
    bodies = ["venus", "earth", "mars"]
    with published("routes"), ProcessPoolExecutor(2) as pool:
        header("Case", "Together, kg", "Best alone, kg", "Together, CPU s", "Alone", "Ratio")
        for name in "psyche", "dawn":
            cases = [with_flyby(name, one) for one in (bodies, *bodies, None)]
            (_, kg, _, seconds), *alone = pool.map(searched, cases, [0] * len(cases))
            best = min(float(one[1]) for one in alone if one[0] == "converged")
            total = sum(float(one[3]) for one in alone)
            row(
                f"`{name}`",
                kg,
                f"{best:.2f}",
                seconds,
                f"{total:.0f}",
                f"{float(seconds) / total:.2f}",
            )
