"""`arrival.max_v_infinity`: the target's position, at a limited relative speed."""

import numpy as np
import pytest
from support import arriving

import robust_lt
from robust_lt.api.arguments import INNER_SOLVERS
from robust_lt.api.plans import planned
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import Recourse, measuring


@pytest.mark.solves
def test_zero_is_the_rendezvous_and_fuel_never_rises_with_the_limit(nominal):
    limits = [0, 0.001, 0.1, 1, 3, 10]
    flights = [
        robust_lt.nominal(arriving("earth-mars", max_v_infinity=f"{limit} km/s")).nominal
        for limit in limits
    ]
    assert flights[0].fuel_kg == nominal.nominal.fuel_kg
    assert np.diff([one.fuel_kg for one in flights]).max() < 1e-3
    for limit, flight in zip(limits, flights, strict=True):
        speed = np.linalg.norm(flight.velocity_km_s[-1] - nominal.nominal.velocity_km_s[-1])
        assert np.linalg.norm(flight.position_km[-1] - nominal.nominal.position_km[-1]) < 150
        assert speed == pytest.approx(flight.arrival_speed_km_s, abs=1e-6)
        assert speed == pytest.approx(limit, abs=1e-5) if limit <= 1 else speed < limit


def test_a_flight_with_no_thrust_is_found_where_launch_and_arrival_allow_it():
    case = arriving("earth-mars-solar", max_v_infinity="12 km/s")
    case["departure"]["max_v_infinity"] = "9 km/s"
    assert robust_lt.nominal(case).nominal.fuel_kg < 1e-3


def test_shooting_and_collocation_agree_on_recoveries_and_margins(at_speed, recourse):
    plan = planned(at_speed)[1]
    direct = Recourse(plan.mission, plan.path, recourse.inner)
    shooting = measuring(plan.mission, plan.path, recourse.inner)
    for start in (2.0, 4.0):
        assert shooting.recover(start, 0.05).iterations == 0
        fuels = [one.recover(start, 0.05).fuel for one in (direct, shooting)]
        assert fuels[0] == pytest.approx(fuels[1], rel=2e-3)
        margins = [margin_at(one, start).length for one in (direct, shooting)]
        assert margins[0] == pytest.approx(margins[1], rel=2e-2)


def test_a_recovery_has_the_same_freedom_and_a_delay_never_shortens_its_margin(at_speed):
    found = robust_lt.recover(at_speed, "200 d", "5 d").recovery
    assert found.trajectory.arrival_speed_km_s == pytest.approx(1, abs=1e-4)
    case = arriving("earth-mars-solar", max_v_infinity="1 km/s", max_delay="30 d")
    late = robust_lt.recover(case, "200 d", "5 d").recovery
    assert (late.delay_days, late.fuel_kg) == pytest.approx((0, found.fuel_kg))
    assert late.margin_days >= found.margin_days - 1e-6


def test_a_solver_that_cannot_serve_says_so_before_computing(at_speed, monkeypatch):
    with pytest.raises(robust_lt.InputError, match="only a rendezvous"):
        robust_lt.solve(at_speed.case, 0.99, inner="augmented-lagrangian")
    monkeypatch.setattr("robust_lt.analysis.comparison._compare_one", lambda *_: None)
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.compare(at_speed, outages=1)
    assert set(INNER_SOLVERS) - set(caught.value.result.settings["inner"]) == {
        "augmented-lagrangian"
    }
