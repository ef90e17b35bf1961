"""A patched conic describes a flyby only within the body's sphere of influence."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import AU, SUN_MU

import robust_lt
from robust_lt.dynamics.orbits import to_equinoctial
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.flight.plan import _fault_at

EARTH_MU, JUPITER_MU = 398600.44, 126712764.1


def past(body, after, arrival):
    return {
        "spacecraft": {"mass": "900 kg", "thrust": "300 mN", "isp": "3000 s"},
        "departure": {"body": "earth", "date": "2028-10-25"},
        "encounters": [{"kind": "flyby", "body": body, "after": after}],
        "arrival": {"body": "mars", "after": arrival},
    }


@pytest.mark.solves
def test_a_slow_flyby_turns_within_the_sphere_or_not_at_all(tmp_path):
    result = robust_lt.nominal(past("earth", ["30 d", "180 d"], "590 d"), effort=0.1)
    (flyby,) = result.nominal.encounters
    aside = np.hypot(flyby.b_dot_t_km or 0, flyby.b_dot_r_km or 0)
    assert aside < AU * (EARTH_MU / SUN_MU) ** 0.4
    assert flyby.turn_deg is None or flyby.v_infinity_km_s > 0.65
    again = robust_lt.recover(result.save(tmp_path / "plan.json"), "5 d", "1 d").recovery
    assert again.recoverable and (again.trajectory.encounters[0].turn_deg is None) == (
        flyby.turn_deg is None
    )


def passing(body, km_s):
    """The flyby, the state of a craft that passes at that speed, and the mission's scales."""
    mission = mission_of(robust_lt.load_case(past(body, "900 d", "3000 d")))
    (flyby,), scales = mission.encounters, mission.scales
    arriving = np.append(flyby.body_at(flyby.date), 1.0)
    arriving[3] += km_s / scales.km_s
    return flyby, arriving, scales


@pytest.mark.parametrize(
    ("km_s", "aim", "is_described"),
    [(4, 1, True), (4, 0.02, False), (0.25, 1, False), (0.25, 0, True)],
)
def test_the_flight_and_the_optimisers_agree_on_which_turns_are_described(km_s, aim, is_described):
    flyby, arriving, scales = passing("earth", km_s)
    fault = _fault_at(flyby, arriving, aims := np.array([0, aim, 0.0]), scales)
    assert (fault is None) is is_described and (fault is None or "sphere of influence" in fault)
    held, body = flyby.aimed(aims), flyby.body.at(flyby.date)
    craft = np.append(to_equinoctial(arriving, body[5]), 1.0)
    rows = held.residual(*map(ca.DM, (craft, craft, body, aims, held.data)))
    assert (float(rows[-2]) <= 0) is is_described


def test_the_error_of_a_slow_pass_of_jupiter_is_the_time_that_its_hyperbola_gains():
    flyby, arriving, scales = passing("jupiter", km_s := 6.0)
    path = flyby.hyperbola(arriving, np.array([0, 0.9, 0]), np.eye(3)[2])
    sphere, periapsis = 5.2 * AU * (JUPITER_MU / SUN_MU) ** 0.4, path.periapsis * scales.km

    def slope(_, state):
        return np.append(state[2:], -JUPITER_MU * state[:2] / np.linalg.norm(state[:2]) ** 3)

    start = [periapsis, 0, 0, np.sqrt(km_s**2 + 2 * JUPITER_MU / periapsis)]
    flown = solve_ivp(
        slope, (0, 1e7), start, events=lambda _, x: np.hypot(*x[:2]) - sphere, rtol=1e-9
    )
    days = (sphere / km_s - flown.t_events[0][0]) / 86400
    assert days > 10 and path.time_gained * scales.days == pytest.approx(days, rel=0.01)


def test_a_summary_has_no_more_digits_than_the_model(dawn, solar):
    assert "under 1 km and under 0.01 m/s, in the model" in str(solar)
    assert "may misplace the target by 27,000 km" in str(solar)
    assert "may misplace Mars by 27,000 km, Vesta by" in str(dawn) and "give or take" not in str(
        dawn
    )
    slow = replace(dawn.nominal.encounters[0], date_error_days=17.3, b_dot_t_km=-2245.1)
    text = str(
        replace(dawn, nominal=replace(dawn.nominal, encounters=(slow, dawn.nominal.encounters[1])))
    )
    assert "give or take 20 days" in text and "B.T -2,250 km" in text
