"""Published optima, a closed form, and the symmetries of the problem."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import AU, SUN_MU, bundled, circles

import robust_lt


def fuel(case):
    return robust_lt.nominal(robust_lt.load_case(case)).nominal.fuel_kg


@pytest.mark.solves
@pytest.mark.parametrize(
    ("name", "given", "revolutions", "final_mass"),
    [
        ("earth-mars-349", {}, 0, 603.935),
        ("earth-dionysus", {}, 5, 2718.33),
        ("earth-venus", {}, 3, 1290.570),
        ("earth-venus", {"revolutions": 2}, 2, 1036.325),
    ],
)
def test_final_mass(name, given, revolutions, final_mass):
    case = bundled(name)
    case["arrival"] |= given
    flight = robust_lt.nominal(robust_lt.load_case(case)).nominal
    assert flight.revolutions == revolutions
    assert flight.mass_kg[-1] == pytest.approx(final_mass, abs=0.03)


@pytest.mark.parametrize(
    "matrix",
    [
        np.diag([1, 1, -1]),
        np.diag([-1, 1, 1]),
        np.diag([1, -1, -1]),
        Rotation.from_euler("x", 90, degrees=True).as_matrix(),
        *Rotation.random(3, random_state=1).as_matrix(),
    ],
)
def test_a_turned_or_mirrored_mission(matrix):
    case = bundled("earth-mars-349")
    for end in (case["departure"], case["arrival"]):
        for key, unit in (("position", "km"), ("velocity", "km/s")):
            vector = matrix @ [float(text.split()[0]) for text in end[key]]
            end[key] = [f"{value} {unit}" for value in vector]
    flight = robust_lt.nominal(robust_lt.load_case(case)).nominal
    assert flight.fuel_kg == pytest.approx(396.08, abs=0.01)
    assert flight.position_km[-1] == pytest.approx(matrix @ [-172682023, 176959469, 7948912], abs=5)


@pytest.mark.parametrize(("radius", "start", "inclination"), [(1.1, 0, 0), (0.9, 300, 180)])
def test_a_strong_engine_flies_hohmann(radius, start, inclination):
    axis, speed = (1 + radius) / 2, np.sqrt(SUN_MU / AU)
    first = np.sqrt(2 - 1 / axis) - 1
    second = np.sqrt(1 / radius) - np.sqrt(2 / radius - 1 / axis)
    least = 1000 * -np.expm1(-speed * abs(first + second) / (3000 * 9.80665e-3))
    # Half an ellipse, with a tenth of a radian to spare on each circle.
    days = (np.pi * axis**1.5 + 0.1 * (1 + radius**1.5)) * AU / speed / 86400
    found = fuel(circles(radius, start, 180 + np.degrees(0.2), days, inclination, thrust=4))
    assert least < found < 1.003 * least


def test_sweeps_of_about_a_whole_turn():
    fuels = [
        fuel(circles(1.2, 37, sweep, 420, revolutions=count))
        for sweep, count in ((359.999, 0), (360, 1), (360.001, 1))
    ]
    assert fuels == pytest.approx([fuels[1]] * 3, abs=0.02)


def test_a_craft_already_on_its_way_burns_nothing():
    year = 2 * np.pi * np.sqrt(AU**3 / SUN_MU) / 86400
    case = circles(1, 10, 90, year / 4) | {"outages": bundled("earth-venus")["outages"]}
    result = robust_lt.solve(robust_lt.load_case(case), 0.99)
    assert result.nominal.fuel_kg == pytest.approx(0, abs=1e-3)
    assert result.probability.achieved == pytest.approx(1)


@pytest.mark.slow
def test_a_strong_engine_has_the_margin_that_its_tank_allows():
    case = circles(1.3, 0, 320, 400, thrust=100) | {"outages": bundled("earth-venus")["outages"]}
    plan = robust_lt.nominal(robust_lt.load_case(case))
    recovery = robust_lt.recover(plan, "74 d", "10 d").recovery
    assert recovery.recoverable
    assert recovery.margin_days > 200


@pytest.mark.solves
def test_a_mission_restated_in_other_coordinates_and_units():
    case = bundled("earth-mars-349")
    case["spacecraft"] = {"mass": "1 t", "thrust": "500 mN", "exhaust_velocity": "19613.3 m/s"}
    shape = {"ex": 0.085304, "ey": -0.037798, "hx": 0.010473, "hy": 0.012278}
    elements = {"p": f"{225949429 / AU} au", "l": f"{np.degrees(2.344009) - 720} deg", **shape}
    case["arrival"] = {"after": f"{348.795 * 24} h", "equinoctial": elements}
    assert fuel(case) == pytest.approx(396.08, abs=0.01)
