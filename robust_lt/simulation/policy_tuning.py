"""The tuning of the designed policy for one plan, by a search over linear flights.

Every tuning meets the same setbacks. The best has the least

    logarithm of the risk  +  mean fuel / (the fuel that it is worth to cut the risk by a factor e)
"""

import functools
import math
from bisect import bisect

from robust_lt.job import Job
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.campaign import Stream, stream
from robust_lt.simulation.linear.flights import LinearFlights, Outcomes
from robust_lt.transcription.mesh import longest_burn

# The values that are tried, and the place of the first. Steps between them change little.
_STIFFNESSES, _THRIFTS = (4.0, 20.0, 100.0, 500.0, 2500.0), (0.0, 4.0, 32.0, 256.0)
_FIRST = 2, 0
# The first stiffness tried is one step higher for a burn beyond each of these lengths, in typical
# outages. The weight and the change of thrust both fall with the length of a burn, so the
# stiffness must grow as its square.
_LONG_BURNS = 60, 60 * math.sqrt(5)
# What it is worth to cut the risk by a factor e, as a share of the nominal fuel. Designs pay about
# the first. Where the load is what counts, the fuel that is burned only breaks ties.
_FOR_MEAN_FUEL, _FOR_A_LOAD = 0.05, 1.0
_LEAST_GAIN = 0.02  # A better tuning must lower the score by this much.
# Each tuning is flown until the first has lost so many flights. A load takes more, since only a few
# of those run the tank down.
_LOSSES, _LOSSES_FOR_A_LOAD = 150, 400
_MOST_PER_LOSS = 50  # With a small risk, no more flights are struck for each of those.
_NEAR_EMPTY = 0.5  # The tank matters if some re-plan uses this share of what is spare.

Places = tuple[int, int]  # Those of a stiffness and of a thrift, among the values that are tried.


def first_tuning(plan: Plan) -> Tuning:
    """Return a tuning that is likely to suit a plan, with no flights."""
    return _tuning(_first_places(plan))


def best_tuning(plan: Plan, job: Job, seed: int = 0, for_load: bool = False) -> Tuning:
    """Find the best tuning, by walking along each setting for as long as that does better."""
    job.report.stage("tuning the policy")
    mission, worth = plan.mission, (_FOR_A_LOAD if for_load else _FOR_MEAN_FUEL) * plan.fuel
    start = _first_places(plan)

    def flights(places: Places) -> LinearFlights:
        return LinearFlights(plan, _tuning(places), stream(seed, Stream.CHOOSING))

    losses = _LOSSES_FOR_A_LOAD if for_load else _LOSSES
    first = flights(start).until_lost(losses, _MOST_PER_LOSS * losses, job.workers)

    @functools.cache
    def score(places: Places) -> float:
        if not (0 <= places[0] < len(_STIFFNESSES) and 0 <= places[1] < len(_THRIFTS)):
            return math.inf
        own = first if places == start else flights(places).flown(first.total, job.workers)
        return _score(own, plan.fuel, worth)

    def walked(here: Places, step: Places) -> Places:
        """Step on from `here` for as long as the score falls, and return where that ends."""
        ahead = here[0] + step[0], here[1] + step[1]
        return walked(ahead, step) if score(ahead) < score(here) - _LEAST_GAIN else here

    most_fuel = first.peak_fuels.max(initial=plan.fuel)
    tank_matters = most_fuel - plan.fuel > _NEAR_EMPTY * (mission.tank - plan.fuel)
    best = walked(start, (0, 1)) if tank_matters else start
    stiffer = walked(best, (1, 0))
    return _tuning(walked(best, (-1, 0)) if stiffer == best else stiffer)


def _first_places(plan: Plan) -> Places:
    burn = longest_burn(plan.path.table) / plan.mission.typical_outage
    return _FIRST[0] + bisect(_LONG_BURNS, burn), _FIRST[1]


def _tuning(places: Places) -> Tuning:
    return Tuning(_STIFFNESSES[places[0]], _THRIFTS[places[1]])


def _score(flights: Outcomes, nominal_fuel: float, worth: float) -> float:
    """Return what the tuning minimises."""
    return math.log(flights.risk) + flights.mean_fuel(nominal_fuel) / max(worth, 1e-9)
