"""Linear flights against true ones, and against the margins."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import arriving, bundled, on_circle, past_a_planet, with_faults, with_long_outages

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.problems.recourse.policies import MinFuel
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.fates import Ending
from robust_lt.simulation.linear.flights import LinearFlights
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.transcription.schemes import HermiteSimpson

TUNING = Tuning(100.0)
EARTH_MARS = bundled("earth-mars")
STAY = {"kind": "stay", "mu": None, "radius": None, "stay": "30 d"}


def in_case(result, case):
    return planned(replace(result, case=robust_lt.load_case(case)))[1]


def both_kinds(plan, runs, policy=None):
    """The true flights that a setback strikes, and their linear ones."""
    campaign = PairedFlights.designed(plan, HermiteSimpson(), TUNING, 1).true.campaign
    flights = PairedFlights.of(plan, replace(campaign, policy=policy or campaign.policy))
    linear = flights.linear.fly(range(runs))
    return flights.true.fly_expecting_losses(np.c_[linear.runs, linear.lost_on]), linear


def disagreements(true, linear):
    return np.sum((true.ending != Ending.ARRIVED) != linear.is_lost)


def test_a_flights_setbacks_depend_only_on_its_number(nominal):
    mission = in_case(nominal, with_faults(with_long_outages(EARTH_MARS, 0.3), mean="1 yr")).mission
    many = Draws.of(mission, 3, range(200))
    for run in range(0, 200, 7):
        own = Draws.of(mission, 3, range(run, run + 1)).setbacks(mission, 0)
        assert own == many.setbacks(mission, run)
    for run in range(200):  # So no fault comes inside an outage.
        own = many.setbacks(mission, run)
        assert all(first.end <= second.start for first, second in pairwise(own))


def test_with_one_outage_they_lose_what_the_margins_say(plan, assessed):
    flights = LinearFlights(plan, TUNING, 0, max_outages=1).flown(100_000, Workers())
    assert flights.risk == pytest.approx(1 - assessed.probability.recoverable, rel=0.04)


def test_a_plan_that_meets_no_setback_burns_its_nominal_fuel(plan):
    flights = LinearFlights(plan, TUNING, 0, max_outages=0).fly(range(3))
    assert (flights.losses, flights.mean_fuel(plan.fuel)) == (0, plan.fuel)


def test_they_are_flown_until_enough_are_lost(plan):
    flights = LinearFlights(plan, TUNING, 0)
    found = flights.until_lost(150, 10_000, Workers())
    assert 135 <= found.losses < 250
    assert found.lost_on.tolist() == flights.fly(range(found.total)).lost_on.tolist()


def test_they_need_no_c_compiler(plan, monkeypatch):
    compiled = LinearFlights(plan, TUNING, 0).fly(range(200))
    monkeypatch.setattr("robust_lt.problems.convex.dual._compiled_climb", lambda _: None)
    plain = LinearFlights(plan, TUNING, 0).fly(range(200))
    assert plain.lost_on.tolist() == compiled.lost_on.tolist() and plain.losses
    assert plain.fuels == pytest.approx(compiled.fuels, abs=1e-6)


@pytest.mark.solves
def test_they_follow_the_policy_of_least_fuel_too():
    plan = planned(robust_lt.nominal("earth-mars", duty=0.9, early="10 d"))[1]
    true, linear = both_kinds(plan, 150, MinFuel())
    assert disagreements(true, linear) <= 2 and linear.losses
    assert np.median(np.abs(linear.fuels - true.fuel)) < 0.005 * plan.fuel
    assert np.median(linear.fuels) < 0.99 * plan.fuel


@pytest.mark.solves
@pytest.mark.parametrize(
    "case",
    [
        with_long_outages(EARTH_MARS, 0.2),
        EARTH_MARS | {"arrival": EARTH_MARS["arrival"] | {"max_delay": "20 d"}},
        EARTH_MARS | {"spacecraft": EARTH_MARS["spacecraft"] | {"propellant": "324 kg"}},
        with_faults(EARTH_MARS, mean="2 yr"),
    ],
    ids=["a mixture", "a delay", "a small tank", "a fault"],
)
def test_they_end_as_true_flights_do(nominal, case):
    plan = in_case(nominal, case)
    true, linear = both_kinds(plan, 80)
    assert disagreements(true, linear) <= 2 and Ending.LOST in true.ending
    arrived = (true.ending == Ending.ARRIVED) & ~linear.is_lost
    extra = true.fuel[arrived] - plan.fuel
    assert np.abs(linear.fuels - true.fuel)[arrived].mean() < 0.25 * np.abs(extra).mean()


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
@pytest.mark.parametrize(
    "case",
    [past_a_planet(), past_a_planet(**STAY), arriving("earth-mars-solar", max_v_infinity="1 km/s")],
    ids=["a flyby", "a stay", "an arrival at speed"],
)
def test_they_end_as_true_flights_do_at_each_kind_of_event(case):
    true, linear = both_kinds(planned(robust_lt.nominal(case, effort=0.15))[1], 30)
    # A linear flight never brings a stay forward, so it may lose one that a true flight saves.
    assert disagreements(true, linear) <= 2 and Ending.LOST in true.ending


@pytest.mark.slow
def test_legs_that_go_nowhere_are_passed_over():
    body = {"keplerian": on_circle(1.25, 25, inclination=2)}
    stays = [{"kind": "stay", "after": f"{days} d", **body} for days in (300, 400)]
    case = past_a_planet() | {"encounters": stays, "arrival": {"after": "500 d", **body}}
    case["spacecraft"]["thrust"] = "0.3 N"
    true, linear = both_kinds(planned(robust_lt.nominal(case, effort=0.05))[1], 30)
    assert disagreements(true, linear) == 0


def test_a_craft_with_next_to_no_engine_left_is_lost(nominal):
    plan = in_case(nominal, with_faults(EARTH_MARS, {"thrust_left": 0.01}, mean="1 d"))
    assert LinearFlights(plan, TUNING, 0).fly(range(50)).risk == 1
