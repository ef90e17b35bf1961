"""Whatever a parser is given, it returns a value or says what is wrong. Every run is the same."""

import contextlib
import json
import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from other_optimisers import emtg, mission, stk, thf
from support import ROOT, SUN_MU, bundled, with_thruster
from test_dates_and_units import FORMS
from test_launchers import LIBRARY, launched
from test_saved_states import MPC, SAVED
from test_thrusters import CLEAN, EMTG

import robust_lt
from robust_lt.mission.formats.emtg_result import Scope
from robust_lt.mission.formats.horizons import parse_horizons
from robust_lt.mission.formats.mpc import parse_mpc
from robust_lt.mission.formats.sbdb import parse_sbdb
from robust_lt.mission.formats.thrust_files import parse_thrust
from robust_lt.mission.formats.thrust_table import parse_thrust_table
from robust_lt.mission.values import quantities
from robust_lt.mission.values.dates import parse_date

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=300,
    suppress_health_check=list(HealthCheck),
)
PIECES = st.sampled_from(
    [
        *"0-+.,;:\"'\n\t =[]{}()#^e\0",
        "",
        "1e999",
        "1e29",
        "1e-320",
        "nan",
        "9" * 400,
        "UTC",
        "\u0663",
        "\u00b2",
    ]
) | st.text(max_size=4)
ELEMENTS = [{"name": name, "value": ".512345678"} for name in ("e", "q", "om", "i", "w", "ma")]
SBDB = json.dumps({"orbit": {"epoch": "2458200.5", "elements": ELEMENTS}})
THRUST = "date;time (d);ur;ut;un;vx_km_s;vy_km_s;vz_km_s\n2030-01-01;0;0,5;0;0;1;2;3\n"
THRUST += "2030-01-03;2;0;1;0;1;2;3"
TABLES = THRUST, "JD,throttle,dir_x,dir_y,dir_z\n2462502.5,1,1,0,0\n2462503.5,0.5,0,1,0"
SPEEDS = "1.5 km/s", "3e2 m per sec"
CASES = [path.read_text() for path in sorted(ROOT.glob("cases/*.toml"))]


@st.composite
def damaged(draw, *samples):
    """A good sample with a few pieces replaced, which reaches further than random text does."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(PIECES) + text[start + draw(st.integers(0, 8)) :]
    return text


@seeded
@given(st.text() | damaged(*FORMS, "2031-04-03T06:00:00+02:00"))
def test_dates(text):
    with contextlib.suppress(ValueError):  # The schema turns it into an InputError.
        assert parse_date(text).tzinfo is None


@seeded
@given(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)))
def test_dates_read_back(moment):
    for style in ("%Y-%m-%dT%H:%M:%S.%f", "A.D. %Y-%b-%d %H:%M:%S.%f TDB", "%Y-%jT%H:%M:%S.%f"):
        assert parse_date(moment.strftime(style)) == moment


@seeded
@given(st.text() | damaged(*SPEEDS, "12 km^2/s^2", "1 au**9/d^-9"))
def test_quantities(text):
    with contextlib.suppress(ValueError):
        assert math.isfinite(quantities.quantity(text, quantities.SPEED))


@seeded
@given(damaged(*SAVED.values()))
def test_horizons(text):
    with contextlib.suppress(robust_lt.InputError):
        assert np.isfinite(parse_horizons(text, SUN_MU).states).all()


@seeded
@given(damaged(*MPC.values()))
def test_lines_of_the_minor_planet_center(text):
    with contextlib.suppress(robust_lt.InputError):
        assert np.isfinite(parse_mpc(text).states).all()


@seeded
@given(damaged(SBDB))
def test_sbdb(text):
    with contextlib.suppress(robust_lt.InputError):
        assert np.isfinite(parse_sbdb(text).states).all()


@seeded
@given(damaged(*TABLES))
def test_thrust_tables(text):
    with contextlib.suppress(robust_lt.InputError):
        assert np.isfinite(parse_thrust_table(text).thrust).all()


def shortened(text, lines):
    """So that damage falls on the header as often as on a row."""
    return "\n".join(text.split("\n")[:lines])


OTHER_TOOLS = {
    "EMTG": emtg([mission(False)[1][0][:3]]),
    "STK": shortened(stk(), 11) + "\nEND Ephemeris",
    "GMAT": shortened(thf(), 8) + "\nEndThrust",
    "GMAT's spline": shortened(thf("Accel", "CubicSpline"), 9) + "\nEndThrust",
}


@pytest.mark.parametrize("sample", OTHER_TOOLS.values(), ids=list(OTHER_TOOLS))
@seeded
@given(st.data())
def test_the_thrust_of_other_tools(sample, data):
    with contextlib.suppress(robust_lt.InputError):
        assert np.isfinite(
            parse_thrust(data.draw(damaged(sample)), Scope(SUN_MU, None)).thrust
        ).all()


@seeded
@given(st.binary() | damaged(CLEAN, EMTG).map(lambda text: text.encode(errors="replace")))
def test_throttle_tables(tmp_path, data):
    (path := tmp_path / "table.csv").write_bytes(data)
    with contextlib.suppress(robust_lt.InputError):
        assert robust_lt.load_case(with_thruster(table=str(path))).name


@seeded
@given(st.binary() | damaged(*CASES).map(lambda text: text.encode(errors="replace")))
def test_case_files(tmp_path, data):
    (path := tmp_path / "case.toml").write_bytes(data)
    with contextlib.suppress(robust_lt.InputError):
        assert robust_lt.load_case(path).name


@seeded
@given(damaged(LIBRARY), st.sampled_from(["heron-reused", "heron-kick"]))
def test_libraries_of_launchers(tmp_path, text, model):
    (path := tmp_path / "library.txt").write_text(text, errors="replace")
    with contextlib.suppress(robust_lt.InputError):
        assert robust_lt.load_case(launched(table=str(path), model=model)).name


def test_a_file_over_its_limit_is_refused(tmp_path):
    (path := tmp_path / "large.txt").write_bytes(b" " * 20_000_001)
    case = bundled("earth-mars-solar") | {"arrival": {"horizons": str(path), "after": "1 yr"}}
    with pytest.raises(robust_lt.InputError, match="larger than the limit"):
        robust_lt.load_case(case)


READERS = {
    "dates": (parse_date, FORMS),
    "quantities": (lambda text: quantities.quantity(text, quantities.SPEED), SPEEDS),
    "Horizons": (lambda text: parse_horizons(text, SUN_MU), SAVED.values()),
    "Minor Planet Center": (parse_mpc, MPC.values()),
    "SBDB": (parse_sbdb, [SBDB]),
    "thrust tables": (parse_thrust_table, TABLES),
    "other tools": (lambda text: parse_thrust(text, Scope(SUN_MU, None)), OTHER_TOOLS.values()),
}
FILES = {
    "throttle tables": (lambda path: with_thruster(table=str(path)), [CLEAN, EMTG]),
    "cases": (lambda path: path, CASES),
    "launchers": (lambda path: launched(table=str(path), model="heron-kick"), [LIBRARY]),
}


@pytest.mark.parametrize("kind", READERS)
def test_each_sample_is_read_before_it_is_damaged(kind):
    """Or the tests above would pass if everything were refused."""
    read, samples = READERS[kind]
    assert all(read(text) is not None for text in samples)


@pytest.mark.parametrize("kind", FILES)
def test_each_sample_file_is_read_before_it_is_damaged(kind, tmp_path):
    case_with, samples = FILES[kind]
    for text in samples:
        (path := tmp_path / "sample.toml").write_text(text)
        assert robust_lt.load_case(case_with(path)).name
