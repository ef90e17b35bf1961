"""`import_plan`: thrust tables from other optimisers."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import spiceypy
from support import arriving, bundled, invoke

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.formats.thrust_table import parse_thrust_table
from robust_lt.output.sampling import dense_flight

TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)


def written(folder, header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    (path := folder / "table.csv").write_text("\n".join([header, *rows]))
    return path


@pytest.fixture(scope="module")
def samples(solar):
    """Days, and newtons in ecliptic axes, as a collocation method would list them."""
    days, states, thrust = dense_flight(mission_of(solar.case), solar.nominal, 2)
    radius, pole = states[:, :3], np.cross(states[:, :3], states[:, 3:6])
    axes = np.stack([radius, np.cross(pole, radius), pole], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    au = np.linalg.norm(radius, axis=1) / 149597870.7
    full = 0.95 * 0.32 * np.minimum(1, (14 * 0.98 ** (days / 365.25) / au**2 - 1) / 7)
    return days, full[:, None] * np.einsum("ki,kij->kj", thrust, axes)


@pytest.mark.parametrize("name", ["nominal", "solar", "two_thrusters", "at_speed"])
def test_our_own_export_comes_back_unchanged(name, request, tmp_path):
    result = request.getfixturevalue(name)
    again = robust_lt.import_plan(result.case, robust_lt.export(result, tmp_path / "plan.csv"))
    assert again.nominal.fuel_kg == pytest.approx(result.nominal.fuel_kg, abs=1e-8)
    assert again.imported.change < 1e-9


def test_a_table_fixes_the_dates_of_a_window(solar, tmp_path):
    case = arriving("earth-mars-solar", date=["2029-11-01", "2030-01-01"])
    case["departure"]["date"] = ["2028-10-01", "2028-11-01"]
    again = robust_lt.import_plan(case, robust_lt.export(solar, tmp_path / "plan.csv"))
    assert again.nominal.arrival_date == solar.nominal.arrival_date
    assert again.imported.change < 1e-9


@pytest.mark.slow
def test_newtons_in_the_icrf_on_utc_dates_with_no_launch_given(solar, samples, tmp_path):
    days, newtons = samples
    dates = [solar.case.departure_date + timedelta(day, -69.184) for day in days]
    header = "Epoch (UTC),Fx (mN),Fy (mN),Fz (mN)"
    path = written(tmp_path, header, dates, *(1000 * TO_ICRF @ newtons.T))
    found = robust_lt.import_plan(solar.case, path, frame="icrf")
    assert 0 < found.imported.change < 0.02
    assert found.nominal.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=0.3)
    assert found.nominal.v_infinity_km_s == pytest.approx(solar.nominal.v_infinity_km_s, abs=0.02)
    with pytest.raises(robust_lt.InputError, match="give --frame icrf"):
        robust_lt.import_plan(solar.case, path)


def test_a_plan_for_a_slightly_stronger_engine_is_corrected(nominal, tmp_path):
    flight = nominal.nominal
    thrust = np.vstack([flight.thrust_rtn, np.zeros(3)])
    size = np.linalg.norm(thrust, axis=1)
    header = "t [s],throttle,u_r,u_t,u_n"
    unit = thrust.T / np.maximum(size, 1e-300)
    path = written(tmp_path, header, flight.time_days * 86400, 0.99 * size, *unit)
    done = invoke("import", "earth-mars", path, cwd=tmp_path)
    assert "Change made" in done.stdout
    found = robust_lt.load_result(tmp_path / "earth-mars-import.json")
    assert found.imported.miss_before_km > 1e5
    assert found.nominal.verified
    assert 0.005 < found.imported.change < 0.03
    assert robust_lt.recover(found, "100 d", "10 d").recovery.fuel_kg == pytest.approx(325.8, abs=1)


def test_a_large_change_does_not_pass_quietly(nominal, tmp_path, capsys):
    flight = nominal.nominal
    path = written(tmp_path, "t (d),ur,ut,un", flight.time_days[:-1], *(0.96 * flight.thrust_rtn.T))
    summary = str(robust_lt.import_plan("earth-mars", path))
    assert all("of its thrust had to change" in one for one in (summary, capsys.readouterr().err))


@pytest.mark.parametrize(
    ("header", "timing"),
    [
        ("t (d),step size (days),ur,ut,un", "centred"),
        ("t (d),other,ur,ut,un", "centred"),
        ("t (d),step size (days),ur,ut,un", "ending"),
    ],
)
def test_rows_at_the_middle_or_the_end_of_their_steps(nominal, header, timing, tmp_path):
    flight = nominal.nominal
    steps = np.diff(flight.time_days, prepend=0)
    days = flight.time_days - steps / 2 * (timing == "centred")
    thrust = np.vstack([np.zeros(3), flight.thrust_rtn])
    found = robust_lt.import_plan("earth-mars", written(tmp_path, header, days, steps, *thrust.T))
    assert found.imported.rows == timing
    assert found.imported.change < 1e-8
    assert "Warning" not in str(found)


@pytest.mark.parametrize(
    ("header", "shift", "factor", "cause"),
    [
        ("time (d),thrust_r (N),thrust_t (N),thrust_n (N)", 0, 1000, "check its unit"),
        ("time (d),thrust_r (N),thrust_t (N),thrust_n (N)", 30, 0.5, "check its epoch"),
        ("time (h),ur,ut,un", 0, 1, "unit of time seems to be days"),
        ("time (d),ux,uy,uz", 0, 1, "frame seems to be RTN"),
        ("time (d),thrust_r,thrust_t,thrust_n", 0, 1, "names no unit"),
        ("time,ur,ut,un", 0, 1, "'time': names no unit of time"),
        ("a,b,c,d", 0, 1, "no header row"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(nominal, header, shift, factor, cause, tmp_path):
    flight = nominal.nominal
    path = written(tmp_path, header, flight.time_days[:-1] + shift, *(factor * flight.thrust_rtn.T))
    with pytest.raises(robust_lt.InputError, match=f"table.csv: .*{cause}"):
        robust_lt.import_plan("earth-mars", path)


@pytest.mark.parametrize(
    ("header", "row", "seconds", "newtons"),
    [
        ("Mission time (d),F_radial (N),along-track (N),cross-track (N)", "2,0,0.2,0", 172800, 0.2),
        ("ElapsedSecs,R (N),T (N),N (N)", "9,0,0.2,0", 9, 0.2),
        ("time step (d),time since epoch (s),ur,ut,un,T (mN)", "7,9,0,1,0,200", 9, 0.2),
        ("t (s),x (km),thrust available (N),|T| (N),ux,uy,uz", "9,1,5,0.2,0,1,0", 9, 0.2),
        ("Days since launch,Fx (N) ICRF,Fy (N) ICRF,Fz (N) ICRF", "2,0,0.2,0", 172800, 0.2),
        ("t,a,Fx,Fy,Fz\ns,km/s^2,N,N,N", "9,1,0,0.2,0", 9, 0.2),
        ("t_s,u_r (%),u_theta (%),u_h (%)", "9,0,20,0", 9, 200),
        ("t_s,u_r (%),u_theta (%),u_h (%)", "9,0%,20%,0%", 9, 200),
        ("t_s,u_r,u_theta,u_h", "9,0%,20 %,0%", 9, 200),
        ("t_s,ur,ut,un,thrust_fraction", "9,0,1,0,0.2", 9, 200),
    ],
)
def test_titles_as_other_tools_write_them(header, row, seconds, newtons):
    table = parse_thrust_table(f"{header}\n{row}\n{row}")
    assert table.seconds[0] == seconds
    assert table.is_fraction == (newtons == 200)
    assert 1000 * table.thrust[0] == pytest.approx([0, newtons, 0])


@pytest.mark.parametrize("other", ["mass_propellant (kg)", "m_dry (kg)", "mass of stage (kg)"])
def test_the_crafts_mass_is_told_from_other_masses(other):
    table = parse_thrust_table(f"t_s,ur,ut,un,{other},mass (kg)" + 2 * "\n9,0,1,0,70,1200")
    assert table.first_mass == 1200


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Date,Time", "2028-10-21,18:00:00"),
        ("epoch (MJD 2000)", "10521.75"),
        ("Julian date", "2462066.25"),
        ("MJD DETAILED", "62065.75"),
        ("JulianDate", "2462066.25"),
        ("ModifiedJulianDate", "62065.75"),
        ("GPS3.TDBModJulian", "32066.25"),
        ("Craft.TAIGregorian", "21 Oct 2028 17:59:27.816"),
        ("UTCGregorian", "21 Oct 2028 17:58:50.816"),
        ("Date (UT)", "2028-10-21 17:58:50.816"),
        ("Date (GMT)", "2028-10-21 17:58:50.816"),
    ],
)
def test_dates_as_other_tools_write_them(titles, cells):
    table = parse_thrust_table(f"{titles},ur,ut,un" + 2 * f"\n{cells},0,1,0")
    assert table.dates[0] == datetime(2028, 10, 21, 18)


@pytest.mark.solves
@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("departure", "max_v_infinity", "0.5 km/s"),
        ("departure", "coast", "70 d"),
        ("spacecraft", "propellant", "175 kg"),
    ],
)
def test_a_limit_of_the_case_that_the_table_breaks_is_named(solar, part, key, value, tmp_path):
    case = bundled("earth-mars-solar")
    case[part][key] = value
    with pytest.raises(robust_lt.InputError, match=f"{part}.{key}"):
        robust_lt.import_plan(case, robust_lt.export(solar, tmp_path / "plan.csv"))


def test_too_many_rows_are_counted_before_any_is_split(monkeypatch):
    monkeypatch.setattr("robust_lt.mission.formats.tables.Row", None)
    with pytest.raises(robust_lt.InputError, match="rows: 450000 is out of range"):
        parse_thrust_table("time (d),ur,ut,un\n# 1 comment\n" + "1,0,1,0\n" * 450_000)


def test_millions_of_empty_lines_are_skipped_at_the_end_and_refused_elsewhere(nominal, tmp_path):
    table = robust_lt.export(nominal, path := tmp_path / "plan.csv").read_text()
    path.write_text(table + ",,,\n\n" * 3_000_000)
    assert robust_lt.import_plan("earth-mars", path).imported.change < 1e-6
    path.write_text(table + "\n" * 19_000_000 + "end")
    with pytest.raises(robust_lt.InputError, match="lines, above the limit of 500,000"):
        robust_lt.import_plan("earth-mars", path)


def test_a_baseline_keeps_the_coast_that_is_its_margin(tmp_path):
    """The craft is heavier than the one that it was made for, but its burns have thrust spare."""
    baseline = robust_lt.nominal("earth-mars", duty=0.9, early="10 d")
    heavier = bundled("earth-mars")
    heavier["spacecraft"]["mass"] = "1005 kg"
    flight = robust_lt.import_plan(heavier, robust_lt.export(baseline, tmp_path / "a.csv")).nominal
    assert flight.fuel_kg > baseline.nominal.fuel_kg + 0.5
    assert not flight.thrust_rtn[flight.time_days[1:] > 460.01].any()
