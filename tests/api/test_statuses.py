"""Every status, on a mission or a failure that must give it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import bundled, circles

import robust_lt
from robust_lt.analysis import measurement
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.worst_date import worst_recoveries
from robust_lt.api.simulate import _is_doubtful
from robust_lt.design import seeds
from robust_lt.design.quadrature.method import ProbabilitySearch
from robust_lt.job import Workers
from robust_lt.output.stored.statistics import simulation
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.nominal import cold_start
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.policies import Policy, Replan
from robust_lt.simulation.fates import Ending, Fate, table_of

OUTAGES = {"outages": bundled("earth-mars-solar")["outages"]}


def refused(command, *arguments, **options):
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        command(*arguments, **options)
    assert caught.value.result.status in str(caught.value)
    return caught.value.result


@pytest.mark.parametrize(("sweep", "days"), [(180, 182.62844916), (90, 456.5711229)])
def test_a_pure_coast_burns_nothing(sweep, days):
    flight = robust_lt.nominal(circles(1, 0, sweep, days), inner="multiple-shooting").nominal
    assert (flight.fuel_kg, flight.revolutions, flight.verified) == (0, days // 365, True)


@pytest.mark.slow
def test_every_command_takes_a_pure_coast(tmp_path):
    case = circles(1, 0, 180, 182.62844916) | OUTAGES
    case["departure"]["date"] = "2030-01-01"
    plan = robust_lt.nominal(case)
    results = [
        assessed := robust_lt.assess(plan),
        recovered := robust_lt.recover(plan, "10 d", "500 d"),
        simulated := robust_lt.simulate(plan, 20),
        compared := robust_lt.compare(plan),
        solved := robust_lt.solve(case, 0.999),
        robust_lt.sweep(case, "0.3,0.9,max"),
    ]
    assert assessed.probability.recoverable == solved.probability.achieved == 1
    assert recovered.recovery.fuel_kg == robust_lt.transcribe(case, 10).fuel_kg == 0
    assert simulated.simulations[0].success_rate == 1
    assert "nothing to compare" in str(compared)
    for result in results:
        path = result.save(tmp_path / f"{result.kind}.json")
        assert robust_lt.report(path, tmp_path / "a.html").exists()
    assert "META_START" in robust_lt.export(plan, tmp_path / "a.oem").read_text()


def test_a_target_just_off_the_coast():
    flight = robust_lt.nominal(circles(1, 0, 180, 182.63)).nominal
    assert 0 < flight.fuel_kg < 0.1


def test_too_many_revolutions_are_named():
    result = refused(robust_lt.nominal, circles(1.524, 0, 280, 400, revolutions=5))
    assert result.status == "target out of reach"
    assert "arrival.revolutions = 5 asks for 5.8 turns" in result.reason


def test_a_retrograde_target_is_out_of_reach_by_its_plane():
    case = circles(1.5, 0, 180, 400)
    case["arrival"]["keplerian"]["i"] = "180 deg"
    result = refused(robust_lt.nominal, case)
    assert result.status == "target out of reach"
    assert "km/s" in result.reason
    assert "plane" in str(result)


@pytest.mark.solves
def test_a_failed_revolution_count_is_not_a_target_out_of_reach(monkeypatch):
    solve_one = cold_start._start

    def failing_where_it_hits(mission, scheme):
        start = solve_one(mission, scheme)
        return replace(start, attempt=replace(start.attempt, converged=not start.hit))

    monkeypatch.setattr(cold_start, "_start", failing_where_it_hits)
    case = bundled("earth-mars")
    del case["arrival"]["revolutions"]
    result = refused(robust_lt.nominal, case)
    assert result.status == "solver failed"
    assert result.failures == {"revolution counts": 1}


def test_a_plan_that_cannot_be_corrected_is_not_converged(monkeypatch):
    monkeypatch.setattr("robust_lt.problems.flight.correction._CORRECTIONS", 0)
    result = refused(robust_lt.nominal, "earth-mars", intervals=8)
    assert result.status == "flight misses the target"
    assert not result.nominal.verified


def test_failed_flights_are_not_dropped_from_the_rate(nominal, monkeypatch):
    monkeypatch.setattr(Policy, "replan", lambda *_: Replan(Verdict.FAILED))
    result = refused(robust_lt.simulate, nominal, 50, policy="min-fuel")
    (flights,) = result.simulations
    assert result.status == "outages unresolved"
    assert flights.success_rate == flights.arrived / 50 < 0.8
    assert result.failures == {"flights": 50 - flights.arrived}


@pytest.mark.parametrize(("runs", "weighted"), [(200, False), (60, True)])
def test_a_few_failures_are_no_answer_if_they_are_all_of_the_risk(monkeypatch, runs, weighted):
    def failing_in_the_first_weeks(_, recourse, state, restart):
        return Replan(Verdict.FAILED) if state.date < 0.4 else Replan(Verdict.HIT, recourse.nominal)

    monkeypatch.setattr(Policy, "replan", failing_in_the_first_weeks)
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = "300 d"  # So that the margins foresee no loss.
    result = refused(robust_lt.simulate, case, runs, policy="min-fuel", weighted=weighted)
    assert result.status == "outages unresolved"
    assert result.simulations[0].success_rate > 0.95
    assert "where the solver failed" in str(result)


@pytest.mark.usefixtures("coarse_design")
def test_failed_margins_give_a_range(nominal, monkeypatch):
    solve_one = measurement.margin_at

    def failing_early(recourse, start, *rest):
        early = 0.5 < start < 1.5
        return Margin(start, 0.0, unresolved=True) if early else solve_one(recourse, start, *rest)

    monkeypatch.setattr(measurement, "margin_at", failing_early)
    result = refused(robust_lt.assess, nominal)
    low, high = result.probability.range
    assert result.status == "outages unresolved"
    assert result.probability.recoverable == low < 0.88
    assert high == pytest.approx(0.93593, abs=2e-4)
    assert f"{low:.5f} to {high:.5f}" in str(result)


def test_a_large_numerical_error_is_no_answer(nominal, monkeypatch):
    monkeypatch.setattr(measurement, "_ROUNDS", 1)
    monkeypatch.setattr(measurement, "_FIRST_DATES", 1)
    monkeypatch.setattr("robust_lt.analysis.assessment._LARGEST_ERROR", 1e-6)
    result = refused(robust_lt.assess, nominal)
    assert result.status == "numerical error too large"
    assert result.probability.error > 2e-6


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_frozen_plan_does_not_pass_as_settled(monkeypatch):
    monkeypatch.setattr("robust_lt.design.stochastic.iteration.descend", lambda *_: None)
    monkeypatch.setattr("robust_lt.design.stochastic.arrow_hurwicz.blended", lambda *_: None)
    result = refused(robust_lt.solve, "earth-mars", 0.94)
    assert result.status == "probability met, but not at least fuel"
    assert result.failures["projections"] == len(result.history.fuel_kg)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_cut_off_on_its_bound_is_not_converged(monkeypatch):
    monkeypatch.setattr("robust_lt.design.quadrature.nlp.NEAR_LIMIT", np.inf)
    monkeypatch.setattr("robust_lt.design.quadrature.search.MOST_STEPS", 1)
    result = refused(robust_lt.solve, "earth-mars", 0.96, method="quadrature")
    assert result.status == "probability met, but not at least fuel"
    assert "still moving" in result.reason


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_margin_whose_cut_off_is_on_its_bound_is_not_converged(monkeypatch):
    monkeypatch.setattr("robust_lt.design.quadrature.nlp.NEAR_LIMIT", np.inf)
    monkeypatch.setattr("robust_lt.design.quadrature.search.MOST_STEPS", 1)
    result = refused(robust_lt.solve, "earth-mars", margin="3 d")
    assert result.status == "margin verified, but the search did not end well"
    assert "still moving" in result.reason


def test_a_margin_that_no_solve_has_found_is_not_flown(plan, recourse):
    unresolved = (Margin(day, 0.1, at_least=True, unresolved=True) for day in (0.0, 1.0))
    curve = MarginCurve(recourse, np.inf, tuple(unresolved))
    assert not worst_recoveries(plan, curve, 0.05, Workers()).flown


@pytest.mark.usefixtures("coarse_design")
def test_the_highest_probability_is_not_the_deterministic_one_if_no_other_plan_hits(monkeypatch):
    def idle_plan(search, known):
        return [SimpleNamespace(path=search.least.path.cold(throttle=0.0))], None

    monkeypatch.setattr(ProbabilitySearch, "safest_plans", idle_plan)
    assert refused(robust_lt.solve, "earth-mars", "max").status == "solver failed"


@pytest.mark.usefixtures("coarse_design")
def test_the_highest_probability_needs_a_solved_plan(monkeypatch):
    monkeypatch.setattr("robust_lt.design.quadrature.method.seed", lambda *_: None)
    assert refused(robust_lt.solve, "earth-mars", "max").status == "solver failed"


@pytest.mark.parametrize("option", [{"plain": True}, {"iterations": 5}, {"estimator": "smoothed"}])
def test_the_highest_probability_refuses_what_it_would_ignore(option):
    with pytest.raises(robust_lt.InputError, match="p = max uses quadrature"):
        robust_lt.solve("earth-mars", "max", **option)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_high_level_without_an_early_arrival_is_not_called_least_fuel(monkeypatch):
    monkeypatch.setattr("robust_lt.design.families.LAST_BURN", 1e9)
    monkeypatch.setattr(seeds, "_arriving_early", lambda *_: None)
    result = refused(robust_lt.solve, "earth-mars", 0.96, method="quadrature")
    assert result.status == "probability met, but not at least fuel"
    assert result.failures["seeds"] == 1


@pytest.mark.usefixtures("coarse_design")
def test_a_plan_that_could_not_be_cleaned_or_averaged_is_counted(monkeypatch):
    monkeypatch.setattr("robust_lt.design.chance.cleaned", lambda *_: None)
    monkeypatch.setattr("robust_lt.design.stochastic.arrow_hurwicz.average", lambda *_: None)
    result = refused(robust_lt.solve, "earth-mars", 0.96, iterations=1)
    assert result.failures["cleanings"] == result.failures["averages"] == 1


def test_a_command_given_a_case_counts_the_failures_of_its_nominal_solve(nominal, monkeypatch):
    troubled = replace(nominal, failures={"finer meshes": 1})
    monkeypatch.setattr("robust_lt.api.plans.nominal", lambda _: troubled)
    assert robust_lt.recover("earth-mars", "9 d", "5 d").failures == {"finer meshes": 1}
    assert robust_lt.recover(troubled, "9 d", "5 d").failures == {}


@pytest.mark.parametrize(
    ("runs", "lost", "failed", "doubtful"),
    [(400, 0, 1, False), (400, 3, 2, True), (400, 30, 2, False), (10, 5, 1, True)],
)
def test_how_many_plain_flights_may_fail(plan, runs, lost, failed, doubtful):
    endings = [Ending.ARRIVED, Ending.LOST, Ending.UNRESOLVED]
    flights = table_of(map(Fate, np.repeat(endings, [runs - lost - failed, lost, failed])))
    assert _is_doubtful(simulation(plan.mission, "min-fuel", flights)) is doubtful


@pytest.mark.usefixtures("coarse_design")
def test_a_sweep_counts_a_point_that_it_leaves_out(monkeypatch):
    def broken(*_):
        raise RuntimeError("no factorisation")

    monkeypatch.setattr("robust_lt.api.design_steps.quadrature", broken)
    monkeypatch.setattr("robust_lt.api.design_results.Designing.stand_in", broken)
    front = refused(robust_lt.sweep, "earth-mars", [0.5, 0.97])
    assert [one.probability.requested for one in front.points] == [0.5]
    assert front.failures["points"] == 1
