"""Thrusters whose thrust and flow depend on power, and the other keys of the spacecraft."""

import numpy as np
import pytest
from support import AU, bundled, fly_in_km, with_thruster

import robust_lt
from robust_lt.mission.case_file.case import mission_of, stored_form
from robust_lt.mission.catalog.performance import BUNDLED

AEPS = [[2.7, 167.5, 9.705], [6.3, 395.5, 20.576], [8.3, 479.1, 21.049], [13.1, 630.3, 22.186]]
CLEAN = "power (kW),thrust (mN),flow (mg/s)\n" + "".join(f"{p},{t},{f}\n" for p, t, f in AEPS)
EMTG = (
    "\ufeff#An invented table\nPPU efficiency,1\n"
    "#Throttle level,Mass flow rate (mg/s),Beam Current (A),Beam Voltage (V),Thrust (mN),Isp (s),"
    "Efficiency,PPU input power (kW)\nPPU min power (kW),2.7\nTLx,12,9,300,300,2549,60,6.3\n"
    + "".join(f"TL1,{f},9,300,{t},2000,60,{p}\n" for p, t, f in AEPS[::-1])
)


def in_flight(case, au):
    """Newtons and mg/s at that distance, on the first day."""
    mission = mission_of(robust_lt.load_case(case))
    scales = mission.scales
    thrust, flow = mission.thruster.at(au * AU / scales.km, 0.0)
    return 1000 * thrust * scales.force, 1e6 * flow * scales.kg / (scales.days * 86400)


@pytest.mark.parametrize(
    ("model", "millinewtons", "isp"),
    [
        ("nstar", 93.367, 3011),
        ("next-high-thrust", 234.253, 4129),
        ("next-high-isp", 233.835, 4141),
        ("bpt-4000-high-thrust", 280.967, 1865),
        ("xips-25", 173.454, 3527),
    ],
)
def test_each_bundled_thruster_has_its_published_figures(model, millinewtons, isp):
    newtons, flow = in_flight(with_thruster(model=model), 0.5)
    assert 1000 * newtons == pytest.approx(millinewtons, abs=1e-3)
    assert 1e6 * newtons / flow / 9.80665 == pytest.approx(isp, abs=0.6)


@pytest.mark.parametrize(
    ("kilowatts", "count", "each"),
    [(3.9, 0, 0), (4.1, 1, 4.1), (7.9, 1, 6), (8.2, 2, 4.1), (12.3, 3, 4.1), (30, 3, 6)],
)
def test_the_fewest_thrusters_share_the_power_left_after_bus_and_margin(kilowatts, count, each):
    case = with_thruster(power=["4 kW", "6 kW"], thrust_mN=[10, 30], flow_mg_s=[5], count=3)
    array = {"at_1au": f"{kilowatts / 0.8 + 1} kW", "bus": "1 kW", "margin": 0.2}
    case["spacecraft"]["solar_power"] = array
    assert in_flight(case, 1) == pytest.approx((count * (10 + 30 * each) / 1000, count * 5))


@pytest.mark.solves
@pytest.mark.usefixtures("interpreted")
def test_a_fit_of_constant_specific_impulse_is_the_solar_model(solar):
    slope = 320 * 0.95 / 7
    fit = {"thrust_mN": [0, slope], "flow_mg_s": [0, slope / 2.6 / 9.80665]}
    flight = robust_lt.nominal(with_thruster(power=["0 kW", "7 kW"], **fit)).nominal
    assert flight.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=0.01)


def test_a_plan_hits_under_the_sharp_law(two_thrusters):
    flight, fit = two_thrusters.nominal, BUNDLED["next-high-thrust"]

    def shared(km, days):
        power = 14 * 0.98 ** (days / 365.25) * (AU / km) ** 2 - 1
        return (2, power / 2) if power > 7.36 else (1, power)

    def newtons(km, days):
        count, each = shared(km, days)
        return count * np.polyval(fit.thrust.terms[::-1], each) / 1000

    def exhaust(km, days):
        each = shared(km, days)[1]
        return np.polyval(fit.thrust.terms[::-1], each) / np.polyval(fit.flow.terms[::-1], each)

    final = fly_in_km(flight, newtons, exhaust)
    assert np.linalg.norm(final[:3] - flight.position_km[-1]) < 50
    assert final[6] == pytest.approx(flight.mass_kg[-1], abs=1e-4)


def test_power_thrusters_and_specific_impulse_are_plotted(two_thrusters):
    drawn = {axes.get_title(): axes for axes in two_thrusters.plot().axes}
    assert set(drawn["Thrusters on"].lines[0].get_ydata()) == {1, 2}
    assert drawn["Power"].lines[0].get_ydata()[0] == pytest.approx(14 / 0.9957**2 - 1, rel=0.01)
    assert 2500 < np.nanmin(drawn["Specific impulse"].lines[0].get_ydata()) < 4129


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        ("AEPS;;\r\n;;\r\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;\r\n").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "  ").encode(),
        CLEAN.replace("power (kW),thrust (mN),flow (mg/s)", "P,Thrust,mdot\nkW,mN,mg/s").encode(),
        b"flow_kg_s,thrust_N,power_W\n"
        + "".join(f'{f}e-6,{t}e-3,"{1000 * p:,.1f}"\n' for p, t, f in AEPS).encode(),
        EMTG.encode(),
        EMTG.replace("Mass flow rate (mg/s)", "Mdot").replace(" (mN)", "").encode(),
        b"Throttle level,Pin (kWe),T (mN),m_dot (mg/s),a,b,c,d\n"
        + "".join(f"TL,{p},{t},{f},1,1,1,1\n" for p, t, f in AEPS).encode(),
    ],
    ids=[
        "clean",
        "semicolons",
        "utf-16",
        "spaces",
        "units row",
        "other units",
        "EMTG",
        "bare EMTG",
        "order",
    ],
)
def test_a_table_opens_however_it_was_saved_and_is_kept_in_the_case(saved, tmp_path):
    (path := tmp_path / "table.csv").write_bytes(saved)
    case = with_thruster(table=str(path), between_settings="straight")
    stored = stored_form(robust_lt.load_case(case))
    path.unlink()
    assert np.array(stored["resolved_thruster_kW_mN_mg_s"]) == pytest.approx(np.array(AEPS))
    assert in_flight(stored, (14 / 8.3) ** 0.5) == pytest.approx((0.4373, 20.8125))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(mN)", "(N)", "line 2.*thrust is in mN, not N"),
        ("(kW)", "(W)", "power is in kW, not W"),
        (" (mg/s)", "", "'flow': names no unit"),
        ("395.5", "n/a", "line 3: 'n/a'"),
        ("6.3", "#DIV/0!", "line 3: '#DIV/0!'"),
        ("395.5", "395,5", "line 3.*decimal commas"),
        ("thrust", "push", "no header row"),
    ],
)
def test_a_wrong_table_is_refused_with_the_cause(old, new, cause, tmp_path):
    (path := tmp_path / "table.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(with_thruster(table=str(path)))


@pytest.mark.parametrize(
    ("thrust", "flow", "cause"),
    [
        ([0, 0.035], [1, 0.7], "thrust is in N"),
        ([0, 35], [1e-6, 7e-7], "flow is in kg/s"),
        ([-50, 42], [1, 0.7], "above zero"),
    ],
)
def test_an_absurd_fit_is_refused_with_the_likely_unit(thrust, flow, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(with_thruster(power=["1 kW", "5 kW"], thrust_mN=thrust, flow_mg_s=flow))


@pytest.mark.parametrize(
    ("kilowatts", "count", "running", "setting"),
    [(2.6, 1, 0, 0), (6.2, 1, 1, 0), (6.3, 1, 1, 1), (13, 1, 1, 2), (20, 1, 1, 3), (16, 3, 2, 1)],
)
def test_a_setting_holds_until_there_is_power_for_the_next(
    kilowatts, count, running, setting, tmp_path
):
    for text, law in (EMTG, {}), (CLEAN, {"between_settings": "Steps"}):
        (path := tmp_path / "table.csv").write_text(text)
        case = with_thruster(table=str(path), count=count, **law)
        case["spacecraft"]["solar_power"] = {"at_1au": f"{kilowatts} kW"}
        _, thrust, flow = AEPS[setting]
        stored = stored_form(robust_lt.load_case(case))
        assert in_flight(stored, 1) == pytest.approx((running * thrust / 1000, running * flow))


@pytest.mark.parametrize("line", ["PPU efficiency,0.9", "ppu Efficiency,90%,,"])
def test_the_array_must_also_feed_the_losses_of_the_converter(line, tmp_path):
    (path := tmp_path / "table.csv").write_text(EMTG.replace("PPU efficiency,1", line))
    case = with_thruster(table=str(path))
    for kilowatts, newtons in (6.99, 0.1675), (7.01, 0.3955):
        case["spacecraft"]["solar_power"] = {"at_1au": f"{kilowatts} kW"}
        assert in_flight(case, 1)[0] == pytest.approx(newtons)
    path.write_text(EMTG.replace("PPU efficiency,1", "PPU efficiency,93.5"))
    with pytest.raises(robust_lt.InputError, match="line 2: its PPU efficiency"):
        robust_lt.load_case(case)


def test_a_case_that_was_stored_before_there_were_steps_stays_straight(tmp_path):
    (path := tmp_path / "table.csv").write_text(EMTG)
    stored = stored_form(robust_lt.load_case(with_thruster(table=str(path))))
    del stored["resolved_thruster_in_steps"]
    assert in_flight(stored, (14 / 8.3) ** 0.5) == pytest.approx((0.4373, 20.8125))
    with pytest.raises(robust_lt.InputError, match="between_settings is for a table"):
        robust_lt.load_case(with_thruster(model="nstar", between_settings="steps"))


@pytest.mark.slow
@pytest.mark.usefixtures("interpreted")
def test_a_plan_hits_on_steps(tmp_path):
    powers = np.arange(3.0, 13, 1.5)
    rows = "".join(f"{kw},{45 * kw},{1.2 * kw + 3}\n" for kw in powers)
    (path := tmp_path / "table.csv").write_text(CLEAN.split("\n")[0] + "\n" + rows)
    flight = robust_lt.nominal(with_thruster(table=str(path), between_settings="steps")).nominal

    def setting(km, days):
        return powers[powers <= 14 * 0.98 ** (days / 365.25) * (AU / km) ** 2 - 1][-1]

    final = fly_in_km(
        flight, lambda *at: 0.045 * setting(*at), lambda *at: 45 / (1.2 + 3 / setting(*at))
    )
    assert np.linalg.norm(final[:3] - flight.position_km[-1]) < 150
    assert final[6] == pytest.approx(flight.mass_kg[-1], abs=1e-3)


def test_dry_mass_and_c3_are_the_tank_and_the_excess_speed(solar):
    case = bundled("earth-mars-solar")
    case["spacecraft"]["dry_mass"], case["departure"]["max_c3"] = "900 kg", "2.25 km^2/s^2"
    with pytest.raises(robust_lt.InputError, match="propellant and dry_mass"):
        robust_lt.load_case(case)
    del case["spacecraft"]["propellant"], case["departure"]["max_v_infinity"]
    new, old = mission_of(robust_lt.load_case(case)), mission_of(solar.case)
    assert new.tank == pytest.approx(old.tank)
    assert new.departure.max_v_infinity == pytest.approx(old.departure.max_v_infinity)


@pytest.mark.slow
def test_dawn_burns_about_what_it_did():
    """The real leg took a little over 100 kg of xenon. Orbits of other years give 4% more."""
    assert robust_lt.nominal("dawn-vesta-ceres").nominal.fuel_kg == pytest.approx(107.61, abs=0.02)


def test_an_array_too_small_for_the_thruster_is_the_reason():
    case = with_thruster(model="nstar")
    case["spacecraft"]["solar_power"] = {"at_1au": "0.3 kW"}
    with pytest.raises(robust_lt.NoAnswerError, match="never enough to run a thruster"):
        robust_lt.nominal(case)


def settings_in(text, folder):
    (path := folder / "table.csv").write_text(text)
    case = robust_lt.load_case(with_thruster(table=str(path)))
    return stored_form(case)["resolved_thruster_kW_mN_mg_s"]


def with_columns(titles, *cells):
    header, *rows = CLEAN.splitlines()
    return "\n".join(
        [header.replace("flow (mg/s)", titles), *(",".join([one, *cells]) for one in rows)]
    )


LABELLED = "level," + CLEAN.replace("\n", "\nTL,").removesuffix("TL,")
SUMS = ",".join(f"{one:g}" for one in np.sum(AEPS, axis=0))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        f"{LABELLED}Total,{SUMS}",
        f"{LABELLED}AVERAGE:,7.6,418.1,18.379",
        with_columns("total flow (mg/s),cathode flow (sccm)", "7"),
        with_columns("flow (mg/s),flow (sccm)", "99"),
        with_columns("flow (mg/s),anode Isp (s),discharge power (kW)", "3500", "2"),
        with_columns("flow (mg/s),Isp (s)", ""),
        LABELLED.replace("TL,", "average,", 2),
    ],
)
def test_capitals_totals_and_other_flows_change_no_setting(text, tmp_path):
    assert settings_in(text, tmp_path) == AEPS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_columns("anode flow (mg/s),cathode flow (sccm)", "7"), "cathode flow .* only part"),
        (with_columns("flow (mg/s),neutralizer (sccm)", "4"), "neutralizer .* only part"),
        (with_columns("anode flow (mg/s)"), "only part"),
        (with_columns("flow (mg/s),Isp (s)", "1500"), "give different thrusts"),
        (with_columns("flow (mg/s),Isp (s)", "1500").removesuffix("1500"), "different thrusts"),
        ("power (kW),thrust (mN),anode Isp (s)\n1,60,1700\n2,120,1800", "part of the thruster"),
        (CLEAN.replace("power", "discharge power"), "part of the thruster"),
        (CLEAN + SUMS, "line 6: is the sum"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(robust_lt.InputError, match=cause):
        settings_in(text, tmp_path)
