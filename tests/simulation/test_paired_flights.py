"""Paired flights of real plans: against the margin integral, and against plain Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest
from support import bundled

import robust_lt
from robust_lt.job import Job
from robust_lt.mission.model.laws import Outages, Weibull
from robust_lt.output.stored.statistics import _load_kg
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.fates import Ending, Fate, table_of
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.simulation.reliability import Estimate


def weighted(plan, runs, **options):
    found = robust_lt.simulate(plan, runs, policy="min-fuel", weighted=True, **options)
    return found.simulations[0]


@pytest.fixture
def campaign(plan, recourse):
    return PairedFlights.designed(plan, recourse.inner.scheme, Tuning(100.0), 0).true.campaign


def test_one_outage_gives_the_margin_integral(nominal, assessed):
    low, high = weighted(nominal, 60, max_outages=1).success_interval
    assert low < assessed.probability.recoverable < high
    assert high - low < 0.06  # Sixty plain flights give 0.14.


@pytest.mark.solves
@pytest.mark.parametrize("is_hopeful", [True, False])
def test_a_model_that_is_wrong_on_purpose_adds_only_noise(plan, campaign, assessed, is_hopeful):
    later, tight = (
        plan.mission.with_arrival(max_delay=1.0),
        plan.mission.with_tank(plan.fuel + 1e-4),
    )
    wrong = replace(plan, mission=later if is_hopeful else tight)
    flights = PairedFlights.of(wrong, replace(campaign, max_outages=1))
    found, truth = flights.estimate(200, Job()), assessed.probability.recoverable
    low, high = found.interval
    assert low < truth < high
    assert not low < 1 - found.tally.shares[0] < high and found.agreed < 0.95 * found.runs


def test_the_margin_alone_gives_the_same_losses(campaign, monkeypatch):
    monkeypatch.setattr("robust_lt.simulation.plain_flights.late_after_a_miss", lambda *_: None)
    flights = PlainFlights(campaign)
    plain, warned = (
        flights.fly(range(50)),
        flights.fly_expecting_losses(np.c_[range(50), np.zeros(50)]),
    )
    assert Ending.LOST in plain.ending
    for column in "ending", "date", "fuel", "events_beyond":
        assert plain[column].tolist() == warned[column].tolist()


@pytest.mark.slow
def test_frequent_outages_agree_with_plain_flights(monkeypatch):
    # How late a lost flight would be takes most of the time, and is not compared.
    monkeypatch.setattr("robust_lt.simulation.plain_flights.late_after_a_miss", lambda *_: None)
    case = bundled("earth-mars")
    case["outages"]["start"]["mean"] = "180 d"
    plan = robust_lt.nominal(case)
    plain = robust_lt.simulate(plan, 300, policy="min-fuel").simulations[0]
    flights = weighted(plan, 100)
    widths = [np.diff(one.success_interval).item() for one in (plain, flights)]
    assert flights.success_rate == pytest.approx(plain.success_rate, abs=np.hypot(*widths) / 2)
    assert flights.success_rate < 0.75  # The first outage alone would leave 0.92.
    assert widths[1] < widths[0]


def test_the_mean_count_of_outages_is_that_of_drawn_flights(recourse):
    laws = Outages(Weibull(0.2, 2.0, 0.87), Weibull(0.03, 0.05, 1.1))
    mission = replace(recourse.mission, outages=laws)
    campaign = Campaign(mission, recourse.nominal, recourse.inner, None, 0)
    drawn = PlainFlights(campaign).draws(range(30_000)).outages_before(np.inf).mean()
    assert laws.expected_counts(mission.duration)[-1] == pytest.approx(drawn, rel=0.02)


def test_a_failed_solve_is_a_loss_and_a_small_tank_loses_the_costly_flights():
    fuels = 0.3 + np.arange(99) / 1000
    rows = [Fate(Ending.ARRIVED, 0.001, fuel=fuel, peak_fuel=fuel) for fuel in fuels]
    for ending, weight in (Ending.UNRESOLVED, 0.001), (Ending.ARRIVED, 0.9):
        rows.append(Fate(ending, weight, fuel=0.3, peak_fuel=0.3))
    found = Estimate(table_of(rows), np.array([0, 0, 0, 100]), 10**6)
    assert found.risk == pytest.approx(0.001) == found.unresolved
    assert found.interval[1] == 1 and found.agreed == 99
    assert found.with_tank(0.3495).risk == pytest.approx(0.05)
    assert found.with_tank(found.load_for(0.95)).interval[0] >= 0.95
    assert found.with_tank(found.load_for(0.95) - 1e-6).interval[0] < 0.95
    assert found.load_for(0.85) == 0.3
    assert found.load_for(0.999) is None


def test_too_few_weighted_flights_are_refused(nominal):
    with pytest.raises(robust_lt.InputError, match="for weighted flights"):
        weighted(nominal, 10)


@pytest.mark.parametrize(
    ("load", "kg"), [(0.33101, 332), (0.012301, 12.4), (0.0, 0), (None, 800.5)]
)
def test_a_load_is_rounded_up_within_the_tank(plan, load, kg):
    assert _load_kg(load, plan.mission.with_tank(0.8005)) == pytest.approx(kg)


@pytest.mark.solves
@pytest.mark.usefixtures("few_flights")
def test_outages_that_all_start_after_the_last_burn_lose_no_flight():
    case = bundled("earth-mars")
    case["outages"]["start"]["offset"] = "500 d"
    result = robust_lt.solve(case, 0.99, repeated=True)
    assert (result.reliability.estimate, result.reliability.flights) == (1, 0)
    assert 0.99 < result.reliability.low < 1
    assert weighted(result, 60).runs == 60
