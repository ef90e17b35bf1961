"""The tuning of the designed policy for one plan, by a search over a few weighted flights.

Every tuning meets the same outages. The best has the least

    logarithm of the risk  +  mean fuel / (the fuel that it is worth to cut the risk by a factor e)

These flights choose the tuning, so they overrate it. Figures must come from others.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from robust_lt.analysis.reliability import Estimate, estimated
from robust_lt.analysis.simulation import Campaign, stream
from robust_lt.analysis.verification import LEAST_RISK
from robust_lt.analysis.weighted_flights import FUEL, REPLANNED, WeightedCampaign
from robust_lt.job import Job
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.transcription.mesh import longest_burn
from robust_lt.transcription.schemes import Scheme

FLIGHTS = 60
# The values that are tried, and the place of the first. Steps between them change little.
_STIFFNESSES, _THRIFTS = (4.0, 20.0, 100.0, 500.0, 2500.0), (0.0, 4.0, 32.0, 256.0)
_FIRST = 2, 0
FIRST_TUNING = Tuning(_STIFFNESSES[_FIRST[0]], _THRIFTS[_FIRST[1]])
# In typical outages. The weight falls with the time left in a burn, so a long one starts stiffer.
_LONG_BURN = 60
# That worth, as a share of the nominal fuel. Designs pay about the first. Where the load is what
# counts, the fuel that is burned only breaks ties.
_FOR_MEAN_FUEL, _FOR_A_LOAD = 0.05, 1.0
_CLEAR_GAIN = 0.02  # So few flights cannot tell a smaller one from chance.
_MORE_FOR_A_LOAD = 6  # Times the flights. Only a few of them run the tank down.
_NEAR_EMPTY = 0.5  # The tank matters if some re-plan uses this share of what is spare.


def designed_flights(
    plan: Plan, scheme: Scheme, tuning: Tuning, seed: int, job: Job, rough: bool = False
) -> WeightedCampaign:
    policy = ReturnToPlan(plan.path, tuning)
    campaign = Campaign(plan.mission, plan.path, ForFlights(scheme), policy, seed)
    return WeightedCampaign.of(campaign, job.workers, rough)


def with_tuning(flights: WeightedCampaign, tuning: Tuning) -> WeightedCampaign:
    policy = ReturnToPlan(flights.campaign.nominal, tuning)
    return replace(flights, campaign=replace(flights.campaign, policy=policy))


def best_tuning(flights: WeightedCampaign, job: Job, for_load: bool = False) -> Tuning:
    """Walks along each setting in turn, for as long as that does better."""
    nominal, tank = flights.campaign.nominal.fuel, flights.campaign.mission.tank
    worth = (_FOR_A_LOAD if for_load else _FOR_MEAN_FUEL) * max(nominal, 1e-9)
    more = _MORE_FOR_A_LOAD if for_load else 1
    job.report.stage("tuning the policy")

    def tuning(places: tuple[int, int]) -> Tuning:
        return Tuning(_STIFFNESSES[places[0]], _THRIFTS[places[1]])

    @cache
    def flown(places: tuple[int, int]) -> Estimate:
        return estimated(with_tuning(flights, tuning(places)), more * FLIGHTS, job)

    def score(places: tuple[int, int]) -> float:
        if not (0 <= places[0] < len(_STIFFNESSES) and 0 <= places[1] < len(_THRIFTS)):
            return np.inf
        return math.log(flown(places).risk + LEAST_RISK / 10) + flown(places).mean_fuel / worth

    def walked(here: tuple[int, int], step: tuple[int, int]) -> tuple[int, int]:
        ahead = here[0] + step[0], here[1] + step[1]
        return walked(ahead, step) if score(ahead) < score(here) - _CLEAR_GAIN / more else here

    burn = longest_burn(flights.campaign.nominal.table) / flights.risks.laws.typical_length
    best = _FIRST[0] + int(burn > _LONG_BURN), _FIRST[1]
    first = flown(best)
    most = first.branches[first.ending(REPLANNED), FUEL].max(initial=nominal)
    if most - nominal > _NEAR_EMPTY * (tank - nominal):
        best = walked(best, (0, 1))
    stiffer = walked(best, (1, 0))
    return tuning(walked(best, (-1, 0)) if stiffer == best else stiffer)


def tuning_for(plan: Plan, scheme: Scheme, job: Job) -> Tuning:
    """For a plan that has none. It depends on no seed, so every command flies the same policy."""
    return best_tuning(designed_flights(plan, scheme, FIRST_TUNING, stream(0, 0), job), job)
