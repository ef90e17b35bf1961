"""The weighted estimator is unbiased: against the margin integral and plain Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest
from support import bundled
from table_flights import SETTINGS, TableMission

import robust_lt
from robust_lt.mission.model.laws import Outages, Weibull
from robust_lt.output.stored.statistics import _load_kg
from robust_lt.simulation.branches import Branch, Ending, table_of
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.importance import LENGTH_WEIGHT, draw_length
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.simulation.reliability import Estimate
from robust_lt.simulation.weighted_flights import WeightedFlights


def weighted(plan, runs, **options):
    found = robust_lt.simulate(plan, runs, policy="min-fuel", weighted=True, **options)
    return found.simulations[0]


def test_one_outage_gives_the_margin_integral(nominal, assessed):
    flights = weighted(nominal, 60, max_outages=1)
    assert flights.success_rate == pytest.approx(assessed.probability.recoverable, abs=1e-3)
    low, high = flights.success_interval
    assert low < assessed.probability.recoverable < high
    assert high - low < 0.06  # Sixty plain flights give 0.14.


@pytest.mark.slow
def test_frequent_outages_agree_with_plain_flights(monkeypatch):
    # How late a lost flight would be takes most of the time, and is not compared.
    monkeypatch.setattr("robust_lt.simulation.plain_flights.earliest_arrival", lambda *_: None)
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
    drawn = PlainFlights(campaign).draws(range(3000)).outages_before(np.inf).mean()
    assert laws.expected_counts(mission.duration)[-1] == pytest.approx(drawn, rel=0.03)


@pytest.mark.parametrize("guide_error", [1.0, 0.5])
@pytest.mark.parametrize("setting", ["no failures", "frequent outages", "long outages and faults"])
@pytest.mark.slow
def test_the_estimate_is_unbiased_whatever_the_guide(setting, guide_error):
    mission, plain_runs = SETTINGS[setting], 1_000_000
    found = mission.weighted(4000, guide_error)
    for tank in np.inf, 0.31:
        truth, estimate = mission.plain_risk(plain_runs, tank), found.with_tank(tank)
        error = np.hypot(estimate.standard_error(found.runs), np.sqrt(truth / plain_runs))
        assert estimate.risk == pytest.approx(truth, abs=3 * error)
        assert error < 0.1 * truth
    # With no control variate to hide a wrong weight, the ends of a flight still add up to 1.
    ends = found.by_run(found.rows(Ending.ARRIVED, Ending.LOST, Ending.UNRESOLVED))
    assert ends.mean() == pytest.approx(1, abs=3 * ends.std() / np.sqrt(found.runs))


@pytest.mark.slow
def test_each_cause_gets_its_own_share_of_the_losses():
    mission = SETTINGS["long outages and faults"]
    found, truth = mission.weighted(4000), mission.plain_losses(2_000_000)
    lost = found.rows(Ending.LOST)
    # Causes 2 and 3 are the two faults, which the plain flights count together.
    for causes, share in zip([[0], [1], [2, 3], [4]], truth, strict=True):
        losses = found.by_run(lost[np.isin(lost.cause, causes)])
        error = np.hypot(losses.std() / np.sqrt(found.runs), np.sqrt(share / 2_000_000))
        assert losses.mean() == pytest.approx(share, abs=3 * error)
        assert error < 0.15 * share


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["frequent outages", "long outages and faults"])
def test_the_estimate_is_unbiased_where_margins_are_left_out(monkeypatch, setting):
    monkeypatch.setattr(WeightedFlights, "_is_safe", lambda *_: True)
    mission = SETTINGS[setting]
    found, truth = mission.weighted(2000), mission.plain_risk(1_000_000, np.inf)
    assert found.risk == pytest.approx(truth, abs=3 * found.standard_error(found.runs))
    assert found.standard_error(found.runs) < 0.15 * truth


@pytest.mark.parametrize("mean_wait", [5.0, 0.2])
def test_no_replan_outweighs_the_limit(mean_wait):
    found = TableMission(mean_wait).weighted(300)
    weights = found.rows(Ending.REPLANNED).weight
    assert weights.max() <= 1.1 * (1 - np.exp(-1 / mean_wait)) + 1e-12


def test_a_failed_solve_is_a_loss_and_a_small_tank_loses_the_costly_flights():
    rows = [Branch(Ending.ARRIVED, 0.9, run, fuel=0.3, peak_fuel=0.3) for run in range(100)]
    for run, fuel in enumerate(0.3 + np.arange(99) / 1000):
        rows.append(Branch(Ending.REPLANNED, 0.1, run, fuel=fuel, peak_fuel=0.3))
        rows.append(Branch(Ending.ARRIVED, 0.1, run, fuel=fuel, peak_fuel=fuel))
    found = Estimate(table_of([*rows, Branch(Ending.UNRESOLVED, 0.1, 99, fuel=0.3, peak_fuel=0.3)]))
    assert found.risk == found.unresolved == pytest.approx(0.001)
    assert found.interval[1] == 1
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


@pytest.mark.parametrize("within", [1.0, 0.999, 0.3, 1e-6])
def test_the_weights_of_drawn_lengths_give_back_the_law(within):
    draws = np.random.default_rng(0).random((20_000, 2))
    quantiles, weights = np.transpose([draw_length(within, 5.0, one) for one in draws])
    assert quantiles.min() >= 0 and quantiles.max() <= 1 and weights.max() <= LENGTH_WEIGHT
    for level in 0.5, 0.95, 1.0:
        assert np.mean(weights * (quantiles <= level)) == pytest.approx(level, abs=0.01)
