"""A case with other values is the case whose file has them."""

import contextlib
from datetime import date, datetime

import pytest
from support import bundled, past_a_planet, with_long_outages

import robust_lt
from robust_lt.mission.case_file.case import restored_case, stored_form, windows_of


def test_it_is_the_case_of_the_edited_file_and_the_old_one_stays():
    file = with_long_outages(past_a_planet())
    case = robust_lt.load_case(file)
    before = stored_form(case)
    changed = case.with_values(
        {
            "spacecraft.mass": "900 kg",
            "encounters[1].min_altitude": "900 km",
            "encounters[1st].after[2]": "500 d",
            "outages.duration[2].median": "30 d",
            "departure.date": date(2030, 1, 9),
            "operations.conjunction": "3 deg",
        }
    )
    file["spacecraft"]["mass"], file["departure"]["date"] = "900 kg", "2030-01-09"
    file["encounters"][0] |= {"min_altitude": "900 km", "after": ["250 d", "500 d"]}
    file["outages"]["duration"][1]["median"] = "30 d"
    file["operations"] = {"conjunction": "3 deg"}
    assert stored_form(changed) == stored_form(robust_lt.load_case(file))
    assert stored_form(case) == before


def test_a_value_takes_the_place_of_its_other_way_and_none_takes_a_key_out():
    case = robust_lt.load_case("earth-mars-solar")
    values = {"arrival.after": "400 d", "spacecraft.dry_mass": "800 kg", "outages": None}
    stored = stored_form(case.with_values(values))
    assert "date" not in stored["arrival"] and "propellant" not in stored["spacecraft"]
    assert "outages" not in stored and stored["spacecraft"]["dry_mass"] == "800 kg"


def test_windows_stay_open_until_a_value_closes_them():
    case = robust_lt.load_case("earth-mars-window")
    assert windows_of(case.with_values({"spacecraft.duty_cycle": 0.9})).widths.all()
    dated = case.with_values({"departure.date": "2028-11-01"})
    assert dated.departure_date == datetime(2028, 11, 1) and windows_of(dated).widths[0] == 0


def test_files_are_found_beside_the_case_and_a_stored_one_needs_none(tmp_path):
    (folder := tmp_path / "mission").mkdir()
    for name, newtons in ("weak", 200), ("strong", 300):
        rows = f"2,{newtons / 3},3\n7,{newtons},9\n"
        (folder / f"{name}.csv").write_text(f"power (kW),thrust (mN),flow (mg/s)\n{rows}")
    (folder / "case.toml").write_text(
        """spacecraft = { mass = "1 t", thruster.table = "weak.csv", solar_power.at_1au = "9 kW" }
        departure = { body = "earth", date = 2028-10-20 }
        arrival = { body = "mars", after = "500 d" }"""
    )
    with contextlib.chdir(tmp_path):
        case = robust_lt.load_case("mission/case.toml")
    strong = stored_form(case.with_values({"spacecraft.thruster.table": "strong.csv"}))
    assert strong["resolved_thruster_kW_mN_mg_s"][-1][1] == 300
    alone = restored_case(strong).with_values({"spacecraft.thruster.count": 2})
    assert stored_form(alone)["resolved_thruster_kW_mN_mg_s"][-1][1] == 300


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("spacecraft.mas", "1 t", "did you mean 'spacecraft.mass'"),
        ("at_1au", "9 kW", "did you mean 'spacecraft.solar_power.at_1au'"),
        ("spacecraft.solar.at_1au", "9 kW", "did you mean 'spacecraft.solar_power.at_1au'"),
        ("resolved_notices", [], "is not a key of a case"),
        ("encounters[0].min_altitude", "9 km", "count from 1"),
        ("encounters[2].min_altitude", "9 km", "has only 1 of those"),
        ("encounters.min_altitude", "9 km", r"name one of it, as in \[1\]"),
        ("arrival.date[2]", "2030-01-01", "has no list there"),
        ("spacecraft.mass", 1200, "spacecraft.mass: 1200 has no unit"),
        ("spacecraft.mass", "1 t", "propellant must be less than mass"),
    ],
)
def test_a_bad_key_or_value_is_refused_with_its_cause(key, value, message):
    file = bundled("earth-mars-solar") | {"encounters": past_a_planet()["encounters"]}
    file["spacecraft"]["propellant"], file["encounters"][0]["after"] = "1100 kg", "200 d"
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.load_case(file).with_values({key: value})
