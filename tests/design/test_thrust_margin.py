"""`thrust_margin=`: a share of the thrust can be lost for good on any date."""

import re

import numpy as np
import pytest
from support import arriving, bundled, invoke, past_a_planet

import robust_lt

NO_LAWS = {key: value for key, value in bundled("earth-mars").items() if key != "outages"}


@pytest.fixture(scope="module")
def tenth(once):
    return once("tenth", lambda: robust_lt.solve(NO_LAWS, thrust_margin=0.1))


@pytest.fixture(scope="module")
def on_nine_tenths():
    return robust_lt.nominal(NO_LAWS, duty=0.9).nominal.fuel_kg


def recovered(plan, day, share):
    return robust_lt.recover(plan, fault_at=f"{day} d", thrust_left=1 - share).recovery


def test_it_costs_far_less_than_a_plan_on_that_duty(tenth, nominal, on_nine_tenths):
    found, least = tenth.thrust_margin, nominal.nominal.fuel_kg
    assert found.requested == 0.1 <= found.guaranteed <= found.least < 0.103
    assert least < tenth.nominal.fuel_kg < least + 0.2 * (on_nine_tenths - least)
    assert tenth.margin.guaranteed_days is None


def test_the_loss_is_recovered_on_dates_that_the_design_never_saw(tenth):
    days = [0, *np.random.default_rng(0).uniform(360, 469, 6).round(3)]
    fuels = [recovered(tenth, day, 0.1).fuel_kg for day in days]
    assert tenth.propellant.load_kg - 0.5 < max(fuels) <= tenth.propellant.load_kg
    worst = tenth.thrust_margin.time_days[tenth.thrust_margin.share.argmin()]
    assert recovered(tenth, worst, 0.11).recoverable is False


def test_it_is_stored_drawn_and_reported(tenth, tmp_path):
    again = robust_lt.load_result(tenth.save(tmp_path / "tenth.json"))
    assert "asked for 10%" in repr(again) and repr(again) == repr(tenth)
    page = robust_lt.report(again, tmp_path / "tenth.html").read_text()
    assert "for a lasting loss of 10% of the thrust at any date" in page
    assert "Thrust that can be lost for good" in page


@pytest.mark.slow
def test_an_on_off_export_says_what_is_left_of_it(tenth, tmp_path):
    path = tenth.save(tmp_path / "tenth.json")
    done = invoke("export", path, "--on-off", "7 d", "--out", tmp_path / "switched.json")
    before, now = re.search(
        r"thrust margin: (.*)% before, (.*)% now", done.stdout + done.stderr
    ).groups()
    assert float(now) < 10 <= float(before)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_the_least_load_is_the_fuel_of_a_plan_on_that_duty(on_nine_tenths):
    """A fault at the departure needs that much, and that plan needs no more on any date."""
    found = robust_lt.solve(NO_LAWS, thrust_margin="10%", objective="load")
    assert on_nine_tenths < found.propellant.load_kg < 1.005 * on_nine_tenths


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_the_largest_is_the_margin_at_the_departure():
    assert robust_lt.solve(NO_LAWS, thrust_margin="max").thrust_margin.guaranteed == pytest.approx(
        0.162, abs=0.002
    )
    with pytest.raises(
        robust_lt.NoAnswerError, match=r"largest thrust margin found is 16\."
    ) as error:
        robust_lt.solve(NO_LAWS, thrust_margin=0.3)
    assert error.value.result.status == "margin not attained"


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_both_margins_hold(tmp_path):
    done = invoke("solve", "earth-mars", "--thrust-margin", "0.14", "--margin", "3 d", cwd=tmp_path)
    (path,) = tmp_path.glob("*margin-3d-thrust-margin-0.14.json")
    found = robust_lt.load_result(path)
    assert done.returncode == 0 and "but not both" in done.stdout
    assert (
        3 <= found.margin.guaranteed_days < 3.1 and 0.14 <= found.thrust_margin.guaranteed < 0.144
    )
    assert recovered(found, 400, 0.14).recoverable
    assert robust_lt.recover(found, "440 d", "3 d").recovery.recoverable


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_max_does_not_excuse_a_figure_that_is_out_of_reach():
    with pytest.raises(robust_lt.NoAnswerError, match="largest thrust margin found"):
        robust_lt.solve(NO_LAWS, thrust_margin=0.3, margin="max")


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_delay_that_is_allowed_makes_it_free(nominal):
    found = robust_lt.solve(arriving("earth-mars", max_delay="60 d"), thrust_margin=0.05)
    assert found.nominal.fuel_kg == pytest.approx(nominal.nominal.fuel_kg, abs=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_it_holds_through_a_flyby():
    found = robust_lt.solve(past_a_planet(), thrust_margin=0.1)
    flyby = found.nominal.encounters[0].day
    for day in 50, flyby - 40, flyby + 100, 900:
        assert recovered(found, day, 0.1).recoverable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thrust_margin": 10}, "thrust_margin: 10 is not a share"),
        ({"thrust_margin": 0}, "thrust_margin: 0 is out of range"),
        ({"thrust_margin": 1}, "give the share that may be lost"),
        ({"thrust_margin": "7 d"}, "thrust_margin: "),
        ({"thrust_margin": 0.1, "p": 0.9}, r"does not go with p .* add \[\[faults\]\]"),
        ({"thrust_margin": 0.1, "repeated": True}, "does not go with p or repeated"),
        ({"thrust_margin": "max", "margin": "max"}, "only one can be max"),
        ({"thrust_margin": 0.1, "method": "arrow-hurwicz"}, "cannot serve a margin"),
    ],
)
def test_a_bad_request_names_its_cause(options, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.solve("earth-mars", **options)
