"""`replan` on one leg, against `assess`, `recover` and a case that is written by hand."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from measured import best_plan, state_on, total_fuel
from support import bundled

import robust_lt
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.policies import Policy, Replan

pytestmark = pytest.mark.usefixtures("no_flights")


def test_on_the_plan_the_plan_comes_back_with_the_margin_of_assess(assessed):
    margin = assessed.margin
    for day, days in list(zip(margin.time_days, margin.days, strict=True))[:-1:9]:
        found = robust_lt.replan(assessed, state_on(assessed, day))
        assert total_fuel(found) == pytest.approx(assessed.nominal.fuel_kg, abs=1e-3)
        assert found.margin.today_days == pytest.approx(days, rel=2e-3, abs=0.02)
        assert found.flight.day == pytest.approx(day) and found.flight.off_plan_km < 1e-3
        assert found.nominal.time_days[[0, -1]] == pytest.approx([0, 470 - day], abs=1e-3)


@pytest.mark.parametrize("day", [10, 150, 300, 400, 415])
def test_it_does_in_forced_coasts_and_waits_too(with_a_margin, day):
    found = robust_lt.replan(with_a_margin, state := state_on(with_a_margin, day))
    assert total_fuel(found) == pytest.approx(with_a_margin.nominal.fuel_kg, abs=1e-3)
    date = datetime.fromisoformat(found.nominal.departure_date)
    assert date == with_a_margin.case.departure_date + timedelta(day)
    assert found.nominal.position_km[0] == pytest.approx(state["position"])
    assert found.flight.fuel_left_kg == pytest.approx(state["mass"] - 900)
    if day > 410:
        assert found.margin.arrived and "no more thrust is needed" in str(found)
    else:
        last = datetime.fromisoformat(found.margin.last_restart_date)
        assert (last - date) / timedelta(1) == pytest.approx(found.margin.today_days, abs=1e-4)
    again = robust_lt.replan(found, state_on(found, 0))
    assert total_fuel(again) == pytest.approx(total_fuel(found), abs=1e-6)


@pytest.mark.parametrize(("name", "day"), [("nominal", 100), ("with_a_margin", 300)])
def test_an_outage_gives_the_plan_of_recover_from_its_start_and_from_its_end(request, name, day):
    result = request.getfixturevalue(name)
    recovered = robust_lt.recover(result, f"{day} d", "6 d")
    at_start = robust_lt.replan(result, state_on(result, day), restart=f"{day + 6} d")
    at_end = robust_lt.replan(result, state_on(recovered, 0) | {"date": f"{day + 6} d"})
    for found, since in (at_start, 0), (at_end, 6):
        assert total_fuel(found) == pytest.approx(recovered.recovery.fuel_kg, abs=0.01)
        margin = recovered.recovery.margin_days - since
        assert found.margin.today_days == pytest.approx(margin, abs=0.02)
    assert at_start.nominal.switch_days[0] == pytest.approx(6)


def test_off_the_plan_it_costs_what_a_case_written_by_hand_does(solar):
    state, case = state_on(solar, 200, km=1e5, m_s=10, kg=-2), bundled("earth-mars-solar")
    found = robust_lt.replan(solar, state, thrust_left=0.99, power_left="99.5%", policy="min-fuel")
    case["departure"] = {
        "date": solar.case.departure_date + timedelta(200),
        "position": [f"{km} km" for km in state["position"]],
        "velocity": [f"{km_s} km/s" for km_s in state["velocity"]],
    }
    craft, power = case["spacecraft"], 0.995 * 14 * 0.98 ** (200 / 365.25)
    craft |= {"mass": f"{state['mass']} kg", "thrust": f"{0.99 * 320} mN"}
    craft["solar_power"]["at_1au"] = f"{power} kW"
    by_hand = robust_lt.nominal(case).nominal
    assert found.nominal.fuel_kg == pytest.approx(by_hand.fuel_kg, abs=0.01)
    off = found.flight.off_plan_km, found.flight.off_plan_m_s, found.flight.off_plan_kg
    assert off == pytest.approx((1e5, 10, -2))


def test_the_reserve_comes_back_where_least_fuel_would_spend_it(with_a_margin):
    state, margins = state_on(with_a_margin, 250, km=3000, m_s=1), []
    for policy in None, "min-fuel":
        found = robust_lt.replan(with_a_margin, state, policy=policy)
        later = (robust_lt.replan(found, state_on(found, day)) for day in (60, 130, 140))
        margins.append(min(one.margin.today_days for one in later))
    assert margins[0] > 6.5 and margins[1] < 0.5


def test_a_rule_of_thumb_keeps_its_reserve_with_no_outage_laws():
    case = bundled("earth-mars-solar")
    del case["outages"]
    ruled = robust_lt.nominal(case, duty=0.9)
    found = robust_lt.replan(ruled, state_on(ruled, 100, km=3000))
    assert np.linalg.norm(found.nominal.thrust_rtn, axis=1).max() < 0.92


def test_health_counts_from_the_launch_and_is_kept_until_it_is_given_again(with_a_margin):
    weak = robust_lt.replan(with_a_margin, state_on(with_a_margin, 100), thrust_left=0.95)
    recovered = robust_lt.recover(with_a_margin, fault_at="100 d", thrust_left=0.95)
    assert total_fuel(weak) == pytest.approx(recovered.recovery.fuel_kg, abs=0.01)
    for options in {}, {"thrust_left": 0.95}:
        later = robust_lt.replan(weak, state_on(weak, 50), **options)
        assert total_fuel(later) == pytest.approx(total_fuel(weak), abs=1e-3)
        assert later.flight.day == pytest.approx(150) and "95% of the thrust left" in str(later)
    mended = robust_lt.replan(weak, state_on(weak, 50), thrust_left=1)
    assert mended.margin.today_days > later.margin.today_days + 1


def test_a_restart_is_kept_until_another_is_given(with_a_margin, capsys):
    off = robust_lt.replan(with_a_margin, state_on(with_a_margin, 250), restart="256 d")
    state = state_on(off, 1, km=500)
    assert robust_lt.replan(off, state).nominal.switch_days[0] == pytest.approx(5)
    for sooner in {"restart": "2 d"}, {"last_outage": "0.5 d"}:
        found = robust_lt.replan(off, state_on(off, 1), **sooner)
        assert np.linalg.norm(found.nominal.thrust_rtn[found.nominal.time_days[1:] < 5.01]) > 0.3
        assert "back sooner" in capsys.readouterr().err


def test_the_default_tank_is_never_shown_as_the_cases(nominal, with_a_margin):
    found = robust_lt.replan(nominal, state_on(nominal, 100))
    assert found.budget.tank_kg is None and "does not say what the tank holds" in str(found)
    found = robust_lt.replan(with_a_margin, state_on(with_a_margin, 100))
    assert found.budget.tank_kg == pytest.approx(found.flight.fuel_left_kg)


def test_a_tank_that_is_far_too_low_is_a_miss_and_no_failure(with_a_margin):
    closest = best_plan(with_a_margin, state_on(with_a_margin, 300) | {"mass": 905})
    assert closest.status == "target out of reach" and closest.nominal.fuel_kg < 5.01


def test_an_arrival_at_midnight_stays_on_its_day(with_a_margin):
    found = robust_lt.replan(with_a_margin, state_on(with_a_margin, 250 + 630e-6 / 86400))
    assert "yes, on 2029-12-14" in str(found)


@pytest.mark.solves
def test_with_no_plan_it_gives_the_closest_and_a_delay_that_does(with_a_margin, tmp_path, capsys):
    state = state_on(with_a_margin, 380)
    with pytest.raises(robust_lt.NoAnswerError, match="out of reach") as caught:
        robust_lt.replan(with_a_margin, state, restart="400 d")
    closest = caught.value.result
    days, plan = closest.flight.delay_needed_days, closest.nominal
    miss = np.linalg.norm(plan.position_km[-1] - with_a_margin.nominal.position_km[-1])
    assert not plan.verified and closest.flight.missed_by_km == pytest.approx(miss, abs=1)
    assert 7 <= closest.margin.today_days < 8 and "no: it misses the arrival" in str(closest)
    robust_lt.export(closest, tmp_path / "closest.oem")
    assert "which misses by" in capsys.readouterr().err
    with pytest.raises(robust_lt.InputError, match="misses its target"):
        robust_lt.assess(closest)

    late = robust_lt.replan(closest, state_on(closest, 0), max_delay=f"{days + 1} d")
    assert late.flight.delay_days == pytest.approx(days, abs=0.3)  # Mars now has its real motion.
    assert "days later than planned" in str(late)
    short = best_plan(with_a_margin, state, restart="400 d", max_delay=f"{days - 1} d")
    assert short.status == "target out of reach"
    later = robust_lt.replan(late, state_on(late, 25))
    assert later.nominal.arrival_date[:16] == late.nominal.arrival_date[:16]


def test_in_a_last_burn_the_least_error_leaves_a_miss_smaller_than_the_old_plans(nominal):
    closest = best_plan(nominal, state_on(nominal, 460, km=3000, m_s=1))
    assert 100 < closest.flight.missed_by_km < 3000 and closest.margin.today_days == 0
    later = best_plan(closest, state_on(closest, 5))
    assert later.flight.missed_by_km == pytest.approx(closest.flight.missed_by_km, rel=0.05)


def test_a_failure_of_the_solver_is_not_a_lost_target(nominal, monkeypatch):
    monkeypatch.setattr(Policy, "replan", lambda *_: Replan(Verdict.FAILED))
    with pytest.raises(robust_lt.NoAnswerError, match="solver failed") as caught:
        robust_lt.replan(nominal, state_on(nominal, 100, km=3000))
    assert "Can still arrive  not known" in str(caught.value.result)
