"""`replan` on each leg of a tour, next to its flyby, and in its stay."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from measured import best_plan, opm, state_on, total_fuel
from support import on_circle, past_a_planet

import robust_lt
from robust_lt.mission.case_file.case import mission_of, stored_form

pytestmark = pytest.mark.usefixtures("no_flights")


@pytest.mark.parametrize(("day", "ahead"), [(40, 2), (480, 2), (508, 1), (1500, 1), (2400, 0)])
def test_on_the_plan_the_plan_comes_back_with_the_margin_of_assess(dawn_assessed, day, ahead):
    margin = dawn_assessed.margin
    row = np.abs(margin.time_days - day).argmin()
    found = robust_lt.replan(dawn_assessed, state_on(dawn_assessed, day))
    assert total_fuel(found) == pytest.approx(dawn_assessed.nominal.fuel_kg, abs=1e-3)
    assert len(found.nominal.encounters) == ahead and found.nominal.time_days[0] == 0
    then = robust_lt.replan(dawn_assessed, state_on(dawn_assessed, margin.time_days[row]))
    assert then.margin.today_days == pytest.approx(margin.days[row], rel=5e-3, abs=0.02)


@pytest.mark.parametrize(
    ("day", "length"),
    [(200, 10), (450, 250), (1370, 12), (1700, 70)],
    ids=["first leg", "across the flyby", "putting off the stay", "out of the stay"],
)
def test_an_outage_gives_the_plan_of_recover(dawn_assessed, day, length):
    recovered = robust_lt.recover(dawn_assessed, f"{day} d", f"{length} d").recovery
    found = robust_lt.replan(
        dawn_assessed, state_on(dawn_assessed, day), restart=f"{day + length} d"
    )
    assert total_fuel(found) == pytest.approx(recovered.fuel_kg, abs=0.01)
    assert found.nominal.switch_days[0] >= length - 1e-6


def test_in_the_forced_coast_before_a_flyby_a_miss_is_stated_and_not_mended(dawn_assessed):
    found = best_plan(dawn_assessed, state_on(dawn_assessed, 480, km=3000))
    assert found.flight.missed_event == 0 and "forced coast before the flyby" in found.reason
    assert found.flight.missed_by_km == pytest.approx(3000, rel=0.2)


def test_a_flyby_that_is_lost_is_named_with_the_last_date_to_restart(dawn_assessed):
    found = best_plan(dawn_assessed, state_on(dawn_assessed, 200), restart="440 d")
    assert "no: it misses the Mars flyby" in str(found) and 30 < found.margin.today_days < 240
    with pytest.raises(robust_lt.InputError, match="plan again from the result before it"):
        robust_lt.replan(found, state_on(dawn_assessed, 210))


def test_a_state_in_a_stay_may_be_about_its_body(dawn_assessed, tmp_path):
    date = dawn_assessed.case.departure_date + timedelta(1500)
    mass = state_on(dawn_assessed, 1500)["mass"]
    text = opm(date.isoformat(), [950, 0, 0, 0, 0.135, 0], mass - 1, "(4) Vesta", "ICRF")
    (path := tmp_path / "orbit.opm").write_text(text)
    found = robust_lt.replan(dawn_assessed, path)
    assert (found.flight.off_plan_km, found.flight.off_plan_m_s) == pytest.approx((950, 135))
    assert (
        found.nominal.encounters[0].leave_date[:16]
        == (dawn_assessed.nominal.encounters[1].leave_date[:16])
    )
    assert total_fuel(found) == pytest.approx(dawn_assessed.nominal.fuel_kg + 0.9, abs=0.1)


@pytest.mark.parametrize(
    ("day", "km", "options", "cause"),
    [
        (504, 3000, {}, "from Mars, inside its sphere of influence"),
        (1500, 1e6, {}, "is 1,000,000 km from Vesta, where the plan arrives on 2011"),
        (450, 0, {"restart": "1700 d"}, "off for the whole of the next two legs"),
    ],
)
def test_a_state_that_the_model_cannot_go_on_from_is_refused(
    dawn_assessed, day, km, options, cause
):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.replan(dawn_assessed, state_on(dawn_assessed, day, km), **options)


@pytest.fixture(scope="module")
def lander(once):
    """A tour whose stay uses 10 kg and leaves 50 kg behind."""
    stay = {"kind": "stay", "stay": "60 d", "propellant": "10 kg", "mass_change": "-50 kg"}
    case = past_a_planet(mu=None, radius=None, after=["350 d", "450 d"], **stay)
    case["arrival"] = {"keplerian": on_circle(1.8, 120), "after": "1100 d"}
    return once("lander", lambda: robust_lt.nominal(case, effort=0.15))


@pytest.mark.parametrize(("lighter", "used"), [(0, 0), (4, 4), (50, 0), (57, 7)])
def test_the_mass_shows_what_a_stay_has_used_and_left_behind(lander, lighter, used):
    day = lander.nominal.encounters[0].day + 20
    found = robust_lt.replan(lander, state := state_on(lander, day, kg=-lighter))
    assert found.flight.fuel_used_kg == pytest.approx(1000 - state["mass"] - lighter + used)
    again = robust_lt.replan(found, state_on(found, 15))
    for one in found, again:
        assert total_fuel(one) == pytest.approx(lander.nominal.fuel_kg, abs=1e-3)
        assert one.nominal.final_mass_kg == pytest.approx(lander.nominal.final_mass_kg, abs=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_design_from_within_a_stay_keeps_the_least_stay(lander):
    stay = lander.nominal.encounters[0]
    found = robust_lt.replan(lander, state_on(lander, stay.day + 20))
    design = robust_lt.solve(found, margin="7 d")
    assert design.margin.guaranteed_days >= 7 and design.search is None
    assert design.nominal.encounters[0].leave_day >= 40 - 1e-6


def test_max_shift_counts_from_the_plan_that_was_launched(assisted):
    case = stored_form(assisted.case)
    case["encounters"][0]["max_shift"] = "3 d"
    result, day = (
        replace(assisted, case=robust_lt.load_case(case)),
        assisted.nominal.encounters[0].day,
    )
    first = robust_lt.replan(result, state_on(result, 20), restart="30 d")
    mission = mission_of(robust_lt.replan(first, state_on(first, 30)).case)
    window = np.array(mission.encounters[0].window) * mission.scales.days
    assert window + 50 == pytest.approx([day - 3, day + 3])
