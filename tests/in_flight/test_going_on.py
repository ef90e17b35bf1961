"""A plan that was made in flight is a plan like any other, and its laws keep their clocks."""

import json
from dataclasses import replace

import numpy as np
import pytest
from measured import state_on
from scipy import stats
from support import with_faults

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.mission.case_file.case import mission_of, stored_form
from robust_lt.mission.model.laws import Aged, Lognormal, Weibull
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.transcription.schemes import HermiteSimpson


def under(result, change):
    return replace(result, case=robust_lt.load_case(change(stored_form(result.case))))


@pytest.fixture(scope="module")
def onward(once, with_a_margin):
    state = state_on(with_a_margin, 250, km=3000, m_s=1)
    return once("onward", lambda: robust_lt.replan(with_a_margin, state))


@pytest.mark.parametrize("age", [-0.5, 0.0, 0.2, 3.0])
@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (Weibull(0.3, 1.5, 2.5), stats.weibull_min(2.5, 0.3, 1.5)),
        (Lognormal(0.0, 2.0, 0.7), stats.lognorm(0.7, 0, 2.0)),
    ],
)
def test_an_aged_law_is_that_of_the_waits_that_have_lasted_so_long(law, truth, age):
    aged, times = Aged(law, age), np.linspace(0.9, 3, 5)
    assert aged.cdf(times) == pytest.approx(1 - truth.sf(times + age) / truth.sf(age))
    assert aged.density(times) == pytest.approx(truth.pdf(times + age) / truth.sf(age))
    assert aged.quantile(aged.cdf(times[:3])) == pytest.approx(times[:3])
    assert float(aged.symbolic_cdf(1.0)) == pytest.approx(aged.cdf(1.0))


def test_a_wait_far_beyond_its_law_still_has_a_law():
    assert Aged(Weibull(0.0, 1.0, 1.0), 900.0).cdf(1.0) == pytest.approx(1 - np.exp(-1))


def whole_flights_that_arrive(result, start_law, runs, outage=(100, 5), day=250):
    """The share of flights from the launch that arrive, of those with that one outage by `day`."""
    plan, rng = planned(result)[1], np.random.default_rng(0)
    lengths = stats.weibull_min(1.144, 3, 2.459).rvs((40 * runs, 8), rng)
    waits = start_law.rvs((40 * runs, 8), rng)
    starts = sum(outage) + np.cumsum(waits + lengths, axis=1) - lengths
    kept = np.flatnonzero(starts[:, 0] > day)[:runs]
    starts, lengths = (
        np.c_[np.full(runs, first), later[kept]] / plan.mission.scales.days
        for first, later in zip(outage, (starts, lengths), strict=True)
    )
    draws, tuning = Draws(kept, starts, lengths, np.zeros(starts.shape, int)), result.policy
    flights = PairedFlights.designed(plan, HermiteSimpson(), Tuning(tuning.stiffness), 0).true
    return np.mean([list(flights.steps(draws, row))[-1].after is not None for row in range(runs)])


WEARING = {"law": "weibull", "shape": 3, "scale": "220 d"}


@pytest.mark.solves
def test_the_reliability_left_is_that_of_whole_flights_that_reach_the_state(with_a_margin):
    result = under(
        with_a_margin, lambda case: case | {"outages": case["outages"] | {"start": WEARING}}
    )
    whole = whole_flights_that_arrive(result, stats.weibull_min(3, 0, 220), 300, (50, 5))
    recovered = robust_lt.recover(result, "50 d", "5 d")
    state = state_on(recovered, 195)
    found = robust_lt.replan(recovered, state).reliability
    assert found.low - 0.04 < whole < found.high + 0.04
    assert found.estimate == pytest.approx(whole, abs=0.07)
    assert robust_lt.replan(recovered, state, last_outage="195 d").reliability.low > whole + 0.04


@pytest.mark.usefixtures("no_flights")
def test_a_fault_of_the_case_happens_once_and_its_clock_runs_from_the_launch(with_a_margin):
    faults = {"thrust_left": 0.97, "start": WEARING}, {"power_left": 0.95, "start": WEARING}
    result = under(with_a_margin, lambda case: with_faults(case, *faults))
    state = state_on(result, 100)
    assert len(mission_of(robust_lt.replan(result, state, thrust_left=0.99).case).faults) == 2
    recovered = robust_lt.recover(result, fault_at="100 d", thrust_left=0.97)
    for one in robust_lt.replan(result, state, thrust_left=0.97), planned(recovered)[0]:
        mission = mission_of(one.case)
        ((law, loss),) = mission.faults
        assert loss.power_left == 0.95
        chance = 1 - np.exp((100 / 220) ** 3 - (200 / 220) ** 3)
        assert law.cdf(100 / mission.scales.days) == pytest.approx(chance)


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_measurements")
def test_every_command_goes_on_from_a_saved_replan(onward, tmp_path):
    path = onward.save(tmp_path / "onward.json")
    assessed = robust_lt.assess(path)
    assert assessed.margin.days[0] == pytest.approx(onward.margin.today_days, abs=0.02)
    assert onward.reliability.low < assessed.reliability.estimate < onward.reliability.high
    assert "day 250.0 since the launch" in str(assessed)
    assert robust_lt.simulate(path, 20).simulations[0].arrived > 10
    assert robust_lt.recover(path, "2029-07-20", "5 d").recovery.start_days == pytest.approx(23)
    lines = robust_lt.export(path, tmp_path / "onward.oem").read_text()
    assert "START_TIME = 2029-06-27T00:00:00" in lines
    page = robust_lt.report(path, tmp_path / "onward.html").read_text()
    assert page.index("Can still arrive: yes") < page.index("With any number of outages")


def test_its_plots_show_the_old_plan_behind_the_new(onward):
    axes = {one.get_title(): one for one in onward.plot().axes}
    for title in "Trajectory", "Throttle":
        assert "Old plan" in axes[title].get_legend_handles_labels()[1]
    assert axes["Throttle"].get_xlabel() == "Days since this plan's start"
    assert onward.old_plan.time_days[[0, -1]] == pytest.approx([-250, 170])


@pytest.mark.solves
@pytest.mark.usefixtures("few_flights")
def test_a_design_in_flight_starts_from_the_state(onward):
    found = robust_lt.sweep(onward, margin="3 d").points[0]
    assert found.nominal.position_km[0] == pytest.approx(onward.nominal.position_km[0])
    assert found.deterministic.fuel_kg < found.nominal.fuel_kg < onward.nominal.fuel_kg
    assert 3 <= found.margin.guaranteed_days < 3.2 and found.old_plan
    assert "Propellant needed" in str(found)
    with pytest.raises(robust_lt.InputError, match="its load is fixed"):
        robust_lt.solve(onward, margin="3 d", objective="load")


@pytest.mark.solves
@pytest.mark.usefixtures("few_flights")
def test_an_imported_baseline_is_priced_against_the_least_fuel_near_it(nominal, tmp_path):
    table = robust_lt.export(robust_lt.nominal("earth-mars", duty=0.95), tmp_path / "theirs.csv")
    path = robust_lt.import_plan("earth-mars", table).save(tmp_path / "theirs.json")
    found = robust_lt.solve(path, margin="5 d")
    assert found.deterministic.fuel_kg == pytest.approx(nominal.nominal.fuel_kg, abs=0.01)
    own = robust_lt.solve("earth-mars", margin="5 d")
    assert found.nominal.fuel_kg == pytest.approx(own.nominal.fuel_kg, abs=0.1)
    with pytest.raises(robust_lt.InputError, match="is the input"):
        robust_lt.solve(path, margin="5 d", out=path)


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_tour_is_designed_from_its_result_with_no_search(assisted, monkeypatch):
    monkeypatch.setattr("robust_lt.problems.search.best_plans.survey", None)
    found = robust_lt.solve(assisted, margin="5 d")
    assert found.deterministic.fuel_kg == pytest.approx(assisted.nominal.fuel_kg, abs=0.02)
    assert found.margin.guaranteed_days >= 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mass_kg": -1}, "resolved_progress: mass_kg"),
        ({"passed": 3}, "its encounters are not the case's"),
        ({"day": 900}, "after the arrival"),
    ],
)
def test_a_damaged_record_of_the_flight_is_refused(onward, tmp_path, change, cause):
    document = json.loads(onward.save(path := tmp_path / "onward.json").read_text())
    document["case"]["resolved_progress"] |= change
    path.write_text(json.dumps(document))
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_result(path)
