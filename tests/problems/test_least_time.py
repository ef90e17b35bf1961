"""The earliest arrival, against flights on fixed dates just before and after it."""

from datetime import date, datetime, timedelta

import pytest
from support import arriving, bundled, past_a_planet

import robust_lt


def is_in_reach(case, days, **options):
    fixed = robust_lt.load_case(case).with_values({"arrival.after": timedelta(days)})
    try:
        return robust_lt.nominal(fixed, **options).nominal.verified
    except robust_lt.NoAnswerError as error:
        assert error.result.status == "target out of reach"
        return False


def with_a_window(**arrival):
    return arriving("earth-mars-solar", date=[date(2029, 6, 1), date(2029, 12, 14)], **arrival)


@pytest.mark.solves
@pytest.mark.parametrize("speed", ["0 km/s", "1 km/s"], ids=["on the tank", "at speed"])
def test_on_one_leg_no_flight_is_a_tenth_of_a_day_quicker(speed):
    case = with_a_window(max_v_infinity=speed)
    found = robust_lt.nominal(case, objective="time", effort=0.1)
    days = found.nominal.time_days[-1]
    assert found.nominal.verified and found.nominal.fuel_kg <= 300
    assert is_in_reach(case, days) and not is_in_reach(case, days - 0.1)
    assert f"after {days:.2f} days" in str(found)


@pytest.mark.slow
def test_through_a_flyby_no_flight_is_a_tenth_of_a_day_quicker():
    case = past_a_planet()
    case["arrival"]["after"] = ["600 d", "950 d"]
    days = robust_lt.nominal(case, objective="time", effort=0.2).nominal.time_days[-1]
    assert is_in_reach(case, days, effort=0.15) and not is_in_reach(case, days - 0.1, effort=0.15)


@pytest.mark.solves
def test_a_window_that_opens_late_enough_gives_its_first_date_on_least_fuel(solar):
    case = arriving("earth-mars-solar", date=[date(2029, 12, 14), date(2030, 2, 1)])
    found = robust_lt.nominal(case, objective="time", effort=0.1).nominal
    assert found.arrival_date == "2029-12-14T00:00:00"
    assert found.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=0.02)


@pytest.mark.solves
def test_a_window_of_dates_asks_for_the_first_arrival_and_one_of_times_for_the_shortest_flight():
    case = with_a_window()
    case["departure"]["date"] = [date(2028, 8, 1), date(2028, 12, 1)]
    first = robust_lt.nominal(case, objective="time", effort=0.1).nominal
    by_length = robust_lt.load_case(case).with_values({"arrival.after": ["250 d", "450 d"]})
    shortest = robust_lt.nominal(by_length, objective="time", effort=0.1).nominal
    assert shortest.time_days[-1] < first.time_days[-1] - 1
    later = datetime.fromisoformat(shortest.arrival_date) - datetime.fromisoformat(
        first.arrival_date
    )
    assert later > timedelta(1)


@pytest.mark.solves
def test_a_window_that_closes_too_soon_is_out_of_reach():
    case = arriving("earth-mars-solar", date=[date(2029, 6, 1), date(2029, 9, 1)])
    with pytest.raises(robust_lt.NoAnswerError, match="target out of reach"):
        robust_lt.nominal(case, objective="time", effort=0.1)


def test_a_case_with_one_date_of_arrival_is_refused():
    with pytest.raises(robust_lt.InputError, match="time needs a window for the arrival"):
        robust_lt.nominal(bundled("earth-mars-solar"), objective="time")
