import copy
from datetime import datetime

import numpy as np
import pytest
from support import ROOT, bundled

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.values.dates import parse_date
from robust_lt.mission.values.text import read_text

SOLAR = (ROOT / "cases/earth-mars-solar.toml").read_text()
PAPER = (ROOT / "cases/earth-mars.toml").read_text()


def numbers(case):
    mission = mission_of(case)
    engine, laws = mission.thruster, mission.laws
    return [
        *mission.departure.state,
        *mission.arrival.target.elements,
        mission.scales.km,
        mission.scales.kg,
        mission.duration,
        mission.thrust_start,
        engine.thrust,
        engine.exhaust_velocity,
        laws.start.scale,
        laws.duration.offset,
    ]


def loaded(folder, data):
    (folder / "case.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return robust_lt.load_case(folder / "case.toml")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_they_are_saved(encoding, newline, tmp_path):
    text = SOLAR.replace("Solar-electric", "Électrique").replace("\n", newline)
    case = loaded(tmp_path, text.encode(encoding))
    assert case.name.startswith("Électrique")
    assert numbers(case) == numbers(robust_lt.load_case("earth-mars-solar"))


@pytest.mark.parametrize(
    ("clean", "old", "new"),
    [
        (SOLAR, '"320 mN"', '"320mN"'),
        (SOLAR, '"320 mN"', '" 0.32\u00a0newtons "'),
        (SOLAR, '"1200 kg"', '"1.2 t"'),
        (SOLAR, '"1200 kg"', "\u201c1200 Kg\u201d"),
        (SOLAR, '"30 d"', '"30 Days"'),
        (SOLAR, '"30 d"', '"720 h"'),
        (SOLAR, '"30 d"', '"2592000000 ms"'),
        (SOLAR, '"1.5 km/s"', '"1500 metres per second"'),
        (SOLAR, '"1.5 km/s"', '"1.5 km s-1"'),
        (SOLAR, '"320 mN"', '"0.32 kg m/s**2"'),
        (SOLAR, '"earth"', '"EARTH"'),
        (SOLAR, '"weibull"', '"Weibull"'),
        (SOLAR, "= 0.95", '= "95 %"'),
        (SOLAR, "2028-10-20", '"2028-10-20"'),
        (SOLAR, "2028-10-20", "2028-10-20T00:00:00"),
        (SOLAR, "2028-10-20", '"20 Oct 2028"'),
        (SOLAR, "2028-10-20", '"October 20, 2028"'),
        (SOLAR, "2028-10-20", '"20/10/2028"'),
        (SOLAR, "2028-10-20", '"JD 2462064.5"'),
        (SOLAR, "date = 2029-12-14", 'after = "60 weeks"'),
        (PAPER, "-0.003359", "\u22120.003359"),
        (PAPER, "-0.003359", '"\u22123.359e\u22123"'),
        (PAPER, "l = 42.17610", f'l = "{np.degrees(42.17610) % 360}°"'),
        (PAPER, "p = 1.511514", f'p = "{1.511514 * 149484067 / 149597870.7} AU"'),
        (PAPER, "mu = 1", f'mu = "{149484067**3 / (58.066119 * 86400) ** 2} km³/s²"'),
    ],
    ids=lambda value: value[:24],
)
def test_values_as_they_are_typed(clean, old, new, tmp_path):
    assert old in clean
    found = numbers(loaded(tmp_path, clean.replace(old, new)))
    assert found == pytest.approx(numbers(loaded(tmp_path, clean)), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1200 kg"', '"1,5 kg"', "spacecraft.mass: .*ambiguous"),
        ('"1200 kg"', '"1 500 kg"', "spacecraft.mass: .*ambiguous"),
        ('"1200 kg"', '"1200 km"', "spacecraft.mass: .*not a unit of mass"),
        ('"1200 kg"', '"1200 kg^0"', "spacecraft.mass: .*not a unit of mass"),
        ('"1200 kg"', '"2*600 kg"', "spacecraft.mass: .*not a unit"),
        ('"1200 kg"', '"nan kg"', "spacecraft.mass: .*finite"),
        ('"1200 kg"', '"1e999 kg"', "spacecraft.mass: .*finite"),
        ('"1200 kg"', '"-5 kg"', "spacecraft.mass: must be above zero"),
        ('"1200 kg"', "1200", "spacecraft.mass: .*has no unit"),
        ('"1200 kg"', "true", "spacecraft.mass: .*not a number"),
        ('"1200 kg"', "1200 kg", "mass = 1200 kg.*in quotes"),
        ('"320 mN"', '"320 MN"', "spacecraft.thrust: .*not low thrust"),
        ('"300 kg"', '"1300 kg"', "propellant must be less than mass"),
        ("= 0.95", "= 0,95", "duty_cycle = 0,95.*comma"),
        ("= 0.95", "= nan", "duty_cycle: .*finite"),
        ("= 0.95", "= 95", "duty_cycle: must be above 0, at most 1"),
        ("thrust =", "trust =", "unknown key 'trust'; did you mean 'thrust'"),
        ('isp = "2600 s"', "", "exactly one of isp, exhaust_velocity"),
        ('"mars"', '"marz"', "arrival.body: .*did you mean 'mars'"),
        ("2029-12-14", '"03/04/2031"', "arrival.date: .*ambiguous"),
        ("2029-12-14", "03/04/2031", "date = 03/04/2031.*year-month-day"),
        ("2029-12-14", '"2029-02-30"', "arrival.date: .*not a date"),
        ("2029-12-14", "2027-01-01", "arrival.date: is not after departure"),
        ("2029-12-14", "2999-01-01", "revolutions, above the limit"),
        ("2028-10-20", "1850-01-01", "departure.date: .*outside the ephemeris"),
        ("date = 2028-10-20", "", "departure.body: needs a date"),
        ('"10 d"', '"400 d"', "no time to thrust"),
        ('coast = "10 d"', "revolutions = 1000000", "arrival.revolutions: .*0 to 50"),
        ("shape = 1.144, ", "", "outages.duration: the weibull law takes shape and scale"),
        ("[departure]", '[central_body]\nmu = "398600 km^3/s^2"\n[departure]', "needs the Sun"),
        ("# An invented", "#" * 1_000_001, "larger than the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals_name_the_file_the_key_and_the_cause(old, new, message, tmp_path):
    assert old in SOLAR
    with pytest.raises(robust_lt.InputError, match=f"case.toml: .*{message}"):
        loaded(tmp_path, SOLAR.replace(old, new))


def leaves(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from leaves(value, (*path, key))


@pytest.mark.parametrize("name", ["earth-mars", "earth-mars-solar", "earth-venus"])
def test_no_wrong_value_gives_another_kind_of_error(name):
    wrong = [0, -1, 1e29, 1e-29, 10**400, "", "1e-29 s", "1e25 d", "1e25 km", [], [0] * 3, {}, True]
    clean, refused = bundled(name), 0
    for *tables, key in leaves(clean):
        for value in wrong:
            table = case = copy.deepcopy(clean)
            for step in tables:
                table = table[step]
            table[key] = value
            try:
                assert np.isfinite(numbers(robust_lt.load_case(case))).all()
            except robust_lt.InputError:
                refused += 1
    assert refused > 100


def test_a_date_with_a_zone_is_converted_from_utc():
    assert parse_date("2028-10-20T02:00:00+02:00") == datetime(2028, 10, 20, 0, 1, 9, 184000)


@pytest.mark.parametrize(
    ("name", "encoding"), [("はやぶさ", "cp932"), ("Юпитер", "cp1251"), ("天问一号", "gbk")]
)
def test_a_name_in_another_code_page_changes_no_figure(name, encoding, tmp_path):
    case = loaded(tmp_path, SOLAR.replace("Solar-electric", name).encode(encoding))
    assert numbers(case) == numbers(robust_lt.load_case("earth-mars-solar"))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16-le"])
@pytest.mark.parametrize(
    "text", ["C3 (km²/s²);kg\n0;3\xa0035\n", "F (µN)\n\u20132\n", "x\n1,2\n3,4\n"]
)
def test_a_short_table_keeps_its_signs(text, encoding, tmp_path):
    (path := tmp_path / "table.csv").write_bytes(f"t,{text}".encode(encoding))
    assert read_text(path, 100) == f"t,{text}"


@pytest.mark.parametrize("part", ["a", '"a"', "'a' "])
def test_a_key_of_many_dots_is_refused_before_it_is_parsed(part, tmp_path):
    (path := tmp_path / "dots.toml").write_text(".".join([part] * 60_000) + " = 1\n")
    with pytest.raises(robust_lt.InputError, match="a key with over 32 dots"):
        robust_lt.load_case(path)


def test_dots_in_text_and_in_numbers_are_no_key(tmp_path):
    dots = "." * 99
    text = (ROOT / "cases/earth-mars.toml").read_text().replace("470 days", dots)
    (path := tmp_path / "dots.toml").write_text(f"# {dots}\n{text}")
    assert robust_lt.load_case(path).name.endswith(dots)
