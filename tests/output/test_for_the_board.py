"""The figures, tables and plots that a review board asks for."""

import math
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from matplotlib.dates import num2date
from support import bundled

import robust_lt


def test_a_constant_engine_has_the_delta_v_and_the_hours_of_the_rocket_equation(solar):
    plan = solar.nominal
    exhaust = 2600 * 9.80665
    assert plan.delta_v_km_s == pytest.approx(exhaust / 1000 * math.log(1200 / plan.final_mass_kg))
    # The array gives less than full power near Mars, so the same fuel takes somewhat longer.
    at_full_power = plan.fuel_kg * exhaust / 0.32 / 3600
    assert at_full_power < plan.thruster_hours.item() < 1.4 * at_full_power
    assert plan.thruster_hours.item() == pytest.approx(
        0.95 * 24 * sum(one.days for one in plan.burns), rel=0.01
    )


def test_the_burns_are_dated_and_add_up(solar):
    plan = solar.nominal
    edges = [day for one in plan.burns for day in (one.start_day, one.end_day)]
    assert edges == pytest.approx(plan.switch_days, abs=0.5)
    assert sum(one.fuel_kg for one in plan.burns) == pytest.approx(plan.fuel_kg)
    assert sum(one.delta_v_km_s for one in plan.burns) == pytest.approx(plan.delta_v_km_s)
    since = datetime.fromisoformat(plan.burns[1].start_date) - datetime(2028, 10, 20)
    assert since / timedelta(1) == pytest.approx(plan.burns[1].start_day)


def test_several_thrusters_share_the_fuel_and_give_the_delta_v_of_the_flight(two_thrusters):
    plan = two_thrusters.nominal
    assert plan.thruster_throughput_kg.sum() == pytest.approx(plan.fuel_kg)
    assert plan.thruster_hours[0] > plan.thruster_hours[1] > 0
    # What gravity does not explain of each row's change of velocity is the thrust's.
    seconds, places = np.diff(plan.time_days)[:, None] * 86400, plan.position_km
    middles = (places[:-1] + places[1:]) / 2 - seconds / 8 * np.diff(plan.velocity_km_s, axis=0)
    before, middle, after = (
        -132712440018.0 * one / np.linalg.norm(one, axis=1, keepdims=True) ** 3
        for one in (places[:-1], middles, places[1:])
    )
    pushed = np.diff(plan.velocity_km_s, axis=0) - seconds * (before + 4 * middle + after) / 6
    total = np.linalg.norm(pushed, axis=1) @ plan.thrust_rtn.any(axis=1)
    assert plan.delta_v_km_s == pytest.approx(total, rel=2e-3)


def test_the_budget_runs_from_the_nominal_fuel_to_the_load(assessed, tmp_path):
    budget = robust_lt.load_result(assessed.save(tmp_path / "plan.json")).budget
    assert budget.thrust_kg == pytest.approx(assessed.nominal.fuel_kg) and budget.stays_kg == 0
    assert budget.thrust_kg + budget.one_setback_kg + budget.repeated_kg == pytest.approx(
        budget.load_kg
    )
    assert budget.load_kg == max(assessed.reliability.load_kg, assessed.propellant.load_kg or 0)


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_a_design_with_a_launcher_states_its_dry_mass():
    case = bundled("earth-mars-solar")
    del case["spacecraft"]["mass"], case["departure"]["max_v_infinity"], case["outages"]
    case["departure"]["launcher"] = {"table": [[0, 1300], [20, 800]]}
    found = robust_lt.solve(case, margin="2 d")
    dry = found.nominal.launch_mass_kg - found.propellant.load_kg
    assert found.budget.dry_mass_kg == pytest.approx(dry)
    assert re.search(rf"Dry mass +{dry:.2f} kg", repr(found))


def test_no_legend_covers_its_axes_and_each_plot_against_time_has_a_calendar(solar):
    figure = solar.plot()
    figure.draw_without_rendering()
    against_time = [axes for axes in figure.axes if "since departure" in axes.get_xlabel()]
    assert len(against_time) == 6
    for axes in against_time:
        start = num2date(axes.child_axes[0].get_xlim()[0]).replace(tzinfo=None)
        assert (start - datetime(2028, 10, 20)) / timedelta(1) == pytest.approx(axes.get_xlim()[0])
    for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
        assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)


def test_a_report_leads_with_the_answer_and_has_the_tables(assessed, tmp_path):
    page = robust_lt.report(assessed, tmp_path / "report.html").read_text()
    lead = page.split('<section class="answer">')[1].split("</section>")[0]
    assert lead.count("<p>") == 3 and "it arrives with probability" in lead
    assert all(
        f"<h2>{one}</h2>" in page for one in ("Propellant budget", "Wear of the thrusters", "Burns")
    )
    assert f"<td>{assessed.nominal.burns[0].fuel_kg:.2f}</td>" in page
