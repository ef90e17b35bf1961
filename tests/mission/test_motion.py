"""Real bodies move under the planets' pull, and are refused where they are too uncertain."""

from datetime import datetime

import numpy as np
import pytest
from support import bundled
from test_saved_states import EPOCH, MPC, case_to, horizons, state_of, truth, vectors

import robust_lt
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.mission.case_file.case import mission_of, position_errors_km
from robust_lt.mission.catalog.ephemeris import built_in_state
from robust_lt.mission.catalog.real_orbit import RealOrbit
from robust_lt.mission.values.dates import parse_date

# JPL's osculating elements, of epochs that are years from those of the bundled `dawn`.
CERES = (
    2454061.5,
    2.765682531058,
    0.079856817032,
    10.586703635,
    80.408223383,
    73.184221556,
    185.980448857,
)
VESTA = (
    2461200.5,
    2.361365965128,
    0.090203743828,
    7.143925545,
    103.701293265,
    151.468647822,
    81.190156077,
)


def elements(epoch, a, e, *angles):
    names = "i", "raan", "argp", "mean_anomaly"
    given = {name: f"{one} deg" for name, one in zip(names, angles, strict=True)}
    return {"epoch": f"JD {epoch}", "a": f"{a} au", "e": e, **given}


def position(date, **arrival):
    case = case_to(date, **arrival)
    case["departure"]["date"] = "2011-01-01"
    return state_of(case)[:3]


def planet(code, day):
    return built_in_state(code, parse_date(f"JD {day}"))


@pytest.fixture
def table(tmp_path):
    def written(state_on, days):
        names = vectors()[EPOCH]
        rows = {EPOCH + n: dict(zip(names, state_on(EPOCH + n), strict=True)) for n in days}
        (path := tmp_path / "body.txt").write_text(horizons(rows, style="labelled"))
        return str(path)

    return written


def beyond_the_earth(day):
    """Near the second Lagrange point, which moves with the Earth and not as a lone body would."""
    return 1.01 * planet(3, day)


def moon_of_mars(day):
    """It goes round three times a day, so daily rows all show it in the same place."""
    cos, sin = np.cos(angle := 6 * np.pi * (day - EPOCH)), np.sin(angle)
    return planet(4, day) + np.array([9400 * cos, 9400 * sin, 0, -2.05 * sin, 2.05 * cos, 0])


@pytest.mark.parametrize(("other", "most_km"), [(CERES, 2000), (VESTA, 50_000)])
def test_one_real_orbit_is_carried_to_another(other, most_km):
    dawn = bundled("dawn")
    real = (dawn["arrival"] if other is CERES else dawn["encounters"][1])["keplerian"]
    there = position(date := real["epoch"], keplerian=real)
    carried = position(date, keplerian=elements(*other), motion="planets")
    assert np.linalg.norm(carried - there) < most_km
    assert np.linalg.norm(position(date, keplerian=elements(*other)) - there) > 1e6


def test_no_state_depends_on_the_dates_that_were_asked_for_before(table):
    path = table(truth, [0])
    first = state_of(case_to(f"JD {EPOCH + 500}", horizons=path))
    state_of(case_to(f"JD {EPOCH + 3000}", horizons=path))
    assert (state_of(case_to(f"JD {EPOCH + 500}", horizons=path)) == first).all()
    assert 1e4 < np.linalg.norm((first - truth(EPOCH + 500))[:3]) < 1e6


@pytest.mark.parametrize(
    ("body", "rows", "day", "cause"),
    [
        (beyond_the_earth, [0, 30], 210, "180 days from its nearest .* near the Earth"),
        (beyond_the_earth, [0, 10, 20], -40, "covers 2029-11-22"),
        (beyond_the_earth, [0], 60, "near the Earth"),
        (beyond_the_earth, [0, 90], 40, "rows that are 90 days apart"),
        (moon_of_mars, [0], 0.1, "near Mars"),
        (moon_of_mars, [0, 1], 0.5, "with a shorter step"),
        (truth, [0], 20_000, "it may be 600,000 km from"),
        (truth, [0, 10], 2000, "it may be .* km from"),  # Its rows show that no planet pulls it.
    ],
)
def test_a_state_that_is_too_uncertain_is_refused(body, rows, day, cause, table):
    with pytest.raises(robust_lt.InputError, match=f"arrival.date: .*{cause}"):
        robust_lt.load_case(case_to(f"JD {EPOCH + day}", horizons=table(body, rows)))


@pytest.mark.parametrize(
    ("body", "rows", "day"),
    [
        (beyond_the_earth, [0, 4], 2),
        (beyond_the_earth, [0, 10], 3),
        (beyond_the_earth, [0, 90], 90),
        (lambda day: planet(399, day), [0], 365),
        (lambda day: planet(4, day) + np.array([7000, 0, 0, 0.002, 0, 0]), [0], 700),
    ],
)
def test_a_state_that_is_accepted_is_as_near_as_is_said(body, rows, day, table):
    case = case_to(f"JD {EPOCH + day}", horizons=table(body, rows))
    km = np.linalg.norm((state_of(case) - body(EPOCH + day))[:3])
    assert km <= 1.1 * position_errors_km(robust_lt.load_case(case))[-1] + 1 < 50_000


def test_a_close_pass_on_the_way_is_refused(table):
    def passing(day):
        return built_in_state(3, datetime(2030, 1, 1)) + np.array([-1e7, 0, 1e5, 6, 0, 0])

    path = table(passing, [0])
    assert robust_lt.load_case(case_to("2030-01-05", horizons=path))
    with pytest.raises(
        robust_lt.InputError, match=r"near the Earth on 2030-01-1.*covers 2030-06-01"
    ):
        robust_lt.load_case(case_to("2030-06-01", horizons=path))


def test_a_comet_is_trusted_for_fewer_years_than_an_asteroid():
    assert robust_lt.load_case(case_to("2038-01-01", mpc=MPC["minor planet"]))
    with pytest.raises(robust_lt.InputError, match="save a table"):
        robust_lt.load_case(case_to("2038-01-01", mpc=MPC["comet"]))


def test_every_date_of_a_window_or_a_delay_must_be_known(table):
    path = table(beyond_the_earth, [*range(0, 60, 2), 200])
    flyby = {"kind": "flyby", "horizons": path, "date": ["2030-01-02", "2030-04-01"]}
    for case, key in (
        (case_to(["2030-01-01", f"JD {EPOCH + 200}"], horizons=path), "arrival.date"),
        (case_to("2030-02-20", horizons=path, max_delay="60 d"), "arrival.max_delay"),
        (case_to("2031-01-01", body="mars") | {"encounters": [flyby]}, r"encounters\[1st\].date"),
    ):
        with pytest.raises(robust_lt.InputError, match=f"{key}: .* between rows"):
            robust_lt.load_case(case)


@pytest.mark.parametrize("source", ["table", "typed"])
def test_a_late_target_moves_on_under_the_planets_pull(source, table):
    path = table(truth, [0])
    r, v = [f"{x} km" for x in truth()[:3]], [f"{x} km/s" for x in truth()[3:]]
    state = (
        {"horizons": path}
        if source == "table"
        else {"position": r, "velocity": v, "motion": "planets"}
    )
    mission = mission_of(robust_lt.load_case(case_to(max_delay="200 d", **state)))
    late = to_cartesian(mission.arrival.target.at(mission.duration + 200 / mission.scales.days))
    there = state_of(case_to(f"JD {EPOCH + 200}", horizons=path))[:3]
    assert late[:3] * mission.scales.km == pytest.approx(there, abs=1)
    assert np.linalg.norm(there - truth(EPOCH + 200)[:3]) > 5000


@pytest.mark.parametrize(
    ("arrival", "cause"),
    [({"body": "mars", "motion": "planets"}, "leave it out"), ({"motion": "planet"}, "'planets'")],
)
def test_a_wrong_motion_is_named(arrival, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(case_to(**arrival))


def test_one_state_of_a_moon_serves_for_hours_and_not_for_weeks():
    moon = RealOrbit([np.array([384400.0, 0, 0, 0, 1.02, 0])], [datetime(2030, 1, 1)], 398600.4)
    assert moon.error_km(datetime(2030, 1, 1, 12)) < 50
    with pytest.raises(ValueError, match="save a table of vectors"):
        moon.state_at(datetime(2030, 1, 15))
