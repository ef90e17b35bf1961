"""Designs past a planet, checked by recoveries and assessments of their own."""

import casadi as ca
import numpy as np
import pytest
from known_flights import random_tour
from support import past_a_planet

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.design import safer_plans
from robust_lt.design.quadrature.layout import _places
from robust_lt.design.quadrature.rules import DateRule
from robust_lt.design.starts import Deterministic
from robust_lt.job import Workers
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import Recourse

pytestmark = pytest.mark.usefixtures("coarse_measurements")


def margins_by_nlp(result, count):
    """In days, on random dates of the plan's burns, for the plan as its stored case gives it."""
    plan = planned(result)[1]
    table, recourse = plan.path.table, Recourse(plan.mission, plan.path, inner_solver())
    impulses = np.random.default_rng(0).uniform(0, table.impulse[-1], count)
    dates = np.interp(impulses, table.impulse, table.times)
    return plan.mission.scales.days * np.array([margin_at(recourse, at).length for at in dates])


def stopped_and_resumed(case, monkeypatch, **options):
    """Solve with a stop on the way, then go on with other workers and no seed to start from."""

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("robust_lt.design.quadrature.margin_method._refined", stop)
        robust_lt.solve(case, **options)
    monkeypatch.setattr("robust_lt.design.quadrature.margin_method.margin_seed", stop)
    return robust_lt.solve(case, **options, resume=True, jobs=2)


@pytest.mark.parametrize("flyby", [{}, {"max_shift": "1 d"}])
@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_margin_holds_on_every_leg_of_a_design_that_was_stopped(flyby, monkeypatch, tmp_path):
    options = {"margin": "10 d", "out": tmp_path / "safe.json"}
    result = stopped_and_resumed(past_a_planet(**flyby), monkeypatch, **options)
    assert 10 <= result.margin.guaranteed_days < 10.3
    assert margins_by_nlp(result, 8).min() > 9.99
    assert 0 < result.nominal.fuel_kg - result.deterministic.fuel_kg < 15
    price = result.nominal.fuel_kg - result.deterministic.fuel_kg
    assert sum(one.extra_fuel_kg for one in result.legs) == pytest.approx(price)
    assert min(one.least_margin_days for one in result.legs) == pytest.approx(10, abs=0.3)
    assert result.legs[1].wait_days > 10
    assert robust_lt.recover(result, "5 d", "10 d").recovery.trajectory.verified


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_half_the_risk_is_confirmed_by_a_fresh_assessment_and_by_arrow_hurwicz(assisted):
    case = past_a_planet()
    level = (
        1 + Deterministic.as_flown(planned(assisted)[1], inner_solver(), Workers()).probability
    ) / 2
    result = robust_lt.solve(case, level)
    again = robust_lt.assess(result).probability
    assert result.settings["method"] == "quadrature"
    assert again.recoverable + again.error >= result.probability.achieved - 1e-4 >= level - 1e-4
    assert again.lost_by_event.sum() == pytest.approx(1 - again.recoverable)
    assert sum(one.risk for one in result.legs) == pytest.approx(1 - result.probability.achieved)
    other = robust_lt.solve(case, level, method="arrow-hurwicz")
    assert other.settings["method"] == "arrow-hurwicz" and other.probability.achieved >= level
    assert other.lemma.expected_fuel_kg == pytest.approx(result.lemma.expected_fuel_kg, rel=5e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_least_load_allows_for_what_a_stay_leaves_behind():
    stay = {"kind": "stay", "mu": None, "radius": None, "stay": "30 d", "mass_change": "-100 kg"}
    result = robust_lt.solve(past_a_planet(**stay), margin="5 d", objective="load")
    assert result.nominal.fuel_kg < result.propellant.load_kg < result.nominal.fuel_kg + 20
    assert margins_by_nlp(result, 8).min() > 4.99


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_leg_that_ends_in_a_long_coast_gets_no_nodes_after_its_burn():
    result = robust_lt.solve(random_tour(0)[0], 0.9988, method="quadrature")
    assert "scenario NLPs" not in result.failures
    assert result.probability.achieved >= 0.9988 > result.deterministic.probability


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_flights_find_the_margin_that_only_a_far_later_stay_gives():
    plan = planned(robust_lt.nominal(random_tour(1)[0]))[1]
    date = plan.path.arcs[0].burn_end - 10 / plan.mission.scales.days
    solvers = inner_solver(), ForFlights(inner_solver().scheme)
    by_nlp, quick = (margin_at(Recourse(plan.mission, plan.path, one), date) for one in solvers)
    assert quick.length == pytest.approx(by_nlp.length, rel=0.01)
    assert quick.length * plan.mission.scales.days > 2


@pytest.mark.parametrize("waits", [False, True])
def test_the_weights_of_a_few_nodes_add_up_to_the_chance_of_an_outage(waits):
    mission, dates = mission_of(robust_lt.load_case(past_a_planet())), np.array([1.0, 2.5, 3, 7])
    places = _places(mission, 0, dates, np.ones(3, int), waits)
    rule, chance = DateRule(mission.laws.start, False), np.ptp(mission.laws.start.cdf(dates))
    weights = [float(rule.weight(ca.DM([1, 7]), ca.DM(one.neighbours))) for one in places]
    assert weights == pytest.approx([one.probability for one in places])
    assert sum(weights) == pytest.approx(chance, rel=1e-12)


@pytest.mark.slow
def test_a_margin_is_found_where_the_craft_must_pass_its_body_and_come_back(dawn):
    plan = planned(dawn)[1]
    recourse, day = Recourse(plan.mission, plan.path, inner_solver()), 1 / plan.mission.scales.days
    for before in 10, 20, 28.5:
        date = plan.path.arcs[1].burn_end - before * day
        assert recourse.recover(date, 20 * day).hit
        assert margin_at(recourse, date).length > 20 * day


@pytest.mark.slow
def test_a_design_leaves_the_plan_of_least_fuel_where_another_is_cheaper_to_protect(monkeypatch):
    case, rough_design, costs = random_tour(3)[0], safer_plans.rough_design, []
    monkeypatch.setattr(
        safer_plans,
        "rough_design",
        lambda *task, **more: costs.append(rough_design(*task, **more)) or costs[-1],
    )
    result = robust_lt.solve(case, 0.9876)
    assert result.deterministic.fuel_kg == pytest.approx(result.search.plans[0].fuel_kg)
    # The first rough design is that of the plan of least fuel, on its own dates.
    assert result.lemma.expected_fuel_kg < 1000 * costs[0].cost - 0.1
    assert "the design starts here" in str(result)
