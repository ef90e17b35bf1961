"""`recover` with several outages in turn."""

import numpy as np
import pytest
from support import bundled, run

import robust_lt


def impulse_days(flight, first, last):
    spent = np.cumsum(np.linalg.norm(flight.thrust_rtn, axis=1) * np.diff(flight.time_days))
    return np.diff(np.interp([first, last], flight.time_days, np.append(0, spent))).item()


def test_a_replan_knows_nothing_of_later_outages(nominal):
    first = robust_lt.recover(nominal, "50 d", "5 d").recovery
    both = robust_lt.recover(nominal, ["50 d", "120 d"], ["5 d", "8 d"]).recovery
    assert both.trajectory.verified
    assert both.earlier_days == ((50, 5),)
    assert both.fuel_kg > first.fuel_kg
    shared = np.sum(both.trajectory.time_days < 120)
    assert both.trajectory.thrust_rtn[:shared] == pytest.approx(
        first.trajectory.thrust_rtn[:shared]
    )
    for outage in ((50, 55), (120, 128)):
        assert impulse_days(both.trajectory, *outage) == pytest.approx(0, abs=1e-9)


def test_a_reserve_saves_the_flight_from_a_second_outage(nominal_file, tmp_path):
    outages = "--at", "100 d", "--duration", "5 d", "--at", "420 d", "--duration", "4 d"
    for policy, saved in (("min-fuel", False), ("keep-margin", True)):
        done = run(
            "recover", nominal_file, *outages, "--policy", policy, "--out", tmp_path / "r.json"
        )
        assert "Recovered before  5 days from day 100" in done.stdout
        assert robust_lt.load_result(tmp_path / "r.json").recovery.recoverable is saved


def test_an_outage_can_strike_a_flight_that_is_already_late():
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = "60 d"
    plan = robust_lt.nominal(case)
    once = robust_lt.recover(plan, "430 d", "4 d").recovery
    twice = robust_lt.recover(plan, ["430 d", "472 d"], ["4 d", "1 d"]).recovery
    assert 3 < once.delay_days < twice.delay_days
    assert twice.trajectory.verified


@pytest.mark.parametrize(
    ("at", "duration", "options", "cause"),
    [
        (["50 d", "90 d"], "5 d", {}, "one of each"),
        (["50 d", "52 d"], ["5 d", "5 d"], {}, "join those that overlap"),
        ([], [], {}, "number of outages"),
    ],
)
def test_bad_outages_are_named(nominal, at, duration, options, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.recover(nominal, at, duration, **options)
