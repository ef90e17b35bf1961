"""The exports, in GMAT's own engine and in Orekit. `.ci/other-tools` installs those."""

import io
import json
import os
import subprocess
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from support import SUN_MU, past_a_planet

import robust_lt
from robust_lt.mission.case_file.case import mission_of, stored_form
from robust_lt.mission.formats.ccsds import parse_ccsds
from robust_lt.output.sampling import dense_flight
from robust_lt.output.stored.flights import encounter_rows

pytestmark = pytest.mark.other_tools
TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)


def printed(script, path, given=""):
    words = [os.environ["OTHER_TOOLS_PYTHON"], Path(__file__).with_name(script), path]
    return subprocess.check_output(words, input=given, text=True)


def gmats_misses_km(result, flight, folder, **options):
    """Of each leg's end."""
    report = printed("run_gmat.py", robust_lt.export(result, folder / "plan.script", **options))
    ends = np.array([line.split()[4:] for line in report.split("\n") if line[:1].isdigit()], float)
    rows = [*(first for first, _ in encounter_rows(flight)), -1]
    misses = np.linalg.norm(ends[:, :3] - flight.position_km[rows] @ TO_ICRF.T, axis=1)
    assert ends[:, 6] == pytest.approx(flight.mass_kg[rows], abs=1e-3)
    assert ends[:, 7] == pytest.approx(misses, abs=1e-3)
    print("GMAT misses by", misses, "km")
    return misses


def test_gmat_flies_a_plan_of_constant_thrust(nominal, tmp_path):
    named = robust_lt.load_case(stored_form(nominal.case) | {"name": "Märs';\nStop; ..."})
    assert gmats_misses_km(replace(nominal, case=named), nominal.nominal, tmp_path) < 10


def test_gmat_flies_each_leg_of_dawn(dawn, tmp_path):
    misses = gmats_misses_km(dawn, dawn.nominal, tmp_path)
    assert len(misses) == 3 and misses.max() < 1000


def test_gmat_flies_two_thrusters_of_which_one_goes_off(two_thrusters, tmp_path):
    assert gmats_misses_km(two_thrusters, two_thrusters.nominal, tmp_path) < 1000


def test_gmat_flies_a_recovery_from_a_fault(nominal, tmp_path):
    found = robust_lt.recover(nominal, fault_at="100 d", thrust_left=0.9)
    assert gmats_misses_km(found, found.recovery.trajectory, tmp_path) < 10


def test_gmat_flies_a_plan_that_is_on_or_off(solar, tmp_path):
    found = robust_lt.load_result(robust_lt.export(solar, tmp_path / "a.json", on_off="7 d"))
    assert gmats_misses_km(solar, found.nominal, tmp_path, on_off="7 d") < 1000


@pytest.fixture(scope="module")
def two_legs():
    return robust_lt.nominal(past_a_planet(), effort=0.2)


@pytest.mark.parametrize("options", [{}, {"oem_version": "1.0", "time_scale": "utc"}])
def test_orekit_agrees_between_the_rows_of_two_legs(two_legs, options, tmp_path):
    flight = two_legs.nominal
    wanted = np.sort(np.random.default_rng(0).uniform(0, flight.time_days[-1], 400))
    wanted = np.union1d(wanted, flight.encounters[0].day + np.array([-0.01, 0.01]))
    days, states, _ = dense_flight(mission_of(two_legs.case), flight, extra_days=wanted)
    ours = states[days.searchsorted(wanted), :6].reshape(-1, 2, 3) @ TO_ICRF.T
    path = robust_lt.export(two_legs, tmp_path / "plan.oem", **options)
    text = printed("run_orekit.py", path, json.dumps((86400 * wanted).tolist()))
    km, km_s = np.linalg.norm(np.loadtxt(io.StringIO(text)).reshape(-1, 2, 3) - ours, axis=2).max(
        axis=0
    )
    print("Orekit differs by", km, "km and", km_s, "km/s")
    assert km < 1 and km_s < 1e-6


def test_the_messages_that_orekit_writes_give_the_state_that_it_was_given(tmp_path):
    epoch, state = datetime(2024, 3, 1, 6), np.array([1.9e8, -0.7e8, -0.3e8, 9.0, 20.5, 9.7])
    printed("write_with_orekit.py", tmp_path, json.dumps([epoch.isoformat(), state.tolist()]))
    paths = sorted(tmp_path.iterdir())
    assert len(paths) == 36
    for path in paths:
        message = parse_ccsds(path.read_text(), SUN_MU)
        last = message.segments[-1].last
        assert abs(last - epoch) < timedelta(milliseconds=3)
        assert message.mass_kg == (900 if ".opm" in path.name else None)
        found = message.state_at(last).reshape(2, 3) @ TO_ICRF.T
        km, km_s = np.linalg.norm(found - state.reshape(2, 3), axis=1)
        print(f"{path.name} differs by {km:.1f} km and {1000 * km_s:.4f} m/s")
        # EME2000 is 23 milliarcseconds from the ICRF. Other centres are placed less well.
        rough = {"MARS": 30_000, "EARTH_MOON": 6000, "SOLAR_SYSTEM_BARYCENTER": 150}
        most = rough.get(path.name.split("-")[0], 50)
        assert km < most and km_s < 2e-7 * most
