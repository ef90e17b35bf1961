"""NumPy's dates and numbers serve wherever Python's do."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from support import bundled

import robust_lt
from robust_lt.mission.case_file.case import mission_of, restored_case, stored_form


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_a_case_takes_them_and_stores_them(unit):
    case = bundled("earth-mars-solar")
    case["departure"]["date"] = np.datetime64("2028-10-20", unit)
    case["arrival"] = {"body": np.str_("mars"), "after": np.timedelta64(420, "D")}
    case["arrival"] |= {"coast": timedelta(10), "revolutions": np.int64(0)}
    case["spacecraft"]["duty_cycle"] = np.float32(0.95)
    case["spacecraft"]["sun_angle"] = np.array(["0 deg", "180 deg"])
    found, usual = restored_case(stored_form(robust_lt.load_case(case))), "earth-mars-solar"
    assert found.departure_date == datetime(2028, 10, 20)
    own, plain = mission_of(found), mission_of(robust_lt.load_case(usual))
    assert (own.thrust_end, own.thruster) == (plain.thrust_end, plain.thruster)


def test_a_function_takes_them(solar):
    plain = robust_lt.recover(solar, datetime(2029, 6, 1), timedelta(5))
    found = robust_lt.recover(solar, np.array(["2029-06-01"], "M8[ns]"), [np.timedelta64(5, "D")])
    assert found.recovery.fuel_kg == plain.recovery.fuel_kg


def test_not_a_time_is_refused_and_not_taken_as_left_out():
    with pytest.raises(robust_lt.InputError, match="early: 'NaT'"):
        robust_lt.nominal("earth-mars", early=np.timedelta64("NaT", "D"))
