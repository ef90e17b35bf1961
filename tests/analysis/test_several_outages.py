"""`recover` with several outages in turn."""

import numpy as np
import pytest
from support import bundled, invoke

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
        done = invoke(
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


@pytest.mark.solves
@pytest.mark.parametrize("policy", ["min-fuel", "keep-margin"])
def test_a_saved_recovery_goes_on_as_both_outages_in_one_call_do(nominal, policy, tmp_path):
    first = robust_lt.recover(nominal, "50 d", "12 d", policy=policy).save(tmp_path / "first.json")
    later = robust_lt.recover(first, "120 d", "8 d", policy=policy).recovery
    both = robust_lt.recover(nominal, ["50 d", "120 d"], ["12 d", "8 d"], policy=policy).recovery
    alone = robust_lt.recover(nominal, "120 d", "8 d", policy=policy).recovery
    assert later.earlier_days == ((50, 12),)
    assert later.fuel_kg == pytest.approx(both.fuel_kg, abs=0.01)
    assert later.margin_days == pytest.approx(both.margin_days, abs=0.01)
    assert later.margin_days < alone.margin_days - 1


def test_a_saved_recovery_keeps_its_faults_and_its_delay():
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = "60 d"
    plan = robust_lt.nominal(case)
    flight = robust_lt.recover(plan, "430 d", "4 d", fault_at="100 d", thrust_left=0.95)
    later = robust_lt.recover(flight, fault_at="471 d", thrust_left=0.9)
    assert [one.day for one in later.recovery.trajectory.faults] == [100, 471]
    assert later.recovery.earlier_days == ((430, 4),)
    assert later.recovery.delay_days > flight.recovery.delay_days > 1
    assert "Fault before      95% of the thrust left from day 100" in str(later)
    assert "Faults in all     85.5% of the thrust left" in str(later)


def test_a_recovery_is_never_taken_for_the_plan_that_it_left(nominal, tmp_path):
    flight = robust_lt.recover(nominal, "50 d", "12 d")
    onward = robust_lt.simulate(flight, 1).nominal
    assert onward.time_days[-1] == pytest.approx(470 - 62, abs=1e-3)
    assert onward.final_mass_kg == pytest.approx(flight.recovery.trajectory.final_mass_kg)
    with pytest.raises(robust_lt.InputError, match="at: day 55 is before day 62"):
        robust_lt.recover(flight, "55 d", "1 d")
    with pytest.raises(robust_lt.InputError, match="day 400 was not recovered"):
        robust_lt.recover(robust_lt.recover(nominal, "400 d", "5 d"), "420 d", "1 d")
    page = robust_lt.report(flight, tmp_path / "flight.html").read_text()
    assert f"{flight.recovery.fuel_kg:.2f} kg in all" in page
    assert not any(word in page for word in ("0.9359", "least margin", "320.2"))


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
