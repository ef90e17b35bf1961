import json

import numpy as np
import pytest
from support import TESTS, bundled

import robust_lt
from robust_lt.mission.case_file.case import mission_of, stored_form
from robust_lt.mission.catalog.launchers import LAUNCHERS, lift_of_table

TERMS = [1500, -60, 0.5]


def launched(craft=(), departure=(), **launcher):
    case = bundled("earth-mars-solar")
    for key in ("mass", "propellant", "dry_mass"):
        case["spacecraft"].pop(key, None)
    for key in ("max_v_infinity", "max_c3"):
        case["departure"].pop(key, None)
    case["spacecraft"] |= dict(craft)
    case["departure"] |= {"launcher": launcher or {"mass_kg": TERMS}, **dict(departure)}
    return case


def declination(flight):
    pole = [0, np.sin(np.radians(23.4392911)), np.cos(np.radians(23.4392911))]
    return np.degrees(np.arcsin(flight.v_infinity_km_s @ pole / flight.c3_km2_s2**0.5))


@pytest.fixture(scope="module")
def best():
    return robust_lt.nominal(launched())


def test_no_launch_of_a_given_mass_and_c3_delivers_more(best):
    def delivered(c3):
        return robust_lt.nominal(on_a_fixed_launch(c3)).nominal.final_mass_kg

    found = best.nominal
    assert found.launch_mass_kg == pytest.approx(np.polyval(TERMS[::-1], found.c3_km2_s2), abs=1e-3)
    assert found.fuel_kg == pytest.approx(found.launch_mass_kg - found.final_mass_kg)
    assert delivered(found.c3_km2_s2) == pytest.approx(found.final_mass_kg, abs=0.02)
    assert max(map(delivered, found.c3_km2_s2 * np.array([1.1, 1.5]))) < found.final_mass_kg


@pytest.mark.solves
def test_an_atlas_keeps_to_its_declination_and_an_older_result_says_that_it_did_not(tmp_path):
    old = robust_lt.load_result(TESTS / "releases/5483bcb/steep-launch.json")
    assert abs(declination(old.nominal)) > 35 and "hold only up to 28.5 deg" in str(old)
    assert robust_lt.export(old, tmp_path / "plan.csv").exists()
    case = {key: one for key, one in stored_form(old.case).items() if "resolved" not in key}
    new = robust_lt.nominal(case, intervals=60)
    assert new.nominal.declination_deg == pytest.approx(declination(new.nominal), abs=1e-4)
    assert abs(new.nominal.declination_deg) == pytest.approx(28.5, abs=1e-3)
    assert new.nominal.final_mass_kg < old.nominal.final_mass_kg - 1
    assert "28.5 deg" in str(new) and "Warning" not in str(new)


def test_margin_adapter_and_declination_bind(best):
    limit = abs(declination(best.nominal)) - 3
    launcher = {"margin": 0.1, "adapter": "50 kg", "max_declination": f"{limit} deg"}
    found = robust_lt.nominal(launched(mass_kg=TERMS, **launcher)).nominal
    lifted = 0.9 * np.polyval(TERMS[::-1], found.c3_km2_s2) - 50
    assert found.launch_mass_kg == pytest.approx(lifted, abs=1e-3)
    assert limit - 1e-3 < abs(declination(found)) <= limit + 1e-6


@pytest.mark.parametrize(
    ("key", "figure", "share"), [("mass", "launch_mass_kg", 0.9), ("propellant", "fuel_kg", 0.8)]
)
def test_the_spacecrafts_own_limits_bind(best, key, figure, share):
    kg = share * getattr(best.nominal, figure)
    found = robust_lt.nominal(launched({key: f"{kg} kg"})).nominal
    assert kg - 0.05 < getattr(found, figure) <= kg + 1e-6
    assert found.final_mass_kg < best.nominal.final_mass_kg


def test_a_tank_of_given_size_is_launched_whole(best):
    kg = best.nominal.launch_mass_kg - 10
    assert robust_lt.nominal(launched({"propellant": f"{kg} kg"})).nominal.launch_mass_kg > kg + 14


def test_a_table_gives_the_plan_of_its_polynomial_and_is_stored_in_the_result(best, tmp_path):
    rows = [f"{c3};{np.polyval(TERMS[::-1], c3) / 1000}".replace(".", ",") for c3 in range(-4, 30)]
    (table := tmp_path / "lift.csv").write_text(
        "\n".join(["C3 (km²/s²);Payload [t]", *rows]), "utf-16"
    )
    path = robust_lt.nominal(launched(table=str(table))).save(tmp_path / "plan.json")
    table.unlink()
    found = robust_lt.recover(path, "100 d", "2 d")
    assert found.nominal.final_mass_kg == pytest.approx(best.nominal.final_mass_kg, abs=0.02)
    assert found.recovery.trajectory.launch_mass_kg == pytest.approx(found.nominal.launch_mass_kg)


LIBRARY = """#Invented vehicles. As in older files, this header leaves out the adapter.
#name ModelType DLA_lowerbound DLA_upperbound C3_lowerbound C3_upperbound coefficient[0] ...
Fixed_Initial_Mass  0 -90.0 90.0 0 999.0  0.0 0.0
Heron_(Reused)      0 -28.5 40.0 -5 20.0 35.0 1.5e3 -6.0e1 0.5
Heron_Kick	0 -57.0 57.0 10 30.0 0.0 2000 -50
#EndHardwareBlock
"""


def test_a_vehicle_of_emtgs_library_is_its_curve_with_its_limits(tmp_path):
    def launcher(case):
        return mission_of(robust_lt.load_case(case)).departure.launcher

    (path := tmp_path / "a.emtg_launchvehicleopt").write_text(LIBRARY, "utf-16", newline="\r\n")
    cases = [launched(table=str(path), model=one) for one in ("heron reused", "Heron_Kick")]
    reused, kick = (stored_form(robust_lt.load_case(one)) for one in cases)
    path.unlink()
    found = launcher(reused)
    typed = launcher(launched(mass_kg=TERMS, adapter="35 kg", max_declination="28.5 deg"))
    assert found.lift.pieces[0] == pytest.approx(typed.lift.pieces[0])
    assert found.max_declination == typed.max_declination
    assert found.lift.c3_range[1] == pytest.approx(typed.lift.c3_range[1] * 20 / 34.4, rel=0.01)
    lift = launcher(kick).lift
    shares = [lift(share * lift.c3_range[1]) for share in (0, 1 / 3, 1)]
    assert shares == pytest.approx([1, 1, 500 / 1500])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (None, r"library of launchers; set .*model to one of: .*Heron_\(Reused\)"),
        ("Egret", "has no vehicle 'Egret'"),
        ("Fixed_Initial_Mass", "line 3: is no launcher"),
    ],
)
def test_a_vehicle_that_the_library_lacks_is_named(model, cause, tmp_path):
    (path := tmp_path / "library.txt").write_text(LIBRARY)
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(launched(table=str(path), model=model))


def test_a_library_may_have_commas_and_a_kick_stage(tmp_path):
    (path := tmp_path / "library.txt").write_text("Stork,0,-28.5,28.5,0,210,0,6000,-48,0.11\n")
    case = launched(departure={"max_c3": "160 km^2/s^2"}, table=str(path), model="Stork")
    mission = mission_of(robust_lt.load_case(case))
    assert mission.departure.launcher.lift.c3_range[1] * mission.scales.km_s**2 == pytest.approx(
        210
    )
    assert mission.departure.max_v_infinity * mission.scales.km_s == pytest.approx(160**0.5)


@pytest.mark.parametrize(
    ("rows", "answer"),
    [
        ("C3;mass (kg)\n0;3.035\n10;2.425", "point may separate thousands"),
        ("C3;mass (kg)\n0;3,035\n10;2,425", "lifts 3.035 kg at most"),
        ("C3\tmass (kg)\n0\t3.035\n10\t2.425", "lifts 3.035 kg at most"),
        ("C3;mass (kg)\n0;3.035\n10,5;2.425", 3035),
        ("C3;mass (t)\n0;3.035\n10.5;2.425", 3035),
        ("C3,mass (t)\n0,3.035\n10,2.425", 3035),
    ],
)
def test_a_point_in_a_mass_is_read_by_the_rest_of_its_table_or_refused(rows, answer, tmp_path):
    (path := tmp_path / "lift.csv").write_text(rows)
    if isinstance(answer, str):
        with pytest.raises(robust_lt.InputError, match=answer):
            robust_lt.load_case(launched(table=str(path)))
    else:
        assert mission_of(robust_lt.load_case(launched(table=str(path)))).scales.kg == answer


def test_an_exported_table_comes_back_with_its_launch_mass(best, tmp_path):
    found = robust_lt.import_plan(launched(), robust_lt.export(best, tmp_path / "plan.csv"))
    assert found.nominal.final_mass_kg == pytest.approx(best.nominal.final_mass_kg, abs=1e-4)


def test_a_stored_plan_that_is_too_heavy_is_refused(best, tmp_path):
    document = json.loads(best.save(tmp_path / "plan.json").read_text())
    document["nominal"]["mass_kg"][0] += 1
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(robust_lt.InputError, match="heavier than"):
        robust_lt.assess(tmp_path / "plan.json")


@pytest.mark.parametrize("name", LAUNCHERS)
def test_each_bundled_curve_falls_over_its_range(name):
    lift = LAUNCHERS[name].lift
    kg = [lift(c3) for c3 in np.linspace(*lift.c3_range, 50)]
    assert (np.diff(kg) < 0).all() and 0 < kg[-1] < kg[0] < 16_000


def test_a_table_passes_through_its_rows_and_is_flat_below_them():
    lift = lift_of_table(np.array([[30.0, 900], [10, 2000], [20, 1300]]))
    assert [lift(c3) for c3 in (0, 10, 20, 30)] == pytest.approx([2000, 2000, 1300, 900])


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (launched(departure={"max_c3": "12 km^2/s^2"}, model="Falcon 9 RTLS"), "range of 0 to 10"),
        (
            launched(departure={"max_c3": "2 km^2/s^2"}, table=[[5, 900], [9, 700]]),
            "range of 5 to 9",
        ),
        (launched(model="falcon-heavy"), "did you mean"),
        (launched(mass_kg=[0.35, 65, 3000]), "constant term first"),
        (launched(table=[[0, 900], [9, 1000]]), "fall as C3 rises"),
        (launched(table=[0, 900]), "rows of C3 and mass"),
        (launched(table=[[3000, 0], [1840, 20]]), "C3 comes first"),
        (launched({"propellant": "2 t"}), "propellant: is more than the 1500 kg"),
        (launched(table=[]), "two rows or more"),
        (launched(mass_kg=TERMS, adapter="2 t"), "adapter: is more than"),
        (launched({"dry_mass": "2 t"}), "1500 kg that the launcher can lift"),
        (launched(margin=0.1), "exactly one of model, mass_kg, table"),
    ],
)
def test_a_wrong_launcher_is_named(case, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(case)


def on_a_fixed_launch(c3):
    case = launched({"mass": f"{np.polyval(TERMS[::-1], c3)} kg"}, {"max_c3": f"{c3} km^2/s^2"})
    del case["departure"]["launcher"]
    return case


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_no_fixed_launch_delivers_more_with_the_same_margin(best, tmp_path):
    result = robust_lt.solve(launched(), margin="3 d")
    found, c3 = result.nominal, result.nominal.c3_km2_s2
    same, other = (robust_lt.solve(on_a_fixed_launch(one), margin="3 d") for one in (c3, 1.3 * c3))
    assert found.launch_mass_kg < best.nominal.launch_mass_kg - 10
    assert found.final_mass_kg == pytest.approx(same.nominal.final_mass_kg, abs=1)
    assert found.final_mass_kg > other.nominal.final_mass_kg + 1
    price = f"{best.nominal.final_mass_kg - found.final_mass_kg:.2f} kg less"
    assert price in str(result)
    assert price in robust_lt.report(result, tmp_path / "page.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("craft", [{"propellant": "240 kg"}, {"dry_mass": "1120 kg"}])
@pytest.mark.usefixtures("coarse_design")
def test_a_designs_recoveries_keep_to_the_tank_of_its_own_launch(craft):
    result = robust_lt.solve(launched(craft), margin="3 d")
    flight = robust_lt.recover(result, "150 d", "3 d").recovery.trajectory
    assert flight.launch_mass_kg == pytest.approx(result.nominal.launch_mass_kg)
    dry = result.nominal.launch_mass_kg - result.propellant.load_kg
    assert result.propellant.load_kg <= 240 if "propellant" in craft else dry >= 1120 - 1e-6


@pytest.mark.slow
def test_a_least_load_leaves_the_most_dry_mass():
    designs = [robust_lt.solve(launched(), 0.9, objective=one) for one in ("load", "mean")]
    for_load, for_mean = (one.nominal.launch_mass_kg - one.propellant.load_kg for one in designs)
    assert for_load > for_mean + 1
    assert robust_lt.assess(designs[0]).probability.recoverable >= 0.9


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_both_methods_launch_all_that_can_be_lifted_and_agree():
    designs = [
        robust_lt.solve(launched(), 0.9, method=one) for one in ("arrow-hurwicz", "quadrature")
    ]
    for found in (one.nominal for one in designs):
        lifted = np.polyval(TERMS[::-1], found.c3_km2_s2)
        assert found.launch_mass_kg == pytest.approx(lifted, abs=0.3)
    first, second = (one.nominal.launch_mass_kg - one.lemma.expected_fuel_kg for one in designs)
    assert first == pytest.approx(second, abs=0.005 * designs[1].lemma.expected_fuel_kg)
