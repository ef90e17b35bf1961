"""The weighted estimator is unbiased: against the margin integral and plain Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest
from support import bundled

import robust_lt
from robust_lt.analysis.reliability import Estimate
from robust_lt.analysis.simulation import Campaign
from robust_lt.mission.laws import Outages, Weibull


def weighted(plan, runs, **options):
    found = robust_lt.simulate(plan, runs, policy="min-fuel", weighted=True, **options)
    return found.simulations[0]


def test_one_outage_gives_the_margin_integral(nominal, assessed):
    flights = weighted(nominal, 60, max_outages=1)
    assert flights.success_rate == pytest.approx(assessed.probability.recoverable, abs=5e-4)
    low, high = flights.success_interval
    assert low < assessed.probability.recoverable < high
    assert high - low < 0.06  # Sixty plain flights give 0.14.


def test_frequent_outages_agree_with_plain_flights(monkeypatch):
    # How late a lost flight would be takes most of the time, and is not compared.
    monkeypatch.setattr("robust_lt.analysis.simulation.earliest_arrival", lambda *_: None)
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
    drawn = np.mean([len(campaign.outages(run)) for run in range(3000)])
    assert laws.expected_counts(mission.duration)[-1] == pytest.approx(drawn, rel=0.03)


def test_a_failed_solve_is_a_loss_and_a_small_tank_loses_the_costly_flights():
    rows = [[run, 1, 0.9, 0, 0, 0.3, 0.3, 0] for run in range(100)]
    rows += [[run, 1, 0.1, 1, 1, 0.3, 0.3 + run / 1000, 0] for run in range(99)]
    found = Estimate(np.array([*rows, [99, -1, 0.1, 1, 1, 0.3, 0.3, 0]], float))
    assert found.risk == found.unresolved == pytest.approx(0.001)
    assert found.with_tank(0.3495).risk == pytest.approx(0.05)
    assert found.with_tank(found.load_for(0.95)).interval[0] >= 0.95
    assert found.with_tank(found.load_for(0.95) - 1e-6).interval[0] < 0.95
    assert found.load_for(0.999) is None


def test_too_few_weighted_flights_are_refused(nominal):
    with pytest.raises(robust_lt.InputError, match="for weighted flights"):
        weighted(nominal, 10)
