"""Plans on part of the thrust that stop early, flown with all of it."""

import numpy as np
import pytest
from support import bundled, past_a_planet

import robust_lt


def thrust_ends(flight, before=np.inf):
    burning = flight.thrust_rtn.any(axis=1) & (flight.time_days[1:] <= before)
    return flight.time_days[1:][burning].max()


@pytest.fixture(scope="module")
def ruled():
    return robust_lt.nominal("earth-mars", duty=0.9, early="10 d")


def test_it_costs_what_the_case_with_those_limits_does(ruled):
    case = bundled("earth-mars")
    case["spacecraft"]["duty_cycle"], case["arrival"]["coast"] = 0.9, "10 d"
    flight = ruled.nominal
    assert flight.fuel_kg == pytest.approx(robust_lt.nominal(case).nominal.fuel_kg, abs=1e-3)
    assert flight.verified and np.linalg.norm(flight.thrust_rtn, axis=1).max() == pytest.approx(0.9)
    assert thrust_ends(flight) == pytest.approx(flight.time_days[-1] - 10)
    assert "a duty of 0.9, and a stop 10.0 days early" in str(ruled)


def test_a_recovery_may_use_both_reserves(ruled, tmp_path):
    found = robust_lt.recover(ruled.save(tmp_path / "plan.json"), "440 d", "2 d").recovery
    assert found.recoverable and thrust_ends(found.trajectory) > thrust_ends(ruled.nominal)
    assert np.linalg.norm(found.trajectory.thrust_rtn, axis=1).max() > 0.99


@pytest.mark.solves
def test_it_stops_early_before_each_encounter():
    flight = robust_lt.nominal(past_a_planet(), duty="95%", early="20 d", effort=0.15).nominal
    assert flight.verified and np.linalg.norm(flight.thrust_rtn, axis=1).max() < 0.95 + 1e-9
    for day in flight.encounters[0].day, flight.time_days[-1]:
        assert thrust_ends(flight, before=day) < day - 20 + 1e-6


@pytest.mark.slow
def test_the_dates_of_a_window_are_searched_under_the_rule():
    found = robust_lt.nominal("earth-mars-window", duty=0.8, early="30 d")
    assert found.windows.least_fuel_kg == pytest.approx(found.nominal.fuel_kg, abs=0.01)


@pytest.mark.parametrize(
    ("case", "rule", "cause"),
    [
        ("earth-mars", {"duty": 90}, "duty: 90 is out of range"),
        ("earth-mars", {"duty": 0}, "duty: 0 is out of range"),
        ("earth-mars", {"early": "20"}, "early: .* has no unit"),
        ("earth-mars", {"early": "-1 d"}, "negative"),
        ("earth-mars", {"early": "2 yr"}, "no time for thrust"),
        ("dawn", {"early": "2 yr"}, "no time for thrust"),
    ],
)
def test_a_bad_rule_names_its_cause(case, rule, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.nominal(case, **rule)
