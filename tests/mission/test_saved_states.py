"""States as people get them: Horizons tables, the SBDB, comet elements, frames and SPK kernels.

The samples are of an invented body that the Sun alone pulls. SPICE gives its true state.
"""

import json
import sys
from datetime import datetime

import numpy as np
import pytest
import spiceypy
from support import AU, SUN_MU, bundled, on_circle

import robust_lt
from robust_lt.mission.case_file.case import dated, notices_of, stored_form
from robust_lt.mission.catalog.ephemeris import built_in_state
from robust_lt.mission.values.dates import parse_date

EPOCH, Q, E, ANGLES, MEAN = 2462502.5, 1.2345678912, 0.1923456789, (6.123456, 80.5, 73.25), 130.125
TO_ICRF = spiceypy.sxform("ECLIPJ2000", "J2000", 0.0)
STARS = "*" * 40


def truth(day=EPOCH):
    elements = [Q * AU, E, *np.radians([*ANGLES, MEAN]), 0.0, SUN_MU]
    return spiceypy.conics(elements, (day - EPOCH) * 86400)


def case_to(date=f"JD {EPOCH}", **arrival):
    case = bundled("earth-mars-solar")
    return case | {"arrival": {"date": date, **arrival}}


def state_of(case):
    return np.array(stored_form(robust_lt.load_case(case))["resolved_states_km_km_s"][1])


def horizons(rows, units="KM-S", frame="Ecliptic of J2000.0", centre="Sun (10)", style="csv"):
    names = list(rows[EPOCH])
    kind = "cartesian states" if "X" in names else "osculating elements"
    lines = [
        "  EC= .5  QR= 2.5\n   X= 1.0E+00  Y=-2.0E+00  Z=-1.0E+00",
        f"Center body name: {centre}    {{source: DE441}}\nCenter-site name: BODY CENTER",
        f"Output units    : {units}\nReference frame : {frame}",
        f"Output type     : GEOMETRIC {kind}",
        STARS,
        ", ".join(["JDTDB", "Calendar Date (TDB)", *names, ""]) if style == "csv" else "JDTDB",
        *([" ".join(names)] if style != "csv" else []),
        STARS,
        "$$SOE",
    ]
    for day, row in rows.items():
        date = f"A.D. 2030-Jan-{1 + day - EPOCH:02.0f} 00:00:00.0000"
        if style == "csv":
            lines.append(", ".join([f"{day:.9f}", date, *(f"{x:.15E}" for x in row.values()), ""]))
        else:
            labels = {name: f"{name:2}=" * (style == "labelled") for name in row}
            lines.append(f"{day:.9f} = {date} TDB ")
            lines.append(" ".join(f"{labels[name]}{x: .15E}" for name, x in row.items()))
    return "\n".join([*lines, "$$EOE", STARS, ""])


def vectors(change=lambda state: state):
    names = "X", "Y", "Z", "VX", "VY", "VZ"
    return {day: dict(zip(names, change(truth(day)), strict=True)) for day in (EPOCH, EPOCH + 10)}


def elements():
    anomaly = np.degrees(spiceypy.oscltx(truth(), 0.0, SUN_MU)[8])
    return {
        EPOCH: {
            "EC": E,
            "QR": Q,
            **dict(zip(("IN", "OM", "W"), ANGLES, strict=True)),
            "TA": anomaly,
        }
    }


CSV = horizons(vectors())
SUN = -built_in_state(0, datetime(2030, 1, 1))
SAVED = {
    "csv": CSV,
    "labelled": horizons(vectors(), style="labelled"),
    "unlabelled": horizons(vectors(), style="bare"),
    "json": json.dumps({"result": CSV}),
    "au": horizons(vectors(lambda x: x / AU * np.repeat([1, 86400], 3)), "AU-D"),
    "icrf": horizons(vectors(lambda x: TO_ICRF @ x), frame="ICRF"),
    "old ecliptic": horizons(vectors(), frame="ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean"),
    "barycentric": horizons(vectors(lambda x: x + SUN), centre="Solar System Barycenter (0)"),
    "elements": horizons(elements(), "AU-D, deg, Julian Day Number (Tp)"),
    "labelled elements": horizons(elements(), "AU-D", style="labelled"),
}
SAVED["semicolons"] = "Title;;\r\n" + "\r\n".join(
    line.replace(",", ";").replace(".", ",").replace("A,D,", "A.D.")
    if "A.D." in line
    else line.replace(",", ";")
    for line in CSV.split("\n")
)


@pytest.mark.parametrize("name", SAVED)
def test_a_horizons_table_gives_the_state_that_it_prints(name, tmp_path):
    (path := tmp_path / "body.txt").write_text(SAVED[name], "utf-16" if name == "csv" else "utf-8")
    assert state_of(case_to(horizons=str(path))) == pytest.approx(truth(), rel=1e-12)
    later = state_of(case_to(f"JD {EPOCH + 4}", horizons=str(path), motion="two-body"))
    assert later == pytest.approx(truth(EPOCH + 4), rel=2e-5 if name == "barycentric" else 1e-10)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("$$EOE", "", r"no table between \$\$SOE"),
        ("GEOMETRIC", "ASTROMETRIC", "geometric"),
        ("Ecliptic of J2000.0", "FK4", "its axes"),
        ("Sun (10)", "Titan (606)", "its centre"),
        ("BODY CENTER", "Goldstone", "site on a surface"),
        ("Output units", "", "Output units"),
        ("VX", "LT", "position and velocity"),
        (f"{EPOCH:.9f}", "2.46E+06", "rounded"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(old, new, cause, tmp_path):
    (path := tmp_path / "body.txt").write_text(CSV.replace(old, new))
    with pytest.raises(robust_lt.InputError, match=f"arrival.horizons: .*{cause}"):
        robust_lt.load_case(case_to(horizons=str(path)))


def test_the_sbdb(tmp_path):
    values = {
        "e": str(E)[1:],
        "q": Q,
        **dict(zip(("i", "om", "w"), ANGLES, strict=True)),
        "ma": MEAN,
    }
    listed = [{"name": name, "value": str(value)} for name, value in values.items()]
    path = tmp_path / "body.json"
    path.write_text(json.dumps({"orbit": {"epoch": str(EPOCH), "elements": listed}}))
    assert state_of(case_to(sbdb=str(path))) == pytest.approx(truth(), rel=1e-12)
    late = state_of(case_to(f"JD {EPOCH + 1500}", sbdb=str(path), motion="two-body"))
    assert late == pytest.approx(truth(EPOCH + 1500), rel=1e-10)
    rounded = [one | {"value": f"{float(one['value']):.3g}"} for one in listed]
    path.write_text(json.dumps({"orbit": {"epoch": str(EPOCH), "elements": rounded}}))
    with pytest.raises(robust_lt.InputError, match=r"are rounded.*full-prec=true"):
        robust_lt.load_case(case_to(sbdb=str(path)))
    path.write_text('{"message": "specified object was not found"}')
    with pytest.raises(robust_lt.InputError, match="object was not found"):
        robust_lt.load_case(case_to(sbdb=str(path)))


PERIHELION = EPOCH - np.radians(MEAN) * np.sqrt((Q * AU / (1 - E)) ** 3 / SUN_MU) / 86400
MPC = {
    "minor planet": "K29X01A 19.10  0.15 K3011 130.12500   73.25000   80.50000    6.12346  "
    f"0.1923457  0.52151907   {Q / (1 - E):.7f}  0 MPO000000   100   2 2027-2029 0.50 M-v 3Ek",
    "comet": f"0999P         2029 04 {PERIHELION - 2462226.5:7.4f}  1.234568  0.192346   73.2500   "
    "80.5000    6.1235  20300101  15.0  4.0  999P/Invented",
}


@pytest.mark.parametrize("kind", MPC)
def test_a_line_of_the_minor_planet_center(kind, tmp_path):
    (path := tmp_path / "body.txt").write_text(f"A header\r\n---\r\n{MPC[kind]}\r\n", "utf-16")
    for given in str(path), MPC[kind], " ".join(MPC[kind].lower().split()):
        assert np.linalg.norm((state_of(case_to(mpc=given)) - truth())[:3]) < 500
    with pytest.raises(robust_lt.InputError, match="name it under mpc"):
        robust_lt.load_case(case_to(sbdb=str(path)))
    path.write_text("\n".join(MPC.values()))
    with pytest.raises(robust_lt.InputError, match="has 2 orbits"):
        robust_lt.load_case(case_to(mpc=str(path)))


def test_the_minor_planet_centers_vesta_is_where_dawn_left_it():
    """The line is of July 2010. Two-body motion would misplace it by over 200,000 km."""
    line = "00004 K107N 307.80111 149.83731 103.90970 7.13407 0.0886225 0.27152411 2.3619124"
    case = bundled("dawn-vesta-ceres")
    states = [stored_form(robust_lt.load_case(case))["resolved_states_km_km_s"][0]]
    case["departure"] = {"date": "2012-09-05", "mpc": line}
    states.append(stored_form(robust_lt.load_case(case))["resolved_states_km_km_s"][0])
    assert np.linalg.norm(np.subtract(*states)[:3]) < 50_000


def test_comet_elements():
    angles = {key: f"{one} deg" for key, one in zip(("i", "raan", "argp"), ANGLES, strict=True)}
    orbit = {"q": f"{Q} au", "e": E, "tp": f"JD {PERIHELION}", **angles}
    assert state_of(case_to(keplerian=orbit)) == pytest.approx(truth(), rel=1e-9)


@pytest.mark.parametrize("e", [0.995, 1.0, 1.2])
def test_a_long_comet_is_told_the_limit_and_not_to_check_its_units(e, tmp_path):
    angles = dict.fromkeys(("i", "raan", "argp"), "20 deg")
    state = spiceypy.conics([AU, e, 0.3, 0.3, 0.3, 0.0, 0.0, SUN_MU], 1e6)
    (path := tmp_path / "comet.txt").write_text(horizons(vectors(lambda _: state)))
    typed = {"q": "1 au", "e": e, "tp": "2030-03-01", **angles}
    for arrival in {"keplerian": typed}, {"horizons": str(path)}:
        with pytest.raises(robust_lt.InputError, match=r"limit of 0\.98; .* long-period comet$"):
            robust_lt.load_case(case_to("2030-01-01", **arrival))
    slow = {"position": [f"{x} km" for x in state[:3]], "velocity": [f"{x} m/s" for x in state[3:]]}
    with pytest.raises(robust_lt.InputError, match="its units"):
        robust_lt.load_case(case_to(**slow))


@pytest.mark.slow
def test_an_equatorial_state_is_turned_if_named_and_warned_of_if_not(capsys):
    state = TO_ICRF @ truth()
    typed = {
        "position": [f"{x} km" for x in state[:3]],
        "velocity": [f"{x} km/s" for x in state[3:]],
    }
    assert state_of(case_to(frame="ICRF", **typed)) == pytest.approx(truth(), rel=1e-12)
    assert state_of(case_to(frame="ecliptic", **typed)) == pytest.approx(state)
    assert not capsys.readouterr().err
    with pytest.raises(robust_lt.NoAnswerError) as raised:
        robust_lt.nominal(case_to(**typed))
    assert "looks equatorial" in capsys.readouterr().err
    assert "looks equatorial" in (summary := str(raised.value.result))
    assert "e 0.192, inclination 25.1 deg" in summary


def test_pluto_is_where_new_horizons_met_it():
    """32.9 au from the Sun, 1.9 degrees above the ecliptic, at longitude 284."""
    x, y, z = built_in_state(9, datetime(2015, 7, 14))[:3] / AU
    found = np.hypot(x, y), np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    assert found == pytest.approx((32.9, 1.9, 284 - 360), abs=0.2)


def test_any_body_of_a_kernel_with_the_built_in_earth(tmp_path, capsys, monkeypatch):
    days = EPOCH + np.arange(-20.0, 21, 2)
    seconds, path = (days - 2451545) * 86400, str(tmp_path / "body.bsp")
    handle, states = spiceypy.spkopn(path, "test", 0), [TO_ICRF @ truth(day) for day in days]
    spiceypy.spkw13(handle, 2000123, 10, "J2000", *seconds[[0, -1]], "body", 7, 21, states, seconds)
    spiceypy.spkcls(handle)
    kernel = {"ephemeris": {"spk": path}}
    assert state_of(case_to(body="2000123") | kernel) == pytest.approx(truth(), rel=1e-10)
    assert "holds no earth, so the built-in one is used" in capsys.readouterr().err
    with pytest.raises(robust_lt.InputError, match="holds only 2000123"):
        robust_lt.load_case(case_to(body=123) | kernel)
    monkeypatch.setitem(sys.modules, "spiceypy", None)
    with pytest.raises(robust_lt.InputError, match='the "spk" extra'):
        robust_lt.load_case(case_to(body="2000123") | kernel)


@pytest.mark.parametrize("centre", [499, 599])
def test_a_kernel_or_a_table_about_a_planet(centre, tmp_path):
    def about_it(day):
        return truth(day) - built_in_state(centre // 100, parse_date(f"JD {day}"))

    days = EPOCH + np.arange(-20.0, 21, 2)
    seconds, path = (days - 2451545) * 86400, str(tmp_path / "body.bsp")
    handle, states = spiceypy.spkopn(path, "test", 0), [TO_ICRF @ about_it(day) for day in days]
    spiceypy.spkw13(handle, -5, centre, "J2000", *seconds[[0, -1]], "body", 7, 21, states, seconds)
    spiceypy.spkcls(handle)
    row = dict(zip(vectors()[EPOCH], about_it(EPOCH), strict=True))
    (table := tmp_path / "body.txt").write_text(horizons({EPOCH: row}, centre=f"It ({centre})"))
    for case in case_to(body=-5) | {"ephemeris": {"spk": path}}, case_to(horizons=str(table)):
        assert state_of(case) == pytest.approx(truth(), rel=1e-10)


def test_the_warning_is_for_the_dates_that_are_chosen_in_a_window():
    orbit = on_circle(1.5, 60)
    case = robust_lt.load_case(case_to(["2030-01-01", "2036-01-01"], keplerian=orbit))
    counts = [len(notices_of(dated(case, np.array([0, day])))) for day in (100.0, 2000.0)]
    assert (notices_of(case), counts) == ([], [0, 1])
    meant = case_to("2036-01-01", keplerian=orbit, motion="two-body")
    assert not notices_of(robust_lt.load_case(meant))


def test_other_names_of_mars_and_a_file_that_starts_with_a_tilde():
    for name in "Mars Barycenter", 499:
        assert (state_of(case_to(body=name)) == state_of(case_to(body="mars"))).all()
    with pytest.raises(robust_lt.InputError, match="cannot be read"):
        robust_lt.load_case(case_to(horizons="~$body.txt"))
