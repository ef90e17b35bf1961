"""Programs that follow each release's manual keep working. Add to these, and never edit them."""

import json

import pytest
from support import run

import robust_lt


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(*words):
    done = run(*words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_release_4bfc0c1_from_python():
    plan = robust_lt.nominal(robust_lt.load_case("earth-mars"))
    assert plan.nominal.thrust_rtn.shape[1] == 3
    recovery = robust_lt.recover(plan, at="100 d", duration="10 d").recovery
    assert recovery.recoverable and recovery.fuel_kg > plan.nominal.fuel_kg
    plan.save("plan.json")
    assert robust_lt.load_result("plan.json").plot("plan.png").axes
    flown = robust_lt.simulate("plan.json", 2, seed=1, max_outages=1).simulations
    assert [one.policy for one in flown] == ["min-fuel", "keep-margin"]
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.solve("earth-mars", 0.97, iterations=2)
    assert caught.value.result.status == "not converged"
    assert 0.9 < caught.value.result.probability.achieved < 1


@pytest.mark.solves
def test_release_3ca6c8e_from_the_command_line():
    plan = printed("nominal", "earth-mars-solar", "--out", "plan.json")
    assert run("export", "plan.json", "--out", "plan.csv").returncode == 0
    baseline = printed("import", "earth-mars-solar", "plan.csv", "--out", "baseline.json")
    assert baseline["nominal"]["fuel_kg"] == pytest.approx(plan["nominal"]["fuel_kg"], abs=0.01)
    outages = "--at", "2029-01-15", "--duration", "12 d", "--at", "150 d", "--duration", "5 d"
    recovery = printed("recover", "baseline.json", *outages)["recovery"]
    assert recovery["recoverable"] and recovery["earlier_days"] == [[87, 12]]


def test_release_5483bcb_from_python():
    rule = robust_lt.nominal("earth-mars", duty=0.9, early="10 d")
    recovery = robust_lt.recover(
        rule, fault_at="100 d", thrust_left=0.9, policy="min-fuel"
    ).recovery
    assert recovery.recoverable and recovery.fault.thrust_left == 0.9
    with pytest.raises(robust_lt.InputError, match="cannot serve"):
        robust_lt.solve("earth-mars", thrust_margin=0.1, method="arrow-hurwicz")
