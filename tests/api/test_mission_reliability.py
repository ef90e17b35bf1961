"""The reliability that `assess` and every `solve` give beside their one-outage figures."""

import pytest
from support import bundled, with_faults

import robust_lt
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.policies import Replan, ReturnToPlan
from robust_lt.simulation.linear.flights import LinearFlights

EARTH_MARS = bundled("earth-mars")


def test_it_leads_the_summary_and_is_below_the_one_outage_probability(assessed):
    found, text = assessed.reliability, str(assessed)
    assert found.low < found.estimate < found.high < assessed.probability.recoverable
    assert found.high - found.low < 0.05 and found.agreed > 0.95 * found.flights
    assert assessed.nominal.fuel_kg <= found.load_kg and found.load_probability < found.low
    assert text.index("Reliability") < text.index("Propellant to load") < text.index("One-outage")
    assert f"{found.agreed} ended as" in text and "not mission reliability" not in text


@pytest.mark.solves
@pytest.mark.usefixtures("few_flights")
def test_plain_flights_under_the_stored_policy_agree_with_it_and_its_load(assessed):
    (flights,), found = robust_lt.simulate(assessed, 600).simulations, assessed.reliability
    assert flights.policy == "designed"
    assert flights.success_interval[0] < found.estimate < flights.success_interval[1]
    assert flights.with_load.load_kg == found.load_kg
    assert flights.with_load.success_interval[1] > flights.with_load.stated


def test_recover_flies_the_stored_policy_and_the_report_opens_with_it(assessed, tmp_path):
    assert robust_lt.recover(assessed, "100 d", "5 d").settings["policy"] == "designed"
    page = robust_lt.report(assessed, tmp_path / "page.html").read_text()
    assert page.index("With any number of outages") < page.index("With one outage at most")
    assert "Reliability against load" in page


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_it_counts_the_faults_that_the_one_outage_probability_leaves_out(assessed):
    result = robust_lt.assess(with_faults(EARTH_MARS, mean="2 yr"))
    assert result.probability.recoverable == pytest.approx(assessed.probability.recoverable, 1e-3)
    assert result.reliability.estimate < assessed.reliability.low
    assert "any number of outages, and faults" in str(result) and "Lost by cause" in str(result)


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_a_design_for_a_margin_has_it_only_if_the_case_has_laws(assessed):
    found = robust_lt.solve(EARTH_MARS, margin="7 d").reliability
    assert found.estimate > assessed.reliability.high
    lawless = {key: table for key, table in EARTH_MARS.items() if key != "outages"}
    result = robust_lt.solve(lawless, margin="7 d")
    assert result.reliability is result.policy is None


@pytest.mark.usefixtures("coarse_design")
def test_with_hundreds_of_outages_a_flight_only_the_caution_is_given():
    laws = {part: {"law": "exponential", "mean": "1 d"} for part in EARTH_MARS["outages"]}
    result = robust_lt.assess(with_faults(EARTH_MARS | {"outages": laws}))
    assert result.reliability is None
    assert "not mission reliability" in str(result) and "leaves out the case" in str(result)


@pytest.mark.usefixtures("coarse_design")
def test_it_is_no_answer_if_the_solver_fails_on_many_flights(nominal, monkeypatch):
    monkeypatch.setattr(ReturnToPlan, "replan", lambda *_: Replan(Verdict.FAILED))
    with pytest.raises(robust_lt.NoAnswerError, match="failed on many flights") as caught:
        robust_lt.assess(nominal)
    found = caught.value.result.reliability
    assert found.estimate < 0.7 and found.high > 0.85 and found.unresolved > 0.2


@pytest.mark.usefixtures("coarse_design")
def test_a_breakdown_of_the_flights_keeps_the_rest_of_the_result(nominal, monkeypatch):
    monkeypatch.setattr(LinearFlights, "fly", lambda *_: 1 / 0)
    with pytest.raises(robust_lt.NoAnswerError, match="broke down: division by zero") as caught:
        robust_lt.assess(nominal)
    result = caught.value.result
    assert result.reliability is None and result.probability.recoverable > 0.93
