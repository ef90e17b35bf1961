"""`repeated=True`: a plan and a policy for any number of outages."""

from dataclasses import replace

import numpy as np
import pytest
from support import PAPER_DAY, bundled

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.design.repeated import trials
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.output.stored.records import Load
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import Tuning

LEVEL = 0.96


def test_the_level_is_met_by_the_lower_end_of_a_narrow_interval(reliable):
    found = reliable.reliability
    assert LEVEL <= found.low < found.estimate < found.high < 0.985
    assert found.estimate - found.low <= 0.2 * (1 - found.estimate)
    assert 1 - found.estimate >= 0.75 * (1 - LEVEL) and found.agreed > 0.97 * found.flights
    assert found.on_time == found.estimate
    assert reliable.nominal.fuel_kg <= found.load_kg == reliable.propellant.load_kg
    assert f"{found.load_kg:.0f} kg for a reliability of 0.96, with 97.5% confidence" in str(
        reliable
    )
    assert reliable.nominal.fuel_kg < 330
    assert found.loss_probability.sum() == pytest.approx(1 - found.estimate)


def test_the_report_sets_it_beside_other_plans_and_laws(reliable, tmp_path):
    found = reliable.reliability
    names = [one.name for one in found.other_plans]
    assert names == ["deterministic", "one-outage", "rule-of-thumb"]
    assert {one.policy for one in found.other_plans} == {"designed"}
    assert found.other_plans[0].estimate < 0.95
    assert max(one.estimate for one in found.other_laws) < found.estimate
    page = robust_lt.report(reliable, tmp_path / "page.html").read_text()
    assert page.index("With any number of outages") < page.index("Outages twice as long")
    assert "Where flights are lost" in page and "Reliability against load" in page
    for figure in f"{found.estimate:.4f} (", f"{reliable.nominal.fuel_kg:.2f} kg,", "twice as long":
        assert page.count(figure) == 1


def test_the_rule_of_thumb_costs_no_more_and_can_be_planned_again(reliable):
    rule = reliable.reliability.other_plans[-1]
    assert 0.998 * reliable.nominal.fuel_kg < rule.fuel_kg <= reliable.nominal.fuel_kg
    again = robust_lt.nominal("earth-mars", duty=rule.duty, early=f"{rule.early_days} d")
    assert again.nominal.fuel_kg == pytest.approx(rule.fuel_kg, abs=0.15)
    assert rule.estimate < reliable.reliability.estimate


def test_reliability_grows_with_the_load_and_meets_the_level_at_the_one_stated(reliable):
    found, curve = reliable.reliability, reliable.reliability.by_load
    assert curve.load_kg[0] == pytest.approx(reliable.nominal.fuel_kg)
    assert curve.estimate[0] < 0.9 and np.diff(curve.estimate).min() > -3e-3
    assert (curve.estimate[-1], curve.low[-1]) == pytest.approx((found.estimate, found.low))
    assert (
        curve.low[np.searchsorted(curve.load_kg, found.load_kg).clip(max=len(curve.low) - 1)]
        >= LEVEL
    )


def test_a_designed_plan_has_no_stray_burn_and_steers_smoothly(reliable):
    thrust = reliable.nominal.thrust_rtn
    throttle = np.linalg.norm(thrust, axis=1)
    assert np.abs(np.diff(throttle, prepend=0, append=0)).sum() < 6.01  # Three clean burns.
    on = (throttle[:-1] > 0.01) & (throttle[1:] > 0.01)
    turns = np.diff(np.arctan2(thrust[:, 0], thrust[:, 1]))[on]
    assert np.degrees(np.abs(turns).max()) < 5


def test_recover_and_simulate_fly_the_stored_policy(reliable):
    designed = robust_lt.recover(reliable, ["100 d", "400 d"], ["8 d", "2 d"])
    assert designed.settings["policy"] == "designed"
    assert designed.recovery.recoverable
    plain = robust_lt.recover(reliable, ["100 d", "400 d"], ["8 d", "2 d"], policy="min-fuel")
    assert plain.recovery.recoverable is False
    assert designed.policy.stiffness == plain.policy.stiffness == reliable.policy.stiffness
    assert [one.policy for one in robust_lt.simulate(reliable, 6).simulations] == ["designed"]


def test_an_on_off_export_keeps_the_policy(reliable, tmp_path):
    switched = robust_lt.export(reliable, tmp_path / "switched.json", on_off="7 d")
    assert robust_lt.load_result(switched).policy.stiffness == reliable.policy.stiffness
    (flights,) = robust_lt.simulate(switched, 40).simulations
    assert (flights.policy, flights.unresolved) == ("designed", 0)
    assert flights.arrived >= 35


def test_simulate_says_when_the_load_is_too_small(reliable):
    assert "agrees with the 0.96 stated" in str(robust_lt.simulate(reliable, 20))
    small = replace(reliable, propellant=Load(reliable.nominal.fuel_kg + 0.01))
    assert "falls short of the 0.96 stated" in str(robust_lt.simulate(small, 60))


def test_the_policy_loses_nothing_that_a_plain_recovery_saves(reliable, recourse):
    plan = planned(reliable)[1]
    own = Recourse(plan.mission, plan.path, recourse.inner)
    policy = ReturnToPlan(plan.path, Tuning(reliable.policy.stiffness))
    for day in np.random.default_rng(0).uniform(0, 420, 5):
        start = day * PAPER_DAY
        found = policy.replan(own, own.state_at(start), start + 0.99 * margin_at(own, start).length)
        assert found.verdict is Verdict.HIT


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_stopped_run_resumes_to_the_same_answer_on_other_workers(monkeypatch, tmp_path):
    options = {"repeated": True, "out": tmp_path / "run.json"}

    def stop(*_):
        raise KeyboardInterrupt

    whole = robust_lt.solve("earth-mars", 0.8, **options)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(trials.Trial, "fresh_flights", stop)
        robust_lt.solve("earth-mars", 0.8, **options)
    resumed = robust_lt.solve("earth-mars", 0.8, resume=True, jobs=2, **options)
    assert resumed.reliability.low == whole.reliability.low >= 0.8
    assert whole.nominal.fuel_kg == whole.deterministic.fuel_kg


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_sweep_does_not_judge_a_broken_point_by_one_outage(monkeypatch, tmp_path):
    def broken(*_):
        raise RuntimeError("no factorisation")

    monkeypatch.setattr(Surrogate, "plan_for", broken)
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.sweep("earth-mars", [0.93], repeated=True)  # With one outage it has 0.936.
    (point,) = caught.value.result.points
    assert (point.status, point.failures["methods"]) == ("solver failed", 1)
    assert point.reliability.low < point.reliability.estimate < 0.93
    assert "solver failed" in robust_lt.report(caught.value.result, tmp_path / "a.html").read_text()


@pytest.mark.usefixtures("few_flights")
def test_a_sweep_with_no_point_left_says_so(monkeypatch, capsys):
    def broken(*_):
        raise RuntimeError("no factorisation")

    monkeypatch.setattr(ReturnToPlan, "replan", broken)
    with pytest.raises(robust_lt.NoAnswerError, match="failed on every point"):
        robust_lt.sweep("earth-mars", [0.9, 0.8], repeated=True)
    assert capsys.readouterr().err.count("this point is left out") == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": 0.99999}, "hours of flights"),
        ({"p": 0.9, "margin": "7 d"}, "does not go with repeated"),
        ({"p": 0.9, "method": "arrow-hurwicz"}, "cannot serve repeated outages"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(options, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.solve("earth-mars", repeated=True, **options)


def test_hundreds_of_outages_are_refused_at_once():
    case = bundled("earth-mars")
    case["outages"] = {part: {"law": "exponential", "mean": "1 d"} for part in case["outages"]}
    with pytest.raises(robust_lt.InputError, match="outages a flight"):
        robust_lt.solve(case, 0.9, repeated=True)
