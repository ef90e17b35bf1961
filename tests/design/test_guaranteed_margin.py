"""`margin=`: an outage of a given length can be recovered at every date."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_clean, bundled, circles, invoke

import robust_lt
from robust_lt.analysis import worst_date
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import Recourse, measuring


def without_laws():
    return {key: value for key, value in bundled("earth-mars").items() if key != "outages"}


@pytest.fixture(scope="module")
def margins(once):
    return once("margins", lambda: robust_lt.sweep(without_laws(), margin="7 d, max"))


def test_a_week_of_margin(margins):
    week = margins.points[0]
    assert 7 <= week.margin.guaranteed_days <= week.margin.least_days < 7.15
    assert week.nominal.fuel_kg < 337  # A plan made for a probability has 7.8 days at 350 kg.
    assert_clean(week.nominal)


def test_no_other_date_has_less_by_the_nlp(margins):
    plan = planned(margins.points[0])[1]
    recourse, days = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    near, least = None, np.inf
    for day in np.sort(np.random.default_rng(0).uniform(330, 460, 60)):
        near = margin_at(recourse, day / days, near=near)
        least = min(least, near.length * days)
    assert 6.95 < least < 7.15


def test_the_load_is_that_of_the_worst_recovery(margins):
    week = margins.points[0]
    binding = week.margin.time_days[week.margin.days < 7.3][0]
    days = [0, binding - 3, binding, binding + 3, 420]
    fuels = [robust_lt.recover(week, f"{day} d", "7 d").recovery.fuel_kg for day in days]
    assert week.propellant.load_kg - 3 < max(fuels) < week.propellant.load_kg + 0.05


def test_recoveries_are_flown_across_the_binding_dates_within_the_load(margins, monkeypatch):
    week = margins.points[0]
    plan, dates = planned(week)[1], []
    length, load = 7 / plan.mission.scales.days, week.propellant.load_kg / plan.mission.scales.kg
    recourse = measuring(worst_date.for_outages_of(plan.mission, length), plan.path, inner_solver())
    curve = worst_date.searched_margins(recourse, Workers(), plan.mission.tank)
    fly = worst_date._flown_fuel
    monkeypatch.setattr(
        worst_date, "_flown_fuel", lambda *task: dates.append(task[2].start) or fly(*task)
    )
    assert worst_date.worst_recoveries(plan, replace(curve, cap=load), length, Workers()).flown
    binding = week.margin.time_days[week.margin.days < 7.15] / plan.mission.scales.days
    assert np.sum((binding[0] <= np.array(dates)) & (dates <= binding[-1])) >= 10
    # As if the search had wrongly found the same margins with a kilogram less.
    short = replace(curve, cap=load - 1e-3)
    worst = worst_date.worst_recoveries(plan, short, length, Workers())
    assert not worst.flown and worst.failures >= 1


def test_the_largest_margin(margins):
    largest = margins.points[1]
    assert largest.margin.requested_days is None
    assert 22 < largest.margin.least_days < 25.41  # No plan has more at departure.
    turns = np.linalg.norm(np.diff(largest.nominal.thrust_rtn, axis=0), axis=1)
    assert turns.sum() < 9  # It does not steer to and fro to lose mass.


def test_a_sweep_is_saved_drawn_and_taken_apart(margins, tmp_path):
    saved = margins.save(tmp_path / "sweep.json")
    assert "Verified margin (days)" in [axes.get_xlabel() for axes in margins.plot().axes]
    assert "at any date" in robust_lt.report(saved, tmp_path / "page.html").read_text()
    point = robust_lt.load_result(robust_lt.export(saved, tmp_path / "week.json", margin="168 h"))
    assert isinstance(point, robust_lt.MarginResult)
    assert point.margin.requested_days == 7
    with pytest.raises(robust_lt.InputError, match="use one of: 7 d, max"):
        robust_lt.export(saved, tmp_path / "none.csv")


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_with_the_least_load_and_a_probability(margins):
    result = robust_lt.solve("earth-mars", 0.99, margin="7 d", objective="load")
    assert result.margin.guaranteed_days >= 7
    assert result.probability.achieved - result.probability.error >= 0.99
    assert result.propellant.load_kg == result.nominal.tank_kg
    assert result.propellant.load_kg < margins.points[0].propellant.load_kg


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_an_unattainable_margin_says_what_is_attainable(tmp_path):
    done = invoke(
        "solve", "earth-mars-solar", "--margin", "30 d", "--out", "best.json", cwd=tmp_path
    )
    best = robust_lt.load_result(tmp_path / "best.json")
    assert (done.returncode, best.status) == (3, "margin not attained")
    assert f"largest margin found is {best.margin.guaranteed_days:.3f}"[:-1] in done.stderr
    assert best.nominal.verified and best.propellant.load_kg <= 300


def test_a_coast_has_every_margin():
    result = robust_lt.solve(circles(1, 0, 180, 365.256898 / 2), margin="20 d")
    assert result.nominal.fuel_kg == result.propellant.load_kg == 0


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({}, "p: is missing"),
        ({"margin": "-1 d"}, "negative"),
        ({"margin": "7"}, "unit"),
        ({"margin": "0 d"}, "too short"),
        ({"margin": "500 d"}, "longer than the flight"),
        ({"margin": "max", "p": 0.9}, "max leaves nothing"),
        ({"margin": "7 d", "method": "arrow-hurwicz"}, "cannot serve a margin"),
        ({"margin": "7 d", "plain": True}, "a margin uses quadrature"),
        ({"p": 0.9, "objective": "lode"}, "did you mean 'load'"),
    ],
)
def test_bad_requests_are_refused(asked, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.solve("earth-mars", **asked)


def test_a_sweep_runs_over_one_list():
    with pytest.raises(robust_lt.InputError, match="runs over one of them"):
        robust_lt.sweep("earth-mars", "0.9,0.95", margin="3 d,7 d")
