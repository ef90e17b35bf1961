"""`objective="load"`: the least tank for a probability."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_clean, bundled, invoke

import robust_lt
from robust_lt.api import design_steps
from robust_lt.design.quadrature import method


@pytest.fixture(scope="module")
def loads(once):
    return once("loads", lambda: robust_lt.sweep("earth-mars", [0.97, 0.7], objective="load"))


def test_the_load_is_the_best_known(loads):
    result = loads.points[0]
    assert 327.2 < result.propellant.load_kg < 328.2  # The prototype verified 327.7 kg.
    assert result.nominal.fuel_kg <= result.propellant.load_kg == result.nominal.tank_kg
    assert_clean(result.nominal)


@pytest.mark.usefixtures("coarse_design")
def test_a_case_with_that_tank_meets_the_level(loads):
    result, case = loads.points[0], bundled("earth-mars")
    case["spacecraft"]["propellant"] = f"{result.propellant.load_kg} kg"
    with_tank = replace(
        result, case=robust_lt.load_case(case), nominal=replace(result.nominal, tank_kg=None)
    )
    assert 0.97 <= robust_lt.assess(with_tank).probability.recoverable < 0.971


def test_later_commands_keep_the_tank(loads, tmp_path):
    saved = robust_lt.export(loads, tmp_path / "point.json", p=0.97)
    assert robust_lt.recover(saved, "100 d", "5 d").recovery.recoverable
    lost = robust_lt.recover(saved, "100 d", "25 d")  # The case's own tank would allow it.
    assert lost.recovery.recoverable is False
    assert lost.nominal.tank_kg == loads.points[0].nominal.tank_kg


def test_a_low_level_takes_little_more_than_the_least_fuel(loads):
    low = loads.points[1]
    assert low.probability.achieved - low.probability.error >= 0.7
    assert 0 < low.propellant.load_kg - low.deterministic.fuel_kg < 0.4


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_worse_plan_gives_way_to_that_of_a_higher_level(monkeypatch):
    answer = method.quadrature

    def wasteful_at_the_lower_level(goal, least, start):
        design = answer(goal.at_level(0.975) if goal.level == 0.96 else goal, least, start)
        return replace(design, found=design.found.at_level(goal.level))

    monkeypatch.setattr(design_steps, "quadrature", wasteful_at_the_lower_level)
    points = robust_lt.sweep("earth-mars", [0.96, 0.965], objective="load").points
    assert np.diff([one.propellant.load_kg for one in points]) >= 0


def test_only_a_plan_of_mean_fuel_points_to_the_option(solved, loads):
    assert "--objective load" in str(solved)
    assert "--objective" not in str(loads.points[0])


@pytest.mark.usefixtures("coarse_design")
def test_the_load_of_a_plan_of_mean_fuel_is_just_enough(solved):
    def probability_with(kg):
        loaded = replace(solved, nominal=replace(solved.nominal, tank_kg=kg))
        return robust_lt.assess(loaded).probability.recoverable

    load = solved.propellant.load_kg
    assert (
        probability_with(load)
        >= 0.96
        > probability_with(load - (load - solved.nominal.fuel_kg) / 3)
    )


@pytest.mark.usefixtures("coarse_design")
def test_the_method_that_can_serve_is_used_unless_another_is_named(tmp_path):
    words = "solve", "earth-mars", "--p", "0.5", "--objective", "load"
    assert invoke(*words, "--out", "low.json", cwd=tmp_path).returncode == 0
    assert robust_lt.load_result(tmp_path / "low.json").settings["method"] == "quadrature"
    refused = invoke(*words, "--method", "arrow-hurwicz", cwd=tmp_path)
    assert refused.returncode == 2
    assert "cannot serve objective = load" in refused.stderr
