"""`repeated=True` with each other option, and when a verification fails. On few flights."""

from dataclasses import replace

import pytest
from support import arriving, bundled

import robust_lt
from robust_lt.design.repeated import trials
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.simulation import verification
from robust_lt.simulation.fates import Ending

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("few_flights")]


def spoil_verifications(monkeypatch, count, factor=1.5):
    """The first `count` checks lose `factor` times the flights. Returns what is flown."""
    flown, fly = [], trials.Trial.fresh_flights

    def spoiled(trial, check, runs):
        flown.append((check, runs, trial.plan.fuel))
        found = fly(trial, check, runs)
        fates = found.fates.copy()
        fates.weight[fates.ending == Ending.LOST] *= factor if check <= count else 1
        return replace(found, fates=fates)

    monkeypatch.setattr(trials.Trial, "fresh_flights", spoiled)
    return flown


def test_a_plan_that_its_check_shows_far_too_safe_gives_way_to_a_cheaper_one(monkeypatch):
    monkeypatch.setattr("robust_lt.design.repeated.tuning.LEAST_USED", 0.5)
    flown = spoil_verifications(monkeypatch, 4, factor=0.5)
    result = robust_lt.solve("earth-mars", 0.96, repeated=True)
    assert result.nominal.fuel_kg < 1000 * flown[0][2] - 0.5
    assert 0.96 <= result.reliability.low < result.reliability.estimate < 0.98


def test_after_a_failed_verification_a_safer_plan_is_verified(monkeypatch):
    flown = spoil_verifications(monkeypatch, 1)
    result = robust_lt.solve("earth-mars", 0.88, repeated=True)
    (first, _, risky), (second, runs, safer) = flown
    assert (first, second, result.failures["verifications"]) == (1, 2, 1)
    assert result.nominal.fuel_kg == pytest.approx(1000 * safer) and safer > risky
    assert result.reliability.low >= 0.88 and result.reliability.flights == runs


def test_a_plan_that_failed_is_not_passed_on_new_flights_alone(monkeypatch):
    flown = spoil_verifications(monkeypatch, 4)
    monkeypatch.setattr(Surrogate, "plan_for", lambda *_: None)
    monkeypatch.setattr(Surrogate, "safest_plans", lambda *_: [])
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.solve("earth-mars", 0.88, repeated=True)
    found = caught.value.result.reliability
    assert [one[0] for one in flown] == [1, 2]  # The second is that of the safest plan.
    assert found.load_probability < found.low < 0.88


def test_the_highest_reliability(monkeypatch):
    monkeypatch.setattr("robust_lt.design.quadrature.method.step_by_step", lambda *_: [])
    monkeypatch.setattr(verification, "WIDEST", 2.0)
    result = robust_lt.solve("earth-mars", "max", repeated=True)
    found = result.reliability
    assert found.requested is None and "stopped before its limit" in result.reason
    assert 0.96 < found.load_probability < found.low  # The plan of least fuel has 0.90.


def test_the_least_load_is_the_tank_that_was_flown():
    result = robust_lt.solve("earth-mars", 0.93, repeated=True, objective="load")
    assert result.reliability.low >= 0.93
    assert result.nominal.fuel_kg <= result.propellant.load_kg == result.nominal.tank_kg < 335
    (flights,) = robust_lt.simulate(result, 100, seed=1).simulations
    assert flights.fuel_percentiles_kg[100] <= result.nominal.tank_kg
    assert flights.success_interval[0] < result.reliability.estimate < flights.success_interval[1]


def test_a_delay_meets_a_level_that_the_deterministic_plan_misses_on_time():
    result = robust_lt.solve(arriving("earth-mars", max_delay="30 d"), 0.93, repeated=True)
    assert result.reliability.on_time < 0.93 <= result.reliability.low
    assert result.nominal.fuel_kg == result.deterministic.fuel_kg


def test_with_a_window_the_dates_move_and_their_cost_is_in_the_price():
    case = bundled("earth-mars-window")
    case["departure"]["date"], case["arrival"]["after"] = ["2020-05-20", "2020-07-10"], "340 d"
    result = robust_lt.solve(case, 0.93, repeated=True)
    assert result.reliability.low >= 0.93
    assert "moved for safety" in str(result)
    assert result.deterministic.fuel_kg == pytest.approx(result.windows.least_fuel_kg, abs=0.01)
    assert robust_lt.nominal(result.case).nominal.fuel_kg > result.deterministic.fuel_kg + 0.03


def test_a_sweep_pays_for_each_level(tmp_path):
    front = robust_lt.sweep("earth-mars", [0.8, 0.94], repeated=True, out=tmp_path / "front.json")
    low, high = robust_lt.load_result(tmp_path / "front.json").points
    assert 0.8 <= low.reliability.low < 0.94 <= high.reliability.low
    assert low.nominal.fuel_kg == low.deterministic.fuel_kg < high.nominal.fuel_kg
    assert "p = 0.94" in str(front)


def test_a_sweep_does_not_call_a_higher_levels_plan_the_cheapest(monkeypatch):
    solve = Surrogate.plan_for

    def only_the_higher(surrogate, *arguments):
        return solve(surrogate, *arguments) if surrogate.real.level > 0.93 else None

    monkeypatch.setattr(Surrogate, "plan_for", only_the_higher)
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.sweep("earth-mars", [0.92, 0.95], repeated=True)
    low, high = caught.value.result.points
    assert (low.status, high.status) == ("probability met, but not at least fuel", "converged")


def test_a_level_out_of_reach_is_told_of_a_delay_that_helps(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(robust_lt.NoAnswerError) as caught:
        patch.setattr(Surrogate, "plan_for", lambda *_: None)
        patch.setattr("robust_lt.design.quadrature.method.step_by_step", lambda *_: [])
        robust_lt.solve("dawn-vesta-ceres", 0.8, repeated=True)
    result = caught.value.result
    assert result.status == "probability not attained" and "a delay would help" in result.reason
    late = arriving("dawn-vesta-ceres", max_delay=result.reason.split('"')[1])
    assert robust_lt.solve(late, 0.8, repeated=True).reliability.low >= 0.8


def test_a_search_that_breaks_off_is_not_called_the_cheapest(monkeypatch):
    solve, asked = Surrogate.plan_for, []

    def one_safe_plan(surrogate, risk, early, known):
        asked.append(risk)
        return solve(surrogate, risk / 2, early, known) if len(asked) == 1 else None

    monkeypatch.setattr(Surrogate, "plan_for", one_safe_plan)
    with pytest.raises(robust_lt.NoAnswerError, match="broke off") as caught:
        robust_lt.solve("earth-mars", 0.95, repeated=True)
    assert caught.value.result.reliability.low > 0.96
