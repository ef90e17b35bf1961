"""The dates of least fuel: a map over the whole windows, then a search from its lowest points."""

import math
from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.job import Job
from robust_lt.mission.case_file.windows import Windows
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.dates.rough_plans import Continuation
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nominal.minimum_fuel import minimum_fuel
from robust_lt.problems.status import Status
from robust_lt.transcription.schemes import HermiteSimpson

# The map's steps, in radians of the faster of the two orbits; and the fewest and most of them.
_STEPS, _FEWEST, _MOST = np.array([0.45, 0.5]), 4, np.array([120, 16])
_MAP_INTERVALS, _SEARCH_INTERVALS = 16, 60  # Intervals for each turn flown.
_FINE_TURNS = 2.0  # A search over more turns has no more intervals, down to twice the map's.
_FLAT, _FLAT_SOLVES = 2e-4, 6  # A search ends when so many costs in a row are so near, relatively.
_BATCH = 8  # Departure dates between checkpoints.
_SEARCHES, _WORTH_A_SEARCH = 4, 1.3  # The second is a ratio to the map's least cost.
_PRECISION, _MOST_SOLVES = 0.02, 70  # The first is in steps of the map.
_AS_PREDICTED = 1.005


@dataclass(frozen=True)
class DateSearch:
    """The map of fuel over a case's windows, and the best dates that were found on it."""

    axes: list[Array]  # Days into each window.
    fuel: Array  # `FlightPath.cost` on the grid of `axes`. Infinite where no plan was found.
    point: Array  # The dates of least fuel or, if no date has a plan, of the closest approach.
    least_fuel: float
    failures: int

    @property
    def steps(self) -> Array:
        """The map's step in each window, in days."""
        return _steps(self.axes)


def search_dates(windows: Windows, like: Mission, job: Job) -> DateSearch:
    """Map the fuel over `windows`, and search for its least from the lowest cells.

    `like` is the mission on any dates, and gives the units and the craft.
    """
    axes = _axes(windows, like)
    job.report.stage("mapping the dates", len(axes[0]), exact=True)
    columns: list[Array] = []
    for first in range(0, len(axes[0]), _BATCH):
        tasks = [(windows, like, day, axes[1]) for day in axes[0][first : first + _BATCH]]
        columns += list(job.map_once(f"map {first}", _column, tasks))
        job.report.advanced(len(tasks))
    cost, fuel, turns, failures = np.moveaxis(np.array(columns), -1, 0)
    job.report.stage("optimising the dates")
    searches = [
        (windows, like, np.array([axes[0][i], axes[1][j]]), turns[i, j], _steps(axes))
        for i, j in _lowest(cost)
    ]

    def confirmed() -> Array:
        rough = job.map_once("rough searches", _searched, searches)
        return _confirmed(windows, like, rough, [search[2] for search in searches])

    found = job.once("searches", confirmed)
    best = min(found, key=lambda one: tuple(one[:2]), default=[np.inf, np.inf, *windows.longest])
    return DateSearch(axes, fuel, np.array(best[2:]), float(best[0]), int(failures.sum()))


def _axes(windows: Windows, like: Mission) -> list[Array]:
    """Return the days into each window at which the map is solved."""
    orbits = like.departure.state, like.arrival.aim
    sizes = [one[0] / (1 - one[1] ** 2 - one[2] ** 2) for one in orbits]
    wanted = np.ceil(windows.widths / (_STEPS * min(sizes) ** 1.5 * like.scales.days)) + 1
    counts = np.where(windows.widths > 0, np.clip(wanted, _FEWEST, _MOST), 1).astype(int)
    return [np.linspace(0, *one) for one in zip(windows.widths, counts, strict=True)]


def _steps(axes: list[Array]) -> Array:
    """Return the step between the days of each axis."""
    return np.array([axis[-1] / max(1, len(axis) - 1) for axis in axes])


def _column(windows: Windows, like: Mission, departure: float, arrivals: Array) -> Array:
    """Solve one column of the map: one departure, with each arrival from the latest back.

    Each row has the cost, the fuel, the turns and the count of failures.
    """
    table = np.tile([np.inf, np.inf, 0.0, 0.0], (len(arrivals), 1))
    plans, lost = Continuation(_MAP_INTERVALS), tuple[float, ...]()
    for row, arrival in reversed(list(enumerate(arrivals))):
        mission = windows.mission_at(np.array([departure, arrival]), like)
        if mission and (found := plans.best(mission, lost)):
            table[row] = *found[0][:3], sum(one.failures for one in found)
            # A rendezvous that is missed is missed earlier too.
            if mission.arrival.target.condition.lasts:
                lost += tuple(one.turns for one in found if one.cost < one.fuel)
    return table


def _lowest(cost: Array) -> list[tuple[int, int]]:
    """Return the cells that are local minima, the cheapest first, and none next to another."""
    chosen: list[tuple[int, int]] = []
    for i, j in sorted(np.ndindex(*cost.shape), key=lambda cell: cost[cell]):
        around = cost[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2]
        worth = cost[i, j] < _WORTH_A_SEARCH * cost.min() + 1e-3 or len(chosen) < 2
        apart = all(max(abs(i - a), abs(j - b)) > 1 for a, b in chosen)
        if worth and apart and math.isfinite(cost[i, j]) and cost[i, j] <= around.min():
            chosen.append((i, j))
    return chosen[:_SEARCHES]


def _searched(windows: Windows, like: Mission, start: Array, turns: float, steps: Array) -> Array:
    """Search by the simplex method from the dates `start`, among plans of about `turns` turns.

    `steps` are the map's. Return one array: the least rough cost, and then its two dates.
    """
    from scipy.optimize import minimize  # Slow to import.

    density = max(_SEARCH_INTERVALS * _FINE_TURNS / max(turns, _FINE_TURNS), 2 * _MAP_INTERVALS)
    plans, free, costs = Continuation(density), steps > 0, list[float]()

    def point_of(cells: Array) -> Array:
        """Convert `cells`, in map steps from the start, to days, mirrored at the windows' edges.

        If the days were clipped instead, the simplex could collapse there.
        """
        days, widths = start.copy(), windows.widths[free]
        days[free] = widths - np.abs((start[free] + cells * steps[free]) % (2 * widths) - widths)
        return days

    def cost_at(point: Array) -> float:
        mission = windows.mission_at(point, like)
        costs.append(min(plans.in_family(mission, turns).cost, 1e6) if mission else 1e6)
        return costs[-1]

    def stop_if_flat(intermediate_result: object) -> None:
        """Stop the search once the costs no longer change, or the solver only fails."""
        if len(costs) >= _FLAT_SOLVES and max(costs[-_FLAT_SOLVES:]) <= (1 + _FLAT) * min(costs):
            raise StopIteration

    simplex = 0.5 * np.eye(free.sum() + 1, free.sum(), -1)
    options = {"initial_simplex": simplex, "xatol": _PRECISION, "fatol": 1, "maxfev": _MOST_SOLVES}
    found = minimize(
        lambda x: cost_at(point_of(x)),
        simplex[0],
        method="Nelder-Mead",
        options=options,
        callback=stop_if_flat,
    )
    point = point_of(found.x)
    edges = windows.widths * (point > windows.widths / 2)
    point = np.where(np.abs(point - edges) < 2 * _PRECISION * steps, edges, point)
    return np.array([found.fun, *point])


def _confirmed(windows: Windows, like: Mission, rough: Array, starts: list[Array]) -> Array:
    """Solve the best `rough` searches in full, and return the fuel, rough cost and point of each.

    It stops when the rest promise no better. The full solve need not find the rough one's plan, so
    if it costs more than was predicted, the search's first point, in `starts`, is tried too.
    """
    found: list[list[float]] = []
    for (cost, *dates), start in sorted(zip(rough, starts, strict=True), key=lambda one: one[0][0]):
        if any(one[0] <= _AS_PREDICTED * cost for one in found):
            break
        fuel = _least_fuel(windows, like, point := np.array(dates))
        if fuel > _AS_PREDICTED * cost and (other := _least_fuel(windows, like, start)) < fuel:
            fuel, point = other, start
        found.append([fuel, cost, *point])
    return np.array(found)


def _least_fuel(windows: Windows, like: Mission, point: Array) -> float:
    """Return the cost of the ordinary solve on these dates, or infinity if it has no plan."""
    mission = windows.mission_at(point, like)
    found = mission and minimum_fuel(mission, InnerSolver(HermiteSimpson()))
    return found.path.cost if found and found.status is Status.CONVERGED else np.inf
