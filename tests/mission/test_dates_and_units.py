"""Dates as the field writes them, and spellings that must not be misread."""

import json
from datetime import datetime, timedelta

import pytest
from astropy.time import Time
from support import bundled, circles

import robust_lt
from robust_lt.api.arguments import day_of_flight
from robust_lt.mission.case_file.case import mission_of, notices_of, stored_form
from robust_lt.mission.values.dates import parse_date, utc_text

SIX = datetime(2031, 4, 3, 6)
FORMS = [
    "A.D. 2031-Apr-03 06:00:00.0000",
    "2031-Apr-03.25",
    "2031-04-03.25",
    "2031 04 03.25",
    "2031 Apr. 3.25",
    "20310403.25",
    "20310403T060000",
    "03 Apr 2031 06:00:00.000",
    "2031-093T06:00:00",
    "2031:093:06:00:00",
    "2031/093.25",
    "JD 2462959.75",
    "2462959.75 JD",
    "MJD 62959.25",
    "GMAT MJD 32959.75",
    "MJD2000 11415.25",
    "11415.25 mjd2000",
    "J2000 + 11414.75 d",
]


@pytest.mark.parametrize("text", FORMS)
def test_every_form_takes_every_scale(text):
    for scale, seconds in ("", 0), (" TDB", 0), (" TT", 0), (" UTC", 69.184), (" (utc)", 69.184):
        assert (parse_date(text + scale) - SIX).total_seconds() == pytest.approx(seconds, abs=1e-4)


@pytest.mark.parametrize("text", [one for one in FORMS if not one.startswith("20310403")])
def test_an_outage_may_start_on_a_date_in_any_form(text):
    case = bundled("earth-mars-349")
    case["departure"]["date"] = "2031-04-01"
    assert day_of_flight(robust_lt.load_case(case), text) == 2.25


def test_origins_and_a_zone_with_no_time():
    assert parse_date("J2000") == datetime(2000, 1, 1, 12) == parse_date("MJD2000 0.5")
    assert parse_date("2031-04-03-05:00") == datetime(2031, 4, 3, 5, 1, 9, 184000)
    assert parse_date("2031-04-03+05:00") == datetime(2031, 4, 2, 19, 1, 9, 184000)
    assert parse_date("2031-04-03.12") == datetime(2031, 4, 3) + timedelta(0.12)


@pytest.mark.parametrize(
    "text",
    ["2031-366", "2031-04-03T12.5", "2031-04-03T06:00Z TDB", "MJD2000", "J2000 9e8", "11415"],
)
def test_what_is_no_clear_date_is_refused(text):
    with pytest.raises(ValueError, match=r"is not a date|keep one"):
        parse_date(text)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2015-06-30T23:59:60.25Z", "2015-06-30T23:59:60.25"),
        ("2015-07-01T01:59:60+02:00", "2015-06-30T23:59:60"),
        ("30 Jun 2015 23:59:60.000 UTCG", "2015-06-30T23:59:60"),
        ("1 Jul 2015 00:00:36 TAIG", "2015-07-01T00:00:00"),
        ("2015-07-01T00:00:17 GPS", "2015-07-01T00:00:00"),
        ("01 Jul 2015 00:00:36.034382 A1Gregorian", "2015-07-01T00:00:00"),
    ],
)
def test_leap_seconds_and_the_scales_of_other_tools(text, utc):
    assert abs(parse_date(text) - Time(utc).tt.datetime) < timedelta(microseconds=5)


@pytest.mark.parametrize("text", ["2015-06-29T23:59:60Z", "2015-06-30T23:59:60 TT"])
def test_no_other_second_is_numbered_sixty(text):
    with pytest.raises(ValueError, match="only a leap second"):
        parse_date(text)


def test_gmats_own_count_is_read_by_its_name_and_doubted_without_it(capsys):
    """GMAT's default epoch is both 21545 TAI and 11:59:28 UTC."""
    assert parse_date("TAIModJulian 21545") == parse_date("01 Jan 2000 11:59:28.000 UTC")
    case = bundled("earth-mars-349")
    for text, is_doubted in ("MJD 62064", False), ("A1ModJulian 32064", False), ("MJD 32064", True):
        case["departure"]["date"] = text
        assert len(notices_of(robust_lt.load_case(case))) == is_doubted
    assert "is 1946-09-01, but in GMAT's own count it is 2028-10-19" in capsys.readouterr().err
    case["departure"]["date"] = "2028-10-01"
    with pytest.raises(robust_lt.InputError, match="UTCModJulian 32064"):
        day_of_flight(robust_lt.load_case(case), "MJD 32064")


def test_utc_is_written_with_its_leap_seconds():
    for seconds in 67.0, 68.5, 70.0:
        moment = datetime(2017, 1, 1) + timedelta(seconds=seconds)
        assert utc_text(moment, 3) == Time(moment, scale="tt").utc.isot


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("mass", "0.3 MT", "ambiguous"),
        ("mass", "300 MG", "ambiguous"),
        ("mass", "1200 kg^0", "not a unit of mass"),
        ("isp", 2800, '"3000 s"'),
    ],
)
def test_advice_fits_the_key(key, value, advice):
    case = bundled("earth-mars-solar")
    case["spacecraft"][key] = value
    with pytest.raises(robust_lt.InputError, match=advice):
        robust_lt.load_case(case)


def test_an_orbit_raising_is_not_told_to_check_its_time():
    case = circles(1.5, 0, 0, 120) | {"central_body": {"mu": "398600 km^3/s^2"}}
    case["departure"]["keplerian"]["a"], case["arrival"]["keplerian"]["a"] = "24000 km", "42164 km"
    with pytest.raises(robust_lt.InputError, match="above the limit of 50; a spiral"):
        robust_lt.load_case(case)


def test_a_stored_case_keeps_the_reading_that_its_release_gave_it(solar, tmp_path):
    document = json.loads(solar.save(path := tmp_path / "old.json").read_text()) | {"format": 1}
    stored = document["case"]
    stored["spacecraft"]["mass"], stored["arrival"]["date"] = "1200 MT", "2029-12-14-00:00"
    path.write_text(json.dumps(document))
    old, new = mission_of(robust_lt.load_result(path).case), mission_of(solar.case)
    assert (old.scales.kg, old.duration) == (new.scales.kg, new.duration)
    case = bundled("earth-mars-solar")
    case["arrival"]["date"] = "2029-12-14-05:00"
    loaded = robust_lt.load_case(case)
    again = robust_lt.load_case(json.loads(json.dumps(stored_form(loaded))))
    assert mission_of(again).duration == mission_of(loaded).duration
