import casadi as ca
import numpy as np
import pytest
from support import AU, bundled, fly_in_km, with_thruster

import robust_lt
from robust_lt.mission.case_file.case import mission_of

CURVE = [1.32077, -0.10848, -0.11665, 0.10843, -0.01279]


def gain(r):
    return np.polyval(CURVE[2::-1], 1 / r) / (1 + CURVE[3] * r + CURVE[4] * r**2)


def curved(case, curve=CURVE):
    case["spacecraft"]["solar_power"] = {**case["spacecraft"]["solar_power"], "array_curve": curve}
    return case


@pytest.mark.solves
def test_a_plan_flies_on_the_power_that_the_curve_gives():
    case = bundled("earth-mars-solar")
    array = {"at_1au": "9 kW", "thruster_max": "8 kW"}
    case["spacecraft"] |= {"thrust": "0.6 N", "isp": "3000 s", "duty_cycle": 1}
    case["spacecraft"]["solar_power"] = array
    plain, found = robust_lt.nominal(case).nominal, robust_lt.nominal(curved(case)).nominal

    def newtons(km, days):
        return 0.6 * min(1, 9 / 8 * gain(km / AU) / (km / AU) ** 2)

    end = fly_in_km(found, newtons, 3000 * 9.80665e-3)
    assert np.linalg.norm(end[:3] - found.position_km[-1]) < 300
    assert found.fuel_kg < plain.fuel_kg


def test_real_thrusters_get_the_same_power_in_the_optimiser_and_in_flight():
    mission = mission_of(robust_lt.load_case(curved(with_thruster(model="nstar"))))
    thruster, far = mission.thruster, 2.4 * AU / mission.scales.km
    plain = mission_of(robust_lt.load_case(with_thruster(model="nstar"))).thruster
    supplies = [one.power(far, 0) + one.bus for one in (thruster, plain)]
    assert supplies[0] / supplies[1] == pytest.approx(gain(2.4))
    smooth = thruster.model.smooth(ca.DM(thruster.parameters), far, 0, 0)
    assert float(smooth[0]) == pytest.approx(thruster.at(far, 0)[0], rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "cause"), [([1, 0], "five numbers"), ([12, 0, 0, 0, 0], "12 times the inverse")]
)
def test_a_wrong_curve_is_named(curve, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(curved(bundled("earth-mars-solar"), curve))
