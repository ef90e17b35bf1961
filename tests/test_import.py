"""`import_plan`: thrust tables from other optimisers."""

from datetime import timedelta

import numpy as np
import pytest
import spiceypy
from support import arriving, run

import robust_lt
from robust_lt.mission.case import mission_of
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
    done = run("import", "earth-mars", path, cwd=tmp_path)
    assert "Change made" in done.stdout
    found = robust_lt.load_result(tmp_path / "earth-mars-import.json")
    assert found.imported.miss_before_km > 1e5
    assert found.nominal.verified
    assert 0.005 < found.imported.change < 0.03
    assert robust_lt.recover(found, "100 d", "10 d").recovery.fuel_kg == pytest.approx(325.8, abs=1)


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
