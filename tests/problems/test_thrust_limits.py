"""Limits on thrust, checked on stored flights by code that the product does not share."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from limited_flights import broken_rows, random_limited_mission, recoveries, swings
from measured import state_on
from random_missions import flown_check, half_the_risk
from support import arriving, bundled, past_a_planet

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.transcription.limited import along

PAUSES = [{"after": ["70 d", "85 d"]}, {"date": [date(2029, 8, 16), date(2029, 8, 28)]}]


def limited(case, sun_angle=None, **operations):
    craft = case["spacecraft"] | ({"sun_angle": sun_angle} if sun_angle else {})
    return case | {"spacecraft": craft, "operations": operations}


CASE = limited(bundled("earth-mars-solar"), ["87 deg", "120 deg"], no_thrust=PAUSES)


@pytest.fixture(scope="module")
def kept(once):
    return once("kept", lambda: robust_lt.nominal(CASE))


@pytest.fixture(scope="module")
def safe(once):
    return once("kept with a margin", lambda: robust_lt.solve(CASE, margin="3 d"))


def test_a_plan_keeps_limits_that_the_free_plan_breaks_and_pays_for_them(kept, solar):
    assert broken_rows(CASE, solar.nominal) > 10
    assert broken_rows(CASE, kept.nominal) == swings(kept.nominal) == 0
    assert 0.01 < kept.nominal.fuel_kg - solar.nominal.fuel_kg < 1
    assert np.array(kept.nominal.no_thrust_days) == pytest.approx(np.array([[70, 85], [300, 312]]))


def test_a_design_and_its_recoveries_keep_the_limits(safe):
    found = list(recoveries(safe, np.random.default_rng(0), 5))
    flights = [safe.nominal, *(one.trajectory for one in found if one.trajectory)]
    assert safe.margin.guaranteed_days >= 3 and len(flights) > 4
    assert [broken_rows(CASE, one) for one in flights] == [0] * len(flights)


def test_a_closest_approach_keeps_the_limits(kept):
    found = robust_lt.recover(kept, "290 d", "5 d").recovery
    assert found.recoverable is False and broken_rows(CASE, found.trajectory) == 0


def test_a_plan_made_in_flight_keeps_the_limits_on_their_dates(safe):
    plan = robust_lt.replan(safe, state_on(safe, 60, km=2000, m_s=1)).nominal
    moved = CASE | {"operations": {"no_thrust": [{"after": ["10 d", "25 d"]}, PAUSES[1]]}}
    assert broken_rows(moved, plan) == 0
    assert np.array(plan.no_thrust_days) == pytest.approx(np.array([[10, 25], [240, 252]]))


def test_an_outage_within_a_time_without_thrust_costs_nothing(kept):
    found = robust_lt.recover(kept, "301 d", "10 d").recovery
    assert found.recoverable and found.fuel_kg == pytest.approx(kept.nominal.fuel_kg, abs=2e-3)
    assert found.margin_days == pytest.approx(11, abs=0.05)


def test_an_outage_that_ends_in_a_time_without_thrust_lasts_to_its_end(kept):
    short, long = (robust_lt.recover(kept, "65 d", one).recovery for one in ("6 d", "20 d"))
    assert short.fuel_kg == pytest.approx(long.fuel_kg, abs=5e-3)
    assert short.fuel_kg > kept.nominal.fuel_kg + 0.05


def test_limits_that_do_not_bind_change_nothing(solar):
    pause = [{"after": ["140 d", "160 d"]}, {"date": [date(2035, 1, 1), date(2035, 2, 1)]}]
    case = limited(
        bundled("earth-mars-solar"), ["60 deg", "120 deg"], no_thrust=pause, conjunction="3 deg"
    )
    plan = robust_lt.nominal(case).nominal
    assert plan.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=1e-3)
    assert plan.switch_days == pytest.approx(solar.nominal.switch_days, abs=0.1)


@pytest.mark.parametrize(
    "time", [{"after": ["0 d", "70 d"]}, {"date": [date(2028, 10, 1), date(2028, 12, 29)]}]
)
def test_a_time_without_thrust_at_the_start_is_a_forced_coast(time):
    coasting = bundled("earth-mars-solar")
    coasting["departure"]["coast"] = "70 d"
    found, wanted = (
        robust_lt.nominal(one).nominal
        for one in (limited(bundled("earth-mars-solar"), no_thrust=[time]), coasting)
    )
    assert found.fuel_kg == pytest.approx(wanted.fuel_kg, abs=1e-3)


@pytest.mark.parametrize("speed", ["0 km/s", "0.5 km/s"])
def test_a_time_without_thrust_at_the_end_is_a_forced_coast(speed):
    free = arriving("earth-mars-solar", coast="0 d", max_v_infinity=speed)
    paused = limited(free, no_thrust=[{"after": ["380 d", "500 d"]}])
    assert mission_of(robust_lt.load_case(paused)).thrust_end == pytest.approx(380 / 58.1, rel=0.01)
    coasting = arriving("earth-mars-solar", coast="40 d", max_v_infinity=speed)
    found, wanted = (robust_lt.nominal(one).nominal for one in (paused, coasting))
    assert found.fuel_kg == pytest.approx(wanted.fuel_kg, abs=1e-3)
    early = robust_lt.nominal(free, early="40 d").nominal
    assert early.fuel_kg == pytest.approx(wanted.fuel_kg, abs=1e-3)


@pytest.mark.parametrize("arrival", [date(2030, 5, 27), date(2030, 9, 20)])
def test_a_burn_stops_for_a_conjunction_at_the_arrival_or_before_it(arrival):
    free = arriving("earth-mars-solar", date=arrival, coast="0 d")
    free["spacecraft"]["thrust"] = "145 mN"
    case = limited(free, conjunction="22 deg")
    unlimited, kept = (robust_lt.nominal(one).nominal for one in (free, case))
    assert broken_rows(case, unlimited) > 0 == broken_rows(case, kept)
    assert kept.fuel_kg > unlimited.fuel_kg
    assert any(abs(one.end_day - kept.no_thrust_days[0][0]) < 0.1 for one in kept.burns)


def test_a_margin_counts_a_conjunction_that_its_guess_starts_after():
    case = limited(arriving("earth-mars-solar", date=date(2030, 9, 20)), conjunction="6 deg")
    result = robust_lt.nominal(case)
    plan, ((first, last),) = planned(result)[1], result.nominal.no_thrust_days
    days, arc = plan.mission.scales.days, plan.path.arc
    guess = plan.path.with_arcs(arc.stretched((last + 5) / days, arc.times[-1]))
    seen = along(mission_of(result.case), guess).limits.no_thrust * days
    assert seen == pytest.approx(np.array([[first, last]]), abs=0.5)


@pytest.mark.parametrize(
    ("conjunction", "pause"),
    [  # Mars's conjunction, and NASA's pause in commands, which is for 2 deg and in whole days.
        (datetime(2019, 9, 2, 11), (date(2019, 8, 28), date(2019, 9, 7))),
        (datetime(2023, 11, 18, 6), (date(2023, 11, 11), date(2023, 11, 25))),
    ],
)
def test_a_craft_that_stays_with_mars_has_the_conjunction_of_the_almanac(conjunction, pause):
    launch = datetime.combine(pause[0] - timedelta(30), datetime.min.time())
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": "0.2 N", "isp": "3000 s"},
        "departure": {"body": "mars", "date": launch},
        "arrival": {"body": "mars", "after": "80 d"},
        "operations": {"conjunction": "2 deg"},
    }
    plan = robust_lt.nominal(case).nominal
    ((first, last),) = plan.no_thrust_days
    assert (first + last) / 2 == pytest.approx((conjunction - launch) / timedelta(1), abs=0.5)
    assert last - first == pytest.approx((pause[1] - pause[0]).days, abs=1.5)
    assert broken_rows(case, plan) == 0


def test_pulses_of_full_thrust_keep_the_limits(safe, tmp_path):
    robust_lt.export(safe, tmp_path / "pulses.csv", on_off="7 d")
    table = np.genfromtxt(tmp_path / "pulses.csv", delimiter=",", names=True, comments="#")
    is_paused = (table["time_days"] > 70 - 1e-6) & (table["time_days"] < 85 - 1e-6)
    assert is_paused.any() and not table["thrust_t_fraction"][is_paused].any()


def test_an_imported_table_is_brought_within_the_limits(solar, tmp_path):
    robust_lt.export(solar, tmp_path / "free.csv")
    case = limited(
        bundled("earth-mars-solar"), ["87 deg", "120 deg"], no_thrust=[{"after": ["70 d", "72 d"]}]
    )
    assert broken_rows(case, robust_lt.import_plan(case, tmp_path / "free.csv").nominal) == 0


def test_even_a_trickle_of_thrust_breaks_a_time_without_any(kept):
    plan = planned(kept)[1]
    trickling = plan.path.map(lambda arc: replace(arc, throttle=np.maximum(arc.throttle, 1e-9)))
    assert "operations.no_thrust" in replace(plan, path=trickling).flaw


def test_a_stored_plan_that_breaks_a_limit_is_refused(solar, tmp_path):
    text = solar.save(tmp_path / "free.json").read_text()
    edited = text.replace('"spacecraft": {', '"spacecraft": {"sun_angle": ["89 deg", "91 deg"], ')
    (tmp_path / "edited.json").write_text(edited)
    with pytest.raises(robust_lt.InputError, match=r"thrusts outside spacecraft\.sun_angle"):
        robust_lt.assess(tmp_path / "edited.json")


@pytest.mark.solves
@pytest.mark.parametrize(
    ("band", "pause", "blamed"),
    [
        (["0 deg", "20 deg"], ["140 d", "150 d"], "spacecraft.sun_angle"),
        (["60 deg", "120 deg"], ["0 d", "330 d"], "operations.no_thrust"),
    ],
)
def test_the_limit_that_puts_the_target_out_of_reach_is_named(band, pause, blamed):
    case = limited(bundled("earth-mars-solar"), band, no_thrust=[{"after": pause}])
    with pytest.raises(robust_lt.NoAnswerError, match="out of reach") as caught:
        robust_lt.nominal(case)
    assert f"it can be reached without {blamed}, so" in caught.value.result.reason
    assert broken_rows(case, caught.value.result.nominal) == 0


@pytest.mark.slow
def test_the_limit_that_puts_a_tour_out_of_reach_is_named():
    case = limited(past_a_planet(), ["0 deg", "5 deg"])
    with pytest.raises(robust_lt.NoAnswerError, match=r"can be reached without spacecraft\.sun"):
        robust_lt.nominal(case, effort=0.3)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"sun_angle": ["110 deg", "70 deg"]}, r"spacecraft\.sun_angle: the band is empty"),
        ({"sun_angle": ["90 deg", "90 deg"]}, "the band is empty"),
        ({"sun_angle": ["70 rad", "110 rad"]}, "from 0 to 180 deg"),
        ({"sun_angle": "20 deg"}, "a list of two values, the least and the most"),
        ({"conjunction": "3 deg"}, r"operations\.conjunction: the case has no dates"),
        ({"conjunction": "3 rad"}, "from 0 to 30 deg"),
        ({"no_thrust": PAUSES}, r"no_thrust\[2nd\]\.date: needs departure\.date"),
        ({"no_thrust": PAUSES[0]}, r"\[\[operations\.no_thrust\]\], in two brackets"),
        ({"no_thrust": [{"after": "9 d"}]}, r"no_thrust\[1st\]\.after: must be a list of two"),
        ({"no_thrust": [{"after": ["9 d", "9 d"]}]}, "must end after it starts"),
        ({"no_thrust": [{"after": ["0 d", "900 d"]}]}, "leaves no time to thrust"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cause(limits, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.load_case(limited(bundled("earth-mars"), **limits))


def test_a_solver_that_cannot_keep_a_limit_is_refused():
    with pytest.raises(robust_lt.InputError, match=r"cannot keep spacecraft\.sun_angle or oper"):
        robust_lt.nominal(CASE, inner="indirect-shooting")


@pytest.mark.slow
def test_hayabusa2_keeps_its_limits_and_meets_its_real_conjunction():
    case, plan = bundled("hayabusa2"), robust_lt.nominal("hayabusa2", effort=0.3)
    found = robust_lt.recover(plan, "1100 d", "8 d").recovery
    assert found.recoverable and swings(plan.nominal) == 0
    assert broken_rows(case, plan.nominal) == broken_rows(case, found.trajectory) == 0
    behind_the_sun = (datetime(2018, 12, 11) - plan.case.departure_date).days  # JAXA's date.
    assert any(first < behind_the_sun < last for first, last in plan.nominal.no_thrust_days)


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_random_mission_with_random_limits_is_designed_for_half_its_risk():
    case, plan = random_limited_mission(2)
    level = half_the_risk(robust_lt.assess(plan).probability.recoverable)
    result = robust_lt.solve(case, level)
    check = flown_check(case, result, 2, count=12)
    assert broken_rows(case, result.nominal) == 0
    assert check.agrees and check.wrong == check.unknown == 0


@pytest.mark.slow
def test_a_margin_does_not_catch_on_a_time_without_thrust_in_a_strong_last_burn():
    plan = planned(random_limited_mission(5)[1])[1]
    recourse, days = measuring(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    margin = margin_at(recourse, 5767 / days)
    # The plan's own coast lasts 55 days from then, and a solver that is caught finds 13.
    assert (margin.length - margin.by_coast) * days > 40


@pytest.mark.slow
def test_a_conjunction_that_moves_with_every_solve_is_still_kept():
    case, plan = random_limited_mission(7)
    assert plan.nominal.verified and broken_rows(case, plan.nominal) == 0
