"""The tuning of the designed policy for one plan, by a search over a few weighted flights.

Every tuning meets the same outages. The best has the least

    logarithm of the risk  +  mean fuel / (the fuel that it is worth to cut the risk by a factor e)

A tuning that looks better only within the noise is flown further before it is believed.
These flights choose the tuning, so they overrate it. Figures must come from others.
"""

import math
from bisect import bisect
from collections import defaultdict
from dataclasses import replace

from robust_lt.job import Job
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.branches import Ending
from robust_lt.simulation.campaign import Campaign, stream
from robust_lt.simulation.reliability import Estimate, estimated
from robust_lt.simulation.verification import LEAST_RISK
from robust_lt.simulation.weighted_flights import WeightedFlights
from robust_lt.transcription.mesh import longest_burn
from robust_lt.transcription.schemes import Scheme

FLIGHTS, _MOST_FLIGHTS = 60, 240
# The values that are tried, and the place of the first. Steps between them change little.
_STIFFNESSES, _THRIFTS = (4.0, 20.0, 100.0, 500.0, 2500.0), (0.0, 4.0, 32.0, 256.0)
_FIRST = 2, 0
FIRST_TUNING = Tuning(_STIFFNESSES[_FIRST[0]], _THRIFTS[_FIRST[1]])
# The first stiffness tried is one step higher for a burn beyond each of these lengths, in typical
# outages. The weight and the change of thrust both fall with the length of a burn, so the
# stiffness must grow as its square.
_LONG_BURNS = 60, 60 * math.sqrt(5)
# What it is worth to cut the risk by a factor e, as a share of the nominal fuel. Designs pay about
# the first. Where the load is what counts, the fuel that is burned only breaks ties.
_FOR_MEAN_FUEL, _FOR_A_LOAD = 0.05, 1.0
# A better tuning must gain this share of the score, and this many standard errors.
_LEAST_GAIN, _CLEAR = 0.02, 2.0
_MORE_FOR_A_LOAD = 6  # A load takes so many times the flights, since only a few run the tank down.
_NEAR_EMPTY = 0.5  # The tank matters if some re-plan uses this share of what is spare.


def designed_flights(
    plan: Plan, scheme: Scheme, tuning: Tuning, seed: int, job: Job, rough: bool = False
) -> WeightedFlights:
    """Set up the weighted flights of a plan under the designed policy."""
    policy = ReturnToPlan(plan.path, tuning)
    campaign = Campaign(plan.mission, plan.path, ForFlights(scheme), policy, seed)
    return WeightedFlights.of(campaign, job.workers, rough)


def with_tuning(flights: WeightedFlights, tuning: Tuning) -> WeightedFlights:
    """Return the same flights under another tuning of the policy."""
    policy = ReturnToPlan(flights.campaign.nominal, tuning)
    return replace(flights, campaign=replace(flights.campaign, policy=policy))


def best_tuning(flights: WeightedFlights, job: Job, for_load: bool = False) -> Tuning:
    """Find the best tuning, by walking along each setting for as long as that does better.

    With `for_load`, the tank is the cost, so the fuel that is burned counts for little.
    """
    nominal, tank = flights.campaign.nominal.fuel, flights.campaign.mission.tank
    worth = (_FOR_A_LOAD if for_load else _FOR_MEAN_FUEL) * max(nominal, 1e-9)
    more = _MORE_FOR_A_LOAD if for_load else 1
    job.report.stage("tuning the policy")

    def tuning(places: tuple[int, int]) -> Tuning:
        return Tuning(_STIFFNESSES[places[0]], _THRIFTS[places[1]])

    known: dict[tuple[int, int], list[Estimate]] = defaultdict(list)

    def flown(places: tuple[int, int], doublings: int = 0) -> Estimate:
        """Return a tuning's estimate, from flights doubled so many times."""
        own = known[places]
        while len(own) <= doublings:
            runs, earlier = more * FLIGHTS * 2 ** len(own), own[-1] if own else None
            own.append(estimated(with_tuning(flights, tuning(places)), runs, job, earlier))
        return own[doublings]

    def is_better(ahead: tuple[int, int], here: tuple[int, int], doublings: int = 0) -> bool:
        """Tell whether the tuning `ahead` is better, with more flights if that is not clear."""
        if not (0 <= ahead[0] < len(_STIFFNESSES) and 0 <= ahead[1] < len(_THRIFTS)):
            return False
        old, new = flown(here, doublings), flown(ahead, doublings)
        gain, error = _gain(old, new, worth)
        if gain <= _LEAST_GAIN / more:
            return False
        is_clear = gain > _CLEAR * error or new.runs >= _MOST_FLIGHTS
        return is_clear or is_better(ahead, here, doublings + 1)

    def walked(here: tuple[int, int], step: tuple[int, int]) -> tuple[int, int]:
        """Move from the tuning `here` by `step` while that is better, and return the last."""
        ahead = here[0] + step[0], here[1] + step[1]
        return walked(ahead, step) if is_better(ahead, here) else here

    burn = longest_burn(flights.campaign.nominal.table) / flights.risks.laws.typical_length
    best = _FIRST[0] + bisect(_LONG_BURNS, burn), _FIRST[1]
    replans = flown(best).rows(Ending.REPLANNED)
    if not len(replans):  # No flight lasted until a re-plan, so all tunings tie.
        return tuning(best)
    most = replans.fuel.max(initial=nominal)
    if most - nominal > _NEAR_EMPTY * (tank - nominal):
        best = walked(best, (0, 1))
    stiffer = walked(best, (1, 0))
    return tuning(walked(best, (-1, 0)) if stiffer == best else stiffer)


def _gain(old: Estimate, new: Estimate, worth: float) -> tuple[float, float]:
    """Return the fall of the score from one tuning to another, and its standard error.

    `worth` is the fuel that it is worth to cut the risk by a factor e.
    """
    before, after = (one.risk + LEAST_RISK / 10 for one in (old, new))
    error = (old.losses / before - new.losses / after).std() / math.sqrt(new.runs)
    return math.log(before / after) + (old.mean_fuel - new.mean_fuel) / worth, float(error)


def tuning_for(plan: Plan, scheme: Scheme, job: Job) -> Tuning:
    """Tune the policy for a plan that has none, on a fixed seed so that all commands agree."""
    return best_tuning(designed_flights(plan, scheme, FIRST_TUNING, stream(0, 0), job), job)
