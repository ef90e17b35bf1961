"""Exports for GMAT and Orekit, and for an engine that is on or off."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import spiceypy
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp
from support import SUN_MU, invoke

import robust_lt
from robust_lt.mission.case_file.case import stored_form

TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)


@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_an_oem_of_version_one_in_utc_with_no_brackets_in_its_name(solar, tmp_path):
    case = robust_lt.load_case(stored_form(solar.case) | {"name": "Mars [draft]"})
    path = robust_lt.export(
        replace(solar, case=case), tmp_path / "a.oem", oem_version="1.0", time_scale="utc"
    )
    with iers.conf.set_temp("auto_download", False):
        message = OrbitEphemerisMessage.open(path)
    assert message.version == "1.0"
    metadata = next(iter(message)).metadata
    assert (metadata["TIME_SYSTEM"], metadata["OBJECT_NAME"]) == ("UTC", "MARS (DRAFT)")
    assert metadata["REF_FRAME"] == "EME2000"
    assert "START_TIME = 2028-10-19T23:58:50.816000" in path.read_text()
    with pytest.raises(robust_lt.InputError, match="apply to an OEM"):
        robust_lt.export(solar, tmp_path / "a.csv", time_scale="utc")


def test_a_thrust_history_flies_to_the_target_as_gmat_would_read_it(two_thrusters, tmp_path):
    printed = invoke("export", two_thrusters.save(tmp_path / "a.json"), "--out", tmp_path / "a.thf")
    given = dict(
        line.rstrip(";").split(" = ") for line in printed.stdout.split("\n") if "=" in line
    )
    lines = (tmp_path / "a.thf").read_text().splitlines()
    assert (lines[0], lines[5], lines[-1]) == (
        "BeginThrust {Plan}",
        "ModelThrustAndMassRate",
        "EndThrust {Plan}",
    )
    assert datetime.strptime(lines[1], "Start_Epoch = %d %b %Y %H:%M:%S.%f") == datetime(
        2028, 10, 19, 23, 58, 50, 816000
    )
    rows = np.loadtxt(lines[6:-1])
    assert (np.diff(rows[:, 0]) > 0).all()

    def slope(share, state, first, last):
        seconds, (_, *force, flow) = last[0] - first[0], first + share * (last - first)
        gravity = -SUN_MU * state[:3] / np.linalg.norm(state[:3]) ** 3
        return seconds * np.array(
            [*state[3:6], *(gravity + np.array(force) / 1e3 / state[6]), -flow]
        )

    state = [float(given[f"Craft.{name}"]) for name in ("X", "Y", "Z", "VX", "VY", "VZ")]
    state.append(float(given["Craft.DryMass"]) + float(given["Tank.FuelMass"]))
    for pair in pairwise(rows):
        state = solve_ivp(slope, (0, 1), state, args=pair, first_step=1, rtol=1e-10).y[:, -1]
    assert np.linalg.norm(state[:3] - TO_ICRF @ two_thrusters.nominal.position_km[-1]) < 300
    assert state[6] == pytest.approx(two_thrusters.nominal.mass_kg[-1], abs=1e-3)


def test_a_gmat_script_burns_each_legs_fuel_and_keeps_a_name_in_its_comment(dawn, tmp_path):
    """tests/other_tools flies it in GMAT."""
    case = robust_lt.load_case(stored_form(dawn.case) | {"name": "Märs\nStop; ..."})
    text = robust_lt.export(replace(dawn, case=case), tmp_path / "a.script").read_text("ascii")
    assert text.startswith("% Mars Stop;.\n% Nominal")
    burn = r"Leg(\d)Thruster.C1 = (.*);\n.*K1 = (.*);\nBegin.*\n.*ElapsedSecs = (.*)\};"
    leg, newtons, isp, seconds = np.array(re.findall(burn, text), float).T
    masses = [1218, *(one.mass_kg for one in dawn.nominal.encounters), dawn.nominal.final_mass_kg]
    burned = np.bincount(leg.astype(int) - 1, newtons * seconds / (9.80665 * isp))
    assert burned == pytest.approx(-np.diff(masses), abs=1e-3)


def test_on_off_has_one_period_a_cycle_hits_and_reports_the_margin(swept, tmp_path, capsys):
    path = robust_lt.export(swept, tmp_path / "a.json", p=0.98, on_off="7 d")
    flight, before = robust_lt.load_result(path).nominal, swept.points[0].nominal
    throttle = np.linalg.norm(flight.thrust_rtn, axis=1).round(12)
    assert set(throttle) == {0, 1}
    switches = flight.time_days[1:-1][np.diff(throttle) != 0] / 7
    within = np.floor(switches[np.abs(switches - switches.round()) > 1e-9])
    assert len(set(within)) == len(within) > 5
    assert flight.fuel_kg == pytest.approx(before.fuel_kg, abs=0.5)
    assert np.linalg.norm(flight.position_km[-1] - before.position_km[-1]) < 150
    assert "Least margin" in (said := capsys.readouterr().err)
    assert "one outage at most: 0.98" in said


@pytest.mark.solves
def test_on_off_leaves_a_recovery_its_outage(solar, tmp_path):
    recovery = robust_lt.recover(solar, "60 d", "10 d", policy="keep-margin")
    path = robust_lt.export(recovery, tmp_path / "a.csv", on_off="7 d")
    table = np.genfromtxt(path, delimiter=",", names=True)
    size = np.linalg.norm([table[f"thrust_{axis}_fraction"] for axis in "rtn"], axis=0).round(12)
    assert not size[(table["time_days"] > 59.999) & (table["time_days"] < 69.999)].any()
    assert set(size[table["time_days"] > 69.999]) == {0, 1}
    assert table["x_km"][-1] == pytest.approx(solar.nominal.position_km[-1, 0], abs=150)


def test_on_off_says_when_it_raises_a_minimised_tank(swept, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("robust_lt.api.on_off.margin_changes", lambda *_: [])
    point = swept.points[0]
    for spare_kg, raised in (1e-4, True), (5.0, False):
        tanked = replace(point.nominal, tank_kg=point.nominal.fuel_kg + spare_kg)
        path = robust_lt.export(replace(point, nominal=tanked), tmp_path / "a.json", on_off="30 d")
        assert (robust_lt.load_result(path).nominal.tank_kg > tanked.tank_kg + 1e-3) is raised
        assert ("was too small for this plan" in capsys.readouterr().err) is raised
