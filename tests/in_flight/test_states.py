"""The state that `replan` is given: as a file or a mapping, and when it is wrong."""

import json
from datetime import timedelta

import numpy as np
import pytest
import spiceypy
from measured import oem, opm, state_on
from support import AU, invoke

import robust_lt

pytestmark = pytest.mark.usefixtures("no_flights")
TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)
DATE = "2029-01-28T00:00:00"  # Day 100.


@pytest.fixture(scope="module")
def state(solar):
    return state_on(solar, 100)


def vector(state):
    return np.append(state["position"], state["velocity"])


def test_the_command_reads_an_opm_and_saves_its_result(solar, state, tmp_path):
    solar.save(tmp_path / "plan.json")
    (tmp_path / "nav.opm").write_text(opm(DATE, vector(state), state["mass"]))
    done = invoke("replan", "plan.json", "--state", "nav.opm", cwd=tmp_path)
    labels = [line.split("  ")[0] for line in done.stdout.splitlines()]
    assert labels[2:6] == ["Can still arrive", "Margin today", "Fuel to come", "Off the old plan"]
    saved = json.loads((tmp_path / "plan-replan.json").read_text())
    assert saved["flight"]["day"] == 100 and saved["nominal"]["departure_date"] == DATE
    assert saved["flight"]["fuel_used_kg"] == pytest.approx(1200 - state["mass"])
    late = invoke(
        "replan", "plan.json", "--state", "nav.opm", "--restart", "2029-11-01", cwd=tmp_path
    )
    assert late.returncode == 3 and "Can still arrive" in late.stdout


def test_any_date_of_our_own_oem_is_on_the_plan(solar, tmp_path):
    path = robust_lt.export(solar, tmp_path / "plan.oem", oem_version="1.0", time_scale="utc")
    mass = state_on(solar, 300.5)["mass"]
    found = robust_lt.replan(solar, path, at="2029-08-16 12:00", mass=f"{mass} kg")
    assert found.flight.off_plan_km < 0.1 and found.flight.off_plan_m_s < 1e-3


def test_an_oem_is_read_at_its_end_or_between_rows_a_week_apart(solar, tmp_path):
    dates = {day: solar.case.departure_date + timedelta(day) for day in (293, 300, 307)}
    rows = {date.isoformat(): vector(state_on(solar, day)) for day, date in dates.items()}
    (path := tmp_path / "nav.oem").write_text(oem(rows))
    assert robust_lt.replan(solar, path, mass=state_on(solar, 307)["mass"]).flight.day == 307
    try:
        between = robust_lt.replan(solar, path, at="303 d", mass=state_on(solar, 303)["mass"])
    except robust_lt.NoAnswerError as error:  # That is in the last burn, with no thrust to spare.
        between = error.result
    assert between.flight.off_plan_km < 30  # Two-body motion from either row errs by 7,000 km.
    with pytest.raises(robust_lt.InputError, match="is outside it: it covers 2029-08-09"):
        robust_lt.replan(solar, path, at="310 d", mass=1000)


def test_a_mapping_may_have_units_and_equatorial_axes(solar, state):
    given = {
        "date": DATE,
        "position": [f"{km / AU} au" for km in TO_ICRF @ state["position"]],
        "velocity": tuple(TO_ICRF @ state["velocity"]),
        "mass": f"{state['mass']} kg",
        "frame": "ICRF",
    }
    assert robust_lt.replan(solar, given).flight.off_plan_km < 1e-3


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"date": "2028-10-01"}, {}, "19 days before the launch on 2028-10-20"),
        ({"date": "2030-01-01"}, {}, "18 days after the arrival on 2029-12-14"),
        ({"mass": 1201}, {}, "above the 1200 kg that the last plan started with"),
        ({"mass": 1200}, {}, "is this the mass of an earlier date"),
        ({"mass": 850}, {}, "850 kg is below the dry mass of 900 kg"),
        ({"mass": None}, {}, "has no mass; give it as mass"),
        ({}, {"mass": "2 km"}, "mass: 'km' is not a unit of mass"),
        ({"frame": "icrf"}, {}, "it would fit if its axes were ecliptic"),
        ({"frame": "itrf"}, {}, "frame: 'itrf' is not known"),
        ({"position": [1e6, 0, 0]}, {}, "axes or units must be wrong; check those, and its centre"),
        ({"position": [1, 2]}, {}, "position: must be a list of three"),
        ({"velocty": [1, 2, 3]}, {}, "did you mean 'velocity'"),
        ({}, {"at": "100 d"}, "has a date of its own"),
        ({}, {"restart": "90 d"}, "restart: is 10 days before the state"),
        ({}, {"last_outage": "110 d"}, "last_outage: is after the state"),
        ({}, {"last_outage": "2028-01-01"}, "last_outage: is before the launch"),
        ({}, {"thrust_left": 1.2}, "thrust_left: 1.2 is not a share"),
        ({}, {"thrusters_lost": 2}, "the craft carries 1"),
    ],
)
def test_bad_input_names_its_cause(solar, state, change, options, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.replan(solar, state | change, **options)


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda x: (x.reshape(2, 3) @ TO_ICRF.T).ravel(), "its axes were equatorial"),
        (lambda x: 1000 * x, "it were in m and m/s"),
        (lambda x: x * np.repeat([1, 1000], 3), "its velocity were in m/s"),
    ],
)
def test_a_state_far_from_the_plan_is_refused_with_the_likely_slip(
    solar, state, tmp_path, slip, cause
):
    (path := tmp_path / "nav.opm").write_text(opm(DATE, slip(vector(state)), state["mass"]))
    with pytest.raises(robust_lt.InputError, match=f"nav.opm: is .* from the plan.*{cause}"):
        robust_lt.replan(solar, path)


def test_a_replan_cannot_go_back_before_its_own_start_nor_gain_mass(solar, state):
    found = robust_lt.replan(solar, state)
    with pytest.raises(robust_lt.InputError, match="before the start of this plan on 2029-01-28"):
        robust_lt.replan(found, state | {"date": "2029-01-01"})
    with pytest.raises(robust_lt.InputError, match="that the last plan started with"):
        robust_lt.replan(found, state_on(found, 10, kg=50))


def test_a_file_needs_a_case_with_dates(nominal, state, tmp_path):
    (path := tmp_path / "nav.opm").write_text(opm(DATE, vector(state)))
    with pytest.raises(robust_lt.InputError, match="has dates, but the case has none"):
        robust_lt.replan(nominal, path)
