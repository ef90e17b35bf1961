"""`import_plan` on the files of EMTG, GMAT and STK."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from other_optimisers import (
    DUTY,
    KG,
    TO_ICRF,
    emtg,
    mission,
    stk,
    thf,
    typed,
    with_navigation_coasts,
)
from support import SUN_MU

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.formats.emtg_result import Scope
from robust_lt.mission.formats.thrust_files import parse_thrust

CASE, JOURNEYS = mission(False)
FUEL_KG = KG - JOURNEYS[0][-1].state[6]


def imported(text, folder, case=CASE, encoding="utf-8", **options):
    (path := folder / "baseline.txt").write_text(text, encoding)
    return robust_lt.import_plan(case, path, **options)


@pytest.mark.parametrize(
    "text",
    [emtg(JOURNEYS), emtg(JOURNEYS, "ICRF"), stk(), thf(), thf("Accel", "CubicSpline")],
    ids=["EMTG", "EMTG in the ICRF", "STK", "GMAT", "GMAT's accelerations"],
)
def test_each_format_gives_the_flight_that_it_was_written_from(text, tmp_path):
    found = imported(text.upper().replace("\n", " \r\n"), tmp_path, encoding="utf-16")
    assert found.imported.change < 1e-3
    assert found.nominal.fuel_kg == pytest.approx(FUEL_KG, abs=0.02)
    assert found.nominal.v_infinity_km_s == pytest.approx([0.3, 1.2, 0], abs=0.002)


def test_an_emtg_result_with_a_flyby_and_a_stay(tmp_path):
    case, journeys = mission(True)
    found = imported(emtg(journeys), tmp_path, case)
    flyby, stay = found.nominal.encounters
    assert found.imported.change < 1e-3
    assert found.nominal.final_mass_kg == pytest.approx(journeys[1][-1].state[6], abs=0.05)
    assert stay.mass_kg == pytest.approx(journeys[0][-1].state[6], abs=0.05)
    assert (stay.day, stay.leave_day) == pytest.approx((320, 370), abs=0.1)
    assert flyby.turn_deg == pytest.approx(np.degrees(np.hypot(0.12, 0.08)), abs=0.2)


@pytest.mark.parametrize(
    ("mu", "cause"), [(0.04, "it is about Rock"), (SUN_MU, "outside the case")]
)
def test_a_journey_that_the_case_does_not_have_is_left_out(mu, cause, tmp_path, capsys):
    found = imported(emtg([*JOURNEYS, mission(True)[1][1]], mus=(SUN_MU, mu)), tmp_path)
    assert found.nominal.fuel_kg == pytest.approx(FUEL_KG, abs=0.02)
    assert "'Part_1' is left out" in (said := capsys.readouterr().err) and cause in said


def test_a_stronger_engine_flies_the_same_newtons(tmp_path):
    case = CASE | {"spacecraft": CASE["spacecraft"] | {"thrust": "0.4 N", "duty_cycle": 1}}
    flight = imported(emtg(JOURNEYS), tmp_path, case).nominal
    assert np.linalg.norm(flight.thrust_rtn, axis=1).max() == pytest.approx(DUTY / 2, abs=0.005)
    assert flight.fuel_kg == pytest.approx(FUEL_KG, abs=0.02)


@pytest.mark.parametrize("text", [emtg(JOURNEYS), stk()], ids=["EMTG", "STK"])
def test_another_specific_impulse_shows_in_the_masses(text, tmp_path):
    assert "Warning" not in str(imported(text, tmp_path))
    case = CASE | {"spacecraft": CASE["spacecraft"] | {"exhaust_velocity": "28 km/s"}}
    found = imported(text, tmp_path, case)
    assert found.imported.extra_mass_kg == pytest.approx(FUEL_KG - found.nominal.fuel_kg, abs=1e-3)
    assert "kg lighter than the table says" in str(found)


@pytest.mark.parametrize("title", ["step size (d)", "other"])
def test_rows_in_the_middle_of_long_steps_with_no_launch_given(title, tmp_path):
    rows = [[one.day, one.step, *DUTY * one.thrust] for one in JOURNEYS[0] if one.step]
    lines = [f"t (d),{title},Fx (N),Fy (N),Fz (N)", *(",".join(map(str, one)) for one in rows)]
    found = imported("\n".join(lines), tmp_path).imported
    assert found.rows == "centred" and found.change < 0.01


def test_a_chemical_arrival_is_left_out_and_said_to_be(capsys):
    parse_thrust(emtg(JOURNEYS).replace("LT_rndzvs", "rendezvous"), Scope(SUN_MU, None))
    assert "rendezvous burn of 0.5 km/s is chemical" in capsys.readouterr().err


def arriving_as(rows, **craft):
    return CASE | {
        "spacecraft": CASE["spacecraft"] | craft,
        "arrival": typed(rows[-1].state, rows[-1].day),
    }


def test_navigation_coasts_are_flown_as_they_are_and_a_recovery_keeps_the_duty_cycle(tmp_path):
    rows = with_navigation_coasts(JOURNEYS[0][0].state)
    found = imported(emtg([rows]), tmp_path, case := arriving_as(rows))
    assert found.imported.change < 1e-3
    assert found.nominal.final_mass_kg == pytest.approx(rows[-1].state[6], abs=0.02)
    again = robust_lt.import_plan(case, robust_lt.export(found, tmp_path / "plan.csv"))
    assert again.imported.change < 1e-6 and "kept by the table's own coasts" in str(again)
    with pytest.raises(robust_lt.InputError, match="would remove this plan's navigation coasts"):
        robust_lt.export(found, tmp_path / "plan.csv", on_off="7 d")
    flight = robust_lt.recover(
        found.save(tmp_path / "plan.json"), "30 d", "1 d"
    ).recovery.trajectory
    throttle, is_later = np.linalg.norm(flight.thrust_rtn, axis=1), flight.time_days[1:] > 30.5
    assert throttle[~is_later].max() == pytest.approx(1 / DUTY, abs=1e-3)
    assert flight.verified and throttle[is_later].max() <= 1 + 1e-9


@pytest.mark.slow
def test_coasts_too_short_for_the_cases_duty_cycle_give_no_more_thrust(tmp_path):
    rows = with_navigation_coasts(JOURNEYS[0][0].state)
    with pytest.raises(robust_lt.InputError, match="as flown it misses"):
        imported(emtg([rows]), tmp_path, arriving_as(rows, duty_cycle=0.7))


@pytest.mark.parametrize(
    "craft", [{"mass": "912 kg"}, {"mass": "912 kg", "dry_mass": "712 kg"}, {}]
)
def test_a_chemical_burn_after_the_launch_lightens_the_craft(craft, tmp_path):
    launch, *later = JOURNEYS[0]
    heavier = launch._replace(state=launch.state + 12 * np.eye(7)[6])
    rows = [heavier, launch._replace(event="TCM"), *later]
    found = imported(emtg([rows]), tmp_path, arriving_as(rows, **craft))
    assert found.imported.change < 1e-3 and found.nominal.launch_mass_kg == pytest.approx(KG)
    assert "12.00 kg are used before" in str(found) and "Warning" not in str(found)
    assert mission_of(found.case).tank * KG == pytest.approx(200 if craft.get("dry_mass") else 810)


def test_a_later_chemical_burn_is_named_and_the_engine_is_not_blamed(tmp_path):
    *earlier, end = JOURNEYS[0]
    lighter = end._replace(state=end.state - 12 * np.eye(7)[6])
    found = imported(emtg([[*earlier, lighter._replace(event="TCM"), lighter]]), tmp_path)
    assert found.imported.later_burns_kg == pytest.approx(12, abs=0.2)
    assert "are used later" in str(found) and "Warning" not in str(found)


@pytest.mark.parametrize("attempt", [0, 10])
def test_a_run_that_emtg_rejected_says_so(attempt, tmp_path):
    line = "Solution attempt that produced a feasible solution with the best objective value"
    found = imported(
        f"{emtg(JOURNEYS)}\n{line} (0 if no feasible solutions): {attempt}\n", tmp_path
    )
    stored = robust_lt.load_result(found.save(tmp_path / "plan.json"))
    assert ("EMTG itself rejected" in str(stored)) == (attempt == 0)


def test_emtgs_ephemeris_is_in_equatorial_axes(tmp_path):
    lines = [
        "#epoch, x(km), y(km), z(km), vx(km/s), vy(km/s), vz(km/s), mass(kg), ux, uy, uz, "
        "ThrustMagnitude(N)"
    ]
    for row in (one for one in JOURNEYS[0] if one.event != "match_point"):
        size = np.linalg.norm(row.thrust)
        vectors = np.array([*row.state[:6].reshape(2, 3), row.thrust / (size or 1)]) @ TO_ICRF.T
        cells = [*vectors[:2].ravel(), row.state[6], *vectors[2], DUTY * size]
        date = datetime(2030, 1, 1) + timedelta(row.day)
        lines.append(", ".join([f"{date:%Y %b %d  %H:%M:%S.%f}", *map(str, cells)]))
    found = imported("\n".join(lines), tmp_path)
    assert found.imported.change < 0.01 and found.nominal.fuel_kg == pytest.approx(FUEL_KG, abs=0.1)


@pytest.mark.solves
@pytest.mark.parametrize("name", ["solar", "two_thrusters"])
def test_our_own_thrust_history_comes_back(name, request, tmp_path):
    result = request.getfixturevalue(name)
    found = robust_lt.import_plan(result.case, robust_lt.export(result, tmp_path / "plan.thf"))
    assert found.imported.change < 2e-3
    assert found.nominal.fuel_kg == pytest.approx(result.nominal.fuel_kg, abs=0.05)


def test_rows_half_a_second_apart_are_a_burn_and_no_jump():
    rows = [f"{place / 2} 1 0 0" for place in range(400)]
    text = "\n".join([*thf().split("\n")[:5], *rows, "EndThrust"])
    dates = parse_thrust(text, Scope(SUN_MU, None)).dates
    assert (dates[-1] - dates[0]).total_seconds() == 199.5


def test_a_file_that_ends_before_the_arrival_cannot_fix_a_window(tmp_path):
    case = CASE | {"arrival": {"body": "mars", "after": ["100 d", "200 d"]}}
    with pytest.raises(robust_lt.InputError, match="last rows were taken for the departure"):
        imported(emtg(JOURNEYS), tmp_path, case)


def test_a_frame_is_asked_for_only_where_the_file_names_none(tmp_path, capsys):
    assert imported(emtg(JOURNEYS), tmp_path, frame="icrf").imported.change < 1e-3
    assert "names its own" in capsys.readouterr().err
    with pytest.raises(robust_lt.InputError, match="give --frame ecliptic"):
        imported(thf(axes="Mine"), tmp_path, frame="icrf")
    heavier = CASE | {"spacecraft": CASE["spacecraft"] | {"mass": "1200 kg"}}
    with pytest.raises(robust_lt.InputError, match=r"starts with 900 kg, and spacecraft\.mass"):
        imported(emtg(JOURNEYS), tmp_path, heavier)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (emtg(JOURNEYS).split("End journey")[0], "is cut short"),
        (emtg(JOURNEYS).replace("FBLTthrust", "coast"), "EMTG result with no low thrust"),
        (emtg(JOURNEYS).replace("| coast", "| chem_burn"), "line 20: has a chemical burn"),
        (emtg(JOURNEYS).replace("| coast", "| tcm").replace("|dV|", "V"), "has no column 'dv"),
        (emtg(JOURNEYS, "TrueOfDate_BCF"), "frame TRUEOFDATE_BCF"),
        (emtg(JOURNEYS, mus=[398600.0]), "no journey for this case"),
        (emtg(JOURNEYS, mus=[4e5]).replace("km^3/s^2", "km^2/s^3"), "no journey for this case"),
        (emtg(JOURNEYS).replace("(days) |", "(days) | (LU) |"), "states are in LU"),
        (thf(axes="VNB"), "give inertial ones"),
        (thf(axes="CraftRTN"), "give inertial ones"),
        (thf(axes="Heliocentric"), "its axes 'heliocentric' are not known"),
        (thf() + "\n" + thf(), "overlap"),
        (stk().replace("SUN", "Earth"), "its CentralBody 'earth'"),
        ("stk.v.11.0\nBEGIN Ephemeris\nEphemerisTimePosVel\n0 1 2 3 4 5 6", "STK .* no thrust"),
        ("CCSDS_OEM_VERS = 2.0\nORIGINATOR = A", "a CCSDS OEM, which holds states and no thrust"),
        ("JDTDB, X, Y, Z\n$$SOE\n$$EOE", "from Horizons"),
        ("DAF/SPK \0\0", "a SPICE kernel"),
        ("PK\3\4", "a workbook"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_that_cannot_serve_is_refused_with_its_cause(text, cause, tmp_path):
    with pytest.raises(robust_lt.InputError, match=f"baseline.txt: .*{cause}"):
        imported(text, tmp_path)
