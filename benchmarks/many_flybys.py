"""The global search on BepiColombo, and on seeded tours with resonant returns."""

import time
from concurrent.futures import ProcessPoolExecutor

from common import header, published, row  # isort: skip  # It keeps NumPy to one thread.
from known_resonances import resonant_tour

import robust_lt


def searched(case, seed):
    """Search on one core with default settings, and return the cells that every row has."""
    begun = time.process_time()
    try:
        found = robust_lt.nominal(case, seed=seed)
    except robust_lt.NoAnswerError as error:
        found = error.result
    starts = found.search.plans[0].starts if found.search.plans else 0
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
